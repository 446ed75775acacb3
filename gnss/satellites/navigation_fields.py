"""The broadcast bits of an ephemeris: widths, scales and places in GPS LNAV and Galileo I/NAV and F/NAV.

A page is an integer whose most significant bit is bit 0. "Counts" are the fields as the integers that are sent.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from gnss.satellites.ephemeris import Ephemeris, Message
from gnss.time import WEEK_S, unwrap

GALILEO_WEEK_OFFSET = 1024
LNAV_PREAMBLE = 0x8B
LNAV_WEEKS = 1024
FIRST_MARGINAL_URA = 8
"""From this index on, a GPS satellite predicts an error above 48 m, or none at all."""
LAST_SISA = 125
"""Higher indices are spare, or mean that Galileo predicts no accuracy."""
_NOMINAL_SISA = 107  # 3.12 m, which Galileo usually sends.


class Field(NamedTuple):
    bits: int
    signed: bool = False
    scale: float = 1.0
    """To radians, metres and seconds."""


_ANGLE = Field(32, True, math.pi * 2**-31)
_HARMONIC_RAD = Field(16, True, 2**-29)
_HARMONIC_M = Field(16, True, 2**-5)
_ORBIT = {
    "sqrt_a": Field(32, False, 2**-19), "e": Field(32, False, 2**-33),
    "m0": _ANGLE, "omega": _ANGLE, "omega0": _ANGLE, "i0": _ANGLE,
    "delta_n": Field(16, True, math.pi * 2**-43),
    "omega_dot": Field(24, True, math.pi * 2**-43),
    "i_dot": Field(14, True, math.pi * 2**-43),
    "cuc": _HARMONIC_RAD, "cus": _HARMONIC_RAD, "cic": _HARMONIC_RAD, "cis": _HARMONIC_RAD,
    "crc": _HARMONIC_M, "crs": _HARMONIC_M,
}  # fmt: skip
ELEMENTS = (*_ORBIT, "af0", "af1", "af2", "group_delay_s")
"""The fields that are an attribute of `Ephemeris` divided by their scale."""

_GPS = _ORBIT | {
    "af0": Field(22, True, 2**-31), "af1": Field(16, True, 2**-43), "af2": Field(8, True, 2**-55),
    "group_delay_s": Field(8, True, 2**-31), "toe": Field(16, False, 16), "toc": Field(16, False, 16),
    "iod": Field(8), "iodc_high": Field(2), "iodc_low": Field(8), "week": Field(10), "tow": Field(17, False, 6),
    "accuracy": Field(4), "health": Field(6), "alert": Field(1), "preamble": Field(8), "page": Field(3),
}  # fmt: skip
_GALILEO = _ORBIT | {
    "af0": Field(31, True, 2**-34), "af1": Field(21, True, 2**-46), "af2": Field(6, True, 2**-59),
    "group_delay_s": Field(10, True, 2**-32), "e5a_delay_s": Field(10, True, 2**-32),
    "toe": Field(14, False, 60), "toc": Field(14, False, 60),
    "iod": Field(10), "prn": Field(6), "week": Field(12), "tow": Field(20), "accuracy": Field(8),
    "health": Field(2), "invalid": Field(1), "e5b_health": Field(2), "e5b_invalid": Field(1), "page": Field(6),
}  # fmt: skip
FIELDS: dict[Message, dict[str, Field]] = {"GPS_LNAV": _GPS, "GAL_INAV": _GALILEO, "GAL_FNAV": _GALILEO}

PAGE_BITS: dict[Message, int] = {"GPS_LNAV": 240, "GAL_INAV": 128, "GAL_FNAV": 214}
"""Without parity, CRC or tail."""

_HANDOVER = {"preamble": 0, "tow": 24, "alert": 41, "page": 43}
_NUMBERED = {"page": 0, "iod": 6}
LAYOUTS: dict[Message, tuple[dict[str, int], ...]] = {
    "GPS_LNAV": (
        _HANDOVER | {"week": 48, "accuracy": 60, "health": 64, "iodc_high": 70, "group_delay_s": 160,
                     "iodc_low": 168, "toc": 176, "af2": 192, "af1": 200, "af0": 216},
        _HANDOVER | {"iod": 48, "crs": 56, "delta_n": 72, "m0": 88, "cuc": 120, "e": 136, "cus": 168,
                     "sqrt_a": 184, "toe": 216},
        _HANDOVER | {"cic": 48, "omega0": 64, "cis": 96, "i0": 112, "crc": 144, "omega": 160, "omega_dot": 192,
                     "iod": 216, "i_dot": 224},
    ),
    "GAL_INAV": (
        _NUMBERED | {"toe": 16, "m0": 30, "e": 62, "sqrt_a": 94},
        _NUMBERED | {"omega0": 16, "i0": 48, "omega": 80, "i_dot": 112},
        _NUMBERED | {"omega_dot": 16, "delta_n": 40, "cuc": 56, "cus": 72, "crc": 88, "crs": 104, "accuracy": 120},
        _NUMBERED | {"prn": 16, "cic": 22, "cis": 38, "toc": 54, "af0": 68, "af1": 99, "af2": 120},
        {"page": 0, "e5a_delay_s": 47, "group_delay_s": 57, "e5b_health": 67, "health": 69, "e5b_invalid": 71,
         "invalid": 72, "week": 73, "tow": 85},
    ),
    "GAL_FNAV": (
        {"page": 0, "prn": 6, "iod": 12, "toc": 22, "af0": 36, "af1": 67, "af2": 88, "accuracy": 94,
         "group_delay_s": 143, "health": 153, "week": 155, "tow": 167, "invalid": 187},
        _NUMBERED | {"m0": 16, "omega_dot": 48, "e": 72, "sqrt_a": 104, "omega0": 136, "i_dot": 168,
                     "week": 182, "tow": 194},
        _NUMBERED | {"i0": 16, "omega": 48, "delta_n": 80, "cuc": 96, "cus": 112, "crc": 128, "crs": 144,
                     "toe": 160, "week": 174, "tow": 186},
        _NUMBERED | {"cic": 16, "cis": 32},
    ),
}  # fmt: skip
"""Per page, from number 1 on, each field's first bit."""


