"""The aircraft's decoding step: from a burst to the blocks that may be used."""

import math
from collections import Counter
from collections.abc import Sequence

from gnss.arrays import Floats, Ints, signed
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, as_floats, floats, ints, part, parts
from vdb import block
from vdb.approach import CHANNELS_PER_SELECTOR, channel_of
from vdb.bits import MalformedError
from vdb.block import (
    BODY,
    CRC_BYTES,
    LENGTH,
    LONGEST_BYTES,
    NORMAL,
    OVERHEAD_BYTES,
    SOUND,
    STATION,
    TYPE,
    Message,
    check_block,
    read_block,
    station_bytes,
)
from vdb.burst import OPENED, Cargo, Transmission, open_burst
from vdb.forms import KINDS, Form, Heading, form_of
from vdb.layout import MOST_FIELDS, unpack
from vdb.messages.own import MARK, VERSION

_CAUSES = (
    *block.FAULTS, "malformed", "test_mode", "unknown_type", "other_station", "measurement_type", "other_second_band",
    "discontinuous",
)  # fmt: skip
MALFORMED, _TEST_MODE, _UNKNOWN_TYPE, _OTHER_STATION, MEASUREMENT_TYPE, OTHER_SECOND_BAND, DISCONTINUOUS = range(
    _CAUSES.index("malformed"), _CAUSES.index("discontinuous") + 1
)
NO_FORM = _NO_STATION = -1
_FORM_COUNT = len(KINDS)
_MOST_ROWS = 31


class Heard(Record):
    """One block of the last burst."""

    start: int = 0
    length: int = 0
    form: int = NO_FORM
    """Without one it is read in Python, as it comes seldom."""
    known: bool = False
    accepted: bool = False
    version: int = 0
    time_s: float = math.nan
    """That of its Z-count."""
    heading: Heading = part(Heading)
    rows: Floats = floats(_MOST_ROWS, MOST_FIELDS)


class Decoded(Record):
    forms: Sequence[Form] = parts(Form, len(KINDS))
    station: int = _NO_STATION
    mended: int = 0
    dropped: Ints = ints(len(_CAUSES))
    cargo: Cargo = part(Cargo)
    count: int = 0
    blocks: Sequence[Heard] = parts(Heard, LONGEST_BYTES // OVERHEAD_BYTES)


class Radio:
    """Keeps to one station: the one that was named, or else the first that is heard."""

    def __init__(self, channel: int | None, station_id: str | None) -> None:
        self._channel = channel
        station = int.from_bytes(station_bytes(station_id), "little") if station_id else _NO_STATION
        self.decoded = Decoded([form_of(number) for number in range(len(KINDS))], station)
        self.bursts, self._dropped_bursts = 0, Counter[str]()

    @property
    def dropped(self) -> Counter[str]:
        return self._dropped_bursts + Counter(dict(zip(_CAUSES, self.decoded.dropped.tolist(), strict=True)))

    @property
    def hears_other_second_band(self) -> bool:
        return bool(self.decoded.dropped[OTHER_SECOND_BAND])

    def decode(self, transmission: Transmission) -> list[tuple[Heard, Message]] | None:
        """Fills in `decoded`, and returns the messages that have no form. None if the whole burst is dropped."""
        self.bursts += 1
        decoded = self.decoded
        try:
            if self._channel and (self._channel - channel_of(transmission.frequency_mhz, 0)) % CHANNELS_PER_SELECTOR:
                raise MalformedError("other_frequency")
            opened, fault, formless = _decode(decoded, transmission.burst)
            if opened != OPENED:
                decoded.cargo.go_on(opened)
                fault, formless = _find_blocks(decoded)
            if fault != SOUND:
                raise MalformedError(_CAUSES[fault])
            return self._read_formless() if formless else []
        except MalformedError as error:
            self._dropped_bursts[error.cause] += 1
            return None

    def _read_formless(self) -> list[tuple[Heard, Message]]:
        found, data = [], self.decoded.cargo.payload
        for heard in self.decoded.blocks[: self.decoded.count]:
            if heard.form == NO_FORM and (message := read_block(data[heard.start :][: heard.length].tobytes()).message):
                heard.known = True
                found.append((heard, message))
        return found


@kernel
def _decode(decoded: Decoded, data: bytes) -> tuple[int, int, bool]:
    opened = open_burst(decoded.cargo, data)
    fault, formless = _find_blocks(decoded) if opened == OPENED else (SOUND, False)
    return opened, fault, formless


@kernel
def _find_blocks(decoded: Decoded) -> tuple[int, bool]:
    """SOUND or the first fault, and whether some block has no form."""
    data, start, decoded.count, formless = decoded.cargo.payload, 0, 0, False
    while start < decoded.cargo.count:
        fault = check_block(data, start, decoded.cargo.count)
        if fault != SOUND:
            return fault, False
        heard = decoded.blocks[decoded.count]
        heard.start, heard.length, heard.form, heard.version = (
            start,
            data[start + LENGTH],
            NO_FORM,
            data[start + BODY + 1] >> 4,
        )
        for number in range(_FORM_COUNT):
            form = decoded.forms[number]
            ours = data[start + BODY] == MARK and data[start + BODY + 1] & 15 == form.kind
            if data[start + TYPE] == form.type and (
                not form.kind or (ours and form.oldest_version <= heard.version <= VERSION)
            ):
                heard.form = number
        heard.known = heard.form != NO_FORM
        if heard.known and not _unpack(heard, decoded.forms[heard.form], decoded.cargo):
            return MALFORMED, False
        start, decoded.count, formless = start + heard.length, decoded.count + 1, formless or not heard.known
    return SOUND, formless


@kernel
def _unpack(heard: Heard, form: Form, cargo: Cargo) -> bool:
    """False unless the block is just as long as its heading says."""
    bit, end = 8 * (heard.start + BODY + (2 if form.kind else 0)), 8 * (heard.start + heard.length - CRC_BYTES)
    if bit + form.heading.bits > end:
        return False
    heard.heading.receivers = 1
    bit = unpack(form.heading, cargo.payload, bit, as_floats(heard.heading))
    layout, count = form.rows[int(heard.heading.receivers) - 1], int(heard.heading.n)
    if not 0 <= end - bit - count * layout.bits < 8:
        return False
    for row in range(count):
        for place in range(MOST_FIELDS):
            heard.rows[row, place] = math.nan
        bit = unpack(layout, cargo.payload, bit, heard.rows[row])
    return True


@kernel
def accept_blocks(decoded: Decoded) -> bool:
    """Of a burst that is not dropped. Whether any block is accepted."""
    decoded.mended += decoded.cargo.mended
    data, found = decoded.cargo.payload, False
    for at in range(decoded.count):
        heard, station = decoded.blocks[at], 0
        for k in range(TYPE - STATION):
            station |= signed(data[heard.start + STATION + k]) << 8 * k
        heard.accepted = False
        if data[heard.start] != NORMAL:
            decoded.dropped[_TEST_MODE] += 1
        elif not heard.known:
            decoded.dropped[_UNKNOWN_TYPE] += 1
        elif decoded.station != _NO_STATION and station != decoded.station:
            decoded.dropped[_OTHER_STATION] += 1
        else:
            decoded.station, heard.accepted, found = station, True, True
    return found
