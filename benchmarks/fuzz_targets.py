"""One function for each parser of ours. It may refuse its input with InputError, and must raise nothing else.

Where a checksum would stop nearly every mutation, the input is taken as bodies and given good checksums.
"""

import gzip
import json
import math
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from gbas.feeds.broadcast import FrameDecoder
from gbas.job.engine import Engine, avionics_of
from gbas.settings.run import Settings
from gnss.errors import InputError
from gnss.satellites.store import EphemerisStore
from receiver.uplink.listener import Listener
from receiver.uplink.radio import NO_FORM, Radio
from receiver.uplink.sets import file_blocks
from replay.decoder import Decoder
from replay.files import FileSource
from replay.formats.almanac import read_almanac
from replay.formats.rinex.writer import navigation_text, observation_header, observation_text
from replay.formats.rtcm.writer import RtcmWriter
from replay.formats.shared.checksums import crc24q, greis_checksum
from replay.formats.ubx.writer import UbxWriter
from replay.formats.ubx.writer import frame as ubx_frame
from replay.links import LinkState
from replay.links.ntrip import Reply
from replay.recording import Mark, Recorder, Recording
from tests.flights import Flight
from tests.replay.formats import as_novatel, as_sbf
from tests.replay.formats.samples import START_S, as_greis, ephemerides, epoch_at
from tests.replay.formats.test_unread import FORMS
from vdb.bits import MalformedError
from vdb.block import decode_blocks
from vdb.burst import Transmission, decode_burst, encode_burst
from vdb.crc import crc32
from vdb.describe import describe_burst
from vdb.frames import Frame, frame_line

BETWEEN = b"\xfe\xfd\xfc"
"""Parts the bodies in an input."""
SERVICES = {"services": ["gast-f", "gast-x", "gast-d", "gast-e"], "settle_s": 0}


@cache
def flight():
    return Flight(2, ground={"receivers": 2})


