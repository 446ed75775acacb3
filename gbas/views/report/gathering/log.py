"""A run's events, gathered into columns. An epoch takes about 260 bytes, whatever its satellites."""

import math
import sys
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from gbas.views.report.gathering.records import (
    EpochRecord,
    FixRecord,
    InjectionRecord,
    Known,
    StatusRecord,
    TransitionRecord,
)
from gbas.views.report.gathering.satellite_log import SatelliteLog
from gbas.views.report.gathering.thinning import ThinnedCurve
from gnss.arrays import Bools, Floats
from gnss.errors import InputError
from gnss.time import LONGEST_STEP_S, WEEK_S, unwrap
from receiver.events import GUARD_STATUSES
from replay.tracks.track import HIGHEST_M, LOWEST_M, Points, ecef_of

MAX_SERIES = 64
MAX_TRANSITIONS = 300
MAX_INJECTIONS = 1000

QUANTITIES = (
    "lat_deg", "lon_deg", "height_m", "distance_m", "course_deg", "vpl_m", "lpl_m", "val_m", "lal_m", "vpl_h0_m",
    "vpl_h1_m", "veb_m", "vpl_iono_m", "lpl_iono_m", "vpl_iono_all_m", "iono_threshold_m", "residual_ratio",
)  # fmt: skip
LATER_QUANTITIES = ("vertical_bound_m", "lateral_bound_m", "lost_to_guard")
"""In the CSV they come last, so that the earlier columns keep their places."""
_FIELDS = ("seq", "gps_week", "tow_s", "available", *QUANTITIES, *LATER_QUANTITIES, "correction_age_s")
_COLUMNS = (*_FIELDS, "x_m", "y_m", "z_m", "sigma_east_m", "sigma_north_m", "sigma_up_m", "satellites_used")
_UNKNOWN = (None,) * 3
_fields_of = attrgetter(*_FIELDS)
_GGA_RTK_FIXED = 4
_SILENCE_S, _SILENCE_STEPS = 2.0, 3


@dataclass(frozen=True, slots=True)
class State:
    """The words of an epoch."""

    mode: str
    reason: str | None
    active_service: str | None
    excluded: tuple[str, ...]


class Series:
    """One service of one receiver, in the order of the log. Add every epoch before asking for a column."""

    def __init__(self, receiver: str, service: str) -> None:
        self.receiver, self.service = receiver, service
        self.states: list[State] = []
        """One for each change; `state_index` says which an epoch has."""
        self.silent_after: list[int] = []
        self.guards: set[str] = set()
        self.guarded = Counter[str]()
        """Epochs for which a guard took each satellite out."""
        self.satellites = SatelliteLog()
        self._values, self._state_index = array("d"), array("q")

    def __len__(self) -> int:
        return len(self._state_index)

    def __getitem__(self, name: str) -> Floats:
        return np.frombuffer(self._values)[_COLUMNS.index(name) :: len(_COLUMNS)]

    def add(self, epoch: EpochRecord) -> None:
        statuses = [satellite.status for satellite in epoch.satellites]
        if epoch.guards in ("on", "off"):
            self.guards.add(epoch.guards)
        if not GUARD_STATUSES.isdisjoint(statuses):
            self.guarded.update(each.id for each in epoch.satellites if each.status in GUARD_STATUSES)
        values = (*_fields_of(epoch), *(epoch.ecef_m or _UNKNOWN), *(epoch.sigma_enu_m or _UNKNOWN))
        self.satellites.add(epoch.gps_week * WEEK_S + epoch.tow_s, epoch.satellites)
        self._values.extend([math.nan if value is None else value for value in values])
        self._values.append(statuses.count("used"))
        excluded = tuple(sys.intern(each.id) for each in epoch.satellites if each.status == "iono_excluded")
        state = State(
            epoch.mode, None if epoch.available else epoch.reason or "unknown", epoch.active_service, excluded
        )
        if not self.states or state != self.states[-1]:
            self.states.append(state)
        self._state_index.append(len(self.states) - 1)

    def bound_m(self, letter: str) -> Floats:
        """The one that holds; `letter` is v or l. In a log of 0.1.0 it is the level plus the gradient monitor's."""
        stated_m = self["vertical_bound_m" if letter == "v" else "lateral_bound_m"]
        return np.where(np.isnan(stated_m), self[f"{letter}pl_m"] + np.nan_to_num(self[f"{letter}pl_iono_m"]), stated_m)

    def each_epoch(self, values: Iterable[Any], kind: type = bool) -> Any:
        """From a value for each of `states`, an array with a value for each epoch."""
        return np.fromiter(values, kind, len(self.states))[np.frombuffer(self._state_index, np.int64)]

    @property
    def ecef_m(self) -> Floats:
        return np.column_stack([self["x_m"], self["y_m"], self["z_m"]])

    @cached_property
    def time_s(self) -> Floats:
        return self["gps_week"] * WEEK_S + self["tow_s"]

    @cached_property
    def available(self) -> Bools:
        return self["available"] > 0

    @cached_property
    def on_earth(self) -> Bools:
        """Whether the epoch has a position that a track file can hold."""
        height_m = self["height_m"]
        placed: Bools = (abs(self["lat_deg"]) <= 90) & (abs(self["lon_deg"]) <= 180)
        return placed & (height_m >= LOWEST_M) & (height_m <= HIGHEST_M)

    @cached_property
    def step_s(self) -> float:
        steps_s = np.diff(self.time_s)
        return float(np.median(steps_s[steps_s > 0])) if (steps_s > 0).any() else 1.0

    @cached_property
    def gap_after(self) -> Bools:
        """As on a live link: no epoch for 2 s, or for three steps if that is longer."""
        steps_s = np.diff(self.time_s, append=self.time_s[-1])
        around_s = np.minimum(np.minimum(np.r_[0, steps_s[:-1]], np.r_[steps_s[1:], 0]), LONGEST_STEP_S)
        gaps: Bools = steps_s > np.maximum(_SILENCE_S, _SILENCE_STEPS * np.maximum(around_s, self.step_s)) + 1e-3
        return gaps

    @cached_property
    def duration_s(self) -> Floats:
        """Each epoch lasts until the next, or for one step if a gap follows."""
        steps_s = np.diff(self.time_s, append=-np.inf)
        return np.where(self.gap_after | (steps_s < 0), self.step_s, steps_s)


