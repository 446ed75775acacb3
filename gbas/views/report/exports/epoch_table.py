"""Every epoch as a row of CSV."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gbas.base.files import write_csv
from gbas.views.report.figures.results import Report, Result
from gbas.views.report.gathering.log import LATER_QUANTITIES, QUANTITIES
from gnss.time import utc_text

_NUMBERS = ("x_m", "y_m", "z_m", *QUANTITIES)
_ERRORS = ("east_m", "north_m", "up_m", "horizontal_m", "left_m")
HEADER = (
    "receiver", "service", "seq", "gps_week", "tow_s", "utc", "available", "mode", "reason", "active_service",
    "satellites_used", "excluded", *_NUMBERS, *(f"error_{name}" for name in _ERRORS), *LATER_QUANTITIES,
)  # fmt: skip
_BLOCK = 4096


def write_epochs(path: Path, report: Report) -> None:
    write_csv(path, HEADER, (row for result in report.results for row in _rows(result)))


def _rows(result: Result) -> Iterator[tuple[Any, ...]]:
    series = result.series
    errors = [
        getattr(result.errors, name).round(4) if result.errors else np.full(len(series), np.nan) for name in _ERRORS
    ]
    columns = [
        series.each_epoch(series.states, object), series.time_s,
        *(series[name] for name in ("seq", "gps_week", "tow_s", "available", "satellites_used", *_NUMBERS)), *errors,
        series.bound_m("v").round(4), series.bound_m("l").round(4), series["lost_to_guard"].astype(int),
    ]  # fmt: skip
    for start in range(0, len(series), _BLOCK):
        block = (column[start : start + _BLOCK].tolist() for column in columns)
        for state, time_s, seq, week, tow_s, available, used, *numbers in zip(*block, strict=True):
            yield (
                series.receiver, series.service, int(seq), int(week), tow_s, utc_text(time_s), int(available),
                state.mode, state.reason, state.active_service, int(used), " ".join(state.excluded), *numbers,
            )  # fmt: skip
