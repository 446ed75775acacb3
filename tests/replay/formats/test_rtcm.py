"""The ways in which RTCM streams have broken other readers."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from gnss.errors import InputError
from gnss.observation import HALF_CYCLE, LOST_LOCK, AntennaPosition, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.signals import ROW_OF, WAVELENGTH_M
from gnss.time import WEEK_S
from replay.decoder import Decoder
from replay.formats.rtcm.fields import COARSE_LOCKS, FINE_LOCKS, LEGACY_LOCKS, LIGHT_MS_M
from replay.formats.rtcm.writer import frame
from replay.formats.shared.checksums import crc24q
from tests.replay.formats import samples as s

TOW_MS = round(s.START_S % WEEK_S * 1000)
WEEK_END_S = s.START_S - s.START_S % WEEK_S + WEEK_S


def msm4(second, number=1074, more=0, lock=15, half=0, code=100, station=0):
    """Satellite 2, on L1 or E1."""
    head = [(number, 12), (station, 12), (TOW_MS + 1000 * second, 30), (more, 1), (0, 18), (1 << 62, 64), (1 << 30, 32)]
    return frame([*head, (1, 1), (70, 8), (512, 10), (code, 15), (200, 22), (lock, 4), (half, 1), (45, 6)])


def legacy(second, more=0, difference_m=1.0):
    head = [(1004, 12), (0, 12), (TOW_MS + 1000 * second, 30), (more, 1), (1, 5), (0, 4)]
    first = [(2, 6), (0, 1), (5000, 24), (round(difference_m / 0.0005), 20), (127, 7), (70, 8), (180, 8)]
    return frame([*head, *first, (3, 2), (50, 14), (0, 20), (127, 7), (160, 8)])


def patched(data, first, bits, count):
    """The frame with one field of its payload changed."""
    size = 8 * (len(data) - 6)
    payload, after = int.from_bytes(data[3:-3]), size - first - bits
    return frame([(payload >> size - first, first), (count, bits), (payload, after)])


def flags(data):
    return [epoch.flags[s.G02_L1] for epoch in s.only(Epoch, s.decode(data))]


def test_lock_indicators_follow_the_tables_of_the_standard():
    assert [COARSE_LOCKS[index][0] for index in (0, 1, 15)] == [0, 0.032, 524.288]
    assert [FINE_LOCKS[index][0] for index in (63, 64, 96, 704)] == [0.063, 0.064, 0.128, 67108.864]
    assert [LEGACY_LOCKS[index][0] for index in (23, 24, 48, 72, 96, 126, 127)] == [23, 24, 72, 168, 360, 936, 937]


def test_another_constellations_wrong_tag_closes_the_epoch_and_does_not_discard_it():
    assert s.times(Decoder("link", s.START_S).feed(msm4(0, more=1) + msm4(500, number=1124))) == [0]


def test_an_epoch_without_its_closing_message_ends_at_the_next_tag_or_in_silence():
    decoder = Decoder("link", s.START_S)
    assert s.times(decoder.feed(msm4(0, more=1) + msm4(1, more=1))) == [0]
    assert s.times(decoder.flush()) == [1]
    assert s.times(decoder.feed(msm4(1, number=1094)) + decoder.finish()) == []


def test_a_sender_that_closes_each_constellation_is_learnt():
    epochs = s.only(Epoch, s.decode(b"".join(msm4(second) + msm4(second, number=1094) for second in range(3))))
    assert [epoch.tracked.sum() for epoch in epochs] == [1, 2, 2]


def test_an_empty_message_gives_an_empty_epoch():
    assert [epoch.tracked.sum() for epoch in s.decode(s.as_rtcm([*s.flight(1), Epoch.blank(s.START_S + 1)]))] == [14, 0]


def test_legacy_and_msm_make_one_epoch_in_which_msm_wins():
    (epoch,) = s.decode(legacy(0) + msm4(0))
    assert epoch.code_m[s.G02_L1] == pytest.approx((70.5 + 100 * 2**-24) * LIGHT_MS_M, abs=1e-6)
    assert epoch.code_m[ROW_OF["G02"], 1] == pytest.approx(70 * LIGHT_MS_M + 101, abs=1e-6)


def test_a_change_between_legacy_and_msm_breaks_the_phase():
    assert flags(legacy(0) + legacy(1) + msm4(2) + msm4(3)) == [0, 0, LOST_LOCK, 0]


def test_the_legacy_phase_is_carried_over_its_1500_cycle_step():
    first, second = s.decode(legacy(0, difference_m=142.0) + legacy(1, difference_m=142.5 - 1500 * WAVELENGTH_M[0]))
    assert (second.phase_cycles - first.phase_cycles)[s.G02_L1] * WAVELENGTH_M[0] == pytest.approx(0.5, abs=0.001)


def test_a_slip_during_an_outage_shows_although_the_indicator_has_not_fallen():
    assert flags(msm4(0, lock=10) + msm4(1, lock=10) + msm4(60, lock=10) + msm4(61, lock=9)) == [0, 0, 1, 1]


def test_the_half_cycle_flag_is_no_loss_of_lock():
    assert flags(msm4(0) + msm4(1, half=1) + msm4(2)) == [0, HALF_CYCLE, 0]


def test_an_invalid_marker_is_no_range():
    assert np.isnan(s.decode(msm4(0, code=-16384))[0].code_m).all()


def test_satellites_with_different_signals_keep_their_labels():
    epoch = s.epoch_at(s.START_S, signals=("1C", "5Q"))
    for values in (epoch.code_m, epoch.phase_cycles, epoch.doppler_hz, epoch.cn0_dbhz):
        values[s.G02_L1] = values[ROW_OF["G13"], 2] = np.nan
    s.assert_same_epochs(s.decode(s.as_rtcm([epoch])), [epoch])


def test_empty_frames_and_reserved_bits_are_accepted():
    marked = b"\xd3\xfc" + msm4(0)[2:-3]
    records = s.decode(frame([]) + marked + crc24q(marked).to_bytes(3))
    assert (s.times(records), s.notices(records)) == ([0], "")


def test_a_change_of_station_is_said_and_breaks_the_phase():
    data = msm4(0) + msm4(1, station=9)
    assert "from station 0 to station 9" in s.notices(s.decode(data))
    assert flags(data) == [0, LOST_LOCK]


def test_the_height_in_1006_is_not_added_and_a_repeated_position_is_given_once():
    plain = s.as_rtcm([AntennaPosition(s.ANTENNA_M)])
    (position,) = s.decode(plain + frame([(1006, 12), (int.from_bytes(plain[3:-3]), 140), (20000, 16)]))
    assert position.ecef_m == pytest.approx(s.ANTENNA_M, abs=1e-4)


def test_msm_without_whole_ranges_is_named():
    assert "MSM4 to MSM7" in s.notices(s.decode(b"".join(msm4(second, number=1073) for second in range(9))))


def test_the_week_comes_from_the_date_or_from_a_later_ephemeris_and_never_from_the_computer(tmp_path):
    data = s.as_rtcm(s.flight(3))
    assert s.times(s.read(tmp_path, data, date=date(2024, 3, 15))) == [0, 1, 2]
    records = s.read(tmp_path, data + s.as_rtcm([s.ephemeris()]))
    assert s.times(records) == [0, 1, 2]
    assert "its ephemerides give 2024-03-13" in s.notices(records)
    with pytest.raises(InputError, match=r"recording .*--date"):
        s.read(tmp_path, data)


def test_a_link_without_a_date_says_so_and_starts_at_the_first_ephemeris():
    records = s.decode(msm4(0), s.as_rtcm([s.ephemeris()]), msm4(1), near_s=None)
    assert s.times(records) == [1]
    assert "--date" in s.notices(records)


def test_a_stale_ephemeris_keeps_its_week_and_does_not_date_the_stream(tmp_path):
    old_s = s.START_S - 3 * WEEK_S - 40000
    stale = s.ephemeris(satellite="G09", toe_s=old_s, toc_s=old_s, transmitted_s=old_s)
    records = s.read(tmp_path, s.as_rtcm([stale, *s.flight(2), s.ephemeris()]))
    assert s.times(records) == [0, 1]
    assert [each.toe_s for each in s.only(Ephemeris, records)] == [old_s, s.START_S]


def test_a_wrong_date_is_pointed_out():
    sets = [s.ephemeris(satellite=name) for name in s.NAMES[:4]]
    assert "--date 2024-03-13" in s.notices(s.decode(s.as_rtcm([*s.flight(1), *sets]), near_s=s.START_S + 9 * WEEK_S))


def test_only_the_gps_week_wraps_at_1024():
    gps, galileo, _ = s.decode(s.as_rtcm(s.ephemerides()), near_s=s.START_S - 1024 * WEEK_S)
    assert (gps.toe_s, galileo.toe_s) == (s.START_S - 1024 * WEEK_S, s.START_S)


@pytest.mark.parametrize("encode", [s.as_rtcm, s.as_ubx])
def test_a_set_sent_late_on_saturday_belongs_to_sunday(encode, tmp_path):
    late = s.ephemeris(toe_s=WEEK_END_S, toc_s=WEEK_END_S, transmitted_s=WEEK_END_S - 3000)
    epochs = s.flight(4, WEEK_END_S - 2)
    records = s.read(tmp_path, encode([late, *epochs]))
    s.assert_same_sets(records, [late])
    s.assert_same_epochs(records, epochs)


def test_an_unknown_satellites_ephemeris_is_passed_over():
    records = s.decode(patched(s.as_rtcm([s.ephemeris("GAL_INAV")]), 12, 6, 63))
    assert not s.only(Ephemeris, records)
    assert "E63" in s.notices(records)


@pytest.mark.parametrize(("message", "first", "bits"), [("GPS_LNAV", 28, 4), ("GAL_FNAV", 40, 8)])
def test_a_set_without_an_accuracy_prediction_is_given_as_unhealthy(message, first, bits):
    (found,) = s.decode(patched(s.as_rtcm([s.ephemeris(message)]), first, bits, -1))
    assert not found.healthy


def test_repeats_are_left_out_but_a_change_of_health_and_issue_zero_are_not():
    sets = [s.ephemeris(), replace(s.ephemeris(), healthy=False), s.ephemeris(iod=0, iodc=0)]
    s.assert_same_sets(s.decode(s.as_rtcm([sets[0], *sets])), sets)


def test_an_impossible_orbit_is_left_out_with_a_warning():
    records = s.decode(s.as_rtcm([s.ephemeris(sqrt_a=2000.0)]))
    assert not s.only(Ephemeris, records)
    assert "G02 is impossible" in s.notices(records)
