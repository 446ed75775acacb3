import math

import numpy as np
import pymap3d
import pytest

from gnss.atmosphere import SHELL_EARTH_RADIUS_M, obliquity
from gnss.geodesy import enu_axes
from gnss.shell import SHELL_RADIUS_M, pierce_point
from simulation.ionosphere import klobuchar_m
from simulation.threats import Bubble, BubbleSequence, Front, slant_delay_m

LAT, LON = math.radians(28.5), math.radians(-16.3)
AXES = enu_axes(LAT, LON)
ZENITH = math.pi / 2


def passing(threat, times_s, azimuth_rad=0.0, elevation_rad=ZENITH):
    point, parameters = pierce_point(AXES, 0.0, azimuth_rad, elevation_rad), threat.parameters(LAT, LON)
    return np.array([slant_delay_m(parameters, float(time_s), point, elevation_rad) for time_s in times_s])


@pytest.mark.parametrize(("azimuth_deg", "elevation_deg", "height_m"), [(0, 90, 0), (70, 30, 900), (250, 5, 5000)])
def test_pymap3d_sees_the_pierce_point_along_the_line_of_sight(azimuth_deg, elevation_deg, height_m):
    point = pierce_point(AXES, float(height_m), math.radians(azimuth_deg), math.radians(elevation_deg))
    sphere = pymap3d.Ellipsoid(SHELL_EARTH_RADIUS_M, SHELL_EARTH_RADIUS_M)
    expected_enu = np.array(pymap3d.aer2enu(azimuth_deg, elevation_deg, 1.0))
    enu_m = np.array(pymap3d.ecef2enu(*SHELL_RADIUS_M * np.array(point), 28.5, -16.3, height_m, sphere))
    assert enu_m == pytest.approx(expected_enu * np.linalg.norm(enu_m), abs=0.01)


def test_klobuchar_gives_the_example_of_his_1987_paper():
    coefficients = np.array([3.82e-8, 1.49e-8, -1.79e-7, 0, 1.43e5, 0, -3.28e5, 1.13e5])
    assert klobuchar_m(coefficients, 593100.0, *np.radians([40.0, -100.0, 210.0, 20.0])) == pytest.approx(
        23.784, abs=0.01
    )


def test_the_bubble_sequence_is_eq_16_and_its_far_end_comes_first():
    # At 100 m/s, x = 80 km is overhead at 0 s and x = 60 km at 200 s.
    at_60_km = -3.530294 * 0.01804 - 6.48207 * 0.19287 - 7.871373 * 0.99716
    assert passing(BubbleSequence(), [200])[0] == pytest.approx(at_60_km, abs=0.001)
    assert passing(BubbleSequence(), range(-1000, 1000)).min() == pytest.approx(-9.18, abs=0.005)


def test_a_sequence_repeats_only_if_asked_to():
    assert passing(BubbleSequence(), [25200])[0] == 0
    first, again = passing(BubbleSequence(repeat_km=2500), [200, 25200])
    assert again == pytest.approx(first)


def test_a_front_has_its_slope_width_and_speed():
    front = Front(slope_mm_km=400, width_km=50, speed_m_s=250, overhead_s=300)
    assert passing(front, [0, 200, 250, 300, 400, 9000]) == pytest.approx([0, 0, 5, 10, 20, 20], abs=1e-6)


def test_a_front_moving_east_reaches_western_pierce_points_first():
    front = Front(slope_mm_km=400, width_km=50)
    west, east = (passing(front, [0], math.radians(azimuth), math.radians(45))[0] for azimuth in (270, 90))
    assert (west, east) == (20, 0)


def test_a_bubble_has_two_walls_and_a_floor_and_is_vertical():
    bubble = Bubble(slope_mm_km=200, width_km=50, floor_km=20, trailing_width_km=100)
    times_s, expected_m = [-600, -350, -100, 100, 600, 1100], np.array([0, -5, -10, -10, -5, 0])
    assert passing(bubble, times_s) == pytest.approx(expected_m, abs=1e-6)
    assert passing(bubble, times_s, 0.0, 0.3) == pytest.approx(expected_m * obliquity(0.3), abs=1e-6)


def test_a_threat_with_its_own_origin_arrives_later_by_the_distance():
    distance_m = SHELL_RADIUS_M * math.radians(1)
    front = Front(slope_mm_km=400, width_km=50, direction_deg=0, lat_deg=27.5, lon_deg=-16.3)
    assert passing(front, [distance_m / 100])[0] == pytest.approx(10, abs=1e-6)
