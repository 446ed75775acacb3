"""A scenario brought to life, as a stream of what every receiver measures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from gnss.arrays import Floats, Ints
from gnss.errors import InputError
from gnss.geodesy import to_ecef, to_geodetic
from gnss.observation import Epoch
from gnss.satellites.constellation import standard_orbits
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.store import EphemerisStore
from gnss.signals import BAND_PAIRS, FEWEST_SATELLITES, ROW_OF
from gnss.time import from_calendar, from_utc, gps_text
from monitor.error_models import dual_frequency_air_models, ground_model
from simulation import noise
from simulation.airports import ground_antennas_m
from simulation.flights import Approaches, Driving, Flying, Motion, Standing, Stops, Tracked
from simulation.injection.faults import CHOICES, Injections, satellites_of
from simulation.injection.injector import check_receivers
from simulation.injection.scintillation import Scintillations
from simulation.injection.sight import sky_of
from simulation.injection.timeline import Span
from simulation.instrument import Instrument
from simulation.ionosphere import KLOBUCHAR
from simulation.propagation import Medium
from simulation.satellites import AlmanacSatellites, RecordedSatellites, Satellites, sent_s, with_random_clocks
from simulation.scenario import MAX_DURATION_S, Place, Scenario
from simulation.threats import check_walls, parameter_table, scintillates

Ecef = tuple[float, float, float]

DEFAULT_START = datetime(2022, 11, 17, 22)
"""The evening of P1's measurements at Tenerife."""
_FIRST_STATION = 5  # The receivers' numbers, after the rover and four on the ground.


@dataclass(frozen=True, slots=True, eq=False)
class Step:
    time_s: float
    """Every receiver's time tag."""
    ephemerides: tuple[Ephemeris, ...]
    """Those that went on the air since the last step."""
    ground: tuple[Epoch, ...]
    rover: Epoch
    truth_ecef_m: Ecef
    """Where the rover was when it measured: at the tag less its clock error."""
    stations: tuple[Epoch, ...] = ()


class NetworkStation(NamedTuple):
    name: str
    ecef_m: Ecef


class TrackPoints(NamedTuple):
    time_s: Floats
    absolute: bool
    """True if `time_s` is GPS time."""
    ecef_m: Floats
    roll_rad: Floats | None = None


def start_of(scenario: Scenario, track: TrackPoints | None = None) -> float:
    """The GPS time of the first epoch."""
    if scenario.start is None and track and track.absolute:
        return float(math.ceil(track.time_s[0]))
    start = scenario.start or DEFAULT_START
    return from_utc(start.astimezone(UTC)) if start.tzinfo else from_calendar(start)


