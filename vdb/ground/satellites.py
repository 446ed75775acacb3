"""The station's monitors of each satellite: its carrier, the size of its error, and its ephemerides."""

import math
from typing import Literal, get_args

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints, part
from gnss.satellites.orbits import ELEMENT_COUNT, TOE, Orbits, satellite_state
from gnss.signals import SATELLITE_COUNT, SPANS
from gnss.statistics import finite_median
from monitor.carriers import BASE_S, Carriers, Change, Recent, next_change
from vdb.settings import SatelliteSettings

Cause = Literal["step", "rate", "size", "ephemeris", "b_value", "divergence"]
CAUSES: tuple[Cause, ...] = get_args(Cause)
SOUND, STEP, RATE, SIZE, EPHEMERIS, B_VALUE, DIVERGENCE = range(-1, len(CAUSES))

_SIZE_HOLDS = 6.0  # An orbit that is far off can look right for a while, as its error turns across the line of sight.
_RATE_MEMORY_S = 4.0
_RANGE_M = 2e7
_LEAST_ORBIT_LIMIT_M = 250.0
_COMPARABLE_S = 6 * 3600.0


class RangeWatch(Record):
    """One receiver's view. A satellite's fault shows in every receiver, and a receiver's own costs only itself."""

    step_m: float = 0.0
    acceleration_m_s2: float = 0.0
    rate_m_s: float = 0.0
    one_band_rate_m_s: float = 0.0
    size_m: float = 0.0
    hold_s: float = 0.0
    recent: Recent = part(Recent)
    last_m_s: Floats = floats(SATELLITE_COUNT)
    mean_m_s: Floats = floats(SATELLITE_COUNT, fill=0.0)
    found: Ints = ints(SATELLITE_COUNT)
    """In this epoch."""
    tested: Bools = bools(SATELLITE_COUNT)
    until_s: Floats = floats(SATELLITE_COUNT, fill=-math.inf)
    causes: Ints = ints(SATELLITE_COUNT, fill=SOUND)
    """Why each satellite is out."""
    out: Bools = bools(SATELLITE_COUNT)

    def __init__(self, settings: SatelliteSettings) -> None:
        super().__init__(**dict(settings))

    def pause(self) -> None:
        """While the antenna is in doubt, nothing can be told of the satellites."""
        self.recent.count = 0


@kernel
def watch_ranges(watch: RangeWatch, carriers: Carriers, error_m: Floats) -> None:
    """`error_m` is the code less the range."""
    time_s, found, causes = carriers.now.time_s, watch.found, watch.causes
    for row in range(SATELLITE_COUNT):
        found[row], watch.tested[row] = SOUND, False
    while next_change(watch.recent, carriers):
        _test_carriers(watch, carriers.change)
    _test_sizes(error_m, watch.size_m, found)
    for row in range(SATELLITE_COUNT):
        if math.isfinite(error_m[row]) and not watch.tested[row]:
            watch.last_m_s[row], watch.mean_m_s[row] = math.nan, 0.0
        if found[row] != SOUND:
            causes[row] = found[row] if causes[row] == SOUND else causes[row]
            hold_s = watch.hold_s * (_SIZE_HOLDS if found[row] == SIZE else 1.0)
            watch.until_s[row] = max(watch.until_s[row], time_s + hold_s)
        elif time_s > watch.until_s[row]:
            causes[row] = SOUND
        watch.out[row] = causes[row] != SOUND


@kernel
def _test_carriers(watch: RangeWatch, change: Change) -> None:
    """Finds steps and rates. The medians are the receiver's clock."""
    span_s, change_m, bend_m = change.span_s, change.fit.range_m, np.empty(SATELLITE_COUNT)
    for row in range(SATELLITE_COUNT):
        bend_m[row] = change_m[row] - watch.last_m_s[row] * span_s
    clock_m, clock_bend_m = finite_median(change_m), finite_median(bend_m)
    for row in range(SATELLITE_COUNT):
        if not watch.recent.rows[row]:
            continue
        two_bands, rate_m_s, watch.tested[row] = change.two_bands[row], (change_m[row] - clock_m) / span_s, True
        mean_m_s = watch.mean_m_s[row] + min(span_s / _RATE_MEMORY_S, 1.0) * (rate_m_s - watch.mean_m_s[row])
        # Over more than a second the allowance grows as a rate, or slow data would have no test at all.
        if abs(bend_m[row] - clock_bend_m) > watch.step_m + (1 if two_bands else 4) * watch.acceleration_m_s2 * span_s:
            watch.found[row] = STEP
        elif abs(mean_m_s) > (watch.rate_m_s if two_bands else watch.one_band_rate_m_s):
            watch.found[row] = RATE
        if span_s >= BASE_S:
            watch.last_m_s[row], watch.mean_m_s[row] = rate_m_s, mean_m_s


@kernel
def _test_sizes(error_m: Floats, limit_m: float, found: Ints) -> None:
    """Against the constellation's median; and, as that of two satellites favours neither, against that of all."""
    overall_m = finite_median(error_m)
    for start, stop in SPANS:
        own_m = finite_median(error_m[start:stop])
        for row in range(start, stop):
            if abs(error_m[row] - own_m) > limit_m and abs(error_m[row] - overall_m) > limit_m:
                found[row] = SIZE


class EphemerisWatch(Record):
    """Each new set against the last that was accepted."""

    limit_m: float = 0.0
    serial: int = -1
    accepted: Floats = floats(SATELLITE_COUNT, ELEMENT_COUNT)
    refused: Bools = bools(SATELLITE_COUNT)

    def __init__(self, decorrelation: float) -> None:
        """The limit is half of the error that the broadcast P allows for."""
        super().__init__(max(_LEAST_ORBIT_LIMIT_M, decorrelation * _RANGE_M / 2))


@kernel
def watch_ephemerides(watch: EphemerisWatch, time_s: float, orbits: Orbits, causes: Ints) -> None:
    """A set whose ranges are far off is no yardstick, nor is one from before a manoeuvre."""
    for row in range(SATELLITE_COUNT):
        old, new = watch.accepted[row], orbits.elements[row]
        if (causes[row] == SIZE and not watch.refused[row]) or orbits.unhealthy[row]:
            old[TOE] = math.nan
        if watch.serial != orbits.serial:
            comparable = math.isfinite(new[TOE]) and abs(time_s - old[TOE]) <= _COMPARABLE_S
            watch.refused[row] = comparable and not _apart_m(old, new, time_s) <= watch.limit_m
            for at in range(ELEMENT_COUNT if math.isfinite(new[TOE]) and not watch.refused[row] else 0):
                old[at] = new[at]
    watch.serial = orbits.serial


@kernel
def _apart_m(old: Floats, new: Floats, time_s: float) -> float:
    (x0_m, y0_m, z0_m, _), (x1_m, y1_m, z1_m, _) = satellite_state(old, time_s, 0.0), satellite_state(new, time_s, 0.0)
    return math.hypot(math.hypot(x1_m - x0_m, y1_m - y0_m), z1_m - z0_m)
