"""A look into the files before they are run."""

import datetime
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from statistics import median_low

from gbas.feeds.arrivals import Input
from gbas.feeds.files import open_file
from gbas.settings.sources import NAV
from gnss.observation import Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.time import gps_text
from replay.files import UndatedError, find_files
from replay.links import is_link
from vdb.frames import Frame

_KEPT_RECORDS = 16


class Preview:
    """A file that can be read from its start again and again. Its first records are kept, which is usually enough."""

    def __init__(self, name: str, pattern: str, date: datetime.date | None) -> None:
        self.name, self.pattern, self._date = name, pattern, date
        with closing(open_file(name, pattern, date)) as source:
            self._kept: list[Input] = list(islice(source, _KEPT_RECORDS))
            self.format = source.format

    def __iter__(self) -> Iterator[Input]:
        yield from self._kept
        if len(self._kept) == _KEPT_RECORDS:
            with closing(open_file(self.name, self.pattern, self._date)) as source:
                yield from islice(source, _KEPT_RECORDS, None)

    def epochs(self) -> Iterator[Epoch]:
        return (item for item in self if isinstance(item, Epoch))

    def times_s(self) -> Iterator[float]:
        return (item.time_s for item in self if isinstance(item, Epoch | Frame))

    def span(self) -> str:
        first_s = last_s = next(self.times_s())
        for last_s in self.times_s():  # noqa: B007 (only the last is wanted)
            pass
        return f"{gps_text(first_s)} to {gps_text(last_s)}"


def can_preview(source: str) -> bool:
    """A pipe can be read only once."""
    return not is_link(source) and all(map(Path.is_file, find_files(source)))


def previews_of(sources: Mapping[str, str], date: datetime.date | None) -> dict[str, Preview]:
    return {name: Preview(name, source, date) for name, source in sources.items() if can_preview(source)}


def shared_date(sources: Mapping[str, str], nav: tuple[str, ...]) -> datetime.date | None:
    """The other inputs' date, if a source has none of its own: an RTCM file, or a link beside a file."""
    files = {name: source for name, source in sources.items() if can_preview(source)}
    times_s, undated = list[float](), False
    for name, source in files.items():
        try:
            times_s += islice(Preview(name, source, None).times_s(), 1)
        except UndatedError:
            undated = True
    for pattern in filter(can_preview, nav if undated and not times_s else ()):
        with suppress(UndatedError):
            times_s += [item.toe_s for item in Preview(NAV, pattern, None) if isinstance(item, Ephemeris)]
    if not times_s or not (undated or any(map(is_link, (*sources.values(), *nav)))):
        return None
    return datetime.date.fromisoformat(gps_text(median_low(times_s))[:10])
