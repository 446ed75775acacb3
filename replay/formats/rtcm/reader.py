"""RTCM 3 frames to records."""

from functools import lru_cache

from gnss.observation import AntennaPosition
from gnss.satellites.navigation_fields import FIELDS, GALILEO_WEEK_OFFSET, from_counts
from gnss.signals import row_of
from gnss.time import WEEK_S, to_calendar, unwrap
from replay.formats.rtcm import msm
from replay.formats.rtcm.fields import EPHEMERIS_MESSAGES, HEAD_BYTES, bits_of, ephemeris_fields
from replay.formats.rtcm.legacy import Fields, LegacyObservations
from replay.formats.shared.antenna import antenna_position
from replay.formats.shared.assembly import SMOOTHED, Assembler
from replay.formats.shared.clock import CURRENT_S, Clock
from replay.formats.shared.log import Log

_L1_ONLY = 1002
_LEGACY = (_L1_ONLY, 1004)
_FIRST_MSM = 1071
_MORE_FOLLOW_BIT = (
    dict.fromkeys(range(1001, 1005), 54)
    | dict.fromkeys(range(1009, 1013), 51)
    | {number: 54 for number in range(_FIRST_MSM, 1138) if 1 <= number % 10 <= 7}
)
_SHORTEST = 14  # A legacy header without satellites.
_HEAD_BITS = 56
"""Of observations: the number in 12, the station in 12, the time in 30, and whether more follow."""
_LATE_S = 5.0
"""A message further behind than this is no straggler: the source's time has gone back."""
_SETS_BEFORE_DOUBT = 4


