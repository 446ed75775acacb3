"""The station's coding step: from parcels and a plan of the slots to a frame's bursts."""

from collections.abc import Sequence

from gnss.arrays import Ints, Octets
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, as_floats, ints, octets, part, parts
from vdb.block import BODY, NORMAL, STATION, TYPE, seal_block
from vdb.burst import LONGEST_BURST_BYTES, SLOTS, Cargo, seal_burst
from vdb.columns import SATELLITE
from vdb.ground.parcels import Parcel
from vdb.layout import pack
from vdb.messages.own import MARK, VERSION

MOST_PARCELS = 12
MOST_CUTS = 8 * 22
"""The slots have no room for more blocks."""
READY_MADE = -1


class Cut(Record):
    """One block: some rows of a parcel, or bytes that are ready made."""

    slot: int = 0
    parcel: int = READY_MADE
    first: int = 0
    count: int = 0
    additional_message_flag: int = 0


class Plan(Record):
    count: int = 0
    cuts: Sequence[Cut] = parts(Cut, MOST_CUTS)
    """Slot by slot."""


class Coder(Record):
    station: Octets = octets(TYPE - STATION)
    cargo: Cargo = part(Cargo)
    parcels: Sequence[Parcel] = parts(Parcel, MOST_PARCELS)
    bursts: Octets = octets(len(SLOTS), LONGEST_BURST_BYTES)
    lengths: Ints = ints(len(SLOTS))


@kernel
def code_frame(coder: Coder, plan: Plan, ready_made: bytes) -> None:
    """Only the slots that the plan uses get a new burst."""
    cargo, end = coder.cargo, 0
    for at in range(plan.count):
        cut = plan.cuts[at]
        if cut.parcel == READY_MADE:
            for k in range(cut.count):
                cargo.payload[end + k] = ready_made[cut.first + k]
            end += cut.count
        else:
            end = _write_block(coder, cut, end)
        if at + 1 == plan.count or plan.cuts[at + 1].slot != cut.slot:
            cargo.count, end = end, 0
            coder.lengths[cut.slot] = seal_burst(coder.bursts[cut.slot], cargo)


@kernel
def _write_block(coder: Coder, cut: Cut, start: int) -> int:
    parcel, data, body = coder.parcels[cut.parcel], coder.cargo.payload, start + BODY
    form, heading, first = parcel.form, parcel.heading, parcel.sent + cut.first
    data[start], data[start + TYPE] = NORMAL, form.type
    for at in range(len(coder.station)):
        data[start + STATION + at] = coder.station[at]
    if form.kind:
        data[body], data[body + 1], body = MARK, VERSION << 4 | form.kind, body + 2
    heading.n, heading.additional_message_flag = cut.count, cut.additional_message_flag
    heading.ephemeris_crc = parcel.crcs[int(parcel.values[first, SATELLITE]) - (form.kind == 0)] if cut.count else 0
    bit = pack(form.heading, as_floats(heading), data, 8 * body)
    for row in range(first, first + cut.count):
        bit = pack(form.rows[int(heading.receivers) - 1], parcel.values[row], data, bit)
    return seal_block(data, start, (bit + 7) // 8)
