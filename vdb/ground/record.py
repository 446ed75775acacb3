"""What the station's monitors have found in a run, told as it happens and counted for the summary."""

from collections import Counter

from gnss.arcs.drift import drift_text
from gnss.reporter import Reporter, Sparing
from vdb.ground.antenna import Finding, State
from vdb.ground.satellites import Cause
from vdb.ground.station import GroundStation

CAUSE_TEXTS: dict[Cause, str] = {
    "step": "its carrier stepped or bent",
    "rate": "its carrier runs away from its orbit",
    "size": "its range is far from what its ephemeris gives",
    "ephemeris": "its new ephemeris contradicts the last",
    "b_value": "the reference receivers disagree on it",
    "divergence": "its code and carrier diverge (GAST C and D only)",
}


class Record:
    def __init__(self, receivers: int, log: Reporter) -> None:
        self._log = Sparing(log)
        self.restarts = 0
        self.withheld = Counter[tuple[str, Cause]]()
        """Frames, by satellite and cause."""
        self.out = [Counter[State]() for _ in range(receivers)]
        """Per receiver: the frames in which it was not used."""
        self.details: list[dict[State, str]] = [{} for _ in range(receivers)]
        self.drifts_m_s: dict[int, float] = {}

    def add(self, time_s: float, station: GroundStation) -> None:
        for j, receiver in enumerate(station.receivers):
            if receiver.finding.detail and not receiver.missing:
                self._note(time_s, j, receiver.finding)
            if receiver.tracker.drift.seen:
                rate_m_s = receiver.tracker.drift.rate_m_s
                self.drifts_m_s[j] = max(rate_m_s, self.drifts_m_s.get(j, 0.0), key=abs)
                self._log.warn((j, "drift"), time_s, f"ground{j + 1}: {drift_text(rate_m_s)}")
        for name, cause in station.withheld.items():
            self.withheld[name, cause] += 1
            self._log.warn((name, cause), time_s, f"the ground withholds {name}: {CAUSE_TEXTS[cause]}")

    def _note(self, time_s: float, j: int, finding: Finding) -> None:
        self.out[j][finding.state] += 1
        self.details[j][finding.state] = finding.detail or ""
        self._log.warn((j, finding.state), time_s, f"ground{j + 1} is not used: {finding.detail}")