@dataclass
class Injected:
    kind: str
    parameters: dict[str, Any]
    start_s: float
    end_s: float | None = None


@dataclass
class Receiver:
    """What a receiver's services share."""

    name: str
    series: dict[str, Series] = field(default_factory=dict)
    delays: dict[str, ThinnedCurve] = field(default_factory=lambda: defaultdict(ThinnedCurve))
    injections: list[Injected] = field(default_factory=list)
    own_fixes: Points = field(default_factory=Points)
    relative: bool = False
    """Its base surveyed itself."""
    _delay_s: dict[str, float] = field(default_factory=dict)
    _own_s: float = -math.inf

    @cached_property
    def span_s(self) -> tuple[float, float]:
        every = self.series.values()
        return min(each.time_s.min() for each in every), max((each.time_s + each.duration_s).max() for each in every)

    @cached_property
    def satellites(self) -> list[str]:
        return sorted({name for series in self.series.values() for name in series.satellites.names})

    def add_epoch(self, epoch: EpochRecord) -> None:
        self.series[epoch.service].add(epoch)
        time_s = epoch.gps_week * WEEK_S + epoch.tow_s
        for satellite in epoch.satellites:
            if satellite.slant_delay_m is not None and self._delay_s.get(satellite.id) != time_s:
                self._delay_s[satellite.id] = time_s  # Every service repeats it.
                self.delays[satellite.id].add(time_s, satellite.slant_delay_m)
        if epoch.own_fix:
            self._add_fix(unwrap(epoch.own_fix.tow_s, WEEK_S, time_s), epoch.own_fix)

    def add_injection(self, change: InjectionRecord) -> None:
        time_s = change.gps_week * WEEK_S + change.tow_s
        if not change.active:
            for each in self.injections:
                if (each.kind, each.parameters, each.end_s) == (change.kind, change.parameters, None):
                    each.end_s = time_s
                    return
        elif len(self.injections) < MAX_INJECTIONS:
            self.injections.append(Injected(change.kind, change.parameters, time_s))

    def _add_fix(self, time_s: float, fix: FixRecord) -> None:
        if time_s > self._own_s:
            with suppress(ValueError):  # No place on Earth, so no truth for that epoch.
                ecef_m = ecef_of(fix.lat_deg, fix.lon_deg, fix.height_m)
                self.own_fixes.add(time_s, ecef_m, 1 if fix.quality == _GGA_RTK_FIXED else 5)
                self._own_s = time_s


class Log:
    def __init__(self, name: str, records: Iterable[Known]) -> None:
        self.name = name
        self.series: list[Series] = []
        self.transitions: list[TransitionRecord] = []
        """The first few hundred."""
        self.transition_count = 0
        self._receivers: dict[str, Receiver] = {}
        for record in records:
            if isinstance(record, EpochRecord):
                self._add_epoch(record)
            elif isinstance(record, InjectionRecord):
                self._receiver(record.receiver).add_injection(record)
            elif isinstance(record, StatusRecord):
                if record.station and record.station.relative:
                    self._receiver(record.receiver).relative = True
            else:
                self._add_transition(record)
        for series in self.series:
            series.satellites.flush()
        self.receivers = [receiver for receiver in self._receivers.values() if receiver.series]

    def label(self, series: Series) -> str:
        return series.service if len(self.receivers) == 1 else f"{series.receiver} {series.service}"

    def _receiver(self, name: str) -> Receiver:
        if name not in self._receivers:
            self._check_room(len(self._receivers))
            self._receivers[name] = Receiver(name)
        return self._receivers[name]

    def _check_room(self, count: int) -> None:
        if count == MAX_SERIES:
            raise InputError(f"{self.name}: more than the limit of {MAX_SERIES} pairs of receiver and service")

    def _add_epoch(self, epoch: EpochRecord) -> None:
        receiver = self._receiver(epoch.receiver)
        if epoch.service not in receiver.series:
            self._check_room(len(self.series))
            self.series.append(receiver.series.setdefault(epoch.service, Series(epoch.receiver, epoch.service)))
        receiver.add_epoch(epoch)

    def _add_transition(self, transition: TransitionRecord) -> None:
        self.transition_count += 1
        if len(self.transitions) < MAX_TRANSITIONS:
            self.transitions.append(transition)
        series = self._receiver(transition.receiver).series.get(transition.service)
        if series and transition.cause == "rover_silent":
            series.silent_after.append(len(series) - 1)