def quantised(ephemeris: Ephemeris) -> Ephemeris:
    """The set as it would be after a broadcast: rounded, with its angles between -pi and pi."""
    fields, counts = FIELDS[ephemeris.message], counts_of(ephemeris)
    values: dict[str, Any] = {name: counts[name] * fields[name].scale for name in ELEMENTS}
    values["toe_s"] = unwrap(counts["toe"] * fields["toe"].scale, WEEK_S, ephemeris.toe_s)
    values["toc_s"] = unwrap(counts["toc"] * fields["toc"].scale, WEEK_S, ephemeris.toc_s)
    return replace(ephemeris, **values)


def lnav_subframes(ephemeris: Ephemeris) -> tuple[int, int, int]:
    """Subframes 1 to 3, of 240 bits each. What an `Ephemeris` does not hold is zero."""
    first, second, third = pages_of(ephemeris)
    return first, second, third


def pages_of(ephemeris: Ephemeris) -> tuple[int, ...]:
    """The pages of the set's own message."""
    fields, length = FIELDS[ephemeris.message], PAGE_BITS[ephemeris.message]
    counts = counts_of(ephemeris)
    pages = []
    for number, layout in enumerate(LAYOUTS[ephemeris.message], start=1):
        counts["page"] = number
        spans = ((counts[name], fields[name].bits, first) for name, first in layout.items())
        pages.append(sum(count % (1 << bits) << (length - first - bits) for count, bits, first in spans))
    return tuple(pages)


def read_page(message: Message, page: int) -> dict[str, int]:
    """A page's counts, or nothing if it carries no part of the ephemeris."""

    def count(name: str, first: int) -> int:
        field = FIELDS[message][name]
        return _wrapped(page >> (PAGE_BITS[message] - first - field.bits), field)

    layouts = LAYOUTS[message]
    number = count("page", layouts[0]["page"])
    if not 1 <= number <= len(layouts):
        return {}
    return {name: count(name, first) for name, first in layouts[number - 1].items()}


