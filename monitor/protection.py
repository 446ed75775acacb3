"""Protection levels along one axis: pass s_vert for the vertical and s_lat for the lateral (P1 Eq. 1 and 7)."""

import math

from gnss.arrays import Floats, Ints
from gnss.kernel import kernel
from monitor.projection import projected_sigma_m

K_FFMD = (6.86, 5.762, 5.81, 5.847)
"""The fault-free multiplier for 1 to 4 reference receivers."""
K_MD = (math.nan, 2.935, 2.898, 2.878)
"""The multiplier with one of them faulty."""


@kernel
def fault_free_bound_m(s_row: Floats, sigma_m: Floats, receivers: int) -> float:
    """H0."""
    return K_FFMD[receivers - 1] * projected_sigma_m(s_row, sigma_m)


@kernel
def receiver_fault_bound_m(
    s_row: Floats, sigma_m: Floats, ground_sigma_m: Floats, b_m: Floats, counts: Ints, receivers: int
) -> float:
    """H1, the largest over the reference receivers; NaN with only one.

    `b_m` is (satellites, 4), NaN where a receiver was not used, and `counts` is how many were.
    """
    if receivers < 2:
        return math.nan
    worst_m = 0.0
    for j in range(b_m.shape[1]):
        bias_m = variance = 0.0
        for i in range(len(s_row)):
            if s_row[i] != 0:
                variance += (s_row[i] * sigma_m[i]) ** 2
                if math.isfinite(b_m[i, j]):
                    bias_m += s_row[i] * b_m[i, j]
                    variance += (s_row[i] * ground_sigma_m[i]) ** 2 / (counts[i] - 1)  # M / (M - 1) in all.
        bound_m = abs(bias_m) + K_MD[receivers - 1] * math.sqrt(variance)
        if not bound_m <= worst_m:
            worst_m = bound_m
    return worst_m


@kernel
def ephemeris_bound_m(s_row: Floats, sigma_m: Floats, distance_m: float, decorrelation: Floats, k_md_e: float) -> float:
    """The largest over the satellites. `decorrelation` is each one's P, in m/m."""
    largest = 0.0
    for i in range(len(s_row)):
        if s_row[i] != 0:
            largest = max(largest, abs(s_row[i]) * decorrelation[i])
    return largest * distance_m + k_md_e * projected_sigma_m(s_row, sigma_m)
