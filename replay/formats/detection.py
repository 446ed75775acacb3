"""Plain bytes to records, by the reader that their content calls for."""

import importlib
import re
from collections.abc import Iterator
from typing import Protocol

from gnss.errors import InputError
from gnss.observation import LOST_LOCK, Epoch, ReceiverFix
from gnss.satellites.ephemeris import Ephemeris
from gnss.time import TAG_DRIFT_S
from replay.formats.framing import Frame, Framer
from replay.formats.rinex.header import FIRST_LABEL
from replay.formats.rinex.reader import RinexReader
from replay.formats.shared.clock import Clock
from replay.formats.shared.log import Log
from replay.formats.unread.watch import Unread, Watch

HATANAKA_LABEL = b"CRINEX VERS"
_HEAD_BYTES = 4096
_RINEX_START = re.compile(rb"(?<![^\r\n])[^\r\n]{0,80}" + FIRST_LABEL)
_READERS = {
    "rtcm3": ("replay.formats.rtcm.reader", "RtcmReader"),
    "ubx": ("replay.formats.ubx.reader", "UbxReader"),
    "sbf": ("replay.formats.sbf.reader", "SbfReader"),
    "novatel": ("replay.formats.novatel.reader", "NovatelReader"),
    "greis": ("replay.formats.greis.reader", "GreisReader"),
    "nmea": ("replay.formats.nmea", "NmeaReader"),
}
"""Loaded when their format is met."""
_READERS_LIBRARIES = ("anycrc", "pynmeagps", "pyrtcm")
_FOREIGN = (
    (rb"(?is).{0,2000}?<(!doctype html|html|head|body)[\s>]", "a web page (HTML), perhaps a log-in or error page "
     "that was saved in place of the data"),
    (rb"PK\x03\x04", "a zip archive, which can be read only as a file of its own"),
    (rb"(?s).{257}ustar", "a tar archive: unpack it first"),
    (rb"\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd", "packed with xz, 7-Zip, RAR or Zstandard: unpack it first"),
    (rb"#[a-d][PV]\d{4}", "an SP3 file of precise orbits, and GBAS works with the broadcast ones"),
    (rb"(?s).*\$G[A-Z]{4},", "NMEA without valid checksums"),
)  # fmt: skip
_SILENT_S = 5.0
_ALWAYS_READ = ("rtcm3", "ubx", "nmea")
"""Scripts rely on `inspect` describing these, even without measurements."""
_OF_USE = (Epoch, Ephemeris, ReceiverFix)
"""A file that gives any of these is not refused for what else it holds."""


class _Reader(Protocol):
    def read(self, frame: bytes) -> None:
        """Take a frame that passed its check."""

    def damaged(self, frame: bytes) -> None:
        """Hear of one that did not."""

    def flush(self) -> None:
        """Give the pending epoch."""

    def reset(self) -> None:
        """Forget what a gap in the stream makes doubtful."""


def load_readers() -> None:
    """For links, whose first epoch or ephemeris must not wait for an import. A file loads only what it holds."""
    for module in (*(module for module, _ in _READERS.values()), *_READERS_LIBRARIES):
        importlib.import_module(module)


