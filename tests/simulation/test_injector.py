"""What the injector does to measurements. test_through_the_receiver.py shows what the receiver makes of it."""

import json
import math

import numpy as np
import pymap3d
import pytest

from gbas.base.documents import check
from gnss.errors import InputError
from gnss.satellites.orbits import elements_of, satellite_state
from gnss.signals import DELAY_FACTOR, ROW_OF, WAVELENGTH_M
from simulation.injection import Injections, Injector, LinkFault
from tests.simulation.worlds import L1, L5, carrier_delay_m, phase_m, stacked, store_of, view, world

WORLD = world(duration_s=200)
G05 = ROW_OF["G05"]
BUBBLES = {"kind": "bubble-sequence", "repeat_km": 200}


@pytest.fixture(scope="module")
def steps():
    return list(WORLD.steps())


def injector_of(ground_ecef_m=WORLD.ground_ecef_m, start_s=WORLD.start_s, **table):
    injector = Injector(check(Injections, table, "inject.toml"), ground_ecef_m)
    injector.start(start_s)
    return injector


def spoiled(steps, injector, blind=lambda epoch: False, jitter_m=0.0):
    """The rover's epochs and the second reference receiver's."""
    store, random = store_of(steps), np.random.default_rng(0)

    def sky(ecef_m):
        return lambda epoch: None if blind(epoch) else (np.array(ecef_m), *view(store, epoch, ecef_m)[1:])

    pairs = [
        (
            injector.rover(step.rover, sky(step.truth_ecef_m + random.normal(0, jitter_m, 3))),
            injector.ground(1, step.ground[1], sky(WORLD.ground_ecef_m[1])),
        )
        for step in steps
    ]
    return tuple(zip(*pairs, strict=True))


def added(epochs, clean, field="code_m"):
    return stacked(epochs, field) - stacked(clean, field)


def rovers(steps):
    return [step.rover for step in steps]


def test_an_injected_threat_is_the_simulated_one_and_the_input_is_left_alone(steps):
    before = stacked(rovers(steps), "phase_cycles")
    rover, ground = spoiled(steps, injector_of(threats=[BUBBLES]))
    simulated = list(world(duration_s=200, threats=[BUBBLES]).steps())
    assert np.nanmin(added(rover, rovers(steps))) < -15
    for ours, theirs in ((rover, rovers(simulated)), (ground, [step.ground[1] for step in simulated])):
        assert np.nanmax(np.abs(added(ours, theirs))) < 0.06
        assert np.nanmax(np.abs(phase_m(ours) - phase_m(theirs))) < 0.06
        assert np.nanmax(np.abs(added(ours, theirs, "doppler_hz") * WAVELENGTH_M)) < 0.02
    np.testing.assert_array_equal(stacked(rovers(steps), "phase_cycles"), before)


@pytest.mark.parametrize(
    ("start_s", "blind_s", "jitter_m"), [(0, (0, 30), 0), (0, (40, 45), 0), (30, (0, 0), 0), (0, (0, 0), 3)]
)
def test_a_threat_makes_no_jump_after_a_late_start_or_without_a_sky_or_with_a_noisy_fix(
    steps, start_s, blind_s, jitter_m
):
    injector = injector_of(threats=[BUBBLES], start_s=WORLD.start_s + start_s)
    rover, _ = spoiled(steps, injector, lambda e: blind_s[0] <= e.time_s - WORLD.start_s < blind_s[1], jitter_m)
    delay_m = carrier_delay_m(rover) - carrier_delay_m(rovers(steps))
    assert np.nanmin(delay_m[-1]) < -10
    assert np.nanmax(np.abs(np.diff(delay_m, axis=0))) < 1
    assert not np.nan_to_num(delay_m[:start_s]).any()
    if jitter_m:
        assert (DELAY_FACTOR[L5] - 1) * np.nanmax(np.abs(np.diff(delay_m[10:], 2, axis=0))) < 0.12  # The slip test's.


def test_a_delay_ramps_up_and_down_on_the_named_satellite_of_the_rover_alone(steps):
    fault = {"kind": "delay", "satellites": ["G05"], "delay_m": 6, "start_s": 20, "end_s": 120, "ramp_s": 30}
    rover, ground = spoiled(steps, injector_of(faults=[fault]))
    code_m = added(rover, rovers(steps))
    assert code_m[[20, 35, 50, 90, 110, 120], G05, L1] == pytest.approx([0, 3, 6, 6, 2, 0], abs=1e-6)
    assert code_m[60, G05, L5] == pytest.approx(6 * DELAY_FACTOR[L5])
    assert (phase_m(rover) - phase_m(rovers(steps)))[60, G05, L1] == pytest.approx(-6)
    assert added(rover, rovers(steps), "doppler_hz")[35, G05, L1] == pytest.approx(0.2 / WAVELENGTH_M[L1])
    assert not np.nan_to_num(np.delete(code_m, G05, axis=1)).any()
    assert ground[60] is steps[60].ground[1]


@pytest.mark.parametrize("flagged", [False, True])
def test_a_slip_lasts_and_is_flagged_once_if_asked(steps, flagged):
    fault = {"kind": "cycle-slip", "satellites": ["G05"], "cycles": 4, "second_band_cycles": -3, "start_s": 50}
    rover, _ = spoiled(steps, injector_of(faults=[fault | {"flagged": flagged}]))
    cycles = added(rover, rovers(steps), "phase_cycles")[[49, 50, 200], G05][:, [L1, L5]]
    assert cycles == pytest.approx(np.array([[0, 0], [4, -3], [4, -3]]))
    assert np.flatnonzero(added(rover, rovers(steps), "flags")[:, G05, L5]).tolist() == ([50] if flagged else [])


