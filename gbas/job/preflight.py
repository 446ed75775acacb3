"""Looks into the files before a run, so that input that can never work gets one clear message.

Each check stops at the first evidence that all is well. Only one that is going to fail reads a file to its end.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations, islice, pairwise, takewhile

import numpy as np

from gbas.feeds.arrivals import Arrival, Interval
from gbas.feeds.preview import Preview
from gbas.job.ground_side import no_position
from gbas.settings.run import Settings
from gbas.settings.sources import ROVER, VDB
from gnss.errors import InputError
from gnss.observation import AntennaPosition, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.store import NO_ISSUE, EphemerisStore
from gnss.signals import BAND_PAIRS, FEWEST_SATELLITES, SATELLITE_COUNT, SYSTEM_NAMES, BandPair, System, in_systems
from gnss.time import EARLY_S, LONGEST_STEP_S, gps_text
from receiver.services import SERVICES
from replay.formats.unread.watch import Unread
from replay.links import is_link, redacted
from vdb.ground.siting import FirstCheck

_SURVEY_EPOCHS = 300
_MIXED_FRAMES = 16


def check_files(settings: Settings, previews: Mapping[str, Preview], ephemerides: Sequence[Ephemeris]) -> list[Arrival]:
    """InputError, or each ground file's interval, and its own position if it has no surveyed one."""
    for preview in previews.values():
        if preview.name != VDB:
            _check_observations(preview, settings)
    if rover := previews.get(ROVER):
        for preview in previews.values():
            check_overlap(rover, preview, settings.aircraft.timeout_s)
    store = EphemerisStore(settings.station.handover_s)
    for ephemeris in ephemerides:
        store.add(ephemeris)
    if len(previews) == len(settings.sources) and not settings.nav_links:
        _check_ephemerides([each for each in reversed(list(previews.values())) if each.name != VDB], store, settings)
    grounds = [
        (previews[name], each)
        for name, each in zip(settings.sources, settings.ground, strict=False)
        if name in previews
    ]
    _check_distinct(settings, [preview for preview, _ in grounds])
    positions: list[Arrival] = []
    for preview, source in grounds:
        positions.append((preview.name, Interval(_step_s(preview))))
        if source.surveys_itself:
            continue
        position = AntennaPosition(source.ecef_m) if source.ecef_m else _own_position(preview)
        positions += [] if source.ecef_m else [(preview.name, position)]
        first = FirstCheck(preview.pattern, np.array(position.ecef_m), settings.station.position_tolerance_m, store)
        any(map(first.check, islice(preview.epochs(), _SURVEY_EPOCHS)))
    return positions


def _check_distinct(settings: Settings, previews: Sequence[Preview]) -> None:
    """One receiver given twice would narrow the bounds, and agree with itself in every comparison."""
    marks: list[tuple[str, object]] = [(each.source, each.source) for each in settings.ground if is_link(each.source)]
    marks += [(each.pattern, next(each.epochs()).code_m.tobytes()) for each in previews]
    for (first, mark), (second, other) in combinations(marks, 2):
        if mark == other:
            raise InputError(
                f"--ground {redacted(first)} and --ground {redacted(second)} are the same receiver; give it once"
            )


