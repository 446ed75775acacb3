"""Where the aircraft is on the approach: alert limits and deviations."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, part
from gnss.geodesy import enu_axes, to_ecef
from monitor.alert_limits import lateral_limit_m, vertical_limit_m
from vdb.messages.approaches import DataSet

_GARP_BEYOND_FPAP_M = 305.0
_FULL_SCALE_LATERAL_DDM, _FULL_SCALE_VERTICAL_DDM = 0.155, 0.175
_FULL_SCALE_GLIDE_PATHS = 0.25
_RUNWAY_HALF_WIDTH_M = 300.0


class Path(Record):
    """An approach, in numbers."""

    virtual: bool = False
    threshold_m: Floats = floats(3)
    axes: Floats = floats(3, 3)
    course_rad: float = 0.0
    glide_path_rad: float = 0.0
    garp_m: float = 0.0
    intercept_m: float = 0.0
    course_width_m: float = 0.0
    fasval_m: float = 0.0
    faslal_m: float = 0.0


class Offsets(Record):
    """As `events.Deviations`. The virtual approach has none, as it has no one path."""

    lateral_m: float = math.nan
    lateral_deg: float = math.nan
    lateral_ddm: float = math.nan
    vertical_m: float = math.nan
    vertical_deg: float = math.nan
    vertical_ddm: float = math.nan
    to_threshold_m: float = math.nan
    above_threshold_m: float = math.nan


class Place(Record):
    """The aircraft on the approach."""

    horizontal_m: float = math.nan
    """From the threshold."""
    path_height_m: float = math.nan
    """H_p: the height of the path at this distance."""
    val_m: float = math.nan
    lal_m: float = math.nan
    deviations: Offsets = part(Offsets)


class Approach:
    def __init__(self, data: DataSet) -> None:
        self.data = data
        lat_rad, lon_rad = math.radians(data.ltp_lat_deg), math.radians(data.ltp_lon_deg)
        threshold_m = to_ecef(lat_rad, lon_rad, data.ltp_height_m)
        far_m = to_ecef(
            lat_rad + math.radians(data.dfpap_lat_deg), lon_rad + math.radians(data.dfpap_lon_deg), data.ltp_height_m
        )
        east, north, up = enu_axes(lat_rad, lon_rad)
        east_m, north_m = float(east @ (far_m - threshold_m)), float(north @ (far_m - threshold_m))
        self.course_deg = round(math.degrees(math.atan2(east_m, north_m)), 4) % 360
        self.course_rad = math.radians(self.course_deg)
        self.glide_path_rad = math.radians(data.gpa_deg)
        along = math.sin(self.course_rad) * east + math.cos(self.course_rad) * north
        garp_m = math.hypot(east_m, north_m) + _GARP_BEYOND_FPAP_M
        self.usable = data.fasval_m is not None and data.faslal_m is not None and 0 < data.gpa_deg < 90
        self.usable &= data.approach_performance_designator > 0 and garp_m > _GARP_BEYOND_FPAP_M + 1
        self.path = Path(
            virtual=data.virtual,
            threshold_m=threshold_m,
            axes=np.array([along, np.cross(up, along), up]),
            course_rad=self.course_rad,
            glide_path_rad=self.glide_path_rad,
            garp_m=garp_m,
            intercept_m=data.tch_m / math.tan(self.glide_path_rad) if self.usable else 0.0,
            course_width_m=data.course_width_m,
            fasval_m=data.fasval_m or 0.0,
            faslal_m=data.faslal_m or 0.0,
        )


@kernel
def find_place(place: Place, path: Path, ecef_m: Floats, widen_off_path: bool) -> None:
    along_m = left_m = up_m = 0.0
    for k in range(3):
        offset_m = ecef_m[k] - path.threshold_m[k]
        along_m, left_m = along_m + path.axes[0, k] * offset_m, left_m + path.axes[1, k] * offset_m
        up_m += path.axes[2, k] * offset_m
    place.horizontal_m = distance_m = math.hypot(along_m, left_m)
    to_intercept_m = math.hypot(along_m - path.intercept_m, left_m)
    if not path.virtual:
        _deviate(place.deviations, path, along_m, left_m, up_m)
        if 0 < along_m < path.garp_m and abs(left_m) < _RUNWAY_HALF_WIDTH_M:
            # Over the runway the limits stay at their tightest, though the distance grows again.
            distance_m, to_intercept_m = 0.0, max(path.intercept_m - along_m, 0.0)
    place.path_height_m = height_m = to_intercept_m * math.tan(path.glide_path_rad)
    aside = abs(place.deviations.lateral_ddm) > 2 * _FULL_SCALE_LATERAL_DDM
    if widen_off_path and (aside or place.deviations.vertical_ddm > 2 * _FULL_SCALE_VERTICAL_DDM):
        height_m = distance_m = math.inf
    place.val_m, place.lal_m = vertical_limit_m(height_m, path.fasval_m), lateral_limit_m(distance_m, path.faslal_m)


@kernel
def _deviate(off: Offsets, path: Path, along_m: float, left_m: float, up_m: float) -> None:
    lateral_rad = math.atan2(left_m, abs(path.garp_m - along_m))
    off.lateral_m, off.lateral_deg = left_m, math.degrees(lateral_rad)
    off.lateral_ddm = _FULL_SCALE_LATERAL_DDM * lateral_rad / math.atan(path.course_width_m / path.garp_m)
    level_m = math.hypot(along_m - path.intercept_m, left_m)
    vertical_rad = math.atan2(up_m, level_m) - path.glide_path_rad if along_m < path.intercept_m else math.nan
    off.vertical_m, off.vertical_deg = math.hypot(level_m, up_m) * math.sin(vertical_rad), math.degrees(vertical_rad)
    off.vertical_ddm = _FULL_SCALE_VERTICAL_DDM * vertical_rad / (_FULL_SCALE_GLIDE_PATHS * path.glide_path_rad)
    off.to_threshold_m, off.above_threshold_m = -along_m, up_m
