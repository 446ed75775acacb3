"""A row of numbers to bits and back, in kernels. `vdb.bits` makes the layouts from the messages' own fields."""

import math

import numpy as np

from gnss.arrays import Bools, Floats, Ints, Octets, signed
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints

MOST_FIELDS = 26


class Layout(Record):
    count: int = 0
    bits: int = 0
    invalid: int = -1
    """The field that is sent as missing when another does not fit."""
    place: Ints = ints(MOST_FIELDS)
    width: Ints = ints(MOST_FIELDS)
    step: Floats = floats(MOST_FIELDS)
    offset: Floats = floats(MOST_FIELDS)
    signed: Bools = bools(MOST_FIELDS)
    round_up: Bools = bools(MOST_FIELDS)
    lowest: Floats = floats(MOST_FIELDS)
    highest: Floats = floats(MOST_FIELDS)
    missing: Floats = floats(MOST_FIELDS)
    codes: Floats = floats(MOST_FIELDS)


@kernel
def pack(layout: Layout, row: Floats, data: Octets, bit: int) -> int:
    """Writes from that bit on, and returns the next. The rest of the last byte is left zero."""
    codes, fits = layout.codes, True
    for at in range(layout.count):
        steps = (row[layout.place[at]] - layout.offset[at]) / layout.step[at]
        codes[at] = np.ceil(steps - 1e-6) if layout.round_up[at] else np.rint(steps)
        if not layout.lowest[at] <= codes[at] <= layout.highest[at]:
            # A missing value with a code of its own is ordinary. One that is too large spoils the row.
            fits = fits and math.isnan(steps) and not math.isnan(layout.missing[at])
            codes[at] = 0 if math.isnan(layout.missing[at]) else layout.missing[at]
    if not fits and layout.invalid >= 0:
        codes[layout.invalid] = layout.missing[layout.invalid]
    byte, held = bit >> 3, bit & 7
    pending = signed(data[byte]) if held else 0
    for at in range(layout.count):
        pending |= (int(codes[at]) & (1 << layout.width[at]) - 1) << held
        held += layout.width[at]
        while held >= 8:
            data[byte], pending, held, byte = pending & 255, pending >> 8, held - 8, byte + 1
    if held:
        data[byte] = pending
    return bit + layout.bits


@kernel
def unpack(layout: Layout, data: Octets, bit: int, row: Floats) -> int:
    """Reads from that bit on, and returns the next. The caller sees to it that there are enough."""
    byte, held = (bit >> 3) + 1, 8 - (bit & 7)
    pending = signed(data[bit >> 3]) >> (bit & 7)
    for at in range(layout.count):
        width = layout.width[at]
        while held < width:
            pending, held, byte = pending | signed(data[byte]) << held, held + 8, byte + 1
        code = pending & (1 << width) - 1
        pending, held = pending >> width, held - width
        if layout.signed[at] and code >> width - 1:
            code -= 1 << width
        row[layout.place[at]] = math.nan if code == layout.missing[at] else layout.offset[at] + code * layout.step[at]
    return bit + layout.bits
