import numpy as np
import pytest

from gnss.arcs.filters import DFREE_600, HATCH_100
from gnss.arcs.slip_search import SlipSettings
from gnss.arcs.smoothing import Smoother
from gnss.arcs.tracking import MILLISECOND_M, Tracker
from gnss.observation import HALF_CYCLE, LOCK_KEPT, LOST_LOCK, Epoch
from gnss.signals import BAND_PAIRS, DELAY_FACTOR, WAVELENGTH_M

L1, L2, L5 = 0, 1, 2
GAMMA = DELAY_FACTOR[L5]
START_S = 1.3e9
SATELLITES = 6


def range_m(time_s):
    return 2.2e7 + 1e5 * np.arange(SATELLITES) + (200 * np.arange(SATELLITES) - 500) * time_s


def epochs(count, step_s=1.0, delay=lambda time_s: 0.0, noise_m=0.0, bands=(L1, L5), doppler=False):
    """The delay is on the first satellite only."""
    random, made = np.random.default_rng(1), []
    for time_s in np.arange(count) * step_s:
        epoch, delay_m = Epoch.blank(START_S + time_s), np.eye(SATELLITES)[0] * delay(time_s)
        for band in bands:
            noise = noise_m * random.standard_normal(SATELLITES)
            epoch.code_m[:SATELLITES, band] = range_m(time_s) + DELAY_FACTOR[band] * delay_m + noise
            epoch.phase_cycles[:SATELLITES, band] = (range_m(time_s) - DELAY_FACTOR[band] * delay_m) / WAVELENGTH_M[
                band
            ] + 77
            if doppler:
                epoch.doppler_hz[:SATELLITES, band] = (range_m(0) - range_m(1)) / WAVELENGTH_M[band]
        made.append(epoch)
    return made


def tracked(made):
    tracker = Tracker(BAND_PAIRS["l5"], SlipSettings())
    return [tracker.update(epoch) for epoch in made]


def smoothed(made, smoothing):
    smoother = Smoother(smoothing, BAND_PAIRS["l5"])
    return np.array([smoother.update(tracks).code_m[:, 0] for tracks in tracked(made)])


def locked_since_s(made):
    return list(tracked(made)[-1].locked_since_s[0, :SATELLITES] - START_S)


def p3_equation_1(code_m, phase_m, step_s):
    result = [code_m[0]]
    for n in range(1, len(code_m)):
        gain = max(1 / (n + 1), step_s / 100)
        result.append(gain * code_m[n] + (1 - gain) * (result[-1] + phase_m[n] - phase_m[n - 1]))
    return result


@pytest.mark.parametrize("step_s", [0.05, 1.0, 30.0])
def test_hatch_is_p3_equation_1(step_s):
    made = epochs(300, step_s, noise_m=0.4)
    code_m, phase_m = np.array([(e.code_m[0, L1], e.phase_cycles[0, L1] * WAVELENGTH_M[L1]) for e in made]).T
    assert smoothed(made, HATCH_100)[:, 0] == pytest.approx(p3_equation_1(code_m, phase_m, step_s), abs=1e-4)


def test_a_growing_delay_builds_up_two_tau_in_hatch_and_nothing_in_dfree():
    made = epochs(1200, delay=lambda time_s: 0.01 * time_s)
    true_m, delay_m = range_m(1199)[0], 11.99 * np.array([1, GAMMA])
    assert smoothed(made, HATCH_100)[-1] - true_m == pytest.approx(delay_m * (1 - 2 * 99 / 1199), abs=0.001)
    assert smoothed(made, DFREE_600)[-1] - true_m == pytest.approx(delay_m, abs=0.001)


def test_ifree_after_smoothing_equals_ifree_before_it_within_1_mm():
    made = epochs(400, delay=lambda time_s: 8 * np.sin(time_s / 60), noise_m=0.4)
    weights = np.array([GAMMA, -1]) / (GAMMA - 1)
    code_m = [epoch.code_m[0, [L1, L5]] @ weights for epoch in made]
    phase_m = [(epoch.phase_cycles[0] * WAVELENGTH_M)[[L1, L5]] @ weights for epoch in made]
    assert smoothed(made, HATCH_100) @ weights == pytest.approx(p3_equation_1(code_m, phase_m, 1.0), abs=0.001)


@pytest.mark.parametrize("step_s", [0.05, 1.0, 30.0])
@pytest.mark.parametrize("cycles", [(1, 0), (0, -1), (140, 0), (5, 5), (154, 115)])
def test_an_unflagged_slip_restarts_its_satellite_alone_and_its_phase_is_never_given_out(step_s, cycles):
    made = epochs(60, step_s, noise_m=0.3)
    for epoch in made[40:]:
        epoch.phase_cycles[0, [L1, L5]] += cycles
    since_s = locked_since_s(made)
    assert 40 * step_s - 0.001 <= since_s[0] <= 41 * step_s + 0.001
    assert since_s[1:] == [0] * (SATELLITES - 1)
    at_the_slip = tracked(made)[40]
    assert np.isnan(at_the_slip.phase_m[0, 0]) or at_the_slip.locked_since_s[0, 0] > START_S


