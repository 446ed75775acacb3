"""The errors that a front can cause without the ground noticing (P5 Eq. 8-13)."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.shell import EAST, NORTH


@kernel
def range_error_m(slope: float, relative_m_s: float, distance_m: float, build_up_m: float, mddr_m_s: float) -> float:
    """P5 Eq. 8-12, for a slope in m/m that passes the pierce point at `relative_m_s`. `build_up_m` is 2 tau v_air."""
    unseen_m_s = mddr_m_s / (2 * slope)
    seen_m_s = 0.0165 / slope + 113.0
    if relative_m_s <= unseen_m_s:
        return slope * (distance_m + build_up_m)
    if relative_m_s <= seen_m_s:
        return slope * (distance_m + build_up_m * (relative_m_s - seen_m_s) / (unseen_m_s - seen_m_s))
    return slope * distance_m


@kernel
def relative_speeds_m_s(sight: Floats, velocity_m_s: Floats, direction_rad: float, spread_rad: float) -> Floats:
    """(satellites, satellites): how fast a front through both pierce points passes one, if it keeps up with the other.

    The least over the times of `sight`. Infinite where no front within the spread of directions lies over both.
    """
    count = sight.shape[1]
    speeds_m_s = np.full((count, count), np.inf)
    for k in range(len(sight)):
        for i in range(count):
            for j in range(i):
                normal_rad = math.atan2(sight[k, j, NORTH] - sight[k, i, NORTH], sight[k, i, EAST] - sight[k, j, EAST])
                if abs((normal_rad - direction_rad + math.pi / 2) % math.pi - math.pi / 2) <= spread_rad:
                    east_m_s = velocity_m_s[k, i, 0] - velocity_m_s[k, j, 0]
                    north_m_s = velocity_m_s[k, i, 1] - velocity_m_s[k, j, 1]
                    speed_m_s = abs(math.sin(normal_rad) * east_m_s + math.cos(normal_rad) * north_m_s)
                    speeds_m_s[i, j] = speeds_m_s[j, i] = min(speeds_m_s[i, j], speed_m_s)
    return speeds_m_s


@kernel
def error_table_m(
    slopes: Floats, relative_m_s: Floats, distance_m: float, build_up_m: float, mddr_m_s: float
) -> Floats:
    """[i, j] is satellite j's range error while the front keeps up with satellite i."""
    errors_m = np.zeros((len(slopes), len(slopes)))
    for i in range(len(slopes)):
        for j in range(len(slopes)):
            speed_m_s = 0.0 if i == j else relative_m_s[i, j]
            if math.isfinite(speed_m_s):
                errors_m[i, j] = range_error_m(slopes[j], speed_m_s, distance_m, build_up_m, mddr_m_s)
    return errors_m


@kernel
def worst_vertical_error_m(s_vert: Floats, errors_m: Floats, gamma: float) -> float:
    """MIEV: the largest of P5 Eq. 13 over the pairs of an `error_table_m`."""
    worst_m = 0.0
    for i in range(len(s_vert)):
        first_m = s_vert[i] * errors_m[i, i]
        for j in range(len(s_vert)):
            second_m = 0.0 if i == j else s_vert[j] * errors_m[i, j]
            worst_m = max(
                worst_m, abs(first_m + second_m), abs(first_m - gamma * second_m), abs(second_m - gamma * first_m)
            )
    return worst_m
