"""An antenna's offset from its given position, by its own code. An error there would move every aircraft."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnss.arrays import Floats
from gnss.atmosphere import obliquity, troposphere_above_m
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, parts
from gnss.geodesy import enu_axes, to_geodetic
from gnss.observation import Epoch
from gnss.satellites.orbits import GROUP_DELAY, TOE, Orbits, range_rates_m_s
from gnss.satellites.store import Selection
from gnss.signals import BAND_COUNT, DELAY_FACTOR, GPS_COUNT, SATELLITE_COUNT, SPANS, SPEED_OF_LIGHT_M_S
from monitor.fit import Fit, agrees, chi_square_limits, drop_worst, misfit_of, spare_of, take_out_unknown
from monitor.projection import projected_m, projected_sigma_m
from monitor.residuals import STORM_TAG_ERROR_S, blame
from monitor.sky import Sky
from vdb.settings import USUAL_TOLERANCE_M

_FRESH_S = (-600.0, 9000.0)
"""Outside this time from its reference, a Galileo set can be 100 m off. That cancels in corrections, but not here."""
_STALE_SIGMA_M = 30.0
_LOWEST_RAD = math.radians(5.0)
_VERTICAL_DELAY_M, _VERTICAL_DELAY_SIGMA_M = 4.0, 8.0
_FALSE_ALARM = 1e-7
_LEAST_TAG_ERROR_S = (STORM_TAG_ERROR_S, 0.02)
"""With one band and with two. Less is left to the aircraft, as multipath could be taken for it."""
_MOST_LEFT_OUT = 2
_WILD_MISFIT = 15.0
_WORST_SIGMA_M = 200.0
_MEMORY_S = 300.0
_LIMITS_M = (30.0, 7.0)
"""With one band and with two. What they leave of 50 m and 12 m is for the fix's own error."""
SIGMAS = 2.5
_TOO_FEW, _AGREES, _DISAGREES = range(3)


class Offset(NamedTuple):
    """From the given position to where the measurements put the antenna."""

    enu_m: Sequence[float]
    sigma_m: float
    bands: int

    @property
    def size_m(self) -> float:
        return math.hypot(*self.enu_m)

    def limit_m(self, tolerance_m: float) -> float:
        """What the measurements' own errors can explain."""
        usual_m = tolerance_m if tolerance_m > USUAL_TOLERANCE_M else min(tolerance_m, _LIMITS_M[self.bands - 1])
        return max(usual_m, SIGMAS * self.sigma_m)


class Look(NamedTuple):
    """One epoch's finding."""

    offsets: list[Offset]
    """From two bands, and from L1/E1 where those are too few."""
    tag_error_s: float | None = None
    garbled: bool = False
    """The ranges fit no position, and no satellite or two are to blame."""


class _Ranges(Record):
    height_m: float = 0.0
    limits: Floats = floats(SATELLITE_COUNT)
    fits: Sequence[Fit] = parts(Fit, 2)
    """From L1/E1, and from two bands."""
    slant: Floats = floats(SATELLITE_COUNT, fill=0.0)
    """What a metre of vertical delay adds to each range."""


class Survey:
    def __init__(self, ecef_m: Floats) -> None:
        self.ecef_m = ecef_m
        self._ranges = _Ranges(to_geodetic(ecef_m)[2], chi_square_limits(_FALSE_ALARM))
        self.forget()

    def forget(self) -> None:
        """The antenna may not be where it was."""
        self._means: dict[int, tuple[Offset, float, float]] = {}

    def means(self, time_s: float) -> list[Offset]:
        """The averages of the last minutes, the better last."""
        return [mean for _, (mean, _, at_s) in sorted(self._means.items()) if abs(time_s - at_s) < _MEMORY_S]

    def place_m(self, offset: Offset) -> Floats:
        place_m: Floats = self.ecef_m + np.array(offset.enu_m) @ enu_axes(*to_geodetic(self.ecef_m)[:2])
        return place_m

    def add(self, epoch: Epoch, selection: Selection, sky: Sky) -> Look:
        """`sky` is from the given position."""
        states = _fill_in(self._ranges, float(epoch.time_s), epoch.code_m, selection.orbits, sky)
        offsets: list[Offset] = []
        for bands in (2, 1):
            if states[bands - 1] == _TOO_FEW or (offsets and SIGMAS * offsets[0].sigma_m < _LIMITS_M[0] / 2):
                continue
            error_s = self._tag_error_s(epoch, selection, bands) if states[bands - 1] == _DISAGREES else None
            if error_s and abs(error_s) >= _LEAST_TAG_ERROR_S[bands - 1]:
                return Look([], error_s)
            garbled, enu_m, sigma_m = _offset(self._ranges, bands)
            if garbled:
                return Look([], garbled=True)
            if sigma_m < _WORST_SIGMA_M:
                offsets.append(Offset(enu_m, sigma_m, bands))
                self._average(epoch.time_s, offsets[-1])
        return Look(offsets)

    def _tag_error_s(self, epoch: Epoch, selection: Selection, bands: int) -> float | None:
        rates_m_s = range_rates_m_s(selection.elements, epoch.time_s, epoch.code_m[:, 0].copy(), self.ecef_m)
        return blame(self._ranges.fits[bands - 1], _FALSE_ALARM, rates_m_s).tag_error_s

    def _average(self, time_s: float, offset: Offset) -> None:
        """The sigma is averaged too, and does not shrink: orbits and biases stay as they are for hours."""
        mean, weight, at_s = self._means.get(offset.bands, (offset, 0.0, time_s))
        weight = weight * math.exp(-abs(time_s - at_s) / _MEMORY_S) + offset.sigma_m**-2
        gain = offset.sigma_m**-2 / weight
        sigma_m = mean.sigma_m + gain * (offset.sigma_m - mean.sigma_m)
        enu_m = [old_m + gain * (new_m - old_m) for old_m, new_m in zip(mean.enu_m, offset.enu_m, strict=True)]
        self._means[offset.bands] = (Offset(enu_m, sigma_m, offset.bands), weight, time_s)


