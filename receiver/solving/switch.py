"""The gradient monitor in flight: exclusion in each epoch, and the switch to Ifree that is held (P1 section III-D)."""

import math

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints
from gnss.signals import SATELLITE_COUNT, SYSTEM_OF_ROW
from monitor.alert_limits import vertical_limit_m
from monitor.gradient import Limits, Monitored, centred_delays_m, exclude
from monitor.gradient_range import exclude_by_range
from receiver.events import Change
from receiver.guidance import Place
from receiver.settings import Avionics
from receiver.solving.budget import Budget
from receiver.solving.ranging import FIRST
from receiver.solving.terms import Terms
from receiver.statuses import IONO_EXCLUDED, NO_CORRECTION, SETTLING, USED

_SETTLED_S = 200.0
SEEN_SIGMAS = 5.5
"""Noise passes this once in 2.6e7 independent samples."""
_RELEASES: tuple[Change, ...] = ("gradient_cleared", "left_region", "rearmed")
_CLEARED, _LEFT_REGION, _REARMED = range(len(_RELEASES))


class Verdict(Record):
    given: bool = False
    """The service has the monitor."""
    passed: bool = False
    in_region: bool = False
    kept: Bools = bools(SATELLITE_COUNT)
    """If it passed, the satellites that are left."""
    i_test_m: Floats = floats(SATELLITE_COUNT)
    threshold_m: float = math.nan
    satellite_thresholds_m: Floats = floats(SATELLITE_COUNT)
    gradient_seen: bool = False
    """Some satellite's statistic is beyond its noise."""


class ModeSwitch(Record):
    active: bool = False
    k_md: float = 0.0
    threshold_grows: bool = False
    most_excluded: int = 0
    holds_exclusions: bool = False
    affected: int = 0
    """For the range domain; 0 is the position domain."""
    region_m: float = 0.0
    rearm_s: float = math.inf
    young_s: float = 0.0
    system: Ints = ints(SATELLITE_COUNT, fill=SYSTEM_OF_ROW)

    ready_since_s: Floats = floats(SATELLITE_COUNT, fill=math.inf)
    armed: bool = False
    """After a cold start satellites come one by one, and the first few are no cause to hold."""
    tripped_s: float = -math.inf
    held_out: Bools = bools(SATELLITE_COUNT)
    held: bool = False
    release: int = _CLEARED

    def __init__(self, avionics: Avionics, active: bool) -> None:
        settings = avionics.monitor
        super().__init__(
            active=active,
            k_md=settings.k_md,
            threshold_grows=settings.threshold == "variable" and settings.exclusion != "direct",
            most_excluded=settings.most_excluded,
            holds_exclusions=settings.exclusion == "held",
            affected=settings.affected_satellites * (settings.domain == "range"),
            region_m=avionics.aircraft.region_m,
            rearm_s=math.inf if settings.rearm_s is None else settings.rearm_s,
            young_s=_SETTLED_S - avionics.processing.settle_s,
        )

    @property
    def released_by(self) -> Change:
        """Why the primary mode is back, when it is."""
        return _RELEASES[self.release]


@kernel
def monitor_gradient(verdict: Verdict, switch: ModeSwitch, terms: Terms, budget: Budget, place: Place) -> None:
    """Of the satellites that `verdict` has a statistic for. It can be repeated as the position improves."""
    threshold_m = vertical_limit_m(place.path_height_m if switch.threshold_grows else 0.0, terms.threshold_m)
    verdict.threshold_m = glide_m = min(threshold_m, place.val_m)
    monitored = Monitored(
        budget.sky.geometry, switch.system, budget.sigma_m[FIRST], verdict.i_test_m, budget.monitor_sigma_m
    )
    limits = Limits(terms.path.glide_path_rad, switch.k_md, switch.most_excluded, glide_m, math.inf, math.inf)
    if switch.affected:
        passed = exclude_by_range(monitored, verdict.kept, limits, switch.affected, verdict.satellite_thresholds_m)
        glide_m = place.val_m
    else:
        passed = exclude(monitored, verdict.kept, limits)
    limits = Limits(limits.glide_path_rad, limits.k_md, limits.most_excluded, glide_m, place.lal_m, place.val_m)
    verdict.passed, verdict.gradient_seen = passed and exclude(monitored, verdict.kept, limits), False
    for row in range(0 if verdict.passed else SATELLITE_COUNT):
        verdict.gradient_seen |= abs(verdict.i_test_m[row]) > SEEN_SIGMAS * budget.monitor_sigma_m[row]


@kernel
def prepare_test(
    verdict: Verdict, switch: ModeSwitch, time_s: float, place: Place, delay_m: Floats, ready: Bools
) -> None:
    """Releases what is due, and forms the statistics."""
    verdict.given, verdict.in_region = True, place.horizontal_m <= switch.region_m
    released = not verdict.in_region or time_s - switch.tripped_s > switch.rearm_s
    switch.armed |= not verdict.in_region
    if released and switch.held:
        switch.held, switch.release = False, _REARMED if verdict.in_region else _LEFT_REGION
    verdict.i_test_m = centred_delays_m(delay_m, switch.system, ready, switch.affected == 0)
    for row in range(SATELLITE_COUNT):
        switch.held_out[row] &= not released
        verdict.kept[row], verdict.satellite_thresholds_m[row] = ready[row] and not switch.held_out[row], math.nan


@kernel
def commit(switch: ModeSwitch, time_s: float, verdict: Verdict, statuses: Ints, primary_available: bool) -> None:
    """A failure is held if it shows a gradient, or if waiting would not mend it. Young filters' noise passes."""
    switch.armed |= primary_available
    holds = verdict.passed and switch.holds_exclusions and verdict.in_region and switch.armed and not switch.held
    may_mend = False
    for row in range(SATELLITE_COUNT):
        ready = statuses[row] == USED or statuses[row] == IONO_EXCLUDED
        switch.ready_since_s[row] = min(switch.ready_since_s[row], time_s) if ready else math.inf
        may_mend |= ready and time_s - switch.ready_since_s[row] < switch.young_s
        may_mend |= not switch.armed and (statuses[row] == SETTLING or statuses[row] == NO_CORRECTION)
        if holds and ready and not verdict.kept[row] and not switch.held_out[row]:
            switch.held_out[row], switch.tripped_s = True, time_s
    if not verdict.passed:
        if verdict.gradient_seen or not may_mend:
            switch.tripped_s, switch.held = time_s, verdict.in_region
        switch.release = _CLEARED
