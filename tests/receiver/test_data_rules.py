"""When the aircraft may use what it hears."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gbas.job.engine import Engine
from gnss.satellites.ephemeris import Ephemeris
from gnss.signals import ROW_OF
from tests.flights import Flight, having, heaviest, rewritten
from vdb.block import TEST, encode_block
from vdb.crc import crc32
from vdb.frames import Frame
from vdb.messages.approaches import Type4
from vdb.messages.corrections import Type1
from vdb.messages.filler import Type3
from vdb.messages.station import Type2

GAST_C = {"services": ["gast-c"]}


@pytest.fixture(scope="module")
def flight():
    return Flight(90)


@pytest.fixture(scope="module")
def frames(flight):
    return flight.broadcast(**GAST_C)


def changing(kind, change):
    return lambda message: change(message) if isinstance(message, kind) else message


def approach_with(**changes):
    return changing(Type4, lambda message: Type4((replace(message.data_sets[0], **changes),)))


def test_the_bytes_alone_give_the_same_events(flight):
    services = {"services": ["gast-f", "gast-x", "gast-d"]}
    assert flight.listen(flight.broadcast(**services), **services) == flight.fly(**services)


def test_a_service_is_the_same_alone_and_beside_others(flight):
    names = ["gast-f", "gast-x", "gast-d", "l5-100"]
    together = flight.fly(services=names)
    for name in names:
        assert together.epochs(name) == flight.fly(services=[name]).epochs()


@pytest.mark.parametrize(
    ("rewrite", "reason"),
    [
        (changing(Type1, lambda message: encode_block("GBAS", message, TEST)), "no_corrections"),
        (changing(Type1, lambda message: replace(message, measurement_type=1)), "no_corrections"),
        (changing(Type1, lambda message: replace(message, additional_message_flag=1)), "no_corrections"),
        (changing(Type2, lambda message: None), "no_station_data"),
        (changing(Type2, lambda message: replace(message, adb1=None)), "no_station_data"),
        (changing(Type2, lambda message: replace(message, gcid=7)), "station_unhealthy"),
        (changing(Type4, lambda message: None), "no_approach"),
        (approach_with(faslal_m=None), "approach_not_usable"),
        (approach_with(fasval_m=None), "approach_not_usable"),
        (approach_with(fasval_m=1.0), "vpl_above_val"),
        (approach_with(faslal_m=0.4), "lpl_above_lal"),
    ],
)
def test_a_broadcast_that_may_not_be_used_is_not(flight, frames, rewrite, reason):
    assert {event.reason for event in flight.listen(rewritten(frames, rewrite), **GAST_C).epochs()[25:]} == {reason}


def test_both_halves_of_a_pair_make_a_set(flight, frames):
    def half(flag, rows):
        return changing(
            Type1,
            lambda m: replace(
                m, additional_message_flag=flag, n=len(m.measurements[rows]), measurements=m.measurements[rows]
            ),
        )

    halves = zip(rewritten(frames, half(1, slice(3))), rewritten(frames, half(3, slice(3, None))), strict=True)
    events = flight.listen(
        [first + second for first, second in halves], aircraft={"check_ephemeris_crc": False}, **GAST_C
    )
    assert events == flight.listen(frames, **GAST_C)


def test_an_approach_with_a_bad_fas_crc_costs_its_burst_and_is_counted(flight, frames):
    def spoilt(message):
        block = bytearray(encode_block("GBAS", message)[:-4])
        block[12] ^= isinstance(message, Type4)
        return bytes(block) + crc32(bytes(block))

    assert flight.listen(rewritten(frames, spoilt), **GAST_C).epochs()[-1].reason == "no_approach"
    assert flight.engine.link_status().dropped.keys() == {"fas_crc"}


def test_what_is_dropped_is_counted_by_cause_and_changes_nothing(flight, frames):
    unknown = bytes([0xAA, 1, 2, 3, 42, 11, 0])
    extras = [
        encode_block("GBAS", Type3((1,)), TEST),
        encode_block("ELSE", Type3((1,))),
        unknown + crc32(unknown),
        unknown + b"\0\0\0\0",
    ]
    noise = [rewritten(frames[:1], lambda message, extra=extra: extra)[0][0] for extra in extras]
    events = flight.listen([frames[0] + noise, *frames[1:]], **GAST_C)
    assert flight.engine.link_status().dropped == {
        "test_mode": 1,
        "other_station": 1,
        "unknown_type": 1,
        "block_crc": 1,
    }
    assert events == flight.listen(frames, **GAST_C)


@pytest.mark.parametrize("service", ["gast-c", "gast-f", "gast-x"])
def test_corrections_time_out_after_three_and_a_half_seconds(service):
    events = Flight(60, rate_hz=2).fly({"kind": "vdb", "outage": True, "start_s": 40.2}, services=[service]).epochs()
    assert [(event.correction_age_s, event.reason) for event in events[87:89]] == [
        (3.5, None),
        (4.0, "corrections_timeout"),
    ]
    assert not any(event.available for event in events[88:])


def test_a_broadcast_from_twenty_minutes_ago_is_not_taken_for_current(flight, frames):
    stale = [[replace(each, time_s=each.time_s - 1200) for each in frame] for frame in frames]
    assert not any(event.available for event in flight.listen(stale, **GAST_C).epochs())


@pytest.mark.parametrize(("early_s", "age_s"), [(0.04, 0.0), (0.1, 0.9)])
def test_a_correction_up_to_50_ms_in_the_future_is_current(flight, early_s, age_s):
    def alter(name, item):
        return replace(item, time_s=item.time_s - early_s) if name == "rover" else item

    assert flight.fly(alter=alter, **GAST_C).epochs()[-1].correction_age_s == pytest.approx(age_s, abs=0.05)


@pytest.mark.parametrize("service", ["gast-c", "gast-f", "gast-x"])
@pytest.mark.parametrize(("change", "status"), [({"iod": 200}, "no_ephemeris"), ({"crs": 3.0}, "ephemeris_mismatch")])
def test_a_satellite_whose_ephemeris_is_not_the_grounds_is_left_out(flight, service, change, status):
    services = {"services": [service]}
    name = heaviest(flight.fly(**services).epochs()[-1])[0]

    def alter(source, item):
        return replace(item, **change) if isinstance(item, Ephemeris) and item.satellite == name else item

    last = flight.listen(flight.broadcast(**services), alter, **services).epochs()[-1]
    assert last.available and having(last, status) == {name}


@pytest.mark.parametrize(("dmax_km", "reason"), [(2, "beyond_dmax"), (4, None), (0, None)])
def test_corrections_apply_only_within_dmax(dmax_km, reason):
    flight = Flight(30, flight={"kind": "stops", "stops": [{"distance_km": 3}]})
    assert flight.fly(station={"dmax_km": dmax_km}).epochs()[-1].reason == reason


def test_a_station_on_the_other_second_band_is_not_used(flight):
    on_l2 = Flight(90, second_band="l2")
    assert on_l2.fly(second_band="l2").epochs()[-1].available
    assert on_l2.listen(flight.broadcast(), second_band="l2").epochs()[-1].reason == "no_corrections"
    assert "other_second_band" in on_l2.engine.link_status().dropped


def test_gast_x_smoothing_survives_lost_bursts_and_bit_errors():
    flight = Flight(300, rate_hz=2)
    clean = flight.fly(services=["gast-x"]).epochs()
    outage = {"kind": "vdb", "outage": True, "start_s": 250, "end_s": 270}
    events = flight.fly(outage, services=["gast-x"], link={"burst_loss": 0.05, "bit_error_rate": 5e-4}).epochs()
    link = flight.engine.link_status()
    assert link.mended > 100 and link.dropped["lost"] > 100 and link.dropped["application_fec"] > 0
    assert all(event.available for event in events[60:500] + events[545:]) and not events[530].available
    assert events[550].vpl_m == pytest.approx(clean[550].vpl_m, abs=0.01)
    assert events[550].ecef_m == pytest.approx(clean[550].ecef_m, abs=0.1)


def test_a_ground_slip_during_an_outage_restarts_gast_xs_filter(flight):
    name = heaviest(flight.fly(services=["gast-x"]).epochs()[-1])[0]
    slip = {"kind": "cycle-slip", "satellites": [name], "cycles": 30, "start_s": 52, "receivers": ["ground"]}
    events = flight.fly(slip, {"kind": "vdb", "outage": True, "start_s": 50, "end_s": 56}, services=["gast-x"]).epochs()
    assert having(events[60], "no_correction") == {name} and name in having(events[80], "used")


def test_a_stray_old_epoch_is_unavailable_and_restarts_nothing(flight):
    def alter(name, item):
        return flight.steps[10].rover if item is flight.steps[50].rover else item

    assert [event.reason for event in flight.fly(alter=alter).epochs()[49:52]] == [None, "time_not_increasing", None]


def test_when_time_starts_again_so_does_the_receiver(flight):
    flight.fly()
    again = [
        event for step in flight.steps for arrival in flight.arrivals(step) for event in flight.engine.feed(*arrival)
    ]
    reasons = [event.reason for event in again if event.type == "epoch"]
    assert reasons[:3] == ["time_not_increasing"] * 3 and None not in reasons[:23] and set(reasons[30:]) == {None}


def test_an_epoch_from_the_far_future_is_unavailable_and_the_service_returns(flight):
    def alter(name, item):
        return replace(item, time_s=item.time_s + 1e6) if item is flight.steps[30].rover else item

    events = flight.fly(alter=alter).epochs()
    assert not any(event.available for event in events[30:50]) and events[-1].available


@pytest.mark.parametrize("service", ["gast-f", "gast-x", "ifree-100"])
def test_galileo_s_group_delay_need_not_be_the_ground_s(flight, service):
    """It has no issue number, so two receivers may hold different ones with one set."""

    def other_delay(name, item):
        if isinstance(item, Ephemeris) and item.message != "GPS_LNAV":
            return replace(item, group_delay_s=item.group_delay_s + (item.row % 7) * 20 * 2**-32)
        return item

    frames = flight.broadcast(services=[service])
    same, other = (
        flight.listen(frames, alter, services=[service]).epochs()[25:] for alter in (lambda _, x: x, other_delay)
    )
    assert all(event.ecef_m and not having(event, "ephemeris_mismatch") for event in other)
    assert max(math.dist(a.ecef_m, b.ecef_m) for a, b in zip(same, other, strict=True)) < 0.001


@pytest.mark.parametrize("apart_s", [-86400, -1200, 86400])
@pytest.mark.parametrize("first", [True, False])
def test_frames_of_another_time_among_ours_are_counted_and_change_nothing(flight, frames, apart_s, first):
    alone, engine = flight.listen(frames, **GAST_C), Engine(flight.engine.settings)
    events = []
    for step, frame, other in zip(flight.steps, frames, frames[::-1], strict=True):
        strange = tuple(replace(each, time_s=step.time_s + apart_s) for each in other)
        heard = [("vdb", Frame(step.time_s, tuple(frame))), ("vdb", Frame(step.time_s + apart_s, strange))]
        for name, item in (
            *(("nav", each) for each in step.ephemerides),
            *heard[:: -1 if first else 1],
            ("rover", step.rover),
        ):
            events += engine.feed(name, item)
    assert events == alone and engine.link_status().dropped["other_time"] >= len(frames) - 1


@pytest.mark.parametrize(("with_phase", "in_view", "reason"), [(3, 99, "no_phase"), (4, 4, "too_few_satellites")])
def test_one_missing_ephemeris_is_not_blamed_for_a_poor_sky(flight, with_phase, in_view, reason):
    used = sorted(ROW_OF[name] for name in having(flight.fly(**GAST_C).epochs()[-1], "used"))

    def spoil(epoch, seconds):
        epoch.phase_cycles[used[with_phase:]] = np.nan
        epoch.code_m[[row for row in range(len(ROW_OF)) if row not in used[:in_view]]] = np.nan

    poor = flight.changing(["rover"], spoil)
    events = flight.fly(
        alter=lambda name, item: None if name == "nav" and item.row == used[0] else poor(name, item), **GAST_C
    )
    assert {event.reason for event in events.epochs()[40:]} == {reason}
