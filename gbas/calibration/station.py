"""One receiver under calibration: its filters, and its code minus carrier."""

from dataclasses import dataclass

import numpy as np

from gnss.arcs.filters import DFREE_600, HATCH_30, HATCH_100, Filter
from gnss.arcs.processing import Processing
from gnss.arcs.smoothing import Smoothed, Smoother
from gnss.arcs.tracking import Tracker, Tracks
from gnss.arrays import Floats
from gnss.observation import Epoch

FILTERS = (HATCH_30, HATCH_100, DFREE_600)
"""Those of the services."""
_WITHOUT_IONOSPHERE = tuple(Filter(each.tau_s, divergence_free=True) for each in FILTERS)


@dataclass(frozen=True, slots=True, eq=False)
class Snapshot:
    """Arrays are (filters, 2 bands, satellites)."""

    tracks: Tracks
    code_m: Floats
    """Smoothed as the services do it."""
    age_s: Floats
    code_minus_carrier_m: Floats
    """Smoothed, with the ionosphere taken out by the two carriers. It holds a constant for each arc."""


class Station:
    def __init__(self, processing: Processing) -> None:
        self._gamma = processing.pair.gamma
        self._tracker = Tracker(processing.pair, processing.slips)
        self._smoothers = {each: Smoother(each, processing.pair) for each in (*FILTERS, *_WITHOUT_IONOSPHERE)}

    def update(self, epoch: Epoch, wanted: bool) -> Snapshot | None:
        """The filters need every epoch, but few are `wanted` as samples."""
        tracks = self._tracker.update(epoch)
        smoothed = {each: smoother.update(tracks) for each, smoother in self._smoothers.items()}
        return self._snapshot(tracks, smoothed) if wanted else None

    def _snapshot(self, tracks: Tracks, smoothed: dict[Filter, Smoothed]) -> Snapshot:
        delay_m = (tracks.phase_m[0] - tracks.phase_m[1]) / (self._gamma - 1)
        carrier_m = tracks.phase_m + 2 * np.array([delay_m, self._gamma * delay_m])
        return Snapshot(
            tracks,
            np.array([smoothed[each].code_m for each in FILTERS]),
            np.array([smoothed[each].age_s for each in FILTERS]),
            np.array([smoothed[each].code_m for each in _WITHOUT_IONOSPHERE]) - carrier_m,
        )
