"""Ephemerides from the blocks GPSNav and GALNav, and from raw navigation pages."""

from struct import Struct, unpack_from

from gnss.satellites.ephemeris import Ephemeris, Message
from gnss.satellites.navigation_fields import LNAV_WEEKS, is_healthy, read_page
from gnss.time import WEEK_S, unwrap
from replay.formats.sbf import fields
from replay.formats.shared.clock import Clock
from replay.formats.shared.decoded import from_floats, in_radians
from replay.formats.shared.pages import PageCollector
from replay.formats.ubx.fields import page_of

_RAW: dict[int, tuple[Message, int]] = {
    fields.GPS_RAW_CA: ("GPS_LNAV", 10), fields.GAL_RAW_INAV: ("GAL_INAV", 8), fields.GAL_RAW_FNAV: ("GAL_FNAV", 8),
}  # fmt: skip
"""By block: the message, and the 32-bit words of a page."""
BLOCKS = (fields.GPS_NAV, fields.GAL_NAV, *_RAW)

_GPS = Struct("<5xBBxHBBxxfI5fdfdfdIfdfdfdff2xH")
_GPS_NAMES = (
    "accuracy", "health", "iodc", "iod", "second_iod", "group_delay_s", "toc", "af2", "af1", "af0", "crs", "delta_n",
    "m0", "cuc", "e", "cus", "sqrt_a", "toe", "cic", "omega0", "cis", "i0", "crc", "omega", "omega_dot", "i_dot",
    "week",
)  # fmt: skip
_GALILEO = Struct("<xB6d9fIIffdH2xHHxBBxff")
_GALILEO_NAMES = (
    "source", "sqrt_a", "m0", "e", "i0", "omega", "omega0", "omega_dot", "i_dot", "delta_n", "cuc", "cus", "crc", "crs",
    "cic", "cis", "toe", "toc", "af2", "af1", "af0", "week", "iod", "status", "e5a_sisa", "e5b_sisa", "e5a_delay_s",
    "e5b_delay_s",
)  # fmt: skip
_SOURCES: dict[float, tuple[Message, str]] = {2: ("GAL_INAV", "e5b"), 16: ("GAL_FNAV", "e5a")}
_STATUS_BITS = {"GAL_INAV": {"": 0, "e5b_": 4}, "GAL_FNAV": {"": 8}}
"""Where each signal's four bits begin: "known", data validity and two of health."""
_NO_DELAY_S = -2e10


class Navigation:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._collector = clock, PageCollector(clock)
        self._alerts: dict[str, int] = {}
        """GPSNav lacks the alert flag, and must not undo what the raw subframes have said."""

    def read(self, number: int, block: bytes) -> list[Ephemeris]:
        """Raises ValueError, OverflowError or struct.error if the content does not fit the block."""
        satellite = fields.satellite_of(*unpack_from("B", block, fields.BODY))
        if satellite is None or (satellite[0] == "G") != (number in (fields.GPS_NAV, fields.GPS_RAW_CA)):
            return []
        if number in _RAW:
            return self._page(satellite, *_RAW[number], block)
        if number == fields.GAL_NAV:
            return self._galileo(satellite, block)
        values = dict(zip(_GPS_NAMES, _GPS.unpack_from(block, fields.BODY), strict=True))
        return self._set(satellite, "GPS_LNAV", values | {"alert": self._alerts.get(satellite, 0)}, block)

    def _galileo(self, satellite: str, block: bytes) -> list[Ephemeris]:
        values = dict(zip(_GALILEO_NAMES, _GALILEO.unpack_from(block, fields.BODY), strict=True))
        if values["source"] not in _SOURCES:
            return []
        message, band = _SOURCES[values["source"]]
        for prefix, first in _STATUS_BITS[message].items():
            if (bits := values["status"] >> first) & 1:
                values |= {f"{prefix}invalid": bits >> 1 & 1, f"{prefix}health": bits >> 2 & 3}
        delay_s = values[f"{band}_delay_s"]
        if ("health" not in values or delay_s == _NO_DELAY_S) and is_healthy(message, values):
            return []  # Not yet whole. A warning does not wait for the rest.
        values |= {"accuracy": values[f"{band}_sisa"], "group_delay_s": 0.0 if delay_s == _NO_DELAY_S else delay_s}
        return self._set(satellite, message, values, block)

    def _set(self, satellite: str, message: Message, values: dict[str, float], block: bytes) -> list[Ephemeris]:
        sent_s, week = fields.time_of(block), int(values["week"]) % LNAV_WEEKS
        week = int(unwrap(week, LNAV_WEEKS, sent_s / WEEK_S)) if sent_s else self._clock.full_week(week)
        toe_s = self._clock.reference_time(week, values["toe"])
        sets = from_floats(satellite, message, in_radians(values), toe_s, sent_s)
        self._clock.offer(satellite, toe_s)
        return sets

    def _page(self, satellite: str, message: Message, count: int, block: bytes) -> list[Ephemeris]:
        passed, *words = unpack_from(f"<xB4x{count}I", block, fields.BODY)
        try:
            page = page_of(message, _halves_apart(words) if message == "GAL_INAV" else words) if passed else None
        except ValueError:  # A weak signal, and no fault of the file or link.
            return []
        if page is None:
            return []
        if time_s := fields.time_of(block):
            self._clock.suggest(time_s, "its dated messages")
        if message == "GPS_LNAV" and (counts := read_page(message, page)):
            self._alerts[satellite] = counts["alert"]
        return self._collector.add(satellite, message, page)


def _halves_apart(words: list[int]) -> list[int]:
    """The odd half of I/NAV follows the even one's 114 bits at once. `page_of` wants it to begin at the fifth word."""
    even, odd = divmod(int.from_bytes(b"".join(word.to_bytes(4) for word in words)), 1 << 142)
    return list(unpack_from(">8I", (even << 142 | odd >> 14).to_bytes(32)))
