"""Bursts: training sequence, error correction and scrambling (ICAO Annex 10, App. B 3.6.3).

A burst is held as the standard prints it: the first bit on the air is the first byte's highest. It begins with the
synchronisation word and has no ramps.
"""

from dataclasses import dataclass
from typing import NamedTuple

from vdb.bits import REVERSED, MalformedError
from vdb.block import LONGEST_BYTES, OVERHEAD_BYTES
from vdb.fec import PARITY_BYTES, application_parity, mend_application, mend_training, training_parity

SLOTS = "ABCDEFGH"
FRAME_S = 0.5
SYNC = bytes.fromhex("09E06E31FBE2")
_SYNC_BITS = 48
_SYNC_ERRORS = 4
"""A receiver finds the word by correlation, so a few wrong bits in it lose nothing."""
_TRAINING_BITS = 25


def _scrambler(count: int) -> int:
    """The sequence of 1 + x + x^15, its first bit lowest."""
    stages = [int(bit) for bit in "110100101011001"]
    sequence = 0
    for at in range(count):
        stages = [stages[0] ^ stages[14], *stages[:14]]
        sequence |= stages[0] << at
    return sequence


_SCRAMBLER = _scrambler(_TRAINING_BITS + 8 * (LONGEST_BYTES + PARITY_BYTES))


@dataclass(frozen=True, slots=True)
class Transmission:
    """A burst on the air."""

    time_s: float
    """That of the measurements in its frame."""
    slot: int
    frequency_mhz: float
    burst: bytes


class Contents(NamedTuple):
    ssid: int
    """The station's first slot."""
    data: bytes
    mended: bool


def burst_bits(data_bytes: int) -> int:
    """The length of a burst with that much data, filled to whole symbols."""
    return -(-(_SYNC_BITS + _TRAINING_BITS + 8 * (data_bytes + PARITY_BYTES)) // 3) * 3


def encode_burst(ssid: int, data: bytes) -> bytes:
    if len(data) > LONGEST_BYTES:
        raise ValueError(f"{len(data)} bytes do not fit a burst")
    length = 8 * (len(data) + PARITY_BYTES)
    word = ssid | length << 3
    bits = word | training_parity(word) << 20 | int.from_bytes(data + application_parity(data), "little") << 25
    bits ^= _SCRAMBLER & (1 << _TRAINING_BITS + length) - 1
    return SYNC + bits.to_bytes(-(-(burst_bits(len(data)) - _SYNC_BITS) // 8), "little").translate(REVERSED)


def decode_burst(burst: bytes) -> Contents:
    """MalformedError if it is no burst, or is beyond repair."""
    sync = burst[: len(SYNC)]
    if sync != SYNC and (int.from_bytes(sync) ^ int.from_bytes(SYNC)).bit_count() > _SYNC_ERRORS:
        raise MalformedError("sync")
    bits = int.from_bytes(burst[len(SYNC) :].translate(REVERSED), "little") ^ _SCRAMBLER
    word = mend_training(bits & 0xFFFFF, bits >> 20 & 31)
    length = word >> 3
    count = length // 8 - PARITY_BYTES
    if length % 8 or not OVERHEAD_BYTES <= count <= LONGEST_BYTES or 8 * len(burst) < burst_bits(count):
        raise MalformedError("burst_length")
    coded = (bits >> _TRAINING_BITS & (1 << length) - 1).to_bytes(length // 8, "little")
    data = mend_application(coded[:count], coded[count:])
    return Contents(word & 7, data, data != coded[:count] or word != bits & 0xFFFFF)
