"""From settings to what a run is made of. Whatever can be refused is refused here, before any output is touched.

The simulator, the injector, the network and the warm-up are imported only by the runs that use them.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gbas.base.documents import load
from gbas.base.targets import BROADCAST, EVENTS, NMEA, check_room, check_targets
from gbas.feeds.arrivals import Arrival
from gbas.feeds.feed import Feed
from gbas.feeds.files import FileFeed, navigation_of
from gbas.feeds.opening import open_feed
from gbas.feeds.options import Ecef, Options
from gbas.feeds.preview import previews_of, shared_date
from gbas.job import compiling
from gbas.job.bands import chosen_from_files
from gbas.job.preflight import check_files
from gbas.job.requests import RECORDED
from gbas.outputs.channels import file_targets
from gbas.settings.paths import anchored, inputs_of
from gbas.settings.profiles import FIELD, chosen
from gbas.settings.run import Settings, merged
from gbas.settings.sources import ROVER, VDB, GroundSource, Source
from gnss.errors import InputError
from gnss.satellites.ephemeris import Ephemeris
from replay.links import is_link, redacted
from replay.recording import Recording, check_unused, paths_of

if TYPE_CHECKING:
    from gbas.job.injection import Injection
    from simulation.injection.faults import Injections
    from simulation.threats import Threat

_LEAST_EVENT_BYTES = 2500
_OWN_STATION_OFFSET_KM = (-6.0, 0.0)
"""Or a threat would cancel like the noise."""


@dataclass(frozen=True, eq=False)
class Plan:
    settings: Settings
    """Completed from the scenario."""
    feed: Feed
    navigation: list[Arrival]
    """To be fed first, with the ground files' own positions."""
    injection: Injection | None

    @property
    def speed(self) -> float | None:
        return None if self.settings.speed == "max" else self.settings.speed

    @property
    def as_they_come(self) -> bool:
        return self.feed.as_they_come

    @property
    def real_time(self) -> bool:
        """Then nothing may hold the run up. Otherwise nothing may be dropped."""
        can_wait = self.settings.replay or self.settings.sources.get(ROVER) == "-"
        return self.speed is not None or (self.as_they_come and not can_wait)

    def warm_up(self) -> None:
        """Files at full speed can load each kernel as they meet it. Whatever has a peer or a pace cannot wait for that.

        Nor is compiling left to the run, which could not be stopped meanwhile.
        """
        settings = self.settings
        has_peer = settings.broker or any(map(is_link, filter(None, (settings.out, settings.nmea))))
        if has_peer or self.speed or not isinstance(self.feed, FileFeed) or compiling.has_begun():
            from gbas.job.warm_up import warm_up

            warm_up(settings, self.injection)


def make_plan(
    settings: Settings,
    position: Callable[[], Ecef | None] = lambda: None,
    aircraft: bool = True,
    injections: Injections | None = None,
) -> Plan:
    """`position` tells NTRIP casters where the rover is. Without `aircraft` it is the ground station alone.

    `injections` stand in for a file of them.
    """
    compiling.announce()
    if settings.replay and not settings.requests and (settings.replay / RECORDED).exists():
        settings = settings.model_copy(update={"requests": settings.replay / RECORDED})
    if settings.inject or (aircraft and (settings.inject_live or settings.requests)):
        from simulation.injection.faults import Injections

        injections = load(Injections, settings.inject) if settings.inject else injections or Injections()
    plan = _plan(settings, position, aircraft, injections)
    if not aircraft and plan.injection and plan.injection.needs_an_aircraft:
        raise InputError("only an aircraft can choose the heaviest or highest satellite: give its name")
    return plan


def _plan(
    settings: Settings, position: Callable[[], Ecef | None], aircraft: bool, injections: Injections | None
) -> Plan:
    if settings.scenario:
        return _simulated(settings, settings.scenario, injections, aircraft)
    if aircraft and not settings.rover:
        raise InputError("no rover: give --rover, --scenario or --replay (see `gbas run --help`)")
    if not settings.ground and not (aircraft and settings.vdb):
        raise InputError(
            "no ground data: give "
            + ("--ground BASE, --ground rover or --vdb" if aircraft else "--ground or --scenario")
        )
    if not aircraft:
        if settings.own_station:
            raise InputError("a station alone has no rover: give --ground that receiver's own source")
        settings = settings.model_copy(update={"rover": None})
        if len({is_link(source) for source in settings.sources.values()}) > 1:
            raise InputError("the station's receivers must be all files or all links")
        if settings.nav_links and not is_link(settings.ground[0].source):
            raise InputError("a station on files needs its --nav as a file too")
    if settings.date is None:
        settings = settings.model_copy(update={"date": shared_date(settings.sources, settings.nav)})
    files = [pattern for pattern in settings.nav if not is_link(pattern)]
    navigation = [arrival for pattern in files for arrival in navigation_of(pattern, settings.date)]
    previews = previews_of(settings.sources, settings.date)
    settings = chosen_from_files(settings, previews)
    navigation += check_files(settings, previews, [item for _, item in navigation if isinstance(item, Ephemeris)])
    _check_outputs(settings, aircraft)

    sources: dict[str, Source] = dict(zip(settings.sources, settings.ground, strict=False))
    sources |= {VDB: Source(source=settings.vdb)} if settings.vdb else {}
    sources |= {ROVER: settings.rover} if settings.rover else {}
    sources |= {name: Source(source=link) for name, link in settings.nav_links.items()}
    options = Options(
        settings.date, settings.processing.pair.name, settings.silence_s, settings.link_wait_s, settings.mqtt,
        f"gbas/{settings.aircraft.station_id or '+'}/vdb", position, settings.record,
        {"settings": _for_replay(settings)} if settings.record else {}, _recording(settings), settings.late_s,
    )  # fmt: skip
    feed = open_feed(sources, options)
    if settings.screening and settings.screening.network:
        from gbas.network.reports import with_reports

        feed = with_reports(feed, settings)
    return Plan(settings, feed, navigation, _injection(settings, injections))


