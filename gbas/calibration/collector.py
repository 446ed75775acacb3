"""Takes the receivers' epochs in order of time, and samples their errors every few seconds."""

import math
from collections.abc import Mapping

import numpy as np

from gbas.calibration.station import FILTERS, Snapshot, Station
from gbas.calibration.tables import SAMPLE_S, Table, slot_of
from gbas.settings.sources import ROVER
from gbas.views.report.figures.truth import Truth
from gnss.arcs.processing import Processing
from gnss.arcs.tracking import either_band
from gnss.arrays import Floats
from gnss.atmosphere import troposphere_below_m
from gnss.geodesy import to_geodetic
from gnss.observation import Epoch
from gnss.satellites.orbits import states_at_transmission, view_from
from gnss.satellites.store import EphemerisStore, Selection
from gnss.signals import SATELLITE_COUNT
from gnss.time import LONGEST_STEP_S, TAG_DRIFT_S
from monitor.standalone import Locator
from vdb.corrections import Combiner, ground_models
from vdb.settings import StationSettings
from vdb.table import MOST_RECEIVERS

MASK_DEG = 5.0
_SIMULTANEOUS_S = 1.1
_FAR_M = 150.0


class Collector:
    """With a rover it is the rover that is calibrated, and otherwise the ground receivers together."""

    def __init__(
        self, names: list[str], places: Mapping[str, Truth], processing: Processing, store: EphemerisStore
    ) -> None:
        """`places` has all the receivers' positions, if there are several receivers."""
        self._places, self._settle_s, self._store = places, processing.settle_s, store
        self._stations = {name: Station(processing) for name in names}
        self._locators = {name: Locator() for name in names}
        self._ground = [name for name in names if name != ROVER]
        self.code_minus_carrier = {name: Table() for name in ([ROVER] if ROVER in names else names)}
        self.differences = Table()
        """The rover's corrected ranges less the true ones, or else the ground's B-values as one receiver's error."""
        self.sampled = dict.fromkeys(names, 0)
        self.located = dict.fromkeys(names, 0)
        self.misplaced = dict.fromkeys(names, 0)
        """Samples at which the receiver's own code put it far from the given position."""
        self._slot = -math.inf
        self._snapshots: dict[str, Snapshot] = {}
        self._last: dict[str, tuple[float, float]] = {}
        self._air = StationSettings()
        # Nothing is rejected as inconsistent: those are the very errors to be measured.
        limits = (processing.settle_s, math.radians(MASK_DEG), math.inf)
        self._combiners = [Combiner(each, len(self._ground), ground_models("C", None), *limits) for each in FILTERS]

    def add(self, name: str, epoch: Epoch) -> None:
        if (slot := slot_of(epoch.time_s)) > self._slot:
            self.finish()
            self._slot = slot
        if snapshot := self._stations[name].update(epoch, slot == self._slot and name not in self._snapshots):
            self._snapshots[name] = snapshot

    def finish(self) -> None:
        snapshots, self._snapshots = self._snapshots, {}
        if not snapshots:
            return
        time_s = snapshots.get(ROVER, next(iter(snapshots.values()))).tracks.time_s
        selection, own_m, steps_s = self._store.select(time_s), {}, {}
        elevation_rad = np.full(SATELLITE_COUNT, np.nan)
        for name, snapshot in snapshots.items():
            steps_s[name] = self._step_s(name, snapshot.tracks.time_s)
            expected_m, angles_rad = self._look(name, snapshot, selection)
            if name in self.code_minus_carrier:
                since_s = snapshot.tracks.locked_since_s.max(axis=0)
                self.code_minus_carrier[name].add(
                    steps_s[name], since_s, snapshot.age_s[-1, 0], angles_rad, snapshot.code_minus_carrier_m
                )
            if abs(snapshot.tracks.time_s - time_s) <= _SIMULTANEOUS_S:
                own_m[name] = np.where(
                    snapshot.age_s >= self._settle_s - TAG_DRIFT_S, expected_m - snapshot.code_m, np.nan
                )
                elevation_rad = np.fmax(elevation_rad, angles_rad)
        if len(own_m) > 1:
            self._compare(time_s, max(steps_s.values()), selection, own_m, elevation_rad)

    def _step_s(self, name: str, time_s: float) -> float:
        """The time since this receiver's last sample, unless there was a gap."""
        last_s, usual_s = self._last.get(name, (-math.inf, SAMPLE_S))
        step_s = time_s - last_s if time_s - last_s <= LONGEST_STEP_S else usual_s
        self._last[name] = time_s, step_s
        return step_s

    def _look(self, name: str, snapshot: Snapshot, selection: Selection) -> tuple[Floats, Floats]:
        """The true ranges at the first ground antenna's height, where the position is known, and the elevations."""
        tracks = snapshot.tracks
        code_m = either_band(tracks.code_m)
        states = states_at_transmission(selection.elements, tracks.time_s, code_m)
        states[selection.unhealthy] = np.nan
        rough_m = self._locators[name].fix(states, code_m, selection.unhealthy)
        true_m = self._places[name].at(np.array([tracks.time_s]))[0] if name in self._places else np.full(3, np.nan)
        known = bool(np.isfinite(true_m[0]))
        range_m, _, elevation_rad = view_from(true_m if known or rough_m is None else rough_m, states)
        self.sampled[name] += 1
        self.located[name] += bool(np.isfinite(elevation_rad).any())
        self.misplaced[name] += rough_m is not None and math.dist(rough_m, true_m) > _FAR_M
        if not (known and self._ground):
            return np.full(SATELLITE_COUNT, np.nan), elevation_rad
        height_m = to_geodetic(true_m)[2] - to_geodetic(self._places[self._ground[0]].ecef_m[0])[2]
        below_m = troposphere_below_m(elevation_rad, height_m, self._air.refractivity, self._air.scale_height_m)
        return range_m - below_m, elevation_rad

    def _compare(
        self, time_s: float, step_s: float, selection: Selection, own_m: dict[str, Floats], elevation_rad: Floats
    ) -> None:
        absent = np.full((len(FILTERS), 2, SATELLITE_COUNT), np.nan)
        ground_m = np.stack([own_m.get(name, absent) for name in self._ground], axis=1)
        settled_s = np.full(ground_m.shape[1:], self._settle_s)
        tables = [
            combiner.combine(time_s, selection.issues, each_m, settled_s, elevation_rad)
            for combiner, each_m in zip(self._combiners, ground_m, strict=True)
        ]
        if ROVER in self._stations:
            self.differences.add(
                step_s,
                self._slot,
                math.inf,
                elevation_rad,
                np.array([each.prc_m for each in tables]) - own_m.get(ROVER, absent),
            )
            return
        b_m = np.array([each.b_m for each in tables])
        members = np.isfinite(b_m).sum(axis=-1)
        for j in range(len(self._ground)):
            # With M receivers of one sigma, a B-value has the variance sigma^2 / (M (M - 1)), and M - 1 are free.
            errors_m = b_m[..., j] * np.sqrt(members * (members - 1))
            worth_s = step_s * (1 - 1 / len(self._ground))
            self.differences.add(worth_s, self._slot * MOST_RECEIVERS + j, math.inf, elevation_rad, errors_m)
