"""From the collected tables to one signal's samples of error."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gbas.calibration.collector import MASK_DEG
from gbas.calibration.station import FILTERS
from gbas.calibration.tables import Table
from gnss.arrays import Bools, Floats, Ints
from gnss.signals import SATELLITE_COUNT, SYSTEM_OF_ROW, SYSTEMS, System
from monitor.curve_fitting import Samples

SHORTEST_ARC_S = 600.0
LONG_ARC_S = 1800.0
_WINDOWS_IN_AN_ARC = 3
_LEAST_CORRELATION_S = 200.0


class Signal(NamedTuple):
    system: System
    band: int
    """0 is L1/E1, and 1 the second band."""
    filter_index: int

    @property
    def tau_s(self) -> float:
        return FILTERS[self.filter_index].tau_s

    @property
    def correlation_s(self) -> float:
        """The time that holds one independent sample. Multipath is slow, however short the filter."""
        return max(2 * self.tau_s, _LEAST_CORRELATION_S)


def from_code_minus_carrier(tables: Iterable[Table], signal: Signal, settle_s: float) -> Samples:
    """Each arc's mean is taken off, and with it every error that is slower than the arc."""
    parts = []
    for table in tables:
        rows, step_s, _, age_s, elevation_deg = table.columns()
        arc, length_s = _arcs(table)
        quickest_m = table.errors_m(0, signal.band)
        error_m = table.errors_m(signal.filter_index, signal.band)
        error_m = error_m - (np.bincount(arc, quickest_m) / np.bincount(arc))[arc]
        window_s = np.minimum(age_s, 2 * signal.tau_s)
        kept = _usable(rows, elevation_deg, signal) & (age_s >= settle_s)
        kept &= length_s >= np.maximum(SHORTEST_ARC_S, _WINDOWS_IN_AN_ARC * window_s)
        # Even of white noise, the arc's mean takes window / length of the filter's variance with it.
        error_m = error_m[kept] / np.sqrt(1 - window_s[kept] / length_s[kept])
        parts.append((elevation_deg[kept], error_m, step_s[kept] / signal.correlation_s))
    elevation_deg, error_m, worth = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Samples(elevation_deg, error_m, worth)


def from_differences(table: Table, signal: Signal) -> Samples:
    rows, step_s, group, _, elevation_deg = table.columns()
    error_m = table.errors_m(signal.filter_index, signal.band)
    kept = np.flatnonzero(_usable(rows, elevation_deg, signal) & np.isfinite(error_m))
    _, clock, sizes = np.unique(group[kept], return_inverse=True, return_counts=True)
    kept, clock = kept[sizes[clock] > 1], clock[sizes[clock] > 1]  # A satellite alone cannot be told from the clock.
    worth = step_s[kept] / signal.correlation_s * (1 - 1 / sizes[clock])
    return Samples(elevation_deg[kept], error_m[kept], worth, clock)


def short_arc_share(tables: Iterable[Table], settle_s: float) -> float:
    """Of the samples that a run would use, those in arcs shorter than `LONG_ARC_S`."""
    short = total = 0
    for table in tables:
        *_, age_s, elevation_deg = table.columns()
        used = (age_s >= settle_s) & (elevation_deg >= MASK_DEG)
        short, total = short + int((_arcs(table)[1][used] < LONG_ARC_S).sum()), total + int(used.sum())
    return short / max(total, 1)


def _usable(rows: Floats, elevation_deg: Floats, signal: Signal) -> Bools:
    usable: Bools = (SYSTEM_OF_ROW[rows.astype(int)] == SYSTEMS.index(signal.system)) & (elevation_deg >= MASK_DEG)
    return usable


def _arcs(table: Table) -> tuple[Ints, Floats]:
    """For each sample: the number of its arc, and that arc's length."""
    rows, step_s, since_s, *_ = table.columns()
    start = np.unique(since_s, return_inverse=True)[1]
    arc = np.unique(start * SATELLITE_COUNT + rows.astype(int), return_inverse=True)[1]
    return arc, np.bincount(arc, step_s)[arc].astype(float)
