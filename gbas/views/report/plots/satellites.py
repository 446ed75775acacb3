"""One service's satellites: where they were, what became of them, and their figures (P2 Figs. 3, 6 and 7)."""

from typing import Any

import numpy as np

from gbas.views.pages import BAD, GOOD, GREY, INK, Plot, translucent
from gbas.views.pages.palette import BLUE, ORANGE, PINK
from gbas.views.report.gathering.log import Receiver, Series
from gbas.views.report.gathering.satellite_log import COARSER, GRADIENT, SETTLING, TAKEN_OUT, UNUSED, USED, kind_of
from gbas.views.report.gathering.thinning import Cloud, extremes
from gbas.views.report.plots.bars import Bars, bar_figure
from gbas.views.report.plots.dates import utc_dates
from gbas.views.report.plots.traces import TimeAxis, Trace, markers, named, satellite_style
from gnss.arrays import Floats

_COLOURS = {UNUSED: "#d3d9df", SETTLING: GREY, USED: GOOD, TAKEN_OUT: BAD, GRADIENT: PINK}
"""In the order of drawing: exclusions are on top."""
_SYSTEMS = {"G": ("GPS", BLUE), "E": ("Galileo", ORANGE)}
_LABEL_OFFSETS_DEG = np.array([(11, 0), (-11, 0), (0, 7), (0, -7), (9, 6), (-9, -6), (9, -6), (-9, 6)])
_LABEL_SIZE_DEG = (14, 7)
_THRESHOLDS = "Pale lines are the thresholds, which may be off the scale; the alert limits can exclude sooner. "
_BY_ELEVATION = {
    "s_vert": (
        "s_vert", "s_vert against elevation", "The vertical error that a metre of range error makes (P2 Fig. 3)."
    ),
    "residual_m": ("Residual, m", "Range residuals against elevation", "Of the satellites used."),
    "cn0_dbhz": ("C/N0, dB-Hz", "Signal strength against elevation", "The rover's, on L1/E1."),
}  # fmt: skip


def statuses(receiver: Receiver, series: Series) -> list[Plot]:
    every = [
        Bars(name, kind_of(status), status, spans.firsts_s, spans.lasts_s + series.step_s)
        for (name, status), spans in sorted(series.satellites.spans.items())
    ]
    if not every:
        return []
    figure = bar_figure(every, _COLOURS, TimeAxis(receiver))
    figure["layout"]["yaxis"]["tickfont"] = {"size": 11}
    caption = "However brief, an exclusion is drawn, and on top. Point at a bar for the status."
    return [Plot(figure, "Each satellite's status", caption, 130 + 14 * len(series.satellites.names))]


