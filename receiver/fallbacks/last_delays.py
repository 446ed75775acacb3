"""GAST E: what two bands last showed of each satellite's delay. Only new evidence changes it."""

import math

import numpy as np

from gnss.arcs.filters import HATCH_30
from gnss.arcs.tracking import Tracks, either_band
from gnss.arrays import Bools, Floats
from gnss.signals import SATELLITE_COUNT, SYSTEMS, in_systems
from gnss.statistics import finite_median
from receiver.fallbacks.delay_meter import Reading
from receiver.settings import Avionics
from receiver.solving.switch import SEEN_SIGMAS

_FIRST_AGE_S = 10.0
"""A satellite's first reading is kept from this age. A glimpse's sigma would bar it for good."""
_LOOSEST = 2.0
"""Readings are not compared through a tie whose age is less than theirs by this factor."""
_SET_S = 3600.0
"""A satellite that has not been tracked for so long has set."""


class LastDelays:
    """Two readings of each satellite: the best, and the latest, which differs while a restarted filter is young.

    A band that flickers back thus cannot wipe out a good reading, and still shows what has changed since.
    Each epoch's readings of a constellation hold an unknown offset. Only the satellites that they share with the best
    ones tie them to those, and no better than the younger of such a satellite's two readings.
    """

    def __init__(self, avionics: Avionics) -> None:
        self._settle_s, self._hold_s = avionics.processing.settle_s, avionics.aircraft.residual_hold_s
        self._delays_m = np.full((3, SATELLITE_COUNT), np.nan)
        self._best_m, self._latest_m, self._slow_m = self._delays_m
        """The last is the latest, through the filter of one band."""
        self._best_sigma_m, self._latest_sigma_m = np.full((2, SATELLITE_COUNT), np.inf)
        self._tracked_s, self._disturbed_s = np.full((2, SATELLITE_COUNT), -np.inf)
        self._tie_s = np.zeros(SATELLITE_COUNT)
        """How well the best reading is tied to the others: as by filters of this age."""
        self._time_s = -math.inf
        self.untied: Bools = np.zeros(SATELLITE_COUNT, np.bool_)
        """Read, but with nothing to show how its delay compares with the rest."""
        self.beyond_noise: Bools = np.zeros(SATELLITE_COUNT, np.bool_)

    @property
    def disturbed(self) -> Bools:
        """Beyond noise when last seen, or not long before."""
        return self._time_s - self._disturbed_s <= self._hold_s  # type: ignore[no-any-return]

    @property
    def errors_m(self) -> Floats:
        """(3, satellites): what a first-band range may be off by, if nothing has changed since. Zero if never seen.

        A Hatch filter is off by the delay, less twice the part of it that is too new to have come through.
        """
        cases_m = np.array([self._best_m, self._latest_m, 2 * self._slow_m - self._latest_m])
        return np.where(np.isnan(cases_m), 0.0, cases_m)

    @property
    def sigma_m(self) -> Floats:
        return np.where(np.isfinite(self._best_m), self._best_sigma_m, 0.0)

    def update(self, tracks: Tracks, reading: Reading | None) -> None:
        step_s, self._time_s = tracks.time_s - self._time_s, tracks.time_s
        gone = tracks.time_s - self._tracked_s > _SET_S
        self._forget(gone, untied=False)
        self._tracked_s[np.isfinite(either_band(tracks.code_m))] = tracks.time_s
        if reading:
            self._take(reading)
        self._slow_m += min(step_s / HATCH_30.tau_s, 1.0) * (self._latest_m - self._slow_m)
        np.copyto(self._slow_m, self._latest_m, where=np.isnan(self._slow_m + self._best_m))
        self.beyond_noise = (np.abs(self._best_m) > SEEN_SIGMAS * self._best_sigma_m) | (
            np.abs(self._latest_m) > SEEN_SIGMAS * self._latest_sigma_m
        )
        self._disturbed_s[self.beyond_noise] = tracks.time_s

    def _forget(self, rows: Bools, untied: bool) -> None:
        self._delays_m[:, rows], self._best_sigma_m[rows], self.untied[rows] = np.nan, np.inf, untied

    def _take(self, reading: Reading) -> None:
        for system in SYSTEMS:
            if (measured := reading.measured & (ours := in_systems((system,)))).any():
                self._take_system(reading._replace(measured=measured), ours)

    def _take_system(self, reading: Reading, ours: Bools) -> None:
        measured, delay_m, sigma_m, age_s = reading
        settled = age_s >= self._settle_s
        better = measured & (settled | ((sigma_m <= self._best_sigma_m) & (age_s >= _FIRST_AGE_S)))
        age_s, known = np.clip(age_s, 0, self._settle_s), ours & np.isfinite(self._best_m)
        ties_s = np.where(measured & known, np.minimum(age_s, self._tie_s), -np.inf)
        tie_s, standing = ties_s.max(), known & ~better
        # Against what is known, not against each other: the last few to keep both bands may be the disturbed ones.
        offsets_m = (delay_m - self._best_m)[ties_s >= tie_s / _LOOSEST] if tie_s >= 0 else delay_m[measured]
        delay_m = delay_m - finite_median(offsets_m)
        if (standing_s := self._tie_s[standing].max(initial=-np.inf)) > tie_s:
            loose = better & (np.minimum(age_s, standing_s) > _LOOSEST * tie_s)
            if loose.sum() > (standing & (self._tracked_s == self._time_s)).sum():
                self._forget(standing, untied=True)
            else:
                self._forget(loose, untied=True)
                better, age_s = better & ~loose, np.minimum(age_s, tie_s)
        self._latest_m[measured], self._latest_sigma_m[measured] = delay_m[measured], sigma_m[measured]
        self._best_m[better], self._best_sigma_m[better] = delay_m[better], sigma_m[better]
        self._tie_s[better], self.untied[better] = age_s[better], False
        if not math.isnan(centre_m := finite_median(self._best_m[ours])):  # One never seen is taken to be like most.
            self._delays_m[:, ours] -= centre_m
