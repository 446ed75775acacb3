"""The ground station as the application runs it: made from the settings, fed with injections, and shown as a status."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

import numpy as np

from gbas.base.log import log
from gbas.events.kinds import AntennaStatus, StationStatus
from gbas.settings.curves import load_curves
from gbas.settings.run import Settings
from gnss.arrays import Floats
from gnss.errors import InputError
from gnss.observation import POSITION_WAIT_S, AntennaPosition, Epoch
from gnss.reporter import Reporter
from gnss.satellites.store import EphemerisStore
from receiver.services import SERVICES
from replay.links import redacted
from vdb.burst import Transmission
from vdb.ground.keeper import Keeper
from vdb.ground.reference import ReferenceReceiver
from vdb.ground.screen import Reports, StationScreen
from vdb.ground.siting import FirstCheck, SelfSurvey
from vdb.ground.station import GroundStation, Site
from vdb.streams import Content
from vdb.table import MOST_RECEIVERS

if TYPE_CHECKING:
    from gbas.job.injection import Injection

RELATIVE = (
    "positions are RELATIVE to the base, which surveyed itself: all of them share its error of some metres, and the "
    "bounds do not cover that"
)
OWN_STATION = (
    "the rover is its own station, so its noise and multipath cancel: the errors are only those that are injected, "
    "and say nothing of a real installation"
)
_REFERENCE_APART_M = 1000.0
_SURVEYED_TOLERANCE_M = 100.0  # Its later fixes wander from the first ones, and only its carriers can show a move.


def content_of(settings: Settings) -> Content:
    return reduce(or_, (SERVICES[name].content(systems) for name, systems in settings.systems.items()))


def no_position(source: str) -> InputError:
    return InputError(
        f"{redacted(source)} does not say where its antenna is; give --ground-ecef=X,Y,Z, or --ground-ecef=survey "
        "for relative positions"
    )


class GroundSide:
    def __init__(
        self, settings: Settings, store: EphemerisStore, reporter: Reporter = log, beats: bool = False
    ) -> None:
        self._beats = beats
        self._settings, self._store, self._log = settings, store, reporter
        self._calibration = load_curves(settings.ground_calibration, settings)
        self._first_s: dict[int, float] = {}
        self._first_checks: dict[int, FirstCheck] = {}
        self.relative = any(each.surveys_itself for each in settings.ground)
        self._survey = SelfSurvey(redacted(settings.ground[0].source), store) if self.relative else None
        self._tolerance_m = max(settings.station.position_tolerance_m, _SURVEYED_TOLERANCE_M * self.relative)
        self._steps_s = np.zeros(MOST_RECEIVERS)
        self.reports = Reports()
        self.keeper = Keeper([each.ecef_m and np.array(each.ecef_m) for each in settings.ground], self._build, reporter)

    @property
    def station(self) -> GroundStation | None:
        return self.keeper.station

    @property
    def antennas_m(self) -> Sequence[Floats | None]:
        return self.keeper.antennas_m

    def position(self, index: int, position: AntennaPosition) -> None:
        if self.relative:
            return
        if self.antennas_m[index] is None:
            self._log.warning(
                "using the position that the ground source gives for itself; an error of some metres in it goes into "
                "every solution unseen, so give a surveyed one with --ground-ecef",
                source=redacted(self._settings.ground[index].source),
                ecef=",".join(f"{axis:.3f}" for axis in position.ecef_m),
            )
        self.keeper.announce(index, position)

    def await_position(self, index: int, epoch: Epoch) -> None:
        """Takes each epoch as it arrives."""
        if self.antennas_m[index] is not None:
            return
        if self._survey:
            if (place_m := self._survey.place_m(epoch)) is not None:
                self._log.warning(RELATIVE, ecef=",".join(f"{axis:.3f}" for axis in place_m))
                self.keeper.announce(index, AntennaPosition(tuple(place_m.tolist())))
        elif epoch.time_s - self._first_s.setdefault(index, epoch.time_s) > POSITION_WAIT_S:
            raise no_position(self._settings.ground[index].source)

    def expect(self, index: int, step_s: float) -> None:
        self._steps_s[index] = step_s
        if self.station:
            self.station.pace.expected_s = self._steps_s

    def retune(self, settings: Settings) -> None:
        self._settings = settings
        self.keeper.rebuild()

    def receive(self, index: int, epoch: Epoch, injection: Injection | None) -> list[list[Transmission]]:
        """The frames that this epoch completes. Only what was wrong before any injection can refuse the run."""
        if index in self._first_checks and self._first_checks[index].check(epoch):
            del self._first_checks[index]
        return self.keeper.receive(index, injection.ground(index, epoch) if injection else epoch)

    def planned_loads_pct(self) -> dict[str, float]:
        """What each service alone takes of the station's slots."""
        if self.station is None:
            return {}
        load_of = self.station.transmitter.planned_load_pct
        count = len(self.antennas_m)
        return {
            name: load_of(SERVICES[name].content(systems), count) for name, systems in self._settings.systems.items()
        }

    def status(self) -> StationStatus | None:
        if (station := self.station) is None:  # A log that is cut short has only the first status to say "relative".
            return StationStatus(antennas=(), withheld={}, restarts=0, relative=True) if self.relative else None
        antennas = tuple(self._antenna_status(j, receiver) for j, receiver in enumerate(station.receivers))
        return StationStatus(
            antennas=antennas, withheld=station.withheld, restarts=self.keeper.record.restarts, relative=self.relative
        )

    def _antenna_status(self, index: int, receiver: ReferenceReceiver) -> AntennaStatus:
        status = AntennaStatus(name=f"ground{index + 1}", state=receiver.finding.state, detail=receiver.finding.detail)
        if (offset := receiver.antenna.offset) is None:
            return status
        figures = {
            "offset_m": round(offset.size_m, 2),
            "offset_enu_m": tuple(np.round(offset.enu_m, 2).tolist()),
            "limit_m": round(offset.limit_m(self._tolerance_m), 2),
            "bands": offset.bands,
        }
        return status.model_copy(update=figures)

    def _build(self, antennas_m: Sequence[Floats], restarted: bool) -> GroundStation:
        settings, tolerance_m = self._settings, self._tolerance_m
        station = settings.station.model_copy(update={"position_tolerance_m": tolerance_m})
        self._first_checks = {
            j: FirstCheck(redacted(settings.ground[j].source), at_m, tolerance_m, self._store)
            for j, at_m in enumerate(() if restarted else antennas_m)
        }
        site, screen = Site(antennas_m, station, settings.approach, self._calibration), None
        if not restarted and (apart_m := math.dist(site.reference_m, np.mean(antennas_m, axis=0))) > _REFERENCE_APART_M:
            self._log.warning(
                f"station.reference_ecef_m is {apart_m / 1000:.1f} km from the antennas; the bounds go by the distance "
                "to it, and do not hold where the antennas are further away"
            )
        if settings.screening:
            cover = settings.screening.cover(settings.aircraft.k_ffmd, settings.air_calibration is not None)
            screen = StationScreen(cover, site, self._store, self.reports, self._log)
        built = GroundStation(
            site, content_of(settings), settings.processing, self._store, screen, restarted, self._beats
        )
        built.pace.expected_s = self._steps_s
        return built
