"""The quiet ionosphere."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.signals import SPEED_OF_LIGHT_M_S
from gnss.time import DAY_S

KLOBUCHAR: Floats = np.array([1.118e-8, -7.451e-9, -5.961e-8, 1.192e-7, 1.167e5, -2.294e5, -1.311e5, 1.049e6])
"""alpha 0 to 3 and beta 0 to 3 as broadcast on 2004-01-01, which RTKLIB also assumes when it is given none."""


@kernel
def klobuchar_m(
    coefficients: Floats, time_s: float, lat_rad: float, lon_rad: float, azimuth_rad: float, elevation_rad: float
) -> float:
    """The slant L1 delay of IS-GPS-200, Figure 20-4, which works in semicircles."""
    elevation = elevation_rad / math.pi
    central = 0.0137 / (elevation + 0.11) - 0.022
    lat = min(max(lat_rad / math.pi + central * math.cos(azimuth_rad), -0.416), 0.416)
    lon = lon_rad / math.pi + central * math.sin(azimuth_rad) / math.cos(lat * math.pi)
    magnetic = lat + 0.064 * math.cos((lon - 1.617) * math.pi)
    c = coefficients
    amplitude_s = max(c[0] + magnetic * (c[1] + magnetic * (c[2] + magnetic * c[3])), 0.0)
    period_s = max(c[4] + magnetic * (c[5] + magnetic * (c[6] + magnetic * c[7])), 72000.0)
    phase = 2 * math.pi * ((43200.0 * lon + time_s) % DAY_S - 50400.0) / period_s
    # The standard cuts the series off at 1.57, where it is still 0.02. Going on to its zero avoids a step at dusk.
    daylight = max(1 - phase**2 / 2 + phase**4 / 24, 0.0) if abs(phase) < 2 else 0.0
    return SPEED_OF_LIGHT_M_S * (1 + 16 * (0.53 - elevation) ** 3) * (5e-9 + amplitude_s * daylight)
