import math

import numpy as np
import pytest

from gnss.observation import LOST_LOCK
from gnss.satellites.constellation import element_table, positions_m, sky_angles, standard_orbits
from gnss.satellites.navigation_fields import quantised
from gnss.satellites.orbits import elements_of, satellite_state
from gnss.signals import DELAY_FACTOR, ROW_OF, WAVELENGTH_M
from monitor.error_models import dual_frequency_air_models, ground_model, noise_sigma_m
from tests.simulation.worlds import L1, L5, NOISELESS, carrier_delay_m, phase_m, stacked, store_of, view, world

FRONT = {"kind": "front", "slope_mm_km": 100, "width_km": 1000, "speed_m_s": 500}


def everything(steps):
    epochs = [epoch for step in steps for epoch in (step.rover, *step.ground)]
    return b"".join(stacked(epochs, field).tobytes() for field in ("code_m", "phase_cycles", "doppler_hz", "flags"))


def test_a_seed_gives_the_same_world_in_blocks_of_any_size_and_another_seed_does_not():
    first = world(duration_s=40, threats=[FRONT])
    assert everything(first.steps()) == everything(first.steps(block=7)) == everything(first.steps(block=1))
    assert everything(first.steps()) != everything(world(duration_s=40, threats=[FRONT], seed=1).steps())


def test_a_station_gets_its_own_epochs_and_changes_no_other_receivers():
    station = {"name": "far", "lat_deg": 28.0, "lon_deg": -14.0, "height_m": 50}
    wide = world(duration_s=5, stations=[station], **NOISELESS)
    steps = list(wide.steps())
    assert everything(steps) == everything(world(duration_s=5, **NOISELESS).steps())
    range_m, _, elevation_rad = view(store_of(steps), steps[0].stations[0], wide.stations[0].ecef_m)
    assert np.ptp((steps[0].stations[0].code_m[:, L1] - range_m)[elevation_rad > 0.5]) < 10


def test_the_standard_constellations_show_12_to_20_satellites_all_day():
    times_s = world().start_s + np.arange(0, 86400, 300.0)
    _, elevation_rad = sky_angles(
        positions_m(element_table(standard_orbits()), times_s), np.array(world().ground_ecef_m[0])
    )
    counts = (elevation_rad > math.radians(5)).sum(axis=1)
    assert 12 <= counts.min() < counts.max() <= 20


def test_broadcast_sets_succeed_each_other_across_a_week_and_agree_to_their_rounding():
    steps = list(world(start="2022-11-19T23:59:50", duration_s=20).steps())
    old, new = ({each.satellite: each for each in step.ephemerides} for step in (steps[0], steps[10]))
    assert sum(len(step.ephemerides) for step in steps) == 96
    for name, after in new.items():
        assert after == quantised(after)
        assert (after.transmitted_s, after.iod != old[name].iod) == (steps[10].time_s, True)
        states = [satellite_state(elements_of(each), steps[10].time_s, 0.0) for each in (old[name], after)]
        assert states[0] == pytest.approx(states[1], abs=0.3)


def test_ifree_code_is_the_range_at_the_true_time_plus_one_clock_per_system():
    vacuum = world(
        duration_s=30, atmosphere={"refractivity": 0}, flight={"kind": "approaches", "speed_m_s": 150}, **NOISELESS
    )
    steps = list(vacuum.steps())
    step = steps[-1]
    ifree_m = (DELAY_FACTOR[L5] * step.rover.code_m[:, L1] - step.rover.code_m[:, L5]) / (DELAY_FACTOR[L5] - 1)
    group_delay_m = np.full(len(ROW_OF), np.nan)
    for each in steps[0].ephemerides:
        group_delay_m[each.row] = 299792458 * each.group_delay_s
    rest_m = ifree_m + group_delay_m - view(store_of(steps), step.rover, step.truth_ecef_m)[0]
    for rows in (slice(0, 32), slice(32, None)):
        assert np.nanmax(rest_m[rows]) - np.nanmin(rest_m[rows]) < 0.35  # GPS rounds clock and delay to 0.14 m.


