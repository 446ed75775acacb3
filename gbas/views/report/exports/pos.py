"""One service's track as an RTKLIB solution file."""

from pathlib import Path

import numpy as np

from gbas.base.files import replacing
from gbas.job.ground_side import RELATIVE
from gbas.views.report.figures.results import Report
from replay.tracks.pos import DIFFERENTIAL, STAND_ALONE, Position, pos_lines

_BEFORE_QUALITY = ("lat_deg", "lon_deg", "height_m")
_AFTER_QUALITY = ("satellites_used", "sigma_north_m", "sigma_east_m", "sigma_up_m", "correction_age_s")


def write_pos(path: Path, report: Report, unavailable_too: bool = False) -> str:
    """The format holds one track, so it is that of the log's first service. Gives a sentence on what was written.

    Many readers take no notice of Q, which is why unavailable epochs are left out unless they are asked for.
    """
    first, *others = report.results
    series = first.series
    wanted = np.flatnonzero(series.on_earth & (series.available | unavailable_too))
    rows = wanted[np.unique(np.floor(series.time_s[wanted] * 1000 + 0.5), return_index=True)[1]]  # Times must rise.
    columns = [
        series.time_s,
        *(series[name] for name in _BEFORE_QUALITY),
        np.where(series.available, DIFFERENTIAL, STAND_ALONE),
        *(series[name] for name in _AFTER_QUALITY),
    ]
    meaning = "Q 4 is available, and Q 5 is NOT available" if unavailable_too else "only the available epochs"
    comments = [
        "program   : gbas-receiver",
        f"inp file  : {report.log.name}",
        f"service   : {series.receiver} {series.service}",
        f"epochs    : {meaning}",
        *(f"warning   : {RELATIVE}" for each in report.log.receivers if each.relative and each.name == series.receiver),
    ]
    table = np.column_stack([column[rows] for column in columns])
    with replacing(path) as file:
        file.writelines(pos_lines(comments, (Position(*row.tolist()) for row in table)))
    available = int(series.available[rows].sum())
    text = f"{path}: {first.label}, {available:,} available epochs of {len(series):,}"
    if unavailable_too:
        text += f" as Q=4, and {len(rows) - available:,} unavailable ones as Q=5"
    elif left := int((series.on_earth & ~series.available).sum()):
        text += f"; --pos-unavailable adds {left:,} positions"
    if repeated := len(wanted) - len(rows):
        text += f". Left out for repeating a time: {repeated:,}"
    if others:
        flags = "--receiver and --service" if len(report.log.receivers) > 1 else "--service"
        text += f". It holds one track: for {', '.join(each.label for each in others)}, give {flags}"
    return f"{text}."
