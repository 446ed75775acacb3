"""Javad's messages, which carry neither time nor satellite of their own."""

import math
from datetime import datetime

import numpy as np
import pytest

from gnss.observation import HALF_CYCLE, LOCK_KEPT, LOST_LOCK, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import quantised
from gnss.signals import ROW_OF, SPEED_OF_LIGHT_M_S
from gnss.time import DAY_S, WEEK_S, from_calendar
from replay.decoder import Decoder
from tests.replay.formats import samples as s
from vdb.crc import ephemeris_crc

E03_L1 = (ROW_OF["E03"], 0)


def stream(epochs, change=lambda index, messages: messages):
    return b"".join(b"".join(change(index, s.greis_messages(each)).values()) for index, each in enumerate(epochs))


def without(messages, *identifiers):
    return {key: value for key, value in messages.items() if key not in identifiers}


def with_integer_ranges(epochs, step_s, offset_s):
    def change(index, messages):
        ranges_s = epochs[index].code_m[[ROW_OF[name] for name in s.NAMES], 0] / SPEED_OF_LIGHT_M_S
        counts = np.round([*(ranges_s[:4] - 0.075) / 1e-11, *(ranges_s[4:] - offset_s) / step_s]).astype(int)
        return messages | {"RC": s.greis("rc", "7i", *counts)}

    return stream(epochs, change)


def test_the_date_rolls_at_midnight_without_rd_or_an_end_mark():
    epochs = s.flight(4, s.START_S + DAY_S / 2 - 2)
    data = stream(epochs, lambda index, messages: without(messages, "::", "RD" * bool(index)))
    s.assert_same_epochs(s.decode(data, near_s=None), epochs)


