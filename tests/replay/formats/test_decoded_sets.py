"""An ephemeris is the same set whatever carried it, or the aircraft would refuse the ground's CRC."""

import math
import random
from dataclasses import replace
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss.satellites.navigation_fields import ELEMENTS, FIELDS, counts_of
from gnss.time import WEEK_S
from replay.formats.rinex.writer import navigation_text
from tests.replay.formats import as_novatel, as_sbf
from tests.replay.formats import samples as s
from vdb.crc import ephemeris_crc

CARRIERS = {
    "sbf": as_sbf.encode,
    "sbf raw": partial(as_sbf.encode, raw=True),
    "novatel": as_novatel.encode,
    "novatel compact": partial(as_novatel.encode, compact=True),
}
carriers = pytest.mark.parametrize("carrier", CARRIERS)
messages = pytest.mark.parametrize("message", FIELDS)


def any_set(message, chance):
    values = {"sqrt_a": chance.uniform(5100, 5500), "e": chance.uniform(0, 0.17)}
    for name in (name for name in ELEMENTS if name not in values):
        half = 1 << FIELDS[message][name].bits - 1
        values[name] = chance.choice([-half, half - 1, chance.randrange(-half, half)]) * FIELDS[message][name].scale
    return s.ephemeris(message, **values)


@carriers
@messages
@given(seed=st.integers())
def test_any_set_comes_back_to_its_least_bit(carrier, message, seed):
    own = any_set(message, random.Random(seed))
    assert s.decode(CARRIERS[carrier]([own])) == [own]


@carriers
@messages
def test_the_crc_is_that_of_the_set_from_rinex_rtcm_and_ubx(carrier, message):
    own = [any_set(message, random.Random(1))]
    streams = (CARRIERS[carrier](own), navigation_text(own).encode(), s.as_rtcm(own), s.as_ubx(own))
    sets = [each for data in streams for each in s.decode(data)]
    assert len(sets) == 4 and len({(ephemeris_crc(each), each.issue, each.toe_s) for each in sets}) == 1


@carriers
@messages
@pytest.mark.parametrize(("toe_s", "sent_s"), [(0, -3000), (-1200, 600)])
def test_a_set_that_is_sent_across_the_end_of_a_week(carrier, message, toe_s, sent_s):
    end_s = math.ceil(s.START_S / WEEK_S) * WEEK_S
    own = s.ephemeris(message, toe_s=end_s + toe_s, toc_s=end_s + toe_s, transmitted_s=end_s + sent_s)
    assert s.decode(CARRIERS[carrier]([own]), near_s=end_s) == s.decode(CARRIERS[carrier]([own]), near_s=None) == [own]


def test_an_angle_from_0_to_2_pi_is_the_same_angle():
    own = s.ephemeris()
    (found,) = s.decode(as_novatel.encode([replace(own, m0=own.m0 + math.tau)]))
    assert found == own and counts_of(found) == counts_of(own)
