import math

import numpy as np
import pymap3d
import pytest

from simulation.airports import AIRPORTS, ground_antennas_m
from simulation.flights import Approaches, Driving, Flying, Stops, Tracked

RUNWAY = AIRPORTS["tenerife"]
ANTENNA = ground_antennas_m(RUNWAY)[0]
CAR = Stops(stops=[{"distance_km": km, "bearing_deg": 250, "stay_s": 100} for km in (2.11, 7.54, 7.54, 10)])


def on_runway_axes(states):
    east, north, up = pymap3d.ecef2enu(*states[:, :3].T, RUNWAY.lat_deg, RUNWAY.lon_deg, RUNWAY.height_m)
    sine, cosine = math.sin(math.radians(RUNWAY.course_deg)), math.cos(math.radians(RUNWAY.course_deg))
    return east * sine + north * cosine, north * sine - east * cosine, up


def test_a_straight_in_approach_follows_the_glide_path_and_stops_on_the_runway():
    flight = Flying(Approaches(count=1, distance_km=30), RUNWAY)
    along, left, up = on_runway_axes(flight.at(np.arange(0.0, 900)))
    final = (along > -15000) & (along < -200)
    assert (along[0], up[0]) == pytest.approx((-30000, 900), abs=0.01)
    assert up[final] == pytest.approx(15 - along[final] * math.tan(math.radians(3)), abs=0.01)
    assert np.abs(left).max() < 0.01
    assert 0 < along[-1] < RUNWAY.length_m
    assert (along[-1] - along[-100], up[-1]) == pytest.approx((0, 3), abs=1e-3)


@pytest.mark.parametrize(("turns", "side"), [("left", 1), ("right", -1)])
def test_circuits_go_around_bank_into_their_turns_and_land_at_last(turns, side):
    flight = Flying(Approaches(count=3, circuit_km=5, turns=turns, bank_deg=25), RUNWAY)
    states = flight.at(np.arange(0, flight.duration_s + 20))
    along, left, up = on_runway_axes(states)
    crossings = (along[:-1] < 0) & (along[1:] >= 0) & (np.abs(left[1:]) < 1)
    assert (up[1:][crossings] > 30).tolist() == [True, True, False]
    assert (side * left).max() == pytest.approx(2 * 70**2 / 9.81 / math.tan(math.radians(25)), rel=0.01)
    assert np.degrees(-side * states[:, 3]).max() == pytest.approx(25, abs=0.1)


@pytest.mark.parametrize(
    "motion",
    [
        Flying(Approaches(), RUNWAY),
        Flying(Approaches(count=2, circuit_km=3, bank_deg=30), RUNWAY),
        Flying(Approaches(count=2, distance_km=3, height_m=5000), RUNWAY.model_copy(update={"glide_path_deg": 7})),
        Driving(CAR, ANTENNA),
    ],
)
def test_no_motion_has_a_step_in_position_velocity_or_acceleration(motion):
    ecef_m = motion.at(np.arange(-0.1, 3000, 0.1))[:, :3]
    assert np.linalg.norm(np.diff(ecef_m, 2, axis=0), axis=1).max() / 0.1**2 < 7
    assert np.linalg.norm(np.diff(ecef_m, 3, axis=0), axis=1).max() / 0.1**3 < 2


def test_the_car_stands_at_the_distances_given():
    ecef_m = Driving(CAR, ANTENNA).at(np.arange(0.0, 2000))[:, :3]
    standing = np.linalg.norm(np.diff(ecef_m, axis=0), axis=1) == 0
    assert set(np.linalg.norm(ecef_m[1:][standing] - ANTENNA, axis=1).round(3)) == {2110, 7540, 10000}


def test_a_track_sampled_unevenly_is_followed_between_its_points():
    def circle(times_s):
        return ANTENNA + 1000 * np.column_stack([np.cos(times_s / 20), np.sin(times_s / 20), 0 * times_s])

    known_s = np.cumsum(np.tile([0.5, 1.0, 2.0], 30)) - 0.5
    between_s = np.arange(10, 90, 0.07)
    assert Tracked(known_s, circle(known_s)).at(between_s)[:, :3] == pytest.approx(circle(between_s), abs=0.002)