def counts_of(ephemeris: Ephemeris) -> dict[str, int]:
    """Every field of the set's message. A value beyond its field wraps: see `overflowing`."""
    fields = FIELDS[ephemeris.message]
    week, tow_s = divmod(ephemeris.toe_s if ephemeris.transmitted_s is None else ephemeris.transmitted_s, WEEK_S)
    counts = dict.fromkeys(fields, 0)
    counts |= {name: round(getattr(ephemeris, name) / fields[name].scale) for name in ELEMENTS}
    for name, time_s in (("toe", ephemeris.toe_s), ("toc", ephemeris.toc_s)):
        counts[name] = round(time_s / fields[name].scale) % round(WEEK_S / fields[name].scale)
    counts |= {"iod": ephemeris.iod, "week": int(week), "tow": int(tow_s / fields["tow"].scale)}
    counts["health"] = 0 if ephemeris.healthy else -1
    if ephemeris.message == "GPS_LNAV":
        counts |= {"preamble": LNAV_PREAMBLE, "iodc_high": ephemeris.iodc >> 8, "iodc_low": ephemeris.iodc}
    else:
        counts |= {"prn": int(ephemeris.satellite[1:]), "week": int(week) - GALILEO_WEEK_OFFSET}
        # An I/NAV set keeps only the E5b delay, which the E5a delay is close to.
        counts |= {"accuracy": _NOMINAL_SISA, "e5a_delay_s": counts["group_delay_s"]}
    return {name: _wrapped(count, fields[name]) for name, count in counts.items()}


def from_counts(
    satellite: str, message: Message, counts: Mapping[str, int], near_s: float, transmitted_s: float | None
) -> Ephemeris:
    """The set that these counts describe, with its reference times put within half a week of `near_s`."""
    fields = FIELDS[message]
    return Ephemeris(
        satellite=satellite,
        message=message,
        iod=counts["iod"],
        iodc=counts["iodc_high"] << 8 | counts["iodc_low"] if message == "GPS_LNAV" else counts["iod"],
        healthy=is_healthy(message, counts),
        lacks_only_accuracy=lacks_only_accuracy(message, counts),
        transmitted_s=transmitted_s,
        toe_s=unwrap(float(counts["toe"] * fields["toe"].scale), WEEK_S, near_s),
        toc_s=unwrap(float(counts["toc"] * fields["toc"].scale), WEEK_S, near_s),
        **{name: counts[name] * fields[name].scale for name in ELEMENTS},
    )


def is_healthy(message: Message, counts: Mapping[str, int]) -> bool:
    """No health, validity or alert flag among these counts is set, and an accuracy is predicted."""
    worst = FIRST_MARGINAL_URA - 1 if message == "GPS_LNAV" else LAST_SISA
    flagged = any(counts.get(name) for name in ("health", "invalid", "e5b_health", "e5b_invalid", "alert"))
    return not flagged and 0 <= counts.get("accuracy", 0) <= worst


def lacks_only_accuracy(message: Message, counts: Mapping[str, int]) -> bool:
    return not is_healthy(message, counts) and is_healthy(message, {**counts, "accuracy": 0})


def overflowing(ephemeris: Ephemeris) -> str | None:
    """The name of an element that is too large to broadcast, or is no number."""
    for name in ELEMENTS:
        field = FIELDS[ephemeris.message][name]
        # Writers give angles from 0 to 2 pi as well.
        limit = 2 * math.tau if field is _ANGLE else field.scale * ((1 << field.bits - field.signed) + 0.5)
        if not (-limit if field.signed else 0) <= getattr(ephemeris, name) <= limit:
            return name
    return None


def _wrapped(count: int, field: Field) -> int:
    half = field.signed << (field.bits - 1)
    return (count + half) % (1 << field.bits) - half
