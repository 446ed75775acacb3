"""Type 3: filler, which receivers ignore."""

from dataclasses import dataclass
from typing import ClassVar, Self

from vdb.bits import Reader, Writer


@dataclass(frozen=True)
class Type3:
    TYPE: ClassVar = 3

    filler: tuple[int, ...]

    def write(self, writer: Writer) -> None:
        writer.octets(bytes(self.filler))

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(tuple(reader.octets(reader.bits_left // 8)))
