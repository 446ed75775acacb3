"""GAST E: on both bands while it can, and on one while the other is lost."""

import math

import numpy as np

from gnss.arrays import Bools, Ints
from gnss.satellites.store import EphemerisStore
from gnss.signals import SATELLITE_COUNT
from monitor.divergence import DivergenceMonitor
from receiver.events import FallbackReason, Reason
from receiver.fallbacks.delay_meter import DelayMeter
from receiver.fallbacks.last_delays import LastDelays
from receiver.fallbacks.old_gradient import OldGradient
from receiver.fallbacks.two_filters import TwoFilters
from receiver.sensing.sensed import Sensed
from receiver.settings import Avionics
from receiver.solving.outcome import Outcome
from receiver.solving.situation import Situation
from receiver.solving.solver import Solver
from receiver.statuses import CCD, IONO_EXCLUDED, READY, USED, shortage
from receiver.uplink.listener import Listener

_LACKS = (
    "no_second_band", "no_phase", "no_corrections", "settling", "too_few_satellites", "noisy", "vpl_above_val",
    "lpl_above_lal",
)  # fmt: skip
"""What the loss of a band can cause."""
_REASONS: dict[FallbackReason, Reason] = {"position_dsigma": "divergence", "reference_receiver": "residuals"}
_ROUNDS = 3
"""Of leaving satellites out. One is enough, unless another monitor then changes the set."""


class _OneBand:
    def __init__(self, solver: Solver, avionics: Avionics, listener: Listener) -> None:
        self.solver, self.two, self.band = solver, TwoFilters(solver, avionics), solver.service.bands[0]
        self._monitor, self._listener = DivergenceMonitor(avionics.gast_d.divergence, self.band), listener
        self._divergent = np.zeros(SATELLITE_COUNT, np.bool_)
        self._settings = avionics.monitor
        self._scale = avionics.processing.pair.gamma if self.band else np.ones(SATELLITE_COUNT)

    def watch(self, sensed: Sensed) -> None:
        """In every epoch, so that CCD has its history when it is needed."""
        self._divergent = self._monitor.update(sensed.tracks) | self._listener.divergent[self.band]

    def solve(self, situation: Situation, delays: LastDelays) -> Outcome:
        errors_m, sigma_m = delays.errors_m * self._scale, delays.sigma_m * self._scale
        gradient = OldGradient(errors_m, sigma_m, self._settings, situation.approach.glide_path_rad)
        left_out = delays.disturbed | delays.untied
        for _ in range(_ROUNDS):
            outcome = self._without(situation, left_out)
            if (solution := outcome.solution) is None:
                return outcome
            gradient.add_to(solution)
            if (kept := gradient.kept(solution.fix)) is None:
                break
            if not (dropped := solution.fix.used & ~kept).any():
                return outcome
            left_out = left_out | dropped
        return outcome._replace(reason=outcome.reason or "divergence", lost_to_guard=False)

    def _without(self, situation: Situation, disturbed: Bools) -> Outcome:
        statuses = situation.statuses.copy()
        statuses[(statuses == READY) & disturbed] = IONO_EXCLUDED
        statuses[(statuses == READY) & self._divergent] = CCD
        short = situation.corrections.table
        long = self.solver.corrections(self.solver.service.filters[-1], situation.sensed.tracks.time_s).table.copy()
        long.sigma_m[long.issue != short.issue] = np.nan
        result = self.two.attempt(situation, statuses, long, self._listener.decorrelation.by_row)
        if isinstance(result, Outcome):
            return result._replace(fallback_reason="band_lost")
        reason = _REASONS.get(result) or shortage(statuses) or "too_few_satellites"
        return Outcome(reason, statuses, situation.corrections.age_s, situation.approach)


class BandKeeper:
    """What both bands have shown of the ionosphere holds on one band too, where nothing could see it again."""

    def __init__(
        self, both: Solver, alone: list[Solver], avionics: Avionics, listener: Listener, store: EphemerisStore
    ) -> None:
        self._both, self._alone = both, [_OneBand(each, avionics, listener) for each in alone]
        self.service, self.switch = both.service, both.switch
        self._hold_s = avionics.aircraft.residual_hold_s
        self._meter, self._delays = DelayMeter(both, avionics, listener, store), LastDelays(avionics)
        self._stormy, self._stormy_s = False, -math.inf

    def solve(self, sensed: Sensed) -> Outcome:
        time_s, outcome = sensed.tracks.time_s, self._both.solve(sensed)
        self._remember(sensed, outcome)
        for each in self._alone:
            each.watch(sensed)
        if outcome.reason not in _LACKS:
            return outcome
        assessed = [(each, found) for each in self._alone if isinstance(found := each.solver.assess(sensed), Situation)]
        paired = _usable(outcome.statuses) if outcome.reason != "noisy" else 0
        richer = [(each, situation) for each, situation in assessed if _usable(situation.statuses) > paired]
        objection: Reason | None = "divergence" if time_s - self._stormy_s <= self._hold_s else None
        tried = []
        for each, situation in sorted(richer, key=lambda pair: -_usable(pair[1].statuses)):
            tried.append(each.solve(situation._replace(objection=objection), self._delays))
            if not tried[-1].reason:
                return tried[-1]
        return tried[0] if tried and not outcome.solution else outcome

    def _remember(self, sensed: Sensed, outcome: Outcome) -> None:
        """A failure of the gradient monitor stands until it passes again, or the satellites to blame have gone."""
        self._delays.update(sensed.tracks, self._meter.measure(sensed))
        verdict = outcome.solution.fix.verdict if outcome.solution else None
        standing = self._stormy and bool(self._delays.beyond_noise.any())
        self._stormy = verdict.gradient_seen if verdict and verdict.given else standing
        self._stormy_s = sensed.tracks.time_s if self._stormy else self._stormy_s


def _usable(statuses: Ints) -> int:
    return int(((statuses == READY) | (statuses == USED) | (statuses == IONO_EXCLUDED)).sum())