def _simulated(settings: Settings, scenario: str, injections: Injections | None, aircraft: bool) -> Plan:
    from gbas.feeds.scenario import ScenarioFeed
    from gbas.network.reports import scenario_network, with_reports
    from gbas.settings.scenario import files_of, load_world

    if settings.record:
        raise InputError("--record keeps what arrives over links; write a scenario to files with `gbas simulate`")
    world = load_world(scenario, settings.seed)
    if settings.second_band not in (None, world.second_band):
        raise InputError(f'{scenario} is simulated with second_band = "{world.second_band}": change it in the scenario')
    settings = settings.model_copy(
        update={
            "ground": tuple(GroundSource(source=scenario, ecef_m=ecef_m) for ecef_m in world.ground_ecef_m),
            "approach": settings.approach or ((world.approach,) if world.approach else ()),
            "second_band": world.second_band,
        }
    )
    _check_outputs(settings, aircraft, files_of(scenario, world))
    if aircraft and settings.speed == "max" and settings.out and not is_link(settings.out):
        size_bytes = _LEAST_EVENT_BYTES * len(settings.systems) * world.step_count
        if not os.path.exists(settings.out) or os.path.isfile(settings.out):  # noqa: PTH110, PTH113
            check_room(Path(settings.out), size_bytes, "shorten the scenario, or lower its rate_hz")
    network = scenario_network(settings, world, bool(injections and injections.threats))
    if world.injections.faults or world.threats:
        added = injections or world.injections.model_copy(update={"faults": ()})
        injections = added.model_copy(update={"faults": (*added.faults, *world.injections.faults)})
    feed = with_reports(ScenarioFeed(scenario, world, aircraft, network), settings)
    return Plan(settings, feed, [], _injection(settings, injections, world.threats))


def _injection(settings: Settings, injections: Injections | None, applied: tuple[Threat, ...] = ()) -> Injection | None:
    if injections is None:
        return None
    from gbas.job.injection import Injection

    if injections.rover_offset_km is None and settings.own_station:
        injections = injections.model_copy(update={"rover_offset_km": _OWN_STATION_OFFSET_KM})
    try:
        return Injection(settings.name, injections, len(settings.ground), applied)
    except InputError as error:
        raise InputError(f"{settings.inject or 'inject'}: {error}") from None


def _check_outputs(settings: Settings, aircraft: bool, more_inputs: Sequence[Path] = ()) -> None:
    if settings.out and settings.out != "-" and is_link(settings.out) and aircraft:
        raise InputError("--out takes a file or -; for a broker use --broker")
    if settings.out and settings.out == settings.nmea and is_link(settings.out):
        raise InputError("--out and --nmea are the same")
    inputs = [*inputs_of(settings.model_dump()), *more_inputs]
    inputs += [Path("/dev/stdin")] * ("-" in (*settings.sources.values(), *settings.nav))
    links = [name for name, source in settings.sources.items() if is_link(source)] + list(settings.nav_links)
    targets = file_targets((settings.out, EVENTS if aircraft else BROADCAST), (settings.nmea, NMEA))
    if settings.replay:
        inputs += paths_of(settings.replay, links)
    if settings.record:
        check_unused(settings.record, links)
        inputs.append(settings.record / RECORDED)
        inputs += paths_of(settings.record, links)
    check_targets(targets, inputs)


def _recording(settings: Settings) -> Recording | None:
    if settings.replay is None:
        return None
    recording = Recording(settings.replay)
    links = {name for name, source in settings.sources.items() if is_link(source)} | settings.nav_links.keys()
    if links != set(recording.sources):
        raise InputError(
            f"{settings.replay} holds the links {', '.join(recording.sources)}: leave out --rover, --ground and --vdb"
        )
    return recording


def _for_replay(settings: Settings) -> dict[str, Any]:
    """What decides the events, with no credentials and no outputs."""
    left_out = {"out", "broker", "nmea", "record", "replay", "mqtt", "speed", "inject_live"}
    table = settings.model_dump(mode="json", exclude=left_out, exclude_defaults=True)
    if settings.profile == "field":  # Its defaults are others, so a value that is the usual default must be kept.
        table = merged(table, chosen(settings.model_dump(mode="json"), FIELD))
    table |= {"nav": list(map(redacted, settings.nav))} if settings.nav else {}
    for source in (*table.get("ground", ()), table.get("rover", {"source": ""})):
        source["source"] = redacted(source["source"])
    table |= {"vdb": redacted(settings.vdb)} if settings.vdb else {}
    return anchored(table, Path.cwd())
