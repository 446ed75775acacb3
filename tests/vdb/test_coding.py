import math
from dataclasses import replace

import anycrc
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reedsolo import RSCodec

from benchmarks.corruption import outcomes
from gnss.satellites.navigation_fields import lnav_subframes
from tests.flights import Flight, blocks_of
from vdb.bits import REVERSED, MalformedError
from vdb.block import decode_blocks, encode_block
from vdb.burst import decode_burst, encode_burst
from vdb.crc import crc32, ephemeris_crc
from vdb.fec import add_parity
from vdb.messages.approaches import Type4
from vdb.messages.corrections import Type1

payloads = st.binary(min_size=10, max_size=222)


def with_bits_flipped(burst, bits):
    value = int.from_bytes(burst)
    for bit in bits:
        value ^= 1 << 8 * len(burst) - 1 - bit
    return value.to_bytes(len(burst))


def test_the_block_crc_has_its_check_value():
    assert crc32(b"123456789".translate(REVERSED)).translate(REVERSED).hex() == "3010bf7f"


@given(payloads)
def test_parity_by_table_equals_reedsolo(data):
    expected = RSCodec(6, fcr=120, prim=0x187).encode(data.ljust(249, b"\0"))[249:]
    add_parity(coded := np.frombuffer(bytearray(data + bytes(6)), np.uint8), len(data))
    assert coded[-6:].tobytes().translate(REVERSED)[::-1] == expected


@given(payloads, st.data())
def test_three_bad_bytes_and_one_bad_training_bit_are_mended(data, draw):
    places = draw.draw(st.lists(st.integers(0, len(data) + 5), min_size=3, max_size=3, unique=True))
    bits = [73 + 8 * place + bit for place in places for bit in draw.draw(st.sets(st.integers(0, 7), min_size=1))]
    contents = decode_burst(with_bits_flipped(encode_burst(5, data), [*bits, draw.draw(st.integers(48, 72))]))
    assert (contents.ssid, contents.data) == (5, data)


def test_no_wrong_block_gets_through_seeded_corruptions():
    found = outcomes(2000)
    assert found["wrong"] == 0
    assert min(found[name] for name in ("right", "application_fec", "block_crc", "burst_length")) > 0


@given(
    st.sampled_from([1, 2, 3, 4, 5, 8, 11]),
    st.sampled_from([b"", b"\xd5\x11", b"\xd5\x12", b"\xd5\x13"]),
    st.binary(max_size=120),
)
def test_nonsense_under_a_good_crc_is_decoded_or_dropped(kind, mark, body):
    block = bytes([0xAA, 1, 2, 3, kind, len(mark + body) + 10]) + mark + body
    try:
        assert len(decode_blocks(block + crc32(block))) == 1
    except MalformedError as error:
        assert error.cause in ("malformed", "fas_crc")


@pytest.mark.parametrize(
    ("column", "value"), [(2, 327.68), (2, -700.0), (3, 33.0), (4, 5.1), (5, 6.4), (6, -6.4), (2, math.inf)]
)
def test_a_value_beyond_its_field_marks_the_correction_invalid(column, value):
    rows = np.array([[7, 23, 1.0, 0.1, 0.101, 0.1, -0.1, np.nan, np.nan]] * 2)
    rows[0, column] = value
    [block] = decode_blocks(encode_block("TEST", Type1(rows, 0.0, 0, 2, 0, 1e-4, 0)))
    assert np.isnan(block.message.measurements[0, [4, column]]).all()
    assert block.message.measurements[1] == pytest.approx([7, 23, 1, 0.1, 0.12, 0.1, -0.1, np.nan, np.nan], nan_ok=True)


def test_an_approach_with_a_bad_fas_crc_is_dropped():
    [message] = [block.message for block in blocks_of(Flight(3).broadcast()[0]) if isinstance(block.message, Type4)]
    block = bytearray(encode_block("TEST", message)[:-4])
    block[20] ^= 1
    with pytest.raises(MalformedError, match="fas_crc"):
        decode_blocks(bytes(block) + crc32(bytes(block)))


def test_the_ephemeris_crc_covers_orbit_and_clock_and_nothing_else():
    for ephemeris in (Flight(3).steps[0].ephemerides[0], Flight(3).steps[0].ephemerides[-1]):
        crc = ephemeris_crc(ephemeris)
        assert ephemeris_crc(replace(ephemeris, transmitted_s=None, healthy=False)) == crc
        assert ephemeris_crc(replace(ephemeris, m0=ephemeris.m0 + 3e-9)) != crc
        assert ephemeris_crc(replace(ephemeris, af0=ephemeris.af0 + 1e-9)) != crc


def test_the_ephemeris_crc_is_the_ccitt_polynomial_on_bytes_sent_lowest_bit_first():
    ephemeris = next(each for each in Flight(3).steps[0].ephemerides if each.satellite[0] == "G")
    data = bytearray(b"".join(subframe.to_bytes(30)[6:] for subframe in lnav_subframes(ephemeris)))
    data[0:2], data[2] = b"\0\0", data[2] & 3  # The week, accuracy and health are masked out.
    # KERMIT's remainder is bit-reflected, and the later editions send its high octet first.
    assert ephemeris_crc(ephemeris).to_bytes(2, "little") == anycrc.Model("CRC16-KERMIT").calc(bytes(data)).to_bytes(2)
