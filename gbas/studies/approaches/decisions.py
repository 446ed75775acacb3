"""The monitor and the Ifree bounds along one approach, by the receiver's own kernels.

While the satellites in use stay the same, S hardly changes. So it is worked out at knots, and gives a ceiling for the
epochs between them. The ceiling can only clear an epoch: any that it leaves in doubt is worked out in full.
"""

import math
from typing import NamedTuple

import numpy as np

from gbas.studies.shared.budget import MONITOR, Budget, sigmas_m
from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from monitor.gradient import Limits, Monitored, centred_delays_m, exclude
from monitor.gradient_range import exclude_by_range
from monitor.projection import project, projected_sigma_m, spare_satellites, vertical_row
from monitor.protection import ephemeris_bound_m, fault_free_bound_m
from receiver.solving.ranging import FIRST, IFREE

H0, EPHEMERIS, MONITOR_SIGMA = range(3)
NEVER = -1
MARGIN = 1.05
"""Over the larger of the two knots' values."""


class Flight(NamedTuple):
    """One service on one approach. The first axis is the epoch, and the second the satellite."""

    geometry: Floats
    elevation_rad: Floats
    ready: Bools
    delay_m: Floats
    height_m: Floats
    distance_m: Floats
    system: Ints
    members: Bools
    """(2, satellites): of the single and the dual constellation."""
    glide_path_rad: float


class Rules(NamedTuple):
    k_md: float
    most_excluded: int
    holds_exclusions: bool
    affected: int
    """For the range domain; 0 is the position domain."""


@kernel
def knots_of(ready: Bools, regular: Bools) -> Ints:
    """The regular epochs, and those on both sides of every change of satellites."""
    chosen = regular.copy()
    for k in range(1, len(ready)):
        for i in range(ready.shape[1]):
            if ready[k, i] != ready[k - 1, i]:
                chosen[k - 1] = chosen[k] = True
    return np.nonzero(chosen)[0]


@kernel
def _both(one: Bools, other: Bools) -> Bools:
    both = one.copy()
    for i in range(len(both)):
        both[i] &= other[i]
    return both


@kernel
def survey(flight: Flight, budget: Budget, epochs: Ints) -> tuple[Floats, Floats]:
    """For each constellation choice and epoch: the primary mode's s_vert, and three bounds. NaN without a position.

    Those are Ifree's H0 and EPHEMERIS, and the MONITOR_SIGMA of P1 Eq. 11.
    """
    count = len(flight.system)
    s_vert, bounds_m = np.empty((2, len(epochs), count)), np.full((2, len(epochs), 3), np.nan)
    decorrelation = np.full(count, budget.decorrelation)
    for n, k in enumerate(epochs):
        distance_m, geometry = flight.distance_m[k], flight.geometry[k]
        sigma_m = sigmas_m(
            budget, flight.system, flight.elevation_rad[k], flight.ready[k], flight.height_m[k], distance_m
        )
        for choice in range(2):
            used = _both(flight.ready[k], flight.members[choice])
            primary = vertical_row(project(geometry, flight.system, sigma_m[FIRST], used), flight.glide_path_rad)
            ifree = vertical_row(project(geometry, flight.system, sigma_m[IFREE], used), flight.glide_path_rad)
            for i in range(count):
                s_vert[choice, n, i] = primary[i]
            if spare_satellites(flight.system, used) >= 0:
                own_m = bounds_m[choice, n]
                own_m[H0] = fault_free_bound_m(ifree, sigma_m[IFREE], budget.k_ffmd)
                own_m[EPHEMERIS] = ephemeris_bound_m(ifree, sigma_m[IFREE], distance_m, decorrelation, budget.k_md_e)
                own_m[MONITOR_SIGMA] = projected_sigma_m(primary, sigma_m[MONITOR])
    return s_vert, bounds_m


@kernel
def ceilings_m(knots: Ints, s_vert: Floats, bounds_m: Floats, delay_m: Floats, k_md: float) -> tuple[Floats, Floats]:
    """Over VPL_iono and over Ifree's VPL, each (2 choices, epochs), from a `survey` of the knots.

    The delays need no centring here, as what a constellation shares goes into its clock.
    """
    values_m = np.zeros((2, 2, len(delay_m)))
    for choice in range(2):
        for n in range(len(knots)):
            own_m = bounds_m[choice, n]
            for k in range(knots[n - 1] + 1 if n else 0, knots[n + 1] if n + 1 < len(knots) else len(delay_m)):
                error_m = 0.0
                for i in range(delay_m.shape[1]):
                    error_m += s_vert[choice, n, i] * delay_m[k, i]
                iono_m, ifree_m = abs(error_m) + k_md * own_m[MONITOR_SIGMA], max(own_m[H0], own_m[EPHEMERIS])
                if math.isnan(iono_m + own_m[H0] + own_m[EPHEMERIS]):
                    iono_m = ifree_m = math.inf
                values_m[0, choice, k] = max(values_m[0, choice, k], MARGIN * iono_m)
                values_m[1, choice, k] = max(values_m[1, choice, k], MARGIN * ifree_m)
    return values_m[0], values_m[1]


@kernel
def watch(
    flight: Flight, budget: Budget, choice: int, rules: Rules, threshold_m: Floats, doubtful: Bools
) -> tuple[int, int, bool]:
    """The first epoch at which the condition fails, that of the switch to Ifree, and whether satellites ran short."""
    system, tripped, short, holding = flight.system, NEVER, False, False
    allowed, unused_m = flight.members[choice].copy(), np.empty(len(system))
    for k in range(len(doubtful)):
        if not (doubtful[k] or holding):
            continue
        ready = _both(flight.ready[k], flight.members[choice])
        if spare_satellites(system, ready) < 0:
            short = True
            continue
        sigma_m = sigmas_m(budget, system, flight.elevation_rad[k], ready, flight.height_m[k], flight.distance_m[k])
        i_test_m, kept = centred_delays_m(flight.delay_m[k], system, ready, rules.affected == 0), _both(ready, allowed)
        limits = Limits(flight.glide_path_rad, rules.k_md, rules.most_excluded, threshold_m[k], np.inf, np.inf)
        arguments = (Monitored(flight.geometry[k], system, sigma_m[FIRST], i_test_m, sigma_m[MONITOR]), kept, limits)
        if not (exclude_by_range(*arguments, rules.affected, unused_m) if rules.affected else exclude(*arguments)):
            return (k if tripped == NEVER else tripped), k, short
        for i in range(len(system)):
            if ready[i] and not kept[i]:
                tripped = k if tripped == NEVER else tripped
                allowed[i], holding = not rules.holds_exclusions, rules.holds_exclusions
    return tripped, NEVER, short
