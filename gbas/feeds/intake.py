"""One link's bytes to arrivals, and what its watchdog needs to know. No I/O, so a recording replays exactly."""

import math
from collections.abc import Sequence

from gbas.base.log import log
from gbas.events.kinds import SourceState, SourceStatus
from gbas.feeds.arrivals import Input, Silence
from gbas.feeds.broadcast import FrameDecoder
from gbas.settings.sources import VDB
from gnss.observation import Epoch, Notice
from gnss.satellites.ephemeris import Ephemeris
from gnss.time import LONGEST_STEP_S
from replay.decoder import Decoder
from replay.links import LinkState, redacted
from replay.recording import Item, Mark
from vdb.frames import Frame

FLUSH, SILENT, END = Mark("flush"), Mark("silent"), Mark("end")
NOTE, WARNING = "configure: ", "configure warning: "
"""Marks, with what `configure` has found."""
_FLUSH_AFTER_S = 0.5
_FIRST_EPOCH_S = 5.0
_MISSED_STEPS = 3
_ROUND_S, _FIRST_EPHEMERIS_S = 3.0, 40.0

_EXPLANATIONS: dict[SourceState, str] = {
    "no_bytes": "no bytes",
    "no_frames": "bytes, but no frames: check the baud rate, and that no other program has the port",
    "no_measurements": "frames, but no raw measurements: turn them on with --configure or the maker's program",
}


class Intake:
    def __init__(self, name: str, source: str, near_time_s: float | None) -> None:
        self.name, self._source = name, redacted(source)
        self._decoder = FrameDecoder(self._source) if name == VDB else Decoder(self._source, near_time_s)
        self.state: SourceState = "waiting"
        self._link = LinkState(False, "not yet connected")
        self._detail: str | None = None
        self._warning: str | None = None
        """The latest of `configure` since the last epoch."""
        self.time_s = -math.inf
        """The tag of its latest epoch."""
        self.step_s: float | None = None
        self._measured_s = self._bytes_s = self._flushed_s = 0.0  # These three by the times of arrival.
        self._seen_frames = 0

    def take(self, arrival_s: float, item: Item) -> Sequence[Input]:
        if isinstance(item, bytes):
            self._bytes_s, records = arrival_s, self._decoder.feed(item)
        elif isinstance(item, LinkState):
            self._link = item
            self._decoder.reset()
            (log.info if item.connected else log.warning)(item.detail, source=self.name, link=self._source)
            return []
        elif item.text.startswith((NOTE, WARNING)):
            self._report(item.text)
            return []
        elif item == SILENT:
            return self._fall_silent(arrival_s)
        else:
            self._flushed_s, records = arrival_s, self._decoder.finish() if item == END else self._decoder.flush()
        for record in records:
            if isinstance(record, Epoch | Frame):
                self._measure(arrival_s, record.time_s)
        if item == END or (isinstance(self._decoder, FrameDecoder) and self._decoder.ended):
            self.state = "ended"
        return records

    def due(self, now_s: float, silence_s: float, flushes: bool) -> Mark | None:
        """What the watchdog should now decide."""
        if flushes and self._flushed_s < self._bytes_s < now_s - _FLUSH_AFTER_S:
            return FLUSH
        allowed_s = max(silence_s, _MISSED_STEPS * self.step_s if self.step_s else _FIRST_EPOCH_S)
        if self.state == "ended" or now_s - self._measured_s <= allowed_s:
            return None
        return SILENT

    @property
    def lost(self) -> bool:
        """It was giving data, and its link has since gone down."""
        return self.time_s > -math.inf and not self._link.connected

    @property
    def frames(self) -> int:
        return self._decoder.counts.frames

    @property
    def format(self) -> str | None:
        return self._decoder.format

    def status(self) -> SourceStatus:
        detail = self._detail or (None if self._link.connected else self._link.detail)
        if self._warning and self._link.connected and self.state != "ok":
            detail = f"{detail}; {self._warning}" if detail else self._warning
        return SourceStatus(
            name=self.name, source=self._source, state=self.state, format=self._decoder.format,
            detail=detail, **vars(self._decoder.counts),
        )  # fmt: skip

    def _report(self, text: str) -> None:
        if text.startswith(WARNING):
            self._warning = text.removeprefix(WARNING)
            log.warning(NOTE + self._warning, source=self.name)
        else:
            log.info(text, source=self.name)

    def _measure(self, arrival_s: float, time_s: float) -> None:
        if 0 < time_s - self.time_s <= LONGEST_STEP_S:
            # One long step may be an outage, and must not make the watchdog slow to see the next.
            self.step_s = min(time_s - self.time_s, 2 * (self.step_s or math.inf))
        if self.state not in ("ok", "waiting"):
            log.info("measurements are arriving", source=self.name)
        self.state, self._detail, self.time_s, self._measured_s = "ok", None, time_s, arrival_s
        self._seen_frames, self._warning = self.frames, None

    def _fall_silent(self, arrival_s: float) -> list[Input]:
        """The watchdog repeats while the silence lasts, but only a new finding is told."""
        state: SourceState = "no_bytes"
        if self._bytes_s > (self._measured_s + arrival_s) / 2:  # What trails the last epoch says nothing of now.
            state = "no_measurements" if self.frames > self._seen_frames else "no_frames"
        self._seen_frames, self._measured_s = self.frames, arrival_s
        if state == self.state:
            return []
        self.state = state
        advice = self._decoder.advice() if isinstance(self._decoder, Decoder) and state != "no_bytes" else None
        self._detail = (advice or _EXPLANATIONS[state]) + ("" if self._link.connected else f" ({self._link.detail})")
        log.warning(f"{self.name} is silent: {self._detail}", link=self._source)
        return [Silence(self._detail)]


class NavIntake(Intake):
    """A link for ephemerides alone. They come seldom, so it is waited for only until it has sent a whole round."""

    def __init__(self, name: str, source: str, near_time_s: float | None) -> None:
        super().__init__(name, source, near_time_s)
        self._satellites: set[str] = set()

    def take(self, arrival_s: float, item: Item) -> Sequence[Input]:
        if item == SILENT and self._satellites:
            self.state, self.time_s = "ok", math.inf
            return []
        records = [each for each in super().take(arrival_s, item) if isinstance(each, Ephemeris | Notice)]
        if new := {each.satellite for each in records if isinstance(each, Ephemeris)} - self._satellites:
            self._satellites |= new
            self._measured_s, self._detail = arrival_s, None
            if self.state not in ("waiting", "ok", "ended"):
                self.state, self.time_s = "ok", math.inf
        return records

    def due(self, now_s: float, silence_s: float, flushes: bool) -> Mark | None:
        allowed_s = _ROUND_S if self._satellites else max(silence_s, _FIRST_EPHEMERIS_S)
        return SILENT if self.state == "waiting" and now_s - self._measured_s > allowed_s else None

    def _measure(self, arrival_s: float, time_s: float) -> None:
        """Its epochs, if it has any, are not used."""

    def _fall_silent(self, arrival_s: float) -> list[Input]:
        self.state, self._detail = "no_measurements", "no GPS or Galileo ephemerides"
        log.warning(f"{self.name} has sent {self._detail}", link=self._source)
        return []
