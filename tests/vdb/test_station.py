import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gbas.job.ground_side import content_of
from gnss.arcs.filters import HATCH_100
from gnss.errors import InputError
from gnss.signals import SATELLITE_COUNT
from receiver.services import SERVICES
from tests.flights import Flight, blocks_of, delay, having, heaviest
from vdb.block import LONGEST_BYTES
from vdb.corrections import Combiner, ground_models
from vdb.ground.parcels import Header
from vdb.ground.slots import Load, place
from vdb.messages.corrections import Type1
from vdb.messages.own import RawMeasurements
from vdb.table import Table

FOUR = {"receivers": 4}
QUIET = {"ground": {"noise_scale": 0}, "rover": {"noise_scale": 0}}


def combined(own_m, rates=0.0):
    """The first band's table for eight satellites, a second after the first epoch."""
    receivers = len(own_m)
    combiner = Combiner(HATCH_100, receivers, ground_models("C", None), 200.0, 0.1, 5.6)
    values = np.full((receivers, 2, SATELLITE_COUNT), np.nan)
    for time_s in (0.0, 1.0):
        values[:, 0, :8] = own_m + time_s * (rates + 50.0 * np.arange(receivers)[:, None])
        table = combiner.combine(
            time_s, np.zeros(SATELLITE_COUNT, int), values, values * 0 + 300, np.ones(SATELLITE_COUNT)
        )
    return SimpleNamespace(**{name: getattr(table, name)[0, :8] for name in ("prc_m", "rrc_m_s", "sigma_m", "b_m")})


def test_clocks_drop_out_of_corrections_and_rates():
    true_m, rates = np.arange(8.0) - 3.5, 0.01 * (np.arange(8.0) - 3.5)
    table = combined(true_m + np.array([[1e5], [-3e4], [7.0]]), rates)
    assert table.prc_m == pytest.approx(true_m + rates, abs=1e-6)
    assert table.rrc_m_s == pytest.approx(rates, abs=1e-6)
    assert table.b_m[:, :3] == pytest.approx(np.zeros((8, 3)), abs=1e-6)


def test_a_bias_in_one_of_four_receivers_gives_the_standards_b_values():
    own_m = np.zeros((4, 8))
    own_m[1, 0] = 0.8
    bias_m = 0.8 * 7 / 8  # The clock adjustment takes the rest.
    assert combined(own_m).b_m[0] == pytest.approx([-bias_m / 12, bias_m / 4, -bias_m / 12, -bias_m / 12])


def test_an_inconsistent_measurement_is_outvoted_by_two_and_takes_the_satellite_with_it_beside_one():
    own_m = np.zeros((3, 8))
    own_m[2, 0] = 10
    table = combined(own_m)
    assert table.prc_m == pytest.approx(np.zeros(8), abs=1e-9)
    assert np.isnan(table.b_m[0, 2]) and table.sigma_m[0] > table.sigma_m[1]
    assert np.isnan(combined(own_m[1:]).prc_m).tolist() == [True] + [False] * 7


def test_a_satellite_that_only_one_of_several_receivers_sees_has_no_b_values():
    own_m = np.zeros((3, 8))
    own_m[1:, 4] = np.nan
    table = combined(own_m)
    assert np.flatnonzero(np.isnan(table.b_m[:, 0])).tolist() == [4] and table.sigma_m[4] > 1.5 * table.sigma_m[3]


def test_any_number_of_faulty_satellites_may_be_asked_for():
    assert Flight(30).fly(station={"faulty_satellites": 2**63}).epochs()[-1].available


def test_a_faulty_receiver_is_dropped_and_taken_back():
    flight = Flight(400)
    quiet = flight.fly().epochs()
    assert {event.ground_receivers for event in quiet[20:]} == {3}
    fault = {"kind": "reference-receiver", "receiver": 2, "bias_m": 30, "start_s": 30, "end_s": 70, "ramp_s": 15}
    events = flight.fly(
        fault | {"satellites": heaviest(quiet[-1])[:3]}, station={"readmit_s": 300}, slips={"code_carrier_m": 1e3}
    ).epochs()
    assert {event.ground_receivers for event in events[60:330]} == {2}
    assert events[-1].ground_receivers == 3
    assert all(event.available and abs(flight.error_m(event)[2]) < event.vpl_m for event in events[20:])


def test_the_station_goes_on_with_the_receivers_that_are_left():
    flight = Flight()
    start_s = flight.steps[0].time_s

    def alter(name, item):
        return None if name in ("ground1", "ground3") and item.time_s >= start_s + 40 else item

    events = flight.fly(alter=alter, services=["gast-f", "gast-x"]).epochs()
    assert [
        (event.available, event.ground_receivers, event.vpl_h1_m is None) for event in (events[79], events[-1])
    ] == [
        (True, 3, False),
        (True, 1, True),
    ]


def test_ground_divergence_withholds_a_satellite_from_gast_c_and_leaves_gast_f_alone():
    flight = Flight(120)
    quiet = flight.fly(services=["gast-c"]).epochs()
    assert not having(quiet[-1], "no_correction")
    name = heaviest(quiet[-1])[0]
    everywhere = delay([name], 10, ramp_s=90, receivers=["rover", "ground"])
    events = flight.fly(everywhere, services=["gast-c", "gast-f"])
    assert having(events.epochs("gast-c")[-1], "no_correction") == {name}
    assert name in having(events.epochs("gast-f")[-1], "used")
    assert events.epochs("gast-f") == flight.fly(everywhere).epochs()


