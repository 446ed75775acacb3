"""The steepest front that can reach a site unseen by the network (P5 sections 3.2, 5 and 6.3).

P5 draws a slope and asks whether some station's rate passes its MDE in time. The rate grows in step with the slope,
so each trial here gives the largest slope at which none does. One wall of the least width is the hardest case:
anything wider, and a bubble's second wall, only give the stations more to see. The site's pierce point is anywhere
in the wall, since a front that came unseen stays a threat for as long as it is overhead.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from gnss.arrays import Bools, Floats, Ints
from gnss.atmosphere import obliquity
from gnss.checked import Checked
from gnss.compiled.kernel import kernel
from gnss.satellites.constellation import STANDARD_EPOCH_S, positions_m
from gnss.shell import EAST, ELEVATION, NORTH, axes_at, sights
from monitor.network.settings import WatchSettings, valid_s
from monitor.network.thresholds import Limits, bin_of
from monitor.screening.threat_models import SlopeCurve, ThreatModel

FROM_DEG = (*range(5, 55, 2), 55, 60, 65, 70, 80)
"""Where the elevation bins of P5 section 6.3 begin."""
HOURS = 24
"""A day's trials are made an hour at a time."""
SHARED, WHOLE = 0, 1

_FINEST_STEP_S = 15.0  # A rate taken over a longer step is never larger, so this errs on the safe side.
_RISING_STEPS = 10  # A satellite takes longer than this from the horizon to the mask.
_NEVER = np.iinfo(np.uint16).max


class DetectableTable(Checked):
    version: Literal[1] = 1
    model: str = Field(description="The threat model that it was made for")
    slope_mm_km: SlopeCurve = Field(description="Each holds from its elevation up to the next")

    def at(self, elevation_rad: Floats) -> Floats:
        """Infinite below the first bin."""
        from_deg, slopes = zip(*self.slope_mm_km, strict=True)
        result: Floats = np.array([*slopes, np.inf])[bin_of(np.radians(from_deg), elevation_rad)]
        return result


@dataclass(frozen=True, eq=False)
class Layout:
    site_m: Floats
    stations_m: Floats
    """(stations, 3)."""

    @property
    def offsets_m(self) -> Floats:
        """(stations, 2): east and north of the site."""
        return (self.stations_m - self.site_m) @ axes_at(self.site_m)[:2].T

    def sights(self, satellites_m: Floats) -> Floats:
        """(times, stations + 1, satellites, 4) on the site's map. The last receiver is the site."""
        axes = axes_at(self.site_m)
        return np.stack([sights(satellites_m, at_m, axes) for at_m in (*self.stations_m, self.site_m)], axis=1)


def missed_detection_shares(layout: Layout, model: ThreatModel, budget: float) -> Floats:
    """P5 section 3.2: the stations upstream share the budget equally, and each keeps its hardest direction.

    One that is never upstream gets all of it: it is alone when a pierce point overtakes a front from behind.
    """
    directions_rad = np.radians(model.direction_deg + np.linspace(-model.spread_deg, model.spread_deg, 361))
    upstream = layout.offsets_m @ np.array([np.sin(directions_rad), np.cos(directions_rad)]) < 0
    shares = np.where(upstream, budget ** (1 / np.maximum(upstream.sum(axis=0), 1)), np.inf).min(axis=1)
    return np.where(np.isfinite(shares), shares, budget)


@dataclass(frozen=True, eq=False)
class Trials:
    bins: Ints
    """Of the elevation at the site."""
    unseen_mm_km: NDArray[np.uint16]
    """(2, stations, trials): the steepest slope that each station would miss, with a SHARED and with a WHOLE budget."""

    def largest_mm_km(self, budget: int, stations: Sequence[int]) -> Floats:
        """Per bin, with these stations only. NaN where there was no trial."""
        unseen = np.full(len(self.bins), _NEVER, np.uint16)
        for station in stations:
            np.minimum(unseen, self.unseen_mm_km[budget, station], out=unseen)
        largest = np.zeros(len(FROM_DEG), np.uint16)
        np.maximum.at(largest, self.bins, unseen)
        return np.where(largest > 0, largest, np.nan)


