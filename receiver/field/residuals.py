"""One service's sigmas, widened by its recent residuals."""

import math

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats
from gnss.signals import SATELLITE_COUNT
from gnss.statistics import finite_median
from monitor.error_models import ifree_weights
from monitor.fit import Fit, misfit_of
from receiver.solving.budget import Budget, take_signal
from receiver.solving.ranging import FIRST, IFREE, SECOND

_MEMORY_S = 30.0
_PASSES = 3
_ALLOWED_SIGMAS = 2.0
_LEAST_REDUNDANCY = 0.1
_MEDIAN_OF_NORMAL = 0.6745
_OUTLIER_SIGMAS = 3.0
_MARGIN = 2.0
"""Of the sigmas over the residuals. Reflections only lengthen ranges, so much of them goes into the position."""
_MOST_M, _MOST_COMMON = 1000.0, 100.0
"""Of what is remembered, so that one wild range is forgotten in minutes."""


class ResidualModel(Record):
    """A satellite that disagrees loses weight. If most do, all sigmas grow: their errors may well share a part."""

    active: bool = False
    signal: int = 0
    """The one whose residuals are looked at."""
    time_s: float = -math.inf
    power_m2: Floats = floats(SATELLITE_COUNT, fill=0.0)
    now_m: Floats = floats(SATELLITE_COUNT, fill=0.0)
    common: float = 1.0
    factor: float = 1.0

    def learn(self, time_s: float, shown: Budget, kept: Bools) -> None:
        """`shown` has been through `raise_to_signals`. Where no satellite is spare, what was learnt before stands."""
        take_signal(fit := Fit(used=kept), shown, self.signal)
        gain, self.time_s = min(abs(time_s - self.time_s) / _MEMORY_S, 1.0), time_s
        self.now_m[:], spare, common = 0.0, fit.spare, 0.0
        if spare > 0 and math.isfinite(fit.misfit):
            errors_m = _errors_m(fit.copy(), np.sqrt(self.power_m2))
            self.now_m = np.nan_to_num(errors_m) / _ALLOWED_SIGMAS
            self.power_m2 += gain * np.nan_to_num(np.minimum(errors_m, _MOST_M) ** 2 - self.power_m2)
            common = _MARGIN * _typical(errors_m / fit.sigma_m)
            self.common += gain * (min(common, _MOST_COMMON) ** 2 - self.common)
        # With few satellites to spare, a reflection goes into the position and leaves little residual.
        unchecked = 1 + 1 / (1 + max(spare, 0)) ** 2
        self.factor = unchecked * max(1.0, math.sqrt(self.common), common)


@kernel
def widen(budget: Budget, model: ResidualModel) -> None:
    """One that has been through `raise_to_signals`."""
    for row in range(SATELLITE_COUNT):
        ratio = _MARGIN * max(math.sqrt(model.power_m2[row]), model.now_m[row]) / budget.sigma_m[model.signal, row]
        ratio = ratio if ratio > model.factor else model.factor
        budget.monitor_sigma_m[row] *= ratio
        for signal in range(3):
            budget.air_sigma_m[signal, row] *= ratio
            budget.sigma_m[signal, row] *= ratio


def _typical(sizes: Floats) -> float:
    """Their RMS, in which a few wild ones count only as outliers."""
    sizes = sizes[np.isfinite(sizes)]
    if not len(sizes):
        return 0.0
    most = _OUTLIER_SIGMAS * max(1.0, finite_median(sizes) / _MEDIAN_OF_NORMAL)
    return math.sqrt(np.mean(np.minimum(sizes, most) ** 2))


@kernel
def _errors_m(fit: Fit, remembered_m: Floats) -> Floats:
    """The size of each range's error, as far as its residual shows it. Those that stand out are weighted down."""
    least_m, errors_m = np.maximum(fit.sigma_m, remembered_m), np.full(SATELLITE_COUNT, np.nan)
    fit.sigma_m = least_m
    for _ in range(_PASSES):
        redundancy = _redundancy(fit)
        for row in range(SATELLITE_COUNT):
            if fit.used[row] and redundancy[row] > 1e-6:
                errors_m[row] = abs(fit.left_m[row]) / math.sqrt(max(redundancy[row], _LEAST_REDUNDANCY))
                fit.sigma_m[row] = max(least_m[row], errors_m[row] / _ALLOWED_SIGMAS)
    return errors_m


@kernel
def _redundancy(fit: Fit) -> Floats:
    """The share of each range's own error that stays in its residual."""
    misfit_of(fit)
    s, sigma_m, shares = fit.s, fit.sigma_m, np.zeros(SATELLITE_COUNT)
    totals = np.zeros((2, 4))
    for row in np.flatnonzero(fit.used):
        totals[fit.system[row], 3] += sigma_m[row] ** -2
        for axis in range(3):
            totals[fit.system[row], axis] += fit.geometry[row, axis] * sigma_m[row] ** -2
    for row in np.flatnonzero(fit.used):
        own = totals[fit.system[row]]
        shares[row] = 1 - sigma_m[row] ** -2 / own[3]
        for axis in range(3):
            shares[row] -= (fit.geometry[row, axis] - own[axis] / own[3]) * s[axis, row]
    return shares


@kernel
def raise_to_signals(budget: Budget, shown_m: Floats, gamma: Floats) -> None:
    """`shown_m` is from `SignalModel`."""
    air_m, sigma_m, monitor_m = budget.air_sigma_m, budget.sigma_m, budget.monitor_sigma_m
    for row in range(SATELLITE_COUNT):
        first, second = ifree_weights(gamma[row])
        both_m = math.hypot(first * shown_m[FIRST, row], second * shown_m[SECOND, row])
        for signal in range(3):
            wanted_m = both_m if signal == IFREE else shown_m[signal, row]
            if wanted_m > air_m[signal, row]:
                more_m2, air_m[signal, row] = wanted_m**2 - air_m[signal, row] ** 2, wanted_m
                sigma_m[signal, row] = math.sqrt(sigma_m[signal, row] ** 2 + more_m2)
                if signal != IFREE:
                    monitor_m[row] = math.sqrt(monitor_m[row] ** 2 + more_m2 * second**2)
