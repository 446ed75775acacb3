"""Septentrio's blocks, one field at a time."""

import math
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from gnss.observation import HALF_CYCLE, LOCK_KEPT, LOST_LOCK, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import pages_of
from gnss.signals import COLUMN_OF, ROW_OF
from tests.replay.formats import samples as s
from tests.replay.formats.as_sbf import block, encode, further, gal_nav, gps_nav, main, meas_epoch, raw_page
from tests.support import program

NO_CARRIER = -128 << 16


def at(second, *satellites, **options):
    return meas_epoch(s.START_S + second, *satellites, **options)


def one(*satellites, **options):
    (epoch,) = s.only(Epoch, s.decode(at(0, *satellites, **options)))
    return epoch


def flags(*blocks, cell=s.G02_L1):
    return [epoch.flags[cell] for epoch in s.only(Epoch, s.decode(*blocks))]


def fitness(*blocks):
    return [(each.healthy, each.lacks_only_accuracy) for each in s.only(Ephemeris, s.decode(*blocks))]


@pytest.mark.parametrize(
    ("first", "second", "on_l1", "on_l5"),
    [
        ({"code_mm": 0}, {}, "code phase doppler cn0", "code phase doppler cn0"),
        ({"doppler": -(2**31)}, {}, "doppler", "doppler"),
        ({"carrier": NO_CARRIER}, {}, "phase", ""),
        ({"lock_s": 65535}, {}, "phase", ""),
        ({"cn0": 255}, {"cn0": 255}, "cn0", "cn0"),
        ({}, {"code_mm": -4 << 16}, "", "code phase doppler cn0"),
        ({}, {"doppler": -16 << 16}, "", "doppler"),
        ({}, {"carrier": NO_CARRIER}, "", "phase"),
        ({}, {"lock_s": 255}, "", "phase"),
        ({"carrier": NO_CARRIER + 1}, {"code_mm": (-4 << 16) + 1, "doppler": (-16 << 16) + 1}, "", ""),
    ],
)
def test_a_do_not_use_value_costs_only_what_depends_on_it(first, second, on_l1, on_l5):
    epoch = one(main(more=1, **first) + further(**second))
    values = {"code": epoch.code_m, "phase": epoch.phase_cycles, "doppler": epoch.doppler_hz, "cn0": epoch.cn0_dbhz}
    for cell, missing in ((s.G02_L1, on_l1), (s.G02_L5, on_l5)):
        assert [name for name in values if math.isnan(values[name][cell])] == missing.split()


def test_l5_and_e5a_agree_with_rtklib_convbin(tmp_path):
    ours = s.read(tmp_path, encode(s.flight(names=s.NAMES[:-1])))  # It knows no E36.
    options = ["-r", "sbf", "-v", "3.04", "-od", "-o", tmp_path / "obs", tmp_path / "recording"]
    subprocess.run([program("convbin"), *options], check=True, capture_output=True)
    for epoch in ours:
        epoch.cn0_dbhz[:] = np.nan
    s.assert_same_epochs(ours, s.decode((tmp_path / "obs").read_bytes()))


def test_the_main_record_may_be_of_a_signal_or_antenna_that_we_do_not_use():
    on_e6 = main(19, 73, doppler=12_787_500, more=1) + further(17, code_mm=-1500)
    on_second_antenna = main(32, doppler=10_000, more=2) + further(32 + 4) + further(0, code_mm=250)
    epoch, e03 = one(on_e6, on_second_antenna, main(8, 40), main(31, 3)), (ROW_OF["E03"], COLUMN_OF["1"])
    assert np.isfinite(epoch.code_m).sum() == 2
    assert (epoch.code_m[e03], epoch.doppler_hz[e03]) == pytest.approx((20999998.5, 1575.42), abs=1e-6)
    assert (epoch.code_m[s.G02_L1], epoch.doppler_hz[s.G02_L1]) == (21000000.25, 1)


def test_semi_codeless_signals_have_no_offset_in_their_strength():
    assert one(main(more=1) + further(2)).cn0_dbhz[ROW_OF["G02"], :2].tolist() == [45, 35]


def test_longer_records_of_a_later_revision_are_stepped_over():
    satellites = [main(number=number, more=1) + b"\xff" * 4 + further() + b"\xff" * 4 for number in (2, 3)]
    assert one(*satellites, sizes=(24, 16)).tracked.sum() == 4


@pytest.mark.parametrize("bad", [at(0, main(), main(number=3, more=9)), at(0, main(), sizes=(0, 12))])
def test_records_that_do_not_fit_cost_their_epoch_and_leave_nothing_behind(bad):
    records = s.decode(bad + at(1, main(number=7)))
    assert [epoch.tracked.sum() for epoch in s.only(Epoch, records)] == [1]
    assert "block 4027 passes its CRC" in s.notices(records)


def test_epochs_without_a_time_and_scrambled_ones_are_left_out():
    records = s.decode(meas_epoch(None, main()), at(0, main()), at(1, main(), flags=128), at(2, main(), flags=128))
    assert s.times(records) == [0]
    assert s.notices(records).count("\n") == 0 and "scrambled" in s.notices(records)


