"""From each reference receiver's smoothed ranges to one set of corrections (P2 Eq. 1-3).

The ground does this for the Hatch filters. In GAST X the aircraft does it, from the raw measurements.
"""

import math
from collections.abc import Sequence

import numpy as np

from gnss.arcs.filters import Filter
from gnss.arcs.smoothing import lag_share
from gnss.arrays import Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, ints, part, parts
from gnss.signals import SATELLITE_COUNT, SPANS
from gnss.time import TAG_DRIFT_S
from monitor.error_models import GAD, Curve, Designator, ground_sigma_m, noise_model, smoothing_scale
from vdb.doubts import Doubts, Group, reject, retry
from vdb.table import MOST_RECEIVERS, Table

_LAG_TOLERANCE = 0.002  # Under the steepest front, a third of a metre in Ifree.
_COMMON_SATELLITES = 3
_LONGEST_RATE_STEP_S = 61.0


def ground_models(accuracy: Designator, measured: Sequence[Sequence[Curve]] | None) -> Floats:
    """(2 bands, 2 systems, 3, 5). A measured curve stands in for the designator's own."""
    own, shared = GAD[accuracy]
    return np.array([[noise_model(curve, fixed=shared) for curve in band] for band in measured or [[own] * 2] * 2])


class Band(Record):
    """Each receiver's own corrections on one band, which still hold its clock."""

    own_m: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    age_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    rate_m_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    last_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    last_issue: Ints = ints(MOST_RECEIVERS, SATELLITE_COUNT)
    last_m: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    last_age_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    rrc_m_s: Floats = floats(SATELLITE_COUNT, fill=0.0)
    """It keeps its last value where there is no new rate."""
    lag: Floats = floats(SATELLITE_COUNT)
    doubts: Doubts = part(Doubts)


class Combiner(Record):
    """One filter, on both bands."""

    tau_s: float = 0.0
    divergence_free: bool = False
    models: Floats = floats(2, 2, 3, 5)
    settle_s: float = 0.0
    mask_rad: float = 0.0
    multiplier: float = 0.0
    group: Group = part(Group)
    issues: Ints = ints(SATELLITE_COUNT)
    elevation_rad: Floats = floats(SATELLITE_COUNT)
    weights: Floats = floats(SATELLITE_COUNT)
    bands: Sequence[Band] = parts(Band, 2)
    table: Table = part(Table)

    def __init__(
        self, smoothing: Filter, receivers: int, models: Floats, settle_s: float, mask_rad: float, multiplier: float
    ) -> None:
        """`models` is from `ground_models`, and `multiplier` is K of the consistency check."""
        super().__init__(*smoothing, models, settle_s, mask_rad, multiplier, Group(receivers=receivers))

    def combine(self, time_s: float, issues: Ints, own_m: Floats, age_s: Floats, elevation_rad: Floats) -> Table:
        """`own_m` and `age_s` are (receivers, 2 bands, satellites)."""
        for k, band in enumerate(self.bands):
            band.own_m[: len(own_m)], band.age_s[: len(own_m)] = own_m[:, k], age_s[:, k]
        combine(self, float(time_s), issues, elevation_rad)
        return self.table.copy()


@kernel
def combine(combiner: Combiner, time_s: float, issues: Ints, elevation_rad: Floats) -> None:
    """From its bands' own corrections and their ages to its table."""
    group, bands = combiner.group, combiner.bands
    group.time_s, combiner.issues, combiner.elevation_rad = time_s, issues, elevation_rad
    for k in range(2):
        for system in range(2):
            group.start, group.stop = SPANS[system]
            _measure_rates(bands[k], group, issues)
            _find_usable(combiner, bands[k], combiner.models[k, system])
            while True:
                _adjust_clocks(combiner, bands[k].own_m)
                culprit, row = _average(combiner, k, combiner.models[k, system])
                if culprit < 0:
                    break
                reject(bands[k].doubts, group, culprit, row)
            _adjust_clocks(combiner, bands[k].rate_m_s)
            _finish(combiner, k)
    for row in range(SATELLITE_COUNT):
        apart = abs(bands[0].lag[row] - bands[1].lag[row]) > _LAG_TOLERANCE
        combiner.table.unpaired[row] = apart and not combiner.divergence_free


@kernel
def _measure_rates(band: Band, group: Group, issues: Ints) -> None:
    """Each receiver's rate of correction, with its clock's. NaN at the step of a new ephemeris or a new filter."""
    for j in range(group.receivers):
        measured = False
        for row in range(group.start, group.stop):
            band.rate_m_s[j, row], measured = math.nan, measured or math.isfinite(band.own_m[j, row])
        if not measured:  # What is slower than the frames keeps its last epoch.
            continue
        for row in range(group.start, group.stop):
            at = (j, row)
            step_s = group.time_s - band.last_s[at]
            unbroken = issues[row] == band.last_issue[at] and band.age_s[at] >= max(band.last_age_s[at], step_s / 2)
            if 0 < step_s <= _LONGEST_RATE_STEP_S and unbroken:
                band.rate_m_s[at] = (band.own_m[at] - band.last_m[at]) / step_s
            band.last_s[at], band.last_issue[at] = group.time_s, issues[row]
            band.last_m[at], band.last_age_s[at] = band.own_m[at], band.age_s[at]


