"""Checks an antenna's given position against its own measurements. An error there would move every aircraft."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.errors import InputError
from gnss.observation import Epoch
from gnss.orbits import states_at_transmission, view_from
from gnss.signals import SYSTEM_OF_ROW
from gnss.store import EphemerisStore
from monitor.projection import geometry_of, project
from monitor.standalone import standalone_fix

_ORDINARY_PDOP = 3.0
_FAILURES = 5


class Survey:
    def __init__(self, name: str, ecef_m: Floats, tolerance_m: float, store: EphemerisStore) -> None:
        self._name, self._ecef_m, self._tolerance_m, self._store = name, ecef_m, tolerance_m, store
        self._failures = 0
        self.passed = False

    def check(self, epoch: Epoch) -> None:
        """InputError once several fixes, and none that agrees, have shown the position to be wrong."""
        selection = self._store.select(epoch.time_s)
        code_m = np.ascontiguousarray(epoch.code_m[:, 0])
        states = states_at_transmission(selection.elements, epoch.time_s, code_m)
        fix_m = standalone_fix(states, code_m, selection.unhealthy, self._ecef_m)
        if math.isnan(fix_m[0]):
            return
        _, azimuth_rad, elevation_rad = view_from(fix_m, states)
        used = np.isfinite(elevation_rad) & ~selection.unhealthy
        pdop = np.linalg.norm(
            project(geometry_of(azimuth_rad, elevation_rad, 0.0), SYSTEM_OF_ROW, np.ones(len(used)), used)
        )
        if not pdop < 10 * _ORDINARY_PDOP:
            return
        offset_m = math.dist(fix_m, self._ecef_m)
        self.passed = offset_m <= self._tolerance_m * max(1.0, float(pdop) / _ORDINARY_PDOP)
        self._failures += not self.passed
        if self._failures >= _FAILURES:
            raise InputError(
                f"{self._name}: the ground position {_text(self._ecef_m)} is {offset_m:,.0f} m from where its "
                f"measurements put it (about {_text(fix_m)}); correct --ground-ecef"
            )


def _text(ecef_m: Floats) -> str:
    return ",".join(f"{value:.0f}" for value in ecef_m)
