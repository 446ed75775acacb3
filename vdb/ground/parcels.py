"""Tables of corrections and raw measurements, made ready to be cut into messages."""

import math
from functools import cache
from typing import NamedTuple

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, as_floats, floats, ints, part
from gnss.signals import SATELLITE_COUNT, System, rows_of
from vdb.bits import width_of
from vdb.block import OVERHEAD_BYTES, OWN_OVERHEAD_BYTES
from vdb.columns import Row, take_row
from vdb.forms import OWN_FORM, TYPE_1_FORM, TYPE_11_FORM, Form, Heading, form_of
from vdb.ground.slots import Load
from vdb.layout import MOST_FIELDS
from vdb.messages.corrections import MOST_MEASUREMENTS, Type1, Type11
from vdb.messages.own import Cadence, CompactMeasurements, OwnCorrections, RawMeasurements
from vdb.streams import TYPE_1, Bundle, Stream
from vdb.table import Table


class Header(NamedTuple):
    """What the messages of one frame share."""

    z_count_s: float
    receivers: int
    second_band_l2: bool
    p: float
    crcs: Ints
    """Of each satellite's ephemeris."""
    held: frozenset[System] = frozenset()
    cadence: Cadence | None = None


class Parcel(Record):
    """The rows of one message, which may take several blocks."""

    form: Form = part(Form)
    heading: Heading = part(Heading)
    crcs: Ints = ints(SATELLITE_COUNT)
    start: int = 0
    stop: int = 0
    """The rows of a table that it is for."""
    row: Row = part(Row)
    sent: int = 0
    """How many of its rows went in earlier frames."""
    values: Floats = floats(SATELLITE_COUNT, MOST_FIELDS)

    def address(self, form: int, header: Header, **fields: float) -> None:
        heading = Heading(
            z_count_s=header.z_count_s, p=header.p, receivers=header.receivers, second_band_l2=header.second_band_l2
        )
        heading.set(**fields)
        self.set(form=form_of(form), heading=heading, crcs=header.crcs, sent=0)

    def address_bundle(self, bundle: Bundle, header: Header) -> None:
        stream, systems, rows = *bundle, rows_of(bundle.systems)
        form = OWN_FORM if not stream.standard else TYPE_1_FORM if stream == TYPE_1 else TYPE_11_FORM
        self.address(
            form, header, gps="G" in systems, galileo="E" in systems, band=stream.band, smoothed_30_s=stream.tau_s == 30
        )
        self.start, self.stop = rows.start, rows.stop

    def hold(self, rows: Floats) -> None:
        self.values[: len(rows), : rows.shape[1]], self.heading.total = rows, len(rows)


@cache
def loads_of(stream: Stream | None, receivers: int, satellites: int) -> tuple[Load, ...]:
    """What a stream takes, or with None the raw measurements. A standard message is split only past 18 satellites.

    An empty message is sent too: it withdraws the corrections before it.
    """
    if stream and stream.standard:
        standard = Type1 if stream == TYPE_1 else Type11
        whole = Load(OVERHEAD_BYTES + width_of(standard) // 8, standard.table.row_bits)
        counts = (
            (satellites,) if satellites <= MOST_MEASUREMENTS else (MOST_MEASUREMENTS, satellites - MOST_MEASUREMENTS)
        )
        return tuple(Load(whole.bytes_for(count)) for count in counts)
    own = OwnCorrections if stream else RawMeasurements
    return (Load(OWN_OVERHEAD_BYTES + width_of(own) // 8, own.table_for(receivers).row_bits, satellites),)


def compact_load(receivers: int, satellites: int) -> Load:
    row_bits = CompactMeasurements.table_for(receivers).row_bits
    return Load(OWN_OVERHEAD_BYTES + width_of(CompactMeasurements) // 8, row_bits, satellites)


@kernel
def pack_corrections(parcel: Parcel, table: Table, allowed: Bools, z_count_s: float, frame: int) -> int:
    """Returns how many there are. Each takes its turn to come first, which is when its P and ephemeris CRC are sent."""
    band, own, count = int(parcel.heading.band), as_floats(parcel.row), 0
    for row in range(parcel.start, parcel.stop):
        count += allowed[row] and math.isfinite(table.prc_m[band, row])
    parcel.heading.z_count_s, parcel.heading.total, turn = z_count_s, count, -frame
    for row in range(parcel.start, parcel.stop):
        if allowed[row] and math.isfinite(table.prc_m[band, row]):
            take_row(parcel.row, table, band, row)
            parcel.row.satellite = row + (parcel.form.kind == 0)  # The standard counts from 1.
            values = parcel.values[turn % count]
            for at in range(len(own)):
                values[at] = own[at]
            turn += 1
    return count
