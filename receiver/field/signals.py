"""Each signal's own sigma, from its strength, its elevation and its code minus carrier."""

import math

from gnss.arrays import Bools, Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats
from gnss.signals import SATELLITE_COUNT
from receiver.sensing.sensed import FILTERS, SHORT, Sensed

_FILTER_COUNT = len(FILTERS)
_CLEAR_DBHZ, _CLEAR_M = 44.0, 0.35
_DB_PER_DECADE = 12.0
"""Thermal noise alone would give 20. A signal is mostly weak because it is blocked, and then reflections take over."""
_UNKNOWN_DBHZ = 38.0
_FLOOR_M, _LOW_M, _LOW_SCALE_RAD = 0.5, 0.8, math.radians(15.0)
"""Reflections from a roof or a desk can stand still for minutes, and then nothing in the signal shows them."""
_FILTER_S, _SCATTER_S = 100.0, 30.0
_SETTLED_SHARE = 0.5
"""Of the code's scatter, what is left after smoothing. Multipath is slow, so it is far more than of white noise."""


class SignalModel(Record):
    seen_s: Floats = floats(2, SATELLITE_COUNT, fill=-math.inf)
    weakness_m2: Floats = floats(2, SATELLITE_COUNT, fill=0.0)
    scatter_m2: Floats = floats(2, SATELLITE_COUNT, fill=0.0)


@kernel
def show_signals(model: SignalModel, sensed: Sensed, broken: Bools) -> None:
    """Fills in the sigmas. A signal without a sound carrier counts as a filter that has just begun."""
    for band in range(2):
        for row in range(SATELLITE_COUNT):
            at, code_m = (band, row), sensed.tracks.code_m[band, row]
            for k in range(_FILTER_COUNT):
                smoothed = sensed.smoothed[k]
                if (broken[row] or math.isnan(smoothed.code_m[at])) and math.isfinite(code_m):
                    smoothed.code_m[at], smoothed.age_s[at] = code_m, 0.0
            sensed.shown_m[at] = _sigma_m(model, sensed, band, row) if math.isfinite(code_m) else math.nan


@kernel
def _sigma_m(model: SignalModel, sensed: Sensed, band: int, row: int) -> float:
    at, short, time_s, dbhz = (band, row), sensed.smoothed[SHORT], sensed.tracks.time_s, sensed.cn0_dbhz
    age_s, elevation_rad = short.age_s[at], sensed.sky.elevation_rad[row]
    step_s, model.seen_s[at] = min(abs(time_s - model.seen_s[at]), _FILTER_S), time_s
    strength = dbhz[at] if math.isfinite(dbhz[at]) else dbhz[0, row]
    strength = strength if math.isfinite(strength) else _UNKNOWN_DBHZ
    now_m2 = (_CLEAR_M * 10 ** ((_CLEAR_DBHZ - strength) / _DB_PER_DECADE)) ** 2
    # A filter keeps what it took in while the signal was weak.
    model.weakness_m2[at] += step_s / min(_FILTER_S, age_s + step_s) * (now_m2 - model.weakness_m2[at])
    if age_s > 0 or step_s >= _FILTER_S:
        apart_m2 = (sensed.tracks.code_m[at] - short.code_m[at]) ** 2
        model.scatter_m2[at] += min(step_s / _SCATTER_S, 1.0) * (apart_m2 - model.scatter_m2[at])
    share = _SETTLED_SHARE + (1 - _SETTLED_SHARE) * math.exp(-age_s / _SCATTER_S)
    low_m = _FLOOR_M + _LOW_M * (math.exp(-elevation_rad / _LOW_SCALE_RAD) if elevation_rad > 0 else 1.0)
    return math.sqrt(max(model.weakness_m2[at], share**2 * model.scatter_m2[at]) + low_m**2)
