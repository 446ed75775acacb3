"""The whole pipeline from links of our own on loopback."""

import math
import random
import resource
import signal
import subprocess
import time
from itertools import groupby

import pytest

import gbas as api
from gnss.observation import Epoch
from replay.files import FileSource
from replay.formats.nmea import gga
from replay.formats.rtcm.writer import RtcmWriter
from tests.processes import Process, Running
from tests.replay.formats.test_unread import FORMS
from tests.servers import NtripCaster, PtyFeeder, TcpServer
from tests.support import GBAS, free_port, gbas, listening, program, read_events


def by_epoch(path):
    """A recording as RTCM, a piece for each epoch."""
    writer, pieces = RtcmWriter(), [b""]
    for record in FileSource(str(path)):
        pieces[-1] += writer.encode(record)
        if isinstance(record, Epoch):
            pieces.append(b"")
    return pieces[:-1]


def play(run, server, pieces):
    """In step with the receiver, so that a slow machine changes nothing."""
    for piece in pieces:
        count = len(run.events())
        server.send(piece)
        run.has(count + 1)


@pytest.mark.parametrize("kind", ["pty", "tcp", "ntrip1", "ntrip2"])
def test_a_link_that_is_cut_and_restored_and_its_recording(files, tmp_path, kind):
    make = {"pty": lambda: PtyFeeder(tmp_path), "tcp": TcpServer}
    server = make.get(kind, lambda: NtripCaster(version=int(kind[-1]), credentials="pilot:s3cret"))()
    pieces = by_epoch(files.rover)
    with server, Running(tmp_path, "--rover", server.url, *files.station, "--record", tmp_path / "kept") as run:
        server.wait_for_client()
        play(run, server, pieces[:20])
        server.cut()
        run.until(lambda: [event["cause"] for event in run.events("transition")][-1:] == ["rover_silent"])
        silent = run.events("transition")[-1]
        assert (silent["available"], silent["was_available"]) == (False, True) and "no bytes" in silent["detail"]
        # Statuses are sampled, so the cut must last until one has seen it.
        run.until(lambda: "no_bytes" in [status["sources"][-1]["state"] for status in run.events("status")])
        server.restore()
        server.wait_for_client()
        play(run, server, pieces[55:75])
        run.ends(signal.SIGTERM)
    assert [available for available, _ in groupby(event["available"] for event in run.events())] == [False, True] * 2
    assert "no_bytes" in [status["sources"][-1]["state"] for status in run.events("status")]
    assert not kind.startswith("ntrip") or b"GGA" in server.received

    gbas("run", "--replay", tmp_path / "kept", "--out", tmp_path / "again", cwd="/")
    for each in ("epoch", "transition"):
        assert read_events(tmp_path / "again", each) == run.events(each)
    assert not any(b"s3cret" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_the_watchdog_says_what_it_saw(files, tmp_path):
    noise, position = random.Random(1).randbytes(200).replace(b"\xd3", b"."), gga(1.3e9, 28.0, -16.0, 600.0)
    with TcpServer() as server, Running(tmp_path, "--rover", server.url, *files.station) as run:
        server.wait_for_client()
        play(run, server, by_epoch(files.rover)[:15])
        for data, words in ((noise, "no frames"), (position, "no raw measurements"), (b"", "no bytes")):

            def told(data=data, words=words):
                server.send(data)
                return words in (run.events("transition")[-1]["detail"] or "")

            run.until(told)
        run.ends(signal.SIGINT)
    assert run.events("status")[-1]["sources"][-1]["noise_bytes"] > 0
    assert not run.events("transition")[-1]["available"]


def test_late_bunched_and_frozen_ground_data_never_hold_up_the_rover(files, tmp_path):
    rover, ground = by_epoch(files.rover), by_epoch(files.ground[0])
    with (
        TcpServer() as air,
        TcpServer() as base,
        Running(tmp_path, "--rover", air.url, "--ground", base.url, *files.common) as run,
    ):
        air.wait_for_client()
        base.wait_for_client()
        for second in range(0, 30, 3):
            play(run, air, rover[second : second + 3])
            base.send(b"".join(ground[second : second + 3]))
            time.sleep(0.1)
        play(run, air, rover[30:40])
        run.ends(signal.SIGTERM)
    assert [(event["available"], event["correction_age_s"]) for event in run.events()[24:34]] == [
        *[(True, age_s) for age_s in (1, 2, 3)] * 3,
        (False, 4),
    ]
    assert run.events()[-1]["reason"] == "corrections_timeout"


def test_the_receivers_own_fix_is_shown_beside_ours(files, tmp_path):
    times_s = [record.time_s for record in FileSource(str(files.rover)) if isinstance(record, Epoch)]
    pieces = zip(by_epoch(files.rover), times_s, strict=True)
    (tmp_path / "mixed").write_bytes(b"".join(piece + gga(time_s, 28.5, -16.25, 600.0) for piece, time_s in pieces))
    with (tmp_path / "mixed").open("rb") as stream:
        gbas("run", "--rover", "-", *files.station, "--out", tmp_path / "events", stdin=stream)
    events = read_events(tmp_path / "events")
    assert len(events) == 120 and events[-1]["available"]
    assert (events[-1]["own_fix"]["lat_deg"], events[-1]["own_fix"]["lon_deg"]) == (28.5, -16.25)


def test_rtklibs_str2str_as_the_server(files, tmp_path):
    port = free_port()
    command = [program("str2str"), "-out", f"tcpsvr://127.0.0.1:{port}"]
    with Process(command, "str2str", tmp_path, stdin=subprocess.PIPE) as server:
        server.until(lambda: listening(port))
        with Running(tmp_path, "--rover", f"tcp://127.0.0.1:{port}", *files.station) as run:
            run.says("connected")
            for piece in by_epoch(files.rover):
                server.process.stdin.write(piece)
                server.process.stdin.flush()
                time.sleep(0.02)
            run.until(lambda: any(event["available"] for event in run.events()))
            run.ends(signal.SIGTERM)
    assert run.events("status")[-1]["sources"][-1]["format"] == "rtcm3"


@pytest.mark.parametrize("paced", [True, False])
def test_a_real_stream_on_two_links_needs_no_navigation_file(shared, tmp_path, paced):
    path = shared / "data/formats/rtcm/msm7_l5_e5a_eph_60s.rtcm3"
    station_m, data = (-3551876.829, 3887786.860, 3586946.387), path.read_bytes()
    with TcpServer() as air, TcpServer() as base:
        flags = ["--rover", air.url, "--ground", base.url, "--date", "2022-12-13", "--settle", "5"]
        with Running(tmp_path, *flags) as run:
            air.wait_for_client()
            base.wait_for_client()
            size = 1000 if paced else len(data)
            for start in range(0, len(data), size):
                for server in (air, base):
                    server.send(data[start : start + size])
                time.sleep(0.03)
            run.has(60)
            run.ends(signal.SIGTERM)
    available = [event for event in run.events() if event["available"]]
    assert len(available) > 10 and max(math.dist(event["ecef_m"], station_m) for event in available) < 1


@pytest.mark.parametrize("speed", ["max", "100"])
def test_a_full_disk_leaves_whole_lines_and_stops_only_a_run_that_can_wait(files, tmp_path, speed):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    gbas("run", *files.flags)  # The kernels' cache must be written already.
    flags = ["--speed", speed, "--out", tmp_path / "events", "--nmea", "-"]
    done = gbas("run", *files.flags, *flags, expect=2, preexec_fn=small_disk)
    assert "events: cannot be written" in done.stderr and 10 < len(read_events(tmp_path / "events")) < 120
    assert (done.stdout.count("GGA") == 120) == ("lines are missing" in done.stderr) == (speed != "max")


@pytest.mark.parametrize("services", [["gast-f", "gast-x", "gast-d", "ifree-100"], ["gast-e"]])
def test_no_kernel_is_compiled_or_loaded_after_the_start(streams, tmp_path, services):
    (tmp_path / "inject.toml").write_text(
        '[[threats]]\nkind = "bubble-sequence"\n[[faults]]\nkind = "vdb"\nbit_error_rate = 0.001\n'
        '[[faults]]\nkind = "ephemeris"\nsatellites = ["G01"]\nup_m = 5\nstart_s = 50\n'
        '[[faults]]\nkind = "time-tag"\nreceivers = ["rover"]\nearly_s = 0.5\nstart_s = 110\n'
        '[[faults]]\nkind = "delay"\nsatellites = ["heaviest"]\ndelay_m = 15\nstart_s = 15\nramp_s = 40\n'
        '[[faults]]\nkind = "loss-of-lock"\nbands = "second"\nstart_s = 70\nend_s = 75\n'
        '[[faults]]\nkind = "loss-of-lock"\nbands = "first"\nstart_s = 95\nend_s = 100\n'
        '[[faults]]\nkind = "other-station"\nstart_s = 115\n'
    )
    script = f"""
import gc, numba, gbas
def compiled():
    kernels = (each for each in gc.get_objects() if isinstance(each, numba.core.dispatcher.Dispatcher))
    return {{(each.py_func.__name__, signature) for each in kernels for signature in each.signatures}}
events = gbas.iter_events(gbas.load_settings(
    {str(streams.folder / "run.toml")!r}, settle_s=10, speed=1, inject={str(tmp_path / "inject.toml")!r},
    services={services!r}, monitor={{"domain": "range"}},
))
before = compiled()
assert sum(event.type == "epoch" and event.available for event in events) > 25 * {len(services)}
assert compiled() == before, compiled() - before
"""
    subprocess.run([GBAS[0], "-c", script], check=True)


def test_links_are_refused_by_the_plain_iterator(files):
    with pytest.raises(api.InputError, match=r"gbas\.stream"):
        api.iter_events(api.load_settings(rover="-", ground=files.ground[0], nav=files.nav))


def test_a_backlog_is_late_and_its_recording_replays_alike(files, tmp_path):
    pieces = by_epoch(files.rover)
    with (
        TcpServer() as server,
        Running(tmp_path, "--rover", server.url, *files.station, "--record", tmp_path / "kept") as run,
    ):
        server.wait_for_client()
        play(run, server, pieces[:20])
        time.sleep(4)
        play(run, server, pieces[20:40])
        run.ends(signal.SIGTERM)
    assert [run.events()[at]["reason"] for at in (19, 20, 39)] == [None, "late", None] and not run.events()[20][
        "deviations"
    ]
    gbas("run", "--replay", tmp_path / "kept", "--out", tmp_path / "again.jsonl")
    assert read_events(tmp_path / "again.jsonl") == run.events()


def test_a_link_with_measurements_that_are_not_read_has_the_remedy_in_its_status(streams, tmp_path):
    with TcpServer() as rover, Running(tmp_path, "--rover", rover.url, *streams.station) as run:

        def advised():
            rover.send(FORMS["Meas3.*MeasEpoch"])
            return any("MeasEpoch" in (status["sources"][-1]["detail"] or "") for status in run.events("status"))

        assert run.until(advised)
