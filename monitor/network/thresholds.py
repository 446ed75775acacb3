"""Thresholds on the rate of the slant delay, per station and elevation, and how they are learnt (P5 Eq. 16 and 18)."""

import math
from array import array
from collections.abc import Sequence
from itertools import pairwise
from statistics import NormalDist
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gnss.arrays import Floats, Ints
from gnss.checked import Checked
from gnss.errors import InputError
from gnss.signals import SecondBand
from monitor.network.settings import StationName
from monitor.overbound import overbound_sigma

ANY_STATION = "any"
"""The entry of this name serves the stations that have none of their own."""
FEWEST_SAMPLES = 300
"""Per bin: 30 then lie in each tail that the overbound is fitted to."""
MOST_SAMPLES = 200_000
"""Per bin. Later ones are left out, which keeps memory bounded."""

_EDGES_DEG = (10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 60.0)
_LEAST_SIGMA_MM_S = 0.01


class StationThresholds(Checked):
    name: StationName
    mean_mm_s: tuple[Annotated[float, Field(ge=-1e3, le=1e3)], ...]
    sigma_mm_s: tuple[Annotated[float, Field(gt=0, le=1e3)], ...]
    inflation: tuple[Annotated[float, Field(ge=1, le=1e3)], ...] = Field(description="Overbounds the tails")
    samples: tuple[int, ...] = ()
    bias_m: tuple[float, float] = Field((0.0, 0.0), description="In its L1 delays from the codes: GPS, Galileo")


