"""The atmosphere as GBAS models it. Each formula takes a scalar or an array of elevations."""

import math

import numpy as np

from gnss.arrays import Real
from gnss.compiled.kernel import kernel

SHELL_EARTH_RADIUS_M = 6378136.3
SHELL_HEIGHT_M = 350000.0


@kernel
def obliquity(elevation_rad: Real) -> Real:
    """F_pp: slant over vertical delay through a thin ionospheric shell."""
    ratio = SHELL_EARTH_RADIUS_M / (SHELL_EARTH_RADIUS_M + SHELL_HEIGHT_M) * np.cos(elevation_rad)
    factor: Real = 1 / np.sqrt(1 - ratio * ratio)
    return factor


@kernel
def troposphere_below_m(elevation_rad: Real, height_m: float, refractivity: float, scale_height_m: float) -> Real:
    """TC: the delay in the air between the reference point and `height_m` above it (ICAO Annex 10, App. B 3.6.5.3)."""
    zenith_m = refractivity * scale_height_m * 1e-6 * (1 - np.exp(-height_m / scale_height_m))
    delay_m: Real = zenith_m / np.sqrt(0.002 + np.sin(elevation_rad) ** 2)
    return delay_m


@kernel
def troposphere_above_m(elevation_rad: float, height_m: float) -> float:
    """The whole delay in a standard atmosphere. It is good to about a tenth."""
    thinning = math.exp(-min(max(height_m, 0.0), 40000.0) / 7600.0)
    return troposphere_below_m(max(elevation_rad, 0.02), math.inf, 320.0, 7600.0) * thinning
