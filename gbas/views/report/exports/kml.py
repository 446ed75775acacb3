"""Every service's track as KML: a folder for each, and a line for each stretch in one state."""

import html
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gbas.base.files import replacing
from gbas.views.report.figures.kinds import COLOURS, KINDS, MISLEADING, kinds_of
from gbas.views.report.figures.results import Report, Result
from gbas.views.report.gathering.log import Series
from gbas.views.report.text import printable
from gnss.arrays import Ints
from gnss.time import utc_text

_MOST_POINTS = 10_000
"""Of one line. Viewers give up on very long ones."""


def write_kml(path: Path, report: Report, geoid_height_m: float | None = None) -> str:
    """Gives a sentence on what was written.

    KML's altitudes are above sea level, and ours above the ellipsoid. Without the geoid's height none is written.
    """
    heights = "on the ground, without heights"
    if geoid_height_m is not None:
        heights = f"at heights above a sea level that is {geoid_height_m:g} m above the ellipsoid"
    about = " ".join(f"{text[0].upper()}{text[1:]}." for text in (f"the track is {heights}", *report.warnings))
    with replacing(path) as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<!-- gbas report -->\n')
        file.write('<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>\n')
        file.write(f"<name>{_text(report.log.name)}</name>\n{_description(about)}\n")
        file.writelines(map(_style, range(len(KINDS))))
        for result in report.results:
            # The services' tracks lie on one another, so one's available line would cover another's outage.
            shown = f"<visibility>{int(result is report.results[0])}</visibility>"
            file.write(f"<Folder><name>{_text(result.label)}</name>{shown}\n")
            file.writelines(_placemarks(result, shown, geoid_height_m))
            file.write("</Folder>\n")
        file.write("</Document>\n</kml>\n")
    count = sum(int(result.series.on_earth.sum()) for result in report.results)
    folders = f" Each service has a folder, and {report.results[0].label} is shown." * (len(report.results) > 1)
    return f"{path}: {count:,} positions, {heights}.{folders}"


def _text(text: str) -> str:
    return html.escape(printable(text), quote=False)


def _description(text: str) -> str:
    """Viewers show it as HTML, so it is escaped twice."""
    return f"<description>{_text(_text(text))}</description>"


def _style(number: int) -> str:
    kind = KINDS[number]
    colour = f"<color>ff{bytes.fromhex(COLOURS[kind][1:])[::-1].hex()}</color>"  # Opacity, blue, green, red.
    return (
        f'<Style id="state{number}"><IconStyle>{colour}<scale>0.6</scale></IconStyle>'
        f"<LabelStyle><scale>0</scale></LabelStyle>"
        f"<LineStyle>{colour}<width>{7 if kind == MISLEADING else 4}</width></LineStyle></Style>\n"
    )


def _stretches(series: Series, kinds: Ints, reasons: Any) -> Iterator[slice]:
    """None crosses a change of state or reason, a gap, or a step back in time."""
    breaks = (np.diff(kinds) != 0) | (reasons[1:] != reasons[:-1]) | np.diff(series.on_earth) | series.gap_after[:-1]
    ends = (np.flatnonzero(np.r_[breaks | (np.diff(series.time_s) <= 0), True]) + 1).tolist()
    for start, end in zip([0, *ends], ends, strict=False):
        if series.on_earth[start]:
            for first in range(start, max(end - 1, start + 1), _MOST_POINTS - 1):
                yield slice(first, min(first + _MOST_POINTS, end))


def _placemarks(result: Result, shown: str, geoid_height_m: float | None) -> Iterator[str]:
    series, kinds = result.series, kinds_of(result)
    reasons = series.each_epoch((state.reason for state in series.states), object)
    mode = f"<altitudeMode>{'clampToGround' if geoid_height_m is None else 'absolute'}</altitudeMode>"
    for own in _stretches(series, kinds, reasons):
        places = zip(*(series[name][own].tolist() for name in ("lon_deg", "lat_deg", "height_m")), strict=True)
        points = [
            f"{lon_deg:.9f},{lat_deg:.9f}" + ("" if geoid_height_m is None else f",{height_m - geoid_height_m:.3f}")
            for lon_deg, lat_deg, height_m in places
        ]
        shape, draped = ("Point", "") if len(points) == 1 else ("LineString", "<tessellate>1</tessellate>")
        times = " to ".join(dict.fromkeys(utc_text(series.time_s[at]) for at in (own.start, own.stop - 1)))
        about = f"{times}: {reasons[own.start]}" if reasons[own.start] else times
        yield (
            f"<Placemark><name>{KINDS[kinds[own.start]]}</name>{shown}{_description(about)}"
            f"<styleUrl>#state{kinds[own.start]}</styleUrl>"
            f"<{shape}>{draped}{mode}<coordinates>{' '.join(points)}</coordinates></{shape}></Placemark>\n"
        )
