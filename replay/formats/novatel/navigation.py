"""Ephemerides from the logs RAWEPHEM, GPSEPHEM, GALINAVEPHEMERIS, GALFNAVEPHEMERIS and GALEPHEMERIS."""

import math
from struct import Struct, unpack_from
from typing import Any

from gnss.satellites.ephemeris import Ephemeris, Message
from gnss.satellites.navigation_fields import (
    FIELDS,
    FIRST_MARGINAL_URA,
    LNAV_PREAMBLE,
    LNAV_WEEKS,
    from_counts,
    read_page,
)
from gnss.signals import row_of
from gnss.time import WEEK_S, unwrap
from replay.formats.novatel import fields
from replay.formats.shared.decoded import WORST_URA_M, from_floats

_SUBFRAMES = Struct("<12x30s30s30s")
_ORBIT = ("delta_n", "m0", "e", "omega", "cuc", "cus", "crc", "crs", "cic", "cis", "i0", "i_dot", "omega0", "omega_dot")
_CLOCK = ("toc", "af0", "af1", "af2")
_GALILEO_SET = (
    "iod", "accuracy", "toe", "toc", "m0", "delta_n", "e", "sqrt_a", "i0", "i_dot", "omega0", "omega", "omega_dot",
    "cuc", "cus", "crc", "crs", "cic", "cis", "af0", "af1", "af2", "group_delay_s",
)  # fmt: skip
_LAYOUTS = {
    fields.GPSEPHEM: (
        Struct("<4xd4I4x16dI5d12xd"),
        ("tow", "health", "iod", "second_iod", "week", "toe", "axis_m", *_ORBIT, "iodc", "toc", "group_delay_s", "af0",
         "af1", "af2", "variance_m2"),
    ),
    fields.GALINAVEPHEMERIS: (
        Struct("<4xBB2xBB2xHBxII18d8xd"), ("e5b_health", "e5b_invalid", "health", "invalid", *_GALILEO_SET),
    ),
    fields.GALFNAVEPHEMERIS: (Struct("<4xBB2xHBxII19d"), ("health", "invalid", *_GALILEO_SET)),
    fields.GALEPHEMERIS: (
        Struct("<4xII7BxII15dI3dI3d2d"),
        ("GAL_FNAV", "GAL_INAV", "GAL_INAV health", "GAL_FNAV health", "GAL_INAV e5b_health", "GAL_INAV invalid",
         "GAL_FNAV invalid", "GAL_INAV e5b_invalid", "accuracy", "iod", "toe", "sqrt_a", *_ORBIT,
         *(f"GAL_FNAV {name}" for name in _CLOCK), *(f"GAL_INAV {name}" for name in _CLOCK),
         "GAL_FNAV group_delay_s", "GAL_INAV group_delay_s"),
    ),
}  # fmt: skip
"""GALEPHEMERIS holds both messages: whether each was heard, what they share, and under its name what is its own."""
LOGS = (fields.RAWEPHEM, *_LAYOUTS)
_GALILEO: tuple[Message, ...] = ("GAL_INAV", "GAL_FNAV")


class Navigation:
    def __init__(self) -> None:
        self._alerts: dict[str, int] = {}
        """GPSEPHEM lacks the alert flag, and must not undo what RAWEPHEM has said."""

    def read(self, number: int, body: bytes, time_s: float) -> list[Ephemeris]:
        """Raises ValueError, OverflowError or struct.error if the content does not fit the log."""
        system, (prn,) = "G" if number in (fields.RAWEPHEM, fields.GPSEPHEM) else "E", unpack_from("<I", body)
        if row_of(system, prn) is None:
            return []
        satellite = f"{system}{prn:02d}"
        if number == fields.RAWEPHEM:
            return self._subframes(satellite, body, time_s)
        layout, names = _LAYOUTS[number]
        values = dict(zip(names, layout.unpack_from(body), strict=True))
        if number == fields.GPSEPHEM:
            return self._gps(satellite, values, time_s)
        if number != fields.GALEPHEMERIS:
            message: Message = "GAL_INAV" if number == fields.GALINAVEPHEMERIS else "GAL_FNAV"
            return from_floats(satellite, message, values, time_s, time_s)
        sets = []
        for message in filter(values.get, _GALILEO):
            own = {name.removeprefix(f"{message} "): value for name, value in values.items()}
            sets += from_floats(satellite, message, own, time_s, time_s)
        return sets

    def _subframes(self, satellite: str, body: bytes, time_s: float) -> list[Ephemeris]:
        pages = [read_page("GPS_LNAV", int.from_bytes(each)) for each in _SUBFRAMES.unpack_from(body)]
        if [(each.get("preamble"), each.get("page")) for each in pages] != [(LNAV_PREAMBLE, n) for n in (1, 2, 3)]:
            raise ValueError
        first, second, third = pages
        self._alerts[satellite] = alert = max(each["alert"] for each in pages)
        if not first["iodc_low"] == second["iod"] == third["iod"]:  # Heard across a change of sets.
            return []
        sent_s = _week_start_s(first["week"], time_s) + first["tow"] * FIELDS["GPS_LNAV"]["tow"].scale
        return [from_counts(satellite, "GPS_LNAV", first | second | third | {"alert": alert}, sent_s, sent_s)]

    def _gps(self, satellite: str, values: dict[str, Any], time_s: float) -> list[Ephemeris]:
        toe_s = _week_start_s(values["week"], time_s) + values["toe"]
        values |= {
            "sqrt_a": math.sqrt(values["axis_m"]),
            "accuracy": 0 if 0 <= values["variance_m2"] <= WORST_URA_M**2 else FIRST_MARGINAL_URA,
            "alert": self._alerts.get(satellite, 0),
        }
        return from_floats(satellite, "GPS_LNAV", values, toe_s, unwrap(values["tow"], WEEK_S, toe_s))


def _week_start_s(week: int, near_s: float) -> float:
    return float(unwrap(week, LNAV_WEEKS, near_s / WEEK_S) * WEEK_S)