class Detector:
    """RINEX is known by its first line. Anything else is searched for frames, which may be of several formats."""

    def __init__(self, log: Log, clock: Clock) -> None:
        self._log, self._clock = log, clock
        self._head = b""
        self._rinex: RinexReader | None = None
        self._watch = Watch()
        self._framer = Framer(log, self._watch.noise)
        self._of_use = self._advised = False
        self._readers: dict[str, _Reader] = {}
        self._last: tuple[str, float] | None = None
        """The protocol and time of the last epoch."""
        self._muted: set[str] = set()

    @property
    def format(self) -> str | None:
        """Of a mixed stream, the one that gives the epochs."""
        if self._rinex:
            return self._rinex.format
        if self._last:
            return self._last[0]
        # In another maker's log, a GREIS frame has passed its 8-bit checksum by chance.
        found = (each for each in self._readers if each != "greis" or self._of_use or not self._watch.foreign)
        return min(found, key=lambda protocol: protocol == "nmea", default=None)

    @property
    def is_rinex(self) -> bool:
        return self._rinex is not None

    @property
    def place(self) -> str:
        return (self._rinex or self._framer).place

    def problem(self) -> str | None:
        """Why nothing could be read so far, as the rest of a sentence about the source."""
        readable = self._rinex or self._of_use or self._clock.observed or self.format in _ALWAYS_READ
        if not readable and (form := self._watch.form()):
            return f"holds {form}"
        if self.format:
            undated = self._clock.missed and self._clock.time_s is None
            return "has time tags without a date, and no ephemeris to take it from: give --date" if undated else None
        if not self._head.strip():
            return "is empty"
        kind = next((kind for pattern, kind in _FOREIGN if re.match(pattern, self._head)), None)
        return f"is {kind}" if kind else "is not RINEX, RTCM 3, UBX, SBF, NovAtel, GREIS or NMEA"

    def advice(self) -> str | None:
        """What to switch on or convert with, if no measurements have come in a form that we read."""
        advice = None if self._rinex else self._watch.advice()
        return advice and f"holds {advice}"

    def advise_if_overdue(self) -> None:
        """For a link, which has no end to wait for."""
        if self._watch.overdue:
            self._advise()

    def feed(self, data: bytes) -> None:
        if not self.format and len(self._head) < _HEAD_BYTES:
            data = self._look_for_rinex(data)
        if self._rinex:
            self._rinex.feed(data)
        else:
            self._dispatch(self._framer.feed(data))

    def flush(self) -> None:
        self._dispatch(self._framer.flush())
        self._flush_readers()
        self._watch.pause()

    def reset(self) -> None:
        self._framer.reset()
        if self._rinex:
            self._rinex.reset()
        elif not self._readers:
            self._head = b""
        for reader in self._readers.values():
            reader.reset()

    def next_file(self) -> None:
        self._framer.next_file()

    def finish(self) -> None:
        if self._rinex:
            self._rinex.finish()
        else:
            self._dispatch(self._framer.finish())
            self._flush_readers()
            self._advise()

    def _advise(self) -> None:
        if not self._advised and (advice := self.advice()):
            self._advised = True
            self._log.records.append(Unread(f"{self._log.name} {advice}"))  # However many warnings came before.

    def _look_for_rinex(self, data: bytes) -> bytes:
        """What is to be read now."""
        fed, seen = len(self._head), self._head + data
        self._head = seen[:_HEAD_BYTES]
        if HATANAKA_LABEL in self._head[:100]:
            raise InputError(f"{self._log.name} is Hatanaka-compressed RINEX, which can be read only from a file")
        match = _RINEX_START.search(self._head) if FIRST_LABEL in self._head else None
        if not match:
            return data
        self._framer.reset()
        self._log.counts.noise_bytes += _visible(seen[: match.start()]) - _visible(seen[:fed])
        self._rinex = RinexReader(self._log, seen.count(b"\n", 0, match.start()) + 1)
        return seen[match.start() :]

    def _dispatch(self, frames: Iterator[Frame]) -> None:
        log, readers = self._log, self._readers
        for frame in frames:
            protocol, data, good = frame
            if good:
                self._watch.frame(frame)
                if protocol not in readers:
                    module, name = _READERS[protocol]
                    readers[protocol] = getattr(importlib.import_module(module), name)(log, self._clock)
            if reader := readers.get(protocol):
                given = len(log.records)
                (reader.read if good else reader.damaged)(data)
                if len(log.records) > given:
                    self._arbitrate(protocol, given)

    def _flush_readers(self) -> None:
        for protocol, reader in self._readers.items():
            given = len(self._log.records)
            reader.flush()
            self._arbitrate(protocol, given)

    def _arbitrate(self, protocol: str, given: int) -> None:
        records = self._log.records
        for record in records[given:]:
            self._of_use = self._of_use or isinstance(record, _OF_USE)
            if isinstance(record, Epoch) and not self._keep(protocol, record):
                del records[records.index(record, given)]

    def _keep(self, protocol: str, epoch: Epoch) -> bool:
        """Two formats' phases differ by whole cycles. If both send the same epoch, the first is used while it lasts."""
        if self._last and self._last[0] != protocol:
            since_s = abs(epoch.time_s - self._last[1])
            if since_s < TAG_DRIFT_S or (protocol in self._muted and since_s < _SILENT_S):
                self._muted.add(protocol)
                return False
            self._muted.clear()
            self._log.fill()
            epoch.flags[epoch.tracked] |= LOST_LOCK
        self._last = (protocol, epoch.time_s)
        self._watch.satisfy()
        return True


def _visible(text: bytes) -> int:
    """What the search for frames counts as noise."""
    return len(text.translate(None, b"\r\n"))
