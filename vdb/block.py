"""Message blocks: header, message and CRC (ICAO Annex 10, App. B 3.6.3.4).

Here and in `messages`, a byte holds the first bit on the air in its lowest.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gnss.arrays import Octets, signed
from gnss.compiled.kernel import kernel
from vdb.bits import MalformedError, Reader, Text, Writer
from vdb.crc import crc32_of
from vdb.messages.approaches import Type4
from vdb.messages.availability import Type5
from vdb.messages.corrections import Type1, Type11
from vdb.messages.filler import Type3
from vdb.messages.own import OWN_TYPE, READERS, OwnMessage, mark_of
from vdb.messages.station import Type2

Message = Type1 | Type2 | Type3 | Type4 | Type5 | Type11 | OwnMessage

NORMAL, TEST = 0xAA, 0xFF
STATION, TYPE, LENGTH, BODY = 1, 4, 5, 6
"""Where each begins in a block, after its identifier."""
CRC_BYTES = 4
OVERHEAD_BYTES = BODY + CRC_BYTES
FAULTS = ("block_length", "block_crc", "block_identifier")
_BAD_LENGTH, _BAD_CRC, _BAD_IDENTIFIER = range(len(FAULTS))
SOUND = -1
OWN_OVERHEAD_BYTES = OVERHEAD_BYTES + 2
LONGEST_BYTES = 222

_STATION = Text(4, 6)
_STANDARD: dict[int, Callable[[Reader], Message]] = {
    k.TYPE: k.read for k in (Type1, Type2, Type3, Type4, Type5, Type11)
}


class Block(NamedTuple):
    identifier: int
    station: str
    type: int
    length: int
    message: Message | None
    """None for a type that we do not know."""


def encode_block(station: str, message: Message, identifier: int = NORMAL) -> bytes:
    writer = Writer()
    if isinstance(message, OwnMessage):
        writer.octets(mark_of(message.KIND, message.version))
    message.write(writer)
    body = writer.to_bytes()
    length = len(body) + OVERHEAD_BYTES
    if length > LONGEST_BYTES:
        raise ValueError(f"a block of {length} bytes does not fit a burst")
    data = bytearray((identifier, *station_bytes(station), message.TYPE, 0, *body, *bytes(CRC_BYTES)))
    seal_block(np.frombuffer(data, np.uint8), 0, length - CRC_BYTES)
    return bytes(data)


def decode_blocks(data: bytes) -> list[Block]:
    """The blocks of one burst. MalformedError if any of them fails a check."""
    blocks, start, own = [], 0, np.frombuffer(bytearray(data), np.uint8)
    while start < len(data):
        if (fault := check_block(own, start, len(data))) != SOUND:
            raise MalformedError(FAULTS[fault])
        blocks.append(read_block(data[start : start + data[start + LENGTH]]))
        start += blocks[-1].length
    return blocks


@kernel
def seal_block(data: Octets, start: int, end: int) -> int:
    """Fills in the length and the CRC of a block whose body ends there. Returns the block's end."""
    data[start + LENGTH] = end + CRC_BYTES - start
    crc = crc32_of(data, start, end)
    for at in range(CRC_BYTES):
        data[end + at] = crc >> 8 * at & 255
    return end + CRC_BYTES


@kernel
def check_block(data: Octets, start: int, stop: int) -> int:
    """SOUND, or the number of one of `FAULTS`. The burst's data end at `stop`."""
    if start + LENGTH >= stop or not OVERHEAD_BYTES <= data[start + LENGTH] <= stop - start:
        return _BAD_LENGTH
    if crc32_of(data, start, start + signed(data[start + LENGTH])):
        return _BAD_CRC
    return SOUND if data[start] == NORMAL or data[start] == TEST else _BAD_IDENTIFIER


@lru_cache(maxsize=32)  # The station's data and approaches come again and again.
def read_block(data: bytes) -> Block:
    """One that has passed `check_block`."""
    own = data[TYPE] == OWN_TYPE
    read = READERS.get(data[BODY : BODY + 2]) if own else _STANDARD.get(data[TYPE])
    reader = Reader(data[BODY + 2 * own : -CRC_BYTES])
    message = read(reader) if read else None
    if message and reader.bits_left:
        raise MalformedError("malformed")
    return Block(data[0], _STATION.decode(int.from_bytes(data[STATION:TYPE], "little")), data[TYPE], len(data), message)


def station_bytes(name: str) -> bytes:
    return _STATION.encode(name).to_bytes(3, "little")
