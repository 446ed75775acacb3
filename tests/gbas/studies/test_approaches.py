from functools import reduce

import numpy as np
import pytest

from benchmarks.study_speed import Plain, fly_plainly
from gbas.studies.approaches import published
from gbas.studies.approaches.decisions import NEVER
from gbas.studies.approaches.flying import Pilot
from gbas.studies.approaches.settings import ApproachStudy
from gbas.studies.approaches.simulated import MIDDLES_DEG, noise_sigmas_m, threat_profile
from gbas.studies.approaches.summary import interval, summarise
from gbas.studies.approaches.tally import combined, part_count, tally_part
from gbas.studies.shared.budget import Inputs
from gnss.satellites.constellation import standard_orbits

STANDARD = Inputs(standard_orbits())
NARROW = {"kind": "bubble", "slope_mm_km": 900, "width_km": 2, "floor_km": 0, "speed_m_s": 900, "repeat_km": 300}
FRONT = {"kind": "front", "slope_mm_km": 400, "width_km": 50, "speed_m_s": 0}


def pilot(screened=True, **settings):
    return Pilot(ApproachStudy(**{"approaches": 2000} | settings), STANDARD, screened)


@pytest.fixture(scope="module")
def tenerife():
    study = ApproachStudy(approaches=1500)
    total = reduce(combined, (tally_part(study, STANDARD, part) for part in range(part_count(study))))
    return summarise(Pilot(study, STANDARD), total)


@pytest.mark.parametrize("index", [17, 64, 106])
def test_a_plain_numpy_version_of_p1_decides_the_same_in_every_case(index):
    ours = pilot()
    (tripped, switched, ifree_m, _), _ = fly_plainly(Plain(ours.study), ours, index)
    outcome = ours.fly(index)
    assert (tripped != NEVER).any()
    assert np.array_equal(outcome.tripped, tripped)
    assert np.array_equal(outcome.switched, switched)
    assert outcome.ifree_m == pytest.approx(ifree_m[:, :, ours.regular], abs=1e-3)


def test_interpolation_moves_the_delays_by_millimetres_at_most():
    ours = pilot()
    seen, sight, _ = ours.look(32)
    plain_m = np.array([delays_m for *_, delays_m in Plain(ours.study).epochs(ours.encounter(32).start_s)])
    assert sight.disturbance_m > 5
    assert np.abs(plain_m.swapaxes(0, 1)[:, :, seen] - sight.delay_m)[:, sight.age_s >= 0].max() < 0.003


@pytest.mark.parametrize("settings", [{}, {"mask_deg": 22}, {"monitor": {"exclusion": "held"}}], ids=str)
def test_the_ceilings_change_no_decision(settings):
    quick, full = pilot(**settings), pilot(False, **settings)
    trips = 0
    for index in range(56, 110):
        ours, theirs = quick.fly(index), full.fly(index)
        trips += (ours.tripped != NEVER).sum()
        assert all(np.array_equal(*pair, equal_nan=True) for pair in zip(ours, theirs, strict=True))
    assert trips > 20


def test_a_narrow_fast_bubble_is_not_stepped_over():
    quick, full = pilot(threats=[NARROW]), pilot(threats=[NARROW])
    full._stride = 1
    for index in range(10):
        sight = quick.look(index)[1]
        assert sight.disturbance_m > 0.5
        assert np.array_equal(sight.delay_m, full.look(index)[1].delay_m)


def test_in_a_standing_gradient_gast_f_builds_up_as_if_2_tau_v_further_out():
    ramp = FRONT | {"slope_mm_km": 40, "width_km": 5000, "direction_deg": 290.6}
    sight, quiet = (pilot(threats=threats).look(0)[1] for threats in ([ramp], []))
    highest = sight.elevation_rad[0].argmax()
    gast_f_m, gast_x_m = (sight.delay_m - quiet.delay_m)[:, 100, highest]
    distance_m = 18500 - 100 * 70 + 970
    assert gast_f_m / gast_x_m == pytest.approx((distance_m + 2 * 100 * 70) / distance_m, rel=0.02)


