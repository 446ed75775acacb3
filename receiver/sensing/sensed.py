"""What the rover's own measurements show in one epoch. All services share it, and it lasts until the next."""

import math
from collections.abc import Sequence

from gnss.arcs.filters import DFREE_600, HATCH_30, HATCH_100, Filter
from gnss.arcs.smoothing import Smoothed
from gnss.arcs.tracking import Tracks
from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.record import Record, bools, floats, ints, part, parts
from gnss.satellites.orbits import Orbits
from gnss.signals import SATELLITE_COUNT
from monitor.sky import Sky
from receiver.statuses import READY

FILTERS = ((HATCH_30, False), (HATCH_100, False), (DFREE_600, True), (HATCH_30, True), (HATCH_100, True))
"""Each with whether its bands are paired, as they must be to be combined."""
SHORT, DFREE = FILTERS.index((HATCH_30, False)), FILTERS.index((DFREE_600, True))


def filter_number(smoothing: Filter, paired: bool) -> int:
    return FILTERS.index((smoothing, paired or smoothing.divergence_free))


class Sensed(Record):
    tracks: Tracks = part(Tracks)
    smoothed: Sequence[Smoothed] = parts(Smoothed, len(FILTERS))
    cn0_dbhz: Floats = floats(2, SATELLITE_COUNT)
    divergent: Bools = bools(SATELLITE_COUNT)
    orbits: Orbits = part(Orbits)
    """The current ephemerides. A service uses those that its corrections name."""
    states: Floats = floats(SATELLITE_COUNT, 4)
    located: bool = False
    rough_m: Floats = floats(3)
    """The last stand-alone fix, which is of this epoch if it is `located`."""
    sky: Sky = part(Sky)
    speed_m_s: float = math.nan
    track_rad: float = math.nan
    bad_signals: Ints = ints(2, SATELLITE_COUNT, fill=READY)
    """WEAK or NOISY, by the guards."""
    bad_carriers: Bools = bools(SATELLITE_COUNT)
    shown_m: Floats = floats(2, SATELLITE_COUNT)
    """With the field profile: each signal's own sigma."""
