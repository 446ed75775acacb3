"""Receivers and constellations that come at different rates, or slowly."""

import math
from collections.abc import Sequence

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints, parts
from gnss.signals import FEWEST_SATELLITES, SATELLITE_COUNT, SPANS, SYSTEMS
from gnss.time import LONGEST_STEP_S
from vdb.table import MOST_RECEIVERS

SLOW_S = 1.6
"""A longer step leaves the standard's time-out no room for a link's delay and a lost frame."""
_BRIEF_S = 2.4
_STEPS = 5


class _Constellation(Record):
    wanted: bool = False
    seen_s: Floats = floats(MOST_RECEIVERS, fill=-math.inf)
    steps: Ints = ints(MOST_RECEIVERS)
    steps_s: Floats = floats(MOST_RECEIVERS, _STEPS)
    sent_s: float = math.nan
    receivers: Bools = bools(MOST_RECEIVERS)
    corrected: Bools = bools(2, SATELLITE_COUNT)
    """These three are of its last set."""


class Offer(Record):
    """What one frame has."""

    time_s: float = 0.0
    measured: Bools = bools(MOST_RECEIVERS, len(SYSTEMS))
    """The constellations that each receiver in use has."""
    refused: Bools = bools(MOST_RECEIVERS)
    """By a monitor."""
    corrected: Bools = bools(2, SATELLITE_COUNT)
    withheld: Bools = bools(SATELLITE_COUNT)


class Pace(Record):
    """A set of corrections withdraws the one before it, so a frame that merely lacks data must not send one."""

    bands: int = 1
    """How many are broadcast."""
    systems: Sequence[_Constellation] = parts(_Constellation, len(SYSTEMS))
    expected_s: Floats = floats(MOST_RECEIVERS, fill=0.0)
    """A receiver's step until one has been seen, where its file tells."""

    def __init__(self, bands: int, systems: Sequence[str]) -> None:
        super().__init__(bands, [_Constellation(each in systems) for each in SYSTEMS])


@kernel
def holds(pace: Pace, k: int, offer: Offer) -> bool:
    """Whether that constellation's last set is to stand. It never does against a monitor's word."""
    system = pace.systems[k]
    if not system.wanted:
        return False
    for j in range(MOST_RECEIVERS):
        if offer.measured[j, k]:
            step_s, system.seen_s[j] = offer.time_s - system.seen_s[j], offer.time_s
            if 0 < step_s <= LONGEST_STEP_S:
                system.steps_s[j, system.steps[j] % _STEPS] = step_s
                system.steps[j] += 1
    if _is_better(pace, k, offer):
        return True
    system.sent_s, system.corrected = offer.time_s, offer.corrected
    for j in range(MOST_RECEIVERS):
        system.receivers[j] = offer.measured[j, k]
    return False


@kernel
def steps_s(pace: Pace) -> tuple[float, float]:
    """The longest and the shortest, of the receivers behind the last sets."""
    longest_s, shortest_s = 0.0, math.inf
    for k in range(len(SPANS)):
        for j in range(MOST_RECEIVERS):
            step_s = _step_s(pace, k, j) if pace.systems[k].receivers[j] else 0.0
            longest_s, shortest_s = max(longest_s, step_s), min(shortest_s, step_s) if step_s else shortest_s
    return longest_s, shortest_s


@kernel
def _step_s(pace: Pace, k: int, j: int) -> float:
    """The usual one, which an outage does not change: the lower median."""
    own_s, count = pace.systems[k].steps_s[j], min(pace.systems[k].steps[j], _STEPS)
    usual_s = math.inf if count else pace.expected_s[j]
    for at in range(count):
        within = 0
        for other in range(count):
            within += own_s[other] <= own_s[at]
        usual_s = min(usual_s, own_s[at]) if 2 * within >= count else usual_s
    return usual_s


@kernel
def _is_better(pace: Pace, k: int, offer: Offer) -> bool:
    """Of the last set."""
    last, age_s, absent, awaited, better = pace.systems[k], offer.time_s - pace.systems[k].sent_s, False, False, False
    for j in range(MOST_RECEIVERS):
        if last.receivers[j] and offer.refused[j]:
            return False
        if last.receivers[j] and not offer.measured[j, k]:
            absent, awaited = True, awaited or age_s < 1.5 * _step_s(pace, k, j)
    for band in range(pace.bands if absent and age_s > 0 else 0):
        count = before = 0
        for row in range(SPANS[k][0], SPANS[k][1]):
            if last.corrected[band, row] and offer.withheld[row]:
                return False
            count, before = count + offer.corrected[band, row], before + last.corrected[band, row]
        better |= count < before and (age_s < _BRIEF_S or (awaited and count < max(FEWEST_SATELLITES, before / 2)))
    return better
