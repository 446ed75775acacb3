"""Constellations as smooth orbits, and where their satellites stand in the sky.

An orbit is an `Ephemeris` without harmonic terms, as an almanac gives, and is taken as exact at any time.
"""

import math
from collections.abc import Sequence

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.geodesy import enu_axes, look_angles, to_geodetic
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.orbits import elements_of, satellite_state
from gnss.signals import SYSTEMS, System
from gnss.time import WEEK_S

STANDARD_EPOCH_S = 2236.0 * WEEK_S
"""2022-11-13, when the standard satellites are in their slots. The choice only shifts the geometry in time."""
GPS_HOUR_ANGLE_DEG = 279.06
"""Of Greenwich at the GPS slots' own epoch, 18 h 36 min 14.4 s (GPS SPS Performance Standard, section 3.2)."""

# The optimised 24-satellite constellation of RTCA DO-229: each plane's right ascension and arguments of latitude.
_GPS_PLANES_DEG: dict[float, tuple[float, ...]] = {
    272.847: (268.126, 161.786, 11.676, 41.806),
    332.847: (80.956, 173.336, 309.976, 204.376),
    32.847: (111.876, 11.796, 339.666, 241.556),
    92.847: (135.226, 265.446, 35.156, 167.356),
    152.847: (197.046, 302.596, 333.686, 66.066),
    212.847: (238.886, 345.226, 105.206, 135.346),
}
# Walker 24/3/1.
_GALILEO_PLANES_DEG = {120.0 * plane: tuple(45.0 * slot + 15.0 * plane for slot in range(8)) for plane in range(3)}
_STANDARD = {"G": (5153.620087, 55.0, _GPS_PLANES_DEG), "E": (5440.569915, 56.0, _GALILEO_PLANES_DEG)}


def standard_orbits(systems: Sequence[System] = SYSTEMS, gps_hour_angle_deg: float = 0.0) -> tuple[Ephemeris, ...]:
    """G01 to G24 and E01 to E24 on circular orbits, with perfect clocks.

    A GPS plane's longitude is its right ascension less the hour angle, which so moves the ground tracks west.
    """
    orbits = []
    for system in systems:
        sqrt_a, inclination_deg, planes = _STANDARD[system]
        turn_deg = gps_hour_angle_deg if system == "G" else 0.0
        slots = [(node_deg, latitude_deg) for node_deg, latitudes in planes.items() for latitude_deg in latitudes]
        orbits += [
            _circular(
                f"{system}{prn:02d}",
                sqrt_a=sqrt_a,
                i0=math.radians(inclination_deg),
                omega0=math.radians(node_deg - turn_deg),
                m0=math.radians(latitude_deg),
            )
            for prn, (node_deg, latitude_deg) in enumerate(slots, start=1)
        ]
    return tuple(orbits)


def _circular(satellite: str, *, sqrt_a: float, i0: float, omega0: float, m0: float) -> Ephemeris:
    return Ephemeris(
        satellite=satellite, message="GPS_LNAV" if satellite[0] == "G" else "GAL_INAV", iod=0, iodc=0, healthy=True,
        transmitted_s=None, toc_s=STANDARD_EPOCH_S, af0=0.0, af1=0.0, af2=0.0, group_delay_s=0.0,
        toe_s=STANDARD_EPOCH_S, sqrt_a=sqrt_a, e=0.0, m0=m0, delta_n=0.0, omega=0.0, omega0=omega0, omega_dot=0.0,
        i0=i0, i_dot=0.0, cuc=0.0, cus=0.0, crc=0.0, crs=0.0, cic=0.0, cis=0.0,
    )  # fmt: skip


def element_table(orbits: Sequence[Ephemeris]) -> Floats:
    """(orbits, elements): what the kernels below take."""
    return np.array([elements_of(orbit) for orbit in orbits])


@kernel
def positions_m(elements: Floats, times_s: Floats) -> Floats:
    """(times, orbits, 3): ECEF positions."""
    ecef_m = np.empty((len(times_s), len(elements), 3))
    for k in range(len(times_s)):
        for i in range(len(elements)):
            ecef_m[k, i, 0], ecef_m[k, i, 1], ecef_m[k, i, 2], _ = satellite_state(elements[i], times_s[k], 0.0)
    return ecef_m


@kernel
def sky_angles(satellites_m: Floats, ecef_m: Floats) -> tuple[Floats, Floats]:
    """Azimuths and elevations in radians, each (times, orbits), of `positions_m` seen from one place."""
    lat_rad, lon_rad, _ = to_geodetic(ecef_m)
    axes = enu_axes(lat_rad, lon_rad)
    angles = np.empty((2, satellites_m.shape[0], satellites_m.shape[1]))
    for k in range(satellites_m.shape[0]):
        for i in range(satellites_m.shape[1]):
            at_m = satellites_m[k, i]
            angles[0, k, i], angles[1, k, i] = look_angles(
                axes, at_m[0] - ecef_m[0], at_m[1] - ecef_m[1], at_m[2] - ecef_m[2]
            )
    return angles[0], angles[1]
