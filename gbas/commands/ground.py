"""The ground station alone, sending its VDB to a file, TCP clients or a broker."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import aclosing, closing
from dataclasses import dataclass, field

from gbas.base.log import log
from gbas.base.stopping import until_stopped
from gbas.base.targets import BROADCAST
from gbas.feeds.arrivals import Input, Interval
from gbas.job.bands import BandWatch, with_l2
from gbas.job.ground_side import GroundSide
from gbas.job.plan import make_plan
from gbas.mqtt.packets import Message
from gbas.outputs.channels import open_channels
from gbas.outputs.line_file import ReaderGoneError
from gbas.outputs.sending import is_live
from gbas.settings.run import Settings
from gnss.errors import InputError
from gnss.observation import AntennaPosition, Epoch, Notice
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.store import EphemerisStore
from monitor.network.events import NetworkEvent
from vdb.burst import Transmission
from vdb.frames import END_LINE, frame_line


@dataclass
class Sent:
    frames: int = 0
    bursts: int = 0
    crowded_frames: int = 0
    dropped: int = 0
    slot_loads_pct: dict[str, float] = field(default_factory=dict)


class Broadcaster:
    def __init__(self, settings: Settings) -> None:
        if not settings.out and not settings.broker:
            raise InputError("nowhere to send the broadcast: give --out or --broker")
        self._plan = plan = make_plan(settings, aircraft=False)
        if not plan.real_time and (settings.out or "").startswith(("tcp://", "serial://")):
            raise InputError(f"{settings.out} does not wait for its listeners: give a pace, such as --speed 1")
        self._store = EphemerisStore(settings.station.handover_s)
        self.ground = GroundSide(plan.settings, self._store)
        self._indices = {name: index for index, name in enumerate(plan.settings.sources)}
        self._sent, self._bands = Sent(), BandWatch(plan.settings)
        plan.warm_up()
        for arrival in plan.navigation:
            self._feed(*arrival)

    async def execute(self, stop: asyncio.Event, show: Callable[[float | None], None]) -> Sent:
        plan, settings = self._plan, self._plan.settings
        topic = f"gbas/{settings.station.id}/vdb"
        async with open_channels(plan.real_time, is_live(settings)) as channels:
            publisher = await channels.publisher(settings.broker, settings.mqtt)
            output = await channels.lines(settings.out, BROADCAST)

            def send(line: bytes, qos: int = 0) -> None:
                channels.begin()
                if output:
                    try:
                        output.send(line)
                    except ReaderGoneError:
                        stop.set()
                if publisher:
                    publisher.send(Message(topic, line.rstrip(), qos))

            async def pump() -> None:
                async with aclosing(plan.feed.arrivals(plan.speed)) as arrivals:
                    async for arrival in arrivals:
                        for frame in self._feed(*arrival):
                            send(self._line(frame))
                            show(plan.feed.progress)
                        if publisher:
                            await publisher.room()

            with closing(plan.feed):
                stopped = await until_stopped(pump(), stop)
            for frame in self.ground.keeper.broadcast(complete=True):
                send(self._line(frame))
            send(END_LINE, qos=1)
            if publisher:
                await publisher.finish(stop, patient=not stopped and not plan.real_time)
                self._sent.dropped = publisher.dropped
        self._sent.slot_loads_pct = self.ground.planned_loads_pct()
        self._sent.crowded_frames = self.ground.station.transmitter.crowded_frames if self.ground.station else 0
        return self._sent

    def _line(self, frame: Sequence[Transmission]) -> bytes:
        self._sent.frames += 1
        self._sent.bursts += len(frame)
        return frame_line(frame)

    def _feed(self, name: str, item: Input) -> list[list[Transmission]]:
        match item:
            case Epoch():
                if self._bands.wants_l2(name, item):
                    self.ground.retune(with_l2(self._plan.settings))
                return self._receive(self._indices[name], item)
            case Ephemeris():
                self._store.add(item)
            case AntennaPosition() if name in self._indices:
                self.ground.position(self._indices[name], item)
            case Interval():
                self.ground.expect(self._indices[name], item.step_s)
            case NetworkEvent():
                self.ground.reports.add(item)
            case Notice():
                log.warning(item.text)
        return []

    def _receive(self, index: int, epoch: Epoch) -> list[list[Transmission]]:
        self.ground.await_position(index, epoch)
        if injection := self._plan.injection:
            injection.begin(epoch.time_s, self.ground.antennas_m, self._store)
            for change in injection.changes(epoch.time_s):
                log.info("injection", kind=change.kind, active=change.active, utc=change.utc)
        self._store.forget_before(epoch.time_s)
        return self.ground.receive(index, epoch, injection)
