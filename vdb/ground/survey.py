"""Checks an antenna's given position against its own measurements. An error there would move every aircraft."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.errors import InputError
from gnss.geodesy import enu_axes, to_geodetic
from gnss.observation import Epoch
from gnss.orbits import states_at_transmission, view_from
from gnss.signals import SATELLITE_COUNT, SYSTEM_OF_ROW, BandPair
from gnss.store import EphemerisStore
from monitor.projection import geometry_of, project
from monitor.standalone import standalone_fix

_ORDINARY_PDOP = 3.0
_WORST_PDOP = 30.0
_IONOSPHERIC_LIFT_M = 100.0
"""How much too high the ionosphere can put a fix from L1 alone: about three times the vertical delay."""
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
        fix_m, pdop = self._fix(epoch.time_s, first_m - (second_m - first_m) / (self._pair.gamma - 1))
        lift_m = 0.0
        if not pdop <= 2 * _ORDINARY_PDOP:
            (fix_m, pdop), lift_m = self._fix(epoch.time_s, first_m), _IONOSPHERIC_LIFT_M
        if not pdop <= _WORST_PDOP:
            return False
        offset_m = enu_axes(*to_geodetic(self._ecef_m)[:2]) @ (fix_m - self._ecef_m)
        offset_m[2] -= min(max(offset_m[2], 0.0), lift_m)
        self.passed = math.hypot(*offset_m) <= self._tolerance_m * max(1.0, pdop / _ORDINARY_PDOP)
        self._failures += not self.passed
        if self._failures >= _FAILURES:
            raise InputError(
                f"{self._name}: the ground position {_text(self._ecef_m)} is {math.dist(fix_m, self._ecef_m):,.0f} m "
                f"from where its measurements put it (about {_text(fix_m)}); correct --ground-ecef"
            )
        return self.passed

    def _fix(self, time_s: float, code_m: Floats) -> tuple[Floats, float]:
        """With its PDOP, which is NaN if there is none."""
        selection = self._store.select(time_s)
        states = states_at_transmission(selection.elements, time_s, code_m)
        fix_m = standalone_fix(states, code_m, selection.unhealthy, self._ecef_m)
        _, azimuth_rad, elevation_rad = view_from(fix_m, states)
        used = np.isfinite(elevation_rad) & ~selection.unhealthy
        s = project(geometry_of(azimuth_rad, elevation_rad, 0.0), SYSTEM_OF_ROW, np.ones(len(used)), used)
        return fix_m, float(np.linalg.norm(s))


def _text(ecef_m: Floats) -> str:
    return ",".join(f"{value:.0f}" for value in ecef_m)