def statistics(receiver: Receiver, series: Series) -> list[Plot]:
    axis, log, traces, limits = TimeAxis(receiver), series.satellites, [], []
    by_size = any(curve.x for curve in log.thresholds.values())  # The thresholds are on the statistic's size.
    shown: Any = np.abs if by_size else np.array
    for name, curve in sorted(log.statistics.items()):
        colour, style = satellite_style(receiver, name)
        traces += axis.line(np.array(curve.x), shown(curve.y), name, colour, COARSER, **style)
        time_s, limit_m = np.array(log.thresholds[name].x), np.array(log.thresholds[name].y)
        lines = axis.line(time_s, limit_m, f"{name} threshold", translucent(colour, 0.35), COARSER, width=1)
        limits += [each | {"legendgroup": name, "showlegend": False} for each in lines]
    if not traces:
        return []
    reach_m = 1.1 * max(0.1, *(float(np.nanmax(abs(each["y"]))) for each in traces))
    for number, (name, curve) in enumerate(sorted(each for each in log.excluded_statistics.items() if each[1].x)):
        time_s, value_m = np.array(curve.x), shown(curve.y)
        kept = extremes(time_s, value_m, COARSER * axis.bucket_s)
        traces.append({
            "x": utc_dates(time_s[kept]), "y": value_m[kept], "name": "excluded", "legendgroup": "excluded",
            "showlegend": not number, "mode": "markers", "marker": {"color": INK, "size": 4, "symbol": "x"},
            "hovertext": name, "yhoverformat": ".3f",
        })  # fmt: skip
    title, ends_m = ("|I_test|, m", [0, 2 * reach_m]) if by_size else ("I_test, m", [-reach_m, reach_m])
    y_axis = {"title": {"text": named(title)}, "range": ends_m}
    caption = (
        "The delay that the corrections leave, less its constellation's own level (P2 Fig. 7). "
        + _THRESHOLDS * by_size
        + "Double-click a satellite to see it alone."
    )
    figure = {"data": limits + traces, "layout": axis.layout(y_axis) | {"legend": {"tracegroupgap": 0}}}
    return [Plot(figure, "Each satellite's test statistic", caption, 380 + 20 * (len(log.statistics) // 12))]


def sky(series: Series) -> list[Plot]:
    log = series.satellites
    if not log.last_places:
        return []
    traces: list[Trace] = [
        markers(log.sky[kind], kind, colour, size=7 if kind in (GRADIENT, TAKEN_OUT) else 5)
        | {"hovertext": _names(series, log.sky[kind]), "hoverinfo": "text+name"}
        for kind, colour in _COLOURS.items() if kind in log.sky and len(log.sky[kind].x)
    ]  # fmt: skip
    east, north = _label_places(series).T
    traces.append({
        "x": east, "y": north, "text": list(log.last_places), "mode": "text", "textfont": {"size": 11},
        "showlegend": False, "hoverinfo": "skip",
    })  # fmt: skip
    rule = {"line": {"color": "#cdd5dd", "width": 1}, "layer": "below"}
    shapes: list[dict[str, Any]] = [
        rule | {"type": "circle", "x0": -r, "y0": -r, "x1": r, "y1": r} for r in (30, 60, 90)
    ]
    shapes += [rule | {"type": "line", "x0": -x, "y0": -y, "x1": x, "y1": y} for x, y in ((90, 0), (0, 90))]
    compass = {"N": (0, 97), "E": (97, 0), "S": (0, -97), "W": (-97, 0)}
    hidden = {"visible": False, "range": [-106, 106]}
    layout = {
        "xaxis": hidden, "yaxis": hidden | {"scaleanchor": "x"}, "shapes": shapes, "showlegend": True,
        "annotations": [{"x": x, "y": y, "text": text, "showarrow": False} for text, (x, y) in compass.items()],
        "legend": {"itemsizing": "constant"}, "margin": {"l": 4, "r": 4, "b": 4},
    }  # fmt: skip
    caption = "The rings are elevations of 0°, 30° and 60°. A name stands where its satellite was last (P2 Fig. 6)."
    return [Plot({"data": traces, "layout": layout}, "Sky plot", caption, 420)]


def _label_places(series: Series) -> Floats:
    """(satellites, 2). Each name goes where it is furthest from the paths and from the names before it."""
    log = series.satellites
    taken = np.vstack([np.column_stack([cloud.x, cloud.y]) for cloud in log.sky.values()])
    for place in log.last_places.values():
        trials = np.add(place, _LABEL_OFFSETS_DEG)
        room = (abs(trials[:, None] - taken) / _LABEL_SIZE_DEG).max(axis=2).min(axis=1)
        taken = np.vstack([taken, trials[np.minimum(room, 1).argmax()]])
    return taken[-len(log.last_places) :]


def by_elevation(series: Series) -> list[Plot]:
    plots = []
    for quantity, (y_title, title, caption) in _BY_ELEVATION.items():
        cloud, traces = series.satellites.by_elevation[quantity], list[Trace]()
        names = _names(series, cloud)
        letters = names.astype("U1")
        for letter in dict.fromkeys(sorted(letters.tolist(), reverse=True)):
            own = letters == letter
            trace = markers(cloud, *_SYSTEMS.get(letter, (letter, GREY)), size=3)
            traces.append(trace | {"x": cloud.x[own], "y": cloud.y[own], "hovertext": names[own]})
        layout = {
            "xaxis": {"title": {"text": "Elevation, degrees"}, "range": [0, 90], "dtick": 15},
            "yaxis": {"title": {"text": named(y_title)}}, "showlegend": True, "legend": {"itemsizing": "constant"},
        }  # fmt: skip
        plots += [Plot({"data": traces, "layout": layout}, named(title), caption, 420)] if traces else []
    return plots


def _names(series: Series, cloud: Cloud) -> Any:
    return np.array([name for name, _ in series.satellites.keys], "U3")[cloud.tag.astype(int)]