class World:
    def __init__(self, scenario: Scenario, sets: Sequence[Ephemeris] = (), track: TrackPoints | None = None) -> None:
        """`sets` and `track` are what the files that the scenario names hold."""
        self.scenario, self.second_band, self.threats = scenario, scenario.second_band, scenario.threats
        self.start_s, self.interval_s = start_of(scenario, track), 1 / scenario.rate_hz
        self.approach = None if isinstance(scenario.flight, Stops) else scenario.runway
        self.injections = Injections(seed=scenario.seed, faults=scenario.faults)
        """The scenario's faults. Unlike its threats' delays, they are not in the steps."""
        self.ground_ecef_m = _antennas(scenario)
        self.stations = tuple(NetworkStation(station.name, _ecef(station)) for station in scenario.stations)
        check_receivers(self.injections, len(self.ground_ecef_m))
        check_walls(self.threats)
        self._motion = self._make_motion(track)
        self.duration_s = scenario.duration_s or self._motion.duration_s
        if self.duration_s > MAX_DURATION_S:
            raise InputError(f"the flight is longer than the limit of {MAX_DURATION_S:.0f} s; set duration_s")
        if track and self.duration_s > self._motion.duration_s + 1e-6:
            raise InputError(f"duration_s is {self.duration_s:g}, but the track ends at {self._motion.duration_s:g} s")
        self.step_count = math.floor(self.duration_s * scenario.rate_hz + 1e-6) + 1
        self._satellites = self._make_satellites(sets)

    def steps(self, block: int = 128) -> Iterator[Step]:
        """From the start to the duration, both included. `block` changes the speed and nothing else.

        Scintillation reaches the rover and the ground as faults do, through an `Injector`.
        """
        steps = self._measured(block)
        return self._stations_fading(steps) if self.stations and scintillates(self.threats) else steps

    def _stations_fading(self, steps: Iterator[Step]) -> Iterator[Step]:
        store, place_rad = EphemerisStore(), to_geodetic(np.mean(self.ground_ecef_m, axis=0))[:2]
        skies = {n: sky_of(store, np.array(at_m)) for n, (_, at_m) in enumerate(self.stations, _FIRST_STATION)}
        scintillations = Scintillations(self.scenario.seed, list(skies), place_rad)
        scintillations.revise(list(map(Span, self.threats)))
        for step in steps:
            for ephemeris in step.ephemerides:
                store.add(ephemeris)
            store.forget_before(step.time_s)
            epochs = zip(skies, step.stations, strict=True)
            faded = (scintillations.spoil(n, each, step.time_s - self.start_s, skies[n](each)) for n, each in epochs)
            yield replace(step, stations=tuple(faded))

    def _measured(self, block: int) -> Iterator[Step]:
        medium, instruments = self._medium(), self._instruments()
        broadcasts = self._satellites.broadcasts(self.start_s)
        coming = next(broadcasts, None)
        first_station = 1 + len(self.ground_ecef_m)
        for first in range(0, self.step_count, block):
            elapsed_s = np.arange(first, min(first + block, self.step_count)) / self.scenario.rate_hz
            states = self._satellites.states(self.start_s + elapsed_s)
            measured = [instrument.measure(medium, elapsed_s, self.interval_s, states) for instrument in instruments]
            for truth_m, *epochs in zip(measured[0][1].tolist(), *(epochs for epochs, _ in measured), strict=True):
                time_s, new = epochs[0].time_s, []
                while coming and sent_s(coming) <= time_s:
                    new.append(coming)
                    coming = next(broadcasts, None)
                ground, stations = tuple(epochs[1:first_station]), tuple(epochs[first_station:])
                yield Step(time_s, tuple(new), ground, epochs[0], tuple(truth_m), stations)

    def _make_motion(self, track: TrackPoints | None) -> Motion:
        flight, runway = self.scenario.flight, self.scenario.runway
        if isinstance(flight, Stops):
            return Driving(flight, np.array(self.ground_ecef_m[0]))
        if isinstance(flight, Approaches) and runway:
            return Flying(flight, runway)
        if track is None or len(track.time_s) < 2:
            raise InputError("flight.file: a track needs at least two points")
        # A scenario's own start moves the whole track in time.
        origin_s = self.start_s if track.absolute and self.scenario.start is None else track.time_s[0]
        return Tracked(track.time_s - origin_s, track.ecef_m, track.roll_rad)

    def _make_satellites(self, sets: Sequence[Ephemeris]) -> Satellites:
        orbits = self.scenario.orbits
        if not (orbits.almanacs or orbits.navigation):
            sets = with_random_clocks(standard_orbits(gps_hour_angle_deg=orbits.gps_hour_angle_deg), self.scenario.seed)
        sets = [e for e in sets if e.satellite[0] in orbits.constellations and e.satellite not in orbits.without]
        names = {each.satellite for each in sets}
        if len(names) < FEWEST_SATELLITES:
            raise InputError(f"orbits: only {len(names)} satellites of the chosen constellations are left")
        for number, fault in enumerate(self.scenario.faults, start=1):
            if absent := sorted(set(satellites_of(fault)) - names - set(CHOICES)):
                raise InputError(f"faults[{number}].satellites: {absent[0]} is not among this scenario's satellites")
        if not orbits.navigation:
            return AlmanacSatellites(sets, self.start_s)
        satellites = RecordedSatellites(sets)
        times_s = self.start_s + np.linspace(0, self.duration_s, math.ceil(self.duration_s / 1800) + 1)
        bare = np.isfinite(satellites.states(times_s)[:, :, 0]).sum(axis=1) < FEWEST_SATELLITES
        if bare.any():
            first, last = (gps_text(pick(each.toe_s for each in sets)) for pick in (min, max))
            raise InputError(
                f"orbits.navigation has too few orbits at {gps_text(times_s[bare][0])}: its sets are from {first} "
                f"to {last}; change start or duration_s"
            )
        return satellites

    def _medium(self) -> Medium:
        air = self.scenario.atmosphere
        lat_rad, lon_rad, _ = to_geodetic(np.mean(self.ground_ecef_m, axis=0))
        return Medium(
            np.array(air.klobuchar or KLOBUCHAR),
            air.extra_vertical_m,
            parameter_table(self.threats, lat_rad, lon_rad),
            self.start_s,
            air.refractivity,
            air.scale_height_m,
            math.radians(self.scenario.orbits.mask_deg),
        )

    def _instruments(self) -> list[Instrument]:
        """The rover, the reference receivers and the stations. Adding one changes nothing in the others."""
        scenario, rows = self.scenario, self._satellites.rows
        columns: Ints = BAND_PAIRS[self.second_band].columns[rows]
        columns[np.isin(rows, [ROW_OF[name] for name in scenario.orbits.single_frequency]), 1] = -1
        air_models = dual_frequency_air_models(aad=scenario.rover.aad)
        air = noise.code_noise(air_models, noise.AIR_CORRELATION_S, self.interval_s), scenario.rover.noise_scale
        ground_models = np.array([ground_model(scenario.ground.gad)] * 2)
        fixed = (
            noise.code_noise(ground_models, noise.GROUND_CORRELATION_S, self.interval_s),
            scenario.ground.noise_scale,
        )

        def made(motion: Motion, errors: tuple[noise.CodeNoise, float], number: int, site: int) -> Instrument:
            own, slow = (np.random.default_rng([scenario.seed, *key]) for key in ((1, number), (2, site)))
            return Instrument(motion, self._satellites, columns, *errors, own, slow)

        return [
            made(self._motion, air, 0, 0),
            *(made(Standing(np.array(at_m)), fixed, n, 1) for n, at_m in enumerate(self.ground_ecef_m, start=1)),
            *(made(Standing(np.array(at_m)), fixed, n, n) for n, (_, at_m) in enumerate(self.stations, _FIRST_STATION)),
        ]


def _ecef(place: Place) -> Ecef:
    x_m, y_m, z_m = to_ecef(math.radians(place.lat_deg), math.radians(place.lon_deg), place.height_m).round(4).tolist()
    return x_m, y_m, z_m


def _antennas(scenario: Scenario) -> tuple[Ecef, ...]:
    if scenario.ground.antennas or not scenario.runway:
        return tuple(map(_ecef, scenario.ground.antennas))
    return tuple(map(tuple, ground_antennas_m(scenario.runway, scenario.ground.receivers or 3).tolist()))
