"""The last few whole sets of corrections of every kind, and the choice among them for a service."""

import math
from collections.abc import Sequence

from gnss.arcs.filters import DFREE_600, HATCH_30, HATCH_100, Filter
from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints, part, parts
from gnss.signals import SATELLITE_COUNT, SPANS, SYSTEMS
from gnss.time import EARLY_S
from receiver.uplink.continuity import leaps
from vdb.burst import FRAME_S
from vdb.messages.fields import Z_COUNT_PERIOD_S
from vdb.streams import PLAIN_GPS_L1, TYPE_1, TYPE_11, Stream
from vdb.table import Table, copy_rows

COMPACT_FILTERS = (DFREE_600, HATCH_30, HATCH_100)
KINDS: tuple[Stream | Filter | None, ...] = (
    TYPE_1,
    TYPE_11,
    *(Stream(system, band, tau_s) for tau_s in (100.0, 30.0) for band in range(2) for system in SYSTEMS),
    None,
    *COMPACT_FILTERS,
)
"""Of the shelves: a stream's, GAST X's, or one of GAST E's filters'."""
TYPE_1_SHELF, TYPE_11_SHELF, FIRST_OWN_SHELF, RAW_SHELF = map(KINDS.index, (TYPE_1, TYPE_11, PLAIN_GPS_L1, None))
SHELF_COUNT, NO_SHELF = len(KINDS), -1
_KEPT = 8


class Shelf(Record):
    first_band: int = 0
    last_band: int = 0
    count: int = 0
    newest: int = 0
    interval_s: float = FRAME_S
    """The shortest between its sets."""
    times_s: Floats = floats(_KEPT)
    tables: Sequence[Table] = parts(Table, _KEPT)


class Shelves(Record):
    guarded: bool = False
    with_group_delay: bool = False
    shelves: Sequence[Shelf] = parts(Shelf, SHELF_COUNT)
    corrected: Bools = bools(SATELLITE_COUNT)

    def __init__(self, guarded: bool) -> None:
        super().__init__(guarded)
        for shelf, kind in zip(self.shelves, KINDS, strict=True):
            shelf.first_band, shelf.last_band = (kind.band, kind.band) if isinstance(kind, Stream) else (0, 1)


class Query(Record):
    """What one service asks for with one filter."""

    shelves: Ints = ints(len(SYSTEMS), 2, fill=NO_SHELF)
    """Per constellation, that of its first band and of its last."""
    table: Table = part(Table)
    blank: Table = part(Table)


@kernel
def is_new(shelf: Shelf, time_s: float) -> bool:
    """A set that arrives after a later one is stale, unless time itself has gone back."""
    return not shelf.count or not 0 <= shelf.times_s[shelf.newest] - time_s < Z_COUNT_PERIOD_S / 2


@kernel
def keep(shelves: Shelves, number: int, time_s: float, table: Table) -> bool:
    """False if the guard refuses it."""
    shelf = shelves.shelves[number]
    if not is_new(shelf, time_s):
        return True
    shelf.count *= time_s > shelf.times_s[shelf.newest]
    if shelves.guarded and shelf.count and leaps(shelf.tables[shelf.newest], table, shelf.first_band):
        return False
    shelf.newest, shelf.count = (shelf.newest + 1) % _KEPT, min(shelf.count + 1, _KEPT)
    shelf.times_s[shelf.newest], shelf.interval_s = time_s, math.inf if shelf.count > 1 else FRAME_S
    for band in range(shelf.first_band, shelf.last_band + 1):
        copy_rows(shelf.tables[shelf.newest], table, band, (0, SATELLITE_COUNT))
    for back in range(1, shelf.count):
        at = shelf.newest - back
        shelf.interval_s = min(shelf.interval_s, shelf.times_s[(at + 1) % _KEPT] - shelf.times_s[at % _KEPT])
    return True


@kernel
def find(shelves: Shelves, number: int, time_s: float) -> tuple[bool, Table]:
    """The set of just that time. Type 1 stands in for plain GPS L1."""
    for own in (number, TYPE_1_SHELF if number == FIRST_OWN_SHELF else number):
        shelf = shelves.shelves[own]
        for back in range(shelf.count):
            if shelf.times_s[(shelf.newest - back) % _KEPT] == time_s:
                return True, shelf.tables[(shelf.newest - back) % _KEPT]
    return False, shelf.tables[0]


@kernel
def answer(query: Query, shelves: Shelves, time_s: float) -> tuple[float, float]:
    """Fills in its table, and returns the newest set's time and the shortest interval.

    Two bands come from one frame, since a filter may have changed between two.
    """
    newest_s, interval_s, query.table.with_group_delay = -math.inf, math.inf, shelves.with_group_delay
    for system in range(2):
        first, last, made_s = query.shelves[system, 0], query.shelves[system, 1], -math.inf
        if last == NO_SHELF:
            continue
        shelf = shelves.shelves[last]
        for back in range(shelf.count):
            at_s = shelf.times_s[(shelf.newest - back) % _KEPT]
            if made_s < at_s <= time_s + EARLY_S and find(shelves, first, at_s)[0]:
                made_s = at_s
        for number, band in ((first, shelves.shelves[first].first_band), (last, shelf.last_band)):
            found, table = find(shelves, number, made_s)
            copy_rows(query.table, table if found else query.blank, band, SPANS[system])
        if made_s > -math.inf:
            newest_s, interval_s = max(newest_s, made_s), min(interval_s, shelf.interval_s)
    return newest_s, interval_s


@kernel
def find_corrected(shelves: Shelves, time_s: float, timeout_s: float, compact_timeout_s: float) -> None:
    """The satellites that have a current correction of any kind."""
    for row in range(SATELLITE_COUNT):
        shelves.corrected[row] = False
    for number in range(SHELF_COUNT):
        shelf = shelves.shelves[number]
        if shelf.count and time_s - shelf.times_s[shelf.newest] <= (
            compact_timeout_s if number > RAW_SHELF else timeout_s
        ):
            for row in range(SATELLITE_COUNT):
                shelves.corrected[row] |= math.isfinite(shelf.tables[shelf.newest].prc_m[shelf.first_band, row])
