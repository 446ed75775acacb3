"""Holds a run's events against expectations, as they come."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from gbas.bench.expectations import Expect
from gbas.bench.figures import Figure, Stretch, continuity_figure
from gbas.bench.findings import Finding, Verdict, unjudged, when
from gbas.bench.injected import Injections
from gbas.bench.timeline import Continuity, Timeline
from gbas.bench.timing import Stopwatch
from gbas.bench.vacuity import CONTINUITY, Chances, expects_no_service
from gbas.events.kinds import InjectionEvent, StatusEvent
from gbas.views.report.figures.truth import Truth
from gnss.errors import InputError
from gnss.events import Event
from gnss.time import TAG_DRIFT_S, WEEK_S
from receiver.events import EpochEvent, TransitionEvent
from receiver.services import ServiceName

TruthOf = Callable[[float, float], Truth | None]
"""From the first and last time."""

_WORDS = {
    "available_pct": "an availability of {} %",
    "breaks": "{} breaks in the service",
    "outage_s": "outages of {} s",
    "vertical_95_m": "a 95 % vertical error of {} m",
    "horizontal_95_m": "a 95 % horizontal error of {} m",
    "vertical_m": "a vertical error of {} m",
    "misleading": "{} misleading epochs",
    "switches": "{} switches to Ifree",
    "exclusions": "{} epochs with an exclusion",
    "latency_ms": "a latency of {} ms",
}
_WORDS_FOR_ONE = _WORDS | {
    "breaks": "{} break in the service",
    "misleading": "{} misleading epoch",
    "switches": "{} switch to Ifree",
    "exclusions": "{} epoch with an exclusion",
}


class _Brief:
    """One table of expectations, for one service."""

    def __init__(self, expect: Expect, service: ServiceName, first_s: float, injections: Injections) -> None:
        self.expect, self.service, self.stretch = expect, service, Stretch(first_s, expect.without_truth_pct)
        self.stopwatches = [Stopwatch(each, service, injections) for each in expect.events]
        self.from_s, self.until_s = first_s + expect.from_s, first_s + (expect.until_s or math.inf)
        self.latency: tuple[float, float] | None = None

    def covers(self, time_s: float) -> bool:
        return self.from_s - TAG_DRIFT_S <= time_s <= self.until_s + TAG_DRIFT_S


class Judge:
    def __init__(self, expects: Sequence[Expect]) -> None:
        self._expects, self.injections = expects, Injections()
        self._briefs: dict[ServiceName, list[_Brief]] = {}
        self._timelines: dict[ServiceName, Timeline] = {}
        self._receiver: str | None = None
        self.first_s = self.last_s = math.nan

    def add(self, event: Event) -> None:
        if isinstance(event, EpochEvent):
            self._add_epoch(event)
        elif isinstance(event, InjectionEvent):
            self.injections.add(event)
        elif isinstance(event, TransitionEvent) and event.cause == "rover_silent":
            if timeline := self._timelines.get(event.service):
                timeline.fall_silent()
        elif isinstance(event, StatusEvent) and event.latency_ms is not None:
            for brief in (brief for briefs in self._briefs.values() for brief in briefs if brief.covers(self.last_s)):
                brief.latency = max(brief.latency or (0.0, self.last_s), (event.latency_ms, self.last_s))

    def verdict(self, truth_of: TruthOf) -> Verdict:
        truth = cache(lambda: truth_of(self.first_s, self.last_s))
        findings = [
            each for briefs in self._briefs.values() for brief in briefs for each in self._findings(brief, truth)
        ]
        findings += [
            unjudged(expect.service, "epochs", "there was none")
            for expect in self._expects
            if not (expect.service in self._briefs if expect.service else self._briefs)
        ][:1]
        findings += [
            Finding(
                False,
                None,
                f"{each.name} to meet a satellite",
                f"it began at {when(each.start_s, self.first_s)} and met none",
            )
            for each in self.injections.begun
            if not each.met and self._briefs
        ]
        return Verdict(tuple(findings))

    def _add_epoch(self, epoch: EpochEvent) -> None:
        self.last_s = time_s = epoch.gps_week * WEEK_S + epoch.tow_s
        if self._receiver is None:
            self._receiver, self.first_s = epoch.receiver, time_s
        if epoch.receiver != self._receiver:
            raise InputError(f"the events are those of {self._receiver} and of {epoch.receiver}: judge one at a time")
        if epoch.service not in self._briefs:
            chosen = (each for each in self._expects if each.service in (None, epoch.service))
            self._briefs[epoch.service] = [
                _Brief(each, epoch.service, self.first_s, self.injections) for each in chosen
            ]
            self._timelines[epoch.service] = Timeline()
        self._timelines[epoch.service].add(time_s, epoch)
        self.injections.watch(epoch)
        for brief in self._briefs[epoch.service]:
            if brief.covers(time_s):
                brief.stretch.add(time_s, epoch)
                for stopwatch in brief.stopwatches:
                    stopwatch.add(time_s, epoch)
            elif time_s < brief.from_s:
                brief.stretch.carry_on_from(epoch)
                for stopwatch in brief.stopwatches:
                    stopwatch.carry_on_from(epoch)

    def _chances(self, brief: _Brief) -> Chances:
        continuity = self._timelines[brief.service].between(brief.from_s, brief.until_s, bool(brief.expect.from_s))
        meeting = (e for e in self._briefs[brief.service] if e.from_s < brief.until_s and brief.from_s < e.until_s)
        services = [brief.service] if brief.expect.service else list(self._briefs)
        return Chances(continuity, services, any(expects_no_service(each.expect) for each in meeting))

    def _findings(self, brief: _Brief, truth: Callable[[], Truth | None]) -> Iterator[Finding]:
        expect, timeline, chances = brief.expect, self._timelines[brief.service], self._chances(brief)
        span = f" from {expect.from_s:g} s" * bool(expect.from_s) + f" until {expect.until_s or 0:g} s" * bool(
            expect.until_s
        )
        step_s = timeline.step_s if math.isfinite(timeline.step_s) else 0.0
        if expect.until_s and timeline.last_s < brief.until_s - max(step_s - TAG_DRIFT_S, TAG_DRIFT_S):
            yield Finding(False, brief.service, f"epochs{span}", f"they ended at {when(timeline.last_s, self.first_s)}")
        for key, limit in expect.limits.items():
            name, _, side = key.rpartition("_")
            form = (_WORDS_FOR_ONE if limit == 1 else _WORDS)[name]
            expected = form.format(f"at {'least' if side == 'min' else 'most'} {limit:g}") + span
            value, words = self._figure(brief, name, chances.continuity, truth)
            if value is None:
                yield unjudged(brief.service, expected, words)
            elif side == "max" and value <= limit and (why := chances.against_limit(name)):
                yield unjudged(brief.service, expected, why)
            else:
                yield Finding(value >= limit if side == "min" else value <= limit, brief.service, expected, words)
        for wanted, stopwatch in zip(expect.events, brief.stopwatches, strict=True):
            yield stopwatch.finding(self.first_s, timeline.tracked, chances.against_event(wanted))

    def _figure(self, brief: _Brief, name: str, continuity: Continuity, truth: Callable[[], Truth | None]) -> Figure:
        if not brief.stretch.epochs:
            return Figure(None, "the run has no epoch in that time")
        if name in CONTINUITY:
            return continuity_figure(continuity, name, self.first_s)
        if name != "latency_ms":
            return brief.stretch.figure(name, truth)
        if brief.latency is None:
            return Figure(None, "only a live rover's status events tell the latency")
        latency_ms, time_s = brief.latency
        return Figure(
            latency_ms, f"the longest was {latency_ms:.1f} ms, in the second before {when(time_s, self.first_s)}"
        )