@kernel
def _offset(ranges: _Ranges, bands: int) -> tuple[bool, tuple[float, float, float], float]:
    """Without the satellite or two that disagree: whether the rest are still garbled, the offset, and its sigma."""
    fit, storm = ranges.fits[bands - 1], 1.0
    for left_out in range(_MOST_LEFT_OUT + 1):
        misfit, spare = misfit_of(fit), max(spare_of(fit), 1)
        if misfit <= ranges.limits[spare] or spare < 2 or left_out == _MOST_LEFT_OUT:
            break
        drop_worst(fit)
    garbled = misfit > _WILD_MISFIT**2 * spare
    if bands == 1:  # The ionosphere would lift the fix by up to three times its vertical delay.
        take_out_unknown(fit, ranges.slant, _VERTICAL_DELAY_SIGMA_M)
        storm = max(1.0, math.sqrt(misfit_of(fit) / spare))
    sigma_m = 0.0
    for axis in range(3):
        sigma_m = math.hypot(sigma_m, storm * projected_sigma_m(fit.s[axis], fit.sigma_m))
    north_m, west_m = projected_m(fit.s[0], fit.range_m), projected_m(fit.s[1], fit.range_m)
    return garbled, (-west_m, north_m, projected_m(fit.s[2], fit.range_m)), sigma_m


@kernel
def _fill_in(ranges: _Ranges, time_s: float, code_m: Floats, orbits: Orbits, sky: Sky) -> tuple[int, int]:
    """Returns the state of each fit."""
    one, two = ranges.fits[0], ranges.fits[1]
    one.geometry = two.geometry = sky.geometry
    for start, stop in SPANS:
        other = _fullest_band(code_m, start, stop)
        for row in range(start, stop):
            elevation_rad, age_s = sky.elevation_rad[row], time_s - orbits.elements[row, TOE]
            one.used[row] = two.used[row] = False
            if not elevation_rad >= _LOWEST_RAD or orbits.unhealthy[row]:
                continue
            ranges.slant[row] = slant = obliquity(elevation_rad)
            first_m = code_m[row, 0] - sky.range_m[row] - troposphere_above_m(elevation_rad, ranges.height_m)
            # The range allows for L1's group delay, which the combination does not have.
            group_delay_m = SPEED_OF_LIGHT_M_S * orbits.elements[row, GROUP_DELAY]
            delay_m = (code_m[row, other] - code_m[row, 0]) / (DELAY_FACTOR[other] - 1) - group_delay_m
            stale_m = _STALE_SIGMA_M * (row >= GPS_COUNT and not _FRESH_S[0] <= age_s <= _FRESH_S[1])
            one.range_m[row], one.sigma_m[row] = first_m - _VERTICAL_DELAY_M * slant, 1.5 * slant + stale_m
            two.range_m[row], two.sigma_m[row] = first_m - delay_m, 0.6 + 0.2 / math.sin(elevation_rad) + stale_m
            one.used[row], two.used[row] = math.isfinite(first_m), math.isfinite(first_m - delay_m)
    return _state_of(one, ranges.limits), _state_of(two, ranges.limits)


@kernel
def _state_of(fit: Fit, limits: Floats) -> int:
    return _TOO_FEW if spare_of(fit) < 0 else _AGREES if agrees(fit, limits) else _DISAGREES


@kernel
def _fullest_band(code_m: Floats, start: int, stop: int) -> int:
    """One second band for a whole constellation, because the receiver's bias differs from band to band."""
    best, most = 1, 0
    for band in range(1, BAND_COUNT):
        count = 0
        for row in range(start, stop):
            count += math.isfinite(code_m[row, 0] + code_m[row, band])
        if count > most:
            best, most = band, count
    return best


def ecef_text(ecef_m: Floats) -> str:
    return ",".join(f"{value:.0f}" for value in ecef_m)
