"""Carrier to noise, where the number can be believed."""

import math

import numpy as np

from gnss.arrays import Floats, Ints, Octets
from gnss.compiled.kernel import kernel
from gnss.signals import COLUMN_OF, SATELLITE_COUNT

_L2 = COLUMN_OF["2"]
_OPEN_CODES = np.isin(np.arange(256), list(b"CSLX"))
"""On L2. Tracking the others without their key loses 10 to 30 dB, and is little noisier for it."""
_LEAST_REAL_DBHZ = 10.0  # Below it, the number is on RINEX's old scale of 1 to 9, or no measurement.


@kernel
def pick_strengths(dbhz: Floats, measured_dbhz: Floats, attribute: Octets, second: Ints) -> None:
    """From an epoch's columns to (2 bands, satellites), NaN where it is not known."""
    for band in range(2):
        for row in range(SATELLITE_COUNT):
            at = (row, second[row] * band)
            believable = measured_dbhz[at] >= _LEAST_REAL_DBHZ and (at[1] != _L2 or _OPEN_CODES[attribute[at]])
            dbhz[band, row] = measured_dbhz[at] if believable else math.nan
