"""Where the aircraft is on the approach: alert limits and deviations."""

import math
from typing import NamedTuple

import numpy as np

from gnss.arrays import Floats
from gnss.geodesy import enu_axes, to_ecef
from gnss.kernel import kernel
from monitor.alert_limits import lateral_limit_m, vertical_limit_m
from receiver.events import Deviations
from vdb.messages.approaches import DataSet

_GARP_BEYOND_FPAP_M = 305.0
_FULL_SCALE_LATERAL_DDM, _FULL_SCALE_VERTICAL_DDM = 0.155, 0.175
_FULL_SCALE_GLIDE_PATHS = 0.25
_RUNWAY_HALF_WIDTH_M = 300.0


class Place(NamedTuple):
    """The aircraft in the runway's frame, from the threshold."""

    along_m: float
    left_m: float
    up_m: float
    horizontal_m: float
    path_height_m: float
    """H_p: the height of the path at this distance."""
    path_distance_m: float


class Approach:
    def __init__(self, data: DataSet) -> None:
        self.data = data
        lat_rad, lon_rad = math.radians(data.ltp_lat_deg), math.radians(data.ltp_lon_deg)
        self._threshold_m = to_ecef(lat_rad, lon_rad, data.ltp_height_m)
        far_m = to_ecef(
            lat_rad + math.radians(data.dfpap_lat_deg), lon_rad + math.radians(data.dfpap_lon_deg), data.ltp_height_m
        )
        east, north, up = enu_axes(lat_rad, lon_rad)
        east_m, north_m = float(east @ (far_m - self._threshold_m)), float(north @ (far_m - self._threshold_m))
        self.course_deg = round(math.degrees(math.atan2(east_m, north_m)), 4) % 360
        self.course_rad = math.radians(self.course_deg)
        self.glide_path_rad = math.radians(data.gpa_deg)
        along = math.sin(self.course_rad) * east + math.cos(self.course_rad) * north
        self._axes = np.array([along, np.cross(up, along), up])
        self._garp_m = math.hypot(east_m, north_m) + _GARP_BEYOND_FPAP_M
        self.usable = data.fasval_m is not None and data.faslal_m is not None and 0 < data.gpa_deg < 90
        self.usable &= data.approach_performance_designator > 0 and self._garp_m > _GARP_BEYOND_FPAP_M + 1
        self._intercept_m = data.tch_m / math.tan(self.glide_path_rad) if self.usable else 0.0

    def place(self, ecef_m: Floats) -> Place:
        along_m, left_m, up_m = _in_frame(self._axes, self._threshold_m, ecef_m)
        distance_m = horizontal_m = math.hypot(along_m, left_m)
        to_intercept_m = math.hypot(along_m - self._intercept_m, left_m)
        if not self.data.virtual and 0 < along_m < self._garp_m and abs(left_m) < _RUNWAY_HALF_WIDTH_M:
            # Over the runway the limits stay at their tightest, though the distance grows again.
            distance_m, to_intercept_m = 0.0, max(self._intercept_m - along_m, 0.0)
        return Place(along_m, left_m, up_m, horizontal_m, to_intercept_m * math.tan(self.glide_path_rad), distance_m)

    def limits_m(self, place: Place, widen_off_path: bool) -> tuple[float, float]:
        """VAL and LAL."""
        height_m, distance_m = place.path_height_m, place.path_distance_m
        off = self.deviations(place) if widen_off_path else None
        if off and (
            abs(off.lateral_ddm) > 2 * _FULL_SCALE_LATERAL_DDM or (off.vertical_ddm or 0) > 2 * _FULL_SCALE_VERTICAL_DDM
        ):
            height_m = distance_m = math.inf
        return vertical_limit_m(height_m, self.data.fasval_m or 0.0), lateral_limit_m(
            distance_m, self.data.faslal_m or 0.0
        )

    def deviations(self, place: Place) -> Deviations | None:
        """None on the virtual approach, which has no one path."""
        if self.data.virtual:
            return None
        lateral_rad = math.atan2(place.left_m, abs(self._garp_m - place.along_m))
        lateral_ddm = _FULL_SCALE_LATERAL_DDM * lateral_rad / math.atan(self.data.course_width_m / self._garp_m)
        level_m = math.hypot(place.along_m - self._intercept_m, place.left_m)
        vertical_rad = math.atan2(place.up_m, level_m) - self.glide_path_rad
        vertical_ddm = _FULL_SCALE_VERTICAL_DDM * vertical_rad / (_FULL_SCALE_GLIDE_PATHS * self.glide_path_rad)
        before = place.along_m < self._intercept_m
        return Deviations(
            lateral_m=round(place.left_m, 3),
            lateral_deg=round(math.degrees(lateral_rad), 5),
            lateral_ddm=round(lateral_ddm, 5),
            vertical_m=round(math.hypot(level_m, place.up_m) * math.sin(vertical_rad), 3) if before else None,
            vertical_deg=round(math.degrees(vertical_rad), 5) if before else None,
            vertical_ddm=round(vertical_ddm, 5) if before else None,
            to_threshold_m=round(-place.along_m, 3),
            above_threshold_m=round(place.up_m, 3),
        )


@kernel
def _in_frame(axes: Floats, origin_m: Floats, ecef_m: Floats) -> tuple[float, float, float]:
    local_m = np.zeros(3)
    for axis in range(3):
        for k in range(3):
            local_m[axis] += axes[axis, k] * (ecef_m[k] - origin_m[k])
    return local_m[0], local_m[1], local_m[2]
