"""From the stations' epochs to common steps: slant delays, their rates, and what is wrong with a station."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gnss.arcs.filters import HATCH_100
from gnss.arcs.slip_search import SlipSettings
from gnss.arcs.smoothing import Smoother
from gnss.arcs.tracking import Tracker
from gnss.arrays import Bools, Floats
from gnss.observation import Epoch
from gnss.signals import SATELLITE_COUNT, BandPair
from gnss.time import TAG_TOLERANCE_S
from monitor.network.events import StationState

WATCHING = SlipSettings(geometry_free_m=1e9)
"""At 30 s a real bubble bends the geometry-free phase as much as a slip does, and dropping it would hide the very
thing that is watched for. So only flags, gaps and the tests that the ionosphere cannot trip break an arc. A slip
that passes them raises an alarm, which is the safe mistake."""
LEARNING = SlipSettings()
"""Quiet data have no bubbles, so there the bend is a slip, and must not widen the thresholds."""

_SETTLE_S = HATCH_100.build_up_s


@dataclass(frozen=True, slots=True, eq=False)
class Sample:
    """One station at one step. Arrays are per satellite."""

    state: StationState
    rate_mm_s: Floats
    """P5 Eq. 15."""
    lost_lock: Bools
    slant_m: Floats
    """P4 Eq. 2, with the satellite's and the receiver's biases in it."""

    @classmethod
    def nothing(cls, state: StationState) -> "Sample":
        unknown = np.full(SATELLITE_COUNT, np.nan)
        return cls(state, unknown, np.zeros(SATELLITE_COUNT, np.bool_), unknown)


class _Station:
    def __init__(self, pair: BandPair, slips: SlipSettings, interval_s: float) -> None:
        self._gamma, self._interval_s = pair.gamma, interval_s
        self._tracker, self._smoother = Tracker(pair, slips), Smoother(HATCH_100, pair)
        self._spacings_s = (math.nan, math.nan)
        self._number: float = math.nan
        self._delay_m = self._arc_s = np.full(SATELLITE_COUNT, np.nan)
        self.time_s = -math.inf
        self.missing = False
        """It let a step go by, and is not waited for until it is heard again."""

    def measure(self, epoch: Epoch) -> tuple[int, Sample] | None:
        """The step's number and its sample, if the epoch falls on one. Those between help to find slips."""
        self._spacings_s = (epoch.time_s - self.time_s, self._spacings_s[0])
        self.time_s, self.missing = epoch.time_s, False
        tracks = self._tracker.update(epoch)
        smoothed = self._smoother.update(tracks)
        number = round(epoch.time_s / self._interval_s)
        if abs(epoch.time_s - number * self._interval_s) > TAG_TOLERANCE_S or number == self._number:
            return None
        delay_m = (tracks.phase_m[0] - tracks.phase_m[1]) / (self._gamma - 1)  # P5 Eq. 14.
        arc_s, follows = tracks.locked_since_s.max(axis=0), number == self._number + 1
        unbroken = follows & (arc_s == self._arc_s)
        rate_mm_s = np.where(unbroken, 1e3 * (delay_m - self._delay_m) / self._interval_s, np.nan)
        lost = follows & np.isfinite(self._arc_s) & ~unbroken
        self._number, self._delay_m, self._arc_s = number, delay_m, arc_s

        slant_m = (smoothed.code_m[1] - smoothed.code_m[0]) / (self._gamma - 1)
        settled_m = np.where(smoothed.age_s.min(axis=0) >= _SETTLE_S, slant_m, np.nan)
        one_band = np.isfinite(tracks.phase_m[0]).any() and np.isnan(arc_s).all()
        state = "ok" if np.isfinite(rate_mm_s).any() else "no_second_band" if one_band else self.absence()
        return number, Sample(state, rate_mm_s, lost, settled_m)

    def absence(self) -> StationState:
        """Why it has no rates: steady epochs that miss the steps are another rate, and anything else is a gap."""
        spacing_s, before_s = self._spacings_s
        if not (abs(spacing_s - before_s) < TAG_TOLERANCE_S and spacing_s > 0):
            return "gap"
        off_s = max(abs(math.remainder(value_s, spacing_s)) for value_s in (self._interval_s, self.time_s))
        return "wrong_rate" if spacing_s > 1 + TAG_TOLERANCE_S and off_s > 0.5 else "gap"


class Gatherer:
    """A step closes when every station has passed it, or when one is a whole step further."""

    def __init__(self, count: int, pair: BandPair, slips: SlipSettings, interval_s: float) -> None:
        self._stations = [_Station(pair, slips, interval_s) for _ in range(count)]
        self._interval_s = interval_s
        self._pending: dict[int, dict[int, Sample]] = {}
        self._closed = -math.inf

    def add(self, index: int, epoch: Epoch) -> None:
        station = self._stations[index]
        if epoch.time_s < station.time_s - self._interval_s:  # Time ran backwards.
            self._pending.clear()
            self._closed = -math.inf
        measured = station.measure(epoch)
        if (reached := math.floor((epoch.time_s + TAG_TOLERANCE_S) / self._interval_s)) > self._closed:
            self._pending.setdefault(reached, {})
        if measured and measured[0] in self._pending:
            self._pending[measured[0]][index] = measured[1]

    def close(self, ended: bool = False) -> list[tuple[float, Sequence[Sample]]]:
        """The steps that are ready, with every station's sample."""
        steps: list[tuple[float, Sequence[Sample]]] = []
        for number in sorted(self._pending):
            time_s = number * self._interval_s
            behind = [each for each in self._stations if each.time_s < time_s - TAG_TOLERANCE_S and not each.missing]
            if behind and not ended and len(self._pending) == 1:
                break
            for station in behind:
                station.missing = True
            found, self._closed = self._pending.pop(number), number
            samples = [found.get(k) or Sample.nothing(each.absence()) for k, each in enumerate(self._stations)]
            steps.append((time_s, samples))
        return steps
