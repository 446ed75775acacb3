"""What the pipeline needs of a feed."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator, Iterator
from typing import Protocol

from gbas.events.kinds import SourceStatus
from gbas.feeds.arrivals import Arrival
from gnss.observation import Epoch
from replay.pacing import Pacer

_TURN_S = 0.02
"""Signals and the broker get their turn this often."""


class Feed(Protocol):
    @property
    def progress(self) -> float | None:
        """From 0 to 1; None if there is no end in sight."""

    @property
    def arrived_s(self) -> float | None:
        """When, by the monotonic clock, the bytes of the latest live arrival came."""

    @property
    def as_they_come(self) -> bool:
        """The sources' own timing decides the order, live or in a recording."""

    def arrivals(self, speed: float | None) -> AsyncGenerator[Arrival, None]:
        """`speed` paces what is not live; None is as fast as possible."""

    def statuses(self) -> list[SourceStatus]: ...

    def close(self) -> None: ...


class StoredFeed:
    """A feed that can also be read without an event loop."""

    arrived_s: float | None = None
    as_they_come = False

    def __iter__(self) -> Iterator[Arrival]:
        raise NotImplementedError

    async def arrivals(self, speed: float | None) -> AsyncGenerator[Arrival, None]:
        pacer, lead, turn_s = Pacer(speed), self.lead, -math.inf
        for name, item in self:
            if speed and isinstance(item, Epoch) and lead in (name, None):
                await pacer.wait(item.time_s)
            elif time.monotonic() >= turn_s:
                await asyncio.sleep(0)
                turn_s = time.monotonic() + _TURN_S
            yield name, item

    @property
    def lead(self) -> str | None:
        """The source that sets the pace; None for all of them."""
        raise NotImplementedError
