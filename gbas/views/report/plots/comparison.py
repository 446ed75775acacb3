"""A receiver's services in the same plots (P3 Figs. 4 to 7)."""

from collections.abc import Sequence

import numpy as np

from gbas.views.pages import Plot, service_colour
from gbas.views.report.figures.kinds import COLOURS, MISLEADING
from gbas.views.report.figures.results import Result
from gbas.views.report.gathering.log import Receiver
from gbas.views.report.gathering.thinning import Cloud
from gbas.views.report.plots.curves import levels_by_time
from gbas.views.report.plots.traces import TimeAxis, Trace, markers, plane

_DASHES = ("solid", "dash", "dot", "dashdot")


def comparison(receiver: Receiver, results: Sequence[Result]) -> list[Plot]:
    axis = TimeAxis(receiver)
    return [*_satellites(axis, results), *levels_by_time(receiver), *_level(results), *_vertical(axis, results)]


def _satellites(axis: TimeAxis, results: Sequence[Result]) -> list[Plot]:
    traces = []
    for k, series in enumerate(result.series for result in results):
        used = np.where(series["satellites_used"] > 0, series["satellites_used"], np.nan)
        style = {"shape": "hv", "dash": _DASHES[k % len(_DASHES)]}  # Services often have the same count.
        lines = axis.line(series.time_s, used, series.service, service_colour(series.service), 2, **style)
        traces += [each | {"yhoverformat": "d"} for each in lines]
    if not traces:
        return []
    most = max(np.nanmax(each["y"]) for each in traces)
    layout = axis.layout({"title": {"text": "Satellites"}, "range": [0, most + 1]})
    return [Plot({"data": traces, "layout": layout}, "Satellites used", "In the solution (P3 Fig. 4).", 340)]


def _level(results: Sequence[Result]) -> list[Plot]:
    """The widest cloud comes first, so that it covers no other."""
    judged = [(result, result.errors) for result in results if result.errors and result.figures["accuracy"]]
    traces, marked = [], Cloud(0.001, 0.001)
    for result, errors in sorted(judged, key=lambda pair: -pair[0].figures["accuracy"]["h95_m"]):
        cloud, series = Cloud(0.001, 0.001), result.series
        for each, own in ((cloud, errors.judged), (marked, errors.misleading)):
            each.extend(errors.east_m[own], errors.north_m[own], series.time_s[own])
        traces.append(markers(cloud, series.service, service_colour(series.service), opacity=0.7))
    if len(marked.x):
        traces.append(markers(marked, MISLEADING, COLOURS[MISLEADING], size=6, symbol="x"))
    figure = {"data": traces, "layout": plane("East, m", "North, m")}
    caption = "While available (P3 Fig. 5). Points close together are drawn as one."
    return [Plot(figure, "East and north errors", caption, 380)] if traces else []


def _vertical(axis: TimeAxis, results: Sequence[Result]) -> list[Plot]:
    traces: list[Trace] = []
    for result in results:
        if errors := result.errors:
            series, up_m = result.series, np.where(errors.judged, errors.up_m, np.nan)
            traces += axis.line(series.time_s, up_m, series.service, service_colour(series.service), 2, width=1.2)
    figure = {"data": traces, "layout": axis.layout({"title": {"text": "Up, m"}, "zeroline": True})}
    return [Plot(figure, "Vertical errors", "While available (P3 Fig. 6).", 380)] if traces else []
