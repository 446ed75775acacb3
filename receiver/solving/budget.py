"""The corrected ranges' residuals and error budget, as seen from one trial position."""

import math

from gnss.arrays import Bools, Floats
from gnss.atmosphere import troposphere_below_m
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, part
from gnss.geodesy import to_geodetic
from gnss.signals import SATELLITE_COUNT, SYSTEM_OF_ROW
from monitor.error_models import atmosphere_sigma_m, monitor_sigma_m, noise_sigma_m, smoothing_scale
from monitor.fit import Fit
from monitor.sky import Sky, look
from receiver.solving.ranging import FIRST, SECOND, Ranges
from receiver.solving.terms import Terms


class Budget(Record):
    """The first axis is the signal."""

    ecef_m: Floats = floats(3)
    sky: Sky = part(Sky)
    residual_m: Floats = floats(3, SATELLITE_COUNT)
    air_sigma_m: Floats = floats(3, SATELLITE_COUNT)
    sigma_m: Floats = floats(3, SATELLITE_COUNT)
    monitor_sigma_m: Floats = floats(SATELLITE_COUNT)


@kernel
def distance_m(ecef_m: Floats, terms: Terms) -> float:
    """Slant, to the reference point."""
    to_m = terms.reference_m
    return math.sqrt((ecef_m[0] - to_m[0]) ** 2 + (ecef_m[1] - to_m[1]) ** 2 + (ecef_m[2] - to_m[2]) ** 2)


@kernel
def draw_up(budget: Budget, terms: Terms, ranges: Ranges, ready: Bools, ecef_m: Floats) -> None:
    budget.ecef_m, height_m = ecef_m, to_geodetic(ecef_m)[2] - terms.height_m
    reach_m = distance_m(ecef_m, terms) + ranges.build_up_s * terms.speed_m_s
    look(budget.sky, ecef_m, terms.states, terms.path.course_rad)
    ground_m, air_m = ranges.ground_sigma_m, budget.air_sigma_m
    for row in range(SATELLITE_COUNT):
        system, angle_rad = SYSTEM_OF_ROW[row], budget.sky.elevation_rad[row]
        below_m = (
            troposphere_below_m(angle_rad, height_m, terms.refractivity, terms.scale_height_m) if ready[row] else 0.0
        )
        for signal in range(3):
            at = (signal, row)
            budget.residual_m[at] = air_m[at] = budget.sigma_m[at] = math.nan
            if ready[row] and math.isfinite(ranges.range_m[at]):
                budget.residual_m[at] = ranges.range_m[at] + below_m - budget.sky.range_m[row]
                scale = smoothing_scale(ranges.tau_s, ranges.divergence_free, ranges.age_s[at])
                air_m[at] = noise_sigma_m(ranges.models[system, signal], angle_rad, scale)
                gradient = terms.gradient_sigmas[system, signal]
                between_m = atmosphere_sigma_m(
                    angle_rad, height_m, terms.refractivity_sigma, terms.scale_height_m, gradient, reach_m
                )
                budget.sigma_m[at] = math.sqrt(ground_m[at] ** 2 + air_m[at] ** 2 + between_m**2)
        budget.monitor_sigma_m[row] = monitor_sigma_m(
            ranges.gamma[row], ground_m[FIRST, row], ground_m[SECOND, row], air_m[FIRST, row], air_m[SECOND, row]
        )


@kernel
def take_signal(fit: Fit, budget: Budget, signal: int) -> None:
    """Which satellites are used is left as it is."""
    fit.geometry, fit.sigma_m, fit.range_m = budget.sky.geometry, budget.sigma_m[signal], budget.residual_m[signal]
