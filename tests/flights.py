"""Short simulated flights through the real engine, with ways to tamper with them."""

import copy
import json
from functools import cache

import numpy as np

from benchmarks.campaign.flying import errors_m
from gbas.job.engine import Engine
from gbas.job.ground_side import GroundSide
from gbas.job.injection import Injection
from gbas.settings.run import Settings
from gbas.settings.sources import NAV, ROVER, VDB
from gnss.geodesy import enu_axes, to_geodetic
from gnss.satellites.store import EphemerisStore
from simulation.injection.faults import Injections
from simulation.scenario import Scenario
from simulation.world import World
from vdb.block import decode_blocks, encode_block
from vdb.burst import Transmission, decode_burst, encode_burst
from vdb.frames import Frame

STANDING = {"kind": "stops", "stops": [{"distance_km": 0.5}]}


@cache
def _steps(text):
    world = World(Scenario.model_validate(json.loads(text)))
    return world, list(world.steps())


class Flight:
    """At 1 Hz, so an epoch's `seq` is its time in seconds. By default a car stands 500 m from three receivers."""

    def __init__(self, duration_s=60, **scenario):
        scenario = {"airport": "tenerife", "rate_hz": 1, "flight": STANDING, "duration_s": duration_s} | scenario
        self.world, self.steps = _steps(json.dumps(scenario))

    def settings(self, **changes):
        ground = [{"source": "simulated", "ecef_m": at_m} for at_m in self.world.ground_ecef_m]
        approach = [self.world.approach] if self.world.approach else []
        return Settings.model_validate({"ground": ground, "approach": approach, "settle_s": 20} | changes)

    def fly(self, *faults, alter=lambda name, item: item, **changes):
        """The events. `alter` may change or drop any epoch or ephemeris on its way in."""
        settings = self.settings(**changes)
        injection = Injection("air1", Injections(faults=faults), len(settings.ground)) if faults else None
        self.engine = Engine(settings, injection)
        arrivals = ((name, alter(name, item)) for step in self.steps for name, item in self.arrivals(step))
        return Events(event for name, item in arrivals if item for event in self.engine.feed(name, item))

    def broadcast(self, receivers=slice(None), **changes):
        """Each step's frame, from a station of its own with those receivers."""
        store, frames = EphemerisStore(), []
        side = GroundSide(self.settings(**{"ground": self.settings().ground[receivers]} | changes), store)
        for step in self.steps:
            for ephemeris in step.ephemerides:
                store.add(ephemeris)
            epochs = enumerate(step.ground[receivers])
            [frame] = [frame for j, epoch in epochs for frame in side.receive(j, epoch, None)] or [[]]
            frames.append(frame)
        return frames

    def listen(self, frames, alter=lambda name, item: item, **changes):
        """The events of an aircraft that hears only these frames."""
        self.engine, events = Engine(self.settings(ground=[], approach=[], vdb="frames", **changes)), Events()
        for step, frame in zip(self.steps, frames, strict=True):
            heard = [(NAV, each) for each in step.ephemerides] + [(VDB, Frame(step.time_s, tuple(frame)))]
            for name, item in (*heard, (ROVER, step.rover)):
                events += self.engine.feed(name, alter(name, item))
        return events

    def error_m(self, event):
        """East, north and up."""
        truth_m = np.array(self.steps[event.seq].truth_ecef_m)
        return enu_axes(*to_geodetic(truth_m)[:2]) @ (event.ecef_m - truth_m)

    def misleading(self, events):
        """The available epochs whose error is above the bound or the limit."""
        return [
            (event.service, event.seq)
            for event in events
            if event.available
            and np.greater(
                errors_m(event, self.steps[event.seq].truth_ecef_m),
                (min(event.vertical_bound_m, event.val_m), min(event.lateral_bound_m, event.lal_m)),
            ).any()
        ]

    def changing(self, names, change):
        """An `alter` that lets `change(epoch, seconds)` write into a copy of each of these sources' epochs."""

        def alter(name, item):
            if name not in names:
                return item
            copied = copy.deepcopy(item)
            change(copied, item.time_s - self.steps[0].time_s)
            return copied

        return alter

    @staticmethod
    def arrivals(step):
        yield from ((NAV, ephemeris) for ephemeris in step.ephemerides)
        yield from ((f"ground{j + 1}", epoch) for j, epoch in enumerate(step.ground))
        yield ROVER, step.rover


class Events(list):
    def epochs(self, service=None):
        return [event for event in self if event.type == "epoch" and service in (None, event.service)]

    def causes(self):
        return [event.cause for event in self if event.type == "transition"]


def having(event, status):
    return {satellite.id for satellite in event.satellites if satellite.status == status}


def blocks_of(frame):
    return [block for each in frame for block in decode_blocks(decode_burst(each.burst).data)]


def rewritten(frames, rewrite):
    """`rewrite` takes a message, and gives a message, a whole block's bytes, or None to leave it out."""

    def bursts(frame):
        for block in blocks_of(frame):
            if message := rewrite(block.message):
                data = message if isinstance(message, bytes) else encode_block(block.station, message)
                yield Transmission(frame[0].time_s, 0, frame[0].frequency_mhz, encode_burst(0, data))

    return [list(bursts(frame)) for frame in frames]


def delay(satellites, delay_m, start_s=30, end_s=None, ramp_s=20, **more):
    times = {"start_s": start_s, "end_s": end_s, "ramp_s": ramp_s}
    return {"kind": "delay", "satellites": list(satellites), "delay_m": delay_m} | times | more


def s_vert(event):
    """By satellite, worked out from the event alone."""
    used = [satellite for satellite in event.satellites if satellite.status == "used"]
    elevation = np.radians([each.elevation_deg for each in used])
    azimuth = np.radians([event.course_deg - each.azimuth_deg for each in used])
    systems = np.array([each.id[0] for each in used])
    level = -np.cos(elevation)
    g = np.c_[
        level * np.cos(azimuth), level * np.sin(azimuth), -np.sin(elevation), systems[:, None] == np.unique(systems)
    ]
    sigma_m = np.array([each.sigma_m for each in used])
    s = np.linalg.pinv(g / sigma_m[:, None]) / sigma_m
    return dict(zip((each.id for each in used), s[2] + np.tan(np.radians(event.glide_path_deg)) * s[0], strict=True))


def heaviest(event):
    weights = s_vert(event)
    return sorted(weights, key=lambda name: -abs(weights[name]))