class Thresholds(Checked):
    version: Literal[1] = 1
    interval_s: float = Field(ge=5, le=30, description="The step over which rates are taken")
    second_band: SecondBand
    from_deg: tuple[Annotated[float, Field(ge=0, lt=90)], ...] = Field(
        min_length=1, max_length=90, description="Where each bin begins"
    )
    stations: tuple[StationThresholds, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if any(low >= high for low, high in pairwise(self.from_deg)):
            raise ValueError("from_deg must rise")
        for each in self.stations:
            if {len(each.mean_mm_s), len(each.sigma_mm_s), len(each.inflation)} != {len(self.from_deg)}:
                raise ValueError(f"station {each.name} needs {len(self.from_deg)} of each value, one per from_deg")
        if len({each.name.lower() for each in self.stations}) < len(self.stations):
            raise ValueError("two stations have the same name")
        return self

    def of(self, name: str) -> StationThresholds:
        by_name = {each.name.lower(): each for each in self.stations}
        if found := by_name.get(name.lower(), by_name.get(ANY_STATION)):
            return found
        raise InputError(f"the thresholds have no station {name}, only {', '.join(by_name)}: learn them again")


def deviate(probability: float) -> float:
    """Q^-1: what a standard normal variable exceeds with this probability."""
    return -NormalDist().inv_cdf(probability)


class Limits:
    """The thresholds of some stations. Elevations are (..., stations, satellites); below the mask all is NaN."""

    def __init__(self, thresholds: Thresholds, names: Sequence[str], false_alarm: float, mask_deg: float) -> None:
        if mask_deg < thresholds.from_deg[0]:
            raise InputError(
                f"the thresholds begin at {thresholds.from_deg[0]:g} degrees, above the mask of {mask_deg:g}"
            )
        stations = [thresholds.of(name) for name in names]
        self.interval_s, self.mask_rad = thresholds.interval_s, math.radians(mask_deg)
        self._from_rad, self._k_fa = np.radians(thresholds.from_deg), deviate(false_alarm / 2)
        self._mean_mm_s = np.array([each.mean_mm_s for each in stations])
        self._scatter_mm_s = np.array([each.sigma_mm_s for each in stations])
        self._sigma_mm_s = np.array([np.multiply(each.sigma_mm_s, each.inflation) for each in stations])

    def band_mm_s(self, elevation_rad: Floats) -> tuple[Floats, Floats]:
        """The middle and the half-width of the rates that raise no alarm (P5 Eq. 16)."""
        return self._at(self._mean_mm_s, elevation_rad), self._at(self._k_fa * self._sigma_mm_s, elevation_rad)

    def detectable_mm_s(self, elevation_rad: Floats, missed_detection: Floats) -> Floats:
        """The MDE of P5 Eq. 18, on the side where it is larger. `missed_detection` is per station."""
        k_md = np.array([[deviate(probability)] for probability in missed_detection.tolist()])
        return self._at(np.abs(self._mean_mm_s) + (self._k_fa + k_md) * self._sigma_mm_s, elevation_rad)

    def quiet_rates_mm_s(self, elevation_rad: Floats, random: np.random.Generator) -> Floats:
        """For simulations: independent Gaussian draws with the mean and scatter that were learnt."""
        return random.normal(self._at(self._mean_mm_s, elevation_rad), self._at(self._scatter_mm_s, elevation_rad))

    def _at(self, table: Floats, elevation_rad: Floats) -> Floats:
        values = table[np.arange(len(table))[:, None], bin_of(self._from_rad, elevation_rad)]
        return np.where(elevation_rad >= self.mask_rad, values, np.nan)


def bin_of(starts: Floats, values: Floats) -> Ints:
    """-1 below the first."""
    return np.searchsorted(starts, values, side="right") - 1


def bins_from(mask_deg: float) -> tuple[float, ...]:
    return (mask_deg, *(edge for edge in _EDGES_DEG if edge >= mask_deg + 3))


class QuietRates:
    """One station's rates on a quiet day."""

    def __init__(self, name: str, from_deg: Sequence[float], interval_s: float) -> None:
        self._name, self._from_deg, self._interval_s = name, from_deg, interval_s
        self._bins = [array("d") for _ in from_deg]
        self._steps = 0

    def add(self, rate_mm_s: Floats, elevation_rad: Floats) -> None:
        known = np.isfinite(rate_mm_s + elevation_rad)
        self._steps += bool(known.any())
        bins = bin_of(np.radians(self._from_deg), elevation_rad[known])
        for index, rate in zip(bins.tolist(), rate_mm_s[known].tolist(), strict=True):
            if index >= 0 and len(self._bins[index]) < MOST_SAMPLES:
                self._bins[index].append(rate)

    def thresholds(self, bias_m: tuple[float, float]) -> StationThresholds:
        """InputError if there are too few."""
        counts = [len(each) for each in self._bins]
        if min(counts) < FEWEST_SAMPLES:
            raise InputError(self._shortage(counts))
        rates = [np.array(each) for each in self._bins]
        sigmas = [max(float(each.std()), _LEAST_SIGMA_MM_S) for each in rates]
        factors = [overbound_sigma(each - each.mean()) / sigma for each, sigma in zip(rates, sigmas, strict=True)]
        return StationThresholds(
            name=self._name,
            mean_mm_s=tuple(round(float(each.mean()), 3) for each in rates),
            sigma_mm_s=tuple(math.ceil(1e3 * sigma) / 1e3 for sigma in sigmas),
            inflation=tuple(max(math.ceil(100 * factor) / 100, 1.0) for factor in factors),
            samples=tuple(counts),
            bias_m=bias_m,
        )

    def _shortage(self, counts: list[int]) -> str:
        fewest, hours = min(counts), self._steps * self._interval_s / 3600
        edges, at = (*self._from_deg, 90.0), counts.index(fewest)
        # A short stretch says little about how often satellites come into a bin.
        needed = f"about {math.ceil(hours * FEWEST_SAMPLES / fewest)} h" if fewest >= 30 else "6 to 12 h"
        return (
            f"too little quiet data from station {self._name}: {hours:.1f} h gave {fewest} rates between {edges[at]:g} "
            f"and {edges[at + 1]:g} degrees, and each elevation bin needs {FEWEST_SAMPLES}, which takes {needed}"
            + ("; if the receiver tracks nothing so low, raise --mask" if at == 0 else "")
        )
