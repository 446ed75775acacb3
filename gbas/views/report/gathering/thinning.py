"""Fewer points for a plot, with every peak kept."""

import math
from array import array

import numpy as np

from gnss.arrays import Floats, Ints

BUCKETS = 900
"""About one to a pixel."""


def extremes(x: Floats, y: Floats, width: float) -> Ints:
    """The indices of the lowest and highest `y` in each `width` of `x`, in the order of `x`. NaN is left out."""
    kept = np.flatnonzero(np.isfinite(x + y))
    if width and len(kept):
        buckets = np.floor(x[kept] / width)
        order = np.lexsort((y[kept], buckets))
        changes = np.diff(buckets[order]) != 0
        kept = kept[order[np.r_[True, changes] | np.r_[changes, True]]]
    return kept[np.argsort(x[kept], kind="stable")]


def merged(starts: Floats, ends: Floats, width: float) -> tuple[Floats, Floats]:
    """Intervals less than `width` apart are joined, so that none is ever dropped."""
    order = np.argsort(starts)
    starts, ends = starts[order], np.maximum.accumulate(ends[order])
    apart = starts[1:] - ends[:-1] > width
    return (starts[np.r_[True, apart]], ends[np.r_[apart, True]]) if len(starts) else (starts, ends)


class ThinnedCurve:
    """A curve of any length in bounded memory, to be drawn in at most `buckets`."""

    def __init__(self, buckets: int = BUCKETS) -> None:
        self.x, self.y = array("d"), array("d")
        self._buckets = buckets

    def add(self, x: float, y: float) -> None:
        self.x.append(x)
        self.y.append(y)
        self._thin()

    def extend(self, x: Floats, y: Floats) -> None:
        known = np.isfinite(x + y)
        self.x.frombytes(x[known].tobytes())
        self.y.frombytes(y[known].tobytes())
        self._thin()

    def _thin(self) -> None:
        if len(self.x) >= 16 * self._buckets:
            xs, ys = np.array(self.x), np.array(self.y)
            # A power of two, so that each pass's buckets are whole buckets of the pass before.
            width = 2.0 ** math.floor(math.log2(max(np.ptp(xs), 1e-3) / (2 * self._buckets)))
            kept = extremes(xs, ys, width)
            self.x, self.y = array("d", xs[kept]), array("d", ys[kept])


class Cloud:
    """Points in bounded memory: the first in each cell of a grid, which coarsens until they are few enough.

    A point far from the others has a cell to itself, so it always stays. Each point has a number as its `tag`.
    """

    def __init__(self, cell_x: float, cell_y: float, most: int = 1500) -> None:
        self.x, self.y, self.tag = np.empty(0), np.empty(0), np.empty(0)
        self._cell, self._most = (cell_x, cell_y), most

    def extend(self, x: Floats, y: Floats, tag: Floats) -> None:
        known = np.isfinite(x + y)
        if not known.any():
            return
        x, y, tag = (np.r_[old, new[known]] for old, new in ((self.x, x), (self.y, y), (self.tag, tag)))
        while True:
            cells = np.floor(x / self._cell[0]) + 1j * np.floor(y / self._cell[1])
            kept = np.sort(np.unique(cells, return_index=True)[1])
            x, y, tag = x[kept], y[kept], tag[kept]
            if len(kept) <= self._most:
                break
            self._cell = (2 * self._cell[0], 2 * self._cell[1])
        self.x, self.y, self.tag = x, y, tag
