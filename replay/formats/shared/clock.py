"""The date of a stream whose time tags repeat every week or every day."""

from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field

from gnss.satellites.navigation_fields import LNAV_WEEKS
from gnss.time import WEEK_S, unwrap

CURRENT_S = 4 * 3600
"""An ephemeris that is being broadcast has its reference time this close to the present."""
_LAST_WEEK_OF_ERA = 3 * LNAV_WEEKS - 1  # In 2038. Only for a caller that gives neither a date nor today's.


@dataclass
class Clock:
    time_s: float | None = None
    """The latest time seen, or at first the caller's rough idea of it."""
    today_s: float | None = None
    """No recording is newer than this, which settles a week number modulo 1024 when nothing else does."""
    origin: str | None = None
    """What gave the date, if the caller did not."""
    observed: bool = False
    """Whether `time_s` is an epoch's."""
    missed: bool = False
    """Whether anything was left out for want of a date."""
    _offers: dict[str, float] = field(default_factory=dict)
    _undated: tuple[float, int, Container[str] | None] | None = None

    def follow(self, time_s: float) -> None:
        """Take the time of an epoch."""
        if self.time_s is None:
            self.origin = "its dated messages"
        self.time_s, self.observed = time_s, True

    def suggest(self, time_s: float, origin: str) -> None:
        if self.time_s is None:
            self.time_s, self.origin = time_s, origin

    def offer(self, satellite: str, time_s: float) -> None:
        """Note the time of an ephemeris. Casters also send stale ones, so it counts only once a tag agrees with it."""
        self._offers[satellite] = time_s
        if self.time_s is None and self._undated:
            self._vote(*self._undated)

    def place(self, tag_s: float, period_s: int, satellites: Container[str] | None = None) -> float | None:
        """The full time of a time of week or of day. Without a date, the ephemerides of `satellites` vote on it."""
        if self.time_s is None:
            self._undated = (tag_s, period_s, satellites)
            self._vote(*self._undated)
        if self.time_s is None:
            self.missed = True
            return None
        self.follow(unwrap(tag_s, period_s, self.time_s))
        return self.time_s

    def full_week(self, week: int) -> int:
        """From a GPS week modulo 1024."""
        if self.time_s is not None:
            return int(unwrap(week, LNAV_WEEKS, self.time_s / WEEK_S))
        latest = _LAST_WEEK_OF_ERA if self.today_s is None else int(self.today_s // WEEK_S) + 1
        return latest - (latest - week) % LNAV_WEEKS

    def reference_time(self, week: int, toe_s: float) -> float:
        """A set's time from the week in which it was sent. Only across a week's end may that differ from its own."""
        time_s = week * WEEK_S + toe_s
        if self.time_s is None or CURRENT_S < toe_s < WEEK_S - CURRENT_S:
            return time_s
        across_s = time_s + WEEK_S if toe_s <= CURRENT_S else time_s - WEEK_S
        return across_s if abs(across_s - self.time_s) < WEEK_S / 2 else time_s

    def _vote(self, tag_s: float, period_s: int, satellites: Container[str] | None) -> None:
        votes: Counter[float] = Counter()
        for satellite, time_s in self._offers.items():
            start_s = time_s - time_s % period_s
            if satellites is not None and satellite not in satellites:
                continue
            if abs(start_s + tag_s - time_s) <= CURRENT_S:
                votes[start_s] += len(self._offers)
            elif period_s == WEEK_S and start_s + tag_s - WEEK_S >= time_s - CURRENT_S:
                votes[start_s] += 1  # Sent late on Saturday for Sunday, if its week is that of transmission.
        if votes:
            self.suggest(votes.most_common(1)[0][0] + tag_s, "its ephemerides")
