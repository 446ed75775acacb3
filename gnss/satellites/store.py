"""The ephemerides heard so far, by satellite and issue of data."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.orbits import ELEMENT_COUNT, GROUP_DELAY, Orbits, elements_of
from gnss.signals import GPS_COUNT, SATELLITE_COUNT, SPEED_OF_LIGHT_M_S
from gnss.time import DAY_S

NO_ISSUE = -1
GPS_VALID_S = 7200.0
GALILEO_VALID_S = 14400.0
MOST_SETS = 20000
"""Per satellite: two months of Galileo's."""
_LOOK_AHEAD_S = 3600.0
_MOST_REMEMBERED = 16
_SERIALS = itertools.count()
_NO_ELEMENTS = np.full(ELEMENT_COUNT, np.nan)


@dataclass(frozen=True, eq=False)
class Selection:
    """At most one set per satellite."""

    sets: tuple[Ephemeris | None, ...]
    issues: Ints
    elements: Floats
    """(satellites, ELEMENT_COUNT), NaN without a set."""
    unhealthy: Bools
    """By this set, or by the newest one that has been broadcast."""
    until_s: float
    """When the choice must be made again."""

    @cached_property
    def group_delay_m(self) -> Floats:
        """NaN without a set."""
        return SPEED_OF_LIGHT_M_S * self.elements[:, GROUP_DELAY]

    @cached_property
    def unmatched_delay_m(self) -> Floats:
        """The part of each clock that ground and air cannot agree on: Galileo's group delay has no issue of data."""
        return np.where(np.arange(SATELLITE_COUNT) < GPS_COUNT, 0.0, self.group_delay_m)

    @cached_property
    def orbits(self) -> Orbits:
        return Orbits(next(_SERIALS), self.elements, self.issues, self.unhealthy, self.unmatched_delay_m)


class _Choice(NamedTuple):
    ephemeris: Ephemeris | None
    elements: Floats
    unhealthy: bool
    until_s: float


def _valid_s(ephemeris: Ephemeris) -> float:
    return GPS_VALID_S if ephemeris.message == "GPS_LNAV" else GALILEO_VALID_S


def _heard_s(ephemeris: Ephemeris) -> float:
    """When it went on the air. Without a believable time: GPS sets come two hours ahead, and Galileo's afterwards."""
    told_s = ephemeris.transmitted_s
    if told_s is not None and abs(told_s - ephemeris.toe_s) <= 2 * _valid_s(ephemeris):
        return told_s
    return ephemeris.toe_s - GPS_VALID_S if ephemeris.message == "GPS_LNAV" else ephemeris.toe_s


