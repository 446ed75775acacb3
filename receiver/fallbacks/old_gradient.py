"""GAST E on one band: the gradient monitor's test (P1 Eq. 11), on the delays that two bands last showed."""

import math
from typing import NamedTuple

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.signals import SYSTEM_OF_ROW
from monitor.gradient_settings import GradientSettings
from monitor.projection import project, vertical_row
from receiver.solving.solution import Fix, Solution


class OldGradient(NamedTuple):
    errors_m: Floats
    """(cases, satellites), on this band. The worst case counts."""
    sigma_m: Floats
    settings: GradientSettings
    glide_path_rad: float

    def add_to(self, solution: Solution) -> None:
        glide_m, lateral_m, height_m = self._bounds_m(solution.fix.s).tolist()
        solution.vpl_iono_m, solution.lpl_iono_m = glide_m, lateral_m
        solution.vertical_bound_m += max(glide_m, height_m)
        solution.lateral_bound_m += lateral_m

    def kept(self, fix: Fix) -> Bools | None:
        """The satellites that are left once the limits are met, each time without the worst. None if they never are."""
        place, kept = fix.place, fix.used.copy()
        threshold_m = min(self.settings.threshold_m(place.path_height_m, self.glide_path_rad), place.val_m)
        limits_m = np.array([threshold_m, place.lal_m, place.val_m])

        def excess_m(without: int | None = None) -> float:
            used = kept & (np.arange(len(kept)) != without)
            s = project(fix.budget.sky.geometry, SYSTEM_OF_ROW, fix.budget.sigma_m[fix.signal], used)
            most_m = float((self._bounds_m(s) - limits_m).max())
            return math.inf if math.isnan(most_m) else most_m

        if excess_m() <= 0:
            return kept
        for _ in range(self.settings.most_excluded):
            least_m, row = min((excess_m(row), row) for row in np.flatnonzero(kept).tolist())
            kept[row] = False
            if least_m <= 0:
                return kept
            if least_m == math.inf:  # Too few for a position.
                break
        return None

    def _bounds_m(self, s: Floats) -> Floats:
        """On the glide path, across the track and in height."""
        axes = np.array([vertical_row(s, self.glide_path_rad), s[1], s[2]])
        noise_m = np.sqrt(axes**2 @ self.sigma_m**2)
        return np.abs(axes @ self.errors_m.T).max(axis=1) + self.settings.k_md * noise_m  # type: ignore[no-any-return]
