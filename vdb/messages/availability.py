"""Type 5: satellites that will soon rise or set."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

from vdb.bits import Bits, Reader, Writer
from vdb.messages.fields import Z_COUNT


@dataclass(frozen=True)
class SourceChange:
    id: Annotated[int, Bits(8)]
    sense: Annotated[int, Bits(1)]
    """0: will cease. 1: will start."""
    duration_s: Annotated[int, Bits(7, 10)]


@dataclass(frozen=True)
class ObstructedApproach:
    rpds: int
    sources: tuple[SourceChange, ...]


@dataclass(frozen=True)
class Type5:
    TYPE: ClassVar = 5

    z_count_s: Annotated[float, Z_COUNT]
    spare: Annotated[int, Bits(2)]
    sources: tuple[SourceChange, ...]
    approaches: tuple[ObstructedApproach, ...]

    def write(self, writer: Writer) -> None:
        writer.fields(self)
        _write_sources(writer, self.sources)
        writer.code(len(self.approaches), 8)
        for approach in self.approaches:
            writer.code(approach.rpds, 8)
            _write_sources(writer, approach.sources)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        header, sources = reader.fields(cls), _read_sources(reader)
        approaches = tuple(ObstructedApproach(reader.code(8), _read_sources(reader)) for _ in range(reader.code(8)))
        return cls(**header, sources=sources, approaches=approaches)


def _write_sources(writer: Writer, sources: tuple[SourceChange, ...]) -> None:
    writer.code(len(sources), 8)
    for source in sources:
        writer.fields(source)


def _read_sources(reader: Reader) -> tuple[SourceChange, ...]:
    return tuple(SourceChange(**reader.fields(SourceChange)) for _ in range(reader.code(8)))
