"""The broadcast's two CRCs (ICAO Annex 10, App. B 3.6.3.4.2 and 3.6.4.2.3)."""

import binascii
from collections.abc import Callable
from functools import lru_cache

import anycrc
import numpy as np

from gnss.arrays import Ints, Octets, signed
from gnss.compiled.kernel import kernel
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import ELEMENTS, counts_of, lnav_subframes
from vdb.bits import REVERSED

# Reflected, because our bytes hold the first bit on the air in their lowest.
_CRC32 = anycrc.CRC(width=32, poly=0x814141AB, init=0, refin=True, refout=True, xorout=0)

# Words 3 to 10 of each subframe. It hides what is not orbit or clock.
_LNAV_MASKS = (
    0x000003_000000_000000_000000_0000FF_FFFFFF_FFFFFF_FFFFFC,
    0xFFFFFF_FFFFFF_FFFFFF_FFFFFF_FFFFFF_FFFFFF_FFFFFF_FFFF00,
    0xFFFFFF_FFFFFF_FFFFFF_FFFFFF_FFFFFF_FFFFFF_FFFFFF_FFFFFC,
)


def crc32(data: bytes) -> bytes:
    """The four bytes that follow a message block or a FAS block."""
    return int(_CRC32.calc(data)).to_bytes(4, "little")


def linear_table(remainder: Callable[[bytes], int]) -> Ints:
    """Each byte's remainder, from those of its bits."""
    table = np.zeros(1, np.int64)
    for bit in range(8):
        table = np.concatenate([table, table ^ remainder(bytes([1 << bit]))])
    return table


_REMAINDERS = linear_table(_CRC32.calc)


@kernel
def crc32_of(data: Octets, start: int, stop: int) -> int:
    """`crc32` for kernels, by the library's table. It is zero over a block with its own CRC."""
    register = 0
    for at in range(start, stop):
        register = register >> 8 ^ _REMAINDERS[(register ^ signed(data[at])) & 255]
    return register


@lru_cache(maxsize=256)
def ephemeris_crc(ephemeris: Ephemeris, low_octet_first: bool = True, group_delay: bool = False) -> int:
    """The 16-bit field. Editions of the standard differ on which octet of the remainder goes first.

    No standard covers Galileo: there the input is our own choice, the orbit and clock fields as broadcast. Only
    version 1 of our messages counted the `group_delay` among them.
    """
    if ephemeris.message == "GPS_LNAV":
        masked = (subframe & mask for subframe, mask in zip(lnav_subframes(ephemeris), _LNAV_MASKS, strict=True))
        data = b"".join(bits.to_bytes(24, "big") for bits in masked)
    else:
        counts = counts_of(ephemeris)
        names = [name for name in (*ELEMENTS, "toe", "toc") if group_delay or name != "group_delay_s"]
        data = b"".join((counts[name] % (1 << 32)).to_bytes(4, "big") for name in names)
    remainder = binascii.crc_hqx(data.translate(REVERSED), 0)
    return int.from_bytes(remainder.to_bytes(2, "little" if low_octet_first else "big").translate(REVERSED), "little")
