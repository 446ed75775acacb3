"""Records to UBX: RXM-RAWX and RXM-SFRBX."""

import struct

import numpy as np

from gnss.observation import HALF_CYCLE, Epoch, Record
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import pages_of
from gnss.signals import BANDS, SATELLITES, prn_of
from gnss.time import WEEK_S, leap_seconds
from replay.formats.shared.attributes import letter_to_write
from replay.formats.shared.checksums import ubx_checksum
from replay.formats.shared.locks import LockTimer
from replay.formats.ubx import fields

_SYSTEM_IDS = {system: number for number, system in fields.SYSTEM_OF_ID.items()}
_SIGNAL_IDS = {system: {name: number for number, name in names.items()} for system, names in fields.SIGNALS.items()}
_LEAP_SECONDS_KNOWN, _RAWX_VERSION, _SFRBX_VERSION, _PHASE_DEVIATION = 1, 1, 2, 1


class UbxWriter:
    """A signal that u-blox has no number for is written as the best of its band that has one."""

    def __init__(self) -> None:
        self._timer = LockTimer()

    def encode(self, record: Record) -> bytes:
        """Nothing, for a record that is neither an epoch nor an ephemeris."""
        if isinstance(record, Epoch):
            return self._epoch(record)
        return _ephemeris(record) if isinstance(record, Ephemeris) else b""

    def _epoch(self, epoch: Epoch) -> bytes:
        locks_ms = np.minimum(np.round(self._timer.lock_times_s(epoch) * 1000), fields.LONGEST_LOCK_MS)
        phases, dopplers, cn0s = np.nan_to_num([epoch.phase_cycles, epoch.doppler_hz, epoch.cn0_dbhz.clip(0, 255)])
        statuses = (
            fields.CODE_VALID
            + fields.PHASE_VALID * epoch.tracked
            + fields.HALF_CYCLE_RESOLVED * (epoch.tracked & (epoch.flags & HALF_CYCLE == 0))
        )
        blocks = []
        for row, column in np.argwhere(np.isfinite(epoch.code_m)).tolist():
            cell, system, band = (row, column), SATELLITES[row][0], BANDS[column]
            if letter := letter_to_write(system, band, epoch.attribute[cell], _SIGNAL_IDS[system]):
                blocks.append(fields.RAWX_BLOCK.pack(
                    epoch.code_m[cell], phases[cell], dopplers[cell],
                    _SYSTEM_IDS[system], prn_of(row), _SIGNAL_IDS[system][band + letter],
                    int(locks_ms[cell]), round(cn0s[cell]), _PHASE_DEVIATION, statuses[cell],
                ))  # fmt: skip
        week, tow_s = divmod(epoch.time_s, WEEK_S)
        leap_s = leap_seconds(epoch.time_s)
        head = fields.RAWX_HEAD.pack(tow_s, int(week), leap_s, len(blocks), _LEAP_SECONDS_KNOWN, _RAWX_VERSION)
        return frame(fields.RAWX, head + b"".join(blocks))


def _ephemeris(ephemeris: Ephemeris) -> bytes:
    system_id, signal_id = next(ids for ids, message in fields.MESSAGES.items() if message == ephemeris.message)
    pages = [fields.words_of(ephemeris.message, page) for page in pages_of(ephemeris)]
    if ephemeris.message == "GAL_INAV":
        # RTKLIB 2.4.3 wants the spare ninth word of older firmware, and waits for word type 6, which holds UTC.
        leap_s = leap_seconds(ephemeris.toe_s)
        utc = fields.words_of("GAL_INAV", 6 << 122 | leap_s << 58 | leap_s << 23)
        pages = [[*words, 0] for words in (*pages, utc)]
    frames = []
    for words in pages:
        head = fields.SFRBX_HEAD.pack(system_id, prn_of(ephemeris.row), signal_id, len(words), _SFRBX_VERSION)
        frames.append(frame(fields.SFRBX, head + struct.pack(f"<{len(words)}I", *words)))
    return b"".join(frames)


def frame(kind: bytes, payload: bytes) -> bytes:
    """`kind` is the class and the message number."""
    body = kind + len(payload).to_bytes(2, "little") + payload
    return b"\xb5\x62" + body + ubx_checksum(body)