@pytest.mark.parametrize("rate_hz", [1, 20])
def test_doppler_and_phase_agree_through_turns_and_threats(rate_hz):
    flight = {"kind": "approaches", "distance_km": 3, "bank_deg": 30}
    rover = [step.rover for step in world(flight=flight, duration_s=130, rate_hz=rate_hz, threats=[FRONT]).steps()]
    rate_m_s = -stacked(rover, "doppler_hz") * WAVELENGTH_M
    assert np.nanmax(np.abs(np.diff(phase_m(rover), axis=0) - (rate_m_s[1:] + rate_m_s[:-1]) / 2 / rate_hz)) < 0.25
    assert np.nanmax(np.abs(np.diff(carrier_delay_m(rover), 2, axis=0))) < 0.1


def test_a_threat_delays_code_and_advances_phase_by_the_square_of_the_frequency():
    quiet, stormy = ([step.rover for step in world(duration_s=10, threats=t).steps()] for t in ([], [FRONT]))
    delay_m = stacked(stormy, "code_m") - stacked(quiet, "code_m")
    assert np.nanmax(delay_m[..., L1]) > 30
    np.testing.assert_allclose(delay_m[..., L5], (1575.42 / 1176.45) ** 2 * delay_m[..., L1], atol=1e-6)
    np.testing.assert_allclose(phase_m(stormy) - phase_m(quiet), -delay_m, atol=1e-6)


def test_banking_hides_low_satellites_on_the_outside_and_they_return_flagged():
    steps = list(world(flight={"kind": "approaches", "distance_km": 3, "bank_deg": 30}, duration_s=200).steps())
    seen = np.isfinite(stacked([step.rover for step in steps], "code_m")[..., L1])
    _, azimuth_rad, elevation_rad = view(store_of(steps), steps[0].rover, steps[0].truth_ecef_m)
    hidden = seen[0] & ~seen.all(axis=0)
    assert hidden.sum() >= 2
    assert np.degrees(elevation_rad[hidden]).max() < 31
    # A left turn from 291 to 111 degrees never turns its belly to the east-south-east.
    assert (np.cos(azimuth_rad[hidden] - math.radians(111)) < 0.9).all()
    flags = stacked([step.rover for step in steps], "flags")[1:, :, L1]
    assert np.array_equal(flags == LOST_LOCK, seen[1:] & ~seen[:-1])


def test_the_second_band_and_single_frequency_satellites_are_as_asked():
    step = next(world(second_band="l2", orbits={"single_frequency": ["g05"], "without": ["G17"]}).steps())
    bands = {name: np.flatnonzero(step.rover.tracked[ROW_OF[name]]).tolist() for name in ("G02", "G05", "G17", "E05")}
    assert bands == {"G02": [0, 1], "G05": [0], "G17": [], "E05": [0, 3]}


@pytest.mark.parametrize(("rate_hz", "duration_s"), [(1, 14000), (4, 5000)])
def test_smoothed_code_errors_have_the_size_of_the_error_models(rate_hz, duration_s):
    table = {"flight": {"kind": "stops", "stops": [{"distance_km": 0}]}, "duration_s": duration_s, "rate_hz": rate_hz}
    noisy = world(**table, ground={"receivers": 1})
    exact = world(**table, ground={"receivers": 1, "noise_scale": 0}, rover={"noise_scale": 0})
    air, ground = dual_frequency_air_models(), ground_model()
    smoothed_m, ratios = np.zeros((2, len(ROW_OF), 4)), []
    for number, (step, truth) in enumerate(zip(noisy.steps(), exact.steps(), strict=True)):
        errors_m = np.array([step.rover.code_m - truth.rover.code_m, step.ground[0].code_m - truth.ground[0].code_m])
        smoothed_m += (np.nan_to_num(errors_m) - smoothed_m) / (100 * rate_hz)
        if number % (100 * rate_hz) == 0 and number > 300 * rate_hz:
            elevation_rad = np.arcsin((step.rover.cn0_dbhz[:, L1] - 38) / 12)
            for row in np.flatnonzero(elevation_rad > 0.1):
                sigmas_m = [noise_sigma_m(model, elevation_rad[row], 1.0) for model in (air[0], air[1], ground, ground)]
                ratios.append(smoothed_m[:, row, [L1, L5]].ravel() / sigmas_m)
    assert np.sqrt(np.mean(np.square(ratios), axis=0)) == pytest.approx(1, abs=0.1)
