"""A position from the raw code alone. It is good to some metres: enough for look angles and speed, never published."""

import math

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.atmosphere import troposphere_above_m
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, part
from gnss.geodesy import SEMI_MAJOR_M, enu_axes, to_geodetic
from gnss.signals import SATELLITE_COUNT
from monitor.fit import Fit, misfit_of, spare_of
from monitor.projection import projected_m
from monitor.sky import Sky, look

_WILD_MISFIT = 20.0  # The worst ionosphere gives about half of this.
_MOST_LEFT_OUT = 2


class Locator(Record):
    """Stand-alone fixes, each started from the last. A satellite or two that are far off are left out."""

    states: Floats = floats(SATELLITE_COUNT, 4)
    code_m: Floats = floats(SATELLITE_COUNT)
    unhealthy: Bools = bools(SATELLITE_COUNT)
    ecef_m: Floats = floats(3, fill=np.array([SEMI_MAJOR_M, 0.0, 0.0]))
    """The last fix that there was."""
    misfit: float = 0.0
    """Of all the last epoch's satellites, in sigmas."""
    sky: Sky = part(Sky)
    fit: Fit = part(Fit)

    def fix(self, states: Floats, code_m: Floats, unhealthy: Bools) -> Floats | None:
        self.set(states=states, code_m=code_m, unhealthy=unhealthy)
        return self.ecef_m.copy() if locate(self) else None


@kernel
def moved(ecef_m: Floats, s: Floats, residual_m: Floats, course_rad: float) -> tuple[Floats, float]:
    """The position after one least-squares step, and the step's length. `s` is in the frame of `course_rad`."""
    along_m, left_m, up_m = projected_m(s[0], residual_m), projected_m(s[1], residual_m), projected_m(s[2], residual_m)
    east_m = along_m * math.sin(course_rad) - left_m * math.cos(course_rad)
    north_m = along_m * math.cos(course_rad) + left_m * math.sin(course_rad)
    lat_rad, lon_rad, _ = to_geodetic(ecef_m)
    axes = enu_axes(lat_rad, lon_rad)
    result_m = np.empty(3)
    for axis in range(3):
        result_m[axis] = ecef_m[axis] + east_m * axes[0, axis] + north_m * axes[1, axis] + up_m * axes[2, axis]
    return result_m, math.sqrt(along_m**2 + left_m**2 + up_m**2)


@kernel
def fit_from(locator: Locator, ecef_m: Floats, unfit: Bools) -> None:
    """The ranges' errors as seen from that place."""
    sky, fit, height_m = locator.sky, locator.fit, to_geodetic(ecef_m)[2]
    look(sky, ecef_m, locator.states, 0.0)
    fit.geometry = sky.geometry
    for row in range(SATELLITE_COUNT):
        fit.used[row] = math.isfinite(sky.range_m[row] + locator.code_m[row]) and not unfit[row]
        if fit.used[row]:
            above_m = troposphere_above_m(sky.elevation_rad[row], height_m)
            fit.sigma_m[row] = 1 + 1 / math.sin(max(sky.elevation_rad[row], 0.02))
            fit.range_m[row] = locator.code_m[row] - above_m - sky.range_m[row]


@kernel
def _iterated(locator: Locator, unfit: Bools) -> tuple[Floats, float]:
    """A position, and its misfit in sigmas: 0 with no spare satellite, and NaN if there is no position."""
    fit, ecef_m = locator.fit, locator.ecef_m
    for _ in range(12):
        fit_from(locator, ecef_m, unfit)
        misfit, spare = misfit_of(fit), spare_of(fit)
        ecef_m, step_m = moved(ecef_m, fit.s, fit.range_m, 0.0)
        if not step_m > 300:  # The next step would be millimetres.
            break
    radius_m = math.hypot(math.hypot(ecef_m[0], ecef_m[1]), ecef_m[2])
    if not (step_m <= 300 and 0.9 * SEMI_MAJOR_M < radius_m < 1.1 * SEMI_MAJOR_M):
        return ecef_m, math.nan
    return ecef_m, math.sqrt(misfit / spare) if spare else 0.0


@kernel
def locate(locator: Locator) -> bool:
    """From its states and codes. False if there is no position."""
    ecef_m, locator.misfit = _iterated(locator, locator.unhealthy)
    if not locator.misfit <= _WILD_MISFIT and _locate_without_the_wild(locator):
        return True
    if math.isfinite(locator.misfit):
        locator.ecef_m = ecef_m
    return math.isfinite(locator.misfit)


@kernel
def _locate_without_the_wild(locator: Locator) -> bool:
    unfit = locator.unhealthy.copy()
    for _ in range(_MOST_LEFT_OUT):
        wild, least, best_m = -1, math.inf, locator.ecef_m
        for row in range(SATELLITE_COUNT):
            if math.isfinite(locator.code_m[row] + locator.states[row, 0]) and not unfit[row]:
                unfit[row] = True
                ecef_m, misfit = _iterated(locator, unfit)
                unfit[row] = False
                if misfit < least and spare_of(locator.fit) > 0:
                    wild, least, best_m = row, misfit, ecef_m
        if least <= _WILD_MISFIT:
            locator.ecef_m = best_m
            return True
        if wild < 0:
            break
        unfit[wild] = True
    return False
