"""Ephemerides that a receiver has turned into floating-point numbers, back to the counts that were broadcast."""

import math
from collections.abc import Mapping

from gnss.satellites.ephemeris import Ephemeris, Message
from gnss.satellites.navigation_fields import ELEMENTS, FIELDS, from_counts, overflowing, quantised
from gnss.time import DAY_S, WEEK_S

WORST_URA_M = 48.0
"""The end of the last index before `FIRST_MARGINAL_URA`."""
_SEMICIRCLES = ("m0", "omega0", "i0", "omega", "delta_n", "omega_dot", "i_dot")
_FLAGS = ("health", "invalid", "e5b_health", "e5b_invalid", "alert", "accuracy")


def in_radians(values: Mapping[str, float]) -> dict[str, float]:
    return {name: value * math.pi if name in _SEMICIRCLES else value for name, value in values.items()}


def from_floats(
    satellite: str, message: Message, values: Mapping[str, float], near_s: float, sent_s: float | None
) -> list[Ephemeris]:
    """The very set that the raw words give, as the ephemeris CRC needs; none if it mixes two issues of data.

    `values` has the names of `navigation_fields`, in radians, metres and seconds. GPS has `iodc` and `second_iod` too.
    Raises ValueError or OverflowError for what is no number, or no time of week.
    """
    if not (0 <= values["toe"] < WEEK_S and 0 <= values["toc"] < WEEK_S):
        raise ValueError
    counts = {name: round(values[name] / FIELDS[message][name].scale) for name in (*ELEMENTS, "toe", "toc", "iod")}
    counts |= {name: int(values[name]) for name in _FLAGS if name in values}
    if message == "GPS_LNAV":
        counts["iodc_high"], counts["iodc_low"] = divmod(int(values["iodc"]), 256)
        if not counts["iod"] == values["second_iod"] == counts["iodc_low"]:
            return []
    sent_s = sent_s if sent_s is not None and abs(sent_s - near_s) < DAY_S else None
    ephemeris = from_counts(satellite, message, counts, near_s, sent_s)
    return [ephemeris if overflowing(ephemeris) else quantised(ephemeris)]  # Wrapping would hide an impossible value.
