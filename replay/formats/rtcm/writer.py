"""Records to RTCM 3: MSM7, the three ephemeris messages and 1005."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gnss.observation import HALF_CYCLE, AntennaPosition, Epoch, Record
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import counts_of
from gnss.signals import BANDS, SATELLITES, WAVELENGTH_M, prn_of
from gnss.time import WEEK_S
from replay.formats.rtcm.fields import (
    EPHEMERIS_MESSAGES,
    FINE_LOCKS,
    LIGHT_MS_M,
    MAX_CELLS,
    MSM_BASE,
    SIGNAL_IDS,
    ephemeris_fields,
)
from replay.formats.shared.attributes import letter_to_write
from replay.formats.shared.checksums import crc24q
from replay.formats.shared.locks import LockTimer

_CELL_BITS = (20, 24, 10, 1, 10, 15)  # Code, phase, lock, half cycle, C/N0 and rate.
_SATELLITE_BITS = (8, 4, 10, 14)  # Whole milliseconds, extra information, fraction and rate.
_PHASE_REACH_M = 1100.0  # The fine phase spans 1171 m either way.
_LEAST_LOCKS_S = [least_s for least_s, _ in FINE_LOCKS]


class _Satellite(NamedTuple):
    prn: int
    counts: tuple[int, ...]
    cells: dict[int, tuple[int, ...]]
    """By signal number."""


class RtcmWriter:
    """Tags are rounded to the millisecond, and a phase far from its code is moved by whole cycles."""

    def __init__(self) -> None:
        self._timer = LockTimer()
        self._removed_cycles: dict[tuple[int, int], int] = {}

    def encode(self, record: Record) -> bytes:
        """Nothing, for a record that RTCM has no message for."""
        if isinstance(record, Epoch):
            return self._epoch(record)
        if isinstance(record, Ephemeris):
            return _ephemeris(record)
        return _station(record) if isinstance(record, AntennaPosition) else b""

    def _epoch(self, epoch: Epoch) -> bytes:
        locks_s = self._timer.lock_times_s(epoch)
        usable = (epoch.code_m > 0) & (epoch.code_m < 254 * LIGHT_MS_M)
        groups: list[tuple[str, list[_Satellite]]] = []
        for row in np.flatnonzero(usable.any(axis=1)).tolist():
            system = SATELLITES[row][0]
            satellite = self._satellite(epoch, row, np.flatnonzero(usable[row]).tolist(), locks_s[row].tolist())
            if groups and groups[-1][0] == system and _fit([*groups[-1][1], satellite]):
                groups[-1][1].append(satellite)
            else:
                groups.append((system, [satellite]))
        tow_ms = round(epoch.time_s * 1000) % (WEEK_S * 1000)
        return b"".join(
            _msm7(system, tow_ms, satellites, more=index < len(groups))
            for index, (system, satellites) in enumerate(groups or [("G", [])], start=1)
        )

    def _satellite(self, epoch: Epoch, row: int, columns: list[int], locks_s: list[float]) -> _Satellite:
        system = SATELLITES[row][0]
        rates_m_s = -epoch.doppler_hz[row] * WAVELENGTH_M
        rate_m_s = next((rate for rate in rates_m_s[columns].tolist() if abs(rate) < 8191), math.nan)
        moved_m = 0.0 if math.isnan(rate_m_s) else rate_m_s * (round(epoch.time_s, 3) - epoch.time_s)
        rough = round(epoch.code_m[row, columns[0]] / LIGHT_MS_M * 1024)
        base_m = rough / 1024 * LIGHT_MS_M - moved_m
        rough_rate = _count(rate_m_s, 14)
        cells: dict[int, tuple[int, ...]] = {}
        for column in columns:
            band, cell = BANDS[column], (row, column)
            if letter := letter_to_write(system, band, epoch.attribute[cell], SIGNAL_IDS[system]):
                phase_m, moved = self._fine_phase_m(epoch, cell, base_m)
                cells[SIGNAL_IDS[system][band + letter]] = (
                    _count((epoch.code_m[cell] - base_m) / LIGHT_MS_M * 2**29, 20),
                    _count(phase_m / LIGHT_MS_M * 2**31, 24),
                    0 if moved else bisect_right(_LEAST_LOCKS_S, round(locks_s[column], 3)) - 1,
                    bool(epoch.flags[cell] & HALF_CYCLE),
                    min(round(epoch.cn0_dbhz[cell] * 16), 1023) if epoch.cn0_dbhz[cell] > 0 else 0,
                    _count((rates_m_s[column] - rough_rate) * 1e4, 15),
                )
        return _Satellite(prn_of(row), (rough >> 10, 0, rough & 1023, rough_rate), cells)

    def _fine_phase_m(self, epoch: Epoch, cell: tuple[int, int], base_m: float) -> tuple[float, bool]:
        """The phase less the rough range, and whether it had to be moved just now, which is a break."""
        wavelength_m = WAVELENGTH_M[cell[1]]
        cycles = epoch.phase_cycles[cell] - base_m / wavelength_m
        moved = abs(cycles - self._removed_cycles.get(cell, 0)) * wavelength_m > _PHASE_REACH_M
        if moved:
            self._removed_cycles[cell] = round(cycles)
            self._timer.restart(*cell, epoch.time_s)
        return (cycles - self._removed_cycles.get(cell, 0)) * wavelength_m, moved


def _fit(satellites: list[_Satellite]) -> bool:
    return len(satellites) * len({signal for each in satellites for signal in each.cells}) <= MAX_CELLS


def _msm7(system: str, tow_ms: int, satellites: list[_Satellite], more: bool) -> bytes:
    signals = sorted({signal for each in satellites for signal in each.cells})
    cells = [each.cells[signal] for each in satellites for signal in signals if signal in each.cells]
    return frame([
        (MSM_BASE[system] + 7, 12), (0, 12), (tow_ms, 30), (more, 1), (0, 18),
        (sum(1 << 64 - each.prn for each in satellites), 64),
        (sum(1 << 32 - signal for signal in signals), 32),
        *((signal in each.cells, 1) for each in satellites for signal in signals),
        *((each.counts[index], bits) for index, bits in enumerate(_SATELLITE_BITS) for each in satellites),
        *((cell[index], bits) for index, bits in enumerate(_CELL_BITS) for cell in cells),
    ])  # fmt: skip


def _ephemeris(ephemeris: Ephemeris) -> bytes:
    number = next(number for number, (message, _) in EPHEMERIS_MESSAGES.items() if message == ephemeris.message)
    counts = counts_of(ephemeris) | {"prn": prn_of(ephemeris.row), "iodc": ephemeris.iodc}
    return frame([(number, 12), *((counts.get(name, 0), bits) for name, _, bits, _ in ephemeris_fields(number))])


def _station(position: AntennaPosition) -> bytes:
    x, y, z = (round(value_m * 1e4) for value_m in position.ecef_m)
    gps_and_galileo = 0b1010
    return frame([(1005, 12), (0, 18), (gps_and_galileo, 4), (x, 38), (0, 2), (y, 38), (0, 2), (z, 38)])


def frame(fields: Iterable[tuple[int, int]]) -> bytes:
    """A whole frame from its payload's counts and their widths."""
    payload = length = 0
    for count, bits in fields:
        payload, length = payload << bits | count % (1 << bits), length + bits
    size = -(-length // 8)
    data = b"\xd3" + size.to_bytes(2) + (payload << -length % 8).to_bytes(size)
    return data + crc24q(data).to_bytes(3)


def _count(value: float, bits: int) -> int:
    """Rounded, or the lowest count, which means "invalid"."""
    limit = 1 << bits - 1
    return round(value) if abs(value) < limit - 1 else -limit
