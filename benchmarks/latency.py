"""From a live epoch's last byte to a Mosquitto subscriber, beside a bare publish in the same run.

Five TCP links carry 24 satellites at 20 Hz. The four ground epochs go out just before the rover's, which is the worst
order. In the second half a gradient makes the monitor exclude.
"""

import gc
import json
import signal
import socket
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import paho.mqtt.client as mqtt

from gnss.satellites.constellation import standard_orbits
from gnss.signals import SATELLITES
from replay.formats.rtcm.writer import RtcmWriter
from replay.formats.ubx.writer import UbxWriter
from simulation.scenario import Scenario
from simulation.world import World
from tests.processes import Running
from tests.servers import TcpServer
from tests.support import Mosquitto

RATE_HZ, DURATION_S, SETTLED_S, SATELLITES_SEEN = 20, 50, 10, 24


def crowded_world():
    """The standard constellations never show 24 at once, so each plane gets more."""
    orbits = list(standard_orbits())
    for name in (name for name in SATELLITES if int(name[1:]) > 24):
        twin = next(each for each in orbits if each.satellite == f"{name[0]}{2 * (int(name[1:]) - 24):02d}")
        orbits.append(replace(twin, satellite=name, m0=twin.m0 + 0.4))
    table = {"airport": "tenerife", "rate_hz": RATE_HZ, "duration_s": DURATION_S, "ground": {"receivers": 4}}
    table["flight"] = {"kind": "stops", "stops": [{"distance_km": 3}]}
    for hour in range(24):
        orbit_table = {"almanacs": ["made here"], "mask_deg": 5.5}
        world = World(
            Scenario.model_validate(table | {"start": f"2022-11-17T{hour:02d}:10:00", "orbits": orbit_table}), orbits
        )
        if next(world.steps()).rover.tracked[:, 0].sum() == SATELLITES_SEEN:
            return world
    raise SystemExit("no such sky")


def client_of(broker):
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", broker.port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def measure(world, writer_kind, folder):
    steps, writers = list(world.steps()), [writer_kind() for _ in range(5)]
    pieces = [
        [writer.encode(epoch) for writer, epoch in zip(writers, (*step.ground, step.rover), strict=True)]
        for step in steps
    ]
    pieces[0][4] += b"".join(map(writers[4].encode, steps[0].ephemerides))
    seen = [SATELLITES[row] for row in np.flatnonzero(steps[0].rover.tracked[:, 0])]
    (folder / "inject.toml").write_text(
        "".join(
            f'[[faults]]\nkind = "delay"\nsatellites = ["{name}"]\ndelay_m = {delay_m}\nstart_s = 20\nramp_s = 10\n'
            for name, delay_m in zip(seen[::4], (30, -28, 26, -24, 22, -20), strict=True)
        )
    )
    (folder / "run.toml").write_text("[slips]\ndoppler_m = 5\n[monitor]\nthreshold = 'constant'\n")
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder, "allow_anonymous true\nset_tcp_nodelay true"))
        servers = [stack.enter_context(TcpServer()) for _ in range(5)]
        flags = ["--rover", servers[4].url, "--date=2022-11-17", "--settle=5", "--service=gast-f", "--service=gast-x"]
        for server, ecef_m in zip(servers, world.ground_ecef_m, strict=False):
            flags += ["--ground", server.url, "--ground-ecef=" + ",".join(map(str, ecef_m))]
        run = stack.enter_context(
            Running(
                folder, folder / "run.toml", *flags, "--inject", folder / "inject.toml", "--broker", broker.url, "-q"
            )
        )
        heard, subscriber, publisher = [], client_of(broker), client_of(broker)
        subscriber.on_message = lambda client, data, message: heard.append((time.perf_counter(), message))
        subscriber.subscribe([("gbas/+/+/epoch", 0), ("bare", 0)])
        subscriber.loop_start()
        for server in servers:
            server.wait_for_client()
        sent_s, bare_s, start_s = [], [], time.perf_counter()
        for number, piece in enumerate(pieces):
            time.sleep(max(0, start_s + number / RATE_HZ - time.perf_counter()))
            for server, data in zip(servers[:4], piece, strict=False):
                server.send(data)
            sent_s.append(time.perf_counter())
            servers[4].send(piece[4])
            time.sleep(max(0, start_s + (number + 0.8) / RATE_HZ - time.perf_counter()))
            bare_s.append(time.perf_counter())
            publisher.publish("bare", b"x" * 6000)
        time.sleep(1)
        run.ends(signal.SIGTERM)
        subscriber.loop_stop()
    report(writer_kind.__name__.removesuffix("Writer").upper(), heard, sent_s, bare_s)


def report(label, heard, sent_s, bare_s):
    events = [(at_s, json.loads(message.payload)) for at_s, message in heard if message.topic != "bare"]
    last_s = {event["seq"]: at_s for at_s, event in events}  # The later of the two services.
    excluding = {
        event["seq"] for _, event in events if any(each["status"] == "iono_excluded" for each in event["satellites"])
    }
    used = max(sum(each["status"] == "used" for each in event["satellites"]) for _, event in events)
    rows = {
        "bare publish": np.subtract([at_s for at_s, message in heard if message.topic == "bare"], bare_s),
        "all epochs": [at_s - sent_s[seq] for seq, at_s in last_s.items() if seq >= SETTLED_S * RATE_HZ],
        "while excluding": [last_s[seq] - sent_s[seq] for seq in excluding],
        "while starting": [at_s - sent_s[seq] for seq, at_s in last_s.items() if seq < SETTLED_S * RATE_HZ],
    }
    print(f"{label}: {len(last_s)} of {len(sent_s)} epochs heard, up to {used} satellites used")
    for name, delays_s in rows.items():
        median, high, worst = 1000 * np.percentile(delays_s, [50, 99, 100])
        late = sum(delay_s > 1 / RATE_HZ for delay_s in delays_s)
        print(
            f"  {name:16} median {median:5.1f} ms, 99 % {high:5.1f} ms, worst {worst:5.1f} ms; "
            f"{late} of {len(delays_s)} late"
        )


if __name__ == "__main__":
    gc.disable()  # Our own pauses would be counted as the receiver's.
    for kind in (UbxWriter, RtcmWriter):
        with tempfile.TemporaryDirectory() as scratch:
            measure(crowded_world(), kind, Path(scratch))
