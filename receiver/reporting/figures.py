"""The numbers of an epoch event, under the event's own names. NaN is null."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, part
from gnss.geodesy import to_geodetic
from gnss.signals import SATELLITE_COUNT
from monitor.projection import projected_sigma_m
from receiver.guidance import Offsets
from receiver.sensing.sensed import DFREE, Sensed
from receiver.solving.solution import Solution


class Figures(Record):
    """Of a solution."""

    ecef_m: Floats = floats(3)
    lat_deg: float = math.nan
    lon_deg: float = math.nan
    height_m: float = math.nan
    speed_m_s: float = math.nan
    track_deg: float = math.nan
    sigma_enu_m: Floats = floats(3)
    distance_m: float = math.nan
    path_height_m: float = math.nan
    deviations: Offsets = part(Offsets)
    ground_receivers: float = math.nan
    correction_age_s: float = math.nan
    vertical_bound_m: float = math.nan
    lateral_bound_m: float = math.nan
    vpl_m: float = math.nan
    lpl_m: float = math.nan
    val_m: float = math.nan
    lal_m: float = math.nan
    vpl_h0_m: float = math.nan
    vpl_h1_m: float = math.nan
    veb_m: float = math.nan
    d_v_m: float = math.nan
    d_l_m: float = math.nan
    vpl_iono_m: float = math.nan
    lpl_iono_m: float = math.nan
    iono_threshold_m: float = math.nan
    vpl_iono_all_m: float = math.nan
    sigma_vig_mm_km: float = math.nan
    residual_ratio: float = math.nan


class SatelliteFigures(Record):
    id: float = 0.0
    status: float = 0.0
    """These two pick words."""
    azimuth_deg: float = math.nan
    elevation_deg: float = math.nan
    sigma_m: float = math.nan
    i_test_m: float = math.nan
    sigma_monitor_m: float = math.nan
    i_threshold_m: float = math.nan
    slant_delay_m: float = math.nan
    s_vert: float = math.nan
    residual_m: float = math.nan
    cn0_dbhz: float = math.nan


@kernel
def note_position(figures: Figures, sensed: Sensed, solution: Solution) -> None:
    fix = solution.fix
    lat_rad, lon_rad, figures.height_m = to_geodetic(fix.ecef_m)
    figures.ecef_m, figures.lat_deg, figures.lon_deg = fix.ecef_m, math.degrees(lat_rad), math.degrees(lon_rad)
    figures.speed_m_s, figures.track_deg = sensed.speed_m_s, math.degrees(sensed.track_rad)
    figures.distance_m, figures.path_height_m = fix.distance_m, fix.place.path_height_m
    figures.deviations = fix.place.deviations
    s_enu, sine, cosine = np.empty((3, SATELLITE_COUNT)), math.sin(fix.course_rad), math.cos(fix.course_rad)
    for row in range(SATELLITE_COUNT):
        along, left, up = fix.s[0, row], fix.s[1, row], fix.s[2, row]
        s_enu[0, row], s_enu[1, row], s_enu[2, row] = along * sine - left * cosine, along * cosine + left * sine, up
    for axis in range(3):
        figures.sigma_enu_m[axis] = projected_sigma_m(s_enu[axis], fix.budget.sigma_m[fix.signal])


@kernel
def note_integrity(figures: Figures, solution: Solution) -> None:
    fix, vertical, lateral = solution.fix, solution.bounds.vertical, solution.bounds.lateral
    figures.ground_receivers = solution.bounds.receivers
    figures.vertical_bound_m, figures.lateral_bound_m = solution.vertical_bound_m, solution.lateral_bound_m
    figures.vpl_m, figures.lpl_m = vertical.largest_m, lateral.largest_m
    figures.val_m, figures.lal_m = fix.place.val_m, fix.place.lal_m
    figures.vpl_h0_m, figures.vpl_h1_m, figures.veb_m = vertical.h0_m, vertical.h1_m, vertical.ephemeris_m
    figures.d_v_m, figures.d_l_m = vertical.difference_m, lateral.difference_m
    figures.vpl_iono_m, figures.lpl_iono_m = solution.vpl_iono_m, solution.lpl_iono_m
    figures.iono_threshold_m, figures.vpl_iono_all_m = fix.verdict.threshold_m, solution.unexcluded_iono_m
    figures.sigma_vig_mm_km, figures.residual_ratio = solution.sigma_vig * 1e6, solution.residual_ratio


@kernel
def note_satellite(figures: SatelliteFigures, sensed: Sensed, solution: Solution, row: int, gamma: float) -> None:
    """`solution` may be a blank one."""
    fix, dfree_m = solution.fix, sensed.smoothed[DFREE].code_m
    sky = fix.budget.sky if math.isfinite(fix.distance_m) else sensed.sky
    figures.azimuth_deg = math.degrees(sky.azimuth_rad[row])
    figures.elevation_deg = math.degrees(sky.elevation_rad[row])
    figures.sigma_m, figures.i_test_m = solution.bounds.sigma_m[row], fix.verdict.i_test_m[row]
    figures.sigma_monitor_m = fix.budget.monitor_sigma_m[row] if fix.verdict.given else math.nan
    figures.i_threshold_m = fix.verdict.satellite_thresholds_m[row]
    figures.slant_delay_m, figures.cn0_dbhz = (dfree_m[1, row] - dfree_m[0, row]) / (gamma - 1), sensed.cn0_dbhz[0, row]
    figures.s_vert, figures.residual_m = (
        (fix.s_vert[row], solution.residual_m[row]) if fix.used[row] else (math.nan, math.nan)
    )
