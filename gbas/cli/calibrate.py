"""`gbas calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from gbas.cli import options
from gbas.cli.options import flag
from gnss.errors import InputError


def command(
    recording: Annotated[str | None, typer.Argument(metavar="SOURCE", help="The same as --rover.")] = None,
    rover: Annotated[str | None, flag("SOURCE", "The rover's recording: a file or a quoted glob.")] = None,
    ground: Annotated[
        list[str] | None, flag("SOURCE", "A reference receiver's, 1 to 4 times. Without a rover, these are calibrated.")
    ] = None,
    ground_ecef: Annotated[
        list[str] | None, flag("X,Y,Z", "Its antenna in metres, in the same order. Needed with several receivers.")
    ] = None,
    truth: Annotated[
        str | None, flag("FILE|X,Y,Z", "The rover's true position, as for gbas report. It goes with --ground.")
    ] = None,
    nav: options.Nav = None,
    second_band: options.SecondBand = None,
    settle: options.Settle = None,
    date: options.Date = None,
    start: Annotated[
        str, flag("SECONDS|TIME", "From the first epoch, or a GPS time such as 2025-01-31T15:30:00.")
    ] = "0",
    end: Annotated[str, flag("SECONDS|TIME", "The same. Default: the end of the recording.")] = "inf",
    out: Annotated[Path, flag("FILE.toml", "The curves. Default: calibration.toml.")] = Path("calibration.toml"),
    page: Annotated[Path | None, flag("PAGE.html", "Their plots. Default: FILE.html.")] = None,
) -> None:
    """Measure a receiver's noise and multipath against elevation, for gbas run to use in place of the standard models.

    \b
    Examples:
      gbas calibrate car.obs --nav day.nav --out car.toml
      gbas calibrate car.obs --truth rtk.pos --ground base.obs --ground-ecef=X,Y,Z --nav day.nav --out car.toml
      gbas calibrate --ground a.obs --ground-ecef=X,Y,Z --ground b.obs --ground-ecef=X,Y,Z --nav day.nav
    """
    from gbas.base.files import write_text
    from gbas.base.log import log_to_standard_error
    from gbas.base.progress import progress_bar
    from gbas.base.targets import CALIBRATION, PAGE, Target, check_targets, make_way
    from gbas.calibration.estimate import estimate
    from gbas.calibration.output import calibration_text, table_text, usage
    from gbas.calibration.page import calibration_page
    from gbas.calibration.recording import Moment, check_sources, collect
    from gbas.views.report.figures.truth import locate_truth
    from gnss.time import gps_text
    from replay.files import find_files

    log_to_standard_error()
    if recording and rover:
        raise InputError(f"two recordings, {recording} and {rover}: give one; for consecutive files quote a glob")
    if out.name in ("", "-", ".."):
        raise InputError(f"--out {out}: give the name of a file, such as calibration.toml")
    settings = options.settings_of(
        None,
        ground,
        ground_ecef,
        rover=recording or rover,
        nav=nav,
        second_band=second_band,
        settle_s=settle,
        date=date,
    )
    check_sources(settings, has_truth=truth is not None)
    span = Moment.parse(start, "--start"), Moment.parse(end, "--end")
    located, page = None if truth is None else locate_truth(truth), page or out.with_suffix(".html")
    inputs = [path for pattern in (*settings.sources.values(), *settings.nav) for path in find_files(pattern)]
    targets = [Target(out, CALIBRATION), Target(page, PAGE)]
    check_targets(targets, [*inputs, *([located] if isinstance(located, Path) else [])])

    with progress_bar("measuring") as show:
        collected = collect(settings, located, span, show)
    measured = estimate(collected.collector, settings.processing)
    names = ", ".join(Path(settings.sources[name]).name for name in collected.collector.code_minus_carrier)
    origin = f"{names}, {gps_text(collected.first_s)} to {gps_text(collected.last_s)} GPS time"
    for target in targets:
        make_way(target)
    write_text(out, calibration_text(measured, origin))
    calibration_page(measured, origin, out).write(page)
    typer.echo(f"{table_text(measured)}\nWrote {out} and {page}. Use it with: {usage(measured, out)}")
