"""Carrier smoothing of the code: Hatch (P3 Eq. 1) and divergence-free."""

import math
from typing import NamedTuple

import numpy as np

from gnss.arrays import Floats
from gnss.filters import Filter
from gnss.kernel import kernel
from gnss.signals import SATELLITE_COUNT, BandPair
from gnss.tracking import Tracks


class Smoothed(NamedTuple):
    """Arrays are (2, satellites), NaN where there is nothing."""

    code_m: Floats
    age_s: Floats
    """How long the filter has run."""


class Smoother:
    """One filter on both bands of one receiver. It restarts with the arc, and waits through epochs that lack it."""

    def __init__(self, smoothing: Filter, pair: BandPair) -> None:
        self._filter = smoothing
        self._gamma = pair.gamma
        self._state = np.full((4, 2, SATELLITE_COUNT), np.nan)

    def update(self, tracks: Tracks) -> Smoothed:
        result = _smooth(
            tracks.time_s, tracks.code_m, tracks.phase_m, tracks.locked_since_s, self._gamma, *self._filter, self._state
        )
        return Smoothed(result[0], result[1])


@kernel
def _smooth(
    time_s: float,
    code_m: Floats,
    phase_m: Floats,
    locked_since_s: Floats,
    gamma: Floats,
    tau_s: float,
    divergence_free: bool,
    state: Floats,
) -> Floats:
    """Filter code minus carrier, then put the carrier back: the same as P3 Eq. 1, and free of the range's size."""
    offset_m, arc_s, started_s, updated_s = state[0], state[1], state[2], state[3]
    result = np.full((2, 2, SATELLITE_COUNT), np.nan)
    for band in range(2):
        for row in range(SATELLITE_COUNT):
            carrier_m, since_s = phase_m[band, row], locked_since_s[band, row]
            if divergence_free:
                delay_m = (phase_m[0, row] - phase_m[1, row]) / (gamma[row] - 1)
                carrier_m += 2 * delay_m * (gamma[row] if band else 1.0)
                since_s = max(locked_since_s[0, row], locked_since_s[1, row])
            sample_m = code_m[band, row] - carrier_m
            if math.isnan(sample_m):
                continue
            step_s = time_s - updated_s[band, row]
            if since_s == arc_s[band, row] and step_s > 0:
                # The first sample counts as one step, so the young filter is a plain mean.
                gain = step_s / min(tau_s, time_s - started_s[band, row] + step_s)
                offset_m[band, row] += min(gain, 1.0) * (sample_m - offset_m[band, row])
            else:
                offset_m[band, row], arc_s[band, row], started_s[band, row] = sample_m, since_s, time_s
            updated_s[band, row] = time_s
            result[0, band, row] = carrier_m + offset_m[band, row]
            result[1, band, row] = time_s - started_s[band, row]
    return result
