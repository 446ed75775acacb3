"""Carriers that step or run away. The ground sees a satellite's fault too, but its word takes time to arrive."""

import math

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.atmosphere import obliquity
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, part
from gnss.signals import SATELLITE_COUNT
from monitor.carriers import Carriers, Recent, next_change, sight
from monitor.fit import Fit, agrees, chi_square_limits, drop_worst
from monitor.residuals import blame
from receiver.sensing.sensed import Sensed
from receiver.settings import Avionics

_HARMLESS_M = 0.03
"""On top of the noise, so that a slip of half a cycle costs no satellite."""
_STORM_M_S = 0.03
"""With one band, for an ionosphere that is not quiet."""
_LEAST_HOLD_S = 10.0


class CarrierGuard(Record):
    false_alarm: float = 0.0
    limits: Floats = floats(SATELLITE_COUNT)
    hold_s: float = 0.0
    carriers: Carriers = part(Carriers)
    recent: Recent = part(Recent)
    changes: int = 0
    """How many have been tested in this epoch."""
    disagrees: bool = False
    broken: Bools = bools(SATELLITE_COUNT)
    """In this epoch."""
    until_s: Floats = floats(SATELLITE_COUNT, fill=-math.inf)

    def __init__(self, avionics: Avionics) -> None:
        false_alarm = avionics.aircraft.residual_false_alarm
        hold_s = max(avionics.processing.settle_s, avionics.aircraft.timeout_s, _LEAST_HOLD_S)
        if avionics.follows_signals:  # There the code is used at once, and its residual sets its weight.
            hold_s = 0.0
        super().__init__(false_alarm, chi_square_limits(false_alarm), hold_s, Carriers(avionics.processing.pair.gamma))

    def blame(self, sensed: Sensed) -> list[int]:
        """Goes on where `watch_carriers` has stopped. Returns the satellites whose filters must restart."""
        while self.disagrees:
            # Over a gap, those that never left have been tested already.
            blamed = _blamed(self.carriers.change.fit, self.false_alarm)
            self.broken[[row for row in blamed if self.recent.rows[row] or self.changes == 1]] = True
            _test_on(self)
        self.until_s[self.broken] = sensed.tracks.time_s + self.hold_s
        sensed.bad_carriers = self.until_s > sensed.tracks.time_s
        rows: list[int] = np.flatnonzero(self.broken).tolist()
        return rows


@kernel
def watch_carriers(guard: CarrierGuard, sensed: Sensed) -> bool:
    """True if they disagree. Then `blame` must follow."""
    guard.changes = 0
    for row in range(SATELLITE_COUNT):
        guard.broken[row], sensed.bad_carriers[row] = False, guard.until_s[row] > sensed.tracks.time_s
    if sensed.located:
        sight(guard.carriers, sensed.tracks, sensed.orbits, sensed.rough_m, sensed.sky)
        _test_on(guard)
    return guard.disagrees


@kernel
def _test_on(guard: CarrierGuard) -> None:
    """Up to the next change that fits no move of the aircraft."""
    change, fit = guard.carriers.change, guard.carriers.change.fit
    guard.disagrees = False
    while not guard.disagrees and next_change(guard.recent, guard.carriers):
        for row in range(SATELLITE_COUNT):
            fit.used[row] &= not guard.broken[row]
            fit.sigma_m[row] += _HARMLESS_M
            if fit.used[row] and not change.two_bands[row]:
                fit.sigma_m[row] += _STORM_M_S * change.span_s * obliquity(guard.carriers.sky.elevation_rad[row])
        guard.changes, guard.disagrees = guard.changes + 1, not agrees(fit, guard.limits)


def _blamed(fit: Fit, false_alarm: float) -> list[int]:
    """The one that is to blame; or else those that could be; or else two; or else all."""
    if found := _named(fit, false_alarm):
        return found
    worst = drop_worst(rest := fit.copy())
    other = _named(rest, false_alarm)
    return [worst, *other] if len(other) == 1 else np.flatnonzero(fit.used).tolist()


def _named(fit: Fit, false_alarm: float) -> list[int]:
    found = blame(fit, false_alarm)
    return sorted(found.suspects) if found.satellite is None else [found.satellite]
