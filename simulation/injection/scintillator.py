"""Lays one scintillation threat over one receiver's epochs, where its lines of sight cross the bubbles' walls."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from gnss.arrays import Bools, Floats, Ints, Octets
from gnss.compiled.kernel import kernel
from gnss.geodesy import enu_axes, to_geodetic
from gnss.observation import LOST_LOCK, Epoch
from gnss.shell import pierce_point
from gnss.signals import BAND_COUNT, SATELLITE_COUNT
from simulation.fading import S4_FACTOR, TICK_S, field, gaussian, jitter, mixed
from simulation.injection.sight import View
from simulation.threats import Scintillation, wall_slope_mm_km

_WALL_TICKS = 10  # How often the walls are looked up.
_MOST_TICKS = 3000  # Of a gap in the epochs, only the last minute is followed.
_LEAST_S4, _NOTICEABLE_S4 = 0.01, 0.1
_ASSUMED_DBHZ, _LEAST_REAL_DBHZ = 42.0, 10.0
_LEAST_MARGIN_DB = 6.0  # A signal that is tracked near or under `lock_dbhz` still takes a fade to lose.
_LARGEST_AMBIGUITY = 200
_NEVER = -(2**62)
_FIELD, _NOISE, _AMBIGUITY = range(3)


class Walls(NamedTuple):
    """The bubbles, as one receiver meets them."""

    table: Floats
    """A parameter table."""
    offsets_m: Floats
    """(bubbles, 3): from the receiver to where it is taken to look through each."""


class _Settings(NamedTuple):
    key: int
    s4: float
    wall_mm_km: float
    decorrelation_s: float
    lock_dbhz: float
    reacquisition_ticks: int


class _Stretch(NamedTuple):
    """From the last epoch to this one. The pierce points are (bubbles, satellites, 3), NaN where unknown."""

    last_tick: int
    tick: int
    last_points: Floats
    points: Floats
    table: Floats


class _Signals(NamedTuple):
    code_m: Floats
    phase_cycles: Floats
    doppler_hz: Floats
    cn0_dbhz: Floats
    flags: Octets
    attribute: Octets


class _Locks(NamedTuple):
    faded_tick: Ints
    """Per signal, the last that was too weak to track."""
    to_flag: Bools
    met_s: Floats
    """Per satellite, when it last had a noticeable S4."""


class Scintillator:
    def __init__(self, threat: Scintillation, seed: tuple[int, ...]) -> None:
        key = int(np.random.default_rng(seed).integers(2**62))
        self._settings = _Settings(
            key, threat.s4, threat.wall_mm_km, threat.decorrelation_s, threat.lock_dbhz,
            round(threat.reacquisition_s / TICK_S),
        )  # fmt: skip
        shape = (SATELLITE_COUNT, BAND_COUNT)
        self._locks = _Locks(np.full(shape, _NEVER), np.zeros(shape, np.bool_), np.full(SATELLITE_COUNT, -np.inf))
        self._tick, self._points = _NEVER, np.empty((0, SATELLITE_COUNT, 3))
        self.met_s = self._locks.met_s

    def end(self) -> None:
        """Lost signals still come back flagged, and the ambiguities stay."""
        self._settings = self._settings._replace(s4=0.0)

    def spoil(self, clean: Epoch, elapsed_s: float, walls: Walls, view: View | None) -> Epoch:
        points = np.full((len(walls.table), SATELLITE_COUNT, 3), np.nan)
        if view:
            _pierce(view[0], walls.offsets_m, view[1], view[2], points)
        tick = round(elapsed_s / TICK_S)
        last_tick = self._tick if _NEVER < self._tick < tick else tick - 1
        last_points = self._points if self._points.shape == points.shape else points
        self._tick, self._points = tick, points
        arrays = (clean.code_m, clean.phase_cycles, clean.doppler_hz, clean.cn0_dbhz, clean.flags, clean.attribute)
        signals = _Signals(*(array.copy() for array in arrays))  # type: ignore[arg-type]
        _scintillate(self._settings, _Stretch(last_tick, tick, last_points, points, walls.table), self._locks, signals)
        return Epoch(clean.time_s, *signals)


@kernel
def _pierce(ecef_m: Floats, offsets_m: Floats, azimuth_rad: Floats, elevation_rad: Floats, points: Floats) -> None:
    for bubble in range(len(offsets_m)):
        lat_rad, lon_rad, height_m = to_geodetic(ecef_m + offsets_m[bubble])
        axes = enu_axes(lat_rad, lon_rad)
        for row in range(len(azimuth_rad)):
            if math.isfinite(azimuth_rad[row] + elevation_rad[row]):
                points[bubble, row] = pierce_point(axes, height_m, azimuth_rad[row], elevation_rad[row])


@kernel
def _s4(settings: _Settings, stretch: _Stretch, row: int, tick: int) -> float:
    """On L1. The pierce point moves steadily between epochs, so that a wall is met at the same tick at any rate."""
    back, steepest_mm_km = (stretch.tick - tick) / (stretch.tick - stretch.last_tick), 0.0
    for bubble in range(len(stretch.table)):
        now, last = stretch.points[bubble, row], stretch.last_points[bubble, row]
        if math.isnan(now[0]):
            continue
        if math.isnan(last[0]):
            last = now
        x, y, z = now[0], now[1], now[2]
        point = (x + back * (last[0] - x), y + back * (last[1] - y), z + back * (last[2] - z))
        steepest_mm_km = max(steepest_mm_km, wall_slope_mm_km(stretch.table[bubble], tick * TICK_S, point))
    return settings.s4 * min(steepest_mm_km / settings.wall_mm_km, 1.0)


@kernel
def _scintillate(settings: _Settings, stretch: _Stretch, locks: _Locks, signals: _Signals) -> None:
    first = max(stretch.last_tick + 1, stretch.tick - _MOST_TICKS)
    s4 = np.zeros(stretch.tick + 1 - first)
    for row in range(len(signals.code_m)):
        for k in range(len(s4)):
            since = (first + k) % _WALL_TICKS
            s4[k] = s4[k - 1] if k and since else _s4(settings, stretch, row, first + k - since)
        for column in range(signals.code_m.shape[1]):
            if math.isnan(signals.code_m[row, column]) and math.isnan(signals.phase_cycles[row, column]):
                continue
            if s4.max() >= _NOTICEABLE_S4:
                locks.met_s[row] = stretch.tick * TICK_S
            _follow(settings, s4, first, row, column, locks, signals)


@kernel
def _follow(
    settings: _Settings, s4: Floats, first: int, row: int, column: int, locks: _Locks, signals: _Signals
) -> None:
    """One signal, through the ticks from `first` to the epoch's."""
    at, tick, key = (row, column), first + len(s4) - 1, mixed(mixed(settings.key, row), column)
    measured = signals.cn0_dbhz[at] >= _LEAST_REAL_DBHZ
    cn0_dbhz = signals.cn0_dbhz[at] if measured else _ASSUMED_DBHZ
    least_power = 10 ** (-max(cn0_dbhz - settings.lock_dbhz, _LEAST_MARGIN_DB) / 10)
    signal = 1 + 0j
    for k in range(len(s4)):
        signal = 1 + 0j
        if s4[k] >= _LEAST_S4:
            signal = field(mixed(key, _FIELD), first + k, s4[k] * S4_FACTOR[column], settings.decorrelation_s)
            if signal.real**2 + signal.imag**2 < least_power:
                locks.faded_tick[at], locks.to_flag[at] = first + k, True

    if 0 <= tick - locks.faded_tick[at] <= settings.reacquisition_ticks:
        signals.code_m[at] = signals.phase_cycles[at] = signals.doppler_hz[at] = signals.cn0_dbhz[at] = np.nan
        signals.flags[at] = signals.attribute[at] = 0
        return
    if locks.faded_tick[at] != _NEVER:
        signals.phase_cycles[at] += 1 + mixed(mixed(key, _AMBIGUITY), locks.faded_tick[at]) % _LARGEST_AMBIGUITY
    if locks.to_flag[at] and math.isfinite(signals.phase_cycles[at]):
        signals.flags[at] |= LOST_LOCK
        locks.to_flag[at] = False
    if s4[-1] >= _LEAST_S4:
        power, cn0_hz = abs(signal) ** 2, 10 ** (cn0_dbhz / 10)
        (quiet_m2, quiet_rad2), (code_m2, phase_rad2) = jitter(cn0_hz), jitter(cn0_hz * min(power, 1.0))
        draws = math.sqrt(2) * gaussian(mixed(key, _NOISE), tick)
        signals.code_m[at] += math.sqrt(code_m2 - quiet_m2) * draws.real
        signals.phase_cycles[at] += (cmath.phase(signal) + math.sqrt(phase_rad2 - quiet_rad2) * draws.imag) / math.tau
        if measured:
            signals.cn0_dbhz[at] += 10 * math.log10(power)
