"""Javad's messages, which carry neither time nor satellite of their own."""

import math

import numpy as np
import pytest

from gnss.observation import LOST_LOCK, Epoch
from gnss.signals import ROW_OF, SPEED_OF_LIGHT_M_S
from gnss.time import DAY_S, WEEK_S
from replay.decoder import Decoder
from tests.replay.formats import samples as s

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
    ("version", "scale"), [("3.7.2", (2e-11, 0.085)), ("3.6.9", (1e-11, 0.085)), ("3.4.0", (1e-11, 0.09))]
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


@pytest.mark.parametrize(("message", "kind"), [("GPS_LNAV", None), ("GAL_INAV", 0), ("GAL_FNAV", 1), ("GAL_INAV", 2)])
def test_ephemerides_are_read_and_those_of_test_satellites_are_unhealthy(message, kind):
    sent = s.ephemeris(message, healthy=kind != 2)
    week, toe = divmod(int(sent.toe_s), WEEK_S)
    values = [
        int(sent.satellite[1:]), toe - 600, sent.iodc, toe, 1, 0, week % 1024 if kind is None else week - 1024,
        sent.group_delay_s, sent.af2, sent.af1, sent.af0, toe, sent.iod, sent.sqrt_a, sent.e,
        *(angle / math.pi for angle in (sent.m0, sent.omega0, sent.i0, sent.omega)),
        *(rate / math.pi for rate in (sent.delta_n, sent.omega_dot, sent.i_dot)),
        sent.crc, sent.crs, sent.cuc, sent.cus, sent.cic, sent.cis,
    ]  # fmt: skip
    layout, delays_s = "BIxhiBBh4fih6d9f", (sent.group_delay_s, 0) if kind == 1 else (0, sent.group_delay_s)
    data = (
        s.greis("GE", layout, *values) if kind is None else s.greis("EN", layout + "ff13xB", *values, *delays_s, kind)
    )
    (found,) = s.decode(data)
    assert found.af0 == pytest.approx(sent.af0, abs=1e-10)
    s.assert_same_sets([found], [s.ephemeris(message, healthy=kind != 2, af0=found.af0)])
