"""Why little is available: the numbers, and the one flag that is most likely to help."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

from gbas.settings.run import Settings
from gbas.settings.sources import ROVER
from gnss.arcs.census import Census, Tracked
from gnss.signals import FEWEST_SATELLITES, SYSTEM_NAMES, SYSTEMS, System
from receiver.services import SERVICES

LITTLE_SHARE = 0.8
_COMFORTABLE = 6
_REVERSED_SHARE = 0.3
_FIELD_REASONS = ("settling", "no_phase", "noisy", "residuals", "divergence")
_GEOMETRY_REASONS = ("vpl_above_val", "lpl_above_lal", "too_few_satellites", "no_corrections", "no_second_band")
_HEADINGS = ("tracked", "phase", "2 bands", "ephemeris", "settled", "corrected", "lock lost")

_Cause = tuple[str, str | None]


@dataclass(frozen=True)
class Diagnosis:
    counts: dict[str, dict[System, Tracked]]
    """By receiver."""
    cause: str | None = None
    flag: str | None = None
    reason: str | None = None
    """The commonest, after the opening wait."""

    def lines(self) -> Iterator[str]:
        yield f"{'Satellites per epoch':<22}" + "".join(f"{heading:>11}" for heading in _HEADINGS)
        for name, systems in self.counts.items():
            for system, counts in systems.items():
                yield f"  {name:<9}{SYSTEM_NAMES[system]:<11}" + "".join(f"{count:>11}" for count in counts)

    @property
    def advice(self) -> str | None:
        return self.cause and self.cause + (f": try {self.flag}" if self.flag else "")

    def as_json(self) -> dict[str, Any]:
        counts = {name: {key: each._asdict() for key, each in systems.items()} for name, systems in self.counts.items()}
        return {"satellites": counts, "cause": self.cause, "flag": self.flag}


def diagnose(censuses: Mapping[str, Census], settings: Settings, reasons: Counter[str] | None = None) -> Diagnosis:
    """`reasons` are a run's, for its worst service. Before a run there are none."""
    counts = {name: {system: census.of(system) for system in SYSTEMS} for name, census in censuses.items()}
    used = [system for system in SYSTEMS if any(system in each for each in settings.systems.values())]
    top = max(reasons, key=reasons.__getitem__) if reasons else None
    causes = _of_the_files(censuses, used, settings)
    if top in (None, *_FIELD_REASONS, *_GEOMETRY_REASONS):  # Any other reason says by itself what is to be done.
        causes = chain(causes, _of_the_sky(counts, used, settings, top))
    cause, flag = next(causes, (None, None))
    return Diagnosis(counts, cause, flag, top)


def _of_the_files(censuses: Mapping[str, Census], used: list[System], settings: Settings) -> Iterator[_Cause]:
    for name, census in censuses.items():
        if census.reversed_share > _REVERSED_SHARE:
            cause = f"{name}'s carrier runs against the code: its sign is the opposite of RINEX's"
            helps = settings.profile == "standard" and name == ROVER
            yield cause, "--profile field, which can do with the code alone" if helps else None
    lacking = [
        SYSTEM_NAMES[system]
        for system in used
        if (own := censuses[ROVER].of(system)).tracked >= 2 and own.with_ephemeris < own.tracked / 2
    ]
    if named := " and ".join(lacking):
        yield f"most {named} satellites have no ephemeris", f"--nav with that day's file that holds {named}"


def _of_the_sky(
    counts: Mapping[str, Mapping[System, Tracked]], used: list[System], settings: Settings, top: str | None
) -> Iterator[_Cause]:
    """The likeliest first."""
    totals = {name: Tracked._make(map(sum, zip(*(own[k] for k in used), strict=True))) for name, own in counts.items()}
    needs_two = any(SERVICES[name].needs_second_band for name in settings.services)
    yield from _of_the_signals(totals, settings, needs_two, top)
    corrected = totals[ROVER].corrected
    for system in SYSTEMS:
        spare = min(each[system].with_ephemeris for each in counts.values())
        if system not in used and spare >= 2 and (top or corrected < _COMFORTABLE):
            yield f"{spare:.1f} {SYSTEM_NAMES[system]} satellites go unused", "--constellations G,E"
    if corrected < FEWEST_SATELLITES + 1:
        yield f"only {corrected:.1f} of the rover's satellites have a correction", "--ground with another base"
    if top in ("vpl_above_val", "lpl_above_lal"):
        if needs_two:
            yield "two bands leave fewer satellites and add noise", "--service gast-c"
        yield "these signals give a bounded position, but no setting makes them good enough to land by", None


def _of_the_signals(
    totals: Mapping[str, Tracked], settings: Settings, needs_two: bool, top: str | None
) -> Iterator[_Cause]:
    for name, own in totals.items():
        if own.with_phase < min(_COMFORTABLE, own.tracked / 2):
            helps = settings.profile == "standard" and name == ROVER
            cause = f"only {own.with_phase:.1f} of {name}'s {own.tracked:.1f} satellites have a carrier phase"
            yield cause, "--profile field" if helps else None
        if needs_two and own.second_band < min(_COMFORTABLE, own.with_phase - 1):
            yield f"{name} has two bands on only {own.second_band:.1f} satellites", "--service gast-c"
    if settings.profile == "standard":
        if top in _FIELD_REASONS:
            cause = "filters were too young" if top == "settling" else "the signals are worse than an aircraft's"
            name = max(totals, key=lambda each: totals[each].lock_lost)
            if top == "settling" and (lost := totals[name].lock_lost):
                cause += f", and {name} lost lock or flagged a slip {lost:,.0f} times"
            yield cause, "--profile field"
        for name, own in totals.items():
            if own.settled < LITTLE_SHARE * own.tracked:
                yield f"only {own.settled:.1f} of {name}'s {own.tracked:.1f} satellites are settled", "--profile field"
