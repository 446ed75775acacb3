"""A service's compiled steps: which satellites it has, what the guards leave of them, and its solution."""

import math

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, part
from gnss.satellites.orbits import Orbits
from gnss.signals import SATELLITE_COUNT
from monitor.fit import Fit, misfit_of, spare_of
from monitor.gradient import iono_bound_m
from monitor.projection import project, projected_m, vertical_row
from monitor.standalone import moved
from receiver.field.residuals import ResidualModel, raise_to_signals, widen
from receiver.guards.ranges import RangeGuard
from receiver.guards.service import Alarms, apply_guards, note_alarms
from receiver.guidance import find_place
from receiver.sensing.sensed import Sensed
from receiver.solving.budget import Budget, distance_m, draw_up, take_signal
from receiver.solving.eligibility import Eligibility, classify
from receiver.solving.ranging import FIRST, IFREE, Ranges
from receiver.solving.solution import Bounds, Fix, Multipliers, Solution, find_bounds
from receiver.solving.switch import ModeSwitch, commit, monitor_gradient, prepare_test
from receiver.solving.terms import Terms, follow_epoch
from receiver.statuses import IONO_EXCLUDED, READY, USED, enough_ready
from vdb.table import Table

_CONVERGED_M = 1.0
_PASSES = 6
_DIVERGED_M = 100.0

SOLVED, TOO_FEW, DIVERGED = range(3)
BEYOND_DMAX, ABOVE_VAL, ABOVE_LAL, SWITCHED = (1 << at for at in range(2, 6))
"""Added to SOLVED: the tests that a solution fails, and that it is Ifree in place of the primary mode."""


class Work(Record):
    """All that one service keeps."""

    signal: int = 0
    """What the position is formed from in the primary mode."""
    tested_signal: int = 0
    """The one whose residuals are looked at."""
    widen_off_path: bool = False
    eligibility: Eligibility = part(Eligibility)
    terms: Terms = part(Terms)
    multipliers: Multipliers = part(Multipliers)
    switch: ModeSwitch = part(ModeSwitch)
    field: ResidualModel = part(ResidualModel)
    offset_m: Floats = floats(3, fill=0.0)
    """From the rough position to the last solution, which saves a pass."""
    first: Budget = part(Budget)
    """At this epoch's first trial position."""
    ready: Bools = bools(SATELLITE_COUNT)
    fit: Fit = part(Fit)
    ifree: Bounds = part(Bounds)


@kernel
def assess(
    work: Work, alarms: Alarms, sensed: Sensed, table: Table, orbits: Orbits, mismatched: Bools
) -> tuple[Ints, bool]:
    """The statuses, and whether there are enough for a position."""
    statuses = classify(work.eligibility, sensed, table, orbits, mismatched)
    note_alarms(alarms, sensed, statuses)
    follow_epoch(work.terms, sensed, orbits, table.with_group_delay)
    return statuses, enough_ready(statuses)


@kernel
def budget_at(budget: Budget, work: Work, sensed: Sensed, ranges: Ranges, ready: Bools, ecef_m: Floats) -> None:
    draw_up(budget, work.terms, ranges, ready, ecef_m)
    if work.field.active:
        raise_to_signals(budget, sensed.shown_m, ranges.gamma)
        widen(budget, work.field)


@kernel
def guard(work: Work, alarms: Alarms, range_guard: RangeGuard, sensed: Sensed, ranges: Ranges, statuses: Ints) -> bool:
    """As `apply_guards`, at the first trial position."""
    ecef_m = sensed.rough_m.copy()
    for axis in range(3):
        ecef_m[axis] += work.offset_m[axis]
    budget_at(work.first, work, sensed, ranges, _ready(work, statuses), ecef_m)
    return apply_guards(alarms, range_guard, sensed, work.first, statuses)


@kernel
def solve(solution: Solution, work: Work, sensed: Sensed, ranges: Ranges, statuses: Ints, decorrelation: Floats) -> int:
    """SOLVED with the tests that it fails, or why there is no position."""
    failure = find_fix(solution.fix, work, sensed, ranges, statuses)
    if failure:
        return failure
    return judge(solution, work, ranges, solution.fix.budget, statuses, decorrelation)


@kernel
def _ready(work: Work, statuses: Ints) -> Bools:
    for row in range(SATELLITE_COUNT):
        work.ready[row] = statuses[row] == READY
    return work.ready


