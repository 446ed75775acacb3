"""Joins the blocks of one Z-count into whole sets of corrections, and shelves them."""

import math
from collections.abc import Sequence

import numpy as np

from gnss.arrays import Bools
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, as_floats, bools, part, parts
from gnss.signals import GPS_COUNT, SATELLITE_COUNT
from receiver.uplink.ephemerides import Crcs, Decorrelation, hear_crc, hear_decorrelation
from receiver.uplink.radio import (
    DISCONTINUOUS,
    MALFORMED,
    MEASUREMENT_TYPE,
    NO_FORM,
    OTHER_SECOND_BAND,
    Decoded,
    Heard,
    accept_blocks,
)
from receiver.uplink.shelves import (
    FIRST_OWN_SHELF,
    RAW_SHELF,
    SHELF_COUNT,
    TYPE_1_SHELF,
    TYPE_11_SHELF,
    Shelves,
    find,
    is_new,
    keep,
)
from vdb.columns import ISSUE, SATELLITE, Row, put_row
from vdb.forms import OWN_FORM, TYPE_1_FORM, TYPE_11_FORM
from vdb.messages.corrections import FIRST_OF_PAIR, ONLY, SECOND_OF_PAIR
from vdb.messages.fields import Z_COUNT_PERIOD_S
from vdb.table import Table, copy_rows


class _Draft(Record):
    """A set that is not whole when the next Z-count comes is forgotten: the last whole one is the better choice."""

    time_s: float = math.nan
    make: float = math.nan
    """What else its blocks must share."""
    labels: Bools = bools(SATELLITE_COUNT)
    """Of the blocks that it has, so that a repeated one counts once."""
    rows: int = 0
    table: Table = part(Table)


class Sets(Record):
    second_band_l2: bool = False
    meanings: int = 0
    """How often the shelves' `with_group_delay` has changed."""
    decorrelation: Decorrelation = part(Decorrelation)
    decorrelation_d: Decorrelation = part(Decorrelation)
    crcs: Crcs = part(Crcs)
    shelves: Shelves = part(Shelves)
    drafts: Sequence[_Draft] = parts(_Draft, RAW_SHELF)
    alone: _Draft = part(_Draft)
    """For a set that is one block."""
    blank: Table = part(Table)
    row: Row = part(Row)
    type_11_s: float = math.nan
    type_11: Table = part(Table)
    """It waits for its Type 1."""


@kernel
def file_blocks(sets: Sets, decoded: Decoded, heard_s: float) -> tuple[bool, bool]:
    """Whether any block is accepted, and whether one of raw measurements is, which is left to the caller."""
    found, raw = accept_blocks(decoded), False
    for at in range(decoded.count):
        heard = decoded.blocks[at]
        if heard.accepted and heard.form != NO_FORM:
            z_count_s = heard.heading.z_count_s
            heard.time_s = z_count_s + Z_COUNT_PERIOD_S * np.rint((heard_s - z_count_s) / Z_COUNT_PERIOD_S)
            if heard.form < OWN_FORM:
                _hear_standard(sets, decoded, heard)
                continue
            heard.accepted = _passes(sets, decoded, heard)
            if heard.accepted and heard.form == OWN_FORM:
                _hear_own(sets, decoded, heard)
            raw |= heard.accepted and heard.form != OWN_FORM
    return found, raw


@kernel
def _hear_standard(sets: Sets, decoded: Decoded, heard: Heard) -> None:
    heading, time_s, first = heard.heading, heard.time_s, int(heard.rows[0, SATELLITE]) - 1 if heard.heading.n else -1
    if heading.measurement_type != 0:
        decoded.dropped[MEASUREMENT_TYPE] += 1
        return
    if 0 <= first < GPS_COUNT:
        hear_decorrelation(sets.decorrelation if heard.form == TYPE_1_FORM else sets.decorrelation_d, first, heading.p)
        if heard.form == TYPE_1_FORM:
            hear_crc(sets.crcs, first, int(heard.rows[0, ISSUE]), int(heading.ephemeris_crc), False)
    flag, shelf = int(heading.additional_message_flag), TYPE_1_SHELF if heard.form == TYPE_1_FORM else TYPE_11_SHELF
    draft = _add(sets, heard, shelf, -1 if flag == ONLY else flag)
    if flag != ONLY and not (draft.labels[FIRST_OF_PAIR] and draft.labels[SECOND_OF_PAIR] and not draft.labels[2]):
        return
    if heard.form == TYPE_11_FORM:
        sets.type_11_s, sets.type_11 = time_s, draft.table
    else:
        decoded.dropped[DISCONTINUOUS] += not keep(sets.shelves, shelf, time_s, draft.table)
    found, type_1 = find(sets.shelves, TYPE_1_SHELF, time_s)
    if found and sets.type_11_s == time_s:  # It has no issues of data or B-values of its own.
        sets.type_11.issue, sets.type_11.b_m = type_1.issue, type_1.b_m
        decoded.dropped[DISCONTINUOUS] += not keep(sets.shelves, TYPE_11_SHELF, time_s, sets.type_11)