class Fronts(NamedTuple):
    """One wall for each trial, as it lies when the site's pierce point of one satellite is in it."""

    steps: Ints
    satellites: Ints
    direction_rad: Floats
    speed_m_s: Floats
    depth_m: Floats
    """Of that pierce point, from the wall's rear edge."""


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    layout: Layout
    model: ThreatModel
    limits: Limits
    settings: WatchSettings

    @property
    def _step_s(self) -> float:
        return max(self.limits.interval_s, _FINEST_STEP_S)

    @property
    def shares(self) -> Floats:
        """(2, stations): each one's probability of missed detection, SHARED and WHOLE."""
        budget = self.settings.missed_detection
        shared = missed_detection_shares(self.layout, self.model, budget)
        whole = np.full_like(shared, budget)
        return np.array([shared if self.settings.budget == "shared" else whole, whole])

    def times_s(self, hour: int) -> Floats:
        """The hour, after the time for which an alarm is held."""
        return 3600.0 * hour + self._step_s * np.arange(-self.held_steps, math.ceil(3600 / self._step_s))

    @property
    def held_steps(self) -> int:
        return math.floor(self.settings.hold_s / self._step_s)

    def trials(self, satellites_m: Floats, random: np.random.Generator) -> Trials:
        """An hour's share of them, for the satellites' positions at `times_s`."""
        model, sight, held = self.model, self.layout.sights(satellites_m), self.held_steps
        steps, satellites = np.nonzero(sight[held:, -1, :, ELEVATION] >= math.radians(FROM_DEG[0]))
        count = math.ceil(self.settings.trials / HOURS) if len(steps) else 0
        chosen = random.integers(max(len(steps), 1), size=count)
        fronts = Fronts(
            steps[chosen] + held,
            satellites[chosen],
            np.radians(model.direction_deg + model.spread_deg * random.uniform(-1, 1, count)),
            random.uniform(model.slowest_m_s, model.fastest_m_s, count),
            random.uniform(0, 1e3 * model.narrowest_km, count),
        )
        return self.tried(sight, fronts, math.ceil(valid_s(self.limits.interval_s) / self._step_s))

    def tried(self, sight: Floats, fronts: Fronts, late_steps: int) -> Trials:
        """`sight` is the layout's at `times_s`. What a station sees in the last `late_steps` comes too late."""
        steps, satellites, width_m = fronts.steps, fronts.satellites, 1e3 * self.model.narrowest_km
        walls = np.column_stack([fronts.direction_rad, fronts.speed_m_s * self._step_s, fronts.depth_m])
        elevation_rad = np.ascontiguousarray(sight[..., ELEVATION])
        slant = obliquity(elevation_rad.ravel()).reshape(elevation_rad.shape)
        gains = np.zeros((2, *slant.shape))
        for budget, shares in enumerate(self.shares):
            gains[budget, :, :-1] = slant[:, :-1] / self.limits.detectable_mm_s(elevation_rad[:, :-1], shares)
        tracks = np.stack([sight[..., EAST], sight[..., NORTH], *np.nan_to_num(gains)], axis=-1)
        stride_m = float(np.fmax.reduce(np.hypot(*np.diff(tracks[..., :2], axis=0).T), axis=None, initial=0.0))
        tracks = np.ascontiguousarray(tracks.transpose(2, 1, 0, 3))
        signals = _signals(tracks, steps, satellites, walls, width_m, stride_m, self.held_steps, late_steps)
        with np.errstate(divide="ignore"):
            unseen = 1e3 * self._step_s * slant[steps, -1, satellites] / signals
        bins = bin_of(np.radians(FROM_DEG), elevation_rad[steps, -1, satellites])
        return Trials(bins, np.clip(np.ceil(unseen), 1, _NEVER).astype(np.uint16))


@kernel
def _signals(
    tracks: Floats, steps: Ints, satellites: Ints, fronts: Floats, width_m: float, stride_m: float, held: int, late: int
) -> Floats:
    """(2, stations, trials): the most that a station's pierce point moved across the wall in a step, times its gain.

    `tracks` is (satellites, stations + 1, times, 4): east, north and two gains. No point moves more than `stride_m` in
    a step. A front is its direction, how far it goes in a step, and how deep in it the site's pierce point is. Only
    the steps from `held` to `late` before count.
    """
    signals = np.zeros((2, tracks.shape[1] - 1, len(steps)))
    for n in range(len(steps)):
        front = (math.sin(fronts[n, 0]), math.cos(fronts[n, 0]), fronts[n, 1])
        edge_m = _along_m(tracks[satellites[n], -1], steps[n], front) - fronts[n, 2]
        for station in range(signals.shape[1]):
            track, before_m, k = tracks[satellites[n], station], math.nan, steps[n] - held
            while k <= steps[n] - late:
                ahead_m = _along_m(track, k, front) - edge_m
                if math.isnan(ahead_m):
                    before_m, k = math.nan, k + _RISING_STEPS
                    continue
                depth_m = min(max(ahead_m, 0.0), width_m)
                if abs(depth_m - before_m) > 0:
                    for budget in range(2):
                        signal = abs(depth_m - before_m) * track[k, 2 + budget]
                        signals[budget, station, n] = max(signals[budget, station, n], signal)
                before_m = depth_m
                k += max(int(abs(ahead_m - depth_m) / (stride_m + front[2])), 1)  # It cannot reach the wall sooner.
    return signals


@kernel
def _along_m(track: Floats, step: int, front: tuple[float, float, float]) -> float:
    """How far ahead a pierce point is, in the frame that moves with the front."""
    return float(front[0] * track[step, 0] + front[1] * track[step, 1] - front[2] * step)


def table_of(largest_mm_km: Floats, model: ThreatModel) -> DetectableTable:
    """The envelope that never rises with elevation, since a lucky bin proves nothing. A bin without trials is worst."""
    worst = model.steepest_mm_km(np.radians(np.arange(91.0))).max()
    envelope = np.fmax.accumulate(largest_mm_km[::-1])[::-1]
    slopes = np.where(np.isnan(largest_mm_km), worst, np.minimum(envelope, worst))
    return DetectableTable(model=model.name, slope_mm_km=tuple(zip(FROM_DEG, slopes.tolist(), strict=True)))


class Detectability:
    """The table for whichever stations have been watching. With any of them missing, no budget is shared."""

    def __init__(self, hours: Sequence[Trials], model: ThreatModel) -> None:
        bins, unseen = [each.bins for each in hours], [each.unseen_mm_km for each in hours]
        self._trials, self._model = Trials(np.concatenate(bins), np.concatenate(unseen, axis=2)), model
        self._table = lru_cache(4096)(self._table_with)

    def __call__(self, watching: Bools) -> DetectableTable:
        return self._table(tuple(np.flatnonzero(watching).tolist()))

    def _table_with(self, stations: tuple[int, ...]) -> DetectableTable:
        budget = SHARED if len(stations) == self._trials.unseen_mm_km.shape[1] else WHOLE
        return table_of(self._trials.largest_mm_km(budget, stations), self._model)


def hour_of_trials(monte_carlo: MonteCarlo, elements: Floats, hour: int, random: np.random.Generator) -> Trials:
    return monte_carlo.trials(positions_m(elements, STANDARD_EPOCH_S + monte_carlo.times_s(hour)), random)
