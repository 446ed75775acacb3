"""WGS 84 coordinates, local frames and look angles. Vectors are arrays of three floats."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel

FOOT_M = 0.3048
SEMI_MAJOR_M = 6378137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
EARTH_RATE_RAD_S = 7.2921151467e-5


def to_ecef(lat_rad: float, lon_rad: float, height_m: float) -> Floats:
    normal_m = SEMI_MAJOR_M / math.sqrt(1 - ECCENTRICITY_SQUARED * math.sin(lat_rad) ** 2)
    across_m = (normal_m + height_m) * math.cos(lat_rad)
    z_m = (normal_m * (1 - ECCENTRICITY_SQUARED) + height_m) * math.sin(lat_rad)
    return np.array([across_m * math.cos(lon_rad), across_m * math.sin(lon_rad), z_m])


@kernel
def to_geodetic(ecef_m: Floats) -> tuple[float, float, float]:
    """Latitude and longitude in radians, and ellipsoidal height in metres."""
    across_m = math.hypot(ecef_m[0], ecef_m[1])
    lat_rad = math.atan2(ecef_m[2], across_m * (1 - ECCENTRICITY_SQUARED))
    for _ in range(4):  # Each pass gains a factor of 150.
        sine = math.sin(lat_rad)
        normal_m = SEMI_MAJOR_M / math.sqrt(1 - ECCENTRICITY_SQUARED * sine * sine)
        lat_rad = math.atan2(ecef_m[2] + ECCENTRICITY_SQUARED * normal_m * sine, across_m)
    sine = math.sin(lat_rad)
    surface_m = SEMI_MAJOR_M * math.sqrt(1 - ECCENTRICITY_SQUARED * sine * sine)
    return lat_rad, math.atan2(ecef_m[1], ecef_m[0]), across_m * math.cos(lat_rad) + ecef_m[2] * sine - surface_m


@kernel
def enu_axes(lat_rad: float, lon_rad: float) -> Floats:
    """Rows east, north and up in ECEF, so that `axes @ offset` is the offset in the local frame."""
    sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat_rad), math.cos(lat_rad), math.sin(lon_rad), math.cos(lon_rad)
    axes = np.empty((3, 3))
    axes[0, 0], axes[0, 1], axes[0, 2] = -sin_lon, cos_lon, 0.0
    axes[1, 0], axes[1, 1], axes[1, 2] = -sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat
    axes[2, 0], axes[2, 1], axes[2, 2] = cos_lat * cos_lon, cos_lat * sin_lon, sin_lat
    return axes


@kernel
def look_angles(axes: Floats, dx_m: float, dy_m: float, dz_m: float) -> tuple[float, float]:
    """Azimuth (clockwise from north, 0 to 2 pi) and elevation of an ECEF offset, in radians."""
    east = axes[0, 0] * dx_m + axes[0, 1] * dy_m
    north = axes[1, 0] * dx_m + axes[1, 1] * dy_m + axes[1, 2] * dz_m
    up = axes[2, 0] * dx_m + axes[2, 1] * dy_m + axes[2, 2] * dz_m
    return math.atan2(east, north) % (2 * math.pi), math.atan2(up, math.sqrt(east * east + north * north))
