"""The commands that turn a receiver's raw output on. They last until it is switched off.

They agree with pyubx2 and with the GREIS syntax that gpsd and RTKLIB send, but were not tried on a receiver.
"""

import math
import struct
from itertools import accumulate
from typing import Literal

from gnss.errors import InputError
from gnss.signals import SecondBand

MIN_RATE_HZ = 0.1
MAX_RATE_HZ = 20.0

_RAM_LAYER = 1
_MEASUREMENT_PERIOD = 0x30210001
_UBX_OUTPUT = (
    (0x10740001, 0x209102A5, 0x20910232),  # UART1: the UBX protocol, RXM-RAWX and RXM-SFRBX.
    (0x10760001, 0x209102A6, 0x20910233),  # UART2
    (0x10780001, 0x209102A7, 0x20910234),  # USB
)
_FIRST_BAND = (0x1031001F, 0x10310001, 0x10310021, 0x10310007)  # GPS, L1 C/A, Galileo, E1.
_SECOND_BAND = {"l5": (0x10310004, 0x10310009), "l2": (0x10310003, 0x1031000A)}  # L5 and E5a; L2C and E5b.
_L5_HEALTH_FROM_L1 = 0x10320001
_GREIS_SLOTS = {"l5": "5", "l2": "23"}  # L5 and E5a; L2 P and E5b, and L2C.


def raw_output_commands(receiver: Literal["ublox", "javad"], rate_hz: float, second_band: SecondBand) -> bytes:
    """Measurements of GPS and Galileo at `rate_hz`, on L1/E1 and `second_band`, and ephemerides."""
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(f"the receiver's rate must be from {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {rate_hz:g}")
    return {"ublox": _ublox, "javad": _javad}[receiver](round(1000 / rate_hz), second_band)


def _ublox(period_ms: int, second_band: SecondBand) -> bytes:
    """A receiver rejects a whole message for one key that its model lacks, so each concern has its own."""
    switches = [*_UBX_OUTPUT, _FIRST_BAND, _SECOND_BAND[second_band]]
    if second_band == "l5":  # GPS broadcasts L5 as unhealthy, and the receiver would leave it out.
        switches.append((_L5_HEALTH_FROM_L1,))
    settings = [b"".join(struct.pack("<IB", key, 1) for key in keys) for keys in switches]
    return b"".join(map(_valset, [struct.pack("<IH", _MEASUREMENT_PERIOD, period_ms), *settings]))


def _valset(settings: bytes) -> bytes:
    body = struct.pack("<BBHBBxx", 0x06, 0x8A, 4 + len(settings), 0, _RAM_LAYER) + settings
    return b"\xb5\x62" + body + bytes([sum(body) % 256, sum(accumulate(body)) % 256])


def _javad(period_ms: int, second_band: SecondBand) -> bytes:
    """Asks for ranges and phases as doubles, whose scale does not depend on the firmware."""
    measurements = [kind + slot for kind in "RPDEF" for slot in "C" + _GREIS_SLOTS[second_band]]
    period = f"{period_ms / 1000:g}"
    # Firmware knows SI, SX or both, and refuses a whole command for one unknown name. Messages come in the order asked.
    groups = ("RT,RD", "SI", "SX", ",".join([*measurements, "TC", "ET"]))
    lines = [
        "",  # Ends whatever half a line the receiver has had.
        "dm",
        f"set,/par/raw/msint,{period_ms if period_ms <= 1000 else math.gcd(period_ms, 1000)}",
        *(f"em,,jps/{{{group}}}:{period}" for group in groups),
        "em,,jps/{GE,EN}",
    ]
    return "".join(f"{line}\r\n" for line in lines).encode()
