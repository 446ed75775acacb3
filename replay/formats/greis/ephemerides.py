"""The GREIS messages GE (GPS) and EN (Galileo)."""

import math
from dataclasses import replace
from struct import Struct
from typing import Any

from gnss.satellites.ephemeris import Ephemeris, Message
from gnss.satellites.navigation_fields import GALILEO_WEEK_OFFSET, LNAV_WEEKS, is_healthy, lacks_only_accuracy
from gnss.signals import row_of
from gnss.time import DAY_S, WEEK_S, unwrap
from replay.formats.shared.clock import Clock
from replay.formats.shared.log import Log

_COMMON = Struct("<BIBhiBBh4fih6d9f")
_NAMES = (
    "prn", "tow", "flags", "iodc", "toc", "accuracy", "health", "week", "delay_s", "af2", "af1", "af0", "toe", "iod",
    "sqrt_a", "e", "m0", "omega0", "i0", "omega", "delta_n", "omega_dot", "i_dot", "crc", "crs", "cuc", "cus",
    "cic", "cis",
)  # fmt: skip
_SEMICIRCLES = ("m0", "omega0", "i0", "omega", "delta_n", "omega_dot", "i_dot")
_PLAIN = ("af0", "af1", "af2", "sqrt_a", "e", "crc", "crs", "cuc", "cus", "cic", "cis")
_GALILEO = Struct("<ff13xB")
_REMAINDER = Struct("<f")
_ALERT = 1 << 5
_GALILEO_KINDS: dict[int, Message] = {0: "GAL_INAV", 1: "GAL_FNAV", 2: "GAL_INAV"}
"""As heard on E1, E5a and E5b. The others are E6's, and those of the GIOVE test satellites."""


class EphemerisReader:
    def __init__(self, log: Log, clock: Clock) -> None:
        self._log, self._clock = log, clock
        self._inav: dict[str, dict[int, Ephemeris]] = {}
        """By satellite, and by the signal on which it was heard."""
        self._last_sets: dict[tuple[int, Message], tuple[bytes, float]] = {}

    def read(self, system: str, body: bytes) -> Ephemeris | None:
        """None for a repeat, and for what we do not process. Raises struct.error if the body is too short."""
        values, rest = dict(zip(_NAMES, _COMMON.unpack_from(body), strict=True)), body[_COMMON.size :]
        if row_of(system, values["prn"]) is None:
            return None
        values["alert"] = values["flags"] & _ALERT
        if system == "E":
            return self._galileo(values, body)
        if any(rest[:1]) or self._repeats(values["prn"], "GPS_LNAV", body):  # CNAV and CNAV-2 have another orbit model.
            return None
        return self._ephemeris("GPS_LNAV", values, self._clock.full_week(values["week"] % LNAV_WEEKS))

    def _repeats(self, prn: int, message: Message, body: bytes) -> bool:
        """A set's week depends on the stream's date, so it is read again on another day, and while there is none."""
        if self._clock.time_s is None:
            return False
        last = self._last_sets.get((prn, message))
        now = self._last_sets[prn, message] = body, self._clock.time_s // DAY_S
        return last == now

    def _galileo(self, values: dict[str, Any], body: bytes) -> Ephemeris | None:
        rest = body[_COMMON.size :]
        e5a_delay_s, e5b_delay_s, kind = _GALILEO.unpack_from(rest)
        if (message := _GALILEO_KINDS.get(kind)) is None or self._repeats(values["prn"], message, body):
            return None
        values["delay_s"] = e5a_delay_s if message == "GAL_FNAV" else e5b_delay_s
        if len(rest) >= _GALILEO.size + _REMAINDER.size:  # A float has 24 bits, and Galileo's af0 has 31.
            values["af0"] += _REMAINDER.unpack_from(rest, _GALILEO.size)[0]
        elif is_healthy(message, values):
            self._log.once(
                "remainder",
                "this firmware rounds Galileo's clock in EN, so its sets may not match those of a station apart",
            )
        ephemeris = self._ephemeris(message, values, values["week"] + GALILEO_WEEK_OFFSET)
        if message == "GAL_FNAV":
            return ephemeris
        # Each signal may speak of its own health alone, and both are needed.
        heard = self._inav.setdefault(ephemeris.satellite, {})
        heard[kind] = ephemeris
        for other in heard.values():
            if not other.healthy and (other.iod, other.toe_s) == (ephemeris.iod, ephemeris.toe_s):
                return replace(ephemeris, healthy=False, lacks_only_accuracy=other.lacks_only_accuracy)
        return ephemeris

    def _ephemeris(self, message: Message, values: dict[str, Any], week: int) -> Ephemeris:
        gps = message == "GPS_LNAV"
        toe_s = self._clock.reference_time(week, float(values["toe"]))
        sent_s = unwrap(float(values["tow"]), WEEK_S, toe_s)
        return Ephemeris(
            satellite=f"{'G' if gps else 'E'}{values['prn']:02d}",
            message=message,
            iod=values["iod"],
            iodc=values["iodc" if gps else "iod"],
            healthy=is_healthy(message, values),
            lacks_only_accuracy=lacks_only_accuracy(message, values),
            transmitted_s=sent_s if abs(sent_s - toe_s) < DAY_S else None,
            toe_s=toe_s,
            toc_s=unwrap(float(values["toc"]), WEEK_S, toe_s),
            group_delay_s=values["delay_s"],
            **{name: values[name] for name in _PLAIN},
            **{name: values[name] * math.pi for name in _SEMICIRCLES},
        )
