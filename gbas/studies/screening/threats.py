"""A day with threats, as the network monitor sees it. The rates are simulated; the monitor is the real one."""

from dataclasses import dataclass

import numpy as np

from gbas.studies.screening.day import Case, ScreeningStudy
from gbas.studies.shared.network_settings import layout_of
from gnss.arrays import Bools, Floats
from gnss.compiled.kernel import kernel
from gnss.geodesy import to_geodetic
from gnss.satellites.constellation import positions_m
from gnss.shell import EAST, ELEVATION, axes_at, points_of
from monitor.network.detectable import FROM_DEG, DetectableTable, table_of
from monitor.network.thresholds import Limits
from monitor.network.watch import Step, Watch
from simulation.threats import parameter_table, slant_delay_m

OUTCOMES = ("detectable", "estimate", "alarmed", "undetectable")
"""The last two are the worst case: after an alarm, and where the table has nothing better."""
_NUDGE_M = 100.0


@dataclass(frozen=True, eq=False)
class Watched:
    """Arrays are (the study's steps, satellites)."""

    slope_mm_km: Floats
    """Infinite for a satellite that is not in view."""
    outcome: Floats
    """The place in `OUTCOMES`, or NaN."""
    true_mm_km: Floats
    """At the site's pierce point."""


def watch_threats(study: ScreeningStudy, case: Case, elements: Floats) -> Watched:
    """The network has been running for as long as it remembers. No station has a gap or loses lock."""
    assert study.thresholds
    assert case.detectable
    settings, table, wanted_s = study.watch, case.detectable, study.times_s
    layout = layout_of(study.site_m, study.stations)
    limits = Limits(study.thresholds, [each.name for each in study.stations], settings.false_alarm, settings.mask_deg)
    step_s, nothing = limits.interval_s, table_of(np.full(len(FROM_DEG), np.nan), case.model)

    def detectable(watching: Bools) -> DetectableTable:
        return table if watching.all() else nothing

    elapsed_s = step_s * np.arange(-settings.hold_s // step_s - 2, (wanted_s[-1] - wanted_s[0]) // step_s + 1)
    sight = layout.sights(positions_m(elements, wanted_s[0] + elapsed_s))
    threats, axes = parameter_table(study.threats, *to_geodetic(layout.site_m)[:2]), axes_at(layout.site_m)

    def delays_m(own: Floats) -> Floats:
        return _delays_m(threats, elapsed_s, points_of(own, axes), np.ascontiguousarray(own[..., ELEVATION]))

    rate_mm_s = 1e3 * np.diff(delays_m(sight[:, :-1]), axis=0, prepend=np.nan) / step_s
    rate_mm_s += limits.quiet_rates_mm_s(sight[:, :-1, :, ELEVATION], study.stream(0))
    watch, unbroken = Watch(layout, case.model, limits, settings, detectable), np.zeros(rate_mm_s.shape[1:], np.bool_)
    slope_mm_km, outcome = np.full((len(sight), len(elements)), np.inf), np.full((len(sight), len(elements)), np.nan)
    for k, time_s in enumerate(elapsed_s.tolist()):
        for verdict in watch.update(Step(time_s, rate_mm_s[k], unbroken, sight[k])):
            worst = "alarmed" if watch.alarmed[:, verdict.index].any() else "undetectable"
            slope_mm_km[k, verdict.index] = verdict.slope_mm_km
            outcome[k, verdict.index] = OUTCOMES.index(worst if verdict.doubt else verdict.basis)

    site = sight[:, -1:]
    changes_m = [delays_m(site + _NUDGE_M * np.eye(4)[axis]) - delays_m(site) for axis in (EAST, EAST + 1)]
    latest = np.searchsorted(elapsed_s, wanted_s - wanted_s[0], side="right") - 1
    return Watched(slope_mm_km[latest], outcome[latest], 1e6 * np.hypot(*changes_m)[latest, 0] / _NUDGE_M)


@kernel
def _delays_m(threats: Floats, elapsed_s: Floats, points: Floats, elevation_rad: Floats) -> Floats:
    delays_m = np.zeros(elevation_rad.shape)
    for k, station, i in np.ndindex(elevation_rad.shape):
        point = (points[k, station, i, 0], points[k, station, i, 1], points[k, station, i, 2])
        time_s, angle_rad = float(elapsed_s[k]), float(elevation_rad[k, station, i])
        for threat in threats:
            delays_m[k, station, i] += slant_delay_m(threat, time_s, point, angle_rad)
    return delays_m
