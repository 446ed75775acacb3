"""One simulated receiver's bytes. A fixed antenna states its position, and a stream also carries the ephemerides."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from gnss.observation import AntennaPosition, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.store import GPS_VALID_S
from gnss.signals import BAND_PAIRS, BANDS, ROWS_OF_SYSTEM, SYSTEMS
from replay.formats.rinex.writer import observation_header, observation_text
from replay.formats.rtcm.writer import RtcmWriter
from replay.formats.ubx.writer import UbxWriter
from simulation.instrument import ATTRIBUTES
from simulation.world import Ecef, World

Format = Literal["rinex", "rtcm", "ubx"]

POSITION_PERIOD_S = 10.0
EPHEMERIS_PERIOD_S = 30.0
"""As often as a satellite sends it."""


class _Rinex:
    def __init__(self, world: World, marker: str, position_m: Sequence[float]) -> None:
        columns = BAND_PAIRS[world.second_band].columns
        self._bands: dict[str, tuple[str, ...]] = {
            system: tuple(BANDS[column] for column in columns[ROWS_OF_SYSTEM[system].start])
            for system in SYSTEMS
            if system in world.scenario.orbits.constellations
        }
        first = replace(Epoch.blank(world.start_s), attribute=ATTRIBUTES)
        self._header = observation_header(marker, position_m, first, world.interval_s, self._bands).encode()

    def epoch(self, epoch: Epoch) -> bytes:
        return observation_text(epoch, self._bands).encode()

    def step(self, epoch: Epoch, ephemerides: Sequence[Ephemeris]) -> bytes:
        header, self._header = self._header, b""
        return header + self.epoch(epoch)


class _Stream:
    """It repeats itself as a real receiver does, so that a run can join it late."""

    def __init__(self, writer: RtcmWriter | UbxWriter, antenna_m: Ecef | None) -> None:
        self._writer, self._antenna_m = writer, antenna_m
        self._sets: dict[tuple[str, str], tuple[Ephemeris, float]] = {}
        self._placed_s = -math.inf

    def epoch(self, epoch: Epoch) -> bytes:
        return self._writer.encode(epoch)

    def step(self, epoch: Epoch, ephemerides: Sequence[Ephemeris]) -> bytes:
        time_s, position = epoch.time_s, b""
        if self._antenna_m and time_s - self._placed_s >= POSITION_PERIOD_S:
            position, self._placed_s = self._writer.encode(AntennaPosition(self._antenna_m)), time_s
        new = {(each.satellite, each.message) for each in ephemerides}
        again = [
            each
            for key, (each, sent_s) in self._sets.items()
            if time_s - sent_s >= EPHEMERIS_PERIOD_S and key not in new and abs(time_s - each.toe_s) < 2 * GPS_VALID_S
        ]
        self._sets |= {(each.satellite, each.message): (each, time_s) for each in (*again, *ephemerides)}
        return position + b"".join(map(self._writer.encode, (*again, *ephemerides))) + self.epoch(epoch)


def encoder(world: World, file_format: Format, marker: str, antenna_m: Ecef | None, rover_m: Ecef) -> _Rinex | _Stream:
    if file_format == "rinex":
        return _Rinex(world, marker, antenna_m or np.round(rover_m).tolist())
    return _Stream(RtcmWriter() if file_format == "rtcm" else UbxWriter(), antenna_m)
