"""`gbas study`."""

import importlib

import typer

_STUDIES: tuple[str, ...] = (
    # One study a line. Its `command` is in gbas/cli/study_NAME.py.
    "approaches",
    "modes",
    "screening",
    "detectability",
)  # fmt: skip

command = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Availability studies, on all cores or a cluster.\n\n\b\n"
    "Example:\n  gbas study approaches --preset tenerife --approaches 8000 --out tenerife",
)

for _name in _STUDIES:
    command.command(_name)(importlib.import_module(f"gbas.cli.study_{_name}").command)
