"""Signals that are far weaker or noisier than the error model allows for."""

import math
from collections.abc import Sequence

import numpy as np

from gnss.arcs.filters import HATCH_100
from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, parts
from gnss.signals import SATELLITE_COUNT, SYSTEM_OF_ROW
from monitor.error_models import noise_model, noise_sigma_m, standard_air_model
from receiver.sensing.sensed import Sensed
from receiver.settings import Avionics
from receiver.statuses import NOISY, READY, WEAK

_FAST_S, _SLOW_S = 10.0, 30.0
_WHITE_RATIO = 1.83
"""Of those two filters' difference to the settled 100 s filter's error, for white noise. Multipath gives less."""
_MEMORY_S, _LEAST_STEPS = 100.0, 10
_DBHZ_MEMORY_S = 10.0
_SECOND_BAND_DB = 5.0
_RETURN_DB, _RETURN_SHARE = 2.0, 0.75


class _Signal(Record):
    arc_s: float = 0.0
    seen_s: float = -math.inf
    two_bands: bool = False
    age_s: float = 0.0
    fast_m: float = 0.0
    slow_m: float = 0.0
    watched_s: float = 0.0
    power: float = 0.0
    dbhz: float = math.nan
    status: int = READY


class SignalGuard(Record):
    gamma: Floats = floats(SATELLITE_COUNT)
    weak_dbhz: float = 0.0
    noisy_ratio: float = 0.0
    models: Floats = floats(2, 2, 3, 5)
    signals: Sequence[_Signal] = parts(_Signal, 2 * SATELLITE_COUNT)
    """The first band's, and then the second's."""

    def __init__(self, avionics: Avionics) -> None:
        pair, aircraft = avionics.processing.pair, avionics.aircraft
        models = standard_air_model(aircraft.accuracy)
        if avionics.calibration:
            curves = avionics.calibration.curves_on(pair, HATCH_100)
            models = np.array([[noise_model(curve) for curve in band] for band in curves])
        super().__init__(pair.gamma, aircraft.weak_dbhz, aircraft.noisy_ratio, models)


@kernel
def watch_signals(guard: SignalGuard, sensed: Sensed) -> None:
    for band in range(2):
        for row in range(SATELLITE_COUNT):
            value_m = sensed.tracks.code_m[band, row] - sensed.tracks.phase_m[band, row]
            seen = math.isfinite(value_m + sensed.sky.elevation_rad[row])
            sensed.bad_signals[band, row] = _status(guard, sensed, band, row) if seen else READY


@kernel
def _status(guard: SignalGuard, sensed: Sensed, band: int, row: int) -> int:
    signal, tracks, gamma = guard.signals[band * SATELLITE_COUNT + row], sensed.tracks, guard.gamma[row]
    step_s, value_m = tracks.time_s - signal.seen_s, tracks.code_m[band, row] - tracks.phase_m[band, row]
    if not 0 < step_s < 3 * _MEMORY_S:  # A bad signal is remembered through its fades, which are many.
        signal.watched_s, signal.power, signal.dbhz, signal.status, step_s = 0.0, 0.0, math.nan, READY, 1.0
    delay_m = (tracks.phase_m[0, row] - tracks.phase_m[1, row]) / (gamma - 1) * (gamma if band else 1.0)
    two_bands, arc_s, dbhz = math.isfinite(delay_m), tracks.locked_since_s[band, row], sensed.cn0_dbhz[band, row]
    if two_bands:
        value_m, arc_s = value_m - 2 * delay_m, max(arc_s, tracks.locked_since_s[1 - band, row])
    if arc_s == signal.arc_s and two_bands == signal.two_bands:
        sigma_m = noise_sigma_m(guard.models[band, SYSTEM_OF_ROW[row]], sensed.sky.elevation_rad[row], 1.0)
        _follow_noise(signal, value_m, step_s, sigma_m)
    else:
        signal.fast_m, signal.slow_m, signal.age_s = value_m, value_m, 0.0
    signal.arc_s, signal.two_bands, signal.seen_s = arc_s, two_bands, tracks.time_s
    if math.isnan(dbhz + signal.dbhz):
        signal.dbhz = dbhz
    else:
        signal.dbhz += min(step_s / _DBHZ_MEMORY_S, 1.0) * (dbhz - signal.dbhz)
    weak = signal.dbhz < guard.weak_dbhz - band * _SECOND_BAND_DB + _RETURN_DB * (signal.status == WEAK)
    noisy = signal.power > (guard.noisy_ratio * (_RETURN_SHARE if signal.status == NOISY else 1.0)) ** 2
    signal.status = NOISY if noisy else WEAK if weak else READY
    return signal.status


@kernel
def _follow_noise(signal: _Signal, value_m: float, step_s: float, sigma_m: float) -> None:
    """The difference of two short filters sees noise and multipath, and little of the ionosphere."""
    signal.age_s += step_s
    signal.fast_m += step_s / min(max(_FAST_S, step_s), signal.age_s + step_s) * (value_m - signal.fast_m)
    signal.slow_m += step_s / min(max(_SLOW_S, 3 * step_s), signal.age_s + step_s) * (value_m - signal.slow_m)
    if signal.age_s >= _FAST_S:
        signal.watched_s += step_s
        memory_s = min(max(_MEMORY_S, _LEAST_STEPS * step_s), signal.watched_s + max(_FAST_S, 3 * step_s))
        power = ((signal.fast_m - signal.slow_m) / (_WHITE_RATIO * sigma_m)) ** 2
        signal.power += step_s / memory_s * (power - signal.power)
