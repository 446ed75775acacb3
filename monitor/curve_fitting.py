"""From samples of range error to a curve of sigma against elevation that overbounds them (P1 section V)."""

import math
from dataclasses import dataclass

import numpy as np

from gnss.arrays import Floats, Ints
from monitor.error_models import AAD, STANDARD_MULTIPATH, Curve
from monitor.overbound import overbound_sigma

BIN_DEG = 5.0
FEWEST_INDEPENDENT = 50
"""With this many independent samples a sigma is known to 10 %."""
_FEWEST_IN_A_BIN = 2.0
_SCALES_DEG = np.geomspace(4, 100, 40)
_CONFIDENCE = 1.645  # One-sided, 95 %.
_LEAST_SIGMA_M = 0.005
_CENTRES_DEG = np.arange(BIN_DEG / 2, 90, BIN_DEG)


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    elevation_deg: Floats
    error_m: Floats
    worth: Floats
    """The share of an independent sample that each is: neighbours in time have much the same error."""
    clock: Ints | None = None
    """Samples with the same number, from 0 up, share an unknown offset, as those of one epoch share a clock error."""


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    curve: Curve
    """The overbound."""
    inflation: float
    """Of `curve` over the best fit to the RMS."""
    bin_elevation_deg: Floats
    bin_rms_m: Floats
    normalised: Floats
    """Each error over `curve`."""
    independent: float


def sigma_m(curve: Curve, elevation_deg: Floats) -> Floats:
    return curve.floor_m + curve.rise_m * np.exp(-elevation_deg / curve.scale_deg)


def fit_curve(samples: Samples) -> Fit | None:
    """None with fewer than `FEWEST_INDEPENDENT` independent samples."""
    independent = float(samples.worth.sum())
    if independent < FEWEST_INDEPENDENT:
        return None
    curve = Curve(1.0)
    for _ in range(1 if samples.clock is None else 4):  # The clock's estimate needs the weights, and they need it.
        error_m = _without_clock(samples, curve)
        elevation_deg, rms_m, counts = _bins(samples, error_m)
        filled = _with_empty_ends(elevation_deg, rms_m, counts)
        curve = _best_curve(*filled)
    ratios = error_m / sigma_m(curve, samples.elevation_deg)
    inflation = max(
        1.0,
        overbound_sigma(ratios),
        math.sqrt(np.mean(ratios**2)) * (1 + _CONFIDENCE / math.sqrt(2 * independent)),
        # A bin may stand above the curve only by what chance explains: three of its standard errors.
        float(np.max(filled[1] / (1 + 3 / np.sqrt(2 * filled[2])) / sigma_m(curve, filled[0]))),
    )
    return Fit(curve.times(inflation), inflation, elevation_deg, rms_m, ratios / inflation, independent)


def _without_clock(samples: Samples, curve: Curve) -> Floats:
    """Less each weighted mean, and made larger by the share of a sample's own error that went into that mean."""
    if samples.clock is None:
        return samples.error_m
    clock, weight = samples.clock, sigma_m(curve, samples.elevation_deg) ** -2
    share = weight / np.bincount(clock, weight)[clock]
    error_m: Floats = (samples.error_m - np.bincount(clock, share * samples.error_m)[clock]) / np.sqrt(1 - share)
    return error_m


def _bins(samples: Samples, error_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Mean elevation, RMS and independent samples of each bin that has enough of them."""
    index = np.clip(samples.elevation_deg // BIN_DEG, 0, len(_CENTRES_DEG) - 1).astype(np.int64)
    counts, elevations, squares = (
        np.bincount(index, samples.worth * values) for values in (1.0, samples.elevation_deg, error_m**2)
    )
    full = counts >= _FEWEST_IN_A_BIN
    rms_m = np.maximum(np.sqrt(squares[full] / counts[full]), _LEAST_SIGMA_M)
    return elevations[full] / counts[full], rms_m, counts[full].astype(float)


def _with_empty_ends(elevation_deg: Floats, rms_m: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """Below the well-measured elevations sigma is taken to grow as the standard model does; above, not to fall."""

    def standard_m(angles_deg: Floats) -> Floats:
        return np.hypot(sigma_m(AAD["B"], angles_deg), sigma_m(STANDARD_MULTIPATH, angles_deg))

    first = int(np.argmax(counts >= np.median(counts) / 2))  # Where low satellites lose lock, the worst are not seen.
    below = _CENTRES_DEG[1:][_CENTRES_DEG[1:] < elevation_deg[first] - BIN_DEG / 2]
    above = _CENTRES_DEG[elevation_deg[-1] + BIN_DEG / 2 < _CENTRES_DEG]
    ends = (slice(first, first + 2), slice(-2, None))
    low_m, high_m = (math.sqrt(np.average(rms_m[end] ** 2, weights=counts[end])) for end in ends)
    return (
        np.r_[below, elevation_deg, above],
        np.r_[low_m * standard_m(below) / standard_m(elevation_deg[[first]]), rms_m, np.full(len(above), high_m)],
        np.r_[np.full(len(below), counts.mean()), counts, np.full(len(above), counts.min())],
    )


def _best_curve(elevation_deg: Floats, rms_m: Floats, counts: Floats) -> Curve:
    """Of the curves that do not rise with elevation, the one under which the bins are likeliest."""

    def misfit(curve: Curve) -> float:
        ratios = (rms_m / sigma_m(curve, elevation_deg)) ** 2
        return float(counts @ (ratios - np.log(ratios)))

    candidates = [Curve(math.sqrt(np.average(rms_m**2, weights=counts)), 0.0, 10.0)]
    for scale_deg in _SCALES_DEG.tolist():
        fall = np.exp(-elevation_deg / scale_deg)
        for ratio in np.geomspace(0.05, 50, 40).tolist():
            floor_m = math.sqrt(np.average((rms_m / (1 + ratio * fall)) ** 2, weights=counts))
            candidates.append(Curve(floor_m, ratio * floor_m, scale_deg))
    return min(candidates, key=misfit)
