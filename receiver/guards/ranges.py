"""Corrected ranges that disagree more than the error model says that they can."""

import math

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, part
from gnss.signals import SATELLITE_COUNT
from monitor.fit import Fit, agrees, chi_square_limits, misfit_of, spare_of
from monitor.residuals import blame
from receiver.events import Reason
from receiver.settings import AircraftSettings
from receiver.statuses import READY

_MOST_OUT = 2
"""With more, it is the error model that is wrong."""
_CLEARING_MISFIT = 9.0


class RangeGuard(Record):
    """A failure is remembered: with few satellites to spare, the next epoch may pass though nothing has improved."""

    active: bool = False
    false_alarm: float = 0.0
    limits: Floats = floats(SATELLITE_COUNT)
    hold_s: float = 0.0
    fit: Fit = part(Fit)
    named_s: Floats = floats(SATELLITE_COUNT, fill=-math.inf)
    out: Bools = bools(SATELLITE_COUNT)
    """Until its time is up, and the others agree with it again."""
    count_out: int = 0
    """Of the satellites that are otherwise ready."""
    failed_s: float = -math.inf
    by_time_tags: bool = False
    suspects: Bools = bools(SATELLITE_COUNT)

    def __init__(self, settings: AircraftSettings, active: bool) -> None:
        false_alarm = settings.residual_false_alarm
        super().__init__(active, false_alarm, chi_square_limits(false_alarm), settings.residual_hold_s)

    def blame(self, time_s: float, range_rates_m_s: Floats) -> None:
        """For ranges that do not agree."""
        found = blame(self.fit, self.false_alarm, range_rates_m_s)
        if found.satellite is not None and self.count_out < _MOST_OUT:
            self.out[found.satellite], self.named_s[found.satellite] = True, time_s
            if self.suspects[found.satellite]:  # It has grown until it could be named.
                self.failed_s = -math.inf
        else:
            suspects = np.isin(np.arange(SATELLITE_COUNT), list(found.suspects))
            self.suspects = suspects & self.suspects if self.reason(time_s) else suspects
            self.failed_s, self.by_time_tags = time_s, found.tag_error_s is not None

    def reason(self, time_s: float) -> Reason | None:
        """Why the service is out."""
        if time_s - self.failed_s > self.hold_s:
            return None
        return "time_tags" if self.by_time_tags else "residuals"


@kernel
def ranges_agree(guard: RangeGuard, time_s: float, statuses: Ints) -> bool:
    """The ready satellites' ranges in `guard.fit`, but for those that are out and stay so."""
    fit, guard.count_out = guard.fit, 0
    for row in range(SATELLITE_COUNT):
        fit.used[row] = statuses[row] == READY and not guard.out[row]
    for row in range(SATELLITE_COUNT):
        if guard.out[row] and statuses[row] == READY:
            if time_s - guard.named_s[row] > guard.hold_s:
                spare, misfit = spare_of(fit), misfit_of(fit)
                fit.used[row] = True
                fit.used[row] = spare_of(fit) > max(spare, 0) and misfit_of(fit) - misfit < _CLEARING_MISFIT
                guard.out[row] = not fit.used[row]
            guard.count_out += guard.out[row]
    return agrees(fit, guard.limits)
