"""The test of range residuals: the last defence against errors that no model allows for."""

import math
from functools import cache
from statistics import NormalDist


@cache
def chi_square_limit(spare_satellites: int, false_alarm: float) -> float:
    """Wilson and Hilferty's approximation, which is a little high this far into the tail."""
    spread = 2 / (9 * spare_satellites)
    return spare_satellites * (1 - spread - NormalDist().inv_cdf(false_alarm) * math.sqrt(spread)) ** 3
