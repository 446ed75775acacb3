"""Against ICAO Annex 10's worked examples and an independent codec."""

import json

import pytest

from tests.support import gbas
from vdb.bits import REVERSED, Reader
from vdb.block import decode_blocks, encode_block
from vdb.burst import SLOTS, decode_burst, encode_burst
from vdb.crc import crc32
from vdb.d8psk import demodulate, modulate
from vdb.describe import describe_block
from vdb.messages.approaches import DataSet

BURSTS = ["annex10-D9-type4", "recalled-D7-type1", "recalled-D8-type1-type2", "recalled-D10-type5"]
BURSTS += [f"asv-type{number}" for number in (1, 2, 3, 4, 5, 11)]
NOT_FIELDS = ("crc_ok", "_raw", "fas_crc_tx_hex", "data_set_length")


@pytest.fixture
def vectors(shared):
    return {each["id"]: each for each in json.loads((shared / "data/vdb_vectors.json").read_text())["vectors"]}


def assert_fields(found, expected):
    if isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_fields(*pair)
    elif not isinstance(expected, dict):
        assert found == (pytest.approx(expected, abs=1e-9) if isinstance(expected, float) else expected)
    else:
        for key, value in expected.items():
            if key == "ephemeris_crc_octets_lsb_first":
                assert list(found["ephemeris_crc"].to_bytes(2, "little")) == value
            elif key.startswith("adb"):
                assert_fields(found[key], value.get("stations") or {k: v for k, v in value.items() if k != "length"})
            elif not key.endswith(NOT_FIELDS):
                assert_fields(found[key], value)


@pytest.mark.parametrize("name", [*BURSTS, "annex10-D8-block1-type1"])
def test_a_block_decodes_to_its_fields_and_encodes_to_the_same_bits(vectors, name):
    for vector in vectors[name].get("blocks", [vectors[name]]):
        [block] = decode_blocks(bytes.fromhex(vector["hex_le"]))
        assert_fields(describe_block(block), vector["fields"])
        assert encode_block(block.station, block.message).translate(REVERSED).hex().upper() == vector["hex_tx"]


@pytest.mark.parametrize("name", BURSTS)
def test_a_burst_has_the_same_bits_and_symbols(vectors, name):
    vector = vectors[name]
    burst, data = (
        bytes.fromhex(vector["burst_hex_tx"]),
        bytes.fromhex("".join(each["hex_le"] for each in vector["blocks"])),
    )
    contents = decode_burst(burst)
    assert (SLOTS[contents.ssid], contents.data, contents.mended) == (vector["ssid"], data, False)
    assert encode_burst(contents.ssid, data) == burst
    symbols = list(map(int, vector["d8psk_symbols"]))
    assert modulate(burst) == symbols
    assert demodulate([(symbol + 3) % 8 for symbol in symbols]) == burst


def test_type_101_is_passed_over(vectors):
    [block] = decode_blocks(decode_burst(bytes.fromhex(vectors["asv-type101"]["burst_hex_tx"])).data)
    assert (block.type, block.message) == (101, None)


@pytest.mark.parametrize("name", ["sbas-fas-1", "sbas-fas-2"])
def test_the_fas_fields_and_crc_agree_with_eurocontrols_tool(vectors, name):
    data, expected = bytes.fromhex(vectors[name]["hex_le"]), vectors[name]["fields"]
    assert crc32(data[:36]) == data[36:]
    data_set = DataSet(**Reader(data[:34]).fields(DataSet), fasval_m=None, faslal_m=None)
    assert data_set.tch_m == pytest.approx(50 * 0.3048)
    shared_fields = expected.keys() & vars(data_set).keys()
    assert len(shared_fields) == 17
    assert_fields(vars(data_set), {key: expected[key] for key in shared_fields})


def test_the_command_decodes_the_standards_example(vectors):
    vector = vectors["annex10-D9-type4"]
    found = json.loads(gbas("vdb", "decode", "--json", "--hex", vector["burst_hex_tx"]).stdout)
    assert_fields(found["blocks"], [vector["blocks"][0]["fields"]])
    assert "reference_path_id=GTBS" in gbas("vdb", "decode", "--hex", vector["burst_hex_tx"]).stdout
    assert "burst_length" in gbas("vdb", "decode", "--hex", vector["burst_hex_tx"][:-20], expect=2).stderr
