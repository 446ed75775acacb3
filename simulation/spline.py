"""The natural cubic spline: the curve through given points whose acceleration is continuous and least."""

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel


class Spline:
    def __init__(self, times_s: Floats, values: Floats) -> None:
        """`values` is (times, columns), at two or more rising times."""
        self._times_s, self._values = times_s, values
        self._bends = _second_derivatives(np.ascontiguousarray(times_s), np.ascontiguousarray(values))

    def __call__(self, times_s: Floats) -> Floats:
        k = np.clip(np.searchsorted(self._times_s, times_s) - 1, 0, len(self._times_s) - 2)
        step_s = (self._times_s[k + 1] - self._times_s[k])[:, None]
        after = (times_s - self._times_s[k])[:, None] / step_s
        before = 1 - after
        bend = (before**3 - before) * self._bends[k] + (after**3 - after) * self._bends[k + 1]
        values: Floats = self._values[k] + after * (self._values[k + 1] - self._values[k]) + bend * step_s**2 / 6
        return values


@kernel
def _second_derivatives(times_s: Floats, values: Floats) -> Floats:
    """The tridiagonal system, by elimination and back substitution."""
    bends, upper = np.zeros(values.shape), np.zeros(len(times_s))
    for k in range(1, len(times_s) - 1):
        before_s, after_s = times_s[k] - times_s[k - 1], times_s[k + 1] - times_s[k]
        pivot = 2 * (before_s + after_s) - before_s * upper[k - 1]
        upper[k] = after_s / pivot
        for i in range(values.shape[1]):
            turn = (values[k + 1, i] - values[k, i]) / after_s - (values[k, i] - values[k - 1, i]) / before_s
            bends[k, i] = (6 * turn - before_s * bends[k - 1, i]) / pivot
    for k in range(len(times_s) - 2, 0, -1):
        for i in range(values.shape[1]):
            bends[k, i] -= upper[k] * bends[k + 1, i]
    return bends
