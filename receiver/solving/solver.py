"""Runs one service: from the shared measurements and the broadcast to an outcome."""

import math

import numpy as np

from gnss.arcs.filters import Filter
from gnss.arcs.tracking import either_band
from gnss.arrays import Bools, Floats, Ints
from gnss.satellites.orbits import range_rates_m_s
from gnss.satellites.store import EphemerisStore
from gnss.signals import SATELLITE_COUNT, System, in_systems
from receiver.events import Reason
from receiver.field.residuals import ResidualModel, raise_to_signals, widen
from receiver.guards.service import Guards
from receiver.sensing.sensed import Sensed, filter_number
from receiver.services import SIGNALS, Service
from receiver.settings import Avionics
from receiver.solving import steps
from receiver.solving.budget import Budget, draw_up
from receiver.solving.eligibility import Eligibility, name_issues
from receiver.solving.outcome import Outcome
from receiver.solving.ranging import Ranges, correct_ranges
from receiver.solving.situation import Situation
from receiver.solving.solution import Multipliers, Solution
from receiver.solving.steps import ABOVE_LAL, ABOVE_VAL, BEYOND_DMAX, DIVERGED, SWITCHED, TOO_FEW, Work
from receiver.solving.switch import ModeSwitch
from receiver.statuses import INCONSISTENT, READY, shortage, without_unchecked
from receiver.uplink.listener import Corrections, Listener, query_for
from vdb.messages.station import GCIDS_IN_SERVICE
from vdb.table import Table

_NONE = np.zeros(SATELLITE_COUNT, np.bool_)

Differences = tuple[float, float]
"""GAST D's D_V and D_L."""


