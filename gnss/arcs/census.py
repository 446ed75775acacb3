"""Counts of how far one receiver's satellites get, to say why little is available."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gnss.arcs.tracking import Tracks
from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, parts
from gnss.satellites.store import NO_ISSUE
from gnss.signals import SATELLITE_COUNT, SYSTEM_OF_ROW, SYSTEMS, System
from gnss.time import LONGEST_STEP_S, TAG_DRIFT_S


class Tracked(NamedTuple):
    """Mean numbers of one constellation's satellites in an epoch, on L1/E1."""

    tracked: float
    with_phase: float
    second_band: float
    """With phase on both bands."""
    with_ephemeris: float
    settled: float
    corrected: float
    lock_lost: int
    """In all: how often a carrier had to start again."""


class _Counts(Record):
    tracked: int = 0
    with_phase: int = 0
    second_band: int = 0
    with_ephemeris: int = 0
    settled: int = 0
    corrected: int = 0
    lock_lost: int = 0


class Census(Record):
    settle_s: float = 0.0
    epochs: int = 0
    reversed_sum: float = 0.0
    systems: Sequence[_Counts] = parts(_Counts, len(SYSTEMS))
    arc_s: Floats = floats(SATELLITE_COUNT)
    seen_s: Floats = floats(SATELLITE_COUNT)

    def settled(self, tracks: Tracks) -> Bools:
        settled: Bools = tracks.time_s - tracks.locked_since_s[0] >= self.settle_s - TAG_DRIFT_S
        return settled

    @property
    def reversed_share(self) -> float:
        """Of the carriers, those that move against the code."""
        return self.reversed_sum / max(self.epochs, 1)

    def of(self, system: System) -> Tracked:
        *sums, lost = (getattr(self.systems[SYSTEMS.index(system)], name) for name in Tracked._fields)
        return Tracked._make([*(round(each / max(self.epochs, 1), 1) for each in sums), lost])


@kernel
def count_in(census: Census, tracks: Tracks, issues: Ints, corrected: Bools) -> None:
    census.epochs += 1
    census.reversed_sum += tracks.reversed_share
    for row in range(SATELLITE_COUNT):
        if math.isnan(tracks.code_m[0, row]):
            continue
        since_s, counts = tracks.locked_since_s[0, row], census.systems[SYSTEM_OF_ROW[row]]
        counts.tracked += 1
        counts.with_phase += math.isfinite(since_s)
        counts.second_band += math.isfinite(since_s + tracks.locked_since_s[1, row])
        counts.with_ephemeris += issues[row] != NO_ISSUE
        counts.settled += tracks.time_s - since_s >= census.settle_s - TAG_DRIFT_S
        counts.corrected += corrected[row]
        if math.isfinite(since_s):  # A satellite that rises again hours later has not lost lock.
            counts.lock_lost += (
                since_s != census.arc_s[row] and tracks.time_s - census.seen_s[row] < 10 * LONGEST_STEP_S
            )
            census.arc_s[row], census.seen_s[row] = since_s, tracks.time_s
