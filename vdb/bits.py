"""Fields on the air: in table order, least significant bit first, two's complement.

A message is a dataclass whose fields are annotated with `Bits` or `Text`. A list of measurements is a `Table`.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, get_type_hints

import numpy as np

from gnss.arrays import Floats, Octets
from gnss.kernel import kernel

REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
"""For `bytes.translate`: between the first bit on the air being a byte's lowest, and its highest."""


class MalformedError(Exception):
    """Received bits that cannot be used. `cause` is the word that they are counted under."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


class Bits:
    """A number: `offset + step * code`. The code `missing` stands for None, or for NaN in a table.

    `round_up` is for a sigma, which must never be understated.
    """

    def __init__(
        self,
        width: int,
        step: float = 1,
        *,
        signed: bool = False,
        offset: float = 0,
        missing: int | None = None,
        round_up: bool = False,
    ) -> None:
        self.width, self.step, self.signed, self.offset = width, step, signed, offset
        self.missing, self.round_up = missing, round_up
        lowest, highest = -(1 << width - 1) if signed else 0, (1 << width - signed) - 1
        self.lowest, self.highest = lowest + (lowest == missing), highest - (highest == missing)
        self.plain = (step, signed, offset, missing, round_up) == (1, False, 0, None, False)
        """The value is its own code, as most of a header's are."""
        self._values = lru_cache(maxsize=8)(self._value)  # Rounding is slow, and a frame's blocks share their values.

    def encode(self, value: Any) -> int:
        if value is not None:
            steps = (value - self.offset) / self.step
            code: int = math.ceil(steps - 1e-6) if self.round_up else round(steps)
            if self.lowest <= code <= self.highest:
                return code
        if self.missing is None:
            raise ValueError(f"{value} does not fit {self.width} bits of {self.step}")
        return self.missing

    def decode(self, code: int) -> Any:
        if self.signed and code >> self.width - 1:
            code -= 1 << self.width
        return None if code == self.missing else self._values(code)

    def _value(self, code: int) -> float:
        return round(self.offset + code * self.step, 12)


@dataclass(frozen=True)
class Text:
    """Capitals, digits and spaces as the low six bits of ASCII, the rightmost character first."""

    characters: int
    bits_each: int
    plain = False

    @property
    def width(self) -> int:
        return self.characters * self.bits_each

    def encode(self, value: Any) -> int:
        codes = (ord(character) & 63 for character in reversed(value.ljust(self.characters)))
        # Five bits have no room for a space, which is 0 there.
        return sum((code & (1 << self.bits_each) - 1) << self.bits_each * at for at, code in enumerate(codes))

    def decode(self, code: int) -> Any:
        codes = (code >> self.bits_each * at & 63 for at in reversed(range(self.characters)))
        return "".join(" " if c == 0 else chr(c | 64 if c < 32 else c) for c in codes)


@cache
def _layout(kind: Any) -> tuple[tuple[str, Bits | Text, int, int], ...]:
    """Each annotated field's name, coding, first bit and mask."""
    hints = get_type_hints(kind, include_extras=True)
    fields = {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}
    firsts = accumulate((field.width for field in fields.values()), initial=0)
    return tuple(
        (name, field, first, (1 << field.width) - 1)
        for (name, field), first in zip(fields.items(), firsts, strict=False)
    )


@cache
def width_of(kind: Any) -> int:
    """In bits, of the annotated fields."""
    return sum(field.width for _, field, _, _ in _layout(kind))


