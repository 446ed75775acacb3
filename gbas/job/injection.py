"""Joins the injector to the engine: it is told where each receiver is, what it sees, and what is asked for later."""

import math
from collections.abc import Sequence

import numpy as np

from gbas.events.kinds import InjectionEvent
from gbas.events.requests import Request
from gnss.arrays import Floats
from gnss.errors import InputError
from gnss.observation import Epoch
from gnss.satellites.store import EphemerisStore
from gnss.signals import SATELLITES
from gnss.time import TAG_DRIFT_S, utc_text, week_and_tow
from receiver.events import Satellite
from receiver.reporting.epoch_line import EpochLine
from simulation.injection.faults import (
    CHOICES,
    MOST_FAULTS,
    MOST_THREATS,
    BasePosition,
    Fault,
    Injections,
    OtherStation,
    TimeTag,
    delayed,
    ended,
    satellites_of,
)
from simulation.injection.injector import Injector, Sky, check_receivers
from simulation.injection.sight import sky_of
from simulation.injection.timeline import Span
from simulation.threats import BubbleSequence, Scintillation, Threat, check_walls
from vdb.burst import Transmission
from vdb.table import MOST_RECEIVERS

_NOTICEABLE_M = 0.05


class Injection:
    """Everything passes unchanged until `begin` has been given all the antennas' positions."""

    def __init__(
        self, name: str, injections: Injections, ground_count: int, already_applied: Sequence[Threat] = ()
    ) -> None:
        check_receivers(injections, ground_count)
        check_walls(injections.threats, already_applied)
        self._name, self._injections, self._already_applied = name, injections, already_applied
        self._ground_count = ground_count
        self._threats = list(map(Span, injections.threats))
        self._faults: list[Fault] = []
        self._asked: set[int] = set()
        """The places of the faults that came by request."""
        self._unchosen: list[tuple[Fault, bool]] = []
        self._admit(injections.faults, asked=False)
        self._origin_s: float | None = None
        self._now_s = 0.0
        self._injector: Injector | None = None
        self._skies: list[Sky] = []
        self.last: EpochLine | None = None
        """Of the first service, from which satellites are chosen."""

    @property
    def needs_an_aircraft(self) -> bool:
        return bool(self._unchosen)

    @property
    def planned(self) -> int:
        """How many were to begin, without any request."""
        return len(self._injections.threats) + len(self._injections.faults) + len(self._already_applied)

    def rehearsal(self) -> "Injection":
        """A fresh one that meets all the kernels at once, since anything may be asked for later."""
        tiny = Injections(
            threats=(BubbleSequence(scale=1e-3), Scintillation(s4=0)),
            faults=(BasePosition(east_m=1e-3), TimeTag(early_s=1e-9), OtherStation(north_m=0)),
        )
        return Injection(self._name, tiny, MOST_RECEIVERS, tiny.threats)

    def begin(self, time_s: float, antennas_m: Sequence[Floats | None], store: EphemerisStore) -> None:
        """Before each epoch. The first call sets the origin of the injections' times."""
        self._origin_s = time_s if self._origin_s is None else self._origin_s
        self._now_s = time_s - self._origin_s
        if self._injector is None and all(antenna_m is not None for antenna_m in antennas_m):
            known = [antenna_m.tolist() for antenna_m in antennas_m if antenna_m is not None]
            first = self._injections.model_copy(update={"faults": tuple(self._faults)})
            self._injector = Injector(first, known, self._already_applied)
            self._injector.start(self._origin_s, time_s)
            self._skies = [sky_of(store, antenna_m) for antenna_m in (*antennas_m, None)]
        if self._injector and any(fault.start_s <= self._now_s + TAG_DRIFT_S for fault, _ in self._unchosen):
            self._choose_satellites(self._injector)

    def take(self, request: Request) -> str | None:
        """Why it may have no effect, if there is a reason. InputError, and nothing changes, if it cannot be done."""
        if self._injector is None:
            raise InputError("the run has not begun: it has had no epoch, or the station has no position yet")
        check_receivers(Injections(threats=request.threats, faults=request.faults), self._ground_count)
        staying = self._threats[: len(self._injections.threats)] if request.clear else self._threats
        check_walls(request.threats, [*self._already_applied, *(s.threat for s in staying if s.end_s == math.inf)])
        faults = len(self._faults) + len(self._unchosen) + len(request.faults)
        if faults > MOST_FAULTS or len(self._threats) + len(request.threats) > MOST_THREATS:
            raise InputError(f"a run takes {MOST_THREATS} threats and {MOST_FAULTS} faults in all")
        now_s = max(self._now_s, 0.0)
        if request.clear:
            self._clear(now_s)
        self._threats += [Span(_from_now(threat, now_s), now_s) for threat in request.threats]
        self._admit([delayed(fault, now_s) for fault in request.faults], asked=True)
        self._injector.revise(self._threats, self._faults)
        named = {name for fault in request.faults for name in satellites_of(fault)}
        unseen = sorted(named - {*CHOICES, *(each.id for each in self._sky)})
        return f"the rover does not track {', '.join(unseen)} now" if unseen else None

    def rover(self, epoch: Epoch) -> Epoch:
        return self._injector.rover(epoch, self._skies[-1]) if self._injector else epoch

    def ground(self, index: int, epoch: Epoch) -> Epoch:
        return self._injector.ground(index, epoch, self._skies[index]) if self._injector else epoch

    def link(self, time_s: float) -> tuple[float, ...]:
        """The faults, as `Channel.send` takes them."""
        if self._injector is None:
            return ()
        fault = self._injector.link(time_s)
        return fault.delay_s, 1.0 if fault.outage else fault.burst_loss, fault.bit_error_rate

    def rivals(self, frame: Sequence[Transmission]) -> list[Transmission]:
        return self._injector.rivals(frame) if self._injector else []

    def arrival_s(self, time_s: float) -> float:
        """When the rover's epoch of this time is taken to have come."""
        return time_s + (self._injector.behind_s(time_s) if self._injector else 0.0)

    def changes(self, time_s: float) -> list[InjectionEvent]:
        events = []
        for change in self._injector.changes(time_s) if self._injector else ():
            week, tow_s = week_and_tow(change.time_s)
            events.append(InjectionEvent(
                receiver=self._name, gps_week=week, tow_s=tow_s, utc=utc_text(change.time_s), kind=change.kind,
                active=change.active, parameters=change.parameters,
            ))  # fmt: skip
        return events

    def errors_m(self) -> dict[str, float] | None:
        """What was added to the rover's last epoch."""
        if not (self._injector and (self._threats or self._faults or self._already_applied)):
            return None
        errors_m = self._injector.errors_m()
        rows = np.flatnonzero(abs(errors_m) >= _NOTICEABLE_M).tolist()
        return {SATELLITES[row]: round(float(errors_m[row]), 2) for row in rows}

    @property
    def _sky(self) -> Sequence[Satellite]:
        return self.last.event().satellites if self.last else ()

    def _admit(self, faults: Sequence[Fault], asked: bool) -> None:
        for fault in faults:
            if set(satellites_of(fault)) & set(CHOICES):
                self._unchosen.append((fault, asked))
            else:
                self._asked |= {len(self._faults)} if asked else set()
                self._faults.append(fault)

    def _choose_satellites(self, injector: Injector) -> None:
        """A fault that finds no solution to choose from waits for one."""
        if not (used := [each for each in self._sky if each.status == "used"]):
            return
        chosen = {
            "heaviest": max(used, key=lambda each: abs(each.s_vert or 0.0)).id,
            "highest": max(used, key=lambda each: each.elevation_deg or 0.0).id,
        }
        for entry in [entry for entry in self._unchosen if entry[0].start_s <= self._now_s + TAG_DRIFT_S]:
            self._unchosen.remove(entry)
            names = tuple(dict.fromkeys(chosen.get(name, name) for name in satellites_of(entry[0])))
            fault = delayed(entry[0], max(round(self._now_s - entry[0].start_s, 3), 0.0))
            self._admit([fault.model_copy(update={"satellites": names})], entry[1])
            injector.revise(self._threats, self._faults)

    def _clear(self, now_s: float) -> None:
        own = len(self._injections.threats)
        self._threats[own:] = [span._replace(end_s=min(span.end_s, now_s)) for span in self._threats[own:]]
        self._faults = [ended(fault, now_s) if at in self._asked else fault for at, fault in enumerate(self._faults)]
        self._unchosen = [entry for entry in self._unchosen if not entry[1]]


def _from_now(threat: Threat, now_s: float) -> Threat:
    if isinstance(threat, Scintillation):
        return threat
    return threat.model_copy(update={"overhead_s": threat.overhead_s + now_s})