def test_gt_and_sx_stand_in_for_rd_and_si():
    week, tow_s = divmod(int(s.START_S), WEEK_S)
    pairs = [number for name in s.NAMES for number in (1 if name[0] == "G" else 4, int(name[1:]))]
    newer = {"RD": s.greis("GT", "IHB", tow_s * 1000, week % 1024, week // 1024), "SI": s.greis("SX", "14B", *pairs)}
    s.assert_same_epochs(s.decode(stream(s.flight(1), lambda _, messages: messages | newer), near_s=None), s.flight(1))


def test_a_lost_epoch_start_does_not_mix_two_epochs():
    data = stream(s.flight(3), lambda index, messages: without(messages, "::", "~~" * (index == 1)))
    s.assert_same_epochs(s.decode(data), s.flight(3)[::2])


def test_measurements_are_not_given_to_a_list_that_may_be_outdated():
    def change(index, messages):
        return messages | {"SI": messages["SI"][:6] + b"\x09" + messages["SI"][7:]} if index == 1 else messages

    assert s.times(s.decode(stream(s.flight(3), change))) == [0, 2]


def test_silence_closes_an_epoch_without_an_end_mark():
    decoder = Decoder("link")
    assert decoder.feed(stream(s.flight(1), lambda _, messages: without(messages, "::"))) == []
    assert s.times(decoder.flush()) == [0]


def test_a_fall_of_the_tracking_time_is_a_loss_of_lock():
    def change(index, messages):
        return without(messages, "::") | {"TC": s.greis("TC", "7H", (90, 91, 0, 1)[index], *[0xFFFF] * 6)}

    assert [each.flags[s.G02_L5] for each in s.decode(stream(s.flight(4), change))] == [0, 0, LOST_LOCK, 0]


@pytest.mark.parametrize(
    ("version", "scale"),
    [
        ("4.1.00", (2e-11, 0.085)),
        ("3.7.0", (2e-11, 0.085)),
        ("3.6.9", (1e-11, 0.085)),
        ("3.5.6", (1e-11, 0.085)),
        ("3.5.5", (1e-11, 0.09)),
        ("3.2.7b0", (1e-11, 0.09)),
        ("3.2.6", (1e-11, 0.075)),
    ],
)
def test_the_galileo_scale_follows_the_firmware(version, scale):
    text = f'rcv/ver/main="{version} Dec,21,2010",@03'.encode()
    records = s.decode(b"PM%03X%b\r\n" % (len(text), text), with_integer_ranges(s.flight(), *scale))
    s.assert_same_epochs(records, s.flight(), tolerance_m=0.004)
    assert not s.notices(records)


@pytest.mark.parametrize("step_s", [1e-11, 2e-11])
def test_without_the_firmware_galileo_waits_until_doppler_has_shown_its_scale(step_s):
    first, *later = s.only(Epoch, s.decode(with_integer_ranges(s.flight(), step_s, 0.085)))
    assert math.isnan(first.code_m[E03_L1])
    s.assert_same_epochs(later, s.flight()[1:], tolerance_m=0.004)


@pytest.mark.parametrize(("year", "offset_s"), [(2010, 0.075), (2013, 0.09)])
def test_without_the_firmware_an_old_log_has_the_offset_of_its_day(year, offset_s):
    epochs = s.flight(5, from_calendar(datetime(year, 3, 13, 12)))
    found = s.only(Epoch, s.decode(with_integer_ranges(epochs, 1e-11, offset_s), near_s=None))
    s.assert_same_epochs(found[1:], epochs[1:], tolerance_m=0.004)


def with_more(epochs, more):
    """`more` gives the further messages of each epoch, from its index."""
    return s.only(Epoch, s.decode(stream(epochs, lambda index, messages: without(messages, "::") | more(index))))


def flags(identifier, first):
    return {identifier: s.greis(identifier, "7H", first, *[0x8353] * 6)}


@pytest.mark.parametrize("bits", [0x8313, 0x8B53], ids=["not yet good", "not a full range"])
def test_a_signal_that_its_flags_disown_is_left_out(bits):
    (found,) = with_more(s.flight(1), lambda _: flags("F5", bits))
    assert math.isnan(found.code_m[s.G02_L5]) and np.isfinite(found.code_m).sum() == 13


def test_the_second_band_s_own_flag_tells_of_its_loss_of_lock():
    found = with_more(s.flight(4), lambda index: flags("F5", 0x8373 if index == 2 else 0x8353))
    assert [(each.flags[s.G02_L1], each.flags[s.G02_L5]) for each in found] == [(0, 0), (0, 0), (0, LOST_LOCK), (0, 0)]


def test_the_half_cycle_of_l1_is_open_until_the_preamble_is_found():
    found = with_more(s.flight(2), lambda index: flags("FC", (0x8053, 0x8153)[index]))
    assert [each.flags[s.G02_L1] for each in found] == [HALF_CYCLE, 0]


def test_the_tracking_time_of_l1_does_not_vouch_for_a_gap_in_l5():
    epochs = s.flight(4)
    epochs[2].phase_cycles[s.G02_L5] = epochs[2].phase_cycles[s.G02_L1] = math.nan
    last = with_more(epochs, lambda index: {"TC": s.greis("TC", "7H", *[90 + index] * 7)})[-1]
    assert (last.flags[s.G02_L1], last.flags[s.G02_L5]) == (LOCK_KEPT, 0)


def test_beidou_s_navigation_data_are_not_taken_for_doppler():
    records = s.decode(stream(s.flight(1), lambda _, m: without(m, "::") | {"cd": s.greis("cd", "47B", *range(47))}))
    assert not s.notices(records)


def test_the_newer_forms_of_doppler_and_strength_are_read():
    (epoch,), rows = s.flight(1), [ROW_OF[name] for name in s.NAMES]
    rates = np.round(-1e4 * epoch.doppler_hz[rows, 0]).astype(int)
    newer = {
        "DC": s.greis("DX", "7i", *(rates - 5000)) + s.greis("0d", "7h", *[5000] * 7),
        "EC": s.greis("s0", "7H", *[41 * 256 + 64] * 7),
    }
    (found,) = s.only(Epoch, s.decode(stream([epoch], lambda _, messages: messages | newer)))
    assert found.doppler_hz[rows, 0] == pytest.approx(epoch.doppler_hz[rows, 0], abs=1e-3)
    assert found.cn0_dbhz[s.G02_L1] == 41.25


@pytest.mark.parametrize(("antennas", "kept"), [(b"", 0), (b"aaabaaa", 0), (b"baaaaaa", 3)])
def test_of_a_receiver_with_several_antennas_only_the_first_is_read(antennas, kept):
    numbers = s.greis("SI", "7B", 2, 7, 13, 2, 73, 81, 106) + (s.greis("AN", "7s", antennas) if antennas else b"")
    (found,) = s.only(Epoch, s.decode(stream(s.flight(1), lambda _, messages: messages | {"SI": numbers})))
    assert found.code_m[s.G02_L1] == pytest.approx(s.flight(1)[0].code_m[ROW_OF[s.NAMES[kept]], 0], abs=0.001)


def packed(sent, kind=None, *, alert=False, health=0, remainder=True):
    """GE or EN, as the GREIS manual lays them out. GE has its optional part if it is given a `kind`."""
    gps, (week, toe) = sent.message == "GPS_LNAV", divmod(int(sent.toe_s), WEEK_S)
    layout, values = "BIBhiBBh4fih6d9f", [
        int(sent.satellite[1:]), toe - 600, 0x14 | alert << 5, sent.iodc, toe, 1, health,
        week % 1024 if gps else week - 1024,
        sent.group_delay_s, sent.af2, sent.af1, sent.af0, toe, sent.iod, sent.sqrt_a, sent.e,
        *(angle / math.pi for angle in (sent.m0, sent.omega0, sent.i0, sent.omega)),
        *(rate / math.pi for rate in (sent.delta_n, sent.omega_dot, sent.i_dot)),
        sent.crc, sent.crs, sent.cuc, sent.cus, sent.cic, sent.cis,
    ]  # fmt: skip
    if gps:
        return s.greis("GE", layout, *values) if kind is None else s.greis("GE", layout + "B44x", *values, kind)
    delays_s = (sent.group_delay_s, 0) if kind == 1 else (0, sent.group_delay_s)
    tail = [sent.af0 - float(np.float32(sent.af0))] * remainder
    return s.greis("EN", layout + "ff13xB" + "f" * remainder, *values, *delays_s, kind, *tail)


@pytest.mark.parametrize(
    ("message", "kind"), [("GPS_LNAV", None), ("GPS_LNAV", 0), ("GAL_INAV", 0), ("GAL_FNAV", 1), ("GAL_INAV", 2)]
)
def test_an_ephemeris_is_read_to_its_last_bit(message, kind):
    sent = quantised(s.ephemeris(message, af0=9.1234567e-4 if message == "GPS_LNAV" else 5.1234567891e-3))
    (found,) = s.decode(packed(sent, kind))
    s.assert_same_sets([found], [sent])
    assert found.healthy and ephemeris_crc(found) == ephemeris_crc(sent)


@pytest.mark.parametrize(
    ("message", "kind"), [("GPS_LNAV", 1), ("GPS_LNAV", 2), ("GPS_LNAV", 3), *(("GAL_INAV", k) for k in (3, 4, 6))]
)
def test_sets_of_other_signals_and_of_test_satellites_are_passed_over(message, kind):
    assert s.decode(packed(s.ephemeris(message), kind)) == []


def test_a_repeated_set_is_given_once_but_each_change_of_its_health_is_given():
    sent = [packed(s.ephemeris(), alert=alert) for alert in (False, False, True, True, False)]
    assert [each.healthy for each in s.decode(*sent)] == [True, False, True]


def test_a_repeated_set_is_read_again_when_the_stream_corrects_its_date():
    sent, era_s = packed(s.ephemeris()), 1024 * 7 * 86400
    records = s.decode(sent, s.as_greis(s.flight(1)), sent, near_s=s.START_S - era_s)
    assert [each.toe_s for each in records if hasattr(each, "toe_s")] == [s.START_S - era_s, s.START_S]


def test_a_satellite_under_alert_is_unfit():
    assert [each.healthy for each in s.decode(packed(s.ephemeris(), alert=True))] == [False]


def test_good_health_on_e5b_does_not_undo_a_warning_on_e1():
    sent = s.ephemeris("GAL_INAV")
    assert {each.healthy for each in s.decode(packed(sent, 0, health=2) + packed(sent, 2))} == {False}


def test_firmware_that_rounds_galileo_s_clock_is_named():
    records = s.decode(packed(s.ephemeris("GAL_INAV"), 0, remainder=False))
    assert len(s.only(Ephemeris, records)) == 1 and "rounds Galileo's clock" in str(s.notices(records))
