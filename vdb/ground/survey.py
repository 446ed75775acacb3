"""Checks an antenna's given position against its own measurements. An error there would move every aircraft."""

import math

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.errors import InputError
from gnss.geodesy import enu_axes, to_geodetic
from gnss.observation import Epoch
from gnss.orbits import states_at_transmission, view_from
from gnss.signals import SATELLITE_COUNT, SYSTEM_OF_ROW, BandPair
from gnss.store import EphemerisStore, Selection
from monitor.projection import geometry_of, project
from monitor.standalone import standalone_fix

_ORDINARY_PDOP = 3.0
_WORST_PDOP = 30.0
_IONOSPHERIC_LIFT_M = 100.0
"""How much too high the ionosphere can put a fix from L1 alone: about three times the vertical delay."""
_FRESH_S = (-600.0, 9000.0)
"""Outside this time from its reference, a Galileo set can be 100 m off. That cancels in corrections, but not here."""
_STALE_FACTOR = 5
_FAILURES = 5


class Survey:
    def __init__(self, name: str, ecef_m: Floats, tolerance_m: float, pair: BandPair, store: EphemerisStore) -> None:
        self._name, self._ecef_m, self._tolerance_m, self._pair, self._store = name, ecef_m, tolerance_m, pair, store
        self._failures = 0
        self.passed = False

    def check(self, epoch: Epoch) -> bool:
        """Whether the position is confirmed yet. InputError once several fixes, and none that agrees, show it wrong."""
        if self.passed:
            return True
        first_m, second_m = (epoch.code_m[np.arange(SATELLITE_COUNT), self._pair.columns[:, k]] for k in range(2))
        selection, tolerance_m = self._store.select(epoch.time_s), self._tolerance_m
        age_s = np.array(
            [epoch.time_s - each.toe_s if each and each.satellite[0] == "E" else 0.0 for each in selection.sets]
        )
        stale = ((age_s < _FRESH_S[0]) | (age_s > _FRESH_S[1])) & np.isfinite(first_m)
        unfit = selection.unhealthy | stale
        if stale.any() and not self._fix(selection, unfit, epoch.time_s, first_m)[1] <= 2 * _ORDINARY_PDOP:
            unfit, tolerance_m = selection.unhealthy, tolerance_m * _STALE_FACTOR
        fix_m, pdop = self._fix(selection, unfit, epoch.time_s, first_m)
        if not pdop <= _WORST_PDOP:
            return False
        ifree = self._fix(selection, unfit, epoch.time_s, first_m - (second_m - first_m) / (self._pair.gamma - 1))
        if ifree[1] <= 2 * _ORDINARY_PDOP:
            self.passed = self._agrees(*ifree, tolerance_m) or self._agrees(fix_m, pdop, tolerance_m)
        else:
            self.passed = self._agrees(fix_m, pdop, tolerance_m, _IONOSPHERIC_LIFT_M)
        self._failures += not self.passed
        if self._failures >= _FAILURES:
            raise InputError(
                f"{self._name}: the ground position {_text(self._ecef_m)} is {math.dist(fix_m, self._ecef_m):,.0f} m "
                f"from where its measurements put it (about {_text(fix_m)}); correct --ground-ecef"
            )
        return self.passed

    def _agrees(self, fix_m: Floats, pdop: float, tolerance_m: float, lift_m: float = 0.0) -> bool:
        offset_m = enu_axes(*to_geodetic(self._ecef_m)[:2]) @ (fix_m - self._ecef_m)
        offset_m[2] -= min(max(offset_m[2], 0.0), lift_m)
        return math.hypot(*offset_m) <= tolerance_m * max(1.0, pdop / _ORDINARY_PDOP)

    def _fix(self, selection: Selection, unfit: Bools, time_s: float, code_m: Floats) -> tuple[Floats, float]:
        """With its PDOP, which is NaN if there is none."""
        states = states_at_transmission(selection.elements, time_s, code_m)
        fix_m = standalone_fix(states, code_m, unfit, self._ecef_m)
        _, azimuth_rad, elevation_rad = view_from(fix_m, states)
        used = np.isfinite(elevation_rad) & ~unfit
        s = project(geometry_of(azimuth_rad, elevation_rad, 0.0), SYSTEM_OF_ROW, np.ones(len(used)), used)
        return fix_m, float(np.linalg.norm(s))


def _text(ecef_m: Floats) -> str:
    return ",".join(f"{value:.0f}" for value in ecef_m)
