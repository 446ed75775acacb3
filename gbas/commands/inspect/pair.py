"""A rover and a base together: how far their satellites would get in a run."""

import json
import math
from contextlib import closing

import numpy as np

from gbas.feeds.files import FileFeed, navigation_of
from gbas.feeds.preview import can_preview, previews_of, shared_date
from gbas.job.bands import chosen_from_files
from gbas.job.diagnosis import Diagnosis, diagnose
from gbas.job.preflight import check_overlap
from gbas.job.summary_text import diagnosis_lines
from gbas.settings.run import Settings
from gbas.settings.sources import ROVER
from gnss.arcs.census import Census, count_in
from gnss.arcs.tracking import Tracker
from gnss.errors import InputError
from gnss.observation import AntennaPosition, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.store import NO_ISSUE, EphemerisStore
from gnss.signals import SATELLITE_COUNT
from gnss.time import LONGEST_STEP_S
from replay.links import redacted


def inspect_pair(settings: Settings, as_json: bool) -> None:
    if live := [each for each in (*settings.sources.values(), *settings.nav) if not can_preview(each)]:
        raise InputError(f"{redacted(live[0])} is not a file: inspect links one at a time")
    settings = settings.model_copy(update={"date": settings.date or shared_date(settings.sources, settings.nav)})
    previews = previews_of(settings.sources, settings.date)
    for preview in previews.values():
        if next(preview.times_s(), None) is None:
            raise InputError(f"{preview.pattern} holds no raw measurements; a navigation file goes to --nav")
    check_overlap(previews[ROVER], previews["ground1"], LONGEST_STEP_S)
    settings = chosen_from_files(settings, previews)
    diagnosis = _count(settings)
    spans = {name: preview.span() for name, preview in previews.items()}
    placed = any(isinstance(item, AntennaPosition) for item in previews["ground1"])
    pair = settings.processing.pair
    if as_json:
        facts = {"spans": spans, "second_band": pair.name, "base_has_position": placed}
        print(json.dumps(facts | diagnosis.as_json(), indent=2))
        return
    lines = [f"{name:<13}{span} GPS time" for name, span in sorted(spans.items(), reverse=True)]
    dual = all(any(each.second_band for each in own.values()) for own in diagnosis.counts.values())
    lines.append(f"{'Second band':<13}{pair.label if dual else 'none that both have'}")
    lines += [
        f"{'Antenna':<13}the base gives no position: a run needs --ground-llh, or --ground-ecef X,Y,Z or survey"
    ] * (not placed)
    lines += [
        *diagnosis_lines(diagnosis),
        *["Nothing here stands in the way of a run."] * (placed and not diagnosis.cause),
    ]
    print("\n".join(lines))


def _count(settings: Settings) -> Diagnosis:
    """`corrected` is what the base has settled and has an ephemeris for. A run's monitors may withhold more."""
    store, processing = EphemerisStore(settings.station.handover_s), settings.processing
    for pattern in settings.nav:
        for _, item in navigation_of(pattern, settings.date):
            if isinstance(item, Ephemeris):
                store.add(item)
    names = (ROVER, "ground1")
    trackers = {name: Tracker(processing.pair, processing.slips) for name in names}
    censuses = {name: Census(processing.settle_s) for name in names}
    corrected, corrected_s = np.zeros(SATELLITE_COUNT, np.bool_), -math.inf
    with closing(FileFeed(settings.sources, settings.date)) as feed:
        for name, item in feed:
            if isinstance(item, Ephemeris):
                store.add(item)
            elif isinstance(item, Epoch):
                tracks, issues = trackers[name].update(item), store.select(item.time_s).issues
                if name != ROVER:
                    corrected, corrected_s = censuses[name].settled(tracks) & (issues != NO_ISSUE), item.time_s
                current = corrected & (item.time_s - corrected_s <= LONGEST_STEP_S)
                count_in(censuses[name], tracks, issues, current)
    return diagnose(censuses, settings)
