"""The ephemerides heard so far, by satellite and issue of data."""

import math
from dataclasses import dataclass

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.ephemeris import Ephemeris
from gnss.kernel import kernel
from gnss.orbits import ELEMENT_COUNT, elements_of
from gnss.signals import SATELLITE_COUNT
from gnss.time import DAY_S

NO_ISSUE = -1
GPS_VALID_S = 7200.0
GALILEO_VALID_S = 14400.0
MOST_SETS = 20000
"""Per satellite: two months of Galileo's."""


@dataclass(frozen=True, slots=True, eq=False)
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
            self._selections.clear()

    def span_s(self) -> tuple[float, float] | None:
        """The first and last reference time, if there is any set."""
        times_s = [ephemeris.toe_s for sets in self._sets for ephemeris in sets.values()]
        return (min(times_s), max(times_s)) if times_s else None

    def select(self, time_s: float, issues: Ints | None = None) -> Selection:
        """The sets valid now: with these issues of data, or the current one where the issue is NO_ISSUE.

        The same question gives the same object for as long as the answer holds.
        """
        if time_s < self._time_s - 60 or len(self._selections) > 16:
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
        chosen: list[Ephemeris | None] = []
        elements = np.full((SATELLITE_COUNT, ELEMENT_COUNT), np.nan)
        unhealthy = np.zeros(SATELLITE_COUNT, np.bool_)
        until_s = time_s + 600
        for row, sets in enumerate(self._sets):
            near = [e for e in sets.values() if abs(time_s - e.toe_s) <= _valid_s(e) + 600]
            valid = [e for e in near if -_valid_s(e) <= time_s - e.toe_s < _valid_s(e)]
            wanted = NO_ISSUE if issues is None else issues[row]
            choice = _best([e for e in valid if wanted in (NO_ISSUE, e.issue)], time_s - self._handover_s)
            chosen.append(choice)
            if choice:
                elements[row] = elements_of(choice)
                unhealthy[row] = not choice.healthy or _warned_against(choice, valid, time_s)
            for e in near:
                moments_s = (e.toe_s - _valid_s(e), e.toe_s + _valid_s(e), _heard_s(e), _heard_s(e) + self._handover_s)
                until_s = min([until_s, *(moment_s for moment_s in moments_s if moment_s > time_s)])
        found = np.array([e.issue if e else NO_ISSUE for e in chosen])
        return Selection(tuple(chosen), found, elements, unhealthy, until_s)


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