@kernel
def _passes(sets: Sets, decoded: Decoded, heard: Heard) -> bool:
    """The checks of all our own messages. What one that passes says of its first satellite is noted."""
    heading, corrections = heard.heading, heard.form == OWN_FORM
    if (heard.version == 1) != sets.shelves.with_group_delay:  # What is kept was meant the other way.
        sets.shelves.with_group_delay, sets.meanings = heard.version == 1, sets.meanings + 1
        for number in range(FIRST_OWN_SHELF, SHELF_COUNT):
            sets.shelves.shelves[number].count = 0
        for number in range(RAW_SHELF):
            sets.drafts[number].time_s = math.nan
    if corrections and not (heading.gps or heading.galileo):
        return False
    if (not corrections or heading.band) and heading.second_band_l2 != sets.second_band_l2:
        decoded.dropped[OTHER_SECOND_BAND] += 1
        return False
    for at in range(int(heading.n)):
        if heard.rows[at, SATELLITE] >= SATELLITE_COUNT:
            decoded.dropped[MALFORMED] += 1
            return False
    if heading.n:
        first = int(heard.rows[0, SATELLITE])
        hear_decorrelation(sets.decorrelation, first, heading.p)
        hear_crc(sets.crcs, first, int(heard.rows[0, ISSUE]), int(heading.ephemeris_crc), sets.shelves.with_group_delay)
    return True


@kernel
def _hear_own(sets: Sets, decoded: Decoded, heard: Heard) -> None:
    heading = heard.heading
    gps = FIRST_OWN_SHELF + int(4 * heading.smoothed_30_s + 2 * heading.band)
    first, last = gps + (not heading.gps), gps + int(heading.galileo)
    draft = _add(sets, heard, first, int(heard.rows[0, SATELLITE]) if 0 < heading.n != heading.total else -1)
    if draft.rows == heading.total and is_new(sets.shelves.shelves[first], heard.time_s):
        for shelf in range(first, last + 1):
            decoded.dropped[DISCONTINUOUS] += not keep(sets.shelves, shelf, heard.time_s, draft.table)


@kernel
def _add(sets: Sets, heard: Heard, shelf: int, label: int) -> _Draft:
    """The set so far. Without a label the block stands alone. SBAS, GLONASS and the like are passed over."""
    heading, own, standard = heard.heading, as_floats(sets.row), heard.form != OWN_FORM
    draft, band = sets.alone if label < 0 else sets.drafts[shelf], sets.shelves.shelves[shelf].first_band
    make = 0.0 if standard else 2 * heading.receivers + heading.galileo
    if label < 0 or draft.time_s != heard.time_s or draft.make != make:
        draft.time_s, draft.make, draft.rows = heard.time_s, make, 0
        copy_rows(draft.table, sets.blank, band, (0, SATELLITE_COUNT))
        for at in range(SATELLITE_COUNT):
            draft.labels[at] = False
    if not draft.labels[label]:
        draft.labels[label], draft.rows = True, draft.rows + int(heading.n)
        for at in range(int(heading.n)):
            for place in range(len(own)):
                own[place] = heard.rows[at, place]
            row = int(sets.row.satellite) - standard
            if 0 <= row < (GPS_COUNT if standard else SATELLITE_COUNT):
                put_row(draft.table, sets.row, band, row, heard.time_s)
    return draft
