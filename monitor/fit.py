"""Range errors, and how well a position and a clock for each constellation explain them."""

import math
from functools import cache
from statistics import NormalDist
from typing import Self

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints
from gnss.signals import SATELLITE_COUNT, SYSTEM_OF_ROW
from monitor.projection import project, projected_m, spare_satellites


@cache
def chi_square_limits(false_alarm: float) -> Floats:
    """By the number of spare satellites. Wilson and Hilferty's approximation, a little high this far out."""
    spare = np.maximum(np.arange(SATELLITE_COUNT), 1)
    spread = 2 / (9 * spare)
    limits: Floats = spare * (1 - spread - NormalDist().inv_cdf(false_alarm) * np.sqrt(spread)) ** 3
    return limits


class Fit(Record):
    geometry: Floats = floats(SATELLITE_COUNT, 3)
    system: Ints = ints(SATELLITE_COUNT, fill=SYSTEM_OF_ROW)
    sigma_m: Floats = floats(SATELLITE_COUNT)
    used: Bools = bools(SATELLITE_COUNT)
    range_m: Floats = floats(SATELLITE_COUNT)
    s: Floats = floats(3, SATELLITE_COUNT)
    """The projection, as of the last `misfit_of`."""
    left_m: Floats = floats(SATELLITE_COUNT)
    """What that left of each range. Zero for unused satellites."""

    @property
    def spare(self) -> int:
        return spare_satellites(self.system, self.used)

    @property
    def misfit(self) -> float:
        return misfit_of(self)

    def agrees(self, false_alarm: float) -> bool:
        return agrees(self, chi_square_limits(false_alarm))

    def without(self, row: int) -> Self:
        fit = self.copy()
        fit.used[row] = False
        return fit


@kernel
def misfit_of(fit: Fit) -> float:
    """The weighted sum of the squares of what the best position and clocks leave. NaN if there is no position."""
    geometry, system, sigma_m, used, left_m = fit.geometry, fit.system, fit.sigma_m, fit.used, fit.left_m
    fit.s = s = project(geometry, system, sigma_m, used)
    x_m, y_m, z_m = projected_m(s[0], fit.range_m), projected_m(s[1], fit.range_m), projected_m(s[2], fit.range_m)
    sums_m, weights, total = np.zeros(2), np.zeros(2), 0.0
    for i in range(SATELLITE_COUNT):
        left_m[i] = 0.0
        if used[i]:
            left_m[i] = fit.range_m[i] - geometry[i, 0] * x_m - geometry[i, 1] * y_m - geometry[i, 2] * z_m
            sums_m[system[i]] += left_m[i] / sigma_m[i] ** 2
            weights[system[i]] += 1 / sigma_m[i] ** 2
    for i in range(SATELLITE_COUNT):
        if used[i]:
            left_m[i] -= sums_m[system[i]] / weights[system[i]]
            total += (left_m[i] / sigma_m[i]) ** 2
    return total


@kernel
def spare_of(fit: Fit) -> int:
    return spare_satellites(fit.system, fit.used)


@kernel
def agrees(fit: Fit, limits: Floats) -> bool:
    """With `chi_square_limits`. True also where no satellite is spare, and nothing can be told."""
    spare = spare_of(fit)
    return spare <= 0 or misfit_of(fit) <= limits[spare]


@kernel
def drop_worst(fit: Fit) -> int:
    """Leaves out the satellite without which the others fit best, and returns it."""
    worst, least = -1, math.inf
    for row in range(SATELLITE_COUNT):
        if fit.used[row]:
            fit.used[row] = False
            misfit = misfit_of(fit)
            fit.used[row] = True
            if misfit < least or worst < 0:
                worst, least = row, math.inf if math.isnan(misfit) else misfit
    fit.used[worst] = False
    return worst


@kernel
def take_out_unknown(fit: Fit, effect_m: Floats, prior_sigma: float) -> float:
    """The size of one more unknown, a unit of which adds `effect_m` to the ranges. Its part is taken out of them."""
    misfit_of(fit)
    range_m, left_m = fit.range_m.copy(), fit.left_m.copy()
    fit.range_m = effect_m
    along, shared = misfit_of(fit), 0.0
    for row in range(SATELLITE_COUNT):
        if fit.used[row]:
            shared += fit.left_m[row] / fit.sigma_m[row] ** 2 * left_m[row]
    size = shared / (along + 1 / prior_sigma**2 + 1e-30)
    for row in range(SATELLITE_COUNT):
        fit.range_m[row] = range_m[row] - size * effect_m[row]
    return size