@kernel
def _find_usable(combiner: Combiner, band: Band, model: Floats) -> None:
    group, doubted = combiner.group, False
    for j in range(group.receivers):
        for row in range(group.start, group.stop):
            elevation_rad, old_enough = (
                combiner.elevation_rad[row],
                band.age_s[j, row] >= combiner.settle_s - TAG_DRIFT_S,
            )
            group.usable[j, row] = (
                old_enough and elevation_rad >= combiner.mask_rad and math.isfinite(band.own_m[j, row])
            )
            if group.usable[j, row] and band.doubts.out[j, row]:
                # By a settled filter's sigma: a young witness would clear anything.
                scale = smoothing_scale(combiner.tau_s, combiner.divergence_free, math.inf)
                group.limit_m[row], doubted = (
                    2 * combiner.multiplier * ground_sigma_m(model, elevation_rad, 2.0, scale),
                    True,
                )
    if doubted:
        retry(band.doubts, group, band.own_m)
        for j in range(group.receivers):
            for row in range(group.start, group.stop):
                group.usable[j, row] &= not band.doubts.out[j, row]


@kernel
def _adjust_clocks(combiner: Combiner, values: Floats) -> None:
    """Takes from each receiver's values their weighted mean over the satellites common to all (P2 Eq. 2)."""
    group, weights, seen = combiner.group, combiner.weights, _weigh_the_common(combiner, values)
    for j in range(group.receivers):
        clock = total = 0.0
        for row in range(group.start, group.stop):
            if seen[j] and weights[row]:
                clock, total = clock + weights[row] * values[j, row], total + weights[row]
        for row in range(group.start, group.stop):
            group.adjusted[j, row] = values[j, row] - clock / total if seen[j] and group.usable[j, row] else math.nan


@kernel
def _weigh_the_common(combiner: Combiner, values: Floats) -> Ints:
    """Returns how many satellites each receiver has, or zero for one that would leave too few in common."""
    group, seen = combiner.group, np.zeros(MOST_RECEIVERS, np.int64)
    for j in range(group.receivers):
        for row in range(group.start, group.stop):
            seen[j] += group.usable[j, row] and math.isfinite(values[j, row])
    while True:
        common = most = poorest = 0
        for j in range(group.receivers):
            most = max(most, seen[j])
            if seen[j] and (not seen[poorest] or seen[j] <= seen[poorest]):
                poorest = j
        for row in range(group.start, group.stop):
            shared = most > 0
            for j in range(group.receivers):
                shared = shared and (not seen[j] or (group.usable[j, row] and math.isfinite(values[j, row])))
            combiner.weights[row] = 0.01 + math.sin(combiner.elevation_rad[row]) ** 2 if shared else 0.0
            common += shared
        if common >= min(_COMMON_SATELLITES, most):
            return seen
        seen[poorest] = 0


@kernel
def _average(combiner: Combiner, k: int, model: Floats) -> tuple[int, int]:
    """PRC, sigma and B-values (P2 Eq. 3). Returns the receiver and row of the worst inconsistent value, or -1."""
    group, band, table = combiner.group, combiner.bands[k], combiner.table
    worst, worst_ratio = (-1, -1), 1.0
    for row in range(group.start, group.stop):
        members = total_m = lags = 0.0
        youngest_s, table.sigma_m[k, row] = math.inf, math.nan
        for j in range(group.receivers):
            if math.isfinite(group.adjusted[j, row]):
                members, total_m = members + 1, total_m + group.adjusted[j, row]
                youngest_s, lags = (
                    min(youngest_s, band.age_s[j, row]),
                    lags + lag_share(combiner.tau_s, band.age_s[j, row]),
                )
        table.prc_m[k, row], band.lag[row] = total_m / members, lags / members
        if members:
            scale = smoothing_scale(combiner.tau_s, combiner.divergence_free, youngest_s)
            table.sigma_m[k, row] = ground_sigma_m(model, combiner.elevation_rad[row], members, scale)
        for j in range(group.receivers):
            others_m = (total_m - group.adjusted[j, row]) / (members - 1) if members > 1 else math.nan
            table.b_m[k, row, j] = b_m = table.prc_m[k, row] - others_m
            ratio = abs(b_m) * math.sqrt(max(members - 1, 0.0)) / (combiner.multiplier * table.sigma_m[k, row])
            if ratio > worst_ratio:
                worst, worst_ratio = (j, row), ratio
    return worst


@kernel
def _finish(combiner: Combiner, k: int) -> None:
    """With the rates in the group."""
    group, rrc_m_s, table = combiner.group, combiner.bands[k].rrc_m_s, combiner.table
    for row in range(group.start, group.stop):
        members, total_m_s, known = 0, 0.0, math.isfinite(table.prc_m[k, row])
        for j in range(group.receivers):
            if math.isfinite(group.adjusted[j, row]):
                members, total_m_s = members + 1, total_m_s + group.adjusted[j, row]
        rrc_m_s[row] = 0.0 if not known else total_m_s / members if members else rrc_m_s[row]
        table.issue[k, row] = combiner.issues[row] if known else math.nan
        table.rrc_m_s[k, row], table.time_s[k, row] = (rrc_m_s[row], group.time_s) if known else (math.nan, math.nan)
