"""From a receiver's epochs to unbroken arcs of carrier: flags, gaps, clock steps and slips."""

import math
from typing import NamedTuple

import numpy as np

from gnss.arcs.drift import CommonDrift, follow_drift
from gnss.arcs.signal_links import Links
from gnss.arcs.slip_search import SlipSearch, SlipSettings, search_slips
from gnss.arrays import Floats, Octets
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, octets, part
from gnss.observation import HALF_CYCLE, LOCK_KEPT, LOST_LOCK, Epoch
from gnss.signals import BAND_COUNT, SATELLITE_COUNT, SPEED_OF_LIGHT_M_S, WAVELENGTH_M, BandPair
from gnss.statistics import finite_median
from gnss.time import LONGEST_STEP_S, SHORT_GAP_S

MILLISECOND_M = SPEED_OF_LIGHT_M_S * 1e-3
_CODE_RANGE_M = (1e6, 1e8)  # Wide enough for a clock that is tens of milliseconds off.


class Tracks(Record):
    """One epoch on the chosen pair of bands, NaN where there is nothing."""

    time_s: float = math.nan
    code_m: Floats = floats(2, SATELLITE_COUNT)
    phase_m: Floats = floats(2, SATELLITE_COUNT)
    """Carries the same clock steps as the code. NaN also while a slip is suspected."""
    locked_since_s: Floats = floats(2, SATELLITE_COUNT)
    """The start of the arc. Whatever was built on an earlier arc must restart."""
    reversed_share: float = 0.0
    """Of the signals, those whose carrier moved against the code."""


class _Measured(NamedTuple):
    time_s: float
    code_m: Floats
    phase_cycles: Floats
    doppler_hz: Floats
    flags: Octets
    attribute: Octets


class Tracker(Record):
    """Follows one receiver. Its epochs must come in rising order of time, or every arc restarts."""

    links: Links = part(Links)
    slips: SlipSearch = part(SlipSearch)
    drift: CommonDrift = part(CommonDrift)
    step_s: float = math.inf
    clock_m: float = 0.0
    """The sum of the steps that the carriers were made to follow."""
    seen_s: Floats = floats(SATELLITE_COUNT, BAND_COUNT, fill=-math.inf)
    attribute: Octets = octets(SATELLITE_COUNT, BAND_COUNT)
    since_s: Floats = floats(SATELLITE_COUNT, BAND_COUNT)
    jumps_m: Floats = floats(SATELLITE_COUNT)
    tracks: Tracks = part(Tracks)

    def __init__(self, pair: BandPair, settings: SlipSettings) -> None:
        super().__init__(links=Links(second=pair.columns[:, 1], time_s=math.inf), slips=SlipSearch(**dict(settings)))

    def update(self, epoch: Epoch) -> Tracks:
        return self.follow(epoch).copy()

    def follow(self, epoch: Epoch) -> Tracks:
        """As `update`, but the tracks last only until the next epoch."""
        _track(
            self,
            float(epoch.time_s),
            (epoch.code_m, epoch.phase_cycles, epoch.doppler_hz),
            epoch.flags,
            epoch.attribute,
        )
        return self.tracks

    def restart(self, rows: list[int]) -> None:
        """Their arcs broke at the last epoch, as was found out elsewhere."""
        self.since_s[rows] = self.links.time_s


@kernel
def _track(
    tracker: Tracker, time_s: float, values: tuple[Floats, Floats, Floats], flags: Octets, attribute: Octets
) -> None:
    code_m, phase_cycles, doppler_hz = values
    epoch, tracks = _Measured(time_s, code_m, phase_cycles, doppler_hz, flags, attribute), tracker.tracks
    links, step_s = tracker.links, epoch.time_s - tracker.links.time_s
    tracks.time_s, tracks.reversed_share = epoch.time_s, _link(tracker, epoch, step_s)
    links.time_s, tracker.step_s = epoch.time_s, abs(step_s)
    _take_up_clock_step(tracker)
    tracker.clock_m += follow_drift(tracker.drift, links, step_s)
    search_slips(tracker.slips, links)
    _remember(tracker, epoch.attribute)
    for row in range(SATELLITE_COUNT):
        for k in range(2 * links.active[row]):
            band = links.second[row] * k
            tracks.code_m[k, row] = links.now.code_m[row, band]
            tracks.phase_m[k, row] = tracks.locked_since_s[k, row] = math.nan
            if math.isfinite(links.now.phase_m[row, band]):
                tracks.phase_m[k, row] = math.nan if tracker.slips.suspect[row] else links.now.phase_m[row, band]
                tracks.locked_since_s[k, row] = tracker.since_s[row, band]


