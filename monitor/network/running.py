"""The running monitor: snapshots in, events out. It does no I/O."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.geodesy import to_geodetic
from gnss.observation import POSITION_WAIT_S
from gnss.reporter import Reporter
from gnss.satellites.constellation import element_table, standard_orbits
from gnss.shell import axes_at
from gnss.signals import SATELLITES, SYSTEM_OF_ROW, BandPair, System
from gnss.time import utc_text, week_and_tow
from monitor.network.delays import Delays
from monitor.network.detectable import HOURS, Detectability, Layout, MonteCarlo, hour_of_trials
from monitor.network.events import FrontEstimate, NetworkEvent, NetworkSatellite, NetworkStation
from monitor.network.fronts import Front
from monitor.network.learning import explanation
from monitor.network.settings import WatchSettings, valid_s
from monitor.network.stations import WATCHING
from monitor.network.steps import Places, Snapshot, Steps
from monitor.network.thresholds import Limits, Thresholds
from monitor.network.watch import Step, Verdict, Watch
from monitor.screening.threat_models import ThreatModel

_REPEAT_WARNING_S = 3600.0


@dataclass(frozen=True, eq=False)
class Brief:
    """What a network is asked to do."""

    name: str
    pair: BandPair
    systems: tuple[System, ...]
    thresholds: Thresholds
    model: ThreatModel
    site_m: Floats | None
    watch: WatchSettings

    def limits(self, names: Sequence[str]) -> Limits:
        return Limits(self.thresholds, names, self.watch.false_alarm, self.watch.mask_deg)


class NetworkMonitor:
    """It begins once every station's place is known, or after a wait with those that are. One more begins it anew."""

    def __init__(self, places: Places, brief: Brief, log: Reporter) -> None:
        self._brief, self._log, self.interval_s = brief, log, brief.thresholds.interval_s
        brief.limits(list(places))  # Refuses thresholds that do not fit, before anything is read.
        self.steps = Steps(places, brief.pair, brief.systems, WATCHING, self.interval_s, log)
        self._bias_m = np.array([brief.thresholds.of(name).bias_m for name in places])[:, SYSTEM_OF_ROW]
        self._placed: list[int] = []
        self._running: tuple[Layout, Watch] | None = None
        self._first_s: float | None = None
        self._warned_s: dict[tuple[str, str], float] = {}
        self.delays: Delays | None = None
        """Those of the latest event, with all their pairs."""
        self._begin(patient=True)

    def event(self, snapshot: Snapshot) -> NetworkEvent:
        self._first_s = snapshot.time_s if self._first_s is None else self._first_s
        self._begin(patient=abs(snapshot.time_s - self._first_s) < POSITION_WAIT_S)
        satellites: tuple[NetworkSatellite, ...] = ()
        if self._running:
            layout, watch = self._running
            samples, sight = (
                [snapshot.samples[index] for index in self._placed],
                layout.sights(snapshot.satellites_m)[0],
            )
            rates, lost = np.array([each.rate_mm_s for each in samples]), np.array([each.lost_lock for each in samples])
            verdicts = watch.update(Step(snapshot.time_s, rates, lost, sight))
            satellites = tuple(self._satellite(verdict, watch, sight[-1]) for verdict in verdicts)
            slant_m = np.array([snapshot.slant_m(index) - self._bias_m[index] for index in self._placed])
            names = [self.steps.names[index] for index in self._placed]
            self.delays = Delays(names, slant_m, sight[:-1], axes_at(layout.site_m), self._brief.watch.mask_deg)
        week, tow_s = week_and_tow(snapshot.time_s)
        brief = self._brief
        return NetworkEvent(
            receiver=brief.name, gps_week=week, tow_s=tow_s, utc=utc_text(snapshot.time_s),
            valid_s=valid_s(self.interval_s), model=brief.model.name,
            site_ecef_m=None if brief.site_m is None else tuple(brief.site_m.round(1).tolist()),
            stations=tuple(self._station(index, snapshot) for index in range(len(self.steps.names))),
            satellites=satellites, delays=self.delays.points if self.delays else (),
            gradients=self.delays.outstanding() if self.delays else (),
        )  # fmt: skip

    def _begin(self, patient: bool) -> None:
        brief, known = self._brief, {k: at_m for k, at_m in enumerate(self.steps.places_m) if at_m is not None}
        if len(known) == len(self._placed) or (patient and len(known) < len(self.steps.names)):
            return
        self._placed, stations_m = list(known), np.array(list(known.values()))
        layout = Layout(stations_m.mean(axis=0) if brief.site_m is None else brief.site_m, stations_m)
        limits, detectable = brief.limits([self.steps.names[index] for index in known]), None
        if brief.site_m is not None:
            self._log.info("working out the gradients that this network can detect", trials=brief.watch.trials)
            trials, elements = (
                MonteCarlo(layout, brief.model, limits, brief.watch),
                element_table(standard_orbits(brief.systems)),
            )
            hours = [hour_of_trials(trials, elements, hour, np.random.default_rng(hour)) for hour in range(HOURS)]
            detectable = Detectability(hours, brief.model)
        self._running = layout, Watch(layout, brief.model, limits, brief.watch, detectable)

    def _station(self, index: int, snapshot: Snapshot) -> NetworkStation:
        name, at_m, state = self.steps.names[index], self.steps.places_m[index], self.steps.state_of(index, snapshot)
        quiet_s = abs(snapshot.time_s - self._warned_s.get((name, state), -math.inf))
        if state != "ok" and snapshot.time_s != self._first_s and quiet_s >= _REPEAT_WARNING_S:
            self._warned_s[name, state] = snapshot.time_s
            cause = explanation(state, self._brief.pair, self.interval_s)
            self._log.warning(f"station {name} {cause}; it counts as seeing nothing", utc=utc_text(snapshot.time_s))
        if at_m is None or self._running is None:
            return NetworkStation(name=name, state=state)
        lat_deg, lon_deg = (round(math.degrees(angle_rad), 5) for angle_rad in to_geodetic(at_m)[:2])
        watch, row = self._running[1], self._placed.index(index)
        return NetworkStation(
            name=name, state=state, lat_deg=lat_deg, lon_deg=lon_deg, tested=int(watch.tested[row].sum()),
            alarms=tuple(SATELLITES[each] for each in np.flatnonzero(watch.exceeded[row])),
        )  # fmt: skip

    def _satellite(self, verdict: Verdict, watch: Watch, sight: Floats) -> NetworkSatellite:
        def names(chosen: Bools) -> tuple[str, ...]:
            return tuple(self.steps.names[self._placed[each]] for each in np.flatnonzero(chosen))

        row = verdict.index
        azimuth_deg, elevation_deg = np.degrees(sight[row, :2]).round(2).tolist()
        return NetworkSatellite(
            id=SATELLITES[row], azimuth_deg=azimuth_deg, elevation_deg=elevation_deg,
            slope_mm_km=math.ceil(verdict.slope_mm_km), basis=verdict.basis, reason=verdict.doubt,
            alarmed=names(watch.alarmed[:, row]), unwatched=names(~watch.watching[:, row]),
            front=_estimate(verdict.front) if verdict.front else None,
        )  # fmt: skip


def _estimate(front: Front) -> FrontEstimate:
    slope, bound = (math.ceil(each) if math.isfinite(each) else None for each in (front.slope_mm_km, front.bound_mm_km))
    return FrontEstimate(
        speed_m_s=round(front.speed_m_s, 1), direction_deg=round(front.direction_deg, 1), slope_mm_km=slope,
        bound_mm_km=bound, stations=front.stations,
    )  # fmt: skip