class Writer:
    def __init__(self) -> None:
        self._value = 0
        self._width = 0

    def code(self, code: int, width: int) -> None:
        self._value |= (code & (1 << width) - 1) << self._width
        self._width += width

    def octets(self, data: bytes) -> None:
        self.code(int.from_bytes(data, "little"), 8 * len(data))

    def fields(self, message: Any) -> None:
        codes = 0
        for name, field, first, mask in _layout(message.__class__):
            value = getattr(message, name)
            codes |= (value if field.plain and 0 <= value <= mask else field.encode(value) & mask) << first
        self.code(codes, width_of(message.__class__))

    def to_bytes(self) -> bytes:
        return self._value.to_bytes(-(-self._width // 8), "little")


class Reader:
    def __init__(self, data: bytes) -> None:
        self._value = int.from_bytes(data, "little")
        self.bits_left = 8 * len(data)

    def code(self, width: int) -> int:
        if not 0 <= width <= self.bits_left:
            raise MalformedError("malformed")
        code = self._value & (1 << width) - 1
        self._value >>= width
        self.bits_left -= width
        return code

    def octets(self, count: int) -> bytes:
        return self.code(8 * count).to_bytes(count, "little")

    def fields(self, kind: type) -> dict[str, Any]:
        codes = self.code(width_of(kind))
        return {
            name: codes >> first & mask if field.plain else field.decode(codes >> first & mask)
            for name, field, first, mask in _layout(kind)
        }


class Table:
    """Rows of the same fields, held as a matrix of floats. A value that does not fit is sent as missing.

    If its own field has no code for that, the row's `invalid` column is sent as missing instead. Nothing wraps.
    """

    def __init__(self, columns: dict[str, Bits], invalid: str | None = None) -> None:
        self.names = tuple(columns)
        self.row_bits = sum(field.width for field in columns.values())
        self._invalid = self.names.index(invalid) if invalid else -1
        self._spec = np.array([
            (f.width, f.step, f.signed, f.lowest, f.highest, math.nan if f.missing is None else f.missing, f.round_up)
            for f in columns.values()
        ], float)  # fmt: skip

    def write(self, writer: Writer, rows: Floats) -> None:
        writer.octets(_pack(self._spec, np.ascontiguousarray(rows), self._invalid, self.row_bits).tobytes())

    def read(self, reader: Reader, count: int) -> Floats:
        return _unpack(self._spec, np.frombuffer(reader.octets(-(-count * self.row_bits // 8)), np.uint8), count)


@kernel
def _pack(spec: Floats, rows: Floats, invalid: int, row_bits: int) -> Octets:
    data = np.zeros((len(rows) * row_bits + 7) // 8, np.uint8)
    codes = np.empty(len(spec))
    at = held = pending = 0
    for row in range(len(rows)):
        fits = True
        for column in range(len(spec)):
            steps = rows[row, column] / spec[column, 1]
            codes[column] = np.ceil(steps - 1e-6) if spec[column, 6] else np.rint(steps)
            if not spec[column, 3] <= codes[column] <= spec[column, 4]:
                # A missing value with a code of its own is ordinary. One that is too large spoils the row.
                fits = fits and math.isnan(steps) and not math.isnan(spec[column, 5])
                codes[column] = 0 if math.isnan(spec[column, 5]) else spec[column, 5]
        if not fits and invalid >= 0:
            codes[invalid] = spec[invalid, 5]
        for column in range(len(spec)):
            width = int(spec[column, 0])
            pending |= (int(codes[column]) & (1 << width) - 1) << held
            held += width
            while held >= 8:
                data[at], pending, held, at = pending & 255, pending >> 8, held - 8, at + 1
    if held:
        data[at] = pending
    return data


@kernel
def _unpack(spec: Floats, data: Octets, count: int) -> Floats:
    rows = np.empty((count, len(spec)))
    at = held = pending = 0
    for row in range(count):
        for column in range(len(spec)):
            width = int(spec[column, 0])
            while held < width:
                pending, held, at = pending | int(data[at]) << held, held + 8, at + 1
            code = pending & (1 << width) - 1
            pending, held = pending >> width, held - width
            if spec[column, 2] and code >> width - 1:
                code -= 1 << width
            rows[row, column] = math.nan if code == spec[column, 5] else code * spec[column, 1]
    return rows
