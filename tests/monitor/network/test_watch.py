"""The monitor's mathematics, on rates worked out here."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from gbas.settings.threats import load_thresholds
from gnss.errors import InputError
from gnss.geodesy import to_ecef
from gnss.satellites.constellation import element_table, standard_orbits
from gnss.shell import axes_at
from monitor.network.detectable import (
    SHARED,
    Detectability,
    DetectableTable,
    Layout,
    MonteCarlo,
    hour_of_trials,
    missed_detection_shares,
)
from monitor.network.gradients import delay_noise_m
from monitor.network.settings import WatchSettings
from monitor.network.thresholds import Limits, QuietRates, StationThresholds, Thresholds
from monitor.network.watch import Step, Watch
from monitor.screening.threat_models import THREAT_MODELS

SITE_M = to_ecef(math.radians(-22.79), math.radians(-45.2), 0.0)
BRAZIL, TYPICAL = THREAT_MODELS["brazil"], load_thresholds("typical")
AROUND_KM = [(-70, -45), (-115, 50), (10, -80), (25, 10)]
HOLD_S = 3000


def layout_of(offsets_km):
    return Layout(SITE_M, SITE_M + 1e3 * np.array(offsets_km) @ axes_at(SITE_M)[:2])


def limits_of(count):
    return Limits(TYPICAL, [f"s{k}" for k in range(count)], 1e-4, 10)


def watched(slope=0.0, speed=150.0, direction=58.0, offsets_km=AROUND_KM, spoil=None, steps=400):
    """The verdicts on one satellite at 50 degrees, whose pierce points drift east. A wall arrives at 7500 s."""

    def detectable(watching):
        return DetectableTable(model="brazil", slope_mm_km=((5, 100 if watching.all() else 860),))

    limits, random = limits_of(len(offsets_km)), np.random.default_rng(0)
    watch = Watch(layout_of(offsets_km), BRAZIL, limits, WatchSettings(hold_s=HOLD_S), detectable)
    normal = np.array([math.sin(math.radians(direction)), math.cos(math.radians(direction))])
    verdicts, before_m = [], np.nan
    for time_s in np.arange(steps) * 30.0:
        points_m = 1e3 * np.array([*offsets_km, (0, 0)]) + np.array([45.0, -25.0]) * (time_s - 7500)
        delay_m = 1e-6 * slope * np.clip(speed * (time_s - 7500) - points_m[:-1] @ normal, 0, 40e3)
        rate_mm_s = 1e3 * (delay_m - before_m) / 30 + random.normal(0.3, 0.6, len(delay_m))
        sight = np.column_stack([np.tile([0, math.radians(50.1)], (len(points_m), 1)), points_m])
        step, before_m = Step(time_s, rate_mm_s[:, None], np.zeros((len(delay_m), 1), bool), sight[:, None]), delay_m
        if step := spoil(step) if spoil else step:
            verdicts += watch.update(step)
    return verdicts


def story(verdicts):
    words = [verdict.doubt or verdict.basis for verdict in verdicts]
    return [word for word, before in zip(words, [None, *words], strict=False) if word != before]


@pytest.mark.parametrize(
    ("slope", "speed", "direction"), [(300, 150, 58), (-200, 240, 30), (400, 90, 85), (120, 200, 70)]
)
def test_a_fronts_speed_slope_and_direction_are_recovered_and_the_bound_covers_it(slope, speed, direction):
    verdicts = watched(slope, speed, direction, steps=450)
    assert story(verdicts) == ["unwatched", "detectable", "no_estimate", "estimate", "detectable"]
    for verdict in (each for each in verdicts if each.front):
        assert verdict.front.speed_m_s == pytest.approx(speed, rel=0.2)
        assert verdict.front.slope_mm_km == pytest.approx(abs(slope), rel=0.2)
        assert verdict.front.direction_deg == pytest.approx(direction, abs=10)
        assert abs(slope) < verdict.slope_mm_km < 860


@pytest.mark.parametrize("front", [{"slope": 800}, {"slope": 300, "direction": 150}, {"slope": 200, "speed": 360}])
def test_an_estimate_outside_the_threat_model_is_the_worst_case(front):
    estimated = [verdict for verdict in watched(**front) if verdict.front]
    assert {(verdict.doubt, verdict.slope_mm_km) for verdict in estimated} == {("out_of_bounds", 860)}


@pytest.mark.parametrize("offsets_km", [[(-120, -60), (-80, -40), (-40, -20)], [(-70, -45), (-115, 50)]])
def test_stations_in_a_line_or_too_few_give_no_slope(offsets_km):
    alarmed = watched(300, offsets_km=offsets_km)[230:300]
    assert {verdict.slope_mm_km for verdict in alarmed} == {860}


def test_one_missing_rate_counts_against_a_station_for_as_long_as_an_alarm_would():
    def gap(step):
        step.rate_mm_s[0] += np.nan if step.time_s == 6000 else 0
        return step

    doubts = [verdict.doubt for verdict in watched(spoil=gap)]
    assert doubts == ["unwatched"] * 101 + [None] * 99 + ["unwatched"] * 101 + [None] * 99


def test_a_time_with_no_steps_at_all_counts_too():
    verdicts = watched(spoil=lambda step: None if step.time_s == 6000 else step)
    assert story(verdicts) == ["unwatched", "detectable"] * 2


@pytest.mark.parametrize(("stations", "lost"), [(1, False), (2, True)])
def test_lock_lost_at_several_stations_is_the_worst_case(stations, lost):
    def scintillate(step):
        step.lost_lock[:stations, 0] = step.time_s == 6000 + 60 * np.arange(stations)
        return step

    assert ("lost_lock" in story(watched(spoil=scintillate))) == lost


def test_the_budget_is_shared_as_in_p5_figure_3():
    square = np.array([(-100, 100), (100, 100), (-100, -100), (100, -100)])
    any_way, one_way = THREAT_MODELS["conus"], BRAZIL.model_copy(update={"spread_deg": 0.0, "direction_deg": 45.0})
    near_the_top = layout_of(square - (0, 80))
    assert missed_detection_shares(near_the_top, any_way, 1e-8) == pytest.approx([1e-8, 1e-8, 1e-4, 1e-4])
    assert missed_detection_shares(near_the_top, one_way, 1e-9) == pytest.approx([1e-3, 1e-9, 1e-3, 1e-3])


def test_threshold_and_mde_are_those_of_p5_equations_16_and_18():
    station = StationThresholds(name="a", mean_mm_s=(0.5,), sigma_mm_s=(2.0,), inflation=(1.5,))
    limits = Limits(Thresholds(interval_s=15, second_band="l2", from_deg=(5,), stations=(station,)), ["A"], 1e-4, 5)
    angles_rad = np.radians([[4.0, 30.0]])
    assert np.ravel(limits.band_mm_s(angles_rad)) == pytest.approx([np.nan, 0.5, np.nan, 3 * 3.8906], 1e-4, nan_ok=True)
    assert limits.detectable_mm_s(angles_rad, np.array([1e-2]))[0, 1] == pytest.approx(
        0.5 + 3 * (3.8906 + 2.3263), 1e-4
    )


def test_learnt_thresholds_overbound_heavy_tails():
    rates, quiet = 0.4 + np.random.default_rng(0).standard_t(4, 20000), QuietRates("a", (10.0,), 30)
    quiet.add(rates, np.ones_like(rates))
    learnt = quiet.thresholds((0, 0))
    bound = NormalDist(0, learnt.sigma_mm_s[0] * learnt.inflation[0])
    assert learnt.inflation[0] > 1.5
    assert all(np.mean(rates - learnt.mean_mm_s[0] > size) <= bound.cdf(-size) for size in range(3, 30))


def test_too_little_quiet_data_is_refused_with_how_much_is_needed():
    quiet = QuietRates("sjsp", (10.0, 40.0), 30)
    for _ in range(120):
        quiet.add(np.zeros(4), np.radians([20, 20, 20, 50]))
    with pytest.raises(InputError, match=r"sjsp: 1.0 h gave 120 rates between 40 and 90 .* needs 300, .* about 3 h"):
        quiet.thresholds((0, 0))


def test_the_monte_carlo_gives_the_mde_over_the_relative_speed_and_nothing_for_stations_downstream():
    model = BRAZIL.model_copy(
        update={"slowest_m_s": 500.0, "fastest_m_s": 500.0, "spread_deg": 0.0, "narrowest_km": 40}
    )
    settings = WatchSettings(hold_s=900, trials=24000)
    trials = MonteCarlo(layout_of([(-85, -53), (85, 53)]), model, limits_of(2), settings)
    elements, zenith = element_table(standard_orbits("G")), np.array([math.pi / 2])
    table = Detectability(
        [hour_of_trials(trials, elements, hour, np.random.default_rng(0)) for hour in range(24)], model
    )
    mde_mm_s = limits_of(2).detectable_mm_s(np.tile(zenith, (2, 1)), trials.shares[SHARED])[0, 0]
    # Overhead, pierce points move at 50 to 60 m/s.
    assert table(np.array([True, True])).at(zenith) == pytest.approx(1e3 * mde_mm_s / (500 - 55), abs=1.1)
    assert table(np.array([False, True])).at(zenith) == 860
    assert table(np.array([False, False])).at(zenith) == 860


def test_the_antennas_give_the_noise_in_p4s_text():
    both_m = [math.sqrt(2) * delay_noise_m(name, np.radians([5, 85]), "printed") for name in ("choke-ring", "mla")]
    assert np.ravel(both_m) == pytest.approx([0.75, 0.25, 0.1, 0.1], abs=0.003)
