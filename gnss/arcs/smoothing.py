"""Carrier smoothing of the code: Hatch (P3 Eq. 1) and divergence-free."""

import math

from gnss.arcs.filters import Filter
from gnss.arcs.tracking import Tracks
from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, part
from gnss.signals import SATELLITE_COUNT, BandPair
from gnss.time import TAG_DRIFT_S


class Smoothed(Record):
    """NaN where there is nothing."""

    code_m: Floats = floats(2, SATELLITE_COUNT)
    age_s: Floats = floats(2, SATELLITE_COUNT)
    """How long the filter has run."""


class Smoother(Record):
    """One filter on both bands of one receiver. It restarts with the arc, and waits through epochs that lack it."""

    tau_s: float = 0.0
    divergence_free: bool = False
    paired: bool = False
    """The bands start, wait and restart together. They must, to be combined: a Hatch filter lags behind the
    ionosphere by an amount that depends on its age, and only equal lags cancel."""
    gamma: Floats = floats(SATELLITE_COUNT)
    offset_m: Floats = floats(2, SATELLITE_COUNT)
    arc_s: Floats = floats(2, SATELLITE_COUNT)
    started_s: Floats = floats(2, SATELLITE_COUNT)
    updated_s: Floats = floats(2, SATELLITE_COUNT)

    def __init__(self, smoothing: Filter, pair: BandPair, paired: bool = False) -> None:
        super().__init__(*smoothing, paired or smoothing.divergence_free, pair.gamma)

    def update(self, tracks: Tracks) -> Smoothed:
        smooth(self, tracks, smoothed := Smoothed())
        return smoothed


class RejoiningSmoother(Record):
    """For a broadcast that serves users of one band and of both.

    A break on one band leaves the other's filter running. A paired filter starts beside it, and takes over once that
    costs nothing. Until then the ages differ, and the bands must not be combined.
    """

    own: Smoother = part(Smoother)
    paired: Smoother = part(Smoother)
    settle_s: float = 0.0
    beside: Smoothed = part(Smoothed)

    def __init__(self, smoothing: Filter, pair: BandPair, settle_s: float) -> None:
        super().__init__(Smoother(smoothing, pair), Smoother(smoothing, pair, paired=True), settle_s)


@kernel
def lag_share(tau_s: float, age_s: float) -> float:
    """A Hatch filter's lag behind a steady divergence, over its final lag."""
    return age_s / (2 * tau_s) if age_s < tau_s else 1 - math.exp(1 - age_s / tau_s) / 2


@kernel
def smooth(smoother: Smoother, tracks: Tracks, smoothed: Smoothed) -> None:
    """Filter code minus carrier, then put the carrier back: the same as P3 Eq. 1, and free of the range's size."""
    time_s, phase_m, gamma = tracks.time_s, tracks.phase_m, smoother.gamma
    for band in range(2):
        for row in range(SATELLITE_COUNT):
            at = (band, row)
            smoothed.code_m[at] = smoothed.age_s[at] = math.nan
            carrier_m, since_s = phase_m[at], tracks.locked_since_s[at]
            if math.isnan(tracks.code_m[at] + carrier_m) or (smoother.paired and math.isnan(phase_m[1 - band, row])):
                continue
            if smoother.divergence_free:
                delay_m = (phase_m[0, row] - phase_m[1, row]) / (gamma[row] - 1)
                carrier_m += 2 * delay_m * (gamma[row] if band else 1.0)
            if smoother.paired:
                since_s = max(tracks.locked_since_s[0, row], tracks.locked_since_s[1, row])
            sample_m, step_s = tracks.code_m[at] - carrier_m, time_s - smoother.updated_s[at]
            if since_s == smoother.arc_s[at] and step_s > 0:
                # The first sample counts as one step, so the young filter is a plain mean.
                gain = step_s / min(smoother.tau_s, time_s - smoother.started_s[at] + step_s)
                smoother.offset_m[at] += min(gain, 1.0) * (sample_m - smoother.offset_m[at])
            else:
                smoother.offset_m[at], smoother.arc_s[at], smoother.started_s[at] = sample_m, since_s, time_s
            smoother.updated_s[at] = time_s
            smoothed.code_m[at], smoothed.age_s[at] = carrier_m + smoother.offset_m[at], time_s - smoother.started_s[at]


@kernel
def smooth_and_rejoin(smoother: RejoiningSmoother, tracks: Tracks, smoothed: Smoothed) -> None:
    own, paired, beside = smoother.own, smoother.paired, smoother.beside
    smooth(own, tracks, smoothed)
    smooth(paired, tracks, beside)
    least_s, most_s = smoother.settle_s - TAG_DRIFT_S, 2 * own.tau_s - TAG_DRIFT_S
    for band in range(2):
        for row in range(SATELLITE_COUNT):
            at = (band, row)
            if beside.age_s[at] >= max(least_s, min(most_s, smoothed.age_s[at] / 2)):
                smoothed.code_m[at], smoothed.age_s[at] = beside.code_m[at], beside.age_s[at]
                own.offset_m[at], own.started_s[at] = paired.offset_m[at], paired.started_s[at]
