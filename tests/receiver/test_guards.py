"""The checks that we add, and the other defences against a wrong "available"."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from gnss.signals import ROW_OF, WAVELENGTH_M
from receiver.services import SERVICES
from tests.flights import Flight, delay, having, heaviest, rewritten, s_vert
from vdb.messages.approaches import Type4
from vdb.messages.station import Type2

C = {"services": ["gast-c"]}


@pytest.fixture(scope="module")
def flight():
    return Flight(150, ground={"receivers": 1})


@pytest.fixture(scope="module")
def names(flight):
    return heaviest(flight.fly(**C).epochs()[-1])


def biased(flight, names, bias_m, until_s=1e9):
    def change(epoch, seconds):
        for k, name in enumerate(names):
            epoch.code_m[ROW_OF[name]] += bias_m * (1 + k) * (seconds < until_s)

    return flight.changing({"rover"}, change)


@pytest.mark.parametrize("service", SERVICES)
def test_a_range_that_disagrees_costs_one_satellite_in_every_service(flight, names, service):
    changes = {"services": [service], "constellations": ["G", "E"], "alter": biased(flight, names[:1], 60)}
    events = flight.fly(**changes).epochs()
    assert having(events[-1], "inconsistent") == {names[0]} and events[-1].ecef_m and not flight.misleading(events)
    assert abs(flight.error_m(flight.fly(guards="off", **changes).epochs()[-1])[2]) > 10


def test_it_comes_back_once_its_time_is_up_and_the_others_agree(flight, names):
    events = flight.fly(alter=biased(flight, names[:1], 60, until_s=70), aircraft={"residual_hold_s": 10}).epochs()
    assert having(events[69], "inconsistent") == {names[0]} and names[0] in having(events[-1], "used")


def test_where_no_one_satellite_is_to_blame_the_service_goes_and_the_cost_is_counted(flight, names):
    alter = biased(flight, names[:4], 25, until_s=40)
    events = flight.fly(alter=alter).epochs()
    assert {event.reason for event in events[20:]} == {"residuals"}
    pure = flight.fly(alter=alter, guards="off").epochs()
    assert [event.lost_to_guard for event in events[:40]] == [event.available for event in pure[:40]]
    assert (events[0].guards, pure[0].guards) == ("on", "off")


def test_residual_test_always_still_runs_without_the_other_guards(flight, names):
    changes = {"alter": biased(flight, names[:1], 60), "guards": "off", "aircraft": {"residual_test": "always"}}
    assert having(flight.fly(**changes).epochs()[-1], "inconsistent") == {names[0]}


def test_a_gradient_is_left_to_the_gradient_monitor_and_misleads_only_the_pure_gast_c(flight, names):
    gradient, changes = delay(names[:1], 30, ramp_s=60), {"services": ["gast-f", "gast-x", "gast-c"]}
    events, pure = flight.fly(gradient, **changes), flight.fly(gradient, guards="off", **changes)
    for service in ("gast-f", "gast-x"):
        assert [event.model_copy(update={"guards": "off"}) for event in events.epochs(service)] == pure.epochs(service)
    assert flight.misleading(pure.epochs("gast-c")[-1:]) and not flight.misleading(events.epochs("gast-c")[-60:])


@pytest.mark.parametrize("status", ["weak", "noisy"])
def test_bad_signals_cost_their_satellites_and_many_cost_the_service(flight, names, status):
    def spoiling(chosen):
        random, rows = np.random.default_rng(0), [ROW_OF[name] for name in chosen]

        def change(epoch, seconds):
            if status == "weak":
                epoch.cn0_dbhz[rows] = 24
            else:
                epoch.code_m[rows] += 8 * np.sin(seconds / 8 + np.array(rows))[:, None] + random.normal(0, 0.3)

        changes = {"aircraft": {"residual_test": "never"}, "settle_s": 60}
        return flight.fly(alter=flight.changing({"rover"}, change), **C, **changes).epochs()[-1]

    event = spoiling(names[-1:])
    assert event.available and having(event, status) == {names[-1]}
    assert spoiling(names[-3:]).reason == "noisy"


def test_a_clock_step_is_caught_before_the_grounds_word_arrives(flight, names):
    def no_doppler(epoch, seconds):
        epoch.doppler_hz[:] = np.nan

    step = {"kind": "satellite-clock", "satellites": names[-1:], "step_m": 1.0, "start_s": 100}
    changes = {"alter": flight.changing({"rover", "ground1"}, no_doppler), "link": {"delay_s": 2}}
    event = flight.fly(step, **changes).epochs()[100]
    assert event.available and having(event, "carrier_step") == {names[-1]}


@pytest.mark.parametrize(("early_s", "start_s"), [(18, 0), (-1, 0), (0.05, 0), (0.002, 80)])
def test_wrong_time_tags_never_mislead(flight, early_s, start_s):
    events = flight.fly(
        {"kind": "time-tag", "early_s": early_s, "start_s": start_s}, services=["gast-f", "gast-c"]
    ).epochs()
    assert not flight.misleading(events) and not events[2 * 85].available
    assert start_s or events[-2].reason == "time_tags"


@pytest.mark.parametrize("source", ["rover", "ground1"])
@pytest.mark.parametrize("rate_m_s", [0.02, 0.5, -300])
def test_a_drift_of_all_carriers_is_named_and_taken_out(names, source, rate_m_s):
    flight = Flight(400, ground={"receivers": 1})

    def drift(epoch, seconds):
        epoch.phase_cycles[:] += rate_m_s * seconds / WAVELENGTH_M

    fade = {"kind": "loss-of-lock", "satellites": names[:1], "start_s": 300, "end_s": 301, "receivers": [source]}
    events = flight.fly(
        fade, alter=flight.changing({source}, drift), services=["gast-x", "gast-c"], guards="off"
    ).epochs()
    assert not flight.misleading(events) and all(names[0] in having(event, "used") for event in events[-2:])
    found = flight.engine.aircraft.findings if source == "rover" else flight.engine.ground.keeper.record.drifts_m_s
    assert len(found) == 1


def test_a_fade_of_one_band_restarts_both_where_they_are_combined_and_spares_gast_c(flight, names):
    front = delay(names[:1], 40, start_s=0, ramp_s=150)
    fade = {"kind": "loss-of-lock", "satellites": names[:1], "bands": "second", "start_s": 110, "end_s": 111}
    events = flight.fly(front, fade, services=["ifree-100", "gast-c"], guards="off")
    assert abs(flight.error_m(events.epochs("ifree-100")[-1])[2]) < 2
    unfaded = flight.fly(front, guards="off", **C).epochs()
    assert [event.ecef_m for event in events.epochs("gast-c")] == [event.ecef_m for event in unfaded]


def test_the_threshold_never_exceeds_val_and_the_lateral_twin_never_lal():
    flight, station = Flight(260), {"virtual_approach": {"glide_path_deg": 6, "fasval_m": 12, "faslal_m": 3}}
    lightest = heaviest(flight.fly(settle_s=200).epochs()[-1])[-1:]  # So it is the lateral limit that takes it out.
    events = flight.fly(delay(lightest, 50, 200, ramp_s=100), station=station, settle_s=200).epochs()
    primary = [event for event in events if event.available and event.mode == "primary"]
    assert any(having(event, "iono_excluded") for event in primary) and not flight.misleading(events)
    assert all(event.iono_threshold_m == event.val_m and event.lpl_iono_m <= event.lal_m for event in primary)


def test_the_published_bound_holds_is_tight_and_is_vpl_where_no_monitor_runs(flight, names):
    events = flight.fly(delay(names[:1], 6, ramp_s=0, start_s=0), services=["gast-f", "ifree-100"], settle_s=120)
    event, ifree = events.epochs()[-2:]
    assert event.vpl_m < abs(flight.error_m(event)[2]) < event.vertical_bound_m <= event.vpl_m + event.vpl_iono_m
    seen_m = abs(sum(s_vert(event).get(each.id, 0) * (each.i_test_m or 0) for each in event.satellites))
    assert event.vertical_bound_m - seen_m == pytest.approx(ifree.vpl_m, rel=0.15)
    assert (ifree.vertical_bound_m, ifree.lateral_bound_m) == (ifree.vpl_m, ifree.lpl_m)


@pytest.mark.parametrize("service", ["gast-x", "gast-c", "ifree-30"])
def test_bounds_grow_with_the_corrections_age(flight, service):
    outage = {"kind": "vdb", "outage": True, "start_s": 40}
    events = flight.fly(outage, services=[service], aircraft={"timeout_s": 120}, guards="off").epochs()[40:]
    assert (
        all(abs(flight.error_m(event)[2]) < event.vpl_m for event in events) and events[-1].vpl_m > 2 * events[0].vpl_m
    )


def elsewhere(message):
    return replace(message, height_m=message.height_m + 1) if isinstance(message, Type2) else message


def steeper(message):
    return Type4((replace(message.data_sets[0], gpa_deg=4.0),)) if isinstance(message, Type4) else message


@pytest.mark.parametrize("change", [elsewhere, steeper])
@pytest.mark.parametrize("kind", ["approaches", "stops"])
def test_a_station_that_changes_under_one_id_is_not_flown_until_the_first_is_alone_again(change, kind):
    flight = Flight(150, **({"flight": {"kind": kind}} if kind == "approaches" else {}))
    frames = flight.broadcast()
    other = rewritten(frames, change)
    events = flight.listen(frames[:40] + other[40:])
    assert {event.reason for event in events.epochs()[43:]} == {"station_changed"} and events.epochs()[39].available
    assert events.causes()[-1] == "station_changed"
    events = flight.listen(frames[:40] + other[40:50] + frames[50:]).epochs()
    assert (events[100].reason, events[-1].reason) == ("station_changed", None)


@pytest.mark.parametrize(("delay_m", "mode"), [(0, "primary"), (60, "ifree")])
def test_at_a_cold_start_a_storm_holds_the_switch_and_young_filters_do_not(flight, names, delay_m, mode):
    storm = [delay([name], delay_m * (-1) ** k, 0, 30, ramp_s=0) for k, name in enumerate(names[:6]) if delay_m]
    epochs = flight.fly(*storm, settle_s=0, guards="off", monitor={"exclusion": "off"}).epochs()
    assert epochs[0].mode == "ifree" and epochs[-1].mode == mode


@pytest.mark.parametrize(("service", "cycles", "second"), [("gast-f", 12, 9), ("gast-c", 60, 0)])
def test_at_30_s_the_slips_that_the_manual_says_are_caught_restart_their_filter(service, cycles, second):
    slow, settings = Flight(1100), {"services": [service], "settle_s": 200}
    slow.steps = [
        step for step in slow.steps if step.ephemerides or round(step.time_s - slow.steps[0].time_s) % 30 == 0
    ]
    name = heaviest(slow.fly(**settings).epochs()[30])[0]
    slip = {"kind": "cycle-slip", "satellites": [name], "cycles": cycles, "second_band_cycles": second, "start_s": 900}
    assert not any(name in having(event, "used") for event in slow.fly(slip, **settings).epochs()[30:35])


@pytest.mark.parametrize("service", ["gast-c", "gast-f", "gast-x"])
@pytest.mark.parametrize("count", [1, 30])
def test_another_station_s_corrections_are_not_flown_before_its_reference_point_is_heard(service, count):
    ours, settings = Flight(70), {"services": [service]}
    theirs = Flight(70, atmosphere={"extra_vertical_m": 15.0}).broadcast(**settings)
    anonymous = rewritten(theirs, lambda message: None if isinstance(message, Type2) else message)
    frames = ours.broadcast(**settings)
    frames[40 : 40 + count] = anonymous[40 : 40 + count]
    events = ours.listen(frames, **settings).epochs()[:50]
    assert max(abs(ours.error_m(event)[2]) for event in events[30:] if event.available) < 2.5
    assert ours.engine.link_status().dropped["discontinuous"] >= 1 and events[49].available == (count == 1)


@pytest.mark.parametrize("service", ["gast-x", "gast-e"])
@pytest.mark.parametrize(("turn_s", "silence_s"), [(7, 0), (200, 0), (200, 8), (200, 15)])
def test_a_standby_station_s_carriers_are_not_joined_to_the_last_one_s(service, turn_s, silence_s):
    ours, settings = Flight(230, ground={"receivers": 4}), {"services": [service]}
    ours.steps = deepcopy(ours.steps)
    for j in range(4):  # As many receivers do, each begins with its carriers at its code.
        first = ours.steps[0].ground[j]
        cycles = np.nan_to_num(np.rint(first.phase_cycles - first.code_m / WAVELENGTH_M))
        for step in ours.steps:
            step.ground[j].phase_cycles[:] -= cycles
    station = {"reference_ecef_m": ours.world.ground_ecef_m[0]}
    main, standby = (ours.broadcast(pair, **settings, station=station) for pair in (slice(2), slice(2, 4)))
    frames = [(standby if at >= 120 and (at - 120) // turn_s % 2 == 0 else main)[at] for at in range(len(main))]
    frames[120 : 120 + silence_s] = [[]] * silence_s
    events = ours.listen(frames, **settings).epochs()[120:]
    assert max(abs(ours.error_m(event)[2]) for event in events if event.available) < 1.5
    assert events[-1].available or turn_s == 7
