"""GAST E's raw measurements: a set every three seconds, sent a part in each frame."""

import math
from dataclasses import dataclass

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.signals import ROWS_OF_SYSTEM, SATELLITE_COUNT
from gnss.statistics import finite_median
from gnss.time import TAG_TOLERANCE_S
from vdb.burst import FRAME_S
from vdb.forms import COMPACT_FORM
from vdb.ground.parcels import Header, Parcel
from vdb.ground.raw import mark_m
from vdb.measured import Measured
from vdb.messages.own import (
    COMPACT_CARRIER,
    COMPACT_CODE,
    COMPACT_LOCK,
    COMPACT_NUMBERS,
    COMPACT_PERIOD_S,
    COMPACT_SPAN_M,
    COMPACT_SPREAD_S,
    Cadence,
)

_JOINABLE_M = 0.45 * COMPACT_SPAN_M
_LONGEST_WAIT_S = 1.5
"""For a frame that has every constellation."""
_SLOW_WAIT_S = 2.0
"""Beyond a slow receiver's interval. With the set's own spread, that is the aircraft's time-out."""


def rows_a_frame(rows: int, step_s: float = FRAME_S) -> int:
    return math.ceil(rows / max(math.floor(COMPACT_SPREAD_S / step_s + 0.1), 1))


@dataclass
class Outgoing:
    """A set on its way."""

    header: Header
    number: int
    values: Floats
    share: int
    """Of its rows, for each frame."""
    sent: int = 0

    @property
    def due(self) -> int:
        return min(self.share, len(self.values) - self.sent)

    def pack(self, parcel: Parcel, count: int) -> None:
        """For a frame that takes the next `count` rows."""
        parcel.address(COMPACT_FORM, self.header, number=self.number)
        parcel.hold(self.values)
        parcel.sent, self.sent = self.sent, self.sent + count


class CompactSender:
    def __init__(self, receivers: int) -> None:
        shape = (receivers, 2, SATELLITE_COUNT)
        self._arcs_s, self._sets = np.full(shape, np.nan), np.zeros(shape, np.int64)
        """Each arc's start, and how many sets ago it was first sent."""
        self._marks_m = np.zeros(shape)
        self._earlier_m = np.full((COMPACT_LOCK.highest, *shape), np.nan)
        self._in_last = np.zeros((receivers, SATELLITE_COUNT), np.bool_)
        self._made_s = self._frame_s = -math.inf
        self._step_s, self._number = math.inf, 0
        self._outgoing: Outgoing | None = None

    def is_due(self, time_s: float, whole: bool, cadence: Cadence | None, failed: Bools) -> bool:
        """In every frame. `failed` is (receivers, satellites): a monitor's word does not wait for the next set."""
        self._step_s, self._frame_s = max(abs(time_s - self._frame_s), FRAME_S), time_s
        if (failed & self._in_last).any():
            self._step_s = math.inf
            return True
        waited_s = time_s - self._made_s + TAG_TOLERANCE_S
        longest_s = max(COMPACT_PERIOD_S + _LONGEST_WAIT_S, cadence.interval_s + _SLOW_WAIT_S if cadence else 0.0)
        return not 0 <= waited_s < (COMPACT_PERIOD_S if whole else longest_s)

    def begin(self, header: Header, measured: Measured) -> None:
        time_s, issues, tracks = measured.time_s, measured.issues, measured.tracks[: measured.receivers]
        code_m, phase_m, since_s = np.array(
            [(each.code_m, each.phase_m, each.locked_since_s) for each in tracks]
        ).swapaxes(0, 1)
        clock_m = _clocks_m(code_m)
        code_m = np.rint((code_m - clock_m) / COMPACT_CODE.step) * COMPACT_CODE.step
        carrier_m = phase_m - clock_m - code_m
        sent = np.isfinite(carrier_m) & (abs(code_m) <= COMPACT_CODE.highest * COMPACT_CODE.step)
        new = sent & (since_s != self._arcs_s)
        self._arcs_s[new], self._marks_m[new] = since_s[new], mark_m(carrier_m)[new]
        steps = np.rint((carrier_m + self._marks_m) / COMPACT_CARRIER.step) % (COMPACT_CARRIER.highest + 1)
        fields = (code_m, steps * COMPACT_CARRIER.step, self._locks(np.where(sent, carrier_m, np.nan), new))
        by_satellite = np.where(sent, fields, np.nan).transpose(3, 1, 2, 0).reshape(SATELLITE_COUNT, -1)
        self._in_last, self._made_s, self._number = sent.any(axis=1), time_s, (self._number + 1) % COMPACT_NUMBERS
        # Each takes its turn to come first, which is when its P and ephemeris CRC are sent.
        rows = np.roll(np.flatnonzero(self._in_last.any(axis=0)), -self._number)
        values = np.column_stack([rows, issues[rows], by_satellite[rows]])
        self._outgoing = Outgoing(header, self._number, values, rows_a_frame(len(rows), self._step_s))

    def outgoing(self) -> Outgoing | None:
        """What is left to send. An empty set goes once, to withdraw the last."""
        found = self._outgoing
        if found and not found.due:
            self._outgoing = None
        return found if found and (found.due or not len(found.values)) else None

    def _locks(self, carrier_m: Floats, new: Bools) -> Ints:
        self._sets = np.where(new, 0, self._sets + 1)
        joinable = np.logical_and.accumulate(~(abs(self._earlier_m - carrier_m) > _JOINABLE_M)).sum(axis=0)
        self._earlier_m = np.concatenate([carrier_m[None], self._earlier_m[:-1]])
        return np.minimum(self._sets, joinable)  # type: ignore[no-any-return]


def _clocks_m(code_m: Floats) -> Floats:
    """One for both bands of a receiver and constellation: Dfree needs the carriers' difference as it was measured."""
    clock_m = np.empty((len(code_m), 1, SATELLITE_COUNT))
    for own_m, out in zip(code_m, clock_m, strict=True):
        for rows in ROWS_OF_SYSTEM.values():
            out[0, rows] = finite_median(own_m[:, rows].flatten())
    return clock_m
