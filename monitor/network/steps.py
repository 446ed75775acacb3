"""From what the stations send to steps with their geometry: the part that learning and watching share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gnss.arcs.slip_search import SlipSettings
from gnss.arrays import Floats
from gnss.observation import AntennaPosition, Epoch, Notice
from gnss.reporter import Reporter
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.orbits import states_at_transmission
from gnss.satellites.store import EphemerisStore
from gnss.signals import BandPair, System, in_systems
from monitor.network.events import State
from monitor.network.stations import Gatherer, Sample
from monitor.standalone import Locator

Places = Mapping[str, Sequence[float] | None]
"""The stations by name, with their ECEF positions where those are given."""

_ROUGH_RANGE_M = 2.3e7


@dataclass(frozen=True, slots=True, eq=False)
class Snapshot:
    time_s: float
    samples: Sequence[Sample]
    satellites_m: Floats
    """(1, satellites, 3 or more), NaN without an ephemeris or outside the chosen constellations."""
    group_delay_m: Floats

    def slant_m(self, station: int) -> Floats:
        """With only the receiver's bias left in it."""
        return self.samples[station].slant_m - self.group_delay_m


class Steps:
    """A pierce point needs its station's place only roughly, so the station's own word or its own fix will do."""

    def __init__(
        self,
        places: Places,
        pair: BandPair,
        systems: tuple[System, ...],
        slips: SlipSettings,
        interval_s: float,
        log: Reporter,
    ) -> None:
        self.names, self._log = list(places), log
        self.places_m = [None if place is None else np.array(place, float) for place in places.values()]
        self._store, self._gatherer = EphemerisStore(), Gatherer(len(places), pair, slips, interval_s)
        self._range_m = np.where(in_systems(systems), _ROUGH_RANGE_M, math.nan)

    def feed(self, name: str, item: object) -> list[Snapshot]:
        index = self.names.index(name) if name in self.names else None
        match item:
            case Epoch() if index is not None:
                if self.places_m[index] is None:
                    self.places_m[index] = self._fix_m(item)
                self._gatherer.add(index, item)
                return [self._snapshot(*step) for step in self._gatherer.close()]
            case AntennaPosition() if index is not None and self.places_m[index] is None:
                self.places_m[index] = np.array(item.ecef_m)
            case Ephemeris() if math.isfinite(self._range_m[item.row]):
                self._store.add(item)
            case Notice():
                self._log.warning(item.text)
        return []

    def finish(self) -> list[Snapshot]:
        return [self._snapshot(*step) for step in self._gatherer.close(ended=True)]

    def state_of(self, station: int, snapshot: Snapshot) -> State:
        sample = snapshot.samples[station]
        if sample.state == "ok" and np.isnan(sample.rate_mm_s + snapshot.satellites_m[0, :, 0]).all():
            return "no_ephemeris"
        return "no_position" if sample.state == "ok" and self.places_m[station] is None else sample.state

    def _fix_m(self, epoch: Epoch) -> Floats | None:
        selection, code_m = self._store.select(epoch.time_s), epoch.code_m[:, 0].copy()
        states = states_at_transmission(selection.elements, epoch.time_s, code_m)
        return Locator().fix(states, code_m, selection.unhealthy)

    def _snapshot(self, time_s: float, samples: Sequence[Sample]) -> Snapshot:
        self._store.forget_before(time_s)
        selection = self._store.select(time_s)
        states = states_at_transmission(selection.elements, time_s, self._range_m)
        return Snapshot(time_s, samples, states[None], selection.group_delay_m)
