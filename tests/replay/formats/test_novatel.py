"""NovAtel's logs, one field at a time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gnss.observation import HALF_CYCLE, LOCK_KEPT, LOST_LOCK, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import pages_of
from gnss.time import WEEK_S
from replay.decoder import Decoder
from tests.replay.formats import as_novatel as n
from tests.replay.formats import samples as s

either = pytest.mark.parametrize("record", [n.plain, n.packed])


def at(record, second, **signal):
    return n.ranges(record, s.START_S + second, {"lock_s": 500 + second} | signal)


def flags(*logs):
    return [epoch.flags[s.G02_L1] for epoch in s.only(Epoch, s.decode(*logs))]


def fitness(*logs):
    return [(each.healthy, each.lacks_only_accuracy) for each in s.only(Ephemeris, s.decode(*logs))]


def test_rangecmp_gives_the_whole_phase_back():
    s.assert_same_epochs(s.decode(n.encode(s.flight(), compact=True)), s.flight(), tolerance_m=0.004)


@either
def test_what_is_not_locked_is_not_measured(record):
    statuses = (n.LOCKED, n.LOCKED - n.CODE, n.LOCKED - n.PHASE, n.LOCKED, n.LOCKED | 1 << 16, n.LOCKED | 16 << 21)
    epochs = s.only(Epoch, s.decode(*(at(record, second, status=each) for second, each in enumerate(statuses))))
    assert [np.isfinite(epoch.code_m).sum() for epoch in epochs] == [1, 0, 1, 1, 0, 0]
    assert [epoch.tracked.sum() for epoch in epochs] == [1, 0, 0, 1, 0, 0]
    assert epochs[3].flags[s.G02_L1] == LOST_LOCK


def test_what_is_no_number_is_not_measured():
    odd = dict.fromkeys(("cycles", "doppler_hz", "cn0_dbhz", "lock_s"), math.inf)
    (epoch,) = s.decode(at(n.plain, 0, **odd))
    assert np.isnan([epoch.phase_cycles, epoch.doppler_hz, epoch.cn0_dbhz]).all()
    assert flags(at(n.plain, 0), at(n.plain, 1, lock_s=math.nan)) == [0, LOST_LOCK]


@either
@pytest.mark.parametrize(
    ("header", "used"), [({"status": 20}, 0), ({"kind": 1}, 0), ({"kind": 128}, 0), ({"kind": 2}, 1)]
)
def test_an_unknown_time_the_second_antenna_and_replies_are_passed_over(record, header, used):
    records = s.decode(n.ranges(record, s.START_S, {}, **header), at(record, 1))
    assert (s.times(records), s.notices(records)) == ([0] * used + [1], "")


@either
@pytest.mark.parametrize(
    ("before_s", "step_s", "after_s", "flag"),
    [
        (500, 1, 501, 0), (500.02, 0.05, 500.07, 0), (500, 1, 0.5, LOST_LOCK), (0.25, 1, 0.75, LOST_LOCK),
        (500, 20, 520, LOCK_KEPT), (3, 20, 15, LOST_LOCK), (65535.5, 1, 65536.5, 0),
        (3e7, 1, 3e7 + 1, 0), (7e4, 20, 7e4 + 20, LOCK_KEPT), (7e4, 20, 19, LOST_LOCK),
    ],
)  # fmt: skip
def test_lock_times_are_compared_with_the_time_that_passed(record, before_s, step_s, after_s, flag):
    assert flags(at(record, 0, lock_s=before_s), at(record, step_s, lock_s=after_s)) == [0, flag]


@either
def test_a_change_of_either_half_cycle_flag_breaks_the_phase(record):
    statuses = (n.LOCKED - n.PARITY, n.LOCKED, n.LOCKED, n.LOCKED | n.ADDED, n.LOCKED | n.ADDED)
    logs = (at(record, second, status=each) for second, each in enumerate(statuses))
    assert flags(*logs) == [HALF_CYCLE, LOST_LOCK, 0, LOST_LOCK, 0]


def test_an_epoch_in_both_logs_comes_once_and_either_stands_in_for_the_other(tmp_path):
    order = ((n.plain, 0), (n.packed, 0), (n.packed, 1), (n.plain, 1), (n.packed, 2), (n.plain, 3), (n.packed, 3))
    records = s.read(tmp_path, b"".join(at(record, second, lock_s=7e4 + second) for record, second in order))
    assert s.times(records) == [0, 1, 2, 3]
    assert {(epoch.phase_cycles[s.G02_L1], epoch.flags[s.G02_L1]) for epoch in records} == {(110355744.5, 0)}


def test_a_count_that_does_not_fit_is_told():
    records = s.decode(n.log(43, s.START_S, b"\2\0\0\0" + n.plain()), at(n.plain, 1))
    assert s.times(records) == [1] and "log 43 passes its CRC" in s.notices(records)


def test_inertial_logs_with_a_short_header_are_no_damage():
    decoder = Decoder("link")
    assert len(decoder.feed(at(n.plain, 0) + n.checked(b"\xaa\x44\x13\x28" + bytes(48)) + at(n.plain, 1))) == 2
    assert (decoder.counts.frames, decoder.counts.noise_bytes) == (3, 0)


def test_gps_health_accuracy_and_mixed_issues():
    own = s.ephemeris()
    cases = ({"variance_m2": 32**2}, {"variance_m2": 64**2}, {"variance_m2": math.nan}, {"health": 32})
    assert fitness(*(n.gpsephem(replace(own, satellite=f"G0{prn}"), **each) for prn, each in enumerate(cases, 1))) == [
        (True, False), (False, True), (False, True), (False, False),
    ]  # fmt: skip
    mixed = (*pages_of(own)[:2], pages_of(replace(own, iod=78))[2])
    assert s.decode(n.gpsephem(own, second_iod=78), n.rawephem(own, mixed)) == []


def test_gpsephem_does_not_undo_an_alert_in_rawephem():
    first, second, third = pages_of(own := s.ephemeris())
    assert fitness(n.rawephem(own, (first, second | 1 << 198, third)), n.gpsephem(own)) == [(False, False)]


def test_a_stale_gps_set_keeps_its_own_week():
    own = s.ephemeris()
    for number, encoded in ((41, n.rawephem(own)), (7, n.gpsephem(own))):
        assert s.decode(n.log(number, s.START_S + WEEK_S, encoded[28:-4])) == [own]


def test_each_galileo_flag_counts_for_its_own_message():
    inav, fnav = s.ephemeris("GAL_INAV"), s.ephemeris("GAL_FNAV", af0=1e-4, group_delay_s=3e-9)
    assert s.decode(n.galephemeris(inav, fnav)) == [inav, fnav]

    def raised(index):
        return bytes(index) + b"\1" + bytes(7 - index)

    def unfit(data):
        return "".join(each.message[4] for each in s.decode(data) if not each.healthy)

    assert [unfit(n.galephemeris(inav, fnav, raised(index))) for index in range(6)] == list("IFIIFI")
    assert [unfit(n.galileo(inav, raised(index))) for index in range(8)] == ["I", "I", "", ""] * 2
    assert [unfit(n.galileo(fnav, raised(index))) for index in range(4)] == ["F", "F", "", ""]
    assert fitness(n.galephemeris(inav, sisa=255), n.galileo(fnav, sisa=255)) == [(False, True)] * 2
