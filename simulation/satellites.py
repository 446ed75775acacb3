"""Where the satellites really are, and the ephemerides that they broadcast."""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gnss.arrays import Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.geodesy import EARTH_RATE_RAD_S
from gnss.satellites.constellation import element_table
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import quantised
from gnss.satellites.orbits import elements_of, satellite_state
from gnss.satellites.store import GALILEO_VALID_S, GPS_VALID_S
from gnss.time import DAY_S, WEEK_S

TRAVEL_S = 0.075
"""States are worked out this long before each epoch, about when its signals left."""

_HALF_STEP_S = 0.02
_BLEND_S = 600.0
# Per system: how often a new set comes, and how long before its reference time.
_RENEWAL_S = {"G": (7200, 7200), "E": (600, -600)}
_VALID_S = {"G": GPS_VALID_S, "E": GALILEO_VALID_S}


class Satellites(ABC):
    """A true orbit passes gradually from one of a satellite's sets to the next, so no range ever jumps."""

    def __init__(self, sets: Sequence[Sequence[Ephemeris]], reach_s: Sequence[float]) -> None:
        """Per satellite: its sets in order of time, and how far from their reference times they hold."""
        self.rows: Ints = np.array([own[0].row for own in sets])
        self.group_delays_s: Floats = np.array([own[0].group_delay_s for own in sets])
        self._elements = element_table([each for own in sets for each in own])
        self._first: Ints = np.cumsum([0, *map(len, sets)])
        self._reach_s: Floats = np.array(reach_s, float)

    def states(self, times_s: Floats) -> Floats:
        """(times, satellites, 8): `satellite_state` at `TRAVEL_S` earlier, then its rates. NaN without an orbit."""
        return _states(self._elements, self._first, self._reach_s, times_s)

    @abstractmethod
    def broadcasts(self, start_s: float) -> Iterator[Ephemeris]:
        """The sets on the air at the start and all later ones, in the order of their `transmitted_s`."""


class AlmanacSatellites(Satellites):
    """Exact orbits, which the broadcast sets follow to within their rounding."""

    def __init__(self, orbits: Sequence[Ephemeris], start_s: float) -> None:
        # An almanac of another year still gives fair orbits, but its clock drift would outgrow the broadcast field.
        self._orbits = [replace(_referred_to(orbit, start_s), af0=orbit.af0) for orbit in orbits]
        super().__init__([[orbit] for orbit in self._orbits], [math.inf] * len(orbits))

    def broadcasts(self, start_s: float) -> Iterator[Ephemeris]:
        return heapq.merge(*(_succession(orbit, start_s) for orbit in self._orbits), key=sent_s)


class RecordedSatellites(Satellites):
    """The sets of a real navigation file."""

    def __init__(self, sets: Sequence[Ephemeris]) -> None:
        self._sets = sorted((quantised(replace(each, transmitted_s=sent_s(each))) for each in sets), key=sent_s)
        truth = []
        for _, group in itertools.groupby(sorted(self._sets, key=lambda each: each.row), lambda each: each.row):
            own = list(group)
            by_time = {each.toe_s: each for each in [each for each in own if each.message != "GAL_FNAV"] or own}
            truth.append([by_time[toe_s] for toe_s in sorted(by_time)])
        super().__init__(truth, [_VALID_S[own[0].satellite[0]] for own in truth])

    def broadcasts(self, start_s: float) -> Iterator[Ephemeris]:
        return (each for each in self._sets if each.toe_s + _VALID_S[each.satellite[0]] > start_s)


def with_random_clocks(orbits: Sequence[Ephemeris], seed: int) -> list[Ephemeris]:
    """Clock errors and group delays of the usual size."""
    clocks = [np.random.default_rng([seed, 0, orbit.row]).uniform(-1, 1, 3).tolist() for orbit in orbits]
    return [
        replace(orbit, af0=3e-4 * bias, af1=5e-12 * drift, group_delay_s=8e-9 * delay)
        for orbit, (bias, drift, delay) in zip(orbits, clocks, strict=True)
    ]


def sent_s(ephemeris: Ephemeris) -> float:
    """When a set goes on the air: as its file says, or else when such sets usually do."""
    if ephemeris.transmitted_s is None or abs(ephemeris.transmitted_s - ephemeris.toe_s) > DAY_S / 2:
        return ephemeris.toe_s - _RENEWAL_S[ephemeris.satellite[0]][1]
    return ephemeris.transmitted_s


def _referred_to(orbit: Ephemeris, toe_s: float) -> Ephemeris:
    """The same orbit and clock, described from another reference time."""
    since_s = toe_s - orbit.toe_s
    motion_rad_s = math.sqrt(elements_of(orbit)[-1]) / orbit.sqrt_a**3 + orbit.delta_n
    weeks = toe_s // WEEK_S - orbit.toe_s // WEEK_S
    return replace(
        orbit,
        toe_s=toe_s,
        toc_s=toe_s,
        af0=orbit.af0 + orbit.af1 * (toe_s - orbit.toc_s),
        m0=math.remainder(orbit.m0 + motion_rad_s * since_s, math.tau),
        omega0=math.remainder(orbit.omega0 + orbit.omega_dot * since_s - EARTH_RATE_RAD_S * WEEK_S * weeks, math.tau),
    )


def _succession(orbit: Ephemeris, start_s: float) -> Iterator[Ephemeris]:
    period_s, ahead_s = _RENEWAL_S[orbit.satellite[0]]
    for number in itertools.count(int(start_s // period_s)):
        time_s, iod = float(number * period_s), number % 128
        yield quantised(replace(_referred_to(orbit, time_s + ahead_s), iod=iod, iodc=iod, transmitted_s=time_s))


@kernel
def _states(elements: Floats, first: Ints, reach_s: Floats, times_s: Floats) -> Floats:
    states = np.full((len(times_s), len(reach_s), 8), np.nan)
    for i in range(len(reach_s)):
        earlier, last = first[i], first[i + 1] - 1
        for k in range(len(times_s)):
            while earlier < last and elements[earlier + 1, 0] <= times_s[k]:
                earlier += 1
            later = min(earlier + 1, last)
            since_s, until_s = times_s[k] - elements[earlier, 0], elements[later, 0] - times_s[k]
            if min(abs(since_s), abs(until_s)) > reach_s[i]:
                continue
            weight = 0.0
            if later > earlier:
                weight = min(max(0.5 + (since_s - until_s) / (2 * min(_BLEND_S, since_s + until_s)), 0.0), 1.0)
            states[k, i] = 0.0
            for which, share in ((earlier, 1 - weight), (later, weight)):
                if share > 0:
                    before = satellite_state(elements[which], times_s[k], -TRAVEL_S - _HALF_STEP_S)
                    after = satellite_state(elements[which], times_s[k], -TRAVEL_S + _HALF_STEP_S)
                    for axis in range(4):
                        states[k, i, axis] += share * (before[axis] + after[axis]) / 2
                        states[k, i, axis + 4] += share * (after[axis] - before[axis]) / (2 * _HALF_STEP_S)
    return states
