"""Bounds, limits, delays and errors against time and distance (P1 Figs. 9 to 11)."""

from collections.abc import Sequence

import numpy as np

from gbas.job.summary import NOISY_RATIO
from gbas.views.pages import BAD, INK, Markup, Plot, service_colour, translucent
from gbas.views.report.figures.accuracy import Axis
from gbas.views.report.gathering.log import Receiver, Series
from gbas.views.report.gathering.thinning import extremes
from gbas.views.report.plots.dates import utc_dates
from gbas.views.report.plots.traces import TimeAxis, Trace, named, points, satellite_style, size_axis
from gnss.arrays import Floats

_MOVED_M = 200.0
_PEAKS = "Each pixel's lowest and highest value is drawn; the CSV has every epoch."


def _limit(every: Sequence[Series], name: str, along: str) -> tuple[Floats, Floats]:
    """The services' limits differ only by their positions, so one line does for all."""
    x = np.concatenate([series.time_s if along == "time" else series[along] for series in every])
    return x, np.concatenate([series[name] for series in every])


def _by_time(axis: TimeAxis, traces: list[Trace], y_title: str, title: str, caption: str = "") -> list[Plot]:
    if not traces:
        return []
    return [Plot({"data": traces, "layout": axis.layout(size_axis(y_title, traces))}, title, caption, 340)]


def _by_distance(traces: list[Trace], y_title: str, title: str, caption: str = "") -> list[Plot]:
    if not traces:
        return []
    x_axis = {"title": {"text": "Distance from the reference point, km"}}
    layout = {
        "xaxis": x_axis,
        "yaxis": size_axis(y_title, traces),
        "showlegend": True,
        "legend": {"itemsizing": "constant"},
    }
    return [Plot({"data": traces, "layout": layout}, title, caption, 340)]


def _lines(axis: TimeAxis, every: Sequence[Series], name: str) -> list[Trace]:
    return [trace for s in every for trace in axis.line(s.time_s, s[name], s.service, service_colour(s.service))]


def bounds_by_time(receiver: Receiver, letter: str) -> list[Plot]:
    """`letter` is V or L."""
    axis, every, k, traces = TimeAxis(receiver), list(receiver.series.values()), letter.lower(), []
    for series in every:
        colour, bound_m, level_m = service_colour(series.service), series.bound_m(k), series[f"{k}pl_m"]
        traces += axis.line(series.time_s, bound_m, series.service, colour)
        if not np.array_equal(bound_m, level_m, equal_nan=True):
            name = f"{series.service}, {letter}PL"
            traces += axis.line(series.time_s, level_m, name, translucent(colour, 0.45), width=1.2)
    traces += axis.line(*_limit(every, f"{k}al_m", "time"), f"{letter}AL", INK, dash="dash", width=1.2)
    word = "Vertical" if letter == "V" else "Lateral"
    return _by_time(axis, traces, "Bound, m", f"{word} bound, protection level and alert limit", _PEAKS)


def levels_by_time(receiver: Receiver) -> list[Plot]:
    axis, caption = TimeAxis(receiver), "VPL alone does not cover a gradient (P3 Fig. 7)."
    traces = _lines(axis, list(receiver.series.values()), "vpl_m")
    return _by_time(axis, traces, "VPL, m", "Vertical protection levels", caption)


def bounds_by_distance(receiver: Receiver) -> list[Plot]:
    """Nothing for a rover that stands still."""
    every, plots = list(receiver.series.values()), []
    distance_m = np.concatenate([series["distance_m"] for series in every])
    if not np.isfinite(distance_m).any() or np.ptp(np.nanpercentile(distance_m, [1, 99])) < _MOVED_M:
        return []

    def scatter(name: str, suffix: str = "", **style: object) -> list[Trace]:
        return [
            trace for s in every
            for trace in points(s["distance_m"] / 1000, s[name], s.service + suffix, service_colour(s.service), **style)
        ]  # fmt: skip

    def limit(name: str, label: str) -> list[Trace]:
        x_m, y_m = _limit(every, name, "distance_m")
        return points(x_m / 1000, y_m, label, INK, size=2)

    for k in "VL":
        traces = scatter(f"{k.lower()}pl_m") + limit(f"{k.lower()}al_m", f"{k}AL")
        plots += _by_distance(traces, f"{k}PL, m", f"{k}PL against distance")
    plots += _by_distance(
        scatter("vpl_h0_m", " H0") + scatter("veb_m", " VEB", symbol="cross-thin-open", size=5, opacity=0.5),
        "Bound, m", named("VPL_H0 and the ephemeris bound"), "VPL is the largest of these and H1 (P1 Fig. 11).",
    )  # fmt: skip
    return plots + _by_distance(
        scatter("vpl_iono_all_m") + limit("iono_threshold_m", "threshold"), named("VPL_iono, m"),
        named("VPL_iono against distance"), "With all satellites, before any exclusion (P1 Fig. 10).",
    )  # fmt: skip


