"""Small statistics for kernels. NumPy's own take seconds to compile."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel


@kernel
def finite_median(values: Floats) -> float:
    """The median of what is not NaN; NaN if nothing is."""
    ordered = np.empty(len(values))
    count = 0
    for value in values:
        if not math.isnan(value):
            at = count
            while at > 0 and ordered[at - 1] > value:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = value
            count += 1
    return float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2 if count else math.nan
