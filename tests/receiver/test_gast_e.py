"""GAST E against GAST X, which has the same measurements six times as often, and through the loss of a band."""

from collections import Counter

import numpy as np
import pytest

from gnss.signals import ROW_OF
from gnss.time import WEEK_S
from monitor.divergence import DivergenceSettings
from receiver.uplink.compact import CompactArcs
from tests.flights import Flight, blocks_of, delay, having, heaviest
from vdb.ground.compact import CompactSender
from vdb.ground.parcels import Header
from vdb.measured import Measured
from vdb.messages.own import CompactMeasurements

E = {"services": ["gast-e"]}
ON = {"first": "gast-d2", "second": "gast-d1"}


@pytest.fixture(scope="module")
def landing():
    return Flight(300, flight={"count": 1, "distance_km": 21}, rate_hz=2)


@pytest.fixture(scope="module")
def standing():
    return Flight(200)


def loss(bands, start_s, **more):
    return {"kind": "loss-of-lock", "bands": bands, "start_s": start_s} | more


def states(events):
    return {(event.available, event.active_service) for event in events}


def test_it_is_as_accurate_as_gast_x_at_under_a_third_of_the_load(landing):
    events = landing.fly(services=["gast-x", "gast-e"], settle_s=100)
    x, e = ([landing.error_m(each)[2] for each in events.epochs(name)[210:]] for name in ("gast-x", "gast-e"))
    assert np.subtract(x, e) == pytest.approx(0, abs=0.1) and not landing.misleading(events.epochs())
    loads_pct = landing.engine.ground.planned_loads_pct()
    sizes = [
        [sum(b.length for b in blocks_of(f)) for f in landing.broadcast(services=[s])] for s in ("gast-x", "gast-e")
    ]
    assert loads_pct["gast-e"] < loads_pct["gast-x"] / 3 and sum(sizes[1]) < sum(sizes[0]) / 3
    ages_s = [each.correction_age_s for each in events.epochs("gast-e")[210:]]
    assert (min(ages_s), max(ages_s)) == (1.5, 4.0)


@pytest.mark.parametrize("receivers", [["rover"], ["ground"], ["rover", "ground"]])
@pytest.mark.parametrize("band", ON)
def test_it_lands_on_the_other_band_without_a_break(landing, band, receivers):
    events = landing.fly(loss(band, 200, receivers=receivers), **E, settle_s=100)
    epochs = events.epochs()[210:]
    assert all(each.available for each in epochs) and not landing.misleading(epochs)
    assert states(epochs[-180:]) == {(True, ON[band])} and events.causes()[-1] == "fallback"
    assert epochs[-1].fallback_reason == "band_lost" and epochs[-1].d_v_m is not None


def test_it_returns_once_the_band_has_settled(standing):
    events = standing.fly(loss("second", 60, end_s=80), **E)
    assert Counter(each.active_service for each in events.epochs()[60:]) == {"gast-d1": 40, "gast-e": 101}
    assert events.causes() == ["recovered", "fallback", "recovered"]


def test_a_band_lost_on_too_many_satellites_is_lost_and_on_a_few_is_not(standing):
    used = sorted(having(standing.fly(**E).epochs()[59], "used"))
    for kept, service in ((3, "gast-d1"), (len(used) - 2, "gast-e")):
        assert states(standing.fly(loss("second", 60, satellites=used[kept:]), **E).epochs()[60:]) == {(True, service)}


def test_what_the_gradient_monitor_has_seen_stays_out_on_one_band(standing):
    name = heaviest(standing.fly(**E).epochs()[29])[0]
    blind = {"divergence": {"limit_m_s": 9}, "range_dsigma_m": "off"}
    epochs = standing.fly(delay([name], 25), loss("second", 90), **E, gast_d=blind).epochs()[90:]
    assert all(name in having(each, "iono_excluded") and each.available for each in epochs)
    assert not standing.misleading(epochs)


@pytest.mark.parametrize("receivers", [["rover"], ["ground"]])
@pytest.mark.parametrize("band", ON)
def test_ccd_or_dsigma_takes_out_a_satellite_that_diverges_on_one_band(standing, band, receivers):
    name = heaviest(standing.fly(**E).epochs()[29])[0]
    faults = loss(band, 100), delay([name], 15, start_s=105, ramp_s=95, receivers=receivers)
    last = standing.fly(*faults, **E, guards="off").epochs()[-1]
    assert name in having(last, "ccd") | having(last, "dsigma") and last.available


def test_it_rides_out_one_lost_set_but_not_two_and_stops_with_the_broadcast(standing):
    frames = standing.broadcast(**E)

    def without_sets(numbers):
        def spoilt(frame):
            sets = [b.message.number for b in blocks_of(frame) if isinstance(b.message, CompactMeasurements)]
            return bool(sets) and sets[0] in numbers and round(frame[0].time_s - frames[0][0].time_s) % 3 == 0

        return [[] if frame and spoilt(frame) else frame for frame in frames]

    assert all(each.available for each in standing.listen(without_sets({20}), **E).epochs()[30:])
    epochs = standing.listen(without_sets({20, 21}), **E).epochs()[30:]
    assert {each.reason for each in epochs} == {None, "corrections_timeout"}
    assert max(each.correction_age_s for each in epochs if each.available) == 8
    reasons = [each.reason for each in standing.listen([*frames[:62], *[[]] * 139], **E).epochs()]
    assert reasons[64:66] == [None, "corrections_timeout"]


def test_the_ground_s_monitors_do_not_wait_for_the_next_set(standing):
    name = heaviest(standing.fly(**E).epochs()[29])[0]
    step = {"kind": "satellite-clock", "satellites": [name], "rate_m_s": 2, "start_s": 61}
    epochs = standing.fly(step, **E, guards="off").epochs()
    assert name in having(epochs[62], "no_correction") and epochs[62].correction_age_s == 0
    assert not standing.misleading(epochs)


@pytest.mark.parametrize(
    ("rate_m_s", "heard", "joined"),
    [(2.0, range(40), True), (0.5, range(0, 40, 7), True), (2.0, range(0, 40, 3), False)],
)
def test_the_carrier_is_rebuilt_to_millimetres_or_its_arc_is_begun_again(rate_m_s, heard, joined):
    sender, arcs, rows = (
        CompactSender(1),
        CompactArcs(1, DivergenceSettings(), True),
        [ROW_OF[f"G0{k}"] for k in (1, 2, 3)],
    )
    errors_m, starts_s = [], set()
    for number in range(40):
        measured = Measured(time_s := 2000 * WEEK_S + 3.0 * number, receivers=1, issues=0)
        own = measured.tracks[0]
        own.code_m[:, rows], own.phase_m[:, rows], own.locked_since_s[:, rows] = [[7.013], [9.0]], [[1e6], [-2e5]], 0
        own.phase_m[:, rows[0]] += rate_m_s * 3 * number
        sender.begin(Header(0, 1, False, 0, []), measured)
        if number in heard:
            tracks = arcs.follow(time_s, sender.outgoing().number, sender.outgoing().values).tracks[0]
            errors_m.append(tracks.phase_m[0, rows[0]] - tracks.phase_m[0, rows[1]] - rate_m_s * 3 * number)
            starts_s.add(tracks.locked_since_s[0, rows[0]])
    assert np.ptp(errors_m) < 0.005 and len(starts_s) == 1 if joined else len(starts_s) == len(heard)