class RtcmReader:
    """An epoch ends at a newer tag, or at a cleared multiple-message bit once it has what the last epoch had.

    The second condition is for senders that clear the bit after each constellation, or after the legacy messages.
    """

    def __init__(self, log: Log, clock: Clock) -> None:
        self._log, self._clock = log, clock
        self._assembler, self._legacy = Assembler(), LegacyObservations()
        self._time_s: float | None = None
        self._station: int | None = None
        self._open = self._dated = False
        self._numbers: set[int] = set()
        self._expected: set[int] = set()
        self._last_sets: dict[bytes, bytes] = {}
        self._weeks_agree, self._sets_of_other_weeks = False, 0

    def read(self, frame: bytes) -> None:
        if len(frame) < _SHORTEST:
            return
        head = int.from_bytes(frame[HEAD_BYTES : HEAD_BYTES + _HEAD_BITS // 8])
        number = head >> _HEAD_BITS - 12
        try:
            if number in msm.KINDS or number in _LEGACY:
                self._observations(number, (head >> _HEAD_BITS - 54 & (1 << 30) - 1) / 1000, frame)
            elif number in EPHEMERIS_MESSAGES:
                self._ephemeris(number, frame)
            elif number in (1005, 1006):
                self._log.records += _position(frame)
        except ValueError:
            self._log.damage(f"RTCM message {number} passes its CRC, but its content does not fit its type")
            return
        if number in _MORE_FOLLOW_BIT and not head >> _HEAD_BITS - 1 - _MORE_FOLLOW_BIT[number] & 1:
            known = self._expected or number >= _FIRST_MSM  # MSM may yet follow the first legacy epoch.
            if known and self._numbers >= self._expected:
                self.flush()

    def damaged(self, frame: bytes) -> None:
        """Each message has its own tag, so a lost one spoils no other."""

    def flush(self) -> None:
        if self._open and self._time_s is not None:
            self._log.promise(self._assembler.promise(self._time_s), self._assembler.fill)
        self._open = False

    def reset(self) -> None:
        """The open epoch's messages are whole, and the next tag will close it."""

    def _observations(self, number: int, tow_s: float, frame: bytes) -> None:
        if number == _L1_ONLY and self._numbers - {_L1_ONLY}:
            return  # It adds nothing to a stream that has better.
        header = msm.header_of(frame) if number in msm.KINDS else None
        if tow_s > WEEK_S:
            raise ValueError
        time_s = self._clock.place(tow_s, WEEK_S)
        if time_s is None:
            return
        if self._clock.origin and not self._dated:
            self._dated, day = True, to_calendar(time_s).date()
            self._log.once("week", f"RTCM has no week number; {self._clock.origin} give {day} (--date sets it)", "")
        if header:
            kind = msm.KINDS[number]
            message, smoothed = msm.message_of(kind, header, frame), header.smoothed
            if joined := self._join(number, time_s, header.station):
                self._assembler.add_undecoded(msm.DECODE[kind.level], message, len(message.layout.signal), kind.level)
        else:
            fields = _parse(frame)
            smoothed = bool(fields["DF008"])
            if joined := self._join(number, time_s, fields["DF003"]):
                self._assembler.add_each(self._legacy.signals(fields))
        if joined and smoothed:
            self._log.once("smoothed", SMOOTHED)

    def _join(self, number: int, time_s: float, station: int) -> bool:
        """Whether the message belongs to the open epoch, which it may start."""
        if self._time_s is None or not 0 <= self._time_s - time_s <= _LATE_S:
            self.flush()
            self._time_s, self._open, self._expected, self._numbers = time_s, True, self._numbers, set()
            if self._station not in (None, station):
                self._log.notice(f"the observations change from station {self._station} to station {station}")
            self._station = station
        if time_s != self._time_s:
            if number not in self._numbers:  # Otherwise it is a repeat.
                self._log.once("late", f"message {number} comes after a later epoch has begun; such ones are left out")
            return False
        self._numbers.add(number)
        return self._open

    def _ephemeris(self, number: int, frame: bytes) -> None:
        key = bytes((number % 256, bits_of(frame, 12, 6)))
        if self._last_sets.get(key) == frame:
            return
        counts, message = dict(_counts(number, frame)), EPHEMERIS_MESSAGES[number][0]
        system = "G" if message == "GPS_LNAV" else "E"
        satellite = f"{system}{counts['prn']:02d}"
        if row_of(system, counts["prn"]) is None:
            self._log.once("satellite", f"ephemerides of unknown satellites, such as {satellite}, are passed over")
            return
        if system == "G":
            week = self._clock.full_week(counts["week"])
            counts["iodc_high"], counts["iodc_low"] = divmod(counts["iodc"], 256)
        else:
            week = counts["week"] + GALILEO_WEEK_OFFSET
        toe_s = self._clock.reference_time(week, counts["toe"] * FIELDS[message]["toe"].scale)
        self._clock.offer(satellite, toe_s)
        self._check_week(toe_s)
        self._log.records.append(from_counts(satellite, message, counts, toe_s, self._time_s))
        if self._clock.time_s is not None:  # Until then its week is in doubt.
            self._last_sets[key] = frame

    def _check_week(self, toe_s: float) -> None:
        if self._time_s is None or abs(unwrap(toe_s, WEEK_S, self._time_s) - self._time_s) > CURRENT_S:
            return
        self._weeks_agree = self._weeks_agree or abs(toe_s - self._time_s) <= CURRENT_S
        self._sets_of_other_weeks += 1
        if not self._weeks_agree and self._sets_of_other_weeks == _SETS_BEFORE_DOUBT:
            taken, own = (to_calendar(unwrap(self._time_s, WEEK_S, near)).date() for near in (self._time_s, toe_s))
            self._log.notice(f"the observations are taken to be of {taken}, but the ephemerides say --date {own}", "")


@lru_cache(maxsize=16)
def _position(frame: bytes) -> list[AntennaPosition]:
    """It is the antenna's own: the height in 1006 is not to be added."""
    fields = _parse(frame)
    return antenna_position((fields["DF025"], fields["DF026"], fields["DF027"]))


@lru_cache(maxsize=128)  # Every receiver sends the same sets, and a file is looked into before it is run.
def _counts(number: int, frame: bytes) -> dict[str, int]:
    fields = _parse(frame)
    return {ours: round(fields[theirs] / scale) for ours, theirs, _, scale in ephemeris_fields(number)}


def _parse(frame: bytes) -> Fields:
    from pyrtcm import RTCMMessageError, RTCMParseError, RTCMReader, RTCMTypeError

    try:
        return dict(vars(RTCMReader.parse(frame, validate=0)))
    except (RTCMMessageError, RTCMParseError, RTCMTypeError) as error:
        raise ValueError from error
