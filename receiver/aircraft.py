"""The airborne receiver: bursts and rover epochs in, events out."""

import math
from collections.abc import Mapping

import numpy as np

from gnss.arcs.census import Census, count_in
from gnss.arcs.drift import drift_text
from gnss.observation import Epoch, ReceiverFix
from gnss.reporter import Reporter, Sparing
from gnss.satellites.store import EphemerisStore
from gnss.signals import SATELLITE_COUNT, System
from monitor.residuals import tag_error_text
from receiver.fallbacks.band_loss import BandKeeper
from receiver.fallbacks.dual_solution import DualSolver
from receiver.guards.service import Guards
from receiver.reporting.epoch_line import Heading, Outgoing
from receiver.reporting.scribe import Scribe
from receiver.reporting.transitions import Transitions
from receiver.sensing.sensor import Sensor
from receiver.services import SERVICES, ServiceName
from receiver.settings import Avionics
from receiver.solving.outcome import Outcome
from receiver.solving.solver import Solver
from receiver.statuses import UNSEEN
from receiver.uplink.listener import Listener
from receiver.uplink.radio import Radio
from vdb.burst import Transmission

_OWN_FIX_LIFE_S = 2.0
_SETBACK_EPOCHS = 3
_SET_BACK = Outcome("time_not_increasing", np.full(SATELLITE_COUNT, UNSEEN), math.nan, None)


class Aircraft:
    """Runs several services side by side on one input. `services` gives each one's constellations."""

    def __init__(
        self,
        services: Mapping[ServiceName, tuple[System, ...]],
        avionics: Avionics,
        store: EphemerisStore,
        log: Reporter,
    ) -> None:
        self._avionics, self._store, self._log = avionics, store, Sparing(log)
        self._services = services
        self.radio = Radio(avionics.aircraft.channel, avionics.aircraft.station_id)
        self._start()
        self._transitions = [Transitions(avionics.name, name) for name in services]
        self._seq = 0
        self._time_s = -math.inf
        self._set_back = 0
        self.own_fix: ReceiverFix | None = None
        self.findings: dict[str, str] = {}
        """What has been found wrong with the rover or the broadcast as a whole, in words."""
        self.slow_base_s: float | None = None
        """The station's interval, once a correction has been used beyond the usual time-out."""

    @property
    def rough_position_m(self) -> tuple[float, float, float] | None:
        """The latest stand-alone fix, which has no integrity."""
        x_m, y_m, z_m = self._sensor.sensed.rough_m.tolist()
        return None if math.isnan(x_m) else (x_m, y_m, z_m)

    def _start(self) -> None:
        self._listener = Listener(self.radio, self._avionics, self._store)
        self.census = Census(self._avionics.processing.settle_s)
        self._sensor, self._scribe = Sensor(self._avionics, self._store), Scribe(self._avionics)
        self._solvers = [self._solver(name, systems) for name, systems in self._services.items()]

    def restart(self, avionics: Avionics) -> None:
        self._avionics = avionics
        self._start()

    def hear(self, transmission: Transmission) -> None:
        self._listener.hear(transmission)

    def process(
        self, epoch: Epoch, late_s: float | None = None, injected_m: dict[str, float] | None = None
    ) -> list[Outgoing]:
        """One epoch's line per service, each followed by a transition if something changed.

        `late_s` is given for a live epoch that has come too late to fly by. `injected_m` is only passed on.
        """
        time_s = epoch.time_s
        own_fix = self.own_fix if self.own_fix and abs(time_s - self.own_fix.time_s) <= _OWN_FIX_LIFE_S else None
        heading, self._seq = Heading(self._avionics.name, self._seq, time_s, injected_m, own_fix), self._seq + 1
        # A stray epoch from the past must not restart the filters. If more follow, time has really gone back.
        self._set_back = self._set_back + 1 if time_s <= self._time_s else 0
        if self._set_back > _SETBACK_EPOCHS and time_s < self._time_s:
            self._set_back = 0
            self._start()
        sensed, tag_error_s = self._sensor.sensed, None
        if not self._set_back:
            self._sensor.sense(epoch)
            self._time_s, tag_error_s = time_s, self._sensor.tag_error_s(time_s)
            self._tell(time_s, late_s, tag_error_s)
            count_in(self.census, sensed.tracks, sensed.orbits.issues, self._listener.corrected(time_s))
        events: list[Outgoing] = []
        for name, solver, transitions in zip(self._services, self._solvers, self._transitions, strict=True):
            outcome = _SET_BACK if self._set_back else self._overruled(solver.solve(sensed), late_s, tag_error_s)
            events.append(line := self._scribe.line(heading, name, outcome, sensed))
            self._note_slow_base(time_s, outcome)
            if change := transitions.after(line, solver.switch):
                events.append(change)
        return events

    def silence(self, detail: str) -> list[Outgoing]:
        """The rover has stopped: no service is available until its next epoch."""
        return [transitions.silence(detail) for transitions in self._transitions]

    def _solver(self, name: ServiceName, systems: tuple[System, ...]) -> Solver | DualSolver | BandKeeper:
        service = SERVICES[name]
        shared, guards = (systems, self._avionics, self._listener, self._store), Guards(service, self._avionics)
        own = Solver(service, *shared, guards)
        if service.on_one_band:
            alone = [Solver(each, *shared, Guards(each, self._avionics, guards)) for each in service.on_one_band]
            return BandKeeper(own, alone, self._avionics, self._listener, self._store)
        if service.fallback is None:
            return own
        return DualSolver(own, Solver(SERVICES[service.fallback], *shared, guards), self._avionics, self._listener)

    def _tell(self, time_s: float, late_s: float | None, tag_error_s: float | None) -> None:
        found = {}
        if late_s is not None:
            found["late"] = f"the rover's epochs arrive {late_s:.1f} s late"
        if (drift := self._sensor.tracker.drift).seen:
            found["drift"] = f"the rover's {drift_text(drift.rate_m_s)}"
        if tag_error_s is not None:
            found["time_tags"] = f"the rover's {tag_error_text(tag_error_s)}"
        if conflict := self._listener.site.conflict:
            found["station"] = f"the station is not flown: {conflict}. Are two stations using one ID?"
        for about, text in found.items():
            self._log.warn(about, time_s, text)
            if about != "late":
                self.findings[about] = text

    def _note_slow_base(self, time_s: float, outcome: Outcome) -> None:
        beyond = outcome.solution and outcome.correction_age_s > self._avionics.aircraft.timeout_s + 1e-4
        if beyond and (cadence := self._listener.cadence(time_s)):
            self.slow_base_s = cadence.interval_s

    def _overruled(self, outcome: Outcome, late_s: float | None, tag_error_s: float | None) -> Outcome:
        """By what is wrong with the epoch itself, which is the cause of whatever else is."""
        if late_s is not None:
            return outcome._replace(reason="late", lost_to_guard=False)
        if tag_error_s is not None:
            outcome = outcome._replace(reason="time_tags", lost_to_guard=outcome.lost_to_guard or not outcome.reason)
        if outcome.reason == "time_tags" and self._avionics.follows_signals:  # It gives no unbounded position.
            return outcome._replace(solution=None, active_service=None, mode="none")
        return outcome
