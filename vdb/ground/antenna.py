"""Whether one reference receiver can be believed: its place, for the whole run, and its time tags."""

import math
from typing import Literal, NamedTuple

from gnss.arrays import Floats
from gnss.observation import Epoch
from gnss.satellites.store import Selection
from monitor.carriers import BASE_S
from monitor.residuals import tag_error_text
from monitor.sky import Sky
from vdb.ground.movement import MovementWatch
from vdb.ground.survey import Look, Offset, Survey, ecef_text

State = Literal["unconfirmed", "ok", "misplaced", "moved", "announced", "time_tags", "garbled", "duplicate", "outvoted"]

_CLEAR_SHARE = 0.7
_SETTLED_S = 20.0
"""Before this the average is little better than one fix, so its verdict is not held."""
_PLAIN_SIGMAS = 6.0
_HOLD_S = 30.0


class Finding(NamedTuple):
    state: State
    detail: str | None = None


class AntennaWatch:
    def __init__(self, ecef_m: Floats, tolerance_m: float) -> None:
        self._tolerance_m = tolerance_m
        self._survey = Survey(ecef_m)
        self._begun_s = self._looked_s = -math.inf
        self._proof: tuple[Offset, Finding] | None = None
        """That it is misplaced. Only a fix that is as good can take it back."""
        self._by_code = Finding("unconfirmed")
        self._trouble = (self._by_code, -math.inf)
        self.offset: Offset | None = None

    def update(self, epoch: Epoch, selection: Selection, sky: Sky, movement: MovementWatch) -> Finding:
        """`sky` is from its given position."""
        time_s = epoch.time_s
        if not movement.followed:
            self._survey.forget()
            self._begun_s, self._looked_s = time_s, -math.inf
        if not 0 <= time_s - self._looked_s < BASE_S:
            self._looked_s = time_s
            self._by_code = self._judge(time_s, self._survey.add(epoch, selection, sky))
        if movement.moved:
            return Finding("moved", f"its carriers show that it has moved {movement.moved_m:.1f} m from its position")
        return self._by_code

    def _judge(self, time_s: float, look: Look) -> Finding:
        if look.tag_error_s is not None:
            self._trouble = (Finding("time_tags", f"its {tag_error_text(look.tag_error_s)}"), time_s)
        elif look.garbled:
            self._trouble = (Finding("garbled", "its ranges fit no position; check its time tags and --nav"), time_s)
        means = self._survey.means(time_s)
        self.offset = min(means, key=lambda mean: mean.limit_m(self._tolerance_m), default=None)
        if 0 <= time_s - self._trouble[1] <= _HOLD_S:
            return self._trouble[0]
        if self.offset is None:
            return self._proof[1] if self._proof else Finding("unconfirmed")
        # One fix that is plainly elsewhere does not wait for the average.
        best = sorted(look.offsets, key=self._limit_m)[:1]
        plain = [each for each in best if each.size_m > self._limit_m(each) + _PLAIN_SIGMAS * each.sigma_m]
        proof, limit_m = self._proof, self._limit_m(self.offset)
        if self.offset.size_m > limit_m or plain:
            shown = self.offset if self.offset.size_m > limit_m else plain[0]
            finding = self._misplaced(shown)
            if self._limit_m(shown) <= self._limit_m(proof[0]) if proof else time_s - self._begun_s >= _SETTLED_S:
                self._proof = (shown, finding)
            return finding
        if proof and (
            self.offset.bands < proof[0].bands
            or self.offset.size_m > _CLEAR_SHARE * min(limit_m, self._limit_m(proof[0]))
        ):
            return proof[1]
        self._proof = None
        return Finding("ok")

    def _misplaced(self, offset: Offset) -> Finding:
        return Finding(
            "misplaced",
            f"its position is {offset.size_m:,.1f} m from where its measurements put it (about "
            f"{ecef_text(self._survey.place_m(offset))}), and they explain {self._limit_m(offset):.1f} m at most"
            + "; with one band, a severe ionosphere can look the same"
            * (offset.bands == 1),
        )

    def _limit_m(self, offset: Offset) -> float:
        return offset.limit_m(self._tolerance_m)
