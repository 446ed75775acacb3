"""The smoothing filters that services name."""

from typing import NamedTuple


class Filter(NamedTuple):
    tau_s: float
    divergence_free: bool = False

    @property
    def build_up_s(self) -> float:
        """The 2 tau of sigma_iono: a single-frequency filter carries along the ionosphere of where it has been."""
        return 0.0 if self.divergence_free else 2 * self.tau_s


HATCH_30 = Filter(30.0)
HATCH_100 = Filter(100.0)
DFREE_600 = Filter(600.0, divergence_free=True)
