"""Where the antenna really was: a fixed point or a track."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gbas.base.documents import read_text
from gnss.arrays import Floats
from gnss.errors import InputError
from gnss.time import gps_text
from replay.tracks import Track, read_track
from replay.tracks.track import Points

MATCH_S = 0.025
"""A track's point counts for an epoch this near. Nothing is interpolated: a turn would show as an error."""
_RTK_FIXED = 1


@dataclass(frozen=True, eq=False)
class Truth:
    description: str
    ecef_m: Floats
    """(points, 3)"""
    time_s: Floats | None = None
    """None for a fixed point."""
    warnings: tuple[str, ...] = ()

    def at(self, time_s: Floats) -> Floats:
        """(epochs, 3), NaN where it is not known."""
        if self.time_s is None:
            return np.tile(self.ecef_m[0], (len(time_s), 1))
        later = np.minimum(np.searchsorted(self.time_s, time_s), len(self.time_s) - 1)
        earlier = np.maximum(later - 1, 0)
        nearest = np.where(abs(self.time_s[earlier] - time_s) < abs(self.time_s[later] - time_s), earlier, later)
        return np.where((abs(self.time_s[nearest] - time_s) < MATCH_S)[:, None], self.ecef_m[nearest], np.nan)

    def mismatch(self, first_s: float, last_s: float) -> InputError:
        """For when no epoch has a point."""
        assert self.time_s is not None
        return InputError(
            f"the truth ({self.description}) has no point within {MATCH_S * 1000:g} ms of an epoch: it is from "
            f"{gps_text(self.time_s[0])} to {gps_text(self.time_s[-1])} GPS time, and the epochs are from "
            f"{gps_text(first_s)} to {gps_text(last_s)}"
        )


def locate_truth(text: str) -> Truth | Path:
    """From X,Y,Z, a track file, or a set.json or its folder. A track is only found here: reading it needs a date."""
    path = Path(text) / "set.json" if os.path.isdir(text) else Path(text)  # noqa: PTH112 (Path's raises on long names)
    if not os.path.exists(path):  # noqa: PTH110
        if text.count(",") != 2:
            raise InputError(f"--truth {path}: no such file, and not a position as X,Y,Z")
        return _fixed_point(text.split(","), f"--truth {text}")
    if path.suffix.lower() != ".json":
        return path
    try:
        truth = json.loads(read_text(path))["truth"]
        return _fixed_point(truth["ecef"], f"{path}: truth.ecef") if "ecef" in truth else path.parent / truth["csv"]
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    except (KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: has neither truth.ecef nor truth.csv") from None


def load_truth(located: Truth | Path, near_time_s: float, any_quality: bool = False) -> Truth:
    if isinstance(located, Truth):
        return located
    track = read_track(located, near_time_s)
    if len(track.time_s) == 1:  # As RTKLIB writes a static solution.
        return Truth(f"the one point of {located.name}", track.ecef_m, None, track.warnings + _doubts(track))
    if not track.absolute:
        raise InputError(f"{located}: its times count from an unknown start; give gps_week and tow, or utc")
    return truth_of(track, located.name, any_quality)


def truth_of(track: Track, name: str, any_quality: bool) -> Truth:
    """Only the RTK fixed points, if there are any."""
    if track.quality is None or any_quality or not (fixed := track.quality == _RTK_FIXED).any():
        return Truth(name, track.ecef_m, track.time_s, track.warnings + _doubts(track))
    description = f"{name}, {fixed.sum():,} RTK fixed points of {len(fixed):,}"
    return Truth(description, track.ecef_m[fixed], track.time_s[fixed], track.warnings)


def _doubts(track: Track) -> tuple[str, ...]:
    if track.quality is None or not (poor := int((track.quality != _RTK_FIXED).sum())):
        return ()
    count = f"{poor:,} of the truth's {len(track.time_s):,} points"
    return (f"{count} are not RTK fixed, so the errors may be the truth's own",)


def _fixed_point(values: list[str], origin: str) -> Truth:
    points = Points()
    try:
        x_m, y_m, z_m = map(float, values)
    except (ValueError, OverflowError):
        raise InputError(f"{origin}: expected three numbers in metres, as X,Y,Z") from None
    try:
        points.add(0.0, (x_m, y_m, z_m))
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from None
    return Truth(f"the fixed point {x_m:.3f}, {y_m:.3f}, {z_m:.3f}", points.track(absolute=False).ecef_m)
