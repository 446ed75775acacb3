"""The airborne dual-frequency gradient monitor in the position domain (P1 section III)."""

import math

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.kernel import kernel
from gnss.statistics import finite_median
from monitor.projection import project, projected_m, projected_sigma_m, vertical_row


@kernel
def centred_delays_m(delay_m: Floats, system: Ints, used: Bools, by_median: bool) -> Floats:
    """I_test from I_air + I_PRC: less each constellation's median (P1 Eq. 10) or mean (P2 Eq. 6-7). NaN if unused."""
    centred_m = np.full(len(used), np.nan)
    for k in range(2):
        own_m = np.full(len(used), np.nan)
        count, total_m = 0, 0.0
        for i in range(len(used)):
            if used[i] and system[i] == k:
                own_m[i], count, total_m = delay_m[i], count + 1, total_m + delay_m[i]
        centre_m = finite_median(own_m) if by_median else total_m / count
        for i in range(len(used)):
            if used[i] and system[i] == k:
                centred_m[i] = delay_m[i] - centre_m
    return centred_m


@kernel
def iono_bound_m(s_row: Floats, i_test_m: Floats, monitor_sigma_m: Floats, k_md: float) -> float:
    """VPL_iono with s_vert (P1 Eq. 11), and its lateral twin with s_lat."""
    return abs(projected_m(s_row, i_test_m)) + k_md * projected_sigma_m(s_row, monitor_sigma_m)


@kernel
def exclude(
    geometry: Floats,
    system: Ints,
    sigma_m: Floats,
    used: Bools,
    i_test_m: Floats,
    monitor_sigma_m: Floats,
    glide_path_rad: float,
    k_md: float,
    threshold_m: float,
    most: int,
) -> bool:
    """Drop up to `most` satellites from `used`, each the one that leaves the lowest VPL_iono (P1 section III-D).

    True once the condition holds. False if it never does: then the aircraft switches to Ifree.
    """
    s_vert = vertical_row(project(geometry, system, sigma_m, used), glide_path_rad)
    bound_m = iono_bound_m(s_vert, i_test_m, monitor_sigma_m, k_md)
    for _ in range(most):
        if bound_m <= threshold_m:
            break
        best, bound_m = -1, math.inf
        for i in range(len(used)):
            if used[i]:
                used[i] = False
                s_vert = vertical_row(project(geometry, system, sigma_m, used), glide_path_rad)
                trial_m = iono_bound_m(s_vert, i_test_m, monitor_sigma_m, k_md)
                used[i] = True
                if trial_m < bound_m:  # Never so for NaN, which is what too few satellites give.
                    best, bound_m = i, trial_m
        if best < 0:
            return False
        used[best] = False
    return bound_m <= threshold_m
