"""The airborne dual-frequency gradient monitor in the position domain (P1 section III)."""

import math
from typing import NamedTuple

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.statistics import finite_median
from monitor.projection import project, projected_m, projected_sigma_m, vertical_row


class Monitored(NamedTuple):
    """Per satellite."""

    geometry: Floats
    system: Ints
    sigma_m: Floats
    i_test_m: Floats
    monitor_sigma_m: Floats


class Limits(NamedTuple):
    """P1 has only the first of the three. But a satellite with no say on the glide path can still mislead."""

    glide_path_rad: float
    k_md: float
    most_excluded: int
    glide_m: float
    """On VPL_iono."""
    lateral_m: float
    height_m: float
    """On the same expression for the height alone, which an error along the track can hide from s_vert."""


@kernel
def centred_delays_m(delay_m: Floats, system: Ints, used: Bools, by_median: bool) -> Floats:
    """I_test from I_air + I_PRC: less each constellation's median (P1 Eq. 10) or mean (P2 Eq. 6-7). NaN if unused."""
    centred_m = np.full(len(used), np.nan)
    for k in range(2):
        own_m, count, total_m = np.full(len(used), np.nan), 0, 0.0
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
def _share_of_limits(monitored: Monitored, used: Bools, limits: Limits) -> float:
    """NaN with too few satellites."""
    s, terms = (
        project(monitored.geometry, monitored.system, monitored.sigma_m, used),
        (monitored.i_test_m, monitored.monitor_sigma_m, limits.k_md),
    )
    share = iono_bound_m(vertical_row(s, limits.glide_path_rad), *terms) / max(limits.glide_m, 0.0)
    for axis, limit_m in ((1, limits.lateral_m), (2, limits.height_m)):
        other = iono_bound_m(s[axis], *terms) / limit_m if limit_m < math.inf else 0.0
        share = other if other > share else share  # NaN stays.
    return share


@kernel
def exclude(monitored: Monitored, used: Bools, limits: Limits) -> bool:
    """Drop satellites from `used`, each the one that leaves the lowest VPL_iono (P1 section III-D).

    True once the condition holds. False if it never does: then the aircraft switches to Ifree.
    """
    share = _share_of_limits(monitored, used, limits)
    for _ in range(limits.most_excluded):
        if share <= 1:
            break
        best, share = -1, math.inf
        for i in range(len(used)):
            if used[i]:
                used[i] = False
                trial = _share_of_limits(monitored, used, limits)
                used[i] = True
                if trial < share:
                    best, share = i, trial
        if best < 0:
            return False
        used[best] = False
    return share <= 1