def test_corrections_are_referred_to_the_reference_points_height():
    antennas = [
        {"lat_deg": 28.48, "lon_deg": -16.33 + 0.001 * j, "height_m": height_m} for j, height_m in enumerate((600, 900))
    ]
    flight = Flight(ground={"antennas": antennas, "noise_scale": 0}, rover={"noise_scale": 0})
    matched = {"refractivity": 320 * math.exp(-750 / 7600), "scale_height_m": 7600}
    event = flight.fly(station=matched).epochs()[-1]
    assert np.abs(flight.error_m(event)).max() < 0.03


def full_sky(count):
    """The transmitter's frames for that many satellites and four receivers, and the satellites in their raw data."""
    flight = Flight(3, ground=FOUR)
    flight.fly(services=["gast-f", "gast-x"])
    transmitter, content = (
        flight.engine.ground.station.transmitter,
        content_of(flight.settings(services=["gast-f", "gast-x"])),
    )
    rows = [*range(count // 2), *range(32, 32 + count - count // 2)]
    table, raw, elevation_rad = (
        Table(),
        np.full((SATELLITE_COUNT, 22), np.nan),
        np.full(SATELLITE_COUNT, np.nan),
    )
    for values in (table.issue, table.prc_m, table.rrc_m_s, table.sigma_m, table.b_m):
        values[:, rows] = 1.0
    raw[rows], elevation_rad[rows] = 1.0, np.linspace(0.1, 1.5, count)
    raw[rows, 0] = rows
    for frame in range(40):
        time_s, header = flight.steps[-1].time_s + 0.5 * (frame + 1), Header(0.0, 4, False, 1e-4, [0] * SATELLITE_COUNT)
        bursts = transmitter.frame(time_s, header, dict.fromkeys(content.sent, table), raw, elevation_rad)
        assert len({each.slot for each in bursts}) == len(bursts) <= 8
        messages = [block.message for block in blocks_of(bursts) if isinstance(block.message, RawMeasurements)]
        yield rows, sorted(int(row) for message in messages for row in message.measurements[:, 0])


@pytest.mark.parametrize("count", [20, 22])
def test_gast_f_and_x_fit_the_link_with_four_receivers(count):
    assert all(sent == rows for rows, sent in full_sky(count))


def test_a_crowded_frame_loses_its_lowest_satellites():
    for rows, sent in full_sky(30):
        assert 22 <= len(sent) < 30 and sent == rows[-len(sent) :]


def test_asking_for_more_than_fits_is_an_error_that_says_so():
    with pytest.raises(InputError, match=r"do not fit the VDB: with 4 ground receiver\(s\).* hold 1776"):
        Flight(3, ground=FOUR).fly(services=list(SERVICES), constellations=["G", "E"])
    with pytest.raises(InputError, match=r"station\.slots"):
        Flight(3).fly(station={"slots": "AB"})


@given(
    st.lists(st.tuples(st.integers(10, 60), st.sampled_from([0, 59, 91, 310]), st.integers(1, 24)), max_size=8),
    st.integers(1, 8),
)
def test_packing_sends_each_row_once_and_overfills_no_slot(shapes, slots):
    loads = tuple(Load(header, bits, rows if bits else 0) for header, bits, rows in shapes)
    placements = place(loads, slots)
    if placements is None:
        assert sum(load.bytes_for(load.rows) for load in loads) > 0.4 * slots * LONGEST_BYTES
        return
    for slot in range(slots):
        assert sum(loads[each.load].bytes_for(each.rows) for each in placements if each.slot == slot) <= LONGEST_BYTES
    for index, load in enumerate(loads):
        rows = [
            row
            for each in placements
            if each.load == index
            for row in range(each.first_row, each.first_row + each.rows)
        ]
        assert rows == list(range(load.rows))


def test_messages_come_at_the_standards_rates_and_every_satellite_comes_first_within_10_s():
    frames = Flight(30, rate_hz=2).broadcast(services=["gast-d"], settle_s=0)
    for start in range(0, 40, 7):
        blocks = [block for frame in frames[start : start + 20] for block in blocks_of(frame)]
        counts = {kind: sum(block.type == kind for block in blocks) for kind in (1, 11, 2, 4)}
        assert counts[1] == counts[11] == 20 and 1 <= counts[2] <= 20 and 1 <= counts[4] <= 20
        lists = [block.message.measurements[:, 0] for block in blocks if isinstance(block.message, Type1)]
        assert {ids[0] for ids in lists} == set(lists[0])


def test_a_change_of_ephemeris_costs_no_epoch_and_moves_nothing():
    flight = Flight(700, start="2022-11-17T21:58:00", **QUIET)
    assert sum(len(step.ephemerides) for step in flight.steps[1:]) > 24
    events = flight.fly(services=["gast-f", "gast-x", "gast-d"]).epochs()[60:]
    assert all(event.available and event.active_service == event.service for event in events)
    assert max(np.abs(flight.error_m(event)).max() for event in events) < 0.1


def test_receivers_with_tags_some_milliseconds_apart_share_a_frame():
    flight = Flight(**QUIET)

    def alter(name, item):
        if name != "ground2":
            return item
        # As a receiver whose clock is 8 ms behind would have measured it.
        shift_m = -0.008 * 299792458
        return replace(item, time_s=item.time_s - 0.008, code_m=item.code_m + shift_m)

    event = flight.fly(alter=alter).epochs()[-1]
    assert event.ground_receivers == 3 and np.abs(flight.error_m(event)).max() < 0.05
