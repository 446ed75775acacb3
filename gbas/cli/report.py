"""`gbas report`."""

from pathlib import Path
from typing import Annotated

import typer

from gbas.cli.options import flag
from gnss.errors import InputError

_MOST_GEOID_M = 120


def command(
    events: Annotated[
        Path, typer.Argument(metavar="EVENTS.jsonl", help="From gbas run --out; it may be gzipped, or -.")
    ],
    out: Annotated[Path | None, flag("PAGE.html", "The page. It needs no network and no other file.")] = None,
    truth: Annotated[
        str | None,
        flag(
            "FILE|X,Y,Z|own", "A CSV, RTKLIB .pos, NMEA or set.json file; an ECEF point; or the receiver's own fixes."
        ),
    ] = None,
    any_quality: Annotated[
        bool, typer.Option("--any-quality", help="Use every point of the truth, not only the RTK fixed ones.")
    ] = False,
    receiver: Annotated[str | None, flag("NAME", "Report on this receiver alone.")] = None,
    service: Annotated[str | None, flag("NAME", "Report on this service alone.")] = None,
    json_file: Annotated[Path | None, flag("FILE", "The figures. Default: PAGE.json.", "--json")] = None,
    csv_file: Annotated[Path | None, flag("FILE", "The epochs. Default: PAGE.csv.", "--csv")] = None,
    pos: Annotated[Path | None, flag("FILE", "The first service's available epochs, for RTKPLOT.")] = None,
    pos_unavailable: Annotated[
        bool, typer.Option("--pos-unavailable", help="Add the unavailable positions to --pos, with Q=5.")
    ] = False,
    kml: Annotated[Path | None, flag("FILE", "Every service's track, coloured by state, for map viewers.")] = None,
    geoid_height: Annotated[
        float | None,
        flag("METRES", "Sea level above the ellipsoid there. With it, --kml is in the air and not on the ground."),
    ] = None,
) -> None:
    """Make a page of a finished run: availability, bounds, ionosphere and, with a truth, errors. Or write its track.

    Example: gbas report events.jsonl --out run.html --truth truth.csv --kml run.kml
    """
    from gbas.base.files import write_json
    from gbas.base.progress import progress_bar
    from gbas.base.targets import EPOCH_TABLE, FIGURES, KML, PAGE, POS, Target, check_targets, make_way
    from gbas.views.report.exports.epoch_table import write_epochs
    from gbas.views.report.exports.kml import write_kml
    from gbas.views.report.exports.pos import write_pos
    from gbas.views.report.figures.results import OWN, make_report
    from gbas.views.report.figures.truth import locate_truth
    from gbas.views.report.page import report_page
    from gbas.views.report.text import key_figures, printable

    _check_names({"--out": out, "--json": json_file, "--csv": csv_file, "--pos": pos, "--kml": kml})
    if pos_unavailable and not pos:
        raise InputError("--pos-unavailable needs --pos")
    if geoid_height is not None and not (kml and abs(geoid_height) <= _MOST_GEOID_M):
        raise InputError(f"--geoid-height needs --kml, and a height from -{_MOST_GEOID_M} to {_MOST_GEOID_M} m")
    if out:
        json_file, csv_file = json_file or out.with_suffix(".json"), csv_file or out.with_suffix(".csv")
    located = truth if truth is None or truth == OWN else locate_truth(truth)
    inputs = [
        Path("/dev/stdin") if str(events) == "-" else events,
        *([Path(truth), Path(truth) / "set.json"] if truth else []),
        *([located] if isinstance(located, Path) else []),
    ]
    kinds = (out, PAGE), (json_file, FIGURES), (csv_file, EPOCH_TABLE), (pos, POS), (kml, KML)
    targets = [Target(path, own) for path, own in kinds if path]
    check_targets(targets, inputs)
    with progress_bar("reading") as show:
        report = make_report(events, located, any_quality, receiver, show, service)
    for target in targets:
        make_way(target)
    if out:
        report_page(report).write(out)
    if json_file:
        write_json(json_file, report.figures())
    if csv_file:
        write_epochs(csv_file, report)
    notes = [write_pos(pos, report, pos_unavailable)] if pos else []
    notes += [write_kml(kml, report, geoid_height)] if kml else []
    *others, last = (str(target.path) for target in targets)
    wrote = " and ".join(filter(None, (", ".join(others), last)))
    typer.echo("\n".join([key_figures(report), *map(printable, notes), f"Wrote {wrote}"]))


def _check_names(outputs: dict[str, Path | None]) -> None:
    if not any(outputs.values()):
        raise InputError("nothing to write: give --out PAGE.html, or --pos, --kml, --json or --csv with a file")
    for name, path in outputs.items():
        if path and path.name in ("", "-", ".."):
            raise InputError(f"{name} {path}: give the name of a file")
