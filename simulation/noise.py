"""Code errors that, after 100 s of smoothing, have the size of the error models.

Each of a model's three terms is a first-order Gauss-Markov process, scaled by elevation.
"""

from typing import NamedTuple

import numpy as np

from gnss.arcs.filters import HATCH_100
from gnss.arrays import Floats
from monitor.error_models import noise_sigma_m

AIR_CORRELATION_S = (5.0, 25.0, 1800.0)
"""Receiver noise, multipath and the antenna's group delay."""
GROUND_CORRELATION_S = (20.0, 20.0, 1800.0)
"""A receiver's own noise and multipath, nothing, and the part that all reference receivers share."""
STEPS_PER_DEG = 10


class CodeNoise(NamedTuple):
    raw_sigma_m: Floats
    """(elevations, 2 bands, 3 terms), from 0 to 90 degrees."""
    memory: Floats
    """Each term's correlation from one epoch to the next."""


def code_noise(models: Floats, correlation_s: tuple[float, float, float], interval_s: float) -> CodeNoise:
    """`models` holds a `monitor.error_models.noise_model` for each band."""
    memory = np.exp(-interval_s / np.array(correlation_s))
    gain = interval_s / HATCH_100.tau_s
    # The variance of that process after the filter, over its variance before.
    passed = gain / (2 - gain) * (1 + (1 - gain) * memory) / (1 - (1 - gain) * memory)
    elevations_rad = np.radians(np.arange(90 * STEPS_PER_DEG + 1) / STEPS_PER_DEG).tolist()
    smoothed_m = np.empty((len(elevations_rad), 2, 3))
    for band, term in np.ndindex(2, 3):
        alone = models[band].copy()
        alone[np.ix_(np.arange(3) != term, [0, 1, 4])] = 0
        smoothed_m[:, band, term] = [noise_sigma_m(alone, elevation_rad, 1.0) for elevation_rad in elevations_rad]
    return CodeNoise(smoothed_m / np.sqrt(passed), memory)
