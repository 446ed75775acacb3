"""The smoothing filters that services name."""

from typing import NamedTuple


class Filter(NamedTuple):
    tau_s: float
    divergence_free: bool = False


HATCH_30 = Filter(30.0)
HATCH_100 = Filter(100.0)
DFREE_600 = Filter(600.0, divergence_free=True)
