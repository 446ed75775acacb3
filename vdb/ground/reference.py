"""One reference receiver: its filters, its monitors, and what it should be measuring."""

import math
from collections import deque
from collections.abc import Sequence

from gnss.arcs.census import Census
from gnss.arcs.filters import Filter
from gnss.arcs.processing import Processing
from gnss.arcs.smoothing import RejoiningSmoother, Smoothed, smooth_and_rejoin
from gnss.arcs.tracking import Tracker, Tracks, either_band
from gnss.arrays import Bools, Floats, Ints
from gnss.atmosphere import troposphere_below_m
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints, part, parts
from gnss.geodesy import to_geodetic
from gnss.observation import Epoch
from gnss.satellites.orbits import Orbits, states_at_transmission
from gnss.satellites.store import Selection
from gnss.signals import SATELLITE_COUNT
from monitor.carriers import Carriers, sight
from monitor.divergence import DivergenceMonitor, watch_divergence
from monitor.sky import Sky, look
from vdb.ground.antenna import AntennaWatch, Finding
from vdb.ground.movement import MovementWatch, watch_movement
from vdb.ground.satellites import SOUND, RangeWatch, watch_ranges
from vdb.settings import StationSettings

MOST_FILTERS = 2


class Measurement(Record):
    tracks: Tracks = part(Tracks)
    smoothed: Sequence[Smoothed] = parts(Smoothed, MOST_FILTERS)
    """In the order of the station's filters."""
    divergent: Bools = bools(SATELLITE_COUNT)


class Contribution(Record):
    """What one receiver brings to a frame."""

    present: bool = False
    sound: bool = False
    """Its antenna passes its own monitors."""
    used: bool = False
    measurement: Measurement = part(Measurement)
    sky: Sky = part(Sky)
    expected_m: Floats = floats(SATELLITE_COUNT)
    """What a perfect receiver would measure here at the reference point's height. NaN where a monitor objects."""
    causes: Ints = ints(SATELLITE_COUNT, fill=SOUND)
    faulty_until_s: float = -math.inf
    census: Census = part(Census)


class _State(Record):
    ecef_m: Floats = floats(3)
    height_m: float = 0.0
    """Of the antenna, above the reference point."""
    refractivity: float = 0.0
    scale_height_m: float = 0.0
    filters: int = 0
    smoothers: Sequence[RejoiningSmoother] = parts(RejoiningSmoother, MOST_FILTERS)
    divergence: DivergenceMonitor = part(DivergenceMonitor)
    carriers: Carriers = part(Carriers)
    movement: MovementWatch = part(MovementWatch)
    ranges: RangeWatch = part(RangeWatch)


class ReferenceReceiver:
    def __init__(
        self,
        ecef_m: Floats,
        reference_m: Floats,
        filters: tuple[Filter, ...],
        settings: StationSettings,
        processing: Processing,
    ) -> None:
        self._state = _State(
            ecef_m=ecef_m,
            height_m=to_geodetic(ecef_m)[2] - to_geodetic(reference_m)[2],
            refractivity=settings.refractivity,
            scale_height_m=settings.scale_height_m,
            filters=len(filters),
            smoothers=[RejoiningSmoother(each, processing.pair, processing.settle_s) for each in filters],
            divergence=DivergenceMonitor(settings.divergence),
            carriers=Carriers(processing.pair.gamma),
            ranges=RangeWatch(settings.satellites),
        )
        self.tracker, self.movement = Tracker(processing.pair, processing.slips), self._state.movement
        self.antenna = AntennaWatch(ecef_m, settings.position_tolerance_m)
        self.finding = Finding("unconfirmed")
        self.examined_s = -math.inf
        self.objection: Finding | None = None
        """From outside. It keeps the receiver out whatever its measurements say."""
        self.frame = -math.inf
        """That of its latest epoch."""
        self._strides = deque[float](maxlen=2)
        self.missing = False
        """It let a frame go by, and is not waited for until it is heard again."""

    def heard(self, frame: int) -> None:
        if 0 < frame - self.frame < math.inf:
            self._strides.append(frame - self.frame)
        self.frame, self.missing = frame, False

    def awaited(self, frame: int) -> bool:
        """A slow receiver is waited for only in the frames in which it is due."""
        return not self.missing and frame >= self.frame + min(self._strides, default=1)

    def measure(self, epoch: Epoch) -> Measurement:
        _measure(self._state, self.tracker.follow(epoch), measurement := Measurement())
        return measurement

    def examine(self, epoch: Epoch, measurement: Measurement, selection: Selection, own: Contribution) -> bool:
        """Fills in its contribution. False if the receiver fails a monitor."""
        _watch_antenna(self._state, measurement, selection.orbits, own)
        finding = self.antenna.update(epoch, selection, own.sky, self.movement)
        self.finding, self.examined_s = self.objection or finding, epoch.time_s
        if self.finding.state != "ok":
            self._state.ranges.pause()
            return False
        _watch_satellites(self._state, selection.orbits, own)
        return True


@kernel
def _measure(state: _State, tracks: Tracks, measurement: Measurement) -> None:
    for k in range(state.filters):
        smooth_and_rejoin(state.smoothers[k], tracks, measurement.smoothed[k])
    watch_divergence(state.divergence, tracks)
    measurement.tracks, measurement.divergent = tracks, state.divergence.out


@kernel
def _watch_antenna(state: _State, measurement: Measurement, orbits: Orbits, own: Contribution) -> None:
    tracks = measurement.tracks
    look(own.sky, state.ecef_m, states_at_transmission(orbits.elements, tracks.time_s, either_band(tracks.code_m)), 0.0)
    sight(state.carriers, tracks, orbits, state.ecef_m, own.sky)
    watch_movement(state.movement, state.carriers, state.ranges.out)
    own.present, own.measurement, own.causes = True, measurement, state.ranges.causes


@kernel
def _watch_satellites(state: _State, orbits: Orbits, own: Contribution) -> None:
    sky, error_m = own.sky, either_band(own.measurement.tracks.code_m)
    for row in range(SATELLITE_COUNT):
        error_m[row] -= math.nan if orbits.unhealthy[row] else sky.range_m[row]
    watch_ranges(state.ranges, state.carriers, error_m)
    for row in range(SATELLITE_COUNT):
        own.expected_m[row] = math.nan
        if math.isfinite(error_m[row]) and not state.ranges.out[row]:
            air_m = troposphere_below_m(
                sky.elevation_rad[row], state.height_m, state.refractivity, state.scale_height_m
            )
            own.expected_m[row] = sky.range_m[row] - air_m - orbits.unmatched_delay_m[row]
    own.sound, own.used, own.causes = True, True, state.ranges.causes
