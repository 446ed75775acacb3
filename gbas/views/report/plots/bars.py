"""Rows of bars against time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gbas.views.report.gathering.thinning import merged
from gbas.views.report.plots.dates import utc_dates
from gbas.views.report.plots.traces import TimeAxis, Trace
from gnss.arrays import Floats

MOST_BARS = 4000


class Bars(NamedTuple):
    row: str
    kind: str
    note: str
    starts_s: Floats
    ends_s: Floats


def bar_figure(every: Sequence[Bars], colours: Mapping[str, str], axis: TimeAxis) -> dict[str, Any]:
    """Later kinds of `colours` are drawn on top. Where bars are too many they are joined, and none is dropped."""
    rows, width_s = list(dict.fromkeys(bars.row for bars in every)), axis.bucket_s / 2
    while True:
        every = [Bars(bars.row, bars.kind, bars.note, *merged(bars.starts_s, bars.ends_s, width_s)) for bars in every]
        if sum(len(bars.starts_s) - 1 for bars in every) <= MOST_BARS:
            break
        width_s *= 2
    by_kind = {kind: [bars for bars in every if bars.kind == kind] for kind in colours}
    y_axis = {
        "tickvals": list(range(len(rows))), "ticktext": rows, "range": [len(rows) - 0.4, -0.6], "showgrid": False,
        "ticks": "", "showline": False, "fixedrange": True, "ticklabelstandoff": 6,
    }  # fmt: skip
    return {
        "data": [_trace(kind, colours[kind], own, rows, axis) for kind, own in by_kind.items() if own],
        "layout": axis.layout(y_axis) | {"barmode": "overlay", "legend": {"traceorder": "normal"}},
    }


def _trace(kind: str, colour: str, every: list[Bars], rows: list[str], axis: TimeAxis) -> Trace:
    counts = [len(bars.starts_s) for bars in every]
    starts_s = np.concatenate([bars.starts_s for bars in every])
    lengths_s = np.concatenate([bars.ends_s for bars in every]) - starts_s
    notes = np.repeat([bars.note for bars in every], counts)
    texts = [f"{time_s:.1f} s: {note}".removesuffix(": ") for time_s, note in zip(lengths_s, notes, strict=True)]
    return {
        "type": "bar", "orientation": "h", "name": kind, "width": 0.72,
        "base": utc_dates(starts_s), "x": np.maximum(lengths_s, axis.bucket_s / 100) * 1000,
        "y": np.repeat([rows.index(bars.row) for bars in every], counts),
        "marker": {"color": colour, "line": {"color": colour, "width": 1}},
        "hovertext": texts,
        "hovertemplate": "%{base|%H:%M:%S}, %{hovertext}",
    }  # fmt: skip
