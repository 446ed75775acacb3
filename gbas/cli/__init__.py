"""The `gbas` command.

Each command has a module here, which imports the heavy libraries inside the command so that `--help` is quick.
"""

import sys

import typer

from gnss.errors import InputError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)  # fmt: skip


@app.callback()
def _gbas() -> None:
    """A real-time emulator of a GBAS airborne receiver. A research tool, not certified avionics."""


def main() -> None:
    try:
        app(prog_name="gbas")
    except InputError as error:
        print(f"gbas: {error}", file=sys.stderr)
        sys.exit(2)
