"""Navigation pages, as they are heard, to ephemerides."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

from gnss.satellites.ephemeris import Ephemeris, Message
from gnss.satellites.navigation_fields import (
    FIELDS,
    GALILEO_WEEK_OFFSET,
    LAYOUTS,
    from_counts,
    is_healthy,
    lacks_only_accuracy,
    read_page,
)
from gnss.time import WEEK_S, unwrap
from replay.formats.shared.clock import Clock

_SILENCE_S = 300
"""Pages are forgotten after this long without one, because an issue number comes round again."""
_TIMES = ("tow", "week")
_WITHOUT_ISSUE = ("health", "invalid", "alert", "accuracy")
"""What may change under one issue of data. So may Galileo's group delay."""
_read_page = lru_cache(maxsize=1024)(read_page)  # Galileo's words come again every 30 s, and on two signals.


@dataclass
class _Channel:
    pages: dict[int, dict[str, int]] = field(default_factory=dict)
    heard_tow_s: float | None = None
    given: Ephemeris | None = None


class PageCollector:
    """A set is made only of pages with one issue of data, in whatever order they come."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._channels: dict[tuple[str, Message], _Channel] = {}
        self._tow_s: float | None = None

    def add(self, satellite: str, message: Message, page: int) -> list[Ephemeris]:
        counts = _read_page(message, page)
        if not counts or counts.get("prn", int(satellite[1:])) != int(satellite[1:]):
            return []
        if "tow" in counts:
            self._tow_s = counts["tow"] * FIELDS[message]["tow"].scale
        channel = self._channels.setdefault((satellite, message), _Channel())
        if not self._store(channel, counts, message):
            return []
        issues = {_issue(each) for each in channel.pages.values()} - {None}
        if len(channel.pages) == len(LAYOUTS[message]) and len(issues) == 1:
            channel.given = self._ephemeris(satellite, message, list(channel.pages.values()))
        elif channel.given and channel.given.healthy and not is_healthy(message, counts):
            # A warning does not wait for the rest of its set.
            channel.given = replace(
                channel.given, healthy=False, lacks_only_accuracy=lacks_only_accuracy(message, counts)
            )
        else:
            return []
        return [channel.given]

    def _store(self, channel: _Channel, counts: dict[str, int], message: Message) -> bool:
        """Whether the page says anything new."""
        heard_s, channel.heard_tow_s = channel.heard_tow_s, self._tow_s
        if heard_s is not None and abs(unwrap(self._tow_s or 0, WEEK_S, heard_s) - heard_s) > _SILENCE_S:
            channel.pages.clear()
        old = channel.pages.get(counts["page"], {})
        changed = {name for name, count in counts.items() if old.get(name) != count}.difference(_TIMES)
        elements = changed.difference(_WITHOUT_ISSUE, () if message == "GPS_LNAV" else ("group_delay_s",))
        if old and _issue(counts) is not None and _issue(old) == _issue(counts) and elements:
            channel.pages.clear()  # New elements under the old number.
        channel.pages[counts["page"]] = counts
        return bool(changed)

    def _ephemeris(self, satellite: str, message: Message, pages: list[dict[str, int]]) -> Ephemeris:
        dated = next(each for each in pages if "week" in each)
        week = self._clock.full_week(dated["week"]) if message == "GPS_LNAV" else dated["week"] + GALILEO_WEEK_OFFSET
        sent_s = unwrap(self._tow_s or 0, WEEK_S, week * WEEK_S + dated["tow"] * FIELDS[message]["tow"].scale)
        counts = {name: count for each in pages for name, count in each.items()}
        counts["alert"] = max(each.get("alert", 0) for each in pages)
        return from_counts(satellite, message, counts, sent_s, float(sent_s))


def _issue(counts: dict[str, int]) -> int | None:
    return counts.get("iod", counts.get("iodc_low"))
