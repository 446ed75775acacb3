"""Errors that depend on a receiver's lines of sight, kept smooth where those are noisy or unknown."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.compiled.kernel import kernel
from gnss.observation import Epoch
from gnss.satellites.orbits import range_rates_m_s, states_at_transmission, view_from
from gnss.satellites.store import EphemerisStore
from gnss.shell import pierce_point
from gnss.signals import SATELLITE_COUNT
from monitor.standalone import Locator
from simulation.threats import slant_delay_m

FADE_S = 120.0
_POSITION_MEMORY_S = 10.0


@kernel
def threat_delays_m(
    table: Floats, elapsed_s: float, axes: Floats, height_m: float, azimuth_rad: Floats, elevation_rad: Floats
) -> Floats:
    """Per satellite, the slant L1 delay of all threats. NaN without angles."""
    delay_m = np.full(len(azimuth_rad), np.nan)
    for row in range(len(azimuth_rad)):
        if math.isfinite(azimuth_rad[row] + elevation_rad[row]):
            point = pierce_point(axes, height_m, azimuth_rad[row], elevation_rad[row])
            delay_m[row] = 0.0
            for k in range(len(table)):
                delay_m[row] += slant_delay_m(table[k], elapsed_s, point, elevation_rad[row])
    return delay_m


def lines_of_sight(axes: Floats, azimuth_rad: Floats, elevation_rad: Floats) -> Floats:
    """(satellites, 3): unit vectors in ECEF."""
    level = np.cos(elevation_rad)
    local = np.column_stack([level * np.sin(azimuth_rad), level * np.cos(azimuth_rad), np.sin(elevation_rad)])
    towards: Floats = local @ axes
    return towards


class SteadyPosition:
    """A line fitted through the last seconds' fixes. On a bubble's wall, their noise would look like cycle slips."""

    def __init__(self) -> None:
        self._time_s, self._count = -math.inf, 0.0
        self._ecef_m: Floats = np.zeros(3)
        self._velocity_m_s: Floats = np.zeros(3)

    def update(self, time_s: float, fix_m: Floats) -> Floats:
        step_s, self._time_s = time_s - self._time_s, time_s
        if not 0 < step_s < _POSITION_MEMORY_S / 2:
            self._ecef_m, self._count = fix_m, 1.0
            return fix_m
        # The gains of a least-squares line through `count` points.
        count = self._count = min(self._count + 1, _POSITION_MEMORY_S / step_s)
        predicted_m = self._ecef_m + step_s * self._velocity_m_s
        surprise_m = (fix_m - predicted_m) / (count * (count + 1))
        self._ecef_m = predicted_m + (4 * count - 2) * surprise_m
        self._velocity_m_s = self._velocity_m_s + 6 / step_s * surprise_m
        return self._ecef_m


class Unbroken:
    """One receiver's error per satellite: held while it cannot be worked out, and faded to its value afterwards."""

    def __init__(self) -> None:
        self._time_s = -math.inf
        self._value_m: Floats = np.zeros(SATELLITE_COUNT)
        self._held: Bools = np.zeros(SATELLITE_COUNT, np.bool_)
        self._tracked: Bools = np.zeros(SATELLITE_COUNT, np.bool_)
        self._offset_m: Floats = np.zeros(SATELLITE_COUNT)
        self._resumed_s: Floats = np.full(SATELLITE_COUNT, -math.inf)

    def hold(self) -> None:
        """What is wanted next may be far from the last."""
        self._held[:] = True

    def update(self, time_s: float, wanted_m: Floats, tracked: Bools) -> tuple[Floats, Floats]:
        """The error to add, and its rate since the last epoch."""
        known = np.isfinite(wanted_m)
        resumed = known & self._held
        self._offset_m[resumed] = (self._value_m - wanted_m)[resumed]
        self._resumed_s[resumed] = time_s
        progress = np.clip((time_s - self._resumed_s) / FADE_S, 0, 1)
        value_m = np.where(known, wanted_m + self._offset_m * (1 + np.cos(math.pi * progress)) / 2, self._value_m)
        step_s = time_s - self._time_s
        rate_m_s = self._tracked * (value_m - self._value_m) / (step_s if step_s > 0 else math.inf)
        self._time_s, self._value_m, self._held, self._tracked = time_s, value_m, tracked & ~known, tracked
        return value_m, rate_m_s


class View(NamedTuple):
    """From one receiver. The arrays have a row per satellite, NaN without an ephemeris."""

    ecef_m: Floats
    azimuth_rad: Floats
    elevation_rad: Floats
    range_rates_m_s: Callable[[], Floats]


Sky = Callable[[Epoch], View | None]


def sky_of(store: EphemerisStore, antenna_m: Floats | None) -> Sky:
    """Without `antenna_m`, the receiver is where its own code puts it."""
    locator = Locator()

    def sky(epoch: Epoch) -> View | None:
        selection, code_m = store.select(epoch.time_s), np.fmax.reduce(epoch.code_m, axis=1)
        code_m = np.where(np.isnan(epoch.code_m[:, 0]), code_m, epoch.code_m[:, 0])
        states = states_at_transmission(selection.elements, epoch.time_s, code_m)
        if (ecef_m := locator.fix(states, code_m, selection.unhealthy) if antenna_m is None else antenna_m) is None:
            return None
        rates = partial(range_rates_m_s, selection.elements, epoch.time_s, code_m, ecef_m)
        return View(ecef_m, *view_from(ecef_m, states)[1:], rates)

    return sky
