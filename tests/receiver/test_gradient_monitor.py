import pytest

from tests.flights import Flight, delay, having, heaviest, s_vert

GPS = {"constellations": ["G"]}


@pytest.fixture(scope="module")
def flight():
    return Flight(420)


@pytest.fixture(scope="module")
def quiet(flight):
    return flight.fly(services=["gast-x"], **GPS).epochs()


def passing(quiet, delay_m=30):
    return delay(heaviest(quiet[250])[:1], delay_m, start_s=200, end_s=330, ramp_s=50)


def overwhelming(quiet):
    """Every satellite is moved, each by another amount, in the direction that hurts most."""
    weights = s_vert(quiet[250])
    return [
        delay([name], (24 + 2 * rank) * (1 if weights[name] > 0 else -1), start_s=200, end_s=330, ramp_s=50)
        for rank, name in enumerate(weights)
    ]


def fly(flight, *faults, **monitor):
    # The ramps' corners come on every satellite at once, and would put them all in doubt for an epoch.
    events = flight.fly(*faults, services=["gast-x"], monitor=monitor, slips={"geometry_free_m": 1}, **GPS)
    for event in events.epochs():
        assert not event.available or abs(flight.error_m(event)[2]) <= event.vpl_m + (event.vpl_iono_m or 0)
    return events


VARIANTS = [{}, {"exclusion": "held"}, {"exclusion": "off"}, {"exclusion": "direct"}]
VARIANTS += [{"domain": "range", "affected_satellites": count} for count in (1, 2, 3, 4)]


@pytest.mark.parametrize("monitor", VARIANTS, ids=str)
def test_every_variant_is_silent_in_a_quiet_sky_and_trips_in_a_gradient(monitor):
    flight = Flight(500)
    calm = flight.fly(services=["gast-x"], monitor=monitor, settle_s=400).epochs()[400:]
    assert all(event.available and event.mode == "primary" and not having(event, "iono_excluded") for event in calm)
    name = heaviest(calm[-1])[0]
    last = flight.fly(delay([name], 40, 410, ramp_s=70), services=["gast-x"], monitor=monitor, settle_s=400).epochs()[
        -1
    ]
    if monitor.get("exclusion") in ("off", "direct"):
        assert last.mode == "ifree"
    elif monitor.get("affected_satellites", 1) == 1:
        assert having(last, "iono_excluded") == {name}
    else:  # P2 removes the mean, which spreads a part of the delay over the whole constellation.
        assert last.mode == "ifree" or name in having(last, "iono_excluded")
    thresholds_m = [each.i_threshold_m for each in last.satellites if each.status == "used"]
    assert all((value is not None) == ("domain" in monitor) for value in thresholds_m)
    assert last.iono_threshold_m == pytest.approx(7 if monitor.get("exclusion") == "direct" else 8.402, abs=0.001)


def test_exclusion_lasts_only_as_long_as_the_gradient_unless_it_is_held(flight, quiet):
    name = heaviest(quiet[250])[0]
    events = fly(flight, passing(quiet))
    assert events.causes()[-2:] == ["gradient_exclusion", "gradient_cleared"]
    assert having(events.epochs()[265], "iono_excluded") == {name} and name in having(events.epochs()[330], "used")
    assert name in having(fly(flight, passing(quiet), exclusion="held").epochs()[-1], "iono_excluded")


def test_the_switch_is_held_and_ifree_has_no_ionospheric_error(flight, quiet):
    events = fly(flight, *overwhelming(quiet))
    assert events.causes()[-1] == "gradient_switch"
    after = events.epochs()[265:]
    assert all(
        event.mode == "ifree" and event.vpl_iono_m is None and not having(event, "iono_excluded") for event in after
    )
    assert all(event.available and abs(flight.error_m(event)[2]) < 3 for event in after)
    assert after[0].vpl_iono_all_m > 50 > 8 > after[-1].vpl_iono_all_m


def test_rearming_clears_the_switch_after_a_quiet_time(flight, quiet):
    events = fly(flight, *overwhelming(quiet), exclusion="off", rearm_s=60)
    last_trip = max(event.seq for event in events.epochs()[200:] if event.vpl_iono_all_m > event.iono_threshold_m)
    assert events.causes()[-1] == "rearmed"
    assert [event.mode for event in events.epochs()[last_trip + 60 : last_trip + 62]] == ["ifree", "primary"]


def test_outside_the_region_the_switch_is_not_held(flight, quiet):
    events = flight.fly(*overwhelming(quiet), services=["gast-x"], aircraft={"region_m": 100}, **GPS).epochs()
    assert [events[265].mode, events[-1].mode] == ["ifree", "primary"]


def test_leaving_the_region_clears_the_switch():
    stops = [{"distance_km": 0.5, "stay_s": 150}, {"distance_km": 3}]
    flight = Flight(260, flight={"kind": "stops", "stops": stops, "speed_m_s": 30})
    name = heaviest(flight.fly(services=["gast-x"]).epochs()[100])[0]
    gradient = delay([name], 25, start_s=60, end_s=140, ramp_s=40)
    events = flight.fly(gradient, services=["gast-x"], monitor={"exclusion": "off"}, aircraft={"region_m": 2000})
    assert events.causes()[-2:] == ["gradient_switch", "left_region"]


def test_after_a_cold_start_young_filters_do_not_hold_the_switch(flight):
    events = flight.fly(settle_s=0, **GPS).epochs()
    assert (events[1].mode, events[-1].mode) == ("ifree", "primary")


def test_too_few_satellites_is_unavailable_and_no_switch(flight, quiet):
    lost = {"kind": "loss-of-lock", "satellites": heaviest(quiet[250])[3:], "start_s": 250, "end_s": 255}
    events = fly(flight, lost).epochs()
    assert (events[252].mode, events[252].reason) == ("none", "too_few_satellites")
