"""GAST X: the aircraft smooths each ground receiver's raw measurements, and forms the corrections itself."""

import math

import numpy as np

from gnss.arrays import Floats, Ints
from gnss.filters import DFREE_600
from gnss.kernel import kernel
from gnss.orbits import states_at_transmission, view_from
from gnss.processing import Processing
from gnss.signals import SATELLITE_COUNT
from gnss.smoothing import Smoother
from gnss.store import NO_ISSUE, EphemerisStore
from gnss.tracking import Tracks
from monitor.calibration import UNMEASURED
from monitor.error_models import Curve, Designator
from receiver.uplink.site import Station
from vdb.corrections import ISSUE, TIME, Combiner, ground_models
from vdb.messages.own import RAW_FIELDS_EACH, DualFrequencyData

_TYPICAL_RANGE_M = np.full(SATELLITE_COUNT, 2.3e7)  # Good enough to time the transmission for an elevation.
_DESIGNATORS: tuple[Designator, ...] = ("A", "B", "C", "A")


class RawCorrector:
    def __init__(self, receivers: int, processing: Processing, store: EphemerisStore) -> None:
        self.receivers = receivers
        self._processing, self._store = processing, store
        self._smoothers = [Smoother(DFREE_600, processing.pair) for _ in range(receivers)]
        self._arcs = np.full((receivers, 2, SATELLITE_COUNT), np.nan)
        self._combiner: tuple[object, Combiner] | None = None

    def corrections(
        self, time_s: float, rows: Floats, station: Station | None, dual: DualFrequencyData | None
    ) -> Floats | None:
        """None until the station's data have come. The filters run meanwhile."""
        issues, measured = _spread(time_s, rows, self._arcs)
        own_m, age_s = np.empty((2, self.receivers, 2, SATELLITE_COUNT))
        for j, smoother in enumerate(self._smoothers):
            smoothed = smoother.update(Tracks(time_s, measured[j, 0], measured[j, 1], measured[j, 2]))
            own_m[j], age_s[j] = -smoothed.code_m, smoothed.age_s
        if station is None or dual is None:
            return None
        states = states_at_transmission(self._store.select(time_s, issues).elements, time_s, _TYPICAL_RANGE_M)
        elevation_rad = view_from(station.reference_m, states)[2]
        table = self._combiner_for(station.data.gad_code, dual).combine(time_s, issues, own_m, age_s, elevation_rad)
        table[:, :, ISSUE], table[:, :, TIME] = issues, time_s  # Also where we lack that ephemeris, to show why.
        return table

    def _combiner_for(self, gad_code: int, dual: DualFrequencyData) -> Combiner:
        if self._combiner is None or self._combiner[0] != (gad_code, dual):
            heard = {(c.band, c.galileo): Curve(c.floor_m, c.rise_m, max(c.scale_deg, 1)) for c in dual.curves}
            curves = [[heard.get((band, system), UNMEASURED) for system in range(2)] for band in range(2)]
            models = ground_models(_DESIGNATORS[gad_code], curves if heard else None)
            limits = (self._processing.settle_s, 0.0, dual.consistency_multiplier)  # The ground has applied its mask.
            self._combiner = ((gad_code, dual), Combiner(DFREE_600, self.receivers, models, *limits))
        return self._combiner[1]


@kernel
def _spread(time_s: float, rows: Floats, arcs: Floats) -> tuple[Ints, Floats]:
    """The issues of data, and per receiver the code, carrier and arc's start on both bands.

    An arc goes on across lost bursts if its lock time reaches back to the last measurement that we have.
    """
    issues = np.full(SATELLITE_COUNT, NO_ISSUE)
    measured = np.full((len(arcs), 3, 2, SATELLITE_COUNT), np.nan)
    for values in rows:
        row = int(values[0])
        issues[row] = int(values[1])
        for j in range(len(arcs)):
            own = values[2 + RAW_FIELDS_EACH * j :]
            if math.isfinite(own[0] + own[1] + own[2] + own[3]):
                if not 0 < time_s - arcs[j, 1, row] <= own[4] + 0.01:
                    arcs[j, 0, row] = time_s
                arcs[j, 1, row] = time_s
                for band in range(2):
                    measured[j, 0, band, row], measured[j, 1, band, row] = own[band], own[band] + own[2 + band]
                    measured[j, 2, band, row] = arcs[j, 0, row]
    return issues, measured
