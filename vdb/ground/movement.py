"""Whether a reference antenna has moved, by its carriers."""

import math
from collections.abc import Sequence

from gnss.arrays import Bools
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, part, parts
from gnss.signals import SATELLITE_COUNT
from monitor.carriers import BASE_S, Carriers, Sighting, compare_with
from monitor.fit import Fit, drop_worst, misfit_of, spare_of
from monitor.projection import projected_m

_SPANS_S = (BASE_S, 8.0, 60.0, 400.0)
"""Each looks back from one to two times this far. The short ones see a jump at once, and the long ones a creep."""
_EXPLAINED = 60.0
_RATIO = (30.0, 150.0)
"""How much better than the rest a move must fit: with two bands, and with one, where a front could mimic it."""
_BACK_M = 0.3
_ODD_SHARE, _ODD_MISFIT = 0.2, 1.0


class _Span(Record):
    count: int = 0
    older: Sighting = part(Sighting)
    newer: Sighting = part(Sighting)


class MovementWatch(Record):
    spans: Sequence[_Span] = parts(_Span, len(_SPANS_S))
    home: Sighting = part(Sighting)
    last: Sighting = part(Sighting)
    moved: bool = False
    """That stands until the same carriers show it back."""
    moved_m: float = 0.0
    followed: bool = False
    """Enough carriers went on from the last epoch to have shown a jump."""


@kernel
def watch_movement(watch: MovementWatch, carriers: Carriers, doubted: Bools) -> None:
    """`doubted` satellites have no say."""
    now = carriers.now
    if now.time_s <= watch.last.time_s:
        _forget(watch)
    watch.followed = spare_of(_fit_since(watch.last, carriers, doubted)) >= 0
    watch.last = now
    if watch.moved:
        _await_return(watch, _fit_since(watch.home, carriers, doubted))
        return
    for at in range(len(_SPANS_S)):
        span = watch.spans[at]
        due = not span.count or now.time_s - span.newer.time_s >= _SPANS_S[at]
        if span.count and (due or at == 0):
            then = span.newer if due or span.count == 1 else span.older
            fit = _fit_since(then, carriers, doubted)
            if _shows_a_move(fit, carriers.change.two_bands):
                watch.home, watch.moved, watch.moved_m = then, True, _distance_m(fit)
                return
        if due:
            span.older = span.newer
            span.newer, span.count = now, min(span.count + 1, 2)


@kernel
def _forget(watch: MovementWatch) -> None:
    for at in range(len(_SPANS_S)):
        watch.spans[at].count = 0


@kernel
def _fit_since(then: Sighting, carriers: Carriers, doubted: Bools) -> Fit:
    compare_with(carriers, then)
    for row in range(SATELLITE_COUNT):
        carriers.change.fit.used[row] &= not doubted[row]
    return carriers.change.fit


@kernel
def _shows_a_move(fit: Fit, two_bands: Bools) -> bool:
    """As a whole, or without the oddest satellites: one that slips or drifts must not hide a move."""
    if spare_of(fit) < 1 or not _explained(fit)[0] > _EXPLAINED / 4:
        return False
    ratio = _RATIO[0]
    for row in range(SATELLITE_COUNT):
        ratio = _RATIO[1] if fit.used[row] and not two_bands[row] else ratio
    odd = _most_odd(fit)
    while not _is_a_move_without_any_one(fit, ratio):
        if not (odd and _dropped_an_odd_one(fit)):
            return False
        odd -= 1
    return True


@kernel
def _await_return(watch: MovementWatch, fit: Fit) -> None:
    odd = _most_odd(fit)
    while odd and _dropped_an_odd_one(fit):
        odd -= 1
    distance_m = _distance_m(fit)
    if spare_of(fit) >= 1 and math.isfinite(distance_m):
        watch.moved_m = distance_m
        if distance_m < _BACK_M and _explained(fit)[0] < _EXPLAINED / 4:
            watch.moved, watch.moved_m = False, 0.0
            _forget(watch)


@kernel
def _most_odd(fit: Fit) -> int:
    return math.ceil(_ODD_SHARE * (spare_of(fit) + 4))


@kernel
def _dropped_an_odd_one(fit: Fit) -> bool:
    if spare_of(fit) <= 2 or misfit_of(fit) < _ODD_MISFIT:
        return False
    drop_worst(fit)
    return True


@kernel
def _explained(fit: Fit) -> tuple[float, float]:
    """How much of the chi-square a move takes away, and how much it leaves."""
    weight = sum_m = spread = 0.0
    for row in range(SATELLITE_COUNT):
        if fit.used[row]:
            weight, sum_m = weight + 1 / fit.sigma_m[row] ** 2, sum_m + fit.range_m[row] / fit.sigma_m[row] ** 2
    for row in range(SATELLITE_COUNT):
        if fit.used[row]:
            spread += ((fit.range_m[row] - sum_m / weight) / fit.sigma_m[row]) ** 2
    misfit = misfit_of(fit)
    return spread - misfit, misfit


@kernel
def _is_a_move(fit: Fit, ratio: float) -> bool:
    explained, misfit = _explained(fit)
    return explained > max(_EXPLAINED, 3 * ratio * misfit / max(spare_of(fit), 1))


@kernel
def _is_a_move_without_any_one(fit: Fit, ratio: float) -> bool:
    """Or else that satellite's fault would do as well."""
    shown = _is_a_move(fit, ratio)
    for row in range(SATELLITE_COUNT):
        if shown and fit.used[row]:
            fit.used[row] = False
            shown = _is_a_move(fit, ratio)
            fit.used[row] = True
    return shown


@kernel
def _distance_m(fit: Fit) -> float:
    misfit_of(fit)
    squares_m2 = 0.0
    for axis in range(3):
        squares_m2 += projected_m(fit.s[axis], fit.range_m) ** 2
    return math.sqrt(squares_m2)