def gradient_monitor(receiver: Receiver) -> list[Plot]:
    axis, every, traces = TimeAxis(receiver), list(receiver.series.values()), []
    for series in every:
        colour, time_s = service_colour(series.service), series.time_s
        if not np.array_equal(series["vpl_iono_all_m"], series["vpl_iono_m"], equal_nan=True):
            name = f"{series.service}, all satellites"
            traces += axis.line(time_s, series["vpl_iono_all_m"], name, translucent(colour, 0.4), width=1.2)
        traces += axis.line(time_s, series["vpl_iono_m"], series.service, colour)
    traces += axis.line(*_limit(every, "iono_threshold_m", "time"), "threshold", INK, dash="dash", width=1.2)
    caption = "Where all satellites together pass the threshold, the monitor excludes some or switches to Ifree."
    return _by_time(axis, traces, named("VPL_iono, m"), named("VPL_iono and its threshold"), caption)


def slant_delays(receiver: Receiver) -> list[Plot]:
    axis, traces = TimeAxis(receiver), []
    for satellite, curve in sorted(receiver.delays.items()):
        colour, style = satellite_style(receiver, satellite)
        traces += axis.line(np.array(curve.x), np.array(curve.y), satellite, colour, 2, **style)
    if not traces:
        return []
    layout = axis.layout({"title": {"text": "Slant delay on L1, m"}}) | {"legend": {"tracegroupgap": 0}}
    caption = (
        "From the rover's two carriers, levelled to its codes (P1 Fig. 9). The hardware's biases are in it, so it can "
        "be negative, and a new arc starts with the codes' noise. Double-click a satellite to see it alone."
    )
    height_px = 380 + 20 * (len(receiver.delays) // 12)
    return [Plot({"data": traces, "layout": layout}, "Slant ionospheric delay per satellite", caption, height_px)]


def residuals(receiver: Receiver) -> list[Plot]:
    axis = TimeAxis(receiver)
    if not (traces := _lines(axis, list(receiver.series.values()), "residual_ratio")):
        return []
    traces.append({
        "x": utc_dates(np.array(axis.span_s)), "y": np.full(2, NOISY_RATIO), "mode": "lines",
        "name": "beyond the model", "line": {"color": INK, "dash": "dash", "width": 1.2},
    })  # fmt: skip
    caption = Markup(
        "At most about 1 while the error model holds. If it is often above the line, measure the antenna's own "
        "curves with <code>gbas calibrate</code>."
    )
    return _by_time(axis, traces, "RMS of residual / sigma", "Range residuals against the error model", caption)


def errors_by_time(receiver: Receiver, series: Series, errors: Axis, letter: str) -> list[Plot]:
    """`letter` is V or L."""
    axis, time_s, colour = TimeAxis(receiver), series.time_s, service_colour(series.service)

    def line(y_m: Floats, name: str, colour: str, **style: object) -> list[Trace]:
        return axis.line(time_s, np.where(errors.available, y_m, np.nan), named(name), colour, 2, **style)

    traces = line(errors.error_m, "error", INK, width=1.2) + line(errors.bound_m, "bound", colour)
    if np.isfinite(errors.iono_m[errors.available]).any():
        traces += line(errors.level_m, f"{letter}PL", translucent(colour, 0.45))
    above = extremes(time_s, np.where(errors.above(errors.bound_m), errors.error_m, np.nan), 2 * axis.bucket_s)
    if len(above):
        marks = {"mode": "markers", "marker": {"color": BAD, "size": 4}, "name": "above the bound"}
        traces.append(marks | {"x": utc_dates(time_s[above]), "y": errors.error_m[above]})
    word = "Vertical" if letter == "V" else "Lateral"
    return _by_time(axis, traces, f"{word}, m", f"{word} error and its bounds, while available")
