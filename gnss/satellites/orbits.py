"""Satellite positions, clocks and ranges from broadcast elements (IS-GPS-200, 20.3.3.3.3 and Table 20-IV)."""

import math

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints
from gnss.geodesy import EARTH_RATE_RAD_S, enu_axes, look_angles, to_geodetic
from gnss.satellites.ephemeris import Ephemeris
from gnss.signals import SATELLITE_COUNT, SPEED_OF_LIGHT_M_S
from gnss.time import WEEK_S

GPS_GM = 3.986005e14
GALILEO_GM = 3.986004418e14

_FIELDS = (
    "toe_s", "sqrt_a", "e", "m0", "delta_n", "omega", "omega0", "omega_dot", "i0", "i_dot",
    "cuc", "cus", "crc", "crs", "cic", "cis", "toc_s", "af0", "af1", "af2", "group_delay_s",
)  # fmt: skip
ELEMENT_COUNT = len(_FIELDS) + 1
TOE, _TOC, _AF0, _AF1, GROUP_DELAY = map(_FIELDS.index, ("toe_s", "toc_s", "af0", "af1", "group_delay_s"))
X, Y, Z, CLOCK = range(4)
"""The columns of satellites' states."""


class Orbits(Record):
    """A choice of ephemerides, as the kernels take it."""

    serial: int = -1
    """Tells one choice from another."""
    elements: Floats = floats(SATELLITE_COUNT, ELEMENT_COUNT)
    issues: Ints = ints(SATELLITE_COUNT)
    unhealthy: Bools = bools(SATELLITE_COUNT)
    unmatched_delay_m: Floats = floats(SATELLITE_COUNT)


def elements_of(ephemeris: Ephemeris) -> Floats:
    """The set as the plain row that the kernels take."""
    gm = GPS_GM if ephemeris.message == "GPS_LNAV" else GALILEO_GM
    return np.array([*(getattr(ephemeris, name) for name in _FIELDS), gm], dtype=float)


@kernel
def satellite_state(row: Floats, time_s: float, offset_s: float) -> tuple[float, float, float, float]:
    """ECEF x, y, z and the L1 clock correction, all in metres, at `time_s + offset_s`.

    The offset is apart so that a signal's travel time is not rounded to the precision of a GPS time.
    """
    (
        toe_s, sqrt_a, e, m0, delta_n, omega, omega0, omega_dot, i0, i_dot, cuc, cus, crc, crs, cic, cis,
        toc_s, af0, af1, af2, group_delay_s, gm,
    ) = row  # fmt: skip
    since_s = time_s - toe_s + offset_s
    a_m = sqrt_a * sqrt_a
    mean = m0 + (math.sqrt(gm) / (a_m * sqrt_a) + delta_n) * since_s
    eccentric = mean
    for _ in range(20):
        step = (eccentric - e * math.sin(eccentric) - mean) / (1 - e * math.cos(eccentric))
        eccentric -= step
        if abs(step) < 1e-8:  # Newton's next step would be its square.
            break
    sin_e, cos_e = math.sin(eccentric), math.cos(eccentric)

    latitude = math.atan2(math.sqrt(1 - e * e) * sin_e, cos_e - e) + omega
    sin_2, cos_2 = math.sin(2 * latitude), math.cos(2 * latitude)
    latitude += cus * sin_2 + cuc * cos_2
    radius_m = a_m * (1 - e * cos_e) + crs * sin_2 + crc * cos_2
    inclination = i0 + i_dot * since_s + cis * sin_2 + cic * cos_2
    node = omega0 + (omega_dot - EARTH_RATE_RAD_S) * since_s - EARTH_RATE_RAD_S * (toe_s % WEEK_S)
    along_m, across_m = radius_m * math.cos(latitude), radius_m * math.sin(latitude)
    level_m = across_m * math.cos(inclination)

    clock_age_s = time_s - toc_s + offset_s
    relativity_m = -2 * math.sqrt(gm) * e * sqrt_a * sin_e / SPEED_OF_LIGHT_M_S
    clock_m = SPEED_OF_LIGHT_M_S * (af0 + (af1 + af2 * clock_age_s) * clock_age_s - group_delay_s) + relativity_m
    return (
        along_m * math.cos(node) - level_m * math.sin(node),
        along_m * math.sin(node) + level_m * math.cos(node),
        across_m * math.sin(inclination),
        clock_m,
    )


@kernel
def states_at_transmission(elements: Floats, time_s: float, code_m: Floats) -> Floats:
    """(satellites, 4): each state when the signal measured at the tag `time_s` left. NaN without code or elements.

    The tag and the code hold the same receiver clock error, so it drops out.
    """
    states = np.full((len(code_m), 4), np.nan)
    for row in range(len(code_m)):
        if math.isfinite(code_m[row] + elements[row, TOE]):
            travel_s = code_m[row] / SPEED_OF_LIGHT_M_S
            clock_s = elements[row, _AF0] + elements[row, _AF1] * (time_s - elements[row, _TOC])
            x_m, y_m, z_m, clock_m = satellite_state(elements[row], time_s, -travel_s - clock_s)
            states[row, X], states[row, Y], states[row, Z], states[row, CLOCK] = x_m, y_m, z_m, clock_m
    return states


@kernel
def view_from(ecef_m: Floats, states: Floats) -> tuple[Floats, Floats, Floats]:
    """Per satellite: the range less its clock correction in metres, and its azimuth and elevation in radians."""
    lat_rad, lon_rad, _ = to_geodetic(ecef_m)
    axes = enu_axes(lat_rad, lon_rad)
    view = np.full((3, len(states)), np.nan)
    range_m, azimuth_rad, elevation_rad = view[0], view[1], view[2]
    for row in range(len(states)):
        x_m, y_m = states[row, X], states[row, Y]
        if math.isfinite(x_m):
            dx_m, dy_m, dz_m = x_m - ecef_m[0], y_m - ecef_m[1], states[row, Z] - ecef_m[2]
            earth_turn_m = EARTH_RATE_RAD_S * (x_m * ecef_m[1] - y_m * ecef_m[0]) / SPEED_OF_LIGHT_M_S
            range_m[row] = math.sqrt(dx_m * dx_m + dy_m * dy_m + dz_m * dz_m) + earth_turn_m - states[row, CLOCK]
            azimuth_rad[row], elevation_rad[row] = look_angles(axes, dx_m, dy_m, dz_m)
    return range_m, azimuth_rad, elevation_rad


def range_rates_m_s(elements: Floats, time_s: float, code_m: Floats, ecef_m: Floats) -> Floats:
    """What a time tag that is a second early adds to each range."""
    before, after = (states_at_transmission(elements, time_s + shift_s, code_m) for shift_s in (-0.5, 0.5))
    return view_from(ecef_m, after)[0] - view_from(ecef_m, before)[0]
