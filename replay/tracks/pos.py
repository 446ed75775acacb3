"""RTKLIB's solution files (.pos)."""

import math
import re
from collections.abc import Iterable
from datetime import timedelta

from gnss.time import from_calendar, from_utc, to_calendar
from replay.tracks.track import Points, Track, ecef_of, moment_of, number_of, time_of

HEADER = re.compile(r"%\s*(?P<scale>GPST|UTC|JST)[\s,;]+(?P<first>x-ecef|latitude\(deg|latitude\(d'|e-baseline)")

_HOURS_AHEAD_OF_UTC = {"UTC": 0, "JST": 9}


def read_pos(lines: Iterable[str]) -> Track:
    points, header = Points(), None
    for line in map(str.strip, lines):
        if line.startswith("%"):
            _check_comment(line)
            header = HEADER.match(line) or header
        elif header and (fields := re.findall(r"[^\s,;]+", line)):
            degrees_minutes_seconds = header["first"].endswith("'")
            count = 8 if degrees_minutes_seconds else 4
            if len(fields) < 2 + count:
                raise ValueError("the line is cut short")
            *values, quality = (number_of(field, "a field") for field in fields[2 : 2 + count])
            if degrees_minutes_seconds:
                values = [_degrees(*values[:3]), _degrees(*values[3:6]), values[6]]
            ecef_m = values if header["first"] == "x-ecef" else ecef_of(*values)
            points.add(_time_s(fields[0], fields[1], header["scale"]), ecef_m, quality)
    return points.track(absolute=True)


def _check_comment(line: str) -> None:
    if "e-baseline" in line:
        raise ValueError("holds baselines, not positions; set out-solformat to llh or xyz")
    if "lat/lon/height=" in line and "WGS84/ellipsoidal" not in line:
        raise ValueError("positions must be WGS 84 with ellipsoidal heights; set out-height to ellipsoidal")


def _degrees(degrees: float, minutes: float, seconds: float) -> float:
    return math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)  # Keeps the sign of -0.


def _time_s(first: str, second: str, scale: str) -> float:
    if first.isdecimal():
        moment = to_calendar(time_of(float(first), number_of(second, "the time of week")))
    else:
        moment = moment_of(f"{first} {second}")
    return from_calendar(moment) if scale == "GPST" else from_utc(moment - timedelta(hours=_HOURS_AHEAD_OF_UTC[scale]))