def decoded(data):
    """What a decoder lets through goes on into the receiver."""
    decoder, records = Decoder("fuzz", flight().steps[0].time_s), []
    with suppress(InputError):
        records += decoder.feed(data[: len(data) // 2]) + decoder.flush()
        records += decoder.feed(data[len(data) // 2 :]) + decoder.finish()
    return records


def rinex(data):
    with tempfile.NamedTemporaryFile() as file, suppress(InputError):
        file.write(data)
        file.flush()
        list(FileSource(file.name))


def framing(data):
    decoded(data)


def rtcm(data):
    heads = (b"\xd3" + len(body[:1023]).to_bytes(2) + body[:1023] for body in data.split(BETWEEN))
    decoded(b"".join(head + crc24q(head).to_bytes(3) for head in heads))


def ubx(data):
    decoded(b"".join(ubx_frame(body[:2].ljust(2), body[2:]) for body in data.split(BETWEEN)))


def greis(data):
    heads = (body[:2] + b"%03X" % (len(body[2:4000]) + 1) + body[2:4000] for body in data.split(BETWEEN))
    decoded(b"".join(head + bytes([greis_checksum(head)]) for head in heads))


def sbf(data):
    decoded(b"".join(as_sbf.framed(int.from_bytes(body[:2], "little"), body[2:]) for body in data.split(BETWEEN)))


def novatel(data):
    """Each body is a header from its message number on, whose length field is set here, and the log."""
    heads = (b"\xaa\x44\x12\x1c" + body.ljust(24, b"\0") for body in data.split(BETWEEN))
    decoded(b"".join(as_novatel.checked(h[:8] + (len(h) - 28).to_bytes(2, "little") + h[10:]) for h in heads))


def _bursts(data, time_s):
    for body in data.split(BETWEEN):
        head = b"\xaa\x53\x20\x1c" + body[:1].ljust(1) + bytes([len(body[1:213]) + 10]) + body[1:213]
        yield Transmission(time_s, 0, 113.0, encode_burst(0, head + crc32(head)))


def vdb(data):
    """The aircraft's decoding step, which must accept and read what `gbas vdb decode` does."""
    FrameDecoder("fuzz").feed(data + b"\n")
    describe_burst(data)
    radio = Radio(None, None)
    listener = Listener(radio, avionics(), EphemerisStore())
    for transmission in (Transmission(START_S, 0, 113.0, data), *_bursts(data, START_S)):
        json.dumps(describe_burst(transmission.burst))
        try:
            blocks = decode_blocks(decode_burst(transmission.burst).data)
        except MalformedError:
            blocks = None
        assert (radio.decode(transmission) is None) == (blocks is None)
        for block, heard in zip(blocks or (), radio.decoded.blocks, strict=False):
            assert heard.known == (block.message is not None)
            if heard.form != NO_FORM:
                layout = radio.decoded.forms[heard.form].rows[int(heard.heading.receivers) - 1]
                rows = heard.rows[: int(heard.heading.n), layout.place[: layout.count]]
                assert np.array_equal(rows, block.message.measurements, equal_nan=True)
                assert math.isclose(heard.heading.z_count_s, block.message.z_count_s)
        if blocks:
            file_blocks(listener.sets, radio.decoded, transmission.time_s)


def aircraft(data):
    """A block with a good CRC is believed, so this goes through every service."""
    engine, step = Engine(hearing()), flight().steps[0]
    for ephemeris in step.ephemerides:
        engine.take("nav", ephemeris)
    for step in flight().steps[:2]:
        engine.take("vdb", Frame(step.time_s, tuple(_bursts(data, step.time_s))))
        assert engine.feed("rover", step.rover)


@cache
def hearing():
    return Settings(vdb="fuzz", **SERVICES)


@cache
def avionics():
    return avionics_of(hearing())


def ntrip(data):
    reply = Reply()
    for start in range(0, len(data), 7):
        reply.feed(data[start : start + 7])


def almanac(data):
    with suppress(InputError):
        read_almanac(data.decode("latin-1"), "fuzz", 1.3e9)


def recording(data):
    with tempfile.TemporaryDirectory() as folder, suppress(InputError):
        for name, part in zip(("recording.json", "arrivals.jsonl", "rover.bin"), data.split(BETWEEN), strict=False):
            (Path(folder) / name).write_bytes(part)
        list(Recording(Path(folder)))


TARGETS = {
    each.__name__: each
    for each in (rinex, framing, rtcm, ubx, sbf, novatel, greis, vdb, aircraft, ntrip, almanac, recording)
}


def own_seeds():
    """Good inputs for each target, made by our own writers. Almanacs have none."""
    step, bands = flight().steps[0], {"G": ("1", "5"), "E": ("1", "5")}
    records = (step.ephemerides[0], step.ephemerides[-1], step.rover)
    observations = observation_header("A", step.truth_ecef_m, step.rover, 1.0, bands) + observation_text(
        step.rover, bands
    )
    streams = [b"".join(map(writer.encode, records)) for writer in (RtcmWriter(), UbxWriter())]
    for sent in (records[:2], records[2:]):
        streams += [as_sbf.encode(sent, raw=raw) for raw in (False, True)]
        streams += [as_novatel.encode(sent, compact=compact) for compact in (False, True)]
    streams += [as_sbf.encode(ephemerides(), raw=True), as_novatel.encode(ephemerides())]
    streams.append(as_greis([epoch_at(START_S), epoch_at(START_S + 1)]))
    frame = flight().broadcast(**SERVICES)[0]
    blocks = []
    for data in (decode_burst(each.burst).data for each in frame):
        while data:
            blocks.append(data[4:5] + data[6 : data[5] - 4])
            data = data[data[5] :]
    with tempfile.TemporaryDirectory() as folder:
        with Recorder(Path(folder), {"rover": "-"}, 1e9, {}) as recorder:
            for item in (LinkState(True, "connected"), b"data", Mark("flush")):
                recorder.write("rover", 0.5, item)
        kept = [(Path(folder) / name).read_bytes() for name in ("recording.json", "arrivals.jsonl", "rover.bin")]
    return {
        "rinex": [observations.encode(), gzip.compress(observations.encode()), navigation_text(records[:2]).encode()],
        "framing": streams + [form * 3 for form in FORMS.values()],
        "vdb": [*blocks, frame_line(frame), frame[0].burst],
        "aircraft": [BETWEEN.join(blocks)],
        "ntrip": [
            b"ICY 200 OK\r\n\r\ndata",
            b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\ndata\r\n0\r\n\r\n",
            b"SOURCETABLE 200 OK\r\n\r\nSTR;A;\r\nENDSOURCETABLE\r\n",
        ],
        "recording": [BETWEEN.join(kept)],
    }
