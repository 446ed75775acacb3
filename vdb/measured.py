"""Raw measurements, as the ground sends them and as the aircraft rebuilds them."""

import math
from collections.abc import Sequence

from gnss.arcs.tracking import Tracks
from gnss.arrays import Ints
from gnss.compiled.record import Record, ints, parts
from gnss.satellites.store import NO_ISSUE
from gnss.signals import SATELLITE_COUNT
from vdb.table import MOST_RECEIVERS

FIRST_RECEIVER = 2
"""In a row of raw measurements: the column after the satellite and its issue of data."""
CODE, PHASE, LOCK_TIME, COLUMNS_EACH = 0, 2, 4, 5
"""Of each receiver's columns in GAST X. Code and carrier have one for each band."""


class Measured(Record):
    """One set of the reference receivers' raw measurements, less the ranges."""

    time_s: float = math.nan
    receivers: int = 0
    issues: Ints = ints(SATELLITE_COUNT, fill=NO_ISSUE)
    tracks: Sequence[Tracks] = parts(Tracks, MOST_RECEIVERS)