@pytest.mark.parametrize(("common", "own", "warnings"), [(2, 0, 1), (0, 1, 1), (1 | 4 | 8, 0, 0)])
def test_smoothed_code_is_told_once(common, own, warnings):
    records = s.decode(*(at(second, main(flags=own), flags=common) for second in range(3)))
    assert (s.notices(records).count("smooths its code"), len(s.times(records))) == (warnings, 3)


@pytest.mark.parametrize(
    ("before_s", "step_s", "after_s", "flag"),
    [
        (500, 1, 501, 0), (500, 0.1, 500, 0), (500, 1, 0, LOST_LOCK), (0, 1, 0, LOST_LOCK),
        (500, 20, 520, LOCK_KEPT), (3, 20, 15, LOST_LOCK), (0, 10, 9, LOST_LOCK),
        (65534, 1, 65534, 0), (65534, 20, 65534, LOCK_KEPT), (65534, 20, 19, LOST_LOCK),
    ],
)  # fmt: skip
def test_lock_times_are_compared_with_the_time_that_passed(before_s, step_s, after_s, flag):
    assert flags(at(0, main(lock_s=before_s)), at(step_s, main(lock_s=after_s))) == [0, flag]


def test_a_further_records_lock_time_stops_early_and_its_signal_may_become_the_main_one():
    def both(second, lock_s):
        return at(second, main(lock_s=900 + second, more=1) + further(lock_s=lock_s))

    blocks = (both(0, 253), both(1, 254), at(2, main(4, lock_s=255)), both(3, 254), both(23, 254), both(43, 18))
    assert flags(*blocks, cell=s.G02_L5) == [0, 0, 0, 0, LOCK_KEPT, LOST_LOCK]


@pytest.mark.parametrize(("after_s", "flag"), [(502, LOCK_KEPT), (1, LOST_LOCK)])
def test_the_lock_time_must_reach_across_an_epoch_without_phase(after_s, flag):
    assert flags(at(0, main()), at(1, main(lock_s=65535)), at(2, main(lock_s=after_s))) == [0, 0, flag]


def test_a_change_of_the_half_cycle_flag_breaks_the_phase():
    blocks = (at(second, main(lock_s=500 + second, flags=own)) for second, own in enumerate([4, 4, 0, 0, 4]))
    assert flags(*blocks) == [HALF_CYCLE, HALF_CYCLE, LOST_LOCK, 0, LOST_LOCK | HALF_CYCLE]


def test_gps_health_and_accuracy():
    cases = ({"ura": 7}, {"ura": 8}, {"health": 1}, {"second_iod": 78})
    assert [fitness(gps_nav(s.ephemeris(), **each)) for each in cases] == [
        [(True, False)], [(False, True)], [(False, False)], [],
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("message", "changes", "expected"),
    [
        *(("GAL_INAV", {"status": 0x011 | 1 << bit}, [(False, False)]) for bit in (1, 2, 3, 5, 6, 7)),
        *(("GAL_FNAV", {"status": 0x100 | 1 << bit}, [(False, False)]) for bit in (9, 10, 11)),
        ("GAL_INAV", {"status": 0x0E1}, [(True, False)]),  # Bits that are not known say nothing.
        ("GAL_INAV", {"status": 0x100}, []),
        ("GAL_FNAV", {"status": 0x011}, []),
        ("GAL_INAV", {"sisa": 255}, [(False, True)]),
        ("GAL_FNAV", {"sisa": 126}, [(False, True)]),
        ("GAL_INAV", {"delay_s": -2e10}, []),
        ("GAL_INAV", {"delay_s": -2e10, "status": 0x015}, [(False, False)]),
    ],
)
def test_galileo_health_and_accuracy(message, changes, expected):
    assert fitness(gal_nav(s.ephemeris(message), **changes)) == expected


def test_gps_nav_does_not_undo_an_alert_in_the_raw_subframes():
    own = s.ephemeris()
    alerted = [raw_page(own, page | 1 << 198) for page in pages_of(own)]
    assert fitness(*alerted, gps_nav(replace(own, transmitted_s=s.START_S))) == [(False, False)]
    assert fitness(*alerted, encode([own], raw=True))[-1] == (True, False)


@pytest.mark.parametrize("own", s.ephemerides(), ids=lambda own: own.message)
def test_a_page_that_failed_its_parity_is_not_used(own):
    assert s.decode(*(raw_page(own, page, passed=index) for index, page in enumerate(pages_of(own)))) == []


def test_a_set_whose_block_has_no_time_is_dated_by_its_own_week():
    own = [replace(each, transmitted_s=None) for each in s.ephemerides()]
    assert s.decode(encode(own), near_s=None) == own


def test_a_cut_or_impossible_set_is_told():
    assert "block 5891 passes its CRC" in s.notices(s.decode(block(5891, s.START_S, b"\x02\0")))
    assert "block 5891 passes its CRC" in s.notices(s.decode(gps_nav(replace(s.ephemeris(), e=math.nan))))
    assert "impossible and left out: af0" in s.notices(s.decode(gps_nav(replace(s.ephemeris(), af0=-2e10))))
