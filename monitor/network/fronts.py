"""A front's velocity and slope, from when and how steeply it passed three or more stations (Caamano et al. 2021)."""

import math
from dataclasses import dataclass

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.atmosphere import obliquity
from gnss.shell import EAST, ELEVATION

QUIET_STEPS = 8
"""A record must begin this long before the first alarm."""
SLOPE_MARGIN = 1.2
"""For a front that steepens on its way. An assumption: P5's uncertainty model is not published with it."""

_SEARCH_STEPS = 2
_SHORTEST_RUN, _LONGEST_RUN = 3, 8
_LEAST_CORRELATION = 0.9
_TIMING_SIGMA_STEPS = 1 / 3
_SIGMAS = 5.6  # 1e-8.
_MISFIT = 0.1  # Of the time that the front took. With more, it is not one straight front.
_AROUND = np.exp(2j * np.pi * np.arange(32) / 32).view(float).reshape(-1, 2)


@dataclass(frozen=True, slots=True, eq=False)
class Passage:
    """One satellite at every station, since before the first alarm. Arrays are (steps, stations, ...)."""

    excess_mm_s: Floats
    """The rate less its usual mean."""
    threshold_mm_s: Floats
    sight: Floats
    interval_s: float


@dataclass(frozen=True, slots=True)
class Front:
    speed_m_s: float
    direction_deg: float
    slope_mm_km: float
    """Slant, where it was measured."""
    bound_mm_km: float
    """Overbounded, at the site's present elevation. Infinite if the front may be keeping up with a pierce point."""
    stations: int


def estimate_front(passage: Passage, coherent: Bools, elevation_rad: float, narrowest_m: float) -> Front | None:
    """The `coherent` stations time it, and every station's alarms count for the slope."""
    alarms = np.abs(passage.excess_mm_s) > passage.threshold_mm_s
    crossings = _crossings(passage.excess_mm_s, alarms & coherent)
    if len(crossings) < 3 or (fit := _slowness(passage, crossings)) is None:
        return None
    slowness, doubts = fit

    steps, stations = np.nonzero(alarms)
    sight = passage.sight[steps, stations]
    velocity_m_s = (sight - passage.sight[steps - 1, stations])[:, EAST:] / passage.interval_s
    rate_mm_s = np.abs(passage.excess_mm_s[steps, stations])
    relative_m_s = (1 - velocity_m_s @ doubts.T) / np.hypot(*doubts.T)
    least_m_s = np.maximum(np.maximum(relative_m_s.min(axis=1), -relative_m_s.max(axis=1)), 0.0)
    # A wall that passes within two steps may never fill one.
    blur = np.maximum(2 * passage.interval_s * np.abs(relative_m_s).max(axis=1) / narrowest_m, 1.0)
    slanting = np.maximum(obliquity(elevation_rad) / obliquity(sight[:, ELEVATION].copy()), 1.0)
    speed_m_s = 1 / math.hypot(*slowness)
    with np.errstate(divide="ignore"):
        slopes = 1e3 * rate_mm_s / np.abs(speed_m_s * (1 - velocity_m_s @ slowness))
        bounds = 1e3 * (rate_mm_s + passage.threshold_mm_s[steps, stations]) * blur * slanting / least_m_s
    direction_deg = math.degrees(math.atan2(*slowness)) % 360
    return Front(speed_m_s, direction_deg, float(slopes.max()), SLOPE_MARGIN * float(bounds.max()), len(crossings))


def _crossings(rates: Floats, alarms: Bools) -> dict[int, float]:
    """The step at which the front reached each station. Empty if any of them saw something unlike the first."""
    runs = {
        station: run
        for station in np.flatnonzero(alarms.any(axis=0)).tolist()
        if (run := _first_run(alarms[:, station]))
    }
    if len(runs) < 3:
        return {}
    first = min(runs, key=runs.__getitem__)
    start, length = runs[first]
    crossings = {}
    for station, (own_start, own_length) in runs.items():
        window = np.arange(_SEARCH_STEPS - QUIET_STEPS, min(length, own_length))
        lags = np.arange(-_SEARCH_STEPS, _SEARCH_STEPS + 1)
        records = np.vstack([rates[start + window, first], rates[own_start + lags[:, None] + window, station]])
        if np.isnan(records).any():
            continue
        correlation = np.corrcoef(records)[0, 1:]
        peak = int(correlation[1:-1].argmax()) + 1
        if not correlation[peak] >= _LEAST_CORRELATION:
            return {}
        before, at, after = correlation[peak - 1 : peak + 2].tolist()
        between = (after - before) / max(2 * (2 * at - before - after), 1e-9) if station != first else 0.0
        crossings[station] = own_start + lags[peak] + min(max(between, -1.0), 1.0)
    return crossings


def _first_run(alarms: Bools) -> tuple[int, int] | None:
    """Its start and length, if enough has followed it to search. A lone alarm is noise or a slip, and times nothing."""
    edges = np.flatnonzero(np.diff(alarms[:-_SEARCH_STEPS], prepend=False, append=False)).reshape(-1, 2).tolist()
    return next(((start, min(end - start, _LONGEST_RUN)) for start, end in edges if end - start >= _SHORTEST_RUN), None)


def _slowness(passage: Passage, crossings: dict[int, float]) -> tuple[Floats, Floats] | None:
    """The slowness vector in s/m, and others around the edge of its confidence region."""
    steps = np.arange(len(passage.sight))
    places_m = np.array([
        [np.interp(step, steps, passage.sight[:, station, EAST + axis]) for axis in range(2)]
        for station, step in crossings.items()
    ])  # fmt: skip
    times_s = passage.interval_s * np.array(list(crossings.values()))
    places_m, times_s = places_m - places_m.mean(axis=0), times_s - times_s.mean()
    spreads, axes = np.linalg.eigh(places_m.T @ places_m)
    if not spreads[0] > 1e-4 * spreads[1]:  # In a line.
        return None
    slowness = axes @ (axes.T @ places_m.T @ times_s / spreads)
    misfit_s = math.sqrt(np.sum((places_m @ slowness - times_s) ** 2) / max(len(times_s) - 3, 1))
    if misfit_s > passage.interval_s + _MISFIT * np.ptp(times_s) or not slowness.any():
        return None
    sigma_s = max(misfit_s, _TIMING_SIGMA_STEPS * passage.interval_s)
    return slowness, slowness + _SIGMAS * sigma_s * (_AROUND / np.sqrt(spreads)) @ axes.T
