"""GAST E's fall-back, under gradients that were there before the band was lost. The simulator knows the true error."""

import pytest

from tests.flights import Flight, delay, having, heaviest, s_vert

E = {"services": ["gast-e"], "guards": "off"}  # The range guard would hide some of these by luck.
GPS = E | {"constellations": ["G"]}
BLIND = {"divergence": {"limit_m_s": 9}, "range_dsigma_m": "off"}


@pytest.fixture(scope="module")
def flight():
    return Flight(230, airport="braunschweig")


@pytest.fixture(scope="module")
def quiet(flight):
    return flight.fly(**GPS).epochs()[29]


def loss(bands, start_s, **more):
    return {"kind": "loss-of-lock", "bands": bands, "start_s": start_s} | more


def steady(names, delay_m):
    return delay(names, delay_m, start_s=0, ramp_s=0)


def worst_signs(event, size_m):
    shares = s_vert(event)
    return [steady([name for name in shares if shares[name] * sign > 0], sign * size_m) for sign in (1, -1)]


@pytest.mark.parametrize(("band", "gamma"), [("second", 1.0), ("first", 1.79)])
def test_delays_within_the_noise_of_each_satellite_add_up_in_the_bound(flight, band, gamma):
    faults = worst_signs(flight.fly(**E).epochs()[29], 0.8 / gamma)
    epochs = flight.fly(*faults, loss(band, 210), **E).epochs()[210:]
    delays_m = {name: fault["delay_m"] for fault in faults for name in fault["satellites"]}
    assert all(each.available for each in epochs) and not flight.misleading(epochs)
    for each in epochs:
        caused_m = gamma * sum(share * delays_m[name] for name, share in s_vert(each).items())
        assert abs(caused_m) < each.vpl_iono_m <= each.val_m
        assert each.vertical_bound_m == pytest.approx(each.vpl_m + each.vpl_iono_m, abs=0.2)


def test_nothing_is_forgotten_with_time_or_a_break_but_only_when_both_bands_show_it_gone(flight, quiet):
    name, brief = heaviest(quiet)[0], GPS | {"aircraft": {"residual_hold_s": 10}}
    faults = delay([name], 8, start_s=0, end_s=130, ramp_s=0), loss("second", 50, end_s=140), loss("second", 200)
    epochs = flight.fly(*faults, loss("all", 70, end_s=75, satellites=[name]), **brief).epochs()
    assert not any(name in having(each, "used") for each in epochs[50:140]) and not flight.misleading(epochs[:130])
    assert epochs[-1].active_service == "gast-d1" and name in having(epochs[-1], "used")


def test_a_gradient_is_seen_before_any_filter_has_settled(flight, quiet):
    name = heaviest(quiet)[0]
    epochs = flight.fly(steady([name], 6), loss("second", 190), **GPS, settle_s=200).epochs()[205:]
    assert all(name in having(each, "iono_excluded") for each in epochs) and not flight.misleading(epochs)


def test_a_gradient_is_seen_on_a_satellite_that_is_settling_again(flight):
    name = heaviest(flight.fly(**E).epochs()[29])[0]
    faults = loss("second", 105, end_s=107, satellites=[name]), delay([name], 4, 108, ramp_s=30), loss("second", 200)
    epochs = flight.fly(*faults, **E, settle_s=100, gast_d=BLIND).epochs()[200:]
    assert all(name in having(each, "iono_excluded") and each.available for each in epochs)


def test_the_last_satellite_to_keep_both_bands_is_not_its_own_reference(flight, quiet):
    name, *others = heaviest(quiet)
    faults = steady([name], 8), loss("second", 60, satellites=others), loss("second", 100)
    epochs = flight.fly(*faults, **GPS, aircraft={"residual_hold_s": 10}).epochs()[60:]
    assert not any(name in having(each, "used") for each in epochs) and not flight.misleading(epochs)


def test_a_delay_that_has_just_gone_is_still_in_the_filter_of_one_band(flight):
    name, brief = heaviest(flight.fly(**E).epochs()[29])[0], {"residual_hold_s": 0.1}
    faults = loss("second", 207), delay([name], 3, start_s=0, end_s=190, ramp_s=15)
    clean, after = (flight.fly(*faults[:n], **E, gast_d=BLIND, aircraft=brief).epochs()[207] for n in (1, 2))
    caused_m = abs(flight.error_m(after)[2] - flight.error_m(clean)[2])
    assert caused_m > 1 and after.vpl_iono_m - clean.vpl_iono_m == pytest.approx(caused_m, abs=0.5)


@pytest.mark.parametrize(("exclusion", "reason"), [("per-epoch", None), ("off", "divergence")])
def test_satellites_are_left_out_to_meet_the_threshold_or_else_it_is_unavailable(flight, exclusion, reason):
    faults = *worst_signs(flight.fly(**E).epochs()[29], 0.5), loss("first", 210)
    for each in flight.fly(*faults, **E, monitor={"exclusion": exclusion}).epochs()[210:]:
        assert each.reason == reason and bool(having(each, "iono_excluded")) == (each.vpl_iono_m <= 8.4) == (not reason)


def test_a_band_that_flickers_back_costs_nothing(flight):
    faults = loss("second", 150, end_s=170), loss("second", 172, end_s=190), loss("second", 205)
    epochs = flight.fly(*faults, services=["gast-e"], settle_s=100).epochs()[150:]
    assert all(each.available and not having(each, "iono_excluded") for each in epochs)


@pytest.mark.parametrize("overlap_s", [-20, 0, 12])
@pytest.mark.parametrize("few_first", [True, False])
def test_of_delays_that_were_not_read_together_the_fewer_are_left_out(flight, overlap_s, few_first):
    """Readings hold an unknown offset, so each group alone looks undisturbed."""
    sky = sorted(flight.fly(**E).epochs()[29].satellites, key=lambda each: -each.elevation_deg)
    few = [name for system in "GE" for name in [each.id for each in sky if each.id[0] == system][:2]]
    many = [each.id for each in sky if each.id not in few]
    first, second = (few, many) if few_first else (many, few)
    faults = loss("second", 100, satellites=first), loss("second", 0, end_s=100 - overlap_s, satellites=second)
    faults += steady(few, 6 if overlap_s <= 0 else 0.1), loss("second", 200)  # A loose tie would show 6 m.
    epochs = flight.fly(*faults, **E, settle_s=60).epochs()[200:]
    assert all(each.active_service == "gast-d1" and having(each, "iono_excluded") == set(few) for each in epochs)
    assert not flight.misleading(epochs)


def test_delays_that_were_read_together_for_long_enough_are_all_used(flight):
    names = [each.id for each in flight.fly(**E).epochs()[29].satellites]
    faults = loss("second", 100, satellites=names[::2]), loss("second", 0, end_s=50, satellites=names[1::2])
    epochs = flight.fly(*faults, loss("second", 200), **E, settle_s=60).epochs()[200:]
    assert all(each.available and not having(each, "iono_excluded") for each in epochs)
