"""What one service's satellites did, thinned as it is read, so that it takes little memory in a log of any length."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gbas.views.report.gathering.records import SatelliteRecord
from gbas.views.report.gathering.thinning import BUCKETS, Cloud, ThinnedCurve, merged
from gnss.arrays import Bools, Floats
from receiver.events import GUARD_STATUSES

COARSER = 3
"""A satellite's curve is drawn in buckets this much wider than a service's."""
USED, GRADIENT, TAKEN_OUT, SETTLING, UNUSED = "used", "excluded: gradient", "excluded: other", "settling", "not used"
BY_ELEVATION = {"s_vert": 0.002, "residual_m": 0.005, "cn0_dbhz": 0.1}
"""With the finest step that is kept of each."""

_KINDS = {"used": USED, "iono_excluded": GRADIENT, "settling": SETTLING} | dict.fromkeys(
    (*GUARD_STATUSES, "ccd", "dsigma"), TAKEN_OUT
)
_QUANTITIES = ("azimuth_deg", "elevation_deg", "i_test_m", "i_threshold_m", *BY_ELEVATION)
_ROW = np.dtype([(name, float) for name in _QUANTITIES])
_quantities_of, _key_of = attrgetter(*_QUANTITIES), attrgetter("id", "status")
_BATCH_ROWS = 10_000
_MOST_KEYS = 2000
"""Pairs of satellite and status. Beyond them, a status that we do not know loses its word."""
_STEP_DEG = 0.25


def kind_of(status: str) -> str:
    return _KINDS.get(status, UNUSED)


class Spans(NamedTuple):
    firsts_s: Floats
    lasts_s: Floats
    """The time of each one's last epoch."""


def _curve() -> ThinnedCurve:
    return ThinnedCurve(BUCKETS // COARSER)


class SatelliteLog:
    """Call `flush` after the last epoch. A cloud's tags are places in `keys`."""

    def __init__(self) -> None:
        self.keys: dict[tuple[str, str], int] = {}
        """Each satellite and status that has been seen, numbered in order."""
        self.spans: dict[tuple[str, str], Spans] = {}
        self.sky: dict[str, Cloud] = defaultdict(lambda: Cloud(_STEP_DEG, _STEP_DEG, 2500))
        """By kind of status: degrees east and north of the zenith."""
        self.last_places: dict[str, tuple[float, float]] = {}
        self.statistics: dict[str, ThinnedCurve] = defaultdict(_curve)
        self.thresholds: dict[str, ThinnedCurve] = defaultdict(_curve)
        self.excluded_statistics: dict[str, ThinnedCurve] = defaultdict(_curve)
        self.by_elevation = {name: Cloud(_STEP_DEG, step) for name, step in BY_ELEVATION.items()}
        self._times_s: list[float] = []
        self._counts: list[int] = []
        self._satellites: list[SatelliteRecord] = []
        self._span_s = (np.inf, -np.inf)

    @property
    def names(self) -> set[str]:
        return {name for name, _ in self.keys}

    def add(self, time_s: float, satellites: Sequence[SatelliteRecord]) -> None:
        self._times_s.append(time_s)
        self._counts.append(len(satellites))
        self._satellites += satellites
        if len(self._satellites) + len(self._counts) >= _BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        epochs_s, counts, satellites = np.array(self._times_s), self._counts, self._satellites
        self._times_s, self._counts, self._satellites = [], [], []
        if not satellites:
            return
        self._span_s = (min(self._span_s[0], epochs_s.min()), max(self._span_s[1], epochs_s.max()))
        rows = np.array(list(map(_quantities_of, satellites)), float).view(_ROW)[:, 0]
        pairs = list(map(_key_of, satellites))
        numbers = {pair: self._number(*pair) for pair in dict.fromkeys(pairs)}
        tags = np.fromiter(map(numbers.__getitem__, pairs), int, len(pairs))
        epoch, keys = np.repeat(np.arange(len(counts)), counts), list(self.keys)
        # As in `Series.gap_after`, but for a batch: a status does not last through a silence.
        steps_s = abs(np.diff(epochs_s))
        usual_s = max(2.0, 3 * float(np.median(steps_s))) if len(steps_s) else 0.0
        place = (np.arange(len(counts)) + np.r_[0, np.cumsum(steps_s > usual_s)])[epoch]
        time_s, azimuth_rad = epochs_s[epoch], np.radians(rows["azimuth_deg"])
        east, north = ((90 - rows["elevation_deg"]) * part(azimuth_rad) for part in (np.sin, np.cos))
        for tag in np.unique(tags).tolist():
            own, (name, status) = np.flatnonzero(tags == tag), keys[tag]
            self._add_spans(keys[tag], time_s[own], np.diff(place[own]) > 1)
            self.statistics[name].extend(time_s[own], rows["i_test_m"][own])
            self.thresholds[name].extend(time_s[own], rows["i_threshold_m"][own])
            if kind_of(status) == GRADIENT:
                self.excluded_statistics[name].extend(time_s[own], rows["i_test_m"][own])
        kinds = np.array([kind_of(status) for _, status in keys], object)[tags]
        for kind in dict.fromkeys(kind_of(status) for _, status in numbers):
            own = np.flatnonzero(kinds == kind)
            self.sky[kind].extend(east[own], north[own], tags[own].astype(float))
        for name, cloud in self.by_elevation.items():
            cloud.extend(rows["elevation_deg"], rows[name], tags.astype(float))
        seen = np.flatnonzero(np.isfinite(east))[::-1]
        for row in np.sort(seen[np.unique(tags[seen], return_index=True)[1]]).tolist():
            self.last_places[satellites[row].id] = (float(east[row]), float(north[row]))

    def _number(self, name: str, status: str) -> int:
        if len(self.keys) >= _MOST_KEYS and status not in _KINDS and (name, status) not in self.keys:
            status = "other"
        return self.keys.setdefault((name, status), len(self.keys))

    def _add_spans(self, key: tuple[str, str], time_s: Floats, broken: Bools) -> None:
        """Spans that would share a pixel are joined, and none is dropped."""
        starts = np.flatnonzero(np.r_[True, broken])
        firsts_s, lasts_s = np.minimum.reduceat(time_s, starts), np.maximum.reduceat(time_s, starts)
        if old := self.spans.get(key):
            firsts_s, lasts_s = np.r_[old.firsts_s, firsts_s], np.r_[old.lasts_s, lasts_s]
        self.spans[key] = Spans(*merged(firsts_s, lasts_s, (self._span_s[1] - self._span_s[0]) / BUCKETS / 2))
