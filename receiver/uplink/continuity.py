"""A guard: corrections that leap on many satellites at once are another station's, whose own data may be 10 s away."""

import math

import numpy as np

from gnss.arcs.tracking import either_band
from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.signals import SATELLITE_COUNT, SPANS
from gnss.statistics import finite_median
from vdb.measured import Measured
from vdb.table import Table

WATCHED_S = 10.0
_LEAST_M, _SIGMAS, _GROWTH_M_S = 0.5, 4.0, 0.1
_CARRIER_M_S = 0.5
_SHARE = 0.25


@kernel
def leaps(before: Table, now: Table, band: int) -> bool:
    change_m, limit_m = np.full(SATELLITE_COUNT, np.nan), np.empty(SATELLITE_COUNT)
    for row in range(SATELLITE_COUNT):
        step_s = now.time_s[band, row] - before.time_s[band, row]
        noise_m = _SIGMAS * math.hypot(before.sigma_m[band, row], now.sigma_m[band, row])
        # One without a sigma is withheld, and may well leap.
        if now.issue[band, row] == before.issue[band, row] and step_s <= WATCHED_S and math.isfinite(noise_m):
            change_m[row] = now.prc_m[band, row] - before.prc_m[band, row] - before.rrc_m_s[band, row] * step_s
        limit_m[row] = max(_LEAST_M, noise_m) + _GROWTH_M_S * step_s
    return _many_beyond(change_m, limit_m)


@kernel
def carriers_leap(before: Measured, now: Measured, step_s: float) -> bool:
    """By more than `step_s` allows, at every receiver, on the unbroken arcs. No filter may have taken them yet."""
    change_m, compared = np.empty((2, SATELLITE_COUNT)), False
    limit_m = np.full(SATELLITE_COUNT, _LEAST_M + _CARRIER_M_S * step_s)
    for j in range(now.receivers):
        old, new = before.tracks[j], now.tracks[j]
        for band in range(2):
            for row in range(SATELLITE_COUNT):
                at = (band, row)
                unbroken = new.locked_since_s[at] == old.locked_since_s[at] and now.issues[row] == before.issues[row]
                change_m[at] = new.phase_m[at] - old.phase_m[at] if unbroken else math.nan
        either_m = either_band(change_m)
        if math.isfinite(finite_median(either_m)):
            compared = True
            if not _many_beyond(either_m, limit_m):
                return False
    return compared


@kernel
def _many_beyond(change_m: Floats, limit_m: Floats) -> bool:
    """What a constellation shares is a clock."""
    compared = far = 0
    for start, stop in SPANS:
        shared_m = finite_median(change_m[start:stop])
        for row in range(start, stop):
            compared += math.isfinite(change_m[row])
            far += abs(change_m[row] - shared_m) > limit_m[row]
    return far >= max(2, _SHARE * compared)
