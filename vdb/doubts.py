"""Measurements that the other reference receivers disagreed with, and how they are cleared."""

import math

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats
from gnss.signals import SATELLITE_COUNT
from gnss.statistics import finite_median
from vdb.table import MOST_RECEIVERS

REJECTION_HOLD_S = 30.0
"""A rejected measurement stays out this long, and then until a comparison clears it."""
_CLEARING_SHARE = 0.5
_CLOCK_SATELLITES = 2


class Doubts(Record):
    """Of one band's measurements that the others disagreed with."""

    out: Bools = bools(MOST_RECEIVERS, SATELLITE_COUNT)
    failed_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT, fill=-math.inf)
    """When a comparison last failed."""
    outvoted_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT, fill=-math.inf)
    """When others, which were not in doubt themselves, last disagreed."""


class Group(Record):
    """What is compared at one time: the receivers' values on one band, for the rows of one constellation."""

    time_s: float = 0.0
    receivers: int = 0
    start: int = 0
    stop: int = 0
    usable: Bools = bools(MOST_RECEIVERS, SATELLITE_COUNT)
    adjusted: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    """Without each receiver's clock. NaN where it is not used."""
    limit_m: Floats = floats(SATELLITE_COUNT)
    """How far two receivers may differ, where there is a doubt."""


@kernel
def reject(doubts: Doubts, group: Group, culprit: int, row: int) -> None:
    """Between two there is no telling, and both go."""
    members = 0
    for j in range(group.receivers):
        members += math.isfinite(group.adjusted[j, row])
    for j in range(group.receivers):
        if j == culprit or (members == 2 and math.isfinite(group.adjusted[j, row])):
            group.usable[j, row], doubts.out[j, row], doubts.failed_s[j, row] = False, True, group.time_s
    if members > 2:
        doubts.outvoted_s[culprit, row] = group.time_s


@kernel
def _apart_m(values: Floats, group: Group, out: Bools, pair: tuple[int, int], row: int) -> float:
    """How far two receivers differ on a satellite, beyond their clocks. NaN if too few satellites tell those."""
    j, k = pair
    for choosy in (True, False):
        others_m, count = np.full(SATELLITE_COUNT, np.nan), 0
        for n in range(group.start, group.stop):
            if n != row and group.usable[j, n] and group.usable[k, n] and not (choosy and (out[j, n] or out[k, n])):
                others_m[n], count = values[j, n] - values[k, n], count + 1
        if count >= _CLOCK_SATELLITES:
            return float(abs(values[j, row] - values[k, row] - finite_median(others_m)))
    return math.nan


@kernel
def retry(doubts: Doubts, group: Group, values: Floats) -> None:
    """Clear each doubted value that agrees well with every sound witness or, lacking those, with the doubted ones."""
    out, settled, time_s = doubts.out.copy(), group.usable, group.time_s
    for j in range(group.receivers):
        for row in range(group.start, group.stop):
            if not (out[j, row] and settled[j, row]):
                continue
            sound, nearest_m, farthest_m = 0, math.inf, -math.inf
            for k in range(group.receivers):
                sound += settled[k, row] and not out[k, row]
            for k in range(group.receivers):
                if k != j and settled[k, row] and not (sound > 0 and out[k, row]):
                    apart_m = _apart_m(values, group, out, (j, k), row)
                    if math.isfinite(apart_m):
                        nearest_m, farthest_m = min(nearest_m, apart_m), max(farthest_m, apart_m)
            if group.limit_m[row] < nearest_m < math.inf:
                doubts.failed_s[j, row] = time_s
                doubts.outvoted_s[j, row] = time_s if sound > 1 else doubts.outvoted_s[j, row]
            agrees = 0 <= (farthest_m if sound else nearest_m) <= _CLEARING_SHARE * group.limit_m[row]
            doubts.out[j, row] = not (agrees and time_s - doubts.failed_s[j, row] > REJECTION_HOLD_S)
