"""GAST E: each satellite's differential delay from the first epoch on two bands, however young the filters are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.satellites.store import EphemerisStore
from gnss.signals import SATELLITE_COUNT, in_systems
from receiver.sensing.sensed import Sensed
from receiver.settings import Avionics
from receiver.solving.budget import Budget, draw_up
from receiver.solving.ranging import IFREE, Ranges, correct_ranges
from receiver.solving.solver import Solver
from receiver.solving.terms import Terms
from receiver.statuses import READY
from receiver.uplink.listener import Corrections, Listener
from receiver.uplink.raw import RawCorrector
from vdb.measured import Measured
from vdb.table import Table


class Reading(NamedTuple):
    """By satellite."""

    measured: Bools
    delay_m: Floats
    """On the first band, air less ground. Each constellation's holds an unknown offset."""
    sigma_m: Floats
    age_s: Floats
    """Of the youngest filter, in the air or on the ground."""


class DelayMeter:
    """It forms corrections of its own, as the service's wait for the ground's filters to settle."""

    def __init__(self, solver: Solver, avionics: Avionics, listener: Listener, store: EphemerisStore) -> None:
        self._solver, self._listener, self._store = solver, listener, store
        self._processing, self._wanted = replace(avionics.processing, settle_s=0.0), in_systems(solver.systems)
        self._corrector: RawCorrector | None = None
        self._set: Measured | None = None
        self._table: Table | None = None
        self._ranges, self._budget = Ranges(solver.service, solver.service.filter, avionics), Budget()
        self._terms = Terms(scale_height_m=1.0)  # The delay's sigma needs only the satellites' places.
        self._paired_since_s = np.full(SATELLITE_COUNT, np.nan)

    def measure(self, sensed: Sensed) -> Reading | None:
        """It lasts until the next."""
        time_s, ranges = sensed.tracks.time_s, self._ranges
        if (corrections := self._corrections(time_s)) is None or not sensed.located or self._listener.site.conflict:
            return None
        correct_ranges(ranges, sensed, corrections.table, corrections.interval_s)
        measured = self._wanted & np.isfinite(ranges.delay_m) & (sensed.bad_signals == READY).all(axis=0)
        if not measured.any():
            return None
        self._terms.states = sensed.states
        draw_up(self._budget, self._terms, ranges, measured, sensed.rough_m)
        sigma_m, age_s = self._budget.monitor_sigma_m, np.minimum(ranges.age_s[IFREE], time_s - self._paired_since_s)
        return Reading(measured & np.isfinite(sigma_m), ranges.delay_m, sigma_m, age_s)

    def _corrections(self, time_s: float) -> Corrections | None:
        latest, site, smoothing = self._listener.measured, self._listener.site, self._solver.service.filter
        if latest is None:
            return None
        if latest is not self._set:
            if self._corrector is None or self._corrector.receivers != latest.receivers:
                self._corrector = RawCorrector(latest.receivers, (smoothing,), self._processing, self._store)
            tables = self._corrector.corrections(latest, site.station(time_s), site.dual_frequency(time_s))
            self._set, self._table = latest, tables.get(smoothing)
            self._paired_since_s = np.fmax.reduce([each.locked_since_s.max(axis=0) for each in latest.tracks])
        age_s = time_s - latest.time_s
        if self._table is None or abs(age_s) > self._listener.timeout_s(time_s, compact=True):
            return None
        return Corrections(self._table, age_s, self._solver.corrections(smoothing, time_s).interval_s)
