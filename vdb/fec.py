"""The burst's two error-correcting codes (ICAO Annex 10, App. B 3.6.3.3)."""

from functools import cache, lru_cache

import numpy as np
from reedsolo import ReedSolomonError, RSCodec

from gnss.arrays import Ints, Octets
from gnss.kernel import kernel
from vdb.bits import REVERSED, MalformedError

PARITY_BYTES = 6
_MESSAGE_BYTES = 249

# Which of the 20 bits of slot and length, in transmission order, each parity bit sums.
_TRAINING_ROWS = tuple(
    int(row[::-1], 2)
    for row in (
        "00000000111111111111", "00111111000011111111", "11000111001100001111", "11011011010100110011",
        "01101001111001010101",
    )
)  # fmt: skip


@lru_cache(maxsize=2048)
def training_parity(word: int) -> int:
    return sum(((word & row).bit_count() & 1) << at for at, row in enumerate(_TRAINING_ROWS))


_TRAINING_ERRORS = {0: 0} | {1 << at: 0 for at in range(5)} | {training_parity(1 << at): 1 << at for at in range(20)}


def mend_training(word: int, parity: int) -> int:
    """The 20 bits, with one wrong bit among the 25 put right."""
    error = _TRAINING_ERRORS.get(training_parity(word) ^ parity)
    if error is None:
        raise MalformedError("training_fec")
    return word ^ error


@cache
def _codec() -> RSCodec:
    return RSCodec(PARITY_BYTES, fcr=120, prim=0x187, generator=2)


@cache
def _remainders() -> Ints:
    """The parity of each one-byte message. Dividing by table is some 100 times quicker than the library's encoder."""
    return np.array([int.from_bytes(_codec().encode(bytes([byte]))[1:], "big") for byte in range(256)])


@kernel
def _divide(data: Octets, remainders: Ints) -> int:
    register = 0
    for at in range(_MESSAGE_BYTES):  # The zeros that fill the code word come after the data.
        byte = int(data[at]) if at < len(data) else 0
        register = (register & 0xFF_FFFF_FFFF) << 8 ^ remainders[register >> 40 ^ byte]
    return register


def application_parity(data: bytes) -> bytes:
    """Reed-Solomon (255, 249). It goes out lowest power first, and each byte's highest bit first."""
    remainder = int(_divide(np.frombuffer(data, np.uint8), _remainders()))
    return remainder.to_bytes(PARITY_BYTES, "little").translate(REVERSED)


def mend_application(data: bytes, parity: bytes) -> bytes:
    """The data, with up to three bad bytes put right. More can be miscorrected, so the blocks' CRCs still decide."""
    if application_parity(data) == parity:
        return data
    try:
        mended = bytes(_codec().decode(data.ljust(_MESSAGE_BYTES, b"\0") + parity.translate(REVERSED)[::-1])[0])
    except (ReedSolomonError, ZeroDivisionError):
        raise MalformedError("application_fec") from None
    if any(mended[len(data) :]):
        raise MalformedError("application_fec")
    return mended[: len(data)]
