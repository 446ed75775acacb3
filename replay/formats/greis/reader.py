"""GREIS messages to records."""

import struct
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from gnss.observation import LOCK_KEPT
from gnss.satellites.navigation_fields import LNAV_WEEKS
from gnss.time import DAY_S, WEEK_S, from_calendar, leap_seconds
from replay.formats.greis import arrays, measurements
from replay.formats.greis.ephemerides import EphemerisReader
from replay.formats.greis.galileo_scale import GalileoScale
from replay.formats.shared.assembly import Assembler
from replay.formats.shared.clock import Clock
from replay.formats.shared.log import Log
from replay.formats.shared.plausibility import LAST_TIME_S


@dataclass
class _Open:
    tag_ms: int
    day_s: float | None = None
    gps_time_s: float | None = None
    messages: dict[arrays.Key, arrays.Message] = field(default_factory=dict)


class GreisReader:
    """Measurements carry neither time nor satellite, so they are used only while both are beyond doubt."""

    def __init__(self, log: Log, clock: Clock) -> None:
        self._log, self._clock = log, clock
        self._assembler, self._galileo_scale = Assembler(), GalileoScale(log)
        self._ephemerides = EphemerisReader(log, clock)
        self._list: tuple[bytes, bytes] | None = None
        """The identifier and body of the list of satellites."""
        self._antennas = b""
        self._open: _Open | None = None
        self._on_utc = False

    def read(self, frame: bytes) -> None:
        identifier, body = frame[:2], frame[5:-1]
        try:
            if identifier in arrays.KEYS:
                self._array(identifier, body)
            elif identifier in (b"~~", b"::"):
                self._mark(identifier == b"~~", *struct.unpack_from("<I", body))
            elif identifier in (b"SI", b"SX"):
                arrays.places(identifier, body, self._antennas)  # A list that cannot be read is refused now.
                self._list = identifier, body
            elif identifier == b"AN":
                self._antennas = body
            elif identifier in (b"RD", b"GT") and self._open:
                self._date(self._open, identifier, body)
            elif identifier in (b"GE", b"EN"):
                self._ephemeris("G" if identifier == b"GE" else "E", body)
            elif identifier in (b"PM", b"RE"):
                self._galileo_scale.read_text(body)
        except (ValueError, struct.error):
            self._log.damage(f"GREIS message {identifier.decode()} passes its checksum, but cannot be read")
            self.damaged(frame)

    def damaged(self, frame: bytes) -> None:
        if frame.startswith((b"SI", b"SX")):
            self._list = None
        elif frame.startswith(b"~~"):
            self.flush()

    def flush(self) -> None:
        epoch, self._open = self._open, None
        if not epoch or not epoch.messages:
            return
        sent = arrays.Sent(epoch.messages)
        if (time_s := self._time_s(epoch, sent)) is None:
            return
        self._galileo_scale.check(time_s, sent)
        self._assembler.add(measurements.measurements(sent, self._galileo_scale.value))
        measured = self._assembler.epoch(time_s)
        measured.flags[:, 1:] &= ~np.uint8(LOCK_KEPT)  # TC is the first band's: it cannot vouch for a gap in another.
        self._log.records.append(measured)

    def reset(self) -> None:
        """The list may have changed while the link was down."""
        self._open = self._list = None

    def _mark(self, opening: bool, tag_ms: int) -> None:
        if not opening and self._open and self._open.tag_ms != tag_ms:
            self._open = None
            self._log.notice("an epoch ends with another time than it began with, and is left out")
        self.flush()
        if tag_ms > (DAY_S + 1) * 1000:
            raise ValueError
        self._open = _Open(tag_ms) if opening else None

    def _array(self, identifier: bytes, body: bytes) -> None:
        key = arrays.KEYS[identifier]
        if self._open and key in self._open.messages:  # The start of the next epoch was lost.
            self.flush()
        if not self._open or self._list is None:
            return
        places = arrays.places(*self._list, self._antennas)
        if len(body) == places.listed * key.element.itemsize:
            self._open.messages[key] = arrays.Message(body, places)
        else:
            self._log.damage(f"GREIS message {identifier.decode()} does not fit the list of satellites")

    def _date(self, epoch: _Open, identifier: bytes, body: bytes) -> None:
        if identifier == b"RD":
            year, month, day, base = struct.unpack_from("<HBBB", body)
            day_s = from_calendar(datetime(year, month, day))
            if 0 < day_s < LAST_TIME_S:
                epoch.day_s, self._on_utc = day_s, base > 0
        else:
            tow_ms, week = struct.unpack_from("<IH", body)
            week = week % LNAV_WEEKS + LNAV_WEEKS * body[6] if body[6:] else self._clock.full_week(week % LNAV_WEEKS)
            if tow_ms <= WEEK_S * 1000 and 0 < week * WEEK_S < LAST_TIME_S:
                epoch.gps_time_s = week * WEEK_S + tow_ms / 1000

    def _time_s(self, epoch: _Open, sent: arrays.Sent) -> float | None:
        tag_s = epoch.tag_ms / 1000
        if self._on_utc:
            tag_s += leap_seconds((epoch.day_s + tag_s if epoch.day_s else self._clock.time_s) or 0)
        time_s = epoch.gps_time_s or (epoch.day_s and epoch.day_s + tag_s)
        if not time_s:
            return self._clock.place(tag_s, DAY_S, sent)
        self._clock.follow(time_s)
        return time_s

    def _ephemeris(self, system: str, body: bytes) -> None:
        if ephemeris := self._ephemerides.read(system, body):
            self._clock.offer(ephemeris.satellite, ephemeris.toe_s)
            self._log.records.append(ephemeris)
