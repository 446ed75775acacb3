"""A track, and the checks that hold for one whatever its file format."""

import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from gnss.arrays import Floats, Ints
from gnss.geodesy import FLATTENING, SEMI_MAJOR_M, to_ecef
from gnss.time import WEEK_S

MAX_POINTS = 5_000_000
LOWEST_M = -2_000.0
HIGHEST_M = 100_000.0

_MOMENT = re.compile(
    r"(?:(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)|(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4}))"
    r"[T\s]+(?P<hour>\d\d?):(?P<rest>\d\d:\d\d(?:[.,]\d+)?)\s*(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True, eq=False)
class Track:
    """One or more positions, in strictly rising order of time."""

    time_s: Floats
    absolute: bool
    """True if `time_s` is GPS time, False if it is seconds from some start."""
    ecef_m: Floats
    """(points, 3)"""
    quality: Ints | None = None
    """As RTKLIB counts, whatever the format: 1 RTK fixed, 2 float, 3 SBAS, 4 differential, 5 stand-alone, 6 PPP."""
    roll_rad: Floats | None = None
    warnings: tuple[str, ...] = ()
    """What was skipped in a receiver's log, with its place."""


class Points:
    """Collects a track. Like the functions below, it raises ValueError with a cause; the caller adds the place."""

    def __init__(self) -> None:
        self._time_s, self._ecef_m, self._roll_rad = array("d"), array("d"), array("d")
        self._quality = array("q")

    def __len__(self) -> int:
        return len(self._time_s)

    def add(
        self, time_s: float, ecef_m: Sequence[float], quality: float | None = None, roll_rad: float | None = None
    ) -> None:
        if len(self) == MAX_POINTS:
            raise ValueError(f"more than the limit of {MAX_POINTS:,} points")
        if self and (step_s := time_s - self._time_s[-1]) <= 0:
            when = f"{-step_s:g} s earlier than" if step_s else "at the same time as"
            raise ValueError(f"out of time order: {when} the point before it")
        if not SEMI_MAJOR_M * (1 - FLATTENING) + LOWEST_M <= math.hypot(*ecef_m) <= SEMI_MAJOR_M + HIGHEST_M:
            raise ValueError("the position is not near the Earth's surface; x, y and z must be ECEF, in metres")
        if quality is not None:
            if quality not in range(100):
                raise ValueError(f"the quality {quality:g} is not a whole number from 0 to 99")
            self._quality.append(int(quality))
        if roll_rad is not None:
            self._roll_rad.append(roll_rad)
        self._time_s.append(time_s)
        self._ecef_m.extend(ecef_m)

    def track(self, *, absolute: bool, warnings: Sequence[str] = ()) -> Track:
        if not self:
            raise ValueError("holds no positions")
        return Track(
            np.array(self._time_s),
            absolute,
            np.array(self._ecef_m).reshape(-1, 3),
            np.array(self._quality) if self._quality else None,
            np.array(self._roll_rad) if self._roll_rad else None,
            tuple(warnings),
        )


def ecef_of(lat_deg: float, lon_deg: float, height_m: float) -> list[float]:
    if abs(lat_deg) > 90 or not -180 <= lon_deg <= 360:
        raise ValueError(f"latitude {lat_deg:g} and longitude {lon_deg:g} are not a place in degrees")
    if not LOWEST_M <= height_m <= HIGHEST_M:
        raise ValueError(f"the height {height_m:g} m is not from {LOWEST_M:g} to {HIGHEST_M:g} m")
    return list(to_ecef(math.radians(lat_deg), math.radians(lon_deg), height_m).tolist())


def time_of(week: float, tow_s: float) -> float:
    if not (week.is_integer() and 0 <= week < 10_000 and 0 <= tow_s <= 2 * WEEK_S):
        raise ValueError(f"week {week:g} and second {tow_s:g} are not a GPS time")
    return week * WEEK_S + tow_s


def number_of(text: str, name: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError(f"{name} is {f'{text[:40]!r}, not a number' if text else 'empty'}")


def moment_of(text: str) -> datetime:
    """A date and time, in UTC if it states a zone. 01/02/2024 could be either month, and is refused."""
    if match := _MOMENT.fullmatch(text):
        year, month, day = map(
            int, match.group("year", "month", "day") if match["year"] else match.group("y", "m", "d")
        )
        zone = (match["zone"] or "").upper().replace("UTC", "Z")
        try:
            moment = datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T{match['hour']:0>2}:{match['rest']}{zone}")
            return moment.astimezone(UTC) if zone else moment
        except (ValueError, OverflowError):
            pass
    raise ValueError(f"{text[:40]!r} is not a date and time; write it as 2024-01-31 12:00:00.0")
