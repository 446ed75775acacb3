"""GPS seconds as NumPy's dates."""

from typing import Any

import numpy as np

from gnss.arrays import Floats
from gnss.time import GPS_EPOCH, leap_seconds


def utc_dates(time_s: Floats) -> Any:
    """To the millisecond. NaN becomes NaT, which breaks a line."""
    utc_s = time_s - [leap_seconds(each) for each in time_s.tolist()]
    return np.datetime64(GPS_EPOCH, "ms") + np.rint(utc_s * 1000).astype("timedelta64[ms]")
