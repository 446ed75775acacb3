"""From range errors to position errors in the approach frame (P1 Eq. 3-6).

The frame has x along the course, y to the left and z up. `system` is 0 or 1 per satellite: each has its own clock.
"""

import math

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel


@kernel
def geometry_of(azimuth_rad: Floats, elevation_rad: Floats, course_rad: float) -> Floats:
    """(satellites, 3): G without its clock columns. Azimuth and course are clockwise from north."""
    geometry = np.full((len(azimuth_rad), 3), np.nan)
    for i in range(len(azimuth_rad)):
        if math.isfinite(elevation_rad[i]):
            level, turn_rad = math.cos(elevation_rad[i]), course_rad - azimuth_rad[i]
            geometry[i, 0], geometry[i, 1] = -level * math.cos(turn_rad), -level * math.sin(turn_rad)
            geometry[i, 2] = -math.sin(elevation_rad[i])
    return geometry


@kernel
def spare_satellites(system: Ints, used: Bools) -> int:
    """How many more satellites there are than unknowns. Negative if there are too few for a position."""
    first = second = 0
    for i in range(len(used)):
        if used[i]:
            first += 1 - system[i]
            second += system[i]
    return first + second - 3 - max(1, min(first, 1) + min(second, 1))


@kernel
def project(geometry: Floats, system: Ints, sigma_m: Floats, used: Bools) -> Floats:
    """(3, satellites): the x, y and z rows of S. Zero for unused satellites; all NaN if there is no solution.

    Removing each constellation's weighted mean from G eliminates the clocks, which leaves a 3 x 3 inverse.
    """
    s = np.zeros((3, len(used)))
    sums = np.zeros((2, 4))
    for i in range(len(used)):
        if used[i]:
            weight = sigma_m[i] ** -2
            sums[system[i], 3] += weight
            for axis in range(3):
                sums[system[i], axis] += weight * geometry[i, axis]
    xx = xy = xz = yy = yz = zz = 0.0
    for i in range(len(used)):
        if used[i]:
            k, weight = system[i], sigma_m[i] ** -2
            x = geometry[i, 0] - sums[k, 0] / sums[k, 3]
            y = geometry[i, 1] - sums[k, 1] / sums[k, 3]
            z = geometry[i, 2] - sums[k, 2] / sums[k, 3]
            s[0, i], s[1, i], s[2, i] = weight * x, weight * y, weight * z
            xx, xy, xz = xx + weight * x * x, xy + weight * x * y, xz + weight * x * z
            yy, yz, zz = yy + weight * y * y, yz + weight * y * z, zz + weight * z * z
    cxx, cxy, cxz = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    cyy, cyz, czz = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
    determinant = xx * cxx + xy * cxy + xz * cxz
    solvable = spare_satellites(system, used) >= 0 and determinant > 1e-13 * (xx + yy + zz) ** 3
    scale = 1 / determinant if solvable else math.nan
    for i in range(len(used)):
        x, y, z = s[0, i] * scale, s[1, i] * scale, s[2, i] * scale
        s[0, i] = cxx * x + cxy * y + cxz * z
        s[1, i] = cxy * x + cyy * y + cyz * z
        s[2, i] = cxz * x + cyz * y + czz * z
    return s


@kernel
def vertical_row(s: Floats, glide_path_rad: float) -> Floats:
    """s_vert (P1 Eq. 3): on a glide path, an error along the track is a vertical error too."""
    s_vert = np.empty(s.shape[1])
    slope = math.tan(glide_path_rad)
    for i in range(len(s_vert)):
        s_vert[i] = s[2, i] + slope * s[0, i]
    return s_vert


@kernel
def projected_m(s_row: Floats, range_m: Floats) -> float:
    """The position error that these range errors make. Unused satellites may hold NaN."""
    total = 0.0
    for i in range(len(s_row)):
        if s_row[i] != 0:
            total += s_row[i] * range_m[i]
    return total


@kernel
def projected_sigma_m(s_row: Floats, sigma_m: Floats) -> float:
    """The same for independent standard deviations."""
    variance = 0.0
    for i in range(len(s_row)):
        if s_row[i] != 0:
            variance += (s_row[i] * sigma_m[i]) ** 2
    return math.sqrt(variance)
