"""The body of a RINEX navigation file: GPS LNAV, and Galileo I/NAV and F/NAV. Other records are passed over."""

import re
from dataclasses import replace

from gnss.satellites.ephemeris import Ephemeris, Message
from gnss.signals import row_of
from gnss.time import DAY_S, WEEK_S, unwrap
from replay.formats.rinex.header import Header
from replay.formats.shared.decoded import WORST_URA_M
from replay.formats.shared.log import Log

ORDER = (
    "af0", "af1", "af2",
    "iod", "crs", "delta_n", "m0",
    "cuc", "e", "cus", "sqrt_a",
    "toe", "cic", "omega0", "cis",
    "i0", "crc", "omega", "omega_dot",
    "i_dot", "source", "week", "spare",
    "accuracy_m", "health", "delay_s", "iodc_or_e5b_delay_s",
    "transmitted",
)  # fmt: skip
"""A record's numbers after its date."""
FNAV_SOURCE, E5A_CLOCK, E5B_CLOCK = 1 << 1, 1 << 8, 1 << 9
_ELEMENTS = [name for name in ORDER if name in Ephemeris.__dataclass_fields__ and name != "iod"]
_MAY_BE_BLANK = {"af2", "source", "week", "spare", "accuracy_m", "delay_s", "iodc_or_e5b_delay_s", "transmitted"}
_LINES, _WIDTH = 8, 19
_NO_SISA = 255  # Most writers give -1 or 0 for "no prediction", and some the index.
_START = re.compile(rb"([A-Z]?)([ \d]?\d) +\d{1,4} [ \d]\d ")
_NUMBER = re.compile(rb" *[-+]?\d*\.\d*E[-+]\d{2,3}| *[-+]?\d+\.?\d*")
_EXPONENTS = bytes.maketrans(b"Dde", b"EEE")
_MESSAGES: dict[bytes, Message] = {b"LNAV": "GPS_LNAV", b"INAV": "GAL_INAV", b"FNAV": "GAL_FNAV"}


class NavigationBody:
    def __init__(self, header: Header, log: Log) -> None:
        self._header, self._log = replace(header, time_system="GPS"), log
        self._indent = 3 if header.version < 3 else 4
        self._system = "E" if header.kind in "EL" or header.system == "E" else "G"
        self._announced: Message | None = None
        """What the record's own heading says, from RINEX 4 on."""

    def read(self, lines: list[bytes], first_number: int, last: bool) -> int:
        """Read the whole records among `lines`, and return how many lines that took."""
        at = 0
        while at < len(lines):
            satellite = self._satellite(lines[at], first_number + at)
            if satellite is None:
                at += 1
                continue
            record = lines[at : at + _LINES]
            size = next((index for index, line in enumerate(record) if index and line[:3].strip()), len(record))
            if size == len(record) < _LINES and not last:
                break
            try:
                self._log.records.append(self._ephemeris(satellite, record[:size]))
                self._log.counts.frames += 1
            except (ValueError, OverflowError) as error:
                self._log.damage(f"the ephemeris of {satellite} is left out: {error}", f"line {first_number + at}")
            at += size
        return at

    def ends_whole(self, line: bytes) -> bool:
        """Whether a last line without a line end stops where a field does."""
        return (len(line.rstrip()) - self._indent) % _WIDTH == 0

    def _satellite(self, line: bytes, number: int) -> str | None:
        """Whose record starts here, if it is one that we read."""
        if line.startswith(b">"):
            self._announced = _MESSAGES.get(line[10:].strip()) if line[2:5] == b"EPH" else None
            self._log.counts.frames += self._announced is None
            return None
        if not line[:3].strip(b" \0\x1a") or (self._header.version >= 4 and not self._announced):
            return None
        match = _START.match(line)
        if not match:
            self._log.damage(f"{line[:40].decode('latin-1')!a} starts no record", f"line {number}")
            return None
        system, prn = match[1].decode() or self._system, int(match[2])
        if row_of(system, prn) is None:
            self._log.counts.frames += 1
            return None
        return f"{system}{prn:02d}"

    def _ephemeris(self, satellite: str, lines: list[bytes]) -> Ephemeris:
        if len(lines) < _LINES:
            raise ValueError(f"it has {len(lines)} of its {_LINES} lines")
        indent = 4 if lines[0][:1].isalpha() else self._indent
        try:
            toc_s = self._header.time_s(lines[0][indent - 1 : indent + _WIDTH])
        except ValueError:
            raise ValueError("its date cannot be read") from None
        values = _numbers(lines, indent)
        message = self._message(satellite, int(values["source"]))
        toe_s = unwrap(values["toe"], WEEK_S, toc_s)
        transmitted_s = unwrap(values["transmitted"], WEEK_S, toe_s)
        known = abs(values["transmitted"]) < 2 * WEEK_S and abs(transmitted_s - toe_s) < DAY_S
        gps = message == "GPS_LNAV"
        predicted = 0 <= values["accuracy_m"] <= WORST_URA_M if gps else 0 < values["accuracy_m"] < _NO_SISA
        return Ephemeris(
            satellite=satellite,
            message=message,
            iod=int(values["iod"]),
            iodc=int(values["iodc_or_e5b_delay_s" if gps else "iod"]),
            healthy=predicted and not values["health"],
            lacks_only_accuracy=not predicted and not values["health"],
            transmitted_s=transmitted_s if known else None,
            toc_s=toc_s,
            toe_s=toe_s,
            group_delay_s=values["iodc_or_e5b_delay_s" if message == "GAL_INAV" else "delay_s"],
            **{name: values[name] for name in _ELEMENTS},
        )

    def _message(self, satellite: str, source: int) -> Message:
        if satellite[0] == "G":
            return "GPS_LNAV"
        if self._announced in ("GAL_INAV", "GAL_FNAV"):
            return self._announced
        # The clock decides, because some writers set the bits of every message that they merged.
        clocks = source & (E5A_CLOCK | E5B_CLOCK)
        fnav = clocks == E5A_CLOCK if clocks in (E5A_CLOCK, E5B_CLOCK) else source & FNAV_SOURCE
        return "GAL_FNAV" if fnav else "GAL_INAV"


def _numbers(lines: list[bytes], indent: int) -> dict[str, float]:
    text = b"".join(line[indent : indent + 4 * _WIDTH].ljust(4 * _WIDTH) for line in lines).translate(_EXPONENTS)
    values = {}
    for index, name in enumerate(ORDER, start=1):
        field = text[index * _WIDTH : (index + 1) * _WIDTH]
        if _NUMBER.fullmatch(field):
            values[name] = float(field)
        elif name in _MAY_BE_BLANK and field.isspace():
            values[name] = 1e9 if name == "transmitted" else 0.0
        else:
            raise ValueError(f"it has {field.decode('latin-1').strip()!a} for {name}")
    return values
