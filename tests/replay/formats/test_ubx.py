"""The ways in which u-blox streams have broken other readers."""

import struct
from dataclasses import replace

import numpy as np

from gnss.observation import HALF_CYCLE, LOST_LOCK, Epoch
from gnss.satellites.navigation_fields import pages_of
from gnss.signals import ROW_OF
from replay.formats.ubx import fields
from replay.formats.ubx.writer import frame
from tests.replay.formats import samples as s


def rawx(second, lock_ms=64500, status=7, deviation=1, week=2305, count=1, signals=(0,)):
    head = fields.RAWX_HEAD.pack(302400 + second, week, 18, count, 1, 1)
    blocks = (
        fields.RAWX_BLOCK.pack(2e7 + each, 1e8, 9, 0, 2, each, lock_ms, 45, deviation, status) for each in signals
    )
    return frame(fields.RAWX, head + b"".join(blocks))


def sfrbx(ephemeris, signal, extra=(), flip=0):
    """A frame to each page."""
    frames = []
    for page in pages_of(ephemeris):
        words = [*fields.words_of(ephemeris.message, page), *extra]
        words[1] ^= flip
        head = fields.SFRBX_HEAD.pack(
            2 * (ephemeris.satellite[0] == "E"), int(ephemeris.satellite[1:]), signal, len(words), 2
        )
        frames.append(frame(fields.SFRBX, head + struct.pack(f"<{len(words)}I", *words)))
    return frames


def flags(*frames):
    return [epoch.flags[s.G02_L1] for epoch in s.only(Epoch, s.decode(*frames))]


def test_a_change_of_the_subtracted_half_cycle_is_a_break_and_an_open_one_is_not():
    assert flags(rawx(0), rawx(1, status=15), rawx(2, status=15), rawx(3, status=11)) == [0, LOST_LOCK, 0, HALF_CYCLE]


def test_a_slip_waits_for_the_first_good_phase():
    frames = rawx(0), rawx(1, lock_ms=500, deviation=12), rawx(2, lock_ms=1500, status=5), rawx(3, lock_ms=2500)
    assert flags(*frames, rawx(4, lock_ms=3500)) == [0, 0, 0, LOST_LOCK, 0]
    assert [epoch.tracked.any() for epoch in s.decode(*frames)] == [True, False, False, True]


def test_a_count_that_does_not_fit_the_length_is_damage():
    records = s.decode(rawx(0, count=9), rawx(1))
    assert s.times(records) == [1]
    assert "byte 0: RXM-RAWX" in s.notices(records)


def test_measurements_before_the_receiver_knows_the_time_are_left_out():
    assert s.times(s.decode(rawx(0, week=0), rawx(0.992))) == [0.992]


def test_an_invalid_code_is_no_measurement():
    assert np.isnan(s.decode(rawx(0, status=6))[0].code_m).all()


def test_of_two_signals_on_a_band_the_same_is_chosen_in_any_order():
    epochs = s.decode(rawx(0, count=2, signals=(3, 4)), rawx(1, count=2, signals=(4, 3)))
    assert [(chr(each.attribute[ROW_OF["G02"], 1]), each.code_m[ROW_OF["G02"], 1]) for each in epochs] == [
        ("L", 2e7 + 3)
    ] * 2


def test_words_of_other_signals_are_passed_over_quietly():
    assert s.decode(*sfrbx(s.ephemeris(), signal=6), *sfrbx(s.ephemeris("GAL_INAV"), signal=8)) == []


def test_inav_pages_of_nine_words_and_in_any_order_are_read():
    sent = s.ephemeris("GAL_INAV")
    s.assert_same_sets(s.decode(*reversed(sfrbx(sent, signal=5, extra=[7]))), [sent])


def test_pages_that_fail_their_crc_are_not_used():
    assert s.decode(*sfrbx(s.ephemeris("GAL_INAV"), 1, flip=4), *sfrbx(s.ephemeris("GAL_FNAV"), 3, flip=4)) == []


def test_pages_of_two_issues_are_never_mixed():
    old, new = s.ephemeris(), s.ephemeris(iod=78, iodc=78, m0=0.3, toe_s=s.START_S + 7200, toc_s=s.START_S + 7200)
    s.assert_same_sets(s.decode(*sfrbx(old, 0), *sfrbx(new, 0)[:2]), [old])
    s.assert_same_sets(s.decode(*sfrbx(old, 0), *sfrbx(new, 0)), [old, new])


def test_pages_from_an_earlier_pass_are_not_mixed_with_an_issue_that_has_come_round():
    later = s.ephemeris(transmitted_s=s.START_S + 43200, omega=0.5)
    assert s.decode(sfrbx(s.ephemeris(), 0)[2], *sfrbx(later, 0)[:2]) == []


def test_a_health_warning_counts_before_the_rest_of_its_set_has_come():
    old = s.ephemeris()
    warning = sfrbx(s.ephemeris(iod=78, iodc=78, healthy=False), 0)[0]
    s.assert_same_sets(s.decode(*sfrbx(old, 0), warning), [old, replace(old, healthy=False)])


def test_the_alert_flag_makes_a_set_unhealthy():
    (found,) = s.decode(*sfrbx(s.ephemeris(), 0, flip=1 << 12))
    assert not found.healthy
