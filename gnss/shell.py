"""Where lines of sight cross the thin ionospheric shell."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.atmosphere import SHELL_EARTH_RADIUS_M, SHELL_HEIGHT_M
from gnss.compiled.kernel import kernel
from gnss.geodesy import enu_axes, look_angles, to_geodetic

SHELL_RADIUS_M = SHELL_EARTH_RADIUS_M + SHELL_HEIGHT_M

Point = tuple[float, float, float]
"""A place on the shell, as a unit vector on the ECEF axes. Times `SHELL_RADIUS_M`, it is in metres."""

AZIMUTH, ELEVATION, EAST, NORTH = range(4)
"""The last axis of `sights`."""

_LOWEST_RAD = -0.03


@kernel
def pierce_point(axes: Floats, height_m: float, azimuth_rad: float, elevation_rad: float) -> Point:
    """Where a line of sight crosses the shell. `axes` are the receiver's, from `gnss.geodesy.enu_axes`."""
    ratio = (SHELL_EARTH_RADIUS_M + height_m) / SHELL_RADIUS_M
    central_rad = math.acos(ratio * math.cos(elevation_rad)) - elevation_rad
    level, up = math.sin(central_rad), math.cos(central_rad)
    east, north = level * math.sin(azimuth_rad), level * math.cos(azimuth_rad)
    return (
        east * axes[0, 0] + north * axes[1, 0] + up * axes[2, 0],
        east * axes[0, 1] + north * axes[1, 1] + up * axes[2, 1],
        east * axes[0, 2] + north * axes[1, 2] + up * axes[2, 2],
    )


@kernel
def sights(satellites_m: Floats, ecef_m: Floats, map_axes: Floats) -> Floats:
    """(times, satellites, 4): azimuth and elevation from `ecef_m`, and the pierce point's place on a map.

    The map is the shell seen from straight above the place whose `enu_axes` are `map_axes`, in metres. A straight
    front is a straight line on it. A satellite well below the horizon has no place.
    """
    lat_rad, lon_rad, height_m = to_geodetic(ecef_m)
    axes = enu_axes(lat_rad, lon_rad)
    result = np.full((satellites_m.shape[0], satellites_m.shape[1], 4), np.nan)
    for k in range(satellites_m.shape[0]):
        for i in range(satellites_m.shape[1]):
            at_m, sight = satellites_m[k, i], result[k, i]
            sight[0], sight[1] = look_angles(axes, at_m[0] - ecef_m[0], at_m[1] - ecef_m[1], at_m[2] - ecef_m[2])
            if sight[1] < _LOWEST_RAD:
                continue
            x, y, z = pierce_point(axes, height_m, sight[0], sight[1])
            for axis in range(2):
                sight[2 + axis] = SHELL_RADIUS_M * (
                    map_axes[axis, 0] * x + map_axes[axis, 1] * y + map_axes[axis, 2] * z
                )
    return result


def points_of(sight: Floats, map_axes: Floats) -> Floats:
    """(..., 3): back from the map to unit vectors."""
    east, north = sight[..., EAST] / SHELL_RADIUS_M, sight[..., NORTH] / SHELL_RADIUS_M
    points: Floats = np.stack([east, north, np.sqrt(1 - east**2 - north**2)], axis=-1) @ map_axes
    return points


def axes_at(ecef_m: Floats) -> Floats:
    return enu_axes(*to_geodetic(ecef_m)[:2])


def lat_lon_rad(points: Floats) -> tuple[Floats, Floats]:
    return np.arcsin(points[..., 2]), np.arctan2(points[..., 1], points[..., 0])
