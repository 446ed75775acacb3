"""Where the receiver went, coloured by its state. It needs no map."""

from typing import Any

import numpy as np

from gbas.views.pages import INK, Plot
from gbas.views.report.figures.accuracy import east_north_up_m
from gbas.views.report.figures.kinds import COLOURS, MISLEADING, kinds_of
from gbas.views.report.figures.results import Result
from gbas.views.report.gathering.thinning import Cloud
from gbas.views.report.plots.dates import utc_dates
from gbas.views.report.plots.traces import Trace, markers, plane
from gnss.arrays import Bools, Floats

_KILOMETRES_BEYOND_M = 3000.0
_STYLES: dict[str, dict[str, Any]] = {
    "available, Ifree": {"size": 12}, "available, fallen back": {"size": 12}, "available, excluding": {"size": 8},
    "unavailable": {"size": 6}, MISLEADING: {"size": 8, "symbol": "x"},
}  # fmt: skip
"""What is drawn earlier is wider, so that it still shows where the track is gone over twice."""


def ground_track(result: Result, height_px: int = 400) -> list[Plot]:
    series, ecef_m = result.series, result.series.ecef_m
    placed = np.isfinite(ecef_m[:, 0]) & ecef_m.any(axis=1)
    if not placed.any():
        return []
    trusted = placed & series.available if (placed & series.available).any() else placed
    origin = int(trusted.argmax())
    east, north, _ = east_north_up_m(ecef_m, ecef_m[[origin]])
    near = _near(east, north, placed, trusted)
    unit, metres = ("km", 1000) if max(np.ptp(east[near]), np.ptp(north[near])) > _KILOMETRES_BEYOND_M else ("m", 1)
    east, north, kinds, traces = east / metres, north / metres, kinds_of(result), list[Trace]()
    for number, (kind, colour) in enumerate(COLOURS.items()):
        if (own := placed & (kinds == number)).any():
            cloud = Cloud(0.001 / metres, 0.001 / metres, 2500)
            cloud.extend(east[own], north[own], series.time_s[own])
            traces.append(markers(cloud, kind, colour, **_STYLES.get(kind, {})) | {
                "customdata": utc_dates(cloud.tag), "hovertemplate": "%{customdata|%H:%M:%S} UTC",
            })  # fmt: skip
    layout = plane(f"East, {unit}", f"North, {unit}")
    first, last = np.flatnonzero(near)[[0, -1]]
    arrow = {"arrowcolor": INK, "arrowwidth": 1, "arrowhead": 0, "standoff": 3, "font": {"size": 12}}
    layout["annotations"] = [
        arrow | {"x": east[at], "y": north[at], "text": text, "ax": -away, "ay": away}
        for at, text, away in ((first, "start", -24), (last, "end", 24))
    ]
    place = f"latitude {series['lat_deg'][origin]:.6f}°, longitude {series['lon_deg'][origin]:.6f}°"
    caption = f"From {place}." if series.on_earth[origin] else ""
    if unplaced := int((~placed).sum()):
        caption += f" Epochs without a position: {unplaced:,}."
    if strays := int((placed & ~near).sum()):
        caption += f" Unavailable positions off the scale: {strays:,}."
        for name, values in (("xaxis", east[near]), ("yaxis", north[near])):
            margin = 0.1 * np.ptp(values) + 0.1 / metres
            layout[name]["range"] = [values.min() - margin, values.max() + margin]
    return [Plot({"data": traces, "layout": layout}, result.label, caption, height_px)]


def _near(east_m: Floats, north_m: Floats, placed: Bools, trusted: Bools) -> Bools:
    """A few wild positions, which were not available, must not shrink the track to a dot."""
    reach_m = np.hypot(east_m, north_m)
    usual_m = max(reach_m[trusted].max(), np.percentile(reach_m[placed], 95, method="lower"), 10.0)
    near: Bools = placed & (reach_m <= 3 * usual_m)
    return near
