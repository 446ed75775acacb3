"""A drift between code and carrier that all satellites share, as when only one of them is corrected for the clock.

Filters of different ages lag behind such a drift by different amounts, which no clock estimate takes up. So once it
is seen, the carriers are made to follow the code.
"""

import math
from collections.abc import Sequence

from gnss.arcs.signal_links import Links
from gnss.arcs.slips import wide_lane_m
from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, parts
from gnss.signals import BAND_COUNT, SATELLITE_COUNT
from gnss.statistics import finite_median

_FAST_S = 10.0
# By the number of bands less one. With one band the ionosphere drifts too, but only 100 s filters are at stake.
_SLOW_S = (100.0, 300.0)
_LIMIT_M = (2.0, 0.7)
_NOISE_SIGMAS = 2.0  # Under trees the code's own noise is above those limits.
_FEWEST = 4
_SHARE, _SPREAD = 0.75, 2.5
_TELLING_S = 100.0  # A younger arc has not had the time to fall behind.
_OUTLIER_M = 5.0


class _Arc(Record):
    value_m: float = 0.0
    fast_m: float = 0.0
    slow_m: float = 0.0
    age_s: float = 0.0
    noise_m2: float = 0.0
    two_bands: bool = False


class CommonDrift(Record):
    seen: bool = False
    rate_m_s: float = 0.0
    """Of the code against the carrier, while a drift is seen."""
    taken_m: float = 0.0
    arcs: Sequence[_Arc] = parts(_Arc, SATELLITE_COUNT)
    lags_m: Floats = floats(SATELLITE_COUNT)
    changes_m: Floats = floats(SATELLITE_COUNT)


@kernel
def follow_drift(drift: CommonDrift, links: Links, step_s: float) -> float:
    """Moves this epoch's carriers, and returns by how much."""
    _filter_arcs(drift, links, step_s)
    lag_m = finite_median(drift.lags_m)
    shown, change_m = _shows(drift, lag_m), _shared_change_m(drift, step_s)
    begins, drift.seen = shown and not drift.seen, shown
    if not shown:
        return 0.0
    # What the filters have already taken in is undone, unseen by the slip tests.
    moved_m, rate_m_s = (lag_m, change_m / step_s) if begins else (change_m, drift.rate_m_s)
    for row in range(SATELLITE_COUNT):
        for band in range(BAND_COUNT):
            links.last.phase_m[row, band] += moved_m - change_m
            links.now.phase_m[row, band] += moved_m
    drift.rate_m_s = rate_m_s + min(step_s / _FAST_S, 1.0) * (change_m / step_s - rate_m_s)
    drift.taken_m += moved_m
    return moved_m


@kernel
def _filter_arcs(drift: CommonDrift, links: Links, epoch_step_s: float) -> None:
    """Each arc's lag behind code minus carrier, if it is old enough to tell, and its step in this epoch."""
    now, telling_s = links.now, 0.0
    for row in range(SATELLITE_COUNT):
        arc, other, step_s = drift.arcs[row], links.second[row], links.elapsed_s[row, 0]
        drift.lags_m[row] = drift.changes_m[row] = math.nan
        if math.isnan(now.phase_m[row, 0]):
            continue
        two_bands = math.isfinite(now.phase_m[row, other])
        value_m = drift.taken_m + (
            -wide_lane_m(now, row, other) if two_bands else now.code_m[row, 0] - now.phase_m[row, 0]
        )
        if links.unbroken[row, 0] and two_bands == arc.two_bands and (links.unbroken[row, other] or not two_bands):
            arc.age_s += step_s
            arc.fast_m += min(step_s / min(_FAST_S, arc.age_s + step_s), 1.0) * (value_m - arc.fast_m)
            arc.slow_m += step_s / min(_SLOW_S[int(two_bands)], arc.age_s + step_s) * (value_m - arc.slow_m)
            drift.lags_m[row] = arc.fast_m - arc.slow_m
            drift.changes_m[row] = value_m - arc.value_m if step_s <= epoch_step_s + 1e-4 else math.nan
            telling_s = max(telling_s, min(_TELLING_S, arc.age_s / 2))
        else:
            arc.fast_m, arc.slow_m, arc.age_s, arc.two_bands = value_m, value_m, 0.0, two_bands
        arc.value_m = value_m
    for row in range(SATELLITE_COUNT):
        if drift.arcs[row].age_s < telling_s:
            drift.lags_m[row] = math.nan


@kernel
def _shows(drift: CommonDrift, lag_m: float) -> bool:
    """Whether most satellites show that lag; or, once it has been seen, whether they still show some."""
    count = beyond = lasting = 0
    for row in range(SATELLITE_COUNT):
        if math.isfinite(drift.lags_m[row]):
            arc = drift.arcs[row]
            limit_m = max(_LIMIT_M[int(arc.two_bands)], _NOISE_SIGMAS * math.sqrt(arc.noise_m2))
            share = drift.lags_m[row] * ((lag_m > 0) - (lag_m < 0)) / limit_m
            shared = share > 1 and 1 / _SPREAD < drift.lags_m[row] / lag_m < _SPREAD
            count, beyond, lasting = count + 1, beyond + shared, lasting + (share > 0.25)
    return 4 * lasting > count if drift.seen else beyond >= max(_FEWEST, _SHARE * count)


@kernel
def _shared_change_m(drift: CommonDrift, step_s: float) -> float:
    """A mean, because the medians of successive steps would add up to a random walk. Each arc's noise is learnt too."""
    typical_m, alike, total_m = finite_median(drift.changes_m), 0, 0.0
    for row in range(SATELLITE_COUNT):
        if abs(drift.changes_m[row] - typical_m) < _OUTLIER_M:
            arc, alike, total_m = drift.arcs[row], alike + 1, total_m + drift.changes_m[row]
            gain = min(step_s / min(_TELLING_S, arc.age_s), 1.0)
            arc.noise_m2 += gain * ((drift.changes_m[row] - typical_m) ** 2 / 2 - arc.noise_m2)
    return total_m / alike if alike else typical_m if math.isfinite(typical_m) else 0.0


def drift_text(rate_m_s: float) -> str:
    return (
        f"code and carrier drift apart on all satellites alike, by {rate_m_s:+.2g} m/s, as when only one of them is "
        "corrected for the clock; the carrier is made to follow the code"
    )
