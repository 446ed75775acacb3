"""The figures of one service over a stretch of the run, each with the words that say when."""

from array import array
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gbas.bench.findings import when
from gbas.bench.timeline import Continuity
from gbas.views.report.figures.accuracy import east_north_up_m
from gbas.views.report.figures.truth import Truth
from receiver.events import EpochEvent

_KEPT = np.dtype([
    ("time_s", float), ("ecef_m", float, 3), ("course_deg", float), ("vertical_m", float), ("lateral_m", float),
])  # fmt: skip
"""Of each available epoch. The last two are the lesser of its bound and its alert limit."""


class Figure(NamedTuple):
    value: float | None
    """None if it cannot be known."""
    words: str
    """What happened, or else why not."""


def continuity_figure(found: Continuity, name: str, first_s: float) -> Figure:
    if name == "available_pct":
        epochs = found.available + found.lost.total()
        share_pct = 100 * found.available / epochs
        causes = ", ".join(f"{reason} ({count})" for reason, count in found.lost.most_common(3))
        rest = f"; otherwise {causes}, first at {when(found.first_lost_s, first_s)}" if causes else ""
        return Figure(share_pct, f"it was {share_pct:.1f} % of {epochs} epochs{rest}")
    if not found.available:
        return Figure(None, "it was never available")
    if name == "outage_s":
        since = f", from {when(found.outage_from_s, first_s)}" if found.outage_s else ""
        return Figure(round(found.outage_s, 3), f"the longest was {found.outage_s:.1f} s{since}")
    first = next((f"{when(each.time_s, first_s)}, {each.reason}" for each in found.breaks), "")
    return _counted(len(found.breaks), first)


def _counted(count: int, first: str) -> Figure:
    if count == 1:
        return Figure(1, f"there was one, at {first}")
    return Figure(count, f"there were {count}, the first at {first}" if count else "there were none")


class Stretch:
    def __init__(self, first_s: float, without_truth_pct: float) -> None:
        self._first_s, self._without_truth_pct = first_s, without_truth_pct
        self.epochs = 0
        self._kept = array("d")
        self._counts, self._first = Counter[str](), dict[str, str]()
        self._was_ifree = False

    def carry_on_from(self, epoch: EpochEvent) -> None:
        """The epoch before the stretch."""
        self._was_ifree = self._is_ifree(epoch)

    def add(self, time_s: float, epoch: EpochEvent) -> None:
        self.epochs += 1
        if epoch.available and epoch.ecef_m:
            limits_m = (
                min(_known(epoch.vertical_bound_m, _widened(epoch.vpl_m, epoch.vpl_iono_m)), _known(epoch.val_m)),
                min(_known(epoch.lateral_bound_m, _widened(epoch.lpl_m, epoch.lpl_iono_m)), _known(epoch.lal_m)),
            )
            self._kept.extend((time_s, *epoch.ecef_m, epoch.course_deg or 0.0, *limits_m))
        if self._is_ifree(epoch) and not self._was_ifree:
            self._note("switches", time_s, "")
        self._was_ifree = self._is_ifree(epoch)
        if excluded := [each.id for each in epoch.satellites if each.status == "iono_excluded"]:
            self._note("exclusions", time_s, ", ".join(excluded))

    def figure(self, name: str, truth: Callable[[], Truth | None]) -> Figure:
        if name in ("switches", "exclusions"):
            return _counted(self._counts[name], self._first.get(name, ""))
        return self._against(truth(), name)

    def _against(self, truth: Truth | None, name: str) -> Figure:
        kept = np.frombuffer(self._kept, _KEPT)
        if truth is None:
            return Figure(None, "there is no truth")
        if not len(kept):
            return (
                Figure(0, "no epoch was available") if name == "misleading" else Figure(None, "it was never available")
            )
        true_m = truth.at(kept["time_s"])
        if not (known := np.isfinite(true_m[:, 0])).any():
            return Figure(None, f"the truth ({truth.description}) has no point at an available epoch")
        if (lacking_pct := 100 * (~known).sum() / len(kept)) > self._without_truth_pct:
            return Figure(
                None,
                f"the truth ({truth.description}) has no point at {(~known).sum()} of {len(kept)} available epochs "
                f"({lacking_pct:.1f} %), the first at {when(kept['time_s'][~known][0], self._first_s)}, "
                f"and without_truth_pct allows {self._without_truth_pct:g}",
            )
        among = f"{known.sum()} available epochs" + f" that have a truth, of {len(kept)}" * (not known.all())
        kept = kept[known]
        east_m, north_m, up_m = east_north_up_m(kept["ecef_m"], true_m[known])
        if name == "misleading":
            course_rad = np.radians(kept["course_deg"])
            left_m = north_m * np.sin(course_rad) - east_m * np.cos(course_rad)
            high = abs(up_m) > kept["vertical_m"]
            if not len(wrong := np.flatnonzero(high | (abs(left_m) > kept["lateral_m"]))):
                return Figure(0, f"there were none in {among}")
            at = wrong[0]
            axis, error_m = ("vertical", up_m[at]) if high[at] else ("lateral", left_m[at])
            first = f"{when(kept['time_s'][at], self._first_s)}, with a {axis} error of {abs(error_m):.1f} m"
            return Figure(
                len(wrong),
                f"there were {len(wrong)} in {among}, the first at {first} against {kept[f'{axis}_m'][at]:.1f} m",
            )
        errors_m = np.hypot(east_m, north_m) if name.startswith("horizontal") else abs(up_m)
        value_m = float(np.percentile(errors_m, 95 if "95" in name else 100))
        worst = f"{errors_m.max():.2f} m at {when(kept['time_s'][errors_m.argmax()], self._first_s)}"
        return Figure(value_m, f"it was {value_m:.2f} m over {among}; the largest was {worst}")

    def _is_ifree(self, epoch: EpochEvent) -> bool:
        """A switch that is held through an epoch without a solution is not a new one."""
        return epoch.mode == "ifree" or (epoch.mode == "none" and self._was_ifree)

    def _note(self, name: str, time_s: float, detail: str) -> None:
        self._counts[name] += 1
        if name not in self._first:
            self._first[name] = when(time_s, self._first_s) + f", {detail}" * bool(detail)


def _known(*choices: float | None) -> float:
    return next((each for each in choices if each is not None), 0.0)


def _widened(level_m: float | None, iono_m: float | None) -> float | None:
    """For a log of release 0.1.0, which has no bounds."""
    return level_m and level_m + (iono_m or 0.0)
