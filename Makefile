PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo install test lint bench fuzz docs clean

demo: install
	$(BIN)/gbas demo

install: $(VENV)/installed

# The tests start the command hundreds of times, and each would compile our sources anew.
unexport PYTHONDONTWRITEBYTECODE

# One more than the cores, as many tests wait on a clock.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min((os.cpu_count() or 1) + 1, 4))')

test: $(VENV)/installed-dev
	$(BIN)/gbas run --quiet --scenario tests/compile.toml --service gast-f --service gast-x --service gast-d >/dev/null
	$(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal $(TESTS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

BENCHMARKS ?= compile_time speed latency memory corruption integrity study_speed dashboard
bench: $(VENV)/installed-dev
	for name in $(BENCHMARKS); do echo "== $$name"; $(BIN)/python -m benchmarks.$$name || exit 1; done

fuzz: $(VENV)/installed-dev
	$(BIN)/python -m pip install --quiet atheris
	$(BIN)/python -m benchmarks.fuzz $(FUZZ)

docs: install
	$(BIN)/python docs/settings_page.py > docs/settings.md
	$(BIN)/gbas schema > docs/events.schema.json

clean:
	rm -rf $(VENV) .mypy_cache .pytest_cache .ruff_cache .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/installed