class Solver:
    def __init__(
        self,
        service: Service,
        systems: tuple[System, ...],
        avionics: Avionics,
        listener: Listener,
        store: EphemerisStore,
        guards: Guards,
    ) -> None:
        self.service, self.systems = service, systems
        self._avionics, self._listener, self._store, self._guards = avionics, listener, store, guards
        self._work = _work(service, systems, avionics, guards.signal)
        self._ranges = {each: Ranges(service, each, avionics) for each in service.filters}
        self._queries = {each: query_for(service, systems, each) for each in service.filters}
        self._followed: object = None
        self.switch = self._work.switch if service.gradient_monitor else None

    def solve(self, sensed: Sensed) -> Outcome:
        situation = self.assess(sensed)
        return situation if isinstance(situation, Outcome) else self.conclude(situation)

    def assess(self, sensed: Sensed) -> Situation | Outcome:
        """The situation, or the outcome if there can be no position."""
        time_s, site = sensed.tracks.time_s, self._listener.site
        corrections = self.corrections(self.service.filter, time_s)
        timeout_s = self._listener.timeout_s(time_s, self.service.compact)
        statuses, enough = self._statuses(sensed, time_s, corrections.table, timeout_s)
        station, approach = site.station(time_s), site.approach(time_s)

        def unavailable(reason: Reason) -> Outcome:
            return Outcome(reason, statuses, corrections.age_s, approach, lost_to_guard=reason == "residuals")

        lack = None if enough else shortage(statuses)
        if not sensed.located:
            return unavailable(lack if lack in ("no_measurements", "no_ephemeris") else "too_few_satellites")
        if site.conflict:
            return unavailable("station_changed")
        if station and station.data.gcid not in GCIDS_IN_SERVICE:
            return unavailable("station_unhealthy")
        if timeout_s < corrections.age_s < math.inf:
            return unavailable("corrections_timeout")
        if station is None:
            return unavailable("no_station_data")
        if lack:
            return unavailable(lack)
        if self.service.standard and station.data.adb1 and station.data.adb1.kmd_e_gps:
            parameters = (station.data.sigma_vig, 0.0, station.data.adb1.kmd_e_gps)
        elif not self.service.standard and (dual := site.dual_frequency(time_s)):
            parameters = (dual.sigma_vig, dual.sigma_troposphere, dual.kmd_e)
        else:
            return unavailable("no_station_data")
        if approach is None or not approach.usable:
            return unavailable("approach_not_usable" if approach else "no_approach")
        return Situation(sensed, time_s, station, approach, *parameters, corrections, statuses)

    def corrections(self, smoothing: Filter, time_s: float) -> Corrections:
        return self._listener.corrections(self._queries[smoothing], time_s)

    def conclude(self, situation: Situation, differences_m: Differences | None = None) -> Outcome:
        """`differences_m` are given where GAST D has fallen back because of them."""
        ranges = self.ranges(situation, self.service.filter, situation.corrections.table)
        guarded = self.guard(situation, ranges)
        outcome = self._best_outcome(guarded, ranges, differences_m)
        if self.switch and outcome.solution:
            available = not outcome.reason and outcome.mode == "primary"
            steps.settle_on(outcome.solution, self._work, situation.time_s, available)
        if outcome.reason and not outcome.lost_to_guard and (guarded.statuses != situation.statuses).any():
            return outcome._replace(lost_to_guard=not self._best_outcome(situation, ranges, differences_m).reason)
        return outcome

    def ranges(self, situation: Situation, smoothing: Filter, table: Table) -> Ranges:
        """They last until the same filter's are asked for again."""
        ranges = self._ranges[smoothing]
        correct_ranges(ranges, situation.sensed, table, situation.corrections.interval_s)
        return ranges

    def guard(self, situation: Situation, ranges: Ranges) -> Situation:
        """The situation that the guards leave. It comes before any solution in that situation."""
        work, guards, sensed, statuses = self._work, self._guards, situation.sensed, situation.statuses.copy()
        if (broadcast := situation.broadcast) != self._followed:
            self._followed = broadcast
            work.terms.follow(situation, self.service, self._avionics)
        if not steps.guard(work, guards.alarms, guards.ranges, sensed, ranges, statuses):
            code_m = either_band(sensed.tracks.code_m)
            rates_m_s = range_rates_m_s(sensed.orbits.elements, situation.time_s, code_m, work.first.ecef_m)
            guards.ranges.blame(situation.time_s, rates_m_s)
            statuses[guards.ranges.out & (statuses == READY)] = INCONSISTENT
        if self._avionics.follows_signals:
            draw_up(work.first, work.terms, ranges, work.ready, work.first.ecef_m)
            raise_to_signals(work.first, sensed.shown_m, ranges.gamma)
            work.field.learn(situation.time_s, work.first, statuses == READY)
            widen(work.first, work.field)
        return situation.guarded(statuses, guards.objection(situation.time_s))

    def fix(self, situation: Situation, ranges: Ranges) -> Solution | None:
        """Not yet bounded."""
        solution = Solution()
        return (
            None if steps.find_fix(solution.fix, self._work, situation.sensed, ranges, situation.statuses) else solution
        )

    def budget_at(self, situation: Situation, ranges: Ranges, ready: Bools, ecef_m: Floats) -> Budget:
        steps.budget_at(budget := Budget(), self._work, situation.sensed, ranges, ready, ecef_m)
        return budget

    def judge(
        self, situation: Situation, solution: Solution, ranges: Ranges, budget: Budget, decorrelation: Floats
    ) -> Outcome:
        """Of a fix that other ranges than its own are to bound."""
        result = steps.judge(solution, self._work, ranges, budget, situation.statuses, decorrelation)
        return self._judged(situation, solution, result)

    def _statuses(self, sensed: Sensed, time_s: float, table: Table, timeout_s: float) -> tuple[Ints, bool]:
        work, listener = self._work, self._listener
        others = name_issues(work.eligibility, sensed, table, timeout_s)
        selection = self._store.select(time_s, work.eligibility.named if others else None)
        mismatched = listener.crc.mismatched(selection) if self._avionics.aircraft.check_ephemeris_crc else _NONE
        return steps.assess(work, self._guards.alarms, sensed, table, selection.orbits, mismatched)

    def _best_outcome(self, situation: Situation, ranges: Ranges, differences_m: Differences | None) -> Outcome:
        """What two reference receivers agree on comes first. But a second one must never cost the service."""
        checked = without_unchecked(situation.statuses, ranges.receivers[self._guards.signal])
        if checked is situation.statuses:
            return self._outcome(situation, ranges, differences_m)
        outcome = self._outcome(situation._replace(statuses=checked), ranges, differences_m)
        if not outcome.reason:
            return outcome
        whole = self._outcome(situation, ranges, differences_m)
        return outcome if whole.reason and outcome.solution else whole

    def _outcome(self, situation: Situation, ranges: Ranges, differences_m: Differences | None) -> Outcome:
        solution, decorrelation = Solution(), self._listener.decorrelation.by_row
        if differences_m:
            solution.bounds.vertical.difference_m, solution.bounds.lateral.difference_m = differences_m
        result = steps.solve(solution, self._work, situation.sensed, ranges, situation.statuses, decorrelation)
        if result not in (TOO_FEW, DIVERGED):
            return self._judged(situation, solution, result)
        reason = "residuals" if result == DIVERGED else shortage(situation.statuses) or "too_few_satellites"
        return Outcome(reason, situation.statuses, situation.corrections.age_s, situation.approach)

    def _judged(self, situation: Situation, solution: Solution, result: int) -> Outcome:
        reason, failures = situation.objection, result & ~SWITCHED
        if failures & BEYOND_DMAX:
            reason = "beyond_dmax"
        elif failures & (ABOVE_VAL | ABOVE_LAL):
            reason = reason or ("vpl_above_val" if failures & ABOVE_VAL else "lpl_above_lal")
        return Outcome(
            reason,
            solution.statuses,
            situation.corrections.age_s,
            situation.approach,
            solution,
            self.service.name,
            "ifree" if result & SWITCHED else "primary",
            lost_to_guard=bool(situation.objection) and not failures,
        )


def _work(service: Service, systems: tuple[System, ...], avionics: Avionics, tested_signal: int) -> Work:
    aircraft = avionics.aircraft
    eligibility = Eligibility(
        wanted=in_systems(systems),
        first_band=service.bands[0],
        last_band=service.bands[-1],
        filter_number=filter_number(service.filter, len(service.bands) == 2),
        settle_s=avionics.processing.settle_s,
        mask_rad=math.radians(aircraft.mask_deg),
        heeds_divergence=service.standard,
        code_will_do=avionics.follows_signals,
    )
    return Work(
        signal=SIGNALS.index(service.signal),
        tested_signal=tested_signal,
        widen_off_path=aircraft.widen_off_path,
        eligibility=eligibility,
        multipliers=Multipliers(np.array(aircraft.k_ffmd), np.array([math.nan, *aircraft.k_md])),
        switch=ModeSwitch(avionics, service.gradient_monitor),
        field=ResidualModel(avionics.follows_signals, tested_signal),
    )