def test_scintillation_takes_its_share_and_signals_return_flagged_with_new_ambiguities(steps):
    fault = {"kind": "loss-of-lock", "bands": "second", "share": 0.2, "fade_s": 2, "receivers": ["ground"]}
    _, ground = spoiled(steps, injector_of(faults=[fault]))
    clean = [step.ground[1] for step in steps]
    always = stacked(clean, "tracked")[:, :, L5].all(axis=0)
    tracked = stacked(ground, "tracked")[:, always]
    assert tracked[..., L1].all()
    assert 1 - tracked[..., L5].mean() == pytest.approx(0.2, abs=0.03)
    assert np.array_equal(stacked(ground, "flags")[1:, always, L5] == 1, tracked[1:, :, L5] & ~tracked[:-1, :, L5])
    cycles = added(ground, clean, "phase_cycles")[:, G05, L5]
    assert len(set(np.round(cycles[np.isfinite(cycles)], 3))) > 5


def test_an_ephemeris_error_is_the_change_of_each_receivers_range_to_the_moved_satellite(steps):
    fault = {"kind": "ephemeris", "satellites": ["G05"], "east_m": 3000, "up_m": 100, "start_s": 50, "end_s": 150}
    rover, ground = spoiled(steps, injector_of(faults=[fault]))
    in_air_m = added(rover, rovers(steps))[:, G05, L5]
    on_ground_m = added(ground, [step.ground[1] for step in steps])[:, G05, L5]
    assert np.flatnonzero(in_air_m).tolist() == np.flatnonzero(on_ground_m).tolist() == list(range(50, 150))

    ephemeris = next(each for each in steps[0].ephemerides if each.satellite == "G05")
    satellite_m = np.array(satellite_state(elements_of(ephemeris), steps[100].time_s, -0.07)[:3])
    lat_deg, lon_deg, _ = pymap3d.ecef2geodetic(*np.mean(WORLD.ground_ecef_m, axis=0))
    moved_m = satellite_m + pymap3d.enu2uvw(3000, 0, 100, lat_deg, lon_deg)
    air_m, ground_m = (
        math.dist(moved_m, at_m) - math.dist(satellite_m, at_m)
        for at_m in (steps[100].truth_ecef_m, WORLD.ground_ecef_m[1])
    )
    assert on_ground_m[100] == pytest.approx(ground_m, abs=0.3)
    assert in_air_m[100] - on_ground_m[100] == pytest.approx(air_m - ground_m, abs=0.005)
    assert abs(air_m - ground_m) > 1


def test_link_faults_act_in_their_time_and_combine():
    injector = injector_of(
        faults=[
            {"kind": "vdb", "start_s": 10, "end_s": 30, "burst_loss": 0.5, "delay_s": 1},
            {"kind": "vdb", "start_s": 20, "burst_loss": 0.5, "outage": True},
        ]
    )
    expected = [LinkFault(), LinkFault(False, 1, 0.5), LinkFault(True, 1, 0.75), LinkFault(True, 0, 0.5)]
    assert [injector.link(WORLD.start_s + elapsed_s) for elapsed_s in (9, 10, 20, 30)] == expected


def test_each_beginning_and_end_is_told_once():
    faults = [
        {"kind": "vdb", "start_s": 10, "end_s": 30, "outage": True},
        {"kind": "cycle-slip", "satellites": ["E05"], "start_s": 20},
    ]
    injector = injector_of(threats=[BUBBLES], faults=faults)
    told = [(n, change) for n in range(-5, 60) for change in injector.changes(WORLD.start_s + n)]
    assert [(n, change.kind, change.active) for n, change in told] == [
        (0, "bubble-sequence", True), (10, "vdb", True), (20, "cycle-slip", True), (20, "cycle-slip", False),
        (30, "vdb", False),
    ]  # fmt: skip
    assert json.loads(json.dumps(told[2][1].parameters))["satellites"] == ["E05"]


@pytest.mark.parametrize(
    ("antennas", "table", "message"),
    [
        (0, {"threats": [BUBBLES]}, r"threats\[1\].*lat_deg"),
        (0, {"faults": [{"kind": "ephemeris", "satellites": ["G05"], "up_m": 1}]}, r"faults\[1\].*none here"),
        (2, {"faults": [{"kind": "loss-of-lock", "receivers": ["ground3"]}]}, "ground3.*only 2"),
        (3, {"faults": [{"kind": "delay", "satellites": ["R05"], "delay_m": 1}]}, "unknown satellite 'R05'"),
        (3, {"faults": [{"kind": "delay", "satellites": [], "delay_m": 1}]}, "satellites: name at least one"),
        (3, {"faults": [{"kind": "vdb", "outage": True, "start_s": 5, "end_s": 5}]}, "end_s must be after"),
        (3, {"faults": [{"kind": "vdb"}]}, "give outage"),
        (3, {"version": 2}, "newer release"),
    ],
)
def test_what_cannot_work_is_refused(antennas, table, message):
    with pytest.raises(InputError, match=message):
        injector_of(WORLD.ground_ecef_m[:antennas], **table)
