"""Ground speed and track, from stand-alone fixes."""

import math

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats
from gnss.geodesy import enu_axes, look_angles, to_geodetic

_BASE_S = (0.99, 61.0)
_FASTEST_M_S = 400.0
_KEPT = 128


class Trail(Record):
    first: int = 0
    end: int = 0
    """Both count on, and go round the arrays."""
    time_s: Floats = floats(_KEPT)
    ecef_m: Floats = floats(_KEPT, 3)


@kernel
def velocity_on(trail: Trail, time_s: float, ecef_m: Floats) -> tuple[float, float]:
    """Speed in m/s and track in radians, over the last second or the last step if that is longer. NaN if unknown."""
    if trail.time_s[(trail.end - 1) % _KEPT] >= time_s:
        trail.first = trail.end
    trail.time_s[trail.end % _KEPT] = time_s
    for axis in range(3):
        trail.ecef_m[trail.end % _KEPT, axis] = ecef_m[axis]
    trail.end += 1
    trail.first = max(trail.first, trail.end - _KEPT)
    while trail.end - trail.first > 2 and time_s - trail.time_s[(trail.first + 1) % _KEPT] >= _BASE_S[0]:
        trail.first += 1
    step_s, from_m = time_s - trail.time_s[trail.first % _KEPT], trail.ecef_m[trail.first % _KEPT]
    lat_rad, lon_rad, _ = to_geodetic(ecef_m)
    dx_m, dy_m, dz_m = ecef_m[0] - from_m[0], ecef_m[1] - from_m[1], ecef_m[2] - from_m[2]
    track_rad, climb_rad = look_angles(enu_axes(lat_rad, lon_rad), dx_m, dy_m, dz_m)
    speed_m_s = math.sqrt(dx_m**2 + dy_m**2 + dz_m**2) * math.cos(climb_rad) / step_s
    known = _BASE_S[0] <= step_s <= _BASE_S[1] and speed_m_s < _FASTEST_M_S
    return (speed_m_s, track_rad) if known else (math.nan, math.nan)
