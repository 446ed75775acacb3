"""GAST X and E: the aircraft smooths each ground receiver's raw measurements, and forms the corrections itself."""

import math
from collections.abc import Sequence

import numpy as np

from gnss.arcs.filters import Filter
from gnss.arcs.processing import Processing
from gnss.arcs.smoothing import Smoothed, Smoother, smooth
from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, part, parts
from gnss.satellites.orbits import Orbits, states_at_transmission, view_from
from gnss.satellites.store import EphemerisStore
from gnss.signals import SATELLITE_COUNT
from monitor.calibration import UNMEASURED
from monitor.error_models import Curve, Designator
from receiver.uplink.continuity import WATCHED_S, carriers_leap
from receiver.uplink.site import Station
from vdb.columns import ISSUE, SATELLITE
from vdb.corrections import Combiner, combine, ground_models
from vdb.measured import CODE, COLUMNS_EACH, FIRST_RECEIVER, LOCK_TIME, PHASE, Measured
from vdb.messages.own import DualFrequencyData
from vdb.table import MOST_RECEIVERS, Table

_TYPICAL_RANGE_M = 2.3e7  # Good enough to time the transmission for an elevation.
_DESIGNATORS: tuple[Designator, ...] = ("A", "B", "C", "A")


class _Filter(Record):
    smoothers: Sequence[Smoother] = parts(Smoother, MOST_RECEIVERS)
    smoothed: Smoothed = part(Smoothed)
    combiner: Combiner = part(Combiner)


class RawCorrector:
    def __init__(
        self, receivers: int, filters: Sequence[Filter], processing: Processing, store: EphemerisStore
    ) -> None:
        self.receivers = receivers
        self._processing, self._store = processing, store
        self._filters = {each: _Filter([Smoother(each, processing.pair)] * receivers) for each in filters}
        self._heard: object = None

    def corrections(
        self, measured: Measured, station: Station | None, dual: DualFrequencyData | None
    ) -> dict[Filter, Table]:
        """Empty until the station's data have come; the filters run meanwhile. The tables last until the next set."""
        if station and dual and self._heard != (station.data.gad_code, dual):
            self._heard = (station.data.gad_code, dual)
            self._renew_combiners(station.data.gad_code, dual)
        for state in self._filters.values():
            _smooth(state, measured)
        if station is None or dual is None:
            return {}
        orbits = self._store.select(measured.time_s, measured.issues).orbits
        for state in self._filters.values():
            _correct(state, measured, orbits, station.reference_m)
        return {smoothing: state.combiner.table for smoothing, state in self._filters.items()}

    def _renew_combiners(self, gad_code: int, dual: DualFrequencyData) -> None:
        heard = {(c.band, c.galileo): Curve(c.floor_m, c.rise_m, max(c.scale_deg, 1)) for c in dual.curves}
        curves = [[heard.get((band, system), UNMEASURED) for system in range(2)] for band in range(2)]
        models = ground_models(_DESIGNATORS[gad_code], curves if heard else None)
        limits = (self._processing.settle_s, 0.0, dual.consistency_multiplier)  # The ground has applied its mask.
        for smoothing, state in self._filters.items():
            state.combiner = Combiner(smoothing, self.receivers, models, *limits)


@kernel
def _smooth(state: _Filter, measured: Measured) -> None:
    for j in range(measured.receivers):
        smooth(state.smoothers[j], measured.tracks[j], state.smoothed)
        for band in range(2):
            own = state.combiner.bands[band]
            for row in range(SATELLITE_COUNT):
                own.own_m[j, row], own.age_s[j, row] = (
                    -state.smoothed.code_m[band, row],
                    state.smoothed.age_s[band, row],
                )


@kernel
def _correct(state: _Filter, measured: Measured, orbits: Orbits, reference_m: Floats) -> None:
    time_s, table = measured.time_s, state.combiner.table
    states = states_at_transmission(orbits.elements, time_s, np.full(SATELLITE_COUNT, _TYPICAL_RANGE_M))
    combine(state.combiner, time_s, measured.issues, view_from(reference_m, states)[2])
    for band in range(2):
        for row in range(SATELLITE_COUNT):  # Also where we lack that ephemeris, to show why.
            table.issue[band, row], table.time_s[band, row] = measured.issues[row], time_s


class RawArcs(Record):
    """Makes carriers of GAST X's rows again."""

    guarded: bool = False
    since_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    heard_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    last: Measured = part(Measured)
    refused_step_s: float = math.inf
    """From the last set to the first that leapt. The limit stays as it was then, or waiting would meet it."""

    def follow(self, time_s: float, receivers: int, rows: Floats) -> Measured | None:
        """None for a set that cannot be this station's."""
        measured = Measured(time_s, receivers)
        return measured if _follow(self, rows, measured) else None


@kernel
def _follow(arcs: RawArcs, rows: Floats, measured: Measured) -> bool:
    """An arc goes on across lost bursts if its lock time reaches back to the last measurement that we have."""
    time_s = measured.time_s
    for values in rows:
        row = int(values[SATELLITE])
        measured.issues[row] = int(values[ISSUE])
        for j in range(measured.receivers):
            own, tracks = values[FIRST_RECEIVER + COLUMNS_EACH * j :], measured.tracks[j]
            if math.isfinite(own[CODE] + own[CODE + 1] + own[PHASE] + own[PHASE + 1]):
                joined = 0 < time_s - arcs.heard_s[j, row] <= own[LOCK_TIME] + 0.01
                for band in range(2):
                    tracks.code_m[band, row], tracks.phase_m[band, row] = (
                        own[CODE + band],
                        own[CODE + band] + own[PHASE + band],
                    )
                    tracks.locked_since_s[band, row] = arcs.since_s[j, row] if joined else time_s
    step_s = time_s - arcs.last.time_s
    allowed_s = min(step_s, arcs.refused_step_s)
    if arcs.guarded and carriers_leap(arcs.last, measured, allowed_s):
        if step_s <= WATCHED_S:
            arcs.refused_step_s = allowed_s
            return False
        _break_arcs(measured)
    for j in range(measured.receivers):
        measured.tracks[j].time_s, since_s = time_s, measured.tracks[j].locked_since_s[0]
        for row in range(SATELLITE_COUNT):
            if math.isfinite(since_s[row]):
                arcs.since_s[j, row], arcs.heard_s[j, row] = since_s[row], time_s
    arcs.last, arcs.refused_step_s = measured, math.inf
    return True


@kernel
def _break_arcs(measured: Measured) -> None:
    """Another station has taken over, and its lock times say nothing of the last one's carriers."""
    for j in range(measured.receivers):
        since_s = measured.tracks[j].locked_since_s
        for band in range(2):
            for row in range(SATELLITE_COUNT):
                since_s[band, row] = measured.time_s if math.isfinite(since_s[band, row]) else math.nan
