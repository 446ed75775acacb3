"""One reference receiver: its filters, and its own corrections."""

import math
from typing import NamedTuple

from gnss.arrays import Bools, Floats
from gnss.atmosphere import troposphere_below_m
from gnss.filters import Filter
from gnss.geodesy import to_geodetic
from gnss.kernel import kernel
from gnss.observation import Epoch
from gnss.orbits import states_at_transmission, view_from
from gnss.processing import Processing
from gnss.smoothing import Smoothed, Smoother
from gnss.tracking import Tracker, Tracks, either_band
from monitor.divergence import DivergenceMonitor
from vdb.settings import StationSettings


class Measurement(NamedTuple):
    tracks: Tracks
    smoothed: list[Smoothed]
    """In the order of the station's filters."""
    divergent: Bools


class ReferenceReceiver:
    def __init__(
        self,
        ecef_m: Floats,
        reference_m: Floats,
        filters: tuple[Filter, ...],
        settings: StationSettings,
        processing: Processing,
    ) -> None:
        self._ecef_m = ecef_m
        self._air = (
            to_geodetic(ecef_m)[2] - to_geodetic(reference_m)[2],
            settings.refractivity,
            settings.scale_height_m,
        )
        self._tracker = Tracker(processing.pair, processing.slips)
        self._smoothers = [Smoother(smoothing, processing.pair) for smoothing in filters]
        self._divergence = DivergenceMonitor(settings.divergence)
        self.frame = -math.inf
        """That of its latest epoch."""
        self.missing = False
        """It let a frame go by, and is not waited for until it is heard again."""
        self.faulty_until_s = -math.inf

    def measure(self, epoch: Epoch) -> Measurement:
        tracks = self._tracker.update(epoch)
        smoothed = [smoother.update(tracks) for smoother in self._smoothers]
        return Measurement(tracks, smoothed, self._divergence.update(tracks))

    def expected(self, tracks: Tracks, elements: Floats, unhealthy: Bools, angles_rad: Floats) -> Floats:
        """What a perfect receiver would measure here if it were at the reference point's height.

        Fills in azimuth and elevation in `angles_rad` where they are still unknown.
        """
        return _expected(tracks.time_s, tracks.code_m, elements, unhealthy, self._ecef_m, *self._air, angles_rad)


@kernel
def _expected(
    time_s: float,
    code_m: Floats,
    elements: Floats,
    unhealthy: Bools,
    ecef_m: Floats,
    height_m: float,
    refractivity: float,
    scale_height_m: float,
    angles_rad: Floats,
) -> Floats:
    range_m, azimuth_rad, elevation_rad = view_from(
        ecef_m, states_at_transmission(elements, time_s, either_band(code_m))
    )
    for row in range(len(range_m)):
        if unhealthy[row]:
            range_m[row] = math.nan
        elif math.isfinite(range_m[row]):
            range_m[row] -= troposphere_below_m(elevation_rad[row], height_m, refractivity, scale_height_m)
            if math.isnan(angles_rad[1, row]):
                angles_rad[0, row], angles_rad[1, row] = azimuth_rad[row], elevation_rad[row]
    return range_m
