"""The burst's two error-correcting codes (ICAO Annex 10, App. B 3.6.3.3)."""

import numpy as np
from reedsolo import ReedSolomonError, RSCodec

from gnss.arrays import Octets, signed
from gnss.compiled.kernel import kernel
from vdb.bits import REVERSED, MalformedError
from vdb.crc import linear_table

PARITY_BYTES = 6
_MESSAGE_BYTES = 249
_CODEC = RSCodec(PARITY_BYTES, fcr=120, prim=0x187, generator=2)
_REMAINDERS = linear_table(lambda byte: int.from_bytes(_CODEC.encode(byte)[1:], "big"))
"""The parity of each one-byte message. Dividing by table is some 100 times quicker than the library's encoder."""
REVERSED_OCTETS = np.frombuffer(REVERSED, np.uint8)

# Which of the 20 bits of slot and length, in transmission order, each parity bit sums.
_TRAINING_ROWS = tuple(
    int(row[::-1], 2)
    for row in (
        "00000000111111111111", "00111111000011111111", "11000111001100001111", "11011011010100110011",
        "01101001111001010101",
    )
)  # fmt: skip


@kernel
def training_parity(word: int) -> int:
    parity = 0
    for at in range(len(_TRAINING_ROWS)):
        summed = word & _TRAINING_ROWS[at]
        while summed:
            parity, summed = parity ^ 1 << at, summed & summed - 1
    return parity


@kernel
def mend_training(word: int, parity: int) -> int:
    """The 20 bits, with one wrong bit among the 25 put right; or -1."""
    syndrome = training_parity(word) ^ parity
    if not syndrome & syndrome - 1:
        return word
    for at in range(20):
        if training_parity(1 << at) == syndrome:
            return word ^ 1 << at
    return -1


@kernel
def add_parity(data: Octets, count: int) -> bool:
    """Reed-Solomon (255, 249), behind that many bytes. True if it was there already.

    It goes out lowest power first, and each byte's highest bit first.
    """
    register, same = 0, True
    for at in range(_MESSAGE_BYTES):  # The zeros that fill the code word come after the data.
        register = (register & 0xFF_FFFF_FFFF) << 8 ^ _REMAINDERS[
            register >> 40 ^ (signed(data[at]) if at < count else 0)
        ]
    for at in range(PARITY_BYTES):
        byte = REVERSED_OCTETS[register >> 8 * at & 255]
        same, data[count + at] = same and data[count + at] == byte, byte
    return same


def mend_application(data: bytes, parity: bytes) -> bytes:
    """The data, with up to three bad bytes put right. More can be miscorrected, so the blocks' CRCs still decide."""
    try:
        mended = bytes(_CODEC.decode(data.ljust(_MESSAGE_BYTES, b"\0") + parity.translate(REVERSED)[::-1])[0])
    except (ReedSolomonError, ZeroDivisionError):
        raise MalformedError("application_fec") from None
    if any(mended[len(data) :]):
        raise MalformedError("application_fec")
    return mended[: len(data)]
