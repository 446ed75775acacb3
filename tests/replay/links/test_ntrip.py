import http.client
import io
import tracemalloc
from contextlib import suppress
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from replay.links.address import parse_source
from replay.links.ntrip import MAX_TABLE_BYTES, Answer, Reply, missing_mountpoint, request

DATA = b"\xd3\x00\x00\x47\xea\x4b\r\n\r\nKey: value\r\n"
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
TABLE = b"CAS;host;2101\r\nSTR;ONE;Z\xfcrich;RTCM 3\r\nSTR;TWO;;\r\nENDSOURCETABLE\r\n"


@pytest.fixture(params=[1, 7, 1 << 20], ids=["bytewise", "pieces", "whole"])
def parse(request):
    def feed(data):
        reply, size = Reply(), request.param
        return reply, b"".join(reply.feed(data[start : start + size]) for start in range(0, len(data), size))

    return feed


def test_the_request_carries_the_credentials_of_rfc_7617s_example():
    address = parse_source("ntrip://Aladdin:open sesame@caster.example:2101/MOUNT")
    lines = request(address, address.mountpoint, 2).split(b"\r\n")
    assert lines[0] == b"GET /MOUNT HTTP/1.1"
    assert {b"Authorization: Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==", b"Ntrip-Version: Ntrip/2.0"} <= set(lines)
    assert b"Host: caster.example:2101" in lines
    assert request(address, "A\r\nB", 1).startswith(b"GET /A%0D%0AB HTTP/1.0\r\n")


@pytest.mark.parametrize("data", [DATA, b"JP055RLOGF JPS: file\n\0", b"$GPGGA,\r\n", b"     3.04   OBS\n"])
@pytest.mark.parametrize(
    "head",
    [
        b"ICY 200 OK\r\n",
        b"ICY 200 OK\r\n\r\n",
        b"ICY 200 OK\r\nServer: Caster 1.0\r\nDate: today\r\n\r\n",
        b"ICY 200 OK\r\nServer: Caster 1.0\r\n",
        b"HTTP/1.0 200 OK\n\n",
        b"HTTP/1.1 200 OK\r\nDate: 3 M\xe4rz 2024 Mitteleurop\xe4ische Zeit\r\nContent-Type: gnss/data\r\n\r\n",
    ],
)
def test_every_form_of_success_gives_exactly_the_stream(parse, head, data):
    reply, body = parse(head + data)
    assert (reply.answer, body) == (Answer.STREAM, data)


def test_the_icy_line_alone_is_success():
    reply = Reply()
    assert reply.feed(b"ICY 200 OK\r\n") == b""
    assert reply.answer is Answer.STREAM


def test_chunks_are_undone_up_to_the_last(parse):
    reply, body = parse(CHUNKED + b"3;name=x\r\n" + DATA[:3] + b"\r\n13\r\n" + DATA[3:] + b"\r\n0\r\n\r\nmore")
    assert (body, reply.ended, reply.fault) == (DATA, True, None)


def test_a_broken_chunk_ends_the_reply_after_the_good_bytes(parse):
    reply, body = parse(CHUNKED + b"2\r\nab\r\n" + DATA)
    assert body == b"ab"
    assert "announced chunks" in str(reply.fault)


@pytest.mark.parametrize("name", ["ntrip_body_chunked.bin", "ntrip_body_chunks_split_frames.bin"])
def test_real_chunked_bodies_agree_with_the_standard_library(parse, shared, name):
    data = CHUNKED + (shared / "data/formats/rtcm" / name).read_bytes()
    response = http.client.HTTPResponse(SimpleNamespace(makefile=lambda mode: io.BytesIO(data)))
    response.begin()
    expected = b""
    with suppress(http.client.IncompleteRead):  # A capture may stop in mid-stream.
        while part := response.read1():
            expected += part
    assert len(expected) > 500
    assert parse(data)[1] == expected


@pytest.mark.parametrize(
    "data",
    [
        b"SOURCETABLE 200 OK\r\nServer: x\r\n\r\n" + TABLE,
        b"SOURCETABLE 200 OK\r\n" + TABLE,
        b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 66\r\n\r\n" + TABLE,
        CHUNKED[:-2] + b"Content-Type: gnss/sourcetable\r\n\r\n%x\r\n%s\r\n" % (len(TABLE), TABLE),
    ],
)
def test_a_source_table_is_never_taken_for_a_stream(parse, data):
    reply, body = parse(data)
    assert (reply.answer, reply.mountpoints(), reply.ended, body) == (Answer.SOURCE_TABLE, ["ONE", "TWO"], True, b"")


@pytest.mark.parametrize(
    ("data", "answer"),
    [
        (b"HTTP/1.0 401 Unauthorized\r\n", Answer.UNAUTHORISED),
        (b"ERROR - Bad Password\r\n", Answer.UNAUTHORISED),
        (b"HTTP/1.1 404 Not Found\r\n", Answer.NOT_FOUND),
        (b"HTTP/1.1 429 Too Many Requests\r\n", Answer.BUSY),
        (b"HTTP/1.1 302 Found\r\nLocation: /login\r\n\r\n", Answer.NOT_A_CASTER),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>", Answer.NOT_A_CASTER),
        (DATA, Answer.NOT_A_CASTER),
    ],
)
def test_refusals_are_told_apart(parse, data, answer):
    reply, body = parse(data)
    assert (reply.answer, body) == (answer, b"")


def test_a_long_table_is_shortened_with_the_likely_name_first():
    text = missing_mountpoint("wtzr00deu", [*(f"SITE{number}" for number in range(500)), "WTZR00DEU0"])
    assert "offers WTZR00DEU0, SITE0" in text
    assert text.endswith("and 481 more")


@pytest.mark.parametrize(
    ("head", "filler"),
    [
        (b"HTTP", b"x"),
        (b"HTTP/1.1 200 OK\r\n", b"Key: value\r\n"),
        (b"ICY 200 OK\r\nKey: ", b"x"),
        (CHUNKED, b"1"),
        (CHUNKED + b"FFFFFFFF\r\n", b"x"),
        (b"SOURCETABLE 200 OK\r\n\r\n", b"STR;ONE;\r\n"),
    ],
)
def test_an_endless_reply_takes_bounded_memory(head, filler):
    reply, piece = Reply(), filler * (65536 // len(filler))
    tracemalloc.start()
    reply.feed(head)
    for _ in range(400):
        reply.feed(piece)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * MAX_TABLE_BYTES


PARTS = [CHUNKED, b"ICY 200 OK\r\n", b"HTTP/1.1 200 OK\r\n", b"A: b\r\n", b"\r\n", b"2\r\n", b"ab", DATA]


@given(st.lists(st.sampled_from(PARTS) | st.binary(max_size=4), max_size=12).map(b"".join))
def test_any_reply_reads_alike_whole_and_a_byte_at_a_time(data):
    whole, bytewise = Reply(), Reply()
    assert whole.feed(data) == b"".join(bytewise.feed(bytes([byte])) for byte in data)
    assert whole.answer == bytewise.answer
