"""Lines, points and axes that the report's plots share."""

from typing import Any

import numpy as np

from gbas.views.pages import PALETTE, Markup
from gbas.views.report.gathering.log import Receiver
from gbas.views.report.gathering.thinning import BUCKETS, Cloud, extremes
from gbas.views.report.plots.dates import utc_dates
from gnss.arrays import Floats

Trace = dict[str, Any]
_LOGARITHMIC_BEYOND = 12.0


def named(text: str) -> Markup:
    """One of our own names, with VPL_iono and its like set as they are printed."""
    for index in ("iono", "H0", "H1", "vert", "test"):
        text = text.replace(f"_{index}", f"<sub>{index}</sub>")
    return Markup(text)


class TimeAxis:
    """That of one receiver. Its plots zoom together."""

    def __init__(self, receiver: Receiver) -> None:
        self._name, self.span_s = receiver.name, receiver.span_s
        self.bucket_s = (self.span_s[1] - self.span_s[0]) / BUCKETS
        self.step_s = max(series.step_s for series in receiver.series.values())

    def layout(self, y_axis: dict[str, Any]) -> dict[str, Any]:
        x_axis = {"type": "date", "range": utc_dates(np.array(self.span_s)), "title": {"text": "UTC", "standoff": 0}}
        return {"xaxis": x_axis, "yaxis": y_axis, "showlegend": True, "meta": {"zoom": self._name}}

    def line(self, time_s: Floats, y: Floats, name: str, colour: str, coarser: int = 1, **style: Any) -> list[Trace]:
        """Broken at gaps. A line would not show a point that stands alone, so that gets a marker."""
        width_s = coarser * self.bucket_s if coarser * self.bucket_s > 2 * self.step_s else 0.0
        kept = extremes(time_s, y, width_s)
        if not len(kept):
            return []
        time_s, y = time_s[kept], y[kept]
        steps_s = np.diff(time_s)
        broken = steps_s > max(1.5 * self.step_s, 2 * width_s)
        gaps = np.flatnonzero(broken) + 1
        common = {"name": name, "legendgroup": name, "yhoverformat": ".3f"}
        traces = [
            common | {
                "x": utc_dates(np.insert(time_s, gaps, np.nan)), "y": np.insert(y, gaps, np.nan), "mode": "lines",
                "line": {"color": colour, "width": 1.6, "simplify": False} | style,
            }
        ]  # fmt: skip
        firsts, lasts = np.r_[0, gaps], np.r_[gaps, len(y)] - 1
        brief = np.repeat(time_s[lasts] - time_s[firsts] < 3 * self.bucket_s, lasts - firsts + 1)
        if brief.any():
            marks = {"mode": "markers", "marker": {"color": colour, "size": 3}, "showlegend": False}
            traces.append(common | marks | {"x": utc_dates(time_s[brief]), "y": y[brief]})
        return traces


def points(x: Floats, y: Floats, name: str, colour: str, **style: Any) -> list[Trace]:
    """For an `x` that may come back on itself, as distance does."""
    known = np.isfinite(x + y)
    if not known.any():
        return []
    kept = extremes(x, y, float(np.ptp(x[known])) / (BUCKETS // 3) if known.sum() > BUCKETS else 0.0)
    marker = {"color": colour, "size": 4} | style
    return [{"x": x[kept], "y": y[kept], "name": name, "mode": "markers", "marker": marker, "yhoverformat": ".3f"}]


def satellite_style(receiver: Receiver, satellite: str) -> tuple[str, dict[str, Any]]:
    """Its colour and its line, the same in all of the receiver's plots."""
    k = receiver.satellites.index(satellite)
    return PALETTE[k % len(PALETTE)], {"dash": ("solid", "dot", "dash", "dashdot")[k // len(PALETTE) % 4], "width": 1.4}


def markers(cloud: Cloud, name: str, colour: str, **style: Any) -> Trace:
    return {"x": cloud.x, "y": cloud.y, "name": name, "mode": "markers", "marker": {"color": colour, "size": 4} | style}


def plane(x_title: str, y_title: str) -> dict[str, Any]:
    """A layout with one scale on both axes."""
    return {
        "xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}, "scaleanchor": "x"},
        "showlegend": True, "legend": {"itemsizing": "constant"},
    }  # fmt: skip


def size_axis(title: str, traces: list[Trace]) -> dict[str, Any]:
    """From zero, or logarithmic where a peak or a distant limit would flatten the rest. A limit comes last."""
    axis: dict[str, Any] = {"title": {"text": title}}
    typical = float(
        np.median([np.nanmedian(trace["y"]) for trace in traces if trace.get("showlegend", True)][:-1] or [0])
    )
    peak = max(float(np.nanmax(trace["y"])) for trace in traces)
    if not 0 < _LOGARITHMIC_BEYOND * typical < peak:
        return axis | {"rangemode": "tozero"}
    lowest = max(min(float(np.nanmin(trace["y"])) for trace in traces), typical / 100)
    steps = (1, 2, 5) if peak < 1000 * lowest else (1,)
    ticks = [step * 10.0**power for power in range(-4, 15) for step in steps]
    ends = [np.log10(lowest) - 0.1, np.log10(peak) + 0.1]
    return axis | {"type": "log", "range": ends, "tickvals": ticks, "ticktext": [f"{tick:g}" for tick in ticks]}
