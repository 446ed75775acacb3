"""Files, merged by their time tags."""

import datetime
import heapq
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from itertools import islice, takewhile
from operator import itemgetter

from gbas.events.kinds import SourceStatus
from gbas.feeds.arrivals import Arrival, Input
from gbas.feeds.broadcast import FrameFile
from gbas.feeds.feed import StoredFeed
from gbas.settings.sources import NAV, ROVER, VDB
from gnss.errors import InputError
from gnss.observation import Epoch, Notice
from gnss.satellites.ephemeris import Ephemeris
from gnss.time import EARLY_S
from replay.files import FileSource
from vdb.frames import Frame

Keyed = tuple[float, Arrival]
_FRAMES_AHEAD = 32


def open_file(name: str, pattern: str, date: datetime.date | None) -> FileSource | FrameFile:
    return FrameFile(pattern) if name == VDB else FileSource(pattern, date)


class FileFeed(StoredFeed):
    """It ends with the rover, if that is among the files. Ground data that are current for a rover epoch come first."""

    def __init__(self, patterns: Mapping[str, str], date: datetime.date | None) -> None:
        self._patterns = patterns
        self._sources = {name: open_file(name, pattern, date) for name, pattern in patterns.items()}
        self._ended: set[str] = set()
        self._merged = heapq.merge(*(self._keyed(*named) for named in self._sources.items()), key=itemgetter(0))
        self._next: Keyed | None = None

    @property
    def lead(self) -> str | None:
        return ROVER if ROVER in self._sources else None

    @property
    def progress(self) -> float | None:
        return self._sources[self.lead or next(iter(self._sources))].progress if self._sources else None

    def __iter__(self) -> Iterator[Arrival]:
        return self.up_to(math.inf)

    def up_to(self, time_s: float) -> Iterator[Arrival]:
        """What comes before a rover epoch of that time."""
        while (keyed := self._next or next(self._merged, None)) and ROVER not in self._ended:
            self._next = keyed if keyed[0] > time_s else None
            if self._next:
                return
            yield keyed[1]

    def statuses(self) -> list[SourceStatus]:
        return [
            SourceStatus(
                name=name, source=self._patterns[name], state="ended" if name in self._ended else "ok",
                format=source.format, **vars(source.counts),
            )
            for name, source in self._sources.items()
        ]  # fmt: skip

    def close(self) -> None:
        for source in self._sources.values():
            source.close()

    def _keyed(self, name: str, source: Iterable[Input]) -> Iterator[Keyed]:
        early_s = 0.0 if name == ROVER else EARLY_S
        keyed = (
            (item.time_s - early_s if isinstance(item, Epoch | Frame) else -math.inf, (name, item)) for item in source
        )
        yield from _by_the_earliest_ahead(keyed) if name == VDB else keyed
        self._ended.add(name)


def _by_the_earliest_ahead(frames: Iterator[Keyed]) -> Iterator[Keyed]:
    """Frames of a later day among ours must not hold up those behind them."""
    ahead = deque(islice(frames, _FRAMES_AHEAD))
    while ahead:
        yield min(map(itemgetter(0), ahead)), ahead.popleft()[1]
        ahead.extend(islice(frames, 1))


def navigation_of(pattern: str, date: datetime.date | None) -> list[Arrival]:
    with closing(FileSource(pattern, date)) as source:
        records: Iterable[Input] = source
        if source.format == "rinex-obs":
            if not source.holds_navigation:
                raise InputError(f"{pattern} is an observation file, and --nav needs a navigation file")
            records = takewhile(lambda record: not isinstance(record, Epoch), source)
        found: list[Arrival] = [(NAV, record) for record in records if isinstance(record, Ephemeris | Notice)]
    if not any(isinstance(item, Ephemeris) for _, item in found):
        found.append((NAV, Notice(f"{pattern}: holds no GPS or Galileo ephemeris")))
    return found
