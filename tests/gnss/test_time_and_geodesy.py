import math
from datetime import datetime

import numpy as np
import pymap3d
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss.atmosphere import obliquity, troposphere_below_m
from gnss.geodesy import enu_axes, look_angles, to_ecef, to_geodetic
from gnss.time import WEEK_S, from_calendar, from_utc, leap_seconds, unwrap, utc_text, week_and_tow

places = st.tuples(st.floats(-89.9, 89.9), st.floats(-179.9, 179.9), st.floats(-500, 20000))


def test_the_week_number_rolled_over_on_the_days_that_it_did():
    assert week_and_tow(from_calendar(datetime(1999, 8, 22))) == (1024, 0)
    assert week_and_tow(from_calendar(datetime(2019, 4, 7)) - 0.5) == (2047, WEEK_S - 0.5)


def test_utc_follows_the_iers_leap_seconds():
    assert [leap_seconds(from_calendar(datetime(year, 3, 1))) for year in (1981, 2000, 2016, 2024)] == [0, 13, 17, 18]
    assert from_utc(datetime(2017, 1, 1)) - from_utc(datetime(2016, 12, 31, 23, 59, 59)) == 2
    assert utc_text(from_calendar(datetime(2020, 6, 25)) + 0.05) == "2020-06-24T23:59:42.050Z"


def test_a_z_count_unwraps_across_its_period():
    assert unwrap(1199.5, 1200, 2400.2) == 2399.5
    assert unwrap(0.0, 1200, 2399.99) == 2400


@given(places)
def test_coordinates_agree_with_pymap3d(place):
    lat_deg, lon_deg, height_m = place
    ecef_m = to_ecef(math.radians(lat_deg), math.radians(lon_deg), height_m)
    assert ecef_m == pytest.approx(pymap3d.geodetic2ecef(*place), abs=1e-6)
    assert to_ecef(*to_geodetic(ecef_m)) == pytest.approx(ecef_m, abs=1e-4)


@given(places, st.floats(0.1, 359.9), st.floats(-10, 89))
def test_look_angles_agree_with_pymap3d(place, azimuth_deg, elevation_deg):
    offset_m = np.subtract(pymap3d.aer2ecef(azimuth_deg, elevation_deg, 2e7, *place), pymap3d.geodetic2ecef(*place))
    angles_rad = look_angles(enu_axes(*np.radians(place[:2])), *offset_m)
    assert np.degrees(angles_rad) == pytest.approx((azimuth_deg, elevation_deg), abs=1e-6)


def test_the_atmosphere_has_the_standards_spot_values():
    elevation_rad = np.radians([5.0, 30.0, 90.0])
    assert troposphere_below_m(elevation_rad, 300.0, 320.0, 7600.0) == pytest.approx([0.9609, 0.1875, 0.0940], abs=1e-4)
    assert obliquity(elevation_rad) == pytest.approx([3.0406, 1.7514, 1], abs=1e-4)
