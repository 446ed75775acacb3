"""Loading a scenario and the files that it names."""

import os
from pathlib import Path

import simulation
from gbas.base.documents import beside, check, read_text, read_toml
from gbas.base.log import log
from gnss.errors import InputError
from gnss.satellites.ephemeris import Ephemeris
from gnss.time import to_calendar
from replay.files import FileSource, find_files
from replay.formats.almanac import read_almanac
from replay.links.address import redacted, refuse_if_mistyped
from replay.tracks import read_track
from simulation.flights import TrackFile
from simulation.scenario import Orbits, Scenario
from simulation.world import TrackPoints, World, start_of

_BUILT_IN = Path(simulation.__file__).parent / "scenarios"


def built_in_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUILT_IN.glob("*.toml"))}


def load_world(scenario: str, seed: int | None = None, duration_s: float | None = None) -> World:
    """From a built-in scenario's name or a TOML file's path. `seed` and `duration_s` override its own."""
    refuse_if_mistyped(scenario)
    path = _path_of(scenario)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise InputError(
            f"{redacted(scenario)}: no such file, and the built-in scenarios are {', '.join(built_in_scenarios())}"
        )
    overrides = {key: value for key, value in (("seed", seed), ("duration_s", duration_s)) if value is not None}
    settings = check(Scenario, read_toml(path) | overrides, scenario)
    track = None
    if isinstance(settings.flight, TrackFile):
        points = read_track(beside(path.parent, settings.flight.file))
        for warning in points.warnings:
            log.warning(warning)
        track = TrackPoints(points.time_s, points.absolute, points.ecef_m, points.roll_rad)
    sets = read_orbits(settings.orbits, path.parent, start_of(settings, track))
    try:
        return World(settings, sets, track)
    except InputError as error:
        raise InputError(f"{scenario}: {error}") from None


def files_of(scenario: str, world: World) -> list[Path]:
    """All that it was made from."""
    path, flight, orbits = _path_of(scenario), world.scenario.flight, world.scenario.orbits
    names = [*orbits.almanacs, *orbits.navigation, *([flight.file] if isinstance(flight, TrackFile) else ())]
    return [path, *(found for name in names for found in find_files(str(beside(path.parent, name))))]


def _path_of(scenario: str) -> Path:
    return built_in_scenarios().get(scenario) or beside(Path(), scenario)


def read_orbits(orbits: Orbits, folder: Path, start_s: float) -> list[Ephemeris]:
    sets: list[Ephemeris] = []
    for path in (beside(folder, name) for name in orbits.almanacs):
        found = read_almanac(read_text(path), str(path), start_s)
        if twice := sorted({each.satellite for each in found} & {each.satellite for each in sets}):
            raise InputError(f"{path}: {twice[0]} is in an earlier almanac too")
        sets += found
    for path in (beside(folder, name) for name in orbits.navigation):
        source = FileSource(str(path), to_calendar(start_s).date())
        found = [record for record in source if isinstance(record, Ephemeris)]
        if not found:
            raise InputError(f"{path}: holds no GPS or Galileo ephemeris")
        sets += found
    return sets