def test_the_noise_has_the_spread_of_eq_17_run_from_the_satellites_rise():
    ours, plain = pilot(days=1e-9), Plain(ApproachStudy())  # Every approach at one moment.
    seen, sight, _ = ours.look(0)
    noise_m = np.array([ours.look(index)[2][:, [0, -1]] for index in range(400)])
    variance = np.zeros((2, len(seen)))
    for back_s in range(12 * 3600, 0, -20):
        el = plain.view(plain.satellites_m(plain.first_s - back_s), plain.ground_m, plain.ground, 0)[1][seen]
        fresh = np.outer([0.0021, 0.0009], 1 + 3 * np.exp(-np.degrees(el) / 30)) ** 2
        variance = (variance * np.array([[0.9999], [0.99999]]) ** 40 + 20 * fresh) * (el > np.radians(5))
    up = (sight.age_s[[0, -1]] > 600).all(axis=0)
    ratio = noise_m[:, :, 0].std(axis=0)[:, up] / np.sqrt(variance[:, up])
    assert ratio == pytest.approx(1, abs=0.15)
    assert ratio.mean(axis=1) == pytest.approx(1, abs=0.03)
    change_m = (noise_m[:, 0, 1] - noise_m[:, 0, 0]).std(axis=0)
    expected_m = 264**0.5 * 0.0021 * (1 + 3 * np.exp(-np.degrees(sight.elevation_rad[132]) / 30))
    assert change_m[up] == pytest.approx(expected_m[up], rel=0.15)


def test_the_drawn_bubbles_are_p1s_eq_16_wherever_the_threat_starts():
    study = ApproachStudy(threats=[{"kind": "bubble-sequence", "direction_deg": 200, "offset_km": 900}])
    along_km, delay_m = threat_profile(study, study.threats[0])
    a = [-3.530294, -6.482070, -7.871373, -1.896577, -3.734088, -2.921926]
    b = [44.205242, 75.286176, 59.664475, 84.803193, 97.192591, 114.896822]
    c = [7.882559, 11.915798, 6.288312, 1.457045, 6.264391, 11.886672]
    assert delay_m == pytest.approx(np.exp(-(((along_km[:, None] + 80 - b) / c) ** 2)) @ a, abs=1e-3)


def test_the_drawn_noise_is_that_of_table_iv():
    sigmas_m = noise_sigmas_m(ApproachStudy(noise={"start": "steady"}), STANDARD)
    expected_m = 0.0021 / np.sqrt(1 - 0.9999**2) * (1 + 3 * np.exp(-MIDDLES_DEG / 30))
    assert np.sqrt(np.mean(sigmas_m[:, 0] ** 2, axis=0))[1:-1] == pytest.approx(expected_m[1:-1], rel=0.15)


def test_a_small_study_has_p1s_orderings_and_crossovers(tenerife):
    active = [row for row in tenerife["monitor"] if row["active"]]
    for kind in ("exclusion_pct", "switch_pct"):
        rates = np.array([row[kind] for row in active]).reshape(2, 2, 2)
        assert all((np.diff(rates, axis=axis) <= 0).all() for axis in range(3))
        assert 1 / 3 < rates[0, 0, 0] / published.rates_of(active[0])[f"p1_{kind}"] < 3
    for row in tenerife["ifree"]:
        assert row["crossover_km"] == pytest.approx(published.ifree_of(row)["p1_crossover_km"], rel=0.12)
        assert row["availability_pct"] > 99


def test_as_in_p1_fig_7_the_constant_threshold_switches_on_entry_and_the_variable_one_at_the_end(tenerife):
    counts = {"constant": [], "variable": []}
    for row in tenerife["switches"]:
        if row["active"] and (row["service"], row["constellations"]) == ("gast-f", "single"):
            counts[row["threshold"]].append(row["switch_count"])
    assert np.argmax(counts["constant"]) == 18
    assert np.argmax(counts["variable"]) <= 1
    assert sum(counts["constant"]) == tenerife["monitor"][0]["switch_count"]


def test_holding_exclusions_or_doing_without_them_switches_more_often():
    counts = []
    for exclusion in ("per-epoch", "held", "off", "direct"):
        own = pilot(monitor={"exclusion": exclusion})
        counts.append(sum((own.fly(index).switched != NEVER).sum() for index in range(150)))
    assert counts == sorted(set(counts))


def test_too_few_satellites_are_unavailable_and_no_switch():
    outcome = pilot(mask_deg=60).fly(0)
    assert outcome.short.all()
    assert (outcome.switched == NEVER).all()
    assert (outcome.ifree_lost == 265).all()


def test_scatter_brings_a_single_front_to_many_approaches():
    once, scattered = pilot(threats=[FRONT | {"speed_m_s": 300}]), pilot(threats=[FRONT], scatter_km=500)
    assert not any(once.fly(index).active for index in range(100, 130))
    assert sum(scattered.fly(index).active for index in range(100, 130)) > 10


def test_the_interval_is_wilsons_unless_events_come_in_bunches():
    # The roots of (k - n p)^2 = 1.96^2 n p (1 - p).
    assert interval(np.array([81]), np.array([263])) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert interval(np.array([0]), np.array([20])) == pytest.approx((0, 0.1611), abs=1e-4)
    even, bunched = (interval(np.array(events), np.full(10, 100)) for events in ([5] * 10, [50] + [0] * 9))
    assert np.ptp(bunched) > 5 * np.ptp(even)
