"""One receiver's signals now and as of their last phase, which the tests for slips and drift compare."""

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.record import Record, bools, floats, ints, part
from gnss.signals import BAND_COUNT, SATELLITE_COUNT


class Signals(Record):
    """NaN where there is nothing."""

    code_m: Floats = floats(SATELLITE_COUNT, BAND_COUNT)
    phase_m: Floats = floats(SATELLITE_COUNT, BAND_COUNT)
    rate_m_s: Floats = floats(SATELLITE_COUNT, BAND_COUNT)


class Links(Record):
    """From each signal's last phase to this one."""

    second: Ints = ints(SATELLITE_COUNT)
    """The column of the chosen second band."""
    time_s: float = 0.0
    now: Signals = part(Signals)
    last: Signals = part(Signals)
    active: Bools = bools(SATELLITE_COUNT)
    """It has a code in this epoch or had one in the last. The others need not be looked at."""
    unbroken: Bools = bools(SATELLITE_COUNT, BAND_COUNT)
    elapsed_s: Floats = floats(SATELLITE_COUNT, BAND_COUNT)
    gapped: Bools = bools(SATELLITE_COUNT, BAND_COUNT)
    lock_kept: Bools = bools(SATELLITE_COUNT, BAND_COUNT)
