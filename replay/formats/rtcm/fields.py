"""What the readers and the writer of RTCM 3 share: signals, the order of ephemeris fields, and lock indicators."""

import math
from functools import cache

from gnss.satellites.ephemeris import Message
from gnss.signals import SPEED_OF_LIGHT_M_S
from replay.formats.shared.measurements import Lock

LIGHT_MS_M = SPEED_OF_LIGHT_M_S / 1000
MSM_BASE = {"G": 1070, "E": 1090}
"""Plus the MSM level gives the message number."""
HEAD_BYTES = CRC_BYTES = 3
MAX_CELLS = 64
SIGNAL_IDS = {
    "G": {"1C": 2, "2C": 8, "2P": 9, "2W": 10, "2S": 15, "2L": 16, "2X": 17, "5I": 22, "5Q": 23, "5X": 24},
    "E": {"1C": 2, "1B": 4, "1X": 5, "7I": 14, "7Q": 15, "7X": 16, "5I": 22, "5Q": 23, "5X": 24},
}
"""Places in MSM's signal mask, from 1."""

_ORBIT = (
    "crs", "delta_n", "m0", "cuc", "e", "cus", "sqrt_a", "toe", "cic", "omega0", "cis", "i0", "crc", "omega",
    "omega_dot",
)  # fmt: skip
_GALILEO = ("prn", "week", "iod", "accuracy", "i_dot", "toc", "af2", "af1", "af0", *_ORBIT)
EPHEMERIS_MESSAGES: dict[int, tuple[Message, tuple[str, ...]]] = {
    1019: ("GPS_LNAV", ("prn", "week", "accuracy", "l2_code", "i_dot", "iod", "toc", "af2", "af1", "af0", "iodc",
                        *_ORBIT, "group_delay_s", "health", "l2_data", "fit")),
    1045: ("GAL_FNAV", (*_GALILEO, "group_delay_s", "health", "invalid", "reserved")),
    1046: ("GAL_INAV", (*_GALILEO, "e5a_delay_s", "group_delay_s", "e5b_health", "e5b_invalid", "health", "invalid",
                        "reserved")),
}  # fmt: skip
"""Our names for the data fields after the message number. Each is the count that the satellite broadcasts."""


@cache
def ephemeris_fields(number: int) -> list[tuple[str, str, int, float]]:
    """Per field: our name, and pyrtcm's name, width and scale."""
    from pyrtcm import RTCM_DATA_FIELDS, RTCM_PAYLOADS_GET

    names = zip(EPHEMERIS_MESSAGES[number][1], list(RTCM_PAYLOADS_GET[str(number)])[1:], strict=True)
    return [(ours, theirs, RTCM_DATA_FIELDS[theirs][1], RTCM_DATA_FIELDS[theirs][2] or 1) for ours, theirs in names]


def bits_of(frame: bytes, first: int, count: int) -> int:
    """A field of the payload. Beyond the frame's end its bits are zeros."""
    data = frame[HEAD_BYTES : HEAD_BYTES + (first + count + 7) // 8]
    return int.from_bytes(data) << first + count >> 8 * len(data) & (1 << count) - 1


def _locks(least_s: list[float]) -> list[Lock]:
    return list(zip(least_s, [*least_s[1:], math.inf], strict=True))


def _doubling(indicator: int, run: int) -> int:
    """Counts by 1 for `run` indicators, then by 2, then by 4, and so on."""
    doublings, rest = divmod(indicator, run)
    return ((run + rest) << doublings) - run


COARSE_LOCKS = _locks([0.0, *(2 ** (indicator + 4) / 1000 for indicator in range(1, 16))])
"""DF402, of MSM4 and MSM5."""
FINE_LOCKS = _locks([(index if index < 32 else _doubling(index - 32, 32) + 32) / 1000 for index in range(705)])
"""DF407, of MSM6 and MSM7. Higher indicators are reserved."""
LEGACY_LOCKS = _locks([*(_doubling(indicator, 24) for indicator in range(127)), 937])
"""DF013 and DF019, of messages 1002 and 1004."""