def _check_observations(preview: Preview, settings: Settings) -> None:
    if next(preview.times_s(), None) is None:
        if unread := next((item for item in preview if isinstance(item, Unread)), None):
            raise InputError(unread.text)
        advice = "it is a navigation file: give it to --nav" if preview.format == "rinex-nav" else "see `gbas inspect`"
        raise InputError(f"{preview.pattern} holds no raw measurements; {advice}")
    if (step_s := _step_s(preview)) > LONGEST_STEP_S:
        raise InputError(
            f"{preview.pattern} has an epoch every {step_s:g} s, and smoothing needs one at least every 30 s"
        )
    pair = settings.processing.pair
    if settings.profile == "field" and preview.name == ROVER and not any(e.tracked.any() for e in preview.epochs()):
        return  # It can do with the code alone.
    for name, systems in settings.systems.items():
        if not any(_tracks(epoch, systems, pair, 1) for epoch in preview.epochs()):
            names = " or ".join(SYSTEM_NAMES[system] for system in systems)
            only = " (on GPS only C/A counts, not P1 or L1C)" * ("G" in systems)
            raise InputError(
                f"{preview.pattern} has no {names} code and phase on L1/E1{only}; "
                "see `gbas inspect` and --constellations"
            )
        if SERVICES[name].needs_second_band and not any(_tracks(epoch, systems, pair, 2) for epoch in preview.epochs()):
            other = BAND_PAIRS["l2" if pair.name == "l5" else "l5"]
            has_other = any(_tracks(epoch, systems, other, 2) for epoch in islice(preview.epochs(), _SURVEY_EPOCHS))
            advice = (
                f"it has {other.label}: use --second-band {other.name}"
                if has_other
                else "--service gast-c needs only L1"
            )
            raise InputError(f"{preview.pattern} has no second band ({pair.label}), which {name} needs; {advice}")


def _step_s(preview: Preview) -> float:
    return min((b - a for a, b in pairwise(islice(preview.times_s(), 8))), default=0.0)


def _tracks(epoch: Epoch, systems: tuple[System, ...], pair: BandPair, bands: int) -> bool:
    tracked = epoch.tracked[np.arange(SATELLITE_COUNT)[:, None], pair.columns[:, :bands]]
    return bool(tracked[in_systems(systems)].all(axis=1).any())


def check_overlap(rover: Preview, ground: Preview, timeout_s: float) -> None:
    rover_s = next(rover.times_s())
    ground_s = min(islice(ground.times_s(), _MIXED_FRAMES if ground.name == VDB else 1))
    earlier, needed_s = (ground, rover_s - timeout_s) if ground_s < rover_s else (rover, ground_s - EARLY_S)
    if not any(time_s >= needed_s for time_s in earlier.times_s()):
        raise InputError(
            f"rover and ground share no time: {rover.pattern} covers {rover.span()}, and {ground.pattern} covers "
            f"{ground.span()} (GPS time)"
        )


def _check_ephemerides(previews: Sequence[Preview], store: EphemerisStore, settings: Settings) -> None:
    """Adds to `store` what the sources themselves carry, as far as it reads."""
    wanted = in_systems(tuple(system for systems in settings.systems.values() for system in systems))
    for preview in previews:
        if preview.format.startswith("rinex"):  # An archive's navigation files come before its first epoch.
            for item in takewhile(lambda each: not isinstance(each, Epoch), preview):
                if isinstance(item, Ephemeris):
                    store.add(item)
    for preview in previews:
        if preview is not previews[0] and preview.format.startswith("rinex"):
            continue
        for item in preview:
            if isinstance(item, Ephemeris):
                store.add(item)
            elif (
                isinstance(item, Epoch)
                and (store.select(item.time_s).issues[wanted] != NO_ISSUE).sum() >= FEWEST_SATELLITES
            ):
                return
    span_s = store.span_s()
    if span_s is None:
        raise InputError(
            f"no ephemerides: {previews[0].pattern} carries none (on a u-blox they are RXM-SFRBX); "
            "give a navigation file with --nav"
        )
    raise InputError(
        f"no ephemerides for the time and constellations of {previews[0].pattern} ({previews[0].span()}): those in "
        f"{', '.join(settings.nav) or 'the sources'} are from {gps_text(span_s[0])} to {gps_text(span_s[1])}; "
        "give that day's navigation file with --nav"
    )


def _own_position(preview: Preview) -> AntennaPosition:
    """Wherever it stands: a base may survey itself in for an hour before it says."""
    if position := next((item for item in preview if isinstance(item, AntennaPosition)), None):
        return position
    raise no_position(preview.pattern)