@kernel
def _link(tracker: Tracker, epoch: _Measured, step_s: float) -> float:
    """The signals in metres, and how each is linked to its last phase. Returns the reversed share."""
    links, now, last, compared, reversed_ = tracker.links, tracker.links.now, tracker.links.last, 0, 0
    usual_s = step_s if step_s <= max(SHORT_GAP_S, 2.5 * tracker.step_s) else 0.0
    for row in range(SATELLITE_COUNT):
        tracker.jumps_m[row], links.active[row] = math.nan, step_s <= 0
        for band in range(BAND_COUNT):
            at = (row, band)
            links.active[row] |= (epoch.code_m[at] > 0) | (now.code_m[at] > 0) | (epoch.flags[at] > 0)
        for band in range(BAND_COUNT * links.active[row]):
            at = (row, band)
            now.code_m[at] = now.phase_m[at] = now.rate_m_s[at] = math.nan
            links.unbroken[at], links.elapsed_s[at], links.gapped[at], links.lock_kept[at] = False, 0.0, False, False
            if epoch.flags[at] & (LOST_LOCK | HALF_CYCLE) or step_s <= 0:
                tracker.seen_s[at] = -math.inf
            if not _CODE_RANGE_M[0] < epoch.code_m[at] < _CODE_RANGE_M[1]:
                continue
            now.code_m[at] = epoch.code_m[at]
            if not math.isfinite(epoch.phase_cycles[at]) or epoch.flags[at] & HALF_CYCLE:
                continue
            now.phase_m[at] = epoch.phase_cycles[at] * WAVELENGTH_M[band] + tracker.clock_m
            now.rate_m_s[at] = -epoch.doppler_hz[at] * WAVELENGTH_M[band]
            elapsed_s = epoch.time_s - tracker.seen_s[at]
            if elapsed_s <= LONGEST_STEP_S and epoch.attribute[at] == tracker.attribute[at]:
                links.unbroken[at], links.elapsed_s[at], links.gapped[at] = True, elapsed_s, elapsed_s > usual_s + 1e-4
                links.lock_kept[at] = epoch.flags[at] & LOCK_KEPT > 0
                by_code_m, by_phase_m = now.code_m[at] - last.code_m[at], now.phase_m[at] - last.phase_m[at]
                tracker.jumps_m[row], compared = by_code_m - by_phase_m, compared + 1
                reversed_ += int(10 * abs(by_code_m + by_phase_m) + 10 < abs(by_code_m))
    return reversed_ / max(compared, 1)


@kernel
def _take_up_clock_step(tracker: Tracker) -> None:
    """A step in the code alone or the phase alone shows as whole milliseconds between them, on every satellite."""
    common_m = finite_median(tracker.jumps_m)
    if abs(common_m) > MILLISECOND_M / 2:
        step_m = MILLISECOND_M * np.rint(common_m / MILLISECOND_M)
        tracker.clock_m += step_m
        for row in range(SATELLITE_COUNT):
            for band in range(BAND_COUNT):
                tracker.links.now.phase_m[row, band] += step_m


@kernel
def _remember(tracker: Tracker, attribute: Octets) -> None:
    """Keeps each signal that has a phase, and starts the new arcs."""
    links, now, last = tracker.links, tracker.links.now, tracker.links.last
    for row in range(SATELLITE_COUNT):
        for band in range(BAND_COUNT * links.active[row]):
            at = (row, band)
            if math.isfinite(now.phase_m[at]):
                last.code_m[at], last.phase_m[at], last.rate_m_s[at] = now.code_m[at], now.phase_m[at], now.rate_m_s[at]
                tracker.seen_s[at], tracker.attribute[at] = links.time_s, attribute[at]
                tracker.since_s[at] = tracker.since_s[at] if links.unbroken[at] else links.time_s


@kernel
def either_band(code_m: Floats) -> Floats:
    """Per satellite the first band's code, or else the second's: either will do to time the transmission."""
    result_m = np.empty(code_m.shape[1])
    for row in range(len(result_m)):
        result_m[row] = code_m[1, row] if math.isnan(code_m[0, row]) else code_m[0, row]
    return result_m
