"""The messages that come in every frame, as the kernels see them: a heading and rows, laid out as their classes say."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from gnss.compiled.record import Record, part, parts
from vdb.bits import heading_layout
from vdb.columns import place_of
from vdb.layout import Layout
from vdb.messages.corrections import Type1, Type11
from vdb.messages.own import CompactMeasurements, OwnCorrections, RawMeasurements
from vdb.table import MOST_RECEIVERS

KINDS: tuple[Any, ...] = (Type1, Type11, OwnCorrections, RawMeasurements, CompactMeasurements)
TYPE_1_FORM, TYPE_11_FORM, OWN_FORM, RAW_FORM, COMPACT_FORM = range(len(KINDS))


class Heading(Record):
    """The fields of them all. Each message has only some."""

    z_count_s: float = 0.0
    n: float = 0.0
    p: float = 0.0
    ephemeris_crc: float = 0.0
    additional_message_flag: float = 0.0
    measurement_type: float = 0.0
    source_availability_s: float = math.nan
    receivers: float = 1.0
    total: float = 0.0
    second_band_l2: float = 0.0
    gps: float = 0.0
    galileo: float = 0.0
    band: float = 0.0
    smoothed_30_s: float = 0.0
    gps_held: float = 0.0
    galileo_held: float = 0.0
    number: float = 0.0
    spare: float = 0.0


class Form(Record):
    type: int = 0
    kind: int = 0
    """Of our own messages; 0 for the standard's."""
    oldest_version: int = 0
    heading: Layout = part(Layout)
    rows: Sequence[Layout] = parts(Layout, MOST_RECEIVERS)
    """For one receiver and for more. Corrections are laid out from a `columns.Row`."""


@cache
def form_of(number: int) -> Form:
    kind = KINDS[number]
    form = Form(type=kind.TYPE, heading=heading_layout(kind, lambda name: Heading.places_of(name)[0]))
    if number < OWN_FORM:
        tables = [kind.table] * MOST_RECEIVERS
    else:
        tables = [kind.table_for(count) for count in range(1, MOST_RECEIVERS + 1)]
        form.set(kind=kind.KIND, oldest_version=min(kind.VERSIONS))
    form.rows = [each.layout for each in tables]
    for layout, table in zip(form.rows, tables if number <= OWN_FORM else (), strict=False):
        layout.place[: layout.count] = list(map(place_of, table.names))
    return form