class EphemerisStore:
    def __init__(self, handover_s: float = 120.0) -> None:
        """The old set stays current for `handover_s` after a new one appears, so that every aircraft has both."""
        self._handover_s = handover_s
        self._sets: list[dict[tuple[int, float, bool, bool], Ephemeris]] = [{} for _ in range(SATELLITE_COUNT)]
        self._selections: dict[bytes | None, Selection] = {}
        self._choices: list[dict[int, _Choice]] = [{} for _ in range(SATELLITE_COUNT)]
        self._time_s = -math.inf
        self._told_s = self._steady_since_s = -math.inf

    def add(self, ephemeris: Ephemeris) -> None:
        sets, key = (
            self._sets[ephemeris.row],
            (ephemeris.issue, ephemeris.toe_s, ephemeris.healthy, ephemeris.lacks_only_accuracy),
        )
        if key not in sets:
            if len(sets) >= MOST_SETS:
                del sets[next(iter(sets))]
            sets[key] = ephemeris
            self._choices[ephemeris.row].clear()
            self._selections.clear()

    def span_s(self) -> tuple[float, float] | None:
        """The first and last reference time, if there is any set."""
        times_s = [ephemeris.toe_s for sets in self._sets for ephemeris in sets.values()]
        return (min(times_s), max(times_s)) if times_s else None

    def select(self, time_s: float, issues: Ints | None = None) -> Selection:
        """The sets valid now: with these issues of data, or the current one where the issue is NO_ISSUE.

        The same question gives the same object for as long as the answer holds.
        """
        if time_s < self._time_s - 60:
            self._choices = [{} for _ in range(SATELLITE_COUNT)]
        if time_s < self._time_s - 60 or len(self._selections) > _MOST_REMEMBERED:
            self._selections.clear()
        self._time_s = time_s
        current = self._remembered(time_s, None)
        if issues is None:
            return current
        others, count = _other_issues(issues, current.issues)
        return self._remembered(time_s, others) if count else current

    def forget_before(self, time_s: float) -> None:
        """Drop the sets that expired over a day before, which keeps memory flat on a live link.

        Time must have run steadily for some hours first, so that one wrong tag cannot empty the store.
        """
        if abs(time_s - self._told_s) > DAY_S / 24:
            self._steady_since_s = time_s
        self._told_s = time_s
        if time_s - self._steady_since_s > DAY_S / 4:
            self._steady_since_s = time_s
            self._sets = [{key: e for key, e in sets.items() if e.toe_s > time_s - DAY_S} for sets in self._sets]

    def _remembered(self, time_s: float, issues: Ints | None) -> Selection:
        key = None if issues is None else issues.tobytes()
        selection = self._selections.get(key)
        if selection is None or time_s >= selection.until_s:
            selection = self._selections[key] = self._choose(time_s, issues)
        return selection

    def _choose(self, time_s: float, issues: Ints | None) -> Selection:
        """Galileo's sets change every few minutes, so only the satellites that are due are looked at again."""
        choices = []
        for row, wanted in enumerate([NO_ISSUE] * SATELLITE_COUNT if issues is None else issues.tolist()):
            known = self._choices[row]
            if wanted not in known or time_s >= known[wanted].until_s:
                if len(known) > _MOST_REMEMBERED:
                    known.clear()
                known[wanted] = self._choose_one(row, wanted, time_s)
            choices.append(known[wanted])
        sets, elements, unhealthy, until_s = zip(*choices, strict=True)
        found = np.array([each.issue if each else NO_ISSUE for each in sets])
        return Selection(sets, found, np.array(elements), np.array(unhealthy), min(until_s))

    def _choose_one(self, row: int, wanted: int, time_s: float) -> _Choice:
        until_s = time_s + _LOOK_AHEAD_S
        near = [e for e in self._sets[row].values() if abs(time_s - e.toe_s) <= _valid_s(e) + _LOOK_AHEAD_S]
        for e in near:
            moments_s = (e.toe_s - _valid_s(e), e.toe_s + _valid_s(e), _heard_s(e), _heard_s(e) + self._handover_s)
            until_s = min([until_s, *(moment_s for moment_s in moments_s if moment_s > time_s)])
        valid = [e for e in near if -_valid_s(e) <= time_s - e.toe_s < _valid_s(e)]
        choice = _best([e for e in valid if wanted in (NO_ISSUE, e.issue)], time_s - self._handover_s)
        if choice is None:
            return _Choice(None, _NO_ELEMENTS, False, until_s)
        return _Choice(
            choice, elements_of(choice), not choice.healthy or _warned_against(choice, valid, time_s), until_s
        )


@kernel
def _other_issues(wanted: Ints, current: Ints) -> tuple[Ints, int]:
    others, count = np.full(len(wanted), NO_ISSUE), 0
    for row in range(len(wanted)):
        if wanted[row] != NO_ISSUE and wanted[row] != current[row]:
            others[row], count = wanted[row], count + 1
    return others, count


def _best(valid: list[Ephemeris], heard_by_s: float) -> Ephemeris | None:
    """The newest set heard by then, else the first to come. F/NAV stands in only where there is no I/NAV."""
    valid = [e for e in valid if e.message != "GAL_FNAV"] or valid
    established = [e for e in valid if _heard_s(e) <= heard_by_s]
    if established:
        return max(established, key=lambda e: (_heard_s(e), e.toe_s))
    return min(valid, key=_heard_s, default=None)


def _warned_against(choice: Ephemeris, valid: list[Ephemeris], time_s: float) -> bool:
    """By the newest set. I/NAV and F/NAV speak for different signals, so either one's health flags count."""
    newest: dict[str, Ephemeris] = {}
    for ephemeris in sorted(valid, key=lambda e: (_heard_s(e), not e.healthy)):
        if _heard_s(ephemeris) <= time_s:
            newest[ephemeris.message] = ephemeris
    return not all(e.healthy or (e.lacks_only_accuracy and e.message != choice.message) for e in newest.values())
