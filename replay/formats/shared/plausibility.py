"""Checks on what a source claims, beyond its checksums."""

import math

from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import FIELDS, overflowing
from gnss.time import DAY_S

_LOWEST_M, _HIGHEST_M = 20e6, 36e6  # From the Earth's centre. Galileo's two stray orbits span 23 400 to 32 600 km.
_SURFACE_M = (6.3e6, 6.4e6)
LAST_TIME_S = 6260 * 7 * DAY_S
"""The end of 2099. A later date is damage."""


def impossible(ephemeris: Ephemeris) -> str | None:
    """Why no GPS or Galileo satellite can have sent this set, if that is so."""
    if name := overflowing(ephemeris):
        return f"{name} is {getattr(ephemeris, name):.6g}"
    axis_m = ephemeris.sqrt_a**2
    if axis_m * (1 - ephemeris.e) < _LOWEST_M or axis_m * (1 + ephemeris.e) > _HIGHEST_M:
        return f"its orbit has a semi-major axis of {axis_m / 1000:.0f} km and an eccentricity of {ephemeris.e:.3f}"
    if not 0 <= ephemeris.iod < 1 << FIELDS[ephemeris.message]["iod"].bits or not 0 <= ephemeris.iodc < 1024:
        return f"its issues of data are {ephemeris.iod} and {ephemeris.iodc}"
    if not 0 < ephemeris.toe_s < LAST_TIME_S or not abs(ephemeris.toe_s - ephemeris.toc_s) <= DAY_S:
        return "its reference times do not fit"
    return None


def on_earth(ecef_m: tuple[float, float, float]) -> bool:
    """False for the zeros and other stand-ins of a source that does not know where it is."""
    return _SURFACE_M[0] < math.hypot(*ecef_m) < _SURFACE_M[1]
