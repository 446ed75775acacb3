"""Protection levels along one axis: pass s_vert for the vertical and s_lat for the lateral (P1 Eq. 1 and 7)."""

import math

from gnss.arrays import Floats, Ints
from gnss.compiled.kernel import kernel
from monitor.projection import projected_sigma_m

K_FFMD = (6.86, 5.762, 5.81, 5.847)
"""The fault-free multiplier for 1 to 4 reference receivers."""
K_MD = (2.935, 2.898, 2.878)
"""The multiplier with one of 2 to 4 faulty."""


@kernel
def fault_free_bound_m(s_row: Floats, sigma_m: Floats, k_ffmd: float) -> float:
    """H0."""
    return k_ffmd * projected_sigma_m(s_row, sigma_m)


@kernel
def receiver_fault_bound_m(
    s_row: Floats, sigma_m: Floats, ground_sigma_m: Floats, b_m: Floats, counts: Ints, k_md: float
) -> float:
    """H1, the largest over the reference receivers.

    `b_m` is (satellites, 4), NaN where a receiver was not used, and `counts` is how many were.
    """
    worst_m = 0.0
    for j in range(b_m.shape[1]):
        bias_m = variance = 0.0
        for i in range(len(s_row)):
            if s_row[i] != 0:
                variance += (s_row[i] * sigma_m[i]) ** 2
                if math.isfinite(b_m[i, j]):
                    bias_m += s_row[i] * b_m[i, j]
                    variance += (s_row[i] * ground_sigma_m[i]) ** 2 / max(counts[i] - 1, 1)  # M / (M - 1) in all.
        bound_m = abs(bias_m) + k_md * math.sqrt(variance)
        if math.isnan(bound_m):
            return math.nan
        worst_m = max(worst_m, bound_m)
    return worst_m


@kernel
def ephemeris_bound_m(s_row: Floats, sigma_m: Floats, distance_m: float, decorrelation: Floats, k_md_e: float) -> float:
    """The largest over the satellites. `decorrelation` is each one's P, in m/m."""
    largest = 0.0
    for i in range(len(s_row)):
        if s_row[i] != 0:
            if math.isnan(decorrelation[i]):
                return math.nan
            largest = max(largest, abs(s_row[i]) * decorrelation[i])
    return largest * distance_m + k_md_e * projected_sigma_m(s_row, sigma_m)
