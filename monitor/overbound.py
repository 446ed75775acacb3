"""Gaussian overbounds: the sigma of a normal distribution whose tails are no lighter than those of the samples."""

from statistics import NormalDist

import numpy as np

from gnss.arrays import Floats

CORE = 0.1
"""Where each tail begins, as a probability. Nearer the middle the ratio of two small numbers would decide."""


def tail_quantiles(count: int, core: float = CORE) -> Floats:
    """The normal deviates exceeded with probability 1/count, 2/count and so on up to `core`."""
    inverse = NormalDist().inv_cdf
    return np.array([-inverse(rank / count) for rank in range(1, int(core * count) + 1)])


def overbound_sigma(samples: Floats, core: float = CORE) -> float:
    """The least sigma, and at least the RMS, of a zero-mean Gaussian that covers both tails out to the last sample.

    Take the mean off first if it is accounted for elsewhere. Of samples already divided by their sigma, this is the
    inflation factor (P5). It says nothing of probabilities below 1/count. NaN is left out; NaN if nothing is left.
    """
    ordered = np.sort(samples[~np.isnan(samples)])
    if not len(ordered):
        return float("nan")
    deviates = tail_quantiles(len(ordered), core)
    extremes = np.maximum(-ordered[: len(deviates)], ordered[::-1][: len(deviates)])
    return float(np.max(extremes / deviates, initial=np.sqrt(np.mean(ordered**2))))
