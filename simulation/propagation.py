"""From satellite to antenna: ranges and delays, before any error of the receiver."""

import math
from typing import NamedTuple

import numpy as np

from gnss.arrays import Floats
from gnss.atmosphere import obliquity, troposphere_below_m
from gnss.compiled.kernel import kernel
from gnss.geodesy import EARTH_RATE_RAD_S, enu_axes, look_angles, to_geodetic
from gnss.shell import pierce_point
from gnss.signals import SPEED_OF_LIGHT_M_S
from simulation.ionosphere import klobuchar_m
from simulation.satellites import TRAVEL_S
from simulation.threats import slant_delay_m

RANGE, RANGE_RATE, TROPOSPHERE, IONOSPHERE, ELEVATION = range(5)
"""The last axis of `signal_paths`. The range is less the satellite's L1 clock, and the ionosphere is L1's."""


class Medium(NamedTuple):
    klobuchar: Floats
    extra_vertical_m: float
    threats: Floats
    start_s: float
    """The origin of the threats' times."""
    refractivity: float
    """On the ellipsoid."""
    scale_height_m: float
    mask_rad: float


@kernel
def signal_paths(
    medium: Medium, tags_s: Floats, clock_s: Floats, antenna: Floats, velocity: Floats, satellites: Floats
) -> Floats:
    """(times, satellites, 5), NaN for a satellite below the mask or the wings.

    The true time of reception is the tag less the clock error. `antenna` is `Motion.at` that time.
    """
    paths = np.full((len(tags_s), satellites.shape[1], 5), np.nan)
    for k in range(len(tags_s)):
        lat_rad, lon_rad, height_m = to_geodetic(antenna[k])
        axes = enu_axes(lat_rad, lon_rad)
        heading_rad, _ = look_angles(axes, velocity[k, 0], velocity[k, 1], velocity[k, 2])
        refractivity = medium.refractivity * math.exp(-height_m / medium.scale_height_m)
        for i in range(satellites.shape[1]):
            state = satellites[k, i]
            dx_m, dy_m, dz_m = state[0] - antenna[k, 0], state[1] - antenna[k, 1], state[2] - antenna[k, 2]
            if not dx_m * axes[2, 0] + dy_m * axes[2, 1] + dz_m * axes[2, 2] > 0:
                continue
            range_m, later_s = math.sqrt(dx_m * dx_m + dy_m * dy_m + dz_m * dz_m), 0.0
            for _ in range(2):  # The light time, during which the Earth turns.
                travel_s = range_m / SPEED_OF_LIGHT_M_S
                later_s, turn_rad = TRAVEL_S - clock_s[k] - travel_s, EARTH_RATE_RAD_S * travel_s
                x_m, y_m = state[0] + state[4] * later_s, state[1] + state[5] * later_s
                cosine = 1 - turn_rad * turn_rad / 2
                dx_m = cosine * x_m + turn_rad * y_m - antenna[k, 0]
                dy_m = cosine * y_m - turn_rad * x_m - antenna[k, 1]
                dz_m = state[2] + state[6] * later_s - antenna[k, 2]
                range_m = math.sqrt(dx_m * dx_m + dy_m * dy_m + dz_m * dz_m)
            azimuth_rad, elevation_rad = look_angles(axes, dx_m, dy_m, dz_m)
            to_the_right = math.cos(elevation_rad) * math.sin(azimuth_rad - heading_rad)
            above_wings = math.cos(antenna[k, 3]) * math.sin(elevation_rad) + math.sin(antenna[k, 3]) * to_the_right
            if elevation_rad < medium.mask_rad or above_wings < 0:
                continue

            delay_m = klobuchar_m(medium.klobuchar, tags_s[k], lat_rad, lon_rad, azimuth_rad, elevation_rad)
            delay_m += medium.extra_vertical_m * obliquity(elevation_rad)
            if len(medium.threats):
                point = pierce_point(axes, height_m, azimuth_rad, elevation_rad)
                for n in range(len(medium.threats)):
                    delay_m += slant_delay_m(medium.threats[n], tags_s[k] - medium.start_s, point, elevation_rad)
            apart = dx_m * (state[4] - velocity[k, 0]) + dy_m * (state[5] - velocity[k, 1])
            path = paths[k, i]
            path[RANGE] = range_m - state[3] - state[7] * later_s
            path[RANGE_RATE] = (apart + dz_m * (state[6] - velocity[k, 2])) / range_m - state[7]
            path[TROPOSPHERE] = troposphere_below_m(elevation_rad, math.inf, refractivity, medium.scale_height_m)
            path[IONOSPHERE], path[ELEVATION] = delay_m, elevation_rad
    return paths
