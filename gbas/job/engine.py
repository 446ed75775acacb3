"""Ground station, radio link and aircraft joined together. It does no I/O: the same arrivals give the same events."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from gbas.base.log import log
from gbas.events.kinds import AnswerEvent, LinkStatus
from gbas.feeds.arrivals import Input, Interval, Late, Silence
from gbas.job.bands import BandWatch, is_open, with_l2
from gbas.job.ground_side import OWN_STATION, GroundSide
from gbas.job.requests import Desk
from gbas.settings.curves import load_curves
from gbas.settings.run import Settings
from gbas.settings.sources import NETWORK, ROVER
from gnss.events import Event
from gnss.observation import AntennaPosition, Epoch, Notice, ReceiverFix
from gnss.reporter import Reporter
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.store import EphemerisStore
from gnss.time import EARLY_S
from monitor.network.events import NetworkEvent
from receiver.aircraft import Aircraft
from receiver.lateness import Lateness
from receiver.reporting.epoch_line import EpochLine, Outgoing, as_event
from receiver.settings import Avionics
from receiver.uplink.inbox import Inbox
from vdb.approach import channel_of
from vdb.burst import Transmission
from vdb.channel import Channel
from vdb.frames import Frame

if TYPE_CHECKING:
    from gbas.job.injection import Injection

MOST_WAITING_EPOCHS = 4096
"""Per ground receiver that is ahead of the rover. The oldest make room."""
_APART_S = 120.0


def avionics_of(settings: Settings) -> Avionics:
    aircraft = settings.aircraft
    if settings.approach and not aircraft.channel and not settings.vdb:
        channel = channel_of(settings.station.frequency_mhz, settings.approach[0].selector_at(0))
        aircraft = aircraft.model_copy(update={"channel": channel})
    calibration = load_curves(settings.air_calibration, settings)
    return Avionics(
        settings.name,
        settings.processing,
        aircraft,
        settings.monitor,
        settings.gast_d,
        calibration,
        settings.guards == "on",
        settings.profile == "field",
    )


class Engine:
    """Ground data wait until the rover's time reaches them, so it does not matter how early they arrive."""

    def __init__(
        self,
        settings: Settings,
        injection: Injection | None = None,
        ground_keeps_up: bool = True,
        reporter: Reporter = log,
        answers: Sequence[AnswerEvent] = (),
    ) -> None:
        """`ground_keeps_up`: all ground data up to a rover epoch's time arrive before it, as they do from files.

        `answers` are those of an earlier run, whose requests are to be carried out again.
        """
        self.settings, self._bands = settings, BandWatch(settings)
        self.store = EphemerisStore(settings.station.handover_s)
        self.ground = GroundSide(settings, self.store, reporter, beats=True)
        self.aircraft = Aircraft(settings.systems, avionics_of(settings), self.store, reporter)
        self._channel = Channel(settings.link)
        self._injection, self._ground_keeps_up = injection, ground_keeps_up
        self._backlog = Lateness(settings.late_s)
        self.desk = Desk(settings.name, injection, answers) if injection else None
        self._epochs: list[deque[Epoch]] = [deque(maxlen=MOST_WAITING_EPOCHS) for _ in settings.ground]
        self._positions: list[deque[tuple[float, AntennaPosition]]] = [
            deque(maxlen=MOST_WAITING_EPOCHS) for _ in settings.ground
        ]
        self._inbox = Inbox()
        self._index_of = {name: index for index, name in enumerate(settings.sources) if name.startswith("ground")}
        self._own_station = settings.own_station
        if self._own_station:
            self._index_of[ROVER], self._ground_keeps_up = 0, True
            reporter.warning(OWN_STATION)
        self._delay_s, self._sent_s = settings.link.delay_s, 0.0
        self._ground_s, self._warned = math.nan, ground_keeps_up

    def feed(self, source: str, item: Input) -> list[Event]:
        return list(map(as_event, self.take(source, item)))

    def take(self, source: str, item: Input) -> list[Outgoing]:
        """As `feed`, but an epoch event is left as its line."""
        if isinstance(item, Epoch) and self._bands.wants_l2(source, item):
            self._retune(with_l2(self.settings))
        return self._sort(source, item)

    def _sort(self, source: str, item: Input) -> list[Outgoing]:
        index = self._index_of.get(source)
        match item:
            case Epoch() if source == ROVER:
                return self._fly(item)
            case Late():
                return self._fly(item.epoch, item.late_s)
            case Epoch() if index is not None:
                self._hold(index, item)
            case Frame():
                self._inbox.add(item)
                self._ground_s = item.time_s
            case Ephemeris():
                self.store.add(item)
            case AntennaPosition() if index is not None and source != ROVER:
                self._place(index, item)
            case Interval() if index is not None:
                self.ground.expect(index, item.step_s)
            case ReceiverFix() if source == ROVER:
                self.aircraft.own_fix = item
            case Silence() if source == ROVER:
                return self.aircraft.silence(item.detail)
            case NetworkEvent():
                self.ground.reports.add(item)
                return [item] if source == NETWORK else []
            case Notice():
                log.warning(item.text)
        return []

    def link_status(self) -> LinkStatus:
        radio, station = self.aircraft.radio, self.ground.station
        others = {"lost": self._channel.lost, "other_time": self._inbox.strangers}
        dropped = dict(radio.dropped) | {cause: count for cause, count in others.items() if count}
        load_pct = round(station.transmitter.load_pct, 1) if station else None
        return LinkStatus(bursts=radio.bursts, mended=radio.decoded.mended, dropped=dropped, load_pct=load_pct)

    def _hold(self, index: int, epoch: Epoch) -> None:
        self.ground.await_position(index, epoch)
        self._ground_s = _enqueue(self._epochs[index], epoch)

    def _retune(self, settings: Settings) -> None:
        self.settings = settings
        self.ground.retune(settings)
        self.aircraft.restart(avionics_of(settings))

    def _place(self, index: int, position: AntennaPosition) -> None:
        """A change holds only for the epochs that follow it, so it waits behind those that are waiting."""
        if (queue := self._epochs[index]) and self.ground.antennas_m[index] is not None:
            self._positions[index].append((queue[-1].time_s, position))
        else:
            self.ground.position(index, position)

    def _fly(self, epoch: Epoch, late_s: float | None = None) -> list[Outgoing]:
        until_s, injection = epoch.time_s + EARLY_S, self._injection
        events: list[Outgoing] = [*self.desk.replayed()] if self.desk else []
        if self._own_station:
            self._hold(0, epoch)
        if injection:
            injection.begin(epoch.time_s, self.ground.antennas_m, self.store)
            events += injection.changes(epoch.time_s)
        for transmissions in self._broadcast(until_s):
            if injection:
                self._channel.send(
                    [*transmissions, *injection.rivals(transmissions)], *injection.link(transmissions[0].time_s)
                )
            else:
                self._channel.send(transmissions)
            # Heard at once, so that a long stretch of ground data never piles up in the channel.
            self._listen(min(transmissions[0].time_s, until_s))
        self._listen(until_s)
        if self.aircraft.radio.hears_other_second_band and is_open(self.settings):
            self._retune(with_l2(self.settings, "the station broadcasts it"))
        if not (self._warned or self._inbox.strangers) and abs(self._ground_s - epoch.time_s) > _APART_S:
            self._warned = True
            log.warning(
                "rover and ground are far apart in time; check --date",
                ground_ahead_s=round(self._ground_s - epoch.time_s),
            )
        self.store.forget_before(epoch.time_s)
        if not (injection and self.desk):
            return self.aircraft.process(epoch, late_s)
        made_late_s = self._backlog.rover(epoch.time_s, injection.arrival_s(epoch.time_s))
        flown = self.aircraft.process(injection.rover(epoch), late_s or made_late_s, injection.errors_m())
        injection.last = next(each for each in flown if isinstance(each, EpochLine))
        self.desk.after(epoch.time_s)
        return [*events, *flown, *self.desk.replayed()]

    def _listen(self, until_s: float) -> None:
        for transmission in self._channel.receive(until_s):
            self.aircraft.hear(transmission)

    def _broadcast(self, until_s: float) -> Iterator[Sequence[Transmission]]:
        """The bursts of each frame up to that time."""
        yield from (frame.transmissions for frame in self._inbox.due(until_s) if frame.transmissions)
        if self.ground.station:
            while due := [
                (queue[0].time_s, j) for j, queue in enumerate(self._epochs) if queue and queue[0].time_s <= until_s
            ]:
                time_s, index = min(due)
                yield from self.ground.receive(index, self._epochs[index].popleft(), self._injection)
                while (positions := self._positions[index]) and (positions[0][0] <= time_s or not self._epochs[index]):
                    self.ground.position(index, positions.popleft()[1])
            yield from self.ground.keeper.broadcast(self._ground_keeps_up)
        sent_s, self._sent_s = self._sent_s, until_s
        if (station := self.ground.station) and station.is_slow:
            last_s = math.floor(until_s)
            first_s = max(last_s - math.ceil(self._delay_s) - 1, math.floor(min(sent_s, until_s)) + 1)
            yield from filter(None, (station.beat(time_s, self._delay_s) for time_s in range(first_s, last_s + 1)))


def _enqueue(queue: deque[Epoch], item: Epoch) -> float:
    """What is later than `item` was a leap of the clock, and would block the queue."""
    while queue and queue[-1].time_s >= item.time_s:
        queue.pop()
    queue.append(item)
    return item.time_s