@kernel
def find_fix(fix: Fix, work: Work, sensed: Sensed, ranges: Ranges, statuses: Ints) -> int:
    """Sigmas and the monitor's threshold depend on the position, so all is repeated until it stands still."""
    if not enough_ready(statuses):
        return TOO_FEW
    ready, switch, path, budget = _ready(work, statuses), work.switch, work.terms.path, fix.budget
    fix.budget, fix.ecef_m = work.first, work.first.ecef_m
    for number in range(_PASSES):
        if number:
            budget_at(budget, work, sensed, ranges, ready, fix.ecef_m)
        fix.signal, fix.used = work.signal, ready
        if switch.active:
            find_place(fix.place, path, fix.ecef_m, work.widen_off_path)
            prepare_test(fix.verdict, switch, sensed.tracks.time_s, fix.place, ranges.delay_m, ready)
            monitor_gradient(fix.verdict, switch, work.terms, budget, fix.place)
            fix.signal, fix.used = (
                (FIRST, fix.verdict.kept) if fix.verdict.passed and not switch.held else (IFREE, ready)
            )
        fix.s = project(budget.sky.geometry, switch.system, budget.sigma_m[fix.signal], fix.used)
        fix.ecef_m, step_m = moved(fix.ecef_m, fix.s, budget.residual_m[fix.signal], path.course_rad)
        if not step_m > _CONVERGED_M:
            break
    for axis in range(3):
        work.offset_m[axis] = fix.ecef_m[axis] - sensed.rough_m[axis] if step_m < _DIVERGED_M else 0.0
    if not step_m < _DIVERGED_M:
        return TOO_FEW if math.isnan(fix.s[0, 0]) else DIVERGED
    find_place(fix.place, path, fix.ecef_m, work.widen_off_path)
    fix.s_vert, fix.distance_m = vertical_row(fix.s, path.glide_path_rad), distance_m(fix.ecef_m, work.terms)
    fix.course_rad, fix.verdict.in_region = path.course_rad, fix.place.horizontal_m <= switch.region_m
    return SOLVED


@kernel
def judge(solution: Solution, work: Work, ranges: Ranges, budget: Budget, statuses: Ints, decorrelation: Floats) -> int:
    """Bounds the fix by those ranges and that budget. Each test is written so that NaN fails it."""
    fix, bounds, multipliers = solution.fix, solution.bounds, work.multipliers
    multipliers.k_md_e, multipliers.decorrelation = work.terms.k_md_e, decorrelation
    find_bounds(bounds, fix, fix.signal, ranges, budget, multipliers)
    solution.vertical_bound_m, solution.lateral_bound_m = bounds.vertical.largest_m, bounds.lateral.largest_m
    if fix.verdict.given:
        _bound_the_gradient(solution, work, ranges, _ready(work, statuses))
    _note_residuals(solution, work)
    solution.sigma_vig = work.terms.sigma_vig
    for row in range(SATELLITE_COUNT):
        solution.statuses[row] = USED if fix.used[row] else IONO_EXCLUDED if statuses[row] == READY else statuses[row]
    return (
        BEYOND_DMAX * (not fix.distance_m <= work.terms.dmax_m)
        + ABOVE_VAL * (not bounds.vertical.largest_m <= fix.place.val_m)
        + ABOVE_LAL * (not bounds.lateral.largest_m <= fix.place.lal_m)
        + SWITCHED * (fix.signal != work.signal)
    )


@kernel
def settle_on(solution: Solution, work: Work, time_s: float, primary_available: bool) -> None:
    """Of an epoch's solutions, the one that is published."""
    commit(work.switch, time_s, solution.fix.verdict, solution.statuses, primary_available)


@kernel
def _bound_the_gradient(solution: Solution, work: Work, ranges: Ranges, ready: Bools) -> None:
    """A first-band range less its test statistic is the Ifree range. So the position's error is exactly the
    statistic's projection, which is known, plus that of Ifree's errors, in which no gradient has a part."""
    fix, budget, i_test_m = solution.fix, solution.fix.budget, solution.fix.verdict.i_test_m
    terms = (i_test_m, budget.monitor_sigma_m, work.switch.k_md)
    s_all = project(budget.sky.geometry, work.switch.system, budget.sigma_m[FIRST], ready)
    solution.unexcluded_iono_m = iono_bound_m(vertical_row(s_all, work.terms.path.glide_path_rad), *terms)
    if fix.signal != FIRST:
        return
    solution.vpl_iono_m, solution.lpl_iono_m = iono_bound_m(fix.s_vert, *terms), iono_bound_m(fix.s[1], *terms)
    find_bounds(work.ifree, fix, IFREE, ranges, budget, work.multipliers)
    vertical_m = max(abs(projected_m(fix.s_vert, i_test_m)), abs(projected_m(fix.s[2], i_test_m)))
    vertical_m += work.ifree.vertical.largest_m
    lateral_m = abs(projected_m(fix.s[1], i_test_m)) + work.ifree.lateral.largest_m
    solution.vertical_bound_m = min(solution.vertical_bound_m + solution.vpl_iono_m, vertical_m)
    solution.lateral_bound_m = min(solution.lateral_bound_m + solution.lpl_iono_m, lateral_m)


@kernel
def _note_residuals(solution: Solution, work: Work) -> None:
    fix, fit = solution.fix, work.fit
    fit.used = fix.used
    take_signal(fit, fix.budget, work.tested_signal)
    misfit, spare = misfit_of(fit), spare_of(fit)
    solution.residual_ratio = math.sqrt(misfit / spare) if spare > 0 else math.nan
    if fix.signal != work.tested_signal:
        take_signal(fit, fix.budget, fix.signal)
        misfit_of(fit)
    solution.residual_m = fit.left_m
