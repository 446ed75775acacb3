"""What the reader and the writer of UBX share: message layouts, and navigation pages as 32-bit words."""

from collections.abc import Sequence
from struct import Struct

import numpy as np

from gnss.satellites.ephemeris import Message
from gnss.satellites.navigation_fields import LNAV_PREAMBLE
from replay.formats.shared.checksums import crc24q

RAWX, SFRBX = b"\x02\x15", b"\x02\x13"
RAWX_HEAD = Struct("<dHbBBB2x")
"""Time of week, week, leap seconds, number of measurements, status and version."""
RAWX_BLOCK = Struct("<ddfBBBxHBxBxBx")
"""Code, phase, Doppler, system, satellite, signal, lock time, C/N0, phase deviation and tracking status."""
RAWX_BLOCKS = np.dtype([
    ("code_m", "<f8"), ("phase_cycles", "<f8"), ("doppler_hz", "<f4"), ("system", "u1"), ("prn", "u1"),
    ("signal", "u1"), ("glonass_slot", "u1"), ("lock_ms", "<u2"), ("cn0_dbhz", "u1"), ("code_deviation", "u1"),
    ("phase_deviation", "u1"), ("doppler_deviation", "u1"), ("status", "u1"), ("reserved", "u1"),
])  # fmt: skip
"""The same, to read all at once."""
SFRBX_HEAD = Struct("<BBBxBxBx")
"""System, satellite, signal, number of words and version."""
CODE_VALID, PHASE_VALID, HALF_CYCLE_RESOLVED, HALF_CYCLE_SUBTRACTED = 1, 2, 4, 8
LONGEST_LOCK_MS = 64500

SYSTEM_OF_ID = {0: "G", 2: "E"}
SIGNALS = {
    "G": {0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    "E": {0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q"},
}
MESSAGES: dict[tuple[int, int], Message] = {
    (0, 0): "GPS_LNAV", (2, 1): "GAL_INAV", (2, 5): "GAL_INAV", (2, 3): "GAL_FNAV",
    (2, 0): "GAL_INAV",  # Older firmware leaves the signal number at zero.
}  # fmt: skip
"""By system and signal number."""

_ODD_HALF = 1 << 81  # Among the 82 bits of that half which the CRC covers.


def page_of(message: Message, words: Sequence[int]) -> int | None:
    """The page without its parity, or None if it is of another kind. Raises ValueError if its CRC fails."""
    if message == "GPS_LNAV":
        page = _joined([word >> 6 for word in words], 24)
        return page if len(words) == 10 and page >> 232 == LNAV_PREAMBLE else None
    if len(words) < 8:
        return None
    if message == "GAL_FNAV":
        return _checked(_joined(words[:8], 32) >> 18)
    even, odd = _joined(words[:4], 32), _joined(words[4:8], 32)
    if (even >> 126, odd >> 126) != (0b00, 0b10):  # An alert page, or halves out of order.
        return None
    _checked(even >> 14 << 106 | odd >> 22)
    return even >> 14 << 16 | odd >> 110 & 0xFFFF


def words_of(message: Message, page: int) -> list[int]:
    """The reverse. The parity bits of LNAV, which a receiver has already checked, are left zero."""
    if message == "GPS_LNAV":
        return [word << 6 for word in _split(page, 10, 24)]
    if message == "GAL_FNAV":
        return _split((page << 24 | _crc(page)) << 18, 8, 32)
    even, odd = page >> 16, _ODD_HALF | (page & 0xFFFF) << 64
    return _split(even << 14, 4, 32) + _split((odd << 24 | _crc(even << 82 | odd)) << 22, 4, 32)


def _checked(bits_and_crc: int) -> int:
    bits, crc = divmod(bits_and_crc, 1 << 24)
    if _crc(bits) != crc:
        raise ValueError
    return bits


def _crc(bits: int) -> int:
    return crc24q(bits.to_bytes(27))  # Leading zeros do not change it.


def _joined(words: Sequence[int], bits: int) -> int:
    joined, mask = 0, (1 << bits) - 1
    for word in words:
        joined = joined << bits | word & mask
    return joined


def _split(joined: int, count: int, bits: int) -> list[int]:
    return [joined >> bits * index & (1 << bits) - 1 for index in reversed(range(count))]
