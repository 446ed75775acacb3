"""A plan's file, and the cases that it comes to. Whatever can be refused is refused here, before any case runs."""

import copy
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import Field

from gbas.base.documents import beside, check, read_toml
from gbas.base.log import collected
from gbas.bench.expectations import Expect, Expects, Positive
from gbas.bench.truths import Located, located
from gbas.job.engine import Engine
from gbas.job.plan import make_plan
from gbas.job.requests import answers_in
from gbas.outputs.sending import is_live
from gbas.settings.paths import anchored
from gbas.settings.run import Settings, merged, settings_from
from gbas.views.report.figures.truth import load_truth
from gnss.checked import Checked, Versioned
from gnss.errors import InputError
from gnss.time import from_calendar
from replay.links import redacted
from simulation.injection.faults import Injections

MOST_CASES = 2000
_BUILT_IN = Path(__file__).parent / "data"
BUILT_IN_PLANS = ("acceptance", "desk")


class _CaseTable(Checked):
    name: str = Field(min_length=1, max_length=200)
    description: str = ""
    run: dict[str, Any] = Field({}, description="The keys of the settings")
    inject: Injections | None = None
    truth: str | tuple[float, float, float] | None = None
    duration_s: Positive | None = None
    matrix: dict[str, Any] = Field({}, description="For each key of the settings, the values to try")
    expect: Expects


class _PlanTable(Versioned):
    description: str = ""
    run: dict[str, Any] = Field({}, description="What all cases share")
    case: tuple[dict[str, Any], ...] = Field(min_length=1, max_length=MOST_CASES)


@dataclass(frozen=True)
class Case:
    name: str
    description: str
    settings: Settings
    injections: Injections | None
    truth: Located
    duration_s: float | None
    expects: tuple[Expect, ...]

    @property
    def in_real_time(self) -> bool:
        return is_live(self.settings) or self.settings.speed != "max"


@dataclass(frozen=True)
class Plan:
    name: str
    path: Path
    description: str
    cases: Sequence[Case]


def load_plan(name: str, overrides: Mapping[str, Any], only: Sequence[str] = ()) -> Plan:
    """`overrides` go on top of every case's settings. `only` keeps the cases whose names hold one of these texts."""
    path = _BUILT_IN / f"{name}.toml" if name in BUILT_IN_PLANS and not Path(name).is_file() else beside(Path(), name)
    if not path.suffix and not path.exists():
        raise InputError(f"{name}: no such file, and the built-in plans are {' and '.join(BUILT_IN_PLANS)}")
    folder = path.absolute().parent  # Workers may stand elsewhere.
    plan, cases = check(_PlanTable, read_toml(path), name), list[Case]()
    tracks_read: set[Path] = set()
    for number, table in enumerate(plan.case, start=1):
        origin = f"{name}: case {number}" + (f" ({table['name']!r:.80})" if "name" in table else "")
        entry = check(_CaseTable, table, origin)
        if len(cases) + math.prod(len(values) for _, values in _axes(entry.matrix, origin)) > MOST_CASES:
            raise InputError(f"{origin}: with its matrix, the plan has more than the limit of {MOST_CASES} cases")
        for label, run in _variants(entry, merged(plan.run, entry.run), origin):
            if not only or any(text.lower() in label.lower() for text in only):
                try:
                    settings = merged(_as_tables(anchored(run, folder)), overrides)
                    cases.append(_case(entry, label, settings, folder, tracks_read))
                except InputError as error:
                    raise InputError(f"{origin}{label.removeprefix(entry.name)}: {error}") from None
    _check_together(name, cases)
    return Plan(Path(name).stem, path, plan.description, cases)


def _axes(
    matrix: Mapping[str, Any], origin: str, above: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    for key, values in matrix.items():
        keys = (*above, *key.split("."))
        if isinstance(values, dict):
            yield from _axes(values, origin, keys)
        elif isinstance(values, list) and values:
            yield keys, values
        else:
            raise InputError(f"{origin}: matrix.{'.'.join(keys)}: give a list of the values to try")


def _variants(entry: _CaseTable, run: dict[str, Any], origin: str) -> Iterator[tuple[str, dict[str, Any]]]:
    axes = list(_axes(entry.matrix, origin))
    for values in product(*(values for _, values in axes)):
        table, labels = copy.deepcopy(run), []
        for (keys, _), value in zip(axes, values, strict=True):
            labels.append(f"{'.'.join(keys)}={value if isinstance(value, str) else json.dumps(value, default=str)}")
            nested = value
            for key in reversed(keys):
                nested = {key: nested}
            table = merged(table, nested)
        yield entry.name + (f" [{', '.join(map(_without_secret, labels))}]" if labels else ""), table


def _as_tables(run: dict[str, Any]) -> dict[str, Any]:
    """So that a flag can change one key of the rover."""
    return run | {"rover": {"source": run["rover"]}} if isinstance(run.get("rover"), str) else run


def _without_secret(label: str) -> str:
    key, _, value = label.partition("=")
    return f"{key}=..." if "password" in label else f"{key}={redacted(value)}"


def _case(entry: _CaseTable, name: str, run: dict[str, Any], folder: Path, tracks_read: set[Path]) -> Case:
    settings = settings_from(run, "run")
    if entry.inject and settings.inject:
        raise InputError("give inject as the case's table or as the run's file, not both")
    for number, expect in enumerate(entry.expect, start=1):
        if expect.service and expect.service not in settings.services:
            raise InputError(f"expect[{number}].service: the run has no {expect.service}")
        for key, time_s in (("from_s", expect.from_s), ("until_s", expect.until_s or 0.0)):
            if time_s > (entry.duration_s or math.inf):
                raise InputError(f"expect[{number}].{key}: {time_s:g} s is beyond the case's duration_s")
    if is_live(settings) and entry.duration_s is None:
        raise InputError("duration_s: a live case needs one")
    if "-" in (settings.out, settings.nmea, *settings.sources.values()):
        raise InputError("run: a case cannot use standard input or output")
    _try_out(settings, entry.inject)
    given = entry.truth
    if isinstance(given, str) and given.count(",") != 2:
        given = str(beside(folder, given))
    truth = located(settings if given is None and settings.scenario else given)
    if isinstance(truth, Path) and truth not in tracks_read:
        load_truth(truth, from_calendar(datetime.combine(settings.date or date.today(), time(12))))
        tracks_read.add(truth)
    return Case(name, entry.description, settings, entry.inject, truth, entry.duration_s, entry.expect)


def _try_out(settings: Settings, injections: Injections | None) -> None:
    """All that a run checks before its first epoch."""
    with collected():  # The run itself will say it again.
        plan = make_plan(settings, injections=injections)
        with closing(plan.feed):
            Engine(plan.settings, answers=answers_in(plan.settings.requests) if plan.settings.requests else ())


def _check_together(name: str, cases: Sequence[Case]) -> None:
    if not cases:
        raise InputError(f"{name}: no case has that in its name")
    for what, count in Counter(case.name for case in cases).most_common(1):
        if count > 1:
            raise InputError(f"{name}: {count} cases are named {what!r:.80}")
    outputs = Counter(str(each) for case in cases for each in (case.settings.out, case.settings.record) if each)
    for what, count in outputs.most_common(1):
        if count > 1:
            raise InputError(
                f"{name}: {count} cases write to {what}; use the command's --out, which keeps each one's events"
            )
