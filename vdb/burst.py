"""Bursts: training sequence, error correction and scrambling (ICAO Annex 10, App. B 3.6.3).

A burst is held as the standard prints it: the first bit on the air is the first byte's highest. It begins with the
synchronisation word and has no ramps.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gnss.arrays import Octets, signed
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, octets
from vdb.bits import MalformedError
from vdb.block import LONGEST_BYTES, OVERHEAD_BYTES
from vdb.fec import PARITY_BYTES, REVERSED_OCTETS, add_parity, mend_application, mend_training, training_parity

SLOTS = "ABCDEFGH"
FRAME_S = 0.5
SYNC = bytes.fromhex("09E06E31FBE2")
_SYNC_BITS = 48
_SYNC_ERRORS = 4
"""A receiver finds the word by correlation, so a few wrong bits in it lose nothing."""
_TRAINING_BITS = 25
_SYNC_OCTETS = np.frombuffer(SYNC, np.uint8)
_SYNC_BYTES = len(SYNC)
LONGEST_BURST_BYTES = _SYNC_BYTES + 4 + LONGEST_BYTES + PARITY_BYTES
FAULTS = ("sync", "training_fec", "burst_length")
_NO_SYNC, _BAD_TRAINING, _BAD_LENGTH, _DAMAGED, OPENED = range(len(FAULTS) + 2)


def _scrambler(count: int) -> Octets:
    """The sequence of 1 + x + x^15, in bytes whose first bit is the lowest."""
    bits = [int(bit) for bit in reversed("110100101011001")]
    for _ in range(8 * count):
        bits.append(bits[-1] ^ bits[-15])
    return np.packbits(bits[15:], bitorder="little")


_SCRAMBLER = _scrambler(LONGEST_BURST_BYTES)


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


class Cargo(Record):
    """A burst's contents, as the kernels hold them."""

    ssid: int = 0
    count: int = 0
    payload: Octets = octets(LONGEST_BYTES + PARITY_BYTES)
    parity: Octets = octets(PARITY_BYTES)
    """As it was heard."""
    mended: bool = False

    def go_on(self, result: int) -> None:
        """After an `open_burst` that did not give OPENED. MalformedError if it is no burst, or is beyond repair."""
        if result != _DAMAGED:
            raise MalformedError(FAULTS[result])
        heard = self.payload[: self.count].tobytes()
        data = mend_application(heard, self.parity.tobytes())
        self.payload[: self.count], self.mended = np.frombuffer(data, np.uint8), self.mended or data != heard


@kernel
def burst_bits(data_bytes: int) -> int:
    """The length of a burst with that much data, filled to whole symbols."""
    return -(-(_SYNC_BITS + _TRAINING_BITS + 8 * (data_bytes + PARITY_BYTES)) // 3) * 3


def encode_burst(ssid: int, data: bytes) -> bytes:
    if len(data) > LONGEST_BYTES:
        raise ValueError(f"{len(data)} bytes do not fit a burst")
    cargo, burst = Cargo(ssid, len(data)), np.empty(LONGEST_BURST_BYTES, np.uint8)
    cargo.payload[: len(data)] = np.frombuffer(data, np.uint8)
    return burst[: seal_burst(burst, cargo)].tobytes()


def decode_burst(burst: bytes) -> Contents:
    """MalformedError if it is no burst, or is beyond repair."""
    if (result := open_burst(cargo := Cargo(), bytes(burst))) != OPENED:
        cargo.go_on(result)
    return Contents(cargo.ssid, cargo.payload[: cargo.count].tobytes(), cargo.mended)


@kernel
def seal_burst(burst: Octets, cargo: Cargo) -> int:
    """Returns its length in bytes."""
    add_parity(cargo.payload, cargo.count)
    count = cargo.count + PARITY_BYTES
    word = cargo.ssid | 8 * count << 3
    pending = word | training_parity(word) << 20
    for at in range(_SYNC_BYTES):
        burst[at] = _SYNC_OCTETS[at]
    for at in range(count + 4):  # The training sequence is three bytes and a bit.
        if 3 <= at < count + 3:
            pending |= signed(cargo.payload[at - 3]) << 1
        scrambler = signed(_SCRAMBLER[at]) & (255 if at < count + 3 else 1)
        burst[_SYNC_BYTES + at], pending = REVERSED_OCTETS[(pending ^ scrambler) & 255], pending >> 8
    return (burst_bits(cargo.count) + 7) // 8


@kernel
def open_burst(cargo: Cargo, burst: bytes) -> int:
    """OPENED, or else what `Cargo.go_on` takes."""
    errors = training = 0
    for at in range(_SYNC_BYTES):
        wrong = signed(burst[at] ^ _SYNC_OCTETS[at]) if at < len(burst) else 255
        while wrong:
            errors, wrong = errors + 1, wrong & wrong - 1
    if errors > _SYNC_ERRORS:
        return _NO_SYNC
    for at in range(4):
        training |= _plain(burst, at) << 8 * at
    word = mend_training(training & 0xFFFFF, training >> 20 & 31)
    if word < 0:
        return _BAD_TRAINING
    count = (word >> 6) - PARITY_BYTES
    if word >> 3 & 7 or not OVERHEAD_BYTES <= count <= LONGEST_BYTES or 8 * len(burst) < burst_bits(count):
        return _BAD_LENGTH
    cargo.ssid, cargo.count, cargo.mended = word & 7, count, word != training & 0xFFFFF
    for at in range(count + PARITY_BYTES):
        cargo.payload[at] = (_plain(burst, at + 3) | _plain(burst, at + 4) << 8) >> 1 & 255
    for at in range(PARITY_BYTES):
        cargo.parity[at] = cargo.payload[count + at]
    return OPENED if add_parity(cargo.payload, count) else _DAMAGED


@kernel
def _plain(burst: bytes, at: int) -> int:
    """That byte after the synchronisation word, unscrambled."""
    byte = signed(burst[_SYNC_BYTES + at]) if _SYNC_BYTES + at < len(burst) else 0
    return signed(REVERSED_OCTETS[byte] ^ _SCRAMBLER[at])
