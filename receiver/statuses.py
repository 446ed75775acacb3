"""Satellites' statuses as numbers, and what a lack of satellites is put down to."""

from typing import get_args

import numpy as np

from gnss.arrays import Ints
from gnss.compiled.kernel import kernel
from gnss.signals import SATELLITE_COUNT, SYSTEM_OF_ROW
from monitor.projection import spare_satellites
from receiver.events import Reason, SatelliteStatus

STATUSES: tuple[SatelliteStatus, ...] = get_args(SatelliteStatus)
(
    USED, IONO_EXCLUDED, SETTLING, PHASE_SUSPECT, NO_SIGNAL, NO_SECOND_BAND, NO_EPHEMERIS, UNHEALTHY,
    EPHEMERIS_MISMATCH, BELOW_MASK, NO_CORRECTION, CCD, DSIGMA, READY,
    UNPAIRED, WEAK, NOISY, CARRIER_STEP, INCONSISTENT, UNCHECKED,
) = range(len(STATUSES))  # fmt: skip
UNSEEN = -1

_SHORTAGES: tuple[tuple[Reason, tuple[int, ...]], ...] = (
    ("residuals", (CARRIER_STEP, INCONSISTENT)),
    ("noisy", (WEAK, NOISY)),
    ("divergence", (CCD, DSIGMA)),
    ("settling", (SETTLING, PHASE_SUSPECT)),
    ("no_corrections", (NO_CORRECTION, UNPAIRED)),
    ("no_second_band", (NO_SECOND_BAND,)),
    ("no_phase", (NO_SIGNAL,)),
    ("no_ephemeris", (NO_EPHEMERIS, EPHEMERIS_MISMATCH)),
)


@kernel
def enough_ready(statuses: Ints) -> bool:
    """For a position."""
    ready = np.empty(SATELLITE_COUNT, np.bool_)
    for row in range(SATELLITE_COUNT):
        ready[row] = statuses[row] == READY
    return spare_satellites(SYSTEM_OF_ROW.copy(), ready) >= 0


def shortage(statuses: Ints) -> Reason | None:
    """Why there are too few satellites for a position; None if there are enough."""
    if enough_ready(statuses):
        return None
    hoped_for = statuses.copy()
    for reason, kinds in _SHORTAGES:
        for kind in kinds:
            hoped_for[statuses == kind] = READY
        if enough_ready(hoped_for):
            # One satellite without an ephemeris is usual, and matters only because the others are so few.
            lone = reason == "no_ephemeris" and np.isin(statuses, kinds).sum() == 1
            return "too_few_satellites" if lone else reason
    return "too_few_satellites" if statuses.max() > UNSEEN else "no_measurements"


@kernel
def _some_unchecked(statuses: Ints, receivers: Ints) -> bool:
    lone = checked = False
    for row in range(SATELLITE_COUNT):
        if statuses[row] == READY:
            lone, checked = lone or receivers[row] < 2, checked or receivers[row] >= 2
    return lone and checked


def without_unchecked(statuses: Ints, receivers: Ints) -> Ints:
    """Leaves out what only one of several reference receivers vouches for. The same array if there is none such."""
    if not _some_unchecked(statuses, receivers):
        return statuses
    return np.where((statuses == READY) & (receivers < 2), UNCHECKED, statuses)