def test_a_slip_in_the_second_epoch_of_an_arc_is_found():
    made = epochs(10)
    for epoch in made[1:]:
        epoch.phase_cycles[0, L1] += 3
    assert locked_since_s(made)[0] > 0


@pytest.mark.parametrize(
    ("bands", "cycles", "doppler"),
    [((L1,), 8, True), ((L1,), 40, False), ((L1, L2), 1, False)],
    ids=["by Doppler", "by code", "by a band that is not the chosen one"],
)
def test_a_slip_is_found_without_the_second_band(bands, cycles, doppler):
    made = epochs(60, noise_m=0.3, bands=bands, doppler=doppler)
    for epoch in made[40:]:
        epoch.phase_cycles[0, L1] += cycles
    assert locked_since_s(made)[0] in (40, 41)


@pytest.mark.parametrize("doppler", [False, True])
@pytest.mark.parametrize(
    "delay",
    [
        lambda time_s: 40 * np.sin(np.pi * time_s / 300) ** 2,
        lambda time_s: 0.4 * np.clip(time_s - 50, 0, 60),
        lambda time_s: -0.5 * np.clip(time_s - 50.5, 0, 60),
        lambda time_s: 12 * np.exp(-(((time_s - 100) / 8) ** 2)),
    ],
    ids=["a bubble", "a front", "a front whose edge falls between epochs", "a narrow bubble"],
)
def test_a_gradient_is_no_slip(delay, doppler):
    assert locked_since_s(epochs(300, delay=delay, noise_m=0.3, doppler=doppler)) == [0] * SATELLITES


@pytest.mark.parametrize(("in_code", "in_phase"), [(1, 0), (0, -1), (1, 1), (-2, 0)])
def test_a_clock_step_is_no_slip(in_code, in_phase):
    made = epochs(60, doppler=True)
    for epoch in made[30:]:
        epoch.code_m[:] += in_code * MILLISECOND_M
        epoch.phase_cycles[:] += in_phase * MILLISECOND_M / WAVELENGTH_M
    assert locked_since_s(made) == [0] * SATELLITES
    assert smoothed(made, DFREE_600)[-1] == pytest.approx(made[-1].code_m[0, [L1, L5]], abs=0.001)


def test_flags_and_a_change_of_signal_break_the_arc():
    made = epochs(40)
    made[10].flags[0, L1] = LOST_LOCK
    made[11].flags[1, L1] = made[12].flags[1, L1] = HALF_CYCLE
    made[20].phase_cycles[2, L1], made[20].flags[2, L1] = np.nan, LOST_LOCK
    for epoch in made[25:]:
        epoch.attribute[3, L1] = ord("X")
    assert locked_since_s(made) == [10, 13, 21, 25, 0, 0]


@pytest.mark.parametrize("bands", [(L1,), (L1, L5)])
def test_missing_epochs_are_no_slip_up_to_30_s(bands):
    made = epochs(100, noise_m=0.3, bands=bands)
    assert locked_since_s(made[:30] + made[59:]) == [0] * SATELLITES
    assert locked_since_s(made[:30] + made[61:]) == [61] * SATELLITES


def test_a_receiver_that_started_afresh_in_a_gap_and_flags_nothing_restarts():
    made = epochs(60, noise_m=0.3, bands=(L1,))
    for epoch in made[40:]:
        epoch.phase_cycles[:SATELLITES, L1] += [12, -15, 3, 20, -11, 1]
    assert locked_since_s(made[:30] + made[40:]) == [40] * SATELLITES


@pytest.mark.parametrize(
    ("bands", "missing", "flag", "cycles", "since_s"),
    [
        ((L1, L5), [L1, L5], 0, 0, (0, 0)),
        ((L1, L5), [L1, L5], 0, 1, (40, 40)),
        ((L1, L5), [L5], 0, 0, (0, 0)),
        ((L1, L5), [L5], 0, 1, (0, 40)),
        ((L1,), [L1], 0, 0, (40,)),
        ((L1,), [L1], LOCK_KEPT, 0, (0,)),
        ((L1,), [L1], LOCK_KEPT, 100, (40,)),
    ],
)
def test_one_satellites_gap_needs_two_bands_or_a_lock_time_to_vouch_for_it(bands, missing, flag, cycles, since_s):
    made = epochs(60, noise_m=0.2, bands=bands)
    for epoch in made[30:40]:
        epoch.code_m[0, missing] = epoch.phase_cycles[0, missing] = np.nan
    made[40].flags[0, missing] = flag
    for epoch in made[40:]:
        epoch.phase_cycles[0, missing[-1]] += cycles
    assert tuple(tracked(made)[-1].locked_since_s[: len(bands), 0] - START_S) == since_s
