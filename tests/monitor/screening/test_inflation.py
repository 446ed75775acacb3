import math

import numpy as np
import pytest

from gnss.geodesy import to_ecef
from gnss.satellites.constellation import STANDARD_EPOCH_S, element_table, positions_m, standard_orbits
from gnss.shell import EAST, axes_at, sights
from monitor.error_models import ground_model, ground_sigma_m
from monitor.screening import inflation
from monitor.screening.errors import range_error_m
from monitor.screening.inflation import Bounding, Final, Rules, Screener, Sky
from monitor.screening.threat_models import THREAT_MODELS, is_within, solar_hour
from tests.monitor.screening import brute
from vdb.messages.fields import GRADIENT, SIGMA

SITE_M = to_ecef(math.radians(-22.79), math.radians(-45.2), 0.0)
ELEMENTS = element_table(standard_orbits("G"))
BOUNDING = Bounding(5.847, 3.8, 1.8e-4, 40, 9000)
LIMIT_M = 28.78


def screened(hour, model, val_m=10.0, slopes=None):
    """The sky, its pairs for the brute force, the slopes in m/km, the nominal sigmas and the inflation."""
    sight = sights(positions_m(ELEMENTS, STANDARD_EPOCH_S + 3600 * hour + np.arange(2.0)), SITE_M, axes_at(SITE_M))
    now, later = sight[:, sight[0, :, 1] > math.radians(5)]
    finals = [Final(0.0, math.radians(3), val_m, x_m, x_m, 70, 70) for x_m in (1e3, 4e3)]
    slopes = (slopes or model.steepest_mm_km)(now[:, 1])
    nominal_m = np.array([ground_sigma_m(ground_model(), angle, 4, 1.0) for angle in now[:, 1]])
    sky = Sky(now[None].copy(), (later - now)[None, :, EAST:].copy())
    sent = Screener(Rules(), finals, BOUNDING).inflate(sky, model, slopes, 15e-6, nominal_m)
    pairs = brute.pair_speeds(now.T[:2], later.T[:2], model.direction_deg, model.spread_deg)
    return now.T[:2], pairs, 1e-3 * slopes, nominal_m, sent


def worst_m(angles, pairs, slopes, sigma_vig, sigma_m):
    return max(
        brute.worst_usable_error_m(angles, pairs, slopes, 1e3 * sigma_vig, sigma_m, x=x, aad=aad)
        for x in (1, 4)
        for aad in ("none", "A")
    )


@pytest.mark.parametrize(
    ("name", "slopes"), [("brazil", None), ("conus", None), ("brazil", lambda angle: np.where(angle > 0.9, 300.0, 860))]
)
def test_brute_force_finds_no_usable_subset_with_an_error_above_the_limit(name, slopes):
    before_m, after_m = [], []
    for hour in np.arange(0, 24, 0.6):
        angles, pairs, slopes_m_km, nominal_m, sent = screened(hour, THREAT_MODELS[name], slopes=slopes)
        on_air_m = np.array([SIGMA.decode(SIGMA.encode(sigma)) for sigma in sent.sigma_m])
        assert on_air_m == pytest.approx(sent.sigma_m, abs=1e-9)
        assert GRADIENT.decode(GRADIENT.encode(sent.sigma_vig)) == pytest.approx(sent.sigma_vig, abs=1e-12)
        assert (on_air_m >= nominal_m).all()
        assert sent.ground_factor == 1 or sent.sigma_vig == pytest.approx(25.5e-6)
        before_m.append(worst_m(angles, pairs, slopes_m_km, 15e-6, nominal_m))
        after_m.append(worst_m(angles, pairs, slopes_m_km, sent.sigma_vig, on_air_m))
    assert max(before_m) > LIMIT_M >= max(after_m)


def test_a_little_less_inflation_would_let_a_harmful_subset_through():
    inflated = 0
    for hour in range(0, 24, 2):
        angles, pairs, slopes, nominal_m, sent = screened(hour, THREAT_MODELS["brazil"])
        if sent.sigma_vig > 15.05e-6:
            less = (sent.sigma_vig - 0.15e-6, 1) if sent.ground_factor == 1 else (25.5e-6, sent.ground_factor - 0.03)
            assert worst_m(angles, pairs, slopes, less[0], np.ceil(less[1] * nominal_m / 0.02) * 0.02) > LIMIT_M
            inflated += 1
    assert inflated > 6


def test_when_nothing_that_can_be_broadcast_is_safe_every_sigma_is_withheld():
    *_, sent = screened(0, THREAT_MODELS["brazil"], val_m=500.0, slopes=lambda angle: 0 * angle + 5000)
    assert np.isnan(sent.sigma_m).all()


def test_the_steps_and_limits_are_those_of_the_messages():
    assert (SIGMA.step, SIGMA.decode(SIGMA.highest)) == (inflation.SIGMA_STEP_M, inflation.LARGEST_SIGMA_M)
    assert (GRADIENT.step, GRADIENT.decode(GRADIENT.highest)) == (inflation.GRADIENT_STEP, inflation.LARGEST_GRADIENT)


def test_range_errors_fall_from_the_textbook_value_to_the_spatial_part():
    errors_m = [range_error_m(425e-6, speed, 6000.0, 14000.0, 0.0229) for speed in (0.0, 26.9, 89.4, 152.0, 700.0)]
    assert errors_m == pytest.approx([8.5, 8.5, (8.5 + 2.55) / 2, 2.55, 2.55], abs=0.01)


def test_the_threat_models_have_their_published_slopes():
    angles_rad = np.radians([5, 40, 50, 90])
    slopes = {name: model.steepest_mm_km(angles_rad).round().tolist() for name, model in THREAT_MODELS.items()}
    assert slopes == {"conus": [375, 400, 410, 425], "germany": [40, 65, 90, 140], "brazil": [860] * 4}


def test_night_is_by_local_solar_time_and_runs_over_midnight():
    hours = [solar_hour(3600.0 * hour, math.radians(-45)) for hour in (20, 22, 8, 10)]
    assert hours == pytest.approx([17, 19, 5, 7])
    assert [is_within(hour, (18, 6)) for hour in hours] == [False, True, True, False]
