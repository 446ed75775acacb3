"""Position errors against the truth, and how the bounds held."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gbas.views.report.figures.truth import Truth
from gbas.views.report.gathering.log import Series
from gnss.arrays import Bools, Floats
from gnss.geodesy import ECCENTRICITY_SQUARED


@dataclass(frozen=True, eq=False)
class Axis:
    """The vertical or the lateral, at each epoch."""

    error_m: Floats
    """The size of the error; NaN without a position or a truth."""
    level_m: Floats
    iono_m: Floats
    limit_m: Floats
    bound_m: Floats
    """The one that holds under every threat that the service covers."""
    available: Bools

    @property
    def widened_m(self) -> Floats:
        """The protection level plus the gradient monitor's bound, where there is one."""
        return self.level_m + np.nan_to_num(self.iono_m)

    @property
    def misleading(self) -> Bools:
        """Available, with an error above the bound or the alert limit."""
        return self.above(self.bound_m) | self.above(self.limit_m)

    def above(self, bound_m: Floats) -> Bools:
        return self.available & (self.error_m > bound_m)


class Errors:
    def __init__(self, series: Series, truth: Truth) -> None:
        true_m = truth.at(series.time_s)
        self.has_truth: Bools = np.isfinite(true_m[:, 0])
        self.east_m, self.north_m, self.up_m = east_north_up_m(series.ecef_m, true_m)
        self.horizontal_m: Floats = np.hypot(self.east_m, self.north_m)
        course_rad = np.radians(series["course_deg"])
        self.left_m: Floats = self.north_m * np.sin(course_rad) - self.east_m * np.cos(course_rad)
        self.vertical, self.lateral = (
            Axis(
                abs(error_m),
                series[f"{k}pl_m"],
                series[f"{k}pl_iono_m"],
                series[f"{k}al_m"],
                series.bound_m(k),
                series.available,
            )
            for k, error_m in (("v", self.up_m), ("l", self.left_m))
        )
        self.judged: Bools = series.available & np.isfinite(self.up_m)
        self.misleading: Bools = self.vertical.misleading | self.lateral.misleading


def east_north_up_m(ecef_m: Floats, origin_m: Floats) -> tuple[Floats, ...]:
    """Both are (epochs, 3), or the origin is (1, 3)."""
    up = _unit(origin_m / [1, 1, 1 - ECCENTRICITY_SQUARED])
    longitude_rad = np.arctan2(origin_m[:, 1], origin_m[:, 0])
    east = np.column_stack([-np.sin(longitude_rad), np.cos(longitude_rad), np.zeros(len(origin_m))])
    offset_m = ecef_m - origin_m
    return tuple((offset_m * axis).sum(1) for axis in (east, np.cross(up, east), up))


def accuracy_of(every: Sequence[Errors]) -> dict[str, Any] | None:
    """Over the available epochs that have a truth; None if there is none."""
    count = sum(int(each.judged.sum()) for each in every)
    if not count:
        return None
    figures: dict[str, Any] = {"epochs": count, "misleading": sum(int(each.misleading.sum()) for each in every)}
    sizes = {
        "h": [each.horizontal_m for each in every],
        "v": [each.vertical.error_m for each in every],
    }
    for letter, parts in sizes.items():
        error_m = np.concatenate([part[each.judged] for part, each in zip(parts, every, strict=True)])
        figures |= {f"{letter}{percent}_m": rounded(np.percentile(error_m, percent)) for percent in (50, 95, 99)}
        figures[f"{letter}_max_m"] = rounded(error_m.max())
    offsets_m = np.vstack([np.column_stack([each.east_m, each.north_m, each.up_m])[each.judged] for each in every])
    figures["mean_enu_m"] = [rounded(mean_m) for mean_m in offsets_m.mean(axis=0)]
    for letter, axes in (("v", [each.vertical for each in every]), ("l", [each.lateral for each in every])):
        figures[f"above_{letter}pl"] = sum(int(axis.above(axis.level_m).sum()) for axis in axes)
        figures[f"above_{letter}pl_plus_iono"] = sum(int(axis.above(axis.widened_m).sum()) for axis in axes)
        figures[f"above_{letter}al"] = sum(int(axis.above(axis.limit_m).sum()) for axis in axes)
        word = "vertical" if letter == "v" else "lateral"
        figures[f"above_{word}_bound"] = sum(int(axis.above(axis.bound_m).sum()) for axis in axes)
    return figures


def rounded(value: Any) -> float:
    return round(float(value), 3)


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return units
