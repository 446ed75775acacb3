"""One service's position and protection levels in one epoch."""

import math

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints, part
from gnss.signals import SATELLITE_COUNT
from monitor.protection import K_FFMD, K_MD, ephemeris_bound_m, fault_free_bound_m, receiver_fault_bound_m
from receiver.guidance import Place
from receiver.solving.budget import Budget
from receiver.solving.ranging import Ranges
from receiver.solving.switch import Verdict


class Fix(Record):
    ecef_m: Floats = floats(3)
    place: Place = part(Place)
    distance_m: float = math.nan
    """Slant, to the reference point."""
    signal: int = 0
    used: Bools = bools(SATELLITE_COUNT)
    budget: Budget = part(Budget)
    course_rad: float = math.nan
    s: Floats = floats(3, SATELLITE_COUNT)
    """In the frame of that course."""
    s_vert: Floats = floats(SATELLITE_COUNT)
    verdict: Verdict = part(Verdict)


class Bound(Record):
    """Along one axis."""

    difference_m: float = math.nan
    """GAST D's D_V or D_L, which is given beforehand and added to the others."""
    h0_m: float = math.nan
    h1_m: float = math.nan
    """NaN with one reference receiver."""
    ephemeris_m: float = math.nan
    largest_m: float = math.nan


class Bounds(Record):
    vertical: Bound = part(Bound)
    lateral: Bound = part(Bound)
    receivers: int = 0
    sigma_m: Floats = floats(SATELLITE_COUNT)
    """The sigmas that they rest on."""


class Solution(Record):
    fix: Fix = part(Fix)
    bounds: Bounds = part(Bounds)
    statuses: Ints = ints(SATELLITE_COUNT)
    residual_m: Floats = floats(SATELLITE_COUNT)
    """What the position and the clocks leave of its own ranges."""
    residual_ratio: float = math.nan
    sigma_vig: float = math.nan
    vertical_bound_m: float = math.nan
    """It holds under a gradient too, if the service covers one."""
    lateral_bound_m: float = math.nan
    vpl_iono_m: float = math.nan
    """In the primary mode of a service with the gradient monitor."""
    lpl_iono_m: float = math.nan
    unexcluded_iono_m: float = math.nan


class Multipliers(Record):
    """By the number of reference receivers."""

    k_ffmd: Floats = floats(len(K_FFMD))
    k_md: Floats = floats(1 + len(K_MD))
    """NaN for one."""
    k_md_e: float = math.nan
    decorrelation: Floats = floats(SATELLITE_COUNT)
    """Each satellite's P."""


@kernel
def find_bounds(bounds: Bounds, fix: Fix, signal: int, ranges: Ranges, budget: Budget, k: Multipliers) -> None:
    """`ranges` and `budget` give the sigmas and B-values of that signal."""
    sigma_m, counts, fewest, most = budget.sigma_m[signal], ranges.receivers[signal], len(k.k_ffmd), 1
    for row in range(SATELLITE_COUNT):
        if fix.used[row]:
            fewest, most = min(fewest, counts[row]), max(most, counts[row])
    # A satellite that only one receiver vouches for has no H1, so the larger multiplier must cover it.
    bounds.receivers, bounds.sigma_m = most if fewest > 1 else 1, sigma_m
    ground = (ranges.ground_sigma_m[signal], ranges.b_m[signal], counts)
    for bound, s_row in ((bounds.vertical, fix.s_vert), (bounds.lateral, fix.s[1])):
        added_m = 0.0 if math.isnan(bound.difference_m) else bound.difference_m
        bound.h0_m = fault_free_bound_m(s_row, sigma_m, k.k_ffmd[bounds.receivers - 1]) + added_m
        bound.ephemeris_m = ephemeris_bound_m(s_row, sigma_m, fix.distance_m, k.decorrelation, k.k_md_e) + added_m
        bound.h1_m = receiver_fault_bound_m(s_row, sigma_m, *ground, k.k_md[most - 1]) + added_m
        h1_m = bound.h1_m if most > 1 else 0.0
        known = math.isfinite(bound.h0_m + h1_m + bound.ephemeris_m)
        bound.largest_m = max(bound.h0_m, h1_m, bound.ephemeris_m) if known else math.inf
