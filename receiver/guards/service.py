"""All the guards, as one service meets them. Its fall-back shares them, and so inherits every failure."""

import math

from gnss.arrays import Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record
from gnss.signals import SATELLITE_COUNT
from receiver.events import Reason
from receiver.guards.ranges import RangeGuard, ranges_agree
from receiver.sensing.sensed import Sensed
from receiver.services import Service
from receiver.settings import Avionics
from receiver.solving.budget import Budget, take_signal
from receiver.solving.ranging import FIRST, IFREE, SECOND
from receiver.statuses import CARRIER_STEP, INCONSISTENT, NOISY, READY, SETTLING, WEAK

_BAD_SIGNALS, _BAD_SHARE = 3, 1 / 3
"""With so many bad signals it is the place or the antenna, and the rest are not to be trusted either."""


class Alarms(Record):
    """How a service takes what the guards found in the rover's own signals."""

    first_band: int = 0
    last_band: int = 0
    signal: int = 0
    """The one whose residuals are looked at."""
    noisy_s: float = -math.inf


class Guards:
    def __init__(self, service: Service, avionics: Avionics, heir_of: "Guards | None" = None) -> None:
        """A fall-back on other signals has its own guards, but inherits what the range guard has found."""
        choice, self._hold_s = avionics.aircraft.residual_test, avionics.aircraft.residual_hold_s
        self.signal = {(0,): FIRST, (1,): SECOND, (0, 1): IFREE}[service.bands]
        self.alarms = Alarms(service.bands[0], service.bands[-1], self.signal)
        tests_ranges = choice == "always" or (choice == "by-service" and avionics.guards)
        self.ranges: RangeGuard = heir_of.ranges if heir_of else RangeGuard(avionics.aircraft, tests_ranges)

    def objection(self, time_s: float) -> Reason | None:
        """To the whole service."""
        return self.ranges.reason(time_s) or ("noisy" if time_s - self.alarms.noisy_s <= self._hold_s else None)


@kernel
def note_alarms(alarms: Alarms, sensed: Sensed, statuses: Ints) -> None:
    """In every epoch, with a position or not. It names the carrier guard where that is why a filter is young."""
    tracked = bad = 0
    for row in range(SATELLITE_COUNT):
        if statuses[row] == SETTLING and sensed.bad_carriers[row]:
            statuses[row] = CARRIER_STEP
        if statuses[row] == READY or statuses[row] == SETTLING or statuses[row] == CARRIER_STEP:
            tracked, bad = tracked + 1, bad + (_signal_status(alarms, sensed, row) != READY)
    if bad >= max(_BAD_SIGNALS, _BAD_SHARE * tracked):
        alarms.noisy_s = sensed.tracks.time_s


@kernel
def apply_guards(alarms: Alarms, ranges: RangeGuard, sensed: Sensed, budget: Budget, statuses: Ints) -> bool:
    """Takes satellites out. False if the ranges of the others disagree, and something must be blamed."""
    for row in range(SATELLITE_COUNT):
        if statuses[row] == READY:
            statuses[row] = CARRIER_STEP if sensed.bad_carriers[row] else _signal_status(alarms, sensed, row)
    if not ranges.active:
        return True
    take_signal(ranges.fit, budget, alarms.signal)
    agreed = ranges_agree(ranges, sensed.tracks.time_s, statuses)
    for row in range(SATELLITE_COUNT):
        if ranges.out[row] and statuses[row] == READY:
            statuses[row] = INCONSISTENT
    return agreed


@kernel
def _signal_status(alarms: Alarms, sensed: Sensed, row: int) -> int:
    first, last = sensed.bad_signals[alarms.first_band, row], sensed.bad_signals[alarms.last_band, row]
    return NOISY if first == NOISY or last == NOISY else WEAK if first == WEAK or last == WEAK else READY
