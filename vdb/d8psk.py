"""The burst as D8PSK symbols: absolute phases in eighths of a turn (ICAO Annex 10, App. B 3.6.2.2)."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from vdb.burst import burst_bits, decode_burst

_ADVANCE = {"000": 0, "001": 1, "011": 2, "010": 3, "110": 4, "111": 5, "101": 6, "100": 7}
_BITS = {advance: bits for bits, advance in _ADVANCE.items()}
_RAMP_UP, _RAMP_DOWN = 5, 3


def modulate(burst: bytes) -> list[int]:
    bits = "".join(f"{byte:08b}" for byte in burst)[: burst_bits(len(decode_burst(burst).data))]
    bits = "000" * _RAMP_UP + bits + "000" * _RAMP_DOWN
    return [phase % 8 for phase in accumulate(_ADVANCE[bits[at : at + 3]] for at in range(0, len(bits), 3))]


def demodulate(symbols: Sequence[int]) -> bytes:
    """Only differences count, so the carrier's own phase does not matter."""
    bits = "".join(_BITS[(after - before) % 8] for before, after in pairwise(symbols[_RAMP_UP - 1 : -_RAMP_DOWN]))
    return bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))
