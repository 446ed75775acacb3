"""GAST E: the ground's carriers, rebuilt from the remainders that are sent, and watched for divergence."""

import math

import numpy as np

from gnss.arcs.tracking import Tracks
from gnss.arrays import Bools, Floats, Ints
from gnss.satellites.store import NO_ISSUE
from gnss.signals import SATELLITE_COUNT
from gnss.time import LONGEST_STEP_S
from monitor.divergence import DivergenceMonitor, DivergenceSettings
from receiver.uplink.continuity import carriers_leap
from vdb.columns import ISSUE, SATELLITE
from vdb.measured import FIRST_RECEIVER, Measured
from vdb.messages.own import COMPACT_NUMBERS, COMPACT_SPAN_M


class CompactArcs:
    def __init__(self, receivers: int, divergence: DivergenceSettings, guarded: bool) -> None:
        self._guarded, self._last = guarded, Measured()
        self._shape = shape = (receivers, 2, SATELLITE_COUNT)
        self._carrier_m, self._heard_s, self._since_s, self._number = np.full((4, *shape), np.nan)
        self._monitors = [[DivergenceMonitor(divergence, band) for band in range(2)] for _ in range(receivers)]
        self.divergent: Bools = np.zeros((2, SATELLITE_COUNT), np.bool_)
        """On each band, at any receiver."""

    def follow(self, time_s: float, number: int, rows: Floats) -> Measured:
        issues, fields = np.full(SATELLITE_COUNT, NO_ISSUE), np.full((3, *self._shape), np.nan)
        satellites = rows[:, SATELLITE].astype(int)
        issues[satellites] = rows[:, ISSUE]
        fields[..., satellites] = rows[:, FIRST_RECEIVER:].reshape(len(rows), *self._shape[:2], 3).transpose(3, 1, 2, 0)
        code_m, remainder_m, lock_sets = fields
        sets_ago, ago_s, heard = (number - self._number) % COMPACT_NUMBERS, time_s - self._heard_s, np.isfinite(code_m)
        joined = (sets_ago > 0) & (sets_ago <= lock_sets) & (ago_s > 0) & (ago_s <= 2 * LONGEST_STEP_S)
        spans = np.where(joined, np.rint((self._carrier_m - remainder_m) / COMPACT_SPAN_M), 0.0)
        self._since_s[heard & ~joined] = time_s
        self._carrier_m[heard] = (remainder_m + COMPACT_SPAN_M * spans)[heard]
        self._heard_s[heard], self._number[heard] = time_s, number
        last, measured = self._last, self._measured(time_s, issues, code_m)
        if self._guarded and carriers_leap(last, measured, time_s - last.time_s):
            self._since_s[:] = time_s  # Another station has taken over.
            measured = self._measured(time_s, issues, code_m)
        receivers = zip(self._monitors, measured.tracks, strict=False)
        self.divergent = np.any([[each.update(own) for each in monitors] for monitors, own in receivers], axis=0)
        self._last = measured
        return measured

    def _measured(self, time_s: float, issues: Ints, code_m: Floats) -> Measured:
        since_s = np.where(np.isfinite(code_m), self._since_s, math.nan)
        tracks = [Tracks(time_s, *each) for each in zip(code_m, code_m + self._carrier_m, since_s, strict=True)]
        return Measured(time_s, len(tracks), issues, tracks)
