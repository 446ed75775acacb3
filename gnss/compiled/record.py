"""Records: named fields in one block of memory, which Python and the kernels both read and write.

A kernel takes a record by its address, so a call costs the same however much state it holds, and nothing has to be
made on the way back. `gnss.compiled.record_types` teaches them to Numba.

    class Arcs(Record):
        time_s: float = math.nan
        since_s: Floats = floats(2, SATELLITE_COUNT)
        last: Tracks = part(Tracks)

A field's memory is the record's own. Assigning to it copies, and what is read from it changes with the record.
"""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self, TypeVar, cast, dataclass_transform

import numpy as np

from gnss.arrays import Bools, Floats, Ints, Octets
from gnss.compiled.record_types import ArrayType, Exported, RecordType, RowsType, scalar_type
from gnss.compiled.record_types import as_floats as as_floats
from gnss.compiled.record_types import overwrite as overwrite

_ALIGNMENT = 8
_FORMATS = {float: "d", int: "q", bool: "?"}
_RESERVED = ("data", "initial", "view")  # Numba takes any `view` for that of an array.

Kind = TypeVar("Kind", bound="Record")


class _Field:
    def __init__(self, kind: Any, initial: bytes) -> None:
        self.kind, self.initial = kind, initial + bytes(-len(initial) % _ALIGNMENT)
        self.name, self.offset, self.span = "", 0, slice(0)


class _Scalar(_Field):
    def __init__(self, kind: type, value: Any) -> None:
        self._struct = struct.Struct(_FORMATS[kind])
        super().__init__(scalar_type(kind), self._struct.pack(value))

    def __get__(self, record: "Record", owner: type) -> Any:
        return self._struct.unpack_from(record.data, self.offset)[0]

    def write(self, record: "Record", value: Any) -> None:
        self._struct.pack_into(record.data, self.offset, value)


class _Array(_Field):
    def __init__(self, initial: Any) -> None:
        self._shape, self._dtype = initial.shape, initial.dtype
        super().__init__(ArrayType(initial.dtype, initial.shape), initial.tobytes())

    def __get__(self, record: "Record", owner: type) -> Any:
        view = record.__dict__[self.name] = np.ndarray(self._shape, self._dtype, record.data, self.offset)
        return view

    def write(self, record: "Record", value: Any) -> None:
        getattr(record, self.name)[...] = value


class _Part(_Field):
    def __init__(self, kind: type["Record"]) -> None:
        self._class = kind
        super().__init__(kind._numba_type_, kind.initial)

    def __get__(self, record: "Record", owner: type) -> Any:
        found = record.__dict__[self.name] = self._class.over(record.data[self.span])
        return found

    def write(self, record: "Record", value: Any) -> None:
        record.data[self.span] = value.data


class _Parts(_Field):
    def __init__(self, kind: type["Record"], count: int) -> None:
        self._class, self._size = kind, len(kind.initial)
        super().__init__(RowsType(kind._numba_type_, count), kind.initial * count)

    def __get__(self, record: "Record", owner: type) -> Any:
        starts = range(self.span.start, self.span.stop, self._size)
        found = record.__dict__[self.name] = [self._class.over(record.data[at : at + self._size]) for at in starts]
        return found

    def write(self, record: "Record", value: Any) -> None:
        """There may be fewer than there is room for."""
        data = b"".join(each.data for each in value)
        record.data[self.span][: len(data)] = data


@dataclass_transform()
class Record(Exported):
    """A field is a float, int or bool with its first value, or comes from one of the functions below."""

    data: ClassVar[memoryview]
    initial: ClassVar[bytes]
    _fields: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        cls._fields, cls.initial = {}, b""
        for name, hint in cls.__annotations__.items():
            if name in _RESERVED:
                raise TypeError(f"{cls.__name__} cannot have a field called {name}")
            value = cls.__dict__[name]
            field = cls._fields[name] = value if isinstance(value, _Field) else _Scalar(hint, value)
            field.name, field.offset = name, len(cls.initial)
            cls.initial += field.initial
            field.span = slice(field.offset, len(cls.initial))
            setattr(cls, name, field)
        layout = tuple((name, field.kind, field.offset) for name, field in cls._fields.items())
        cls._numba_type_ = RecordType(cls.__name__, layout, len(cls.initial))

    def __new__(cls, *values: Any, **named: Any) -> Self:
        return cls.over(bytearray(cls.initial))

    def __init__(self, *values: Any, **named: Any) -> None:
        if values or named:
            self.set(**dict(zip(self._fields, values, strict=False)), **named)

    def __setattr__(self, name: str, value: Any) -> None:
        self._fields[name].write(self, value)

    def __reduce__(self) -> tuple[Callable[[bytearray], Self], tuple[bytearray]]:
        return self.over, (bytearray(self.data),)

    @classmethod
    def over(cls, data: memoryview | bytearray) -> Self:
        """The record that lies in this memory."""
        record = cls.from_buffer(data)
        record.__dict__["data"] = memoryview(data)
        return record

    @classmethod
    def names(cls) -> tuple[str, ...]:
        return tuple(cls._fields)

    @classmethod
    def places_of(cls, name: str) -> range:
        """Where a field's numbers are, in `as_floats`."""
        span = cls._fields[name].span
        return range(span.start // _ALIGNMENT, span.stop // _ALIGNMENT)

    def set(self, **values: Any) -> None:
        for name, value in values.items():
            self._fields[name].write(self, value)

    def copy(self, **changes: Any) -> Self:
        record = self.over(bytearray(self.data))
        record.set(**changes)
        return record


def floats(*shape: int, fill: float | Floats = math.nan) -> Floats:
    return cast(Floats, _Array(np.full(shape, fill, np.float64)))


def ints(*shape: int, fill: int | Ints = 0) -> Ints:
    return cast(Ints, _Array(np.full(shape, fill, np.int64)))


def bools(*shape: int) -> Bools:
    return cast(Bools, _Array(np.zeros(shape, np.bool_)))


def octets(*shape: int) -> Octets:
    return cast(Octets, _Array(np.zeros(shape, np.uint8)))


def part(kind: type[Kind]) -> Kind:
    return cast(Kind, _Part(kind))


def parts(kind: type[Kind], count: int) -> Sequence[Kind]:
    return cast(Sequence[Kind], _Parts(kind, count))
