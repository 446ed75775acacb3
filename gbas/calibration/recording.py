"""Reads the files of a calibration, and refuses what cannot give one."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gbas.base.log import log
from gbas.calibration.collector import Collector
from gbas.feeds.files import FileFeed
from gbas.settings.run import Settings
from gbas.settings.sources import ROVER
from gbas.views.report.figures.truth import Truth, load_truth
from gnss.errors import InputError
from gnss.observation import Epoch, Notice
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.store import EphemerisStore
from gnss.time import from_calendar, from_utc, gps_text
from replay.files import FileSource
from replay.links import is_link, redacted
from replay.tracks.track import moment_of

LONGEST_S = 72 * 3600.0


@dataclass(frozen=True)
class Moment:
    time_s: float
    absolute: bool = False
    """GPS time; or else it counts from the recording's first epoch."""

    @classmethod
    def parse(cls, text: str, flag: str) -> "Moment":
        try:
            if (seconds := float(text)) >= 0:
                return cls(seconds)
        except ValueError:
            try:
                moment = moment_of(text)
                return cls(from_utc(moment) if moment.tzinfo else from_calendar(moment), absolute=True)
            except ValueError:
                pass
        raise InputError(f"{flag} {text}: expected seconds from the first epoch, or a time such as 2025-01-31T15:30:00")

    def at(self, first_s: float) -> float:
        return self.time_s if self.absolute else first_s + self.time_s


@dataclass(frozen=True)
class Collected:
    collector: Collector
    first_s: float
    last_s: float


def check_sources(settings: Settings, has_truth: bool) -> None:
    if not settings.sources:
        raise InputError("nothing to calibrate: give a recording, or --ground (see `gbas calibrate --help`)")
    for source in settings.sources.values():
        if is_link(source):
            raise InputError(f"{redacted(source)}: calibration reads files; record the receiver first")
    if settings.rover and bool(settings.ground) != has_truth:
        raise InputError(
            "--ground and --truth go together: with both, the rover's corrected ranges are compared with the true "
            "ones. Give the rover alone for code minus carrier, or --ground alone to calibrate the ground"
        )
    if has_truth and not settings.rover:
        raise InputError("--truth is the rover's position; for the ground give --ground-ecef")
    if len(settings.sources) > 1 and not all(each.ecef_m for each in settings.ground):
        raise InputError("comparing receivers needs a surveyed position for each --ground: give --ground-ecef=X,Y,Z")
    if len(set(settings.sources.values())) < len(settings.sources):
        raise InputError("the same file is given for two receivers, so their difference would show no error")


def collect(
    settings: Settings,
    truth: Truth | Path | None,
    span: tuple[Moment, Moment],
    show_progress: Callable[[float | None], None] = lambda share: None,
) -> Collected:
    store = _navigation(settings)
    places = {
        name: Truth("--ground-ecef", np.array([each.ecef_m]))
        for name, each in zip(settings.sources, settings.ground, strict=False) if each.ecef_m
    }  # fmt: skip
    collector = Collector(list(settings.sources), places, settings.processing, store)
    lead = ROVER if settings.rover else next(iter(settings.sources))
    origin_s = first_s = last_s = math.nan
    with closing(FileFeed(settings.sources, settings.date)) as feed:
        for name, item in feed:
            if not isinstance(item, Epoch):
                _take(item, store)
                continue
            if name == lead and math.isnan(origin_s):
                origin_s = item.time_s
                places.update({ROVER: load_truth(truth, origin_s)} if truth else {})
            if item.time_s >= span[1].at(origin_s):
                break
            if item.time_s > first_s + LONGEST_S:
                log.warning(f"only the first {LONGEST_S / 3600:.0f} hours are used, the limit; choose with --start")
                break
            if item.time_s >= span[0].at(origin_s) and not math.isnan(origin_s):
                first_s, last_s = item.time_s if math.isnan(first_s) else first_s, item.time_s
                collector.add(name, item)
            show_progress(feed.progress)
    collector.finish()
    if math.isnan(first_s):
        where = "" if math.isnan(origin_s) else f" between --start and --end; the first is at {gps_text(origin_s)}"
        raise InputError(f"{settings.sources[lead]}: holds no measurements{where}")
    _check_receivers(collector, settings)
    for warning in places[ROVER].warnings if ROVER in places else ():
        log.warning(warning)
    return Collected(collector, first_s, last_s)


def _navigation(settings: Settings) -> EphemerisStore:
    store = EphemerisStore()
    for pattern in settings.nav:
        with closing(FileSource(pattern, settings.date)) as source:
            if source.format == "rinex-obs":
                raise InputError(f"{pattern} is an observation file, and --nav needs a navigation file")
            for record in source:
                _take(record, store)
    return store


def _take(item: object, store: EphemerisStore) -> None:
    if isinstance(item, Ephemeris):
        store.add(item)
    elif isinstance(item, Notice):
        log.warning(item.text)


def _check_receivers(collector: Collector, settings: Settings) -> None:
    for name, source in settings.sources.items():
        if not collector.sampled[name]:
            raise InputError(f"{source}: holds no measurements of the same time as the other receivers")
        if not collector.located[name]:
            raise InputError(f"{source}: no ephemerides for its time, and elevations need them; give --nav")
        if collector.misplaced[name] > collector.sampled[name] / 2:
            flag = "--truth" if name == ROVER else "--ground-ecef"
            raise InputError(f"{source}: its measurements put it far from the position given by {flag}")
