"""The step that all services share: smoothing, a rough position, and the guards of the rover's own signals."""

import math
from collections.abc import Sequence

import numpy as np

from gnss.arcs.smoothing import Smoother, smooth
from gnss.arcs.tracking import Tracker, Tracks, either_band
from gnss.arrays import Floats, Ints, Octets
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, ints, part, parts
from gnss.observation import Epoch
from gnss.satellites.orbits import Orbits, range_rates_m_s, states_at_transmission
from gnss.satellites.store import EphemerisStore
from gnss.signals import SATELLITE_COUNT
from monitor.divergence import DivergenceMonitor, watch_divergence
from monitor.residuals import STORM_TAG_ERROR_S, blame
from monitor.sky import look
from monitor.standalone import Locator, fit_from, locate
from receiver.field.signals import SignalModel, show_signals
from receiver.guards.carriers import CarrierGuard, watch_carriers
from receiver.guards.signals import SignalGuard, watch_signals
from receiver.sensing.sensed import FILTERS, SHORT, Sensed
from receiver.sensing.strength import pick_strengths
from receiver.sensing.velocity import Trail, velocity_on
from receiver.settings import Avionics

_ODD_MISFIT = 5.0
_TAG_HOLD_S = 10.0
_FILTER_COUNT = len(FILTERS)


class _State(Record):
    second: Ints = ints(SATELLITE_COUNT)
    smoothers: Sequence[Smoother] = parts(Smoother, len(FILTERS))
    divergence: DivergenceMonitor = part(DivergenceMonitor)
    locator: Locator = part(Locator)
    trail: Trail = part(Trail)
    guarded: bool = False
    signal_guard: SignalGuard = part(SignalGuard)
    carrier_guard: CarrierGuard = part(CarrierGuard)
    sensed: Sensed = part(Sensed)


class Sensor:
    """It does the same whichever services run, so that they cannot affect one another."""

    def __init__(self, avionics: Avionics, store: EphemerisStore) -> None:
        pair, self._store = avionics.processing.pair, store
        self._model = SignalModel() if avionics.follows_signals else None
        self.tracker = Tracker(pair, avionics.processing.slips)
        self._state = _State(
            second=pair.columns[:, 1],
            smoothers=[Smoother(smoothing, pair, paired) for smoothing, paired in FILTERS],
            divergence=DivergenceMonitor(avionics.gast_d.divergence),
            guarded=avionics.guards,
            signal_guard=SignalGuard(avionics),
            carrier_guard=CarrierGuard(avionics),
        )
        self.sensed = self._state.sensed
        self._false_alarm, self._tag_error = avionics.aircraft.residual_false_alarm, (0.0, -math.inf)

    def sense(self, epoch: Epoch) -> Sensed:
        state, orbits = self._state, self._store.select(epoch.time_s).orbits
        if _sense(state, self.tracker.follow(epoch), orbits, epoch.cn0_dbhz, epoch.attribute):
            self._look_for_the_cause(epoch.time_s)
        if self._model:
            show_signals(self._model, self.sensed, state.carrier_guard.broken)
        return self.sensed

    def tag_error_s(self, time_s: float) -> float | None:
        """How early the rover's time tags are, if they were lately found wrong."""
        return self._tag_error[0] if time_s - self._tag_error[1] <= _TAG_HOLD_S else None

    def _look_for_the_cause(self, time_s: float) -> None:
        """The tags are tested on all that is tracked. Milliseconds are left to the corrected ranges."""
        sensed, locator = self.sensed, self._state.locator
        broken = self._state.carrier_guard.blame(sensed)
        self.tracker.restart(broken)
        if not (broken or locator.misfit > _ODD_MISFIT):
            return
        fit_from(locator, sensed.rough_m, locator.unhealthy)
        if not locator.fit.agrees(self._false_alarm):
            rates_m_s = range_rates_m_s(
                sensed.orbits.elements, time_s, either_band(sensed.tracks.code_m), sensed.rough_m
            )
            error_s = blame(locator.fit, self._false_alarm, rates_m_s).tag_error_s
            if error_s is not None and abs(error_s) >= STORM_TAG_ERROR_S:
                self._tag_error = (error_s, time_s)


@kernel
def _sense(state: _State, tracks: Tracks, orbits: Orbits, cn0_dbhz: Floats, attribute: Octets) -> bool:
    """True if the guards find something odd, for which a cause must be sought."""
    sensed = state.sensed
    sensed.tracks = tracks
    if sensed.orbits.serial != orbits.serial:
        sensed.orbits = orbits
    for k in range(_FILTER_COUNT):
        smooth(state.smoothers[k], tracks, sensed.smoothed[k])
    pick_strengths(sensed.cn0_dbhz, cn0_dbhz, attribute, state.second)
    watch_divergence(state.divergence, tracks)
    sensed.divergent = state.divergence.out
    _find_roughly(state, sensed)
    if not state.guarded:
        return False
    watch_signals(state.signal_guard, sensed)
    return watch_carriers(state.carrier_guard, sensed) or (sensed.located and state.locator.misfit > _ODD_MISFIT)


@kernel
def _find_roughly(state: _State, sensed: Sensed) -> None:
    locator, time_s, raw_m = state.locator, sensed.tracks.time_s, either_band(sensed.tracks.code_m)
    locator.states = sensed.states = states_at_transmission(sensed.orbits.elements, time_s, raw_m)
    locator.code_m, locator.unhealthy = either_band(sensed.smoothed[SHORT].code_m), sensed.orbits.unhealthy
    for row in range(SATELLITE_COUNT):
        locator.code_m[row] = raw_m[row] if math.isnan(locator.code_m[row]) else locator.code_m[row]
    sensed.located, sensed.speed_m_s, sensed.track_rad = locate(locator), math.nan, math.nan
    if sensed.located:
        sensed.rough_m = locator.ecef_m
        sensed.speed_m_s, sensed.track_rad = velocity_on(state.trail, time_s, sensed.rough_m)
    look(sensed.sky, sensed.rough_m if sensed.located else np.full(3, np.nan), sensed.states, 0.0)
