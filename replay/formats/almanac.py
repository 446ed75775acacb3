"""YUMA and SEM almanacs (ICD-GPS-240), as orbits without harmonic terms."""

import math
import re
from collections.abc import Iterator

from gnss.errors import InputError
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import LNAV_WEEKS, overflowing
from gnss.signals import ROW_OF
from gnss.time import WEEK_S, unwrap

# How each label begins, without spaces and in lower case.
_YUMA_LABELS = {
    "id": "id", "health": "health", "ecc": "e", "time": "toa", "orbital": "i0", "rate": "omega_dot", "sqrt": "sqrt_a",
    "right": "omega0", "arg": "omega", "mean": "m0", "af0": "af0", "af1": "af1", "week": "week",
}  # fmt: skip
_SEM_ORDER = (
    "id", "svn", "accuracy", "e", "i0", "omega_dot", "sqrt_a", "omega0", "omega", "m0", "af0", "af1", "health", "block",
)  # fmt: skip
_SEM_INCLINATION = 0.3
_GALILEO_IDS_FROM = 75
"""Stanford's MAAST numbers E01 so, and the standard almanacs are shared in that form."""

Entry = tuple[int, dict[str, float]]
"""The line on which a satellite begins, and its values in radians, metres and seconds."""


def read_almanac(text: str, origin: str, near_s: float) -> list[Ephemeris]:
    """The GPS and Galileo satellites. Weeks count modulo 1024, so the one nearest to `near_s` is taken."""
    lines = list(enumerate(text.splitlines(), start=1))
    orbits: dict[str, Ephemeris] = {}
    try:
        for line, values in _yuma(lines) if re.search(r"(?im)^\s*ID\s*:", text) else _sem(lines):
            if orbit := _orbit(line, values, near_s):
                if orbit.satellite in orbits:
                    raise ValueError(f"line {line}: {orbit.satellite} comes twice")
                orbits[orbit.satellite] = orbit
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from None
    if not orbits:
        raise InputError(f"{origin}: holds no GPS or Galileo satellite")
    return list(orbits.values())


def _number(text: str, line: int) -> float:
    try:
        if math.isfinite(value := float(text.upper().replace("D", "E").replace(",", "."))):
            return value
    except ValueError:
        pass
    raise ValueError(f"line {line}: {text.strip()[:40]!r} is not a number")


def _yuma(lines: list[tuple[int, str]]) -> Iterator[Entry]:
    entries: list[Entry] = []
    for line, text in lines:
        label, colon, value = text.partition(":")
        label = "".join(label.lower().split())
        name = next((name for start, name in _YUMA_LABELS.items() if label.startswith(start)), None)
        if name == "id" and colon:
            entries.append((line, {}))
        if name and colon and entries:
            if name in entries[-1][1]:
                raise ValueError(f"line {line}: this value comes twice for one satellite; is an ID line missing?")
            entries[-1][1][name] = _number(value, line)
    for line, values in entries:
        if missing := [start for start, name in _YUMA_LABELS.items() if name not in values]:
            raise ValueError(f"line {line}: this satellite has no line that begins with '{missing[0].capitalize()}'")
        yield line, values


def _sem(lines: list[tuple[int, str]]) -> Iterator[Entry]:
    filled = [(line, text.split()) for line, text in lines if text.strip()]
    if len(filled) < 2 or not filled[0][1][0].isdecimal() or len(filled[1][1]) != 2:
        raise ValueError("neither a YUMA almanac, with 'ID:' lines, nor a SEM one, which begins with a count")
    count = int(filled[0][1][0])
    (_, week), (_, toa_s), *numbers = [(line, _number(word, line)) for line, words in filled[1:] for word in words]
    if len(numbers) != count * len(_SEM_ORDER):
        raise ValueError(f"{count} satellites need {count * len(_SEM_ORDER)} numbers, but there are {len(numbers)}")
    for first in range(0, len(numbers), len(_SEM_ORDER)):
        values = {name: numbers[first + place][1] for place, name in enumerate(_SEM_ORDER)}
        values["i0"] += _SEM_INCLINATION
        values |= {name: math.pi * values[name] for name in ("i0", "omega_dot", "omega0", "omega", "m0")}
        yield numbers[first][0], values | {"week": week, "toa": toa_s}


def _orbit(line: int, values: dict[str, float], near_s: float) -> Ephemeris | None:
    number = int(values["id"])
    galileo = number >= _GALILEO_IDS_FROM or 5400 < values["sqrt_a"] < 5480
    prn = number - _GALILEO_IDS_FROM + 1 if number >= _GALILEO_IDS_FROM else number
    satellite = f"{'E' if galileo else 'G'}{prn:02d}"
    if satellite not in ROW_OF:
        return None
    if not (0 <= values["toa"] <= WEEK_S and 0 <= values["week"] < 10000):
        raise ValueError(f"line {line}: {satellite} has an impossible week or time of applicability")
    toe_s = unwrap(values["week"] * WEEK_S + values["toa"], LNAV_WEEKS * WEEK_S, near_s)
    orbit = Ephemeris(
        satellite=satellite, message="GAL_INAV" if galileo else "GPS_LNAV", iod=0, iodc=0,
        healthy=values["health"] == 0, lacks_only_accuracy=False,
        transmitted_s=None, toc_s=toe_s, toe_s=toe_s,
        af2=0.0, group_delay_s=0.0, delta_n=0.0, i_dot=0.0, cuc=0.0, cus=0.0, crc=0.0, crs=0.0, cic=0.0, cis=0.0,
        **{name: values[name] for name in ("af0", "af1", "sqrt_a", "e", "m0", "omega", "omega0", "omega_dot", "i0")},
    )  # fmt: skip
    if wrong := "sqrt_a" if orbit.sqrt_a < 4000 else overflowing(orbit):
        raise ValueError(f"line {line}: {satellite} has an impossible {wrong} of {values[wrong]:g}")
    return orbit
