"""Records as a Septentrio receiver would send them."""

import math
import struct
from binascii import crc_hqx

import numpy as np

from gnss.observation import HALF_CYCLE, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import pages_of
from gnss.signals import BANDS, FREQUENCY_HZ, SATELLITES, WAVELENGTH_M
from gnss.time import WEEK_S
from replay.formats.shared.locks import LockTimer
from replay.formats.ubx.fields import words_of

SIGNALS = {"G1": 0, "G2": 3, "G5": 4, "E1": 17, "E5": 20, "E7": 21}
SEMICIRCLES = {"m0", "omega0", "i0", "omega", "delta_n", "omega_dot", "i_dot"}


def framed(number, rest):
    """`rest` follows the length."""
    rest += bytes(-len(rest) % 4)
    checked = struct.pack("<HH", number, len(rest) + 8) + rest
    return b"$@" + struct.pack("<H", crc_hqx(checked, 0)) + checked


def block(number, time_s, body=b""):
    week, tow_ms = (0xFFFF, 0xFFFFFFFF) if time_s is None else divmod(round(time_s * 1000), WEEK_S * 1000)
    return framed(number, struct.pack("<IH", tow_ms, week) + body)


def main(signal=0, number=2, code_mm=21_000_000_000, doppler=0, carrier=0, cn0=140, lock_s=500, flags=0, more=0):
    code, turns = (code_mm >> 32, code_mm % 2**32), (carrier % 65536, carrier >> 16)
    return struct.pack("<4BIiHbBHBB", 1, signal, number, *code, doppler, *turns, cn0, lock_s, flags, more)


def further(signal=4, code_mm=0, doppler=0, carrier=0, cn0=140, lock_s=254, flags=0):
    highs = (doppler >> 16 & 31) << 3 | code_mm >> 16 & 7
    lows = (code_mm % 65536, carrier % 65536, doppler % 65536)
    return struct.pack("<4BbB3H", signal, lock_s, cn0, highs, carrier >> 16, flags, *lows)


def meas_epoch(time_s, *satellites, flags=0, sizes=(20, 12)):
    return block(4027 | 1 << 13, time_s, bytes([len(satellites), *sizes, flags, 0, 0]) + b"".join(satellites))


def number_of(satellite):
    return int(satellite[1:]) + 70 * (satellite[0] == "E")


def elements(own, names):
    return [getattr(own, name) / (math.pi if name in SEMICIRCLES else 1) for name in names.split()]


def gps_nav(own, ura=0, health=0, second_iod=None):
    (week, toe), toc = divmod(int(own.toe_s), WEEK_S), int(own.toc_s % WEEK_S)
    head = (number_of(own.satellite), week % 1024, 1, ura, health, 0, own.iodc, own.iod, second_iod or own.iod)
    body = struct.pack("<BxH4BHBBxxfI", *head, own.group_delay_s, toc)
    body += struct.pack("<5fdfdfdI", *elements(own, "af2 af1 af0 crs delta_n m0 cuc e cus sqrt_a"), toe)
    body += struct.pack("<fdfdfdff", *elements(own, "cic omega0 cis i0 crc omega omega_dot i_dot"))
    return block(5891, own.transmitted_s, body + struct.pack("<HH", week % 1024, week % 1024))


def gal_nav(own, status=None, sisa=107, delay_s=None):
    inav, (week, toe) = own.message == "GAL_INAV", divmod(int(own.toe_s), WEEK_S)
    status, delay_s = (0x011 if inav else 0x100) if status is None else status, delay_s or own.group_delay_s
    orbit = elements(own, "sqrt_a m0 e i0 omega omega0 omega_dot i_dot delta_n cuc cus crc crs cic cis")
    body = struct.pack("<BB6d9fII", number_of(own.satellite), 2 if inav else 16, *orbit, toe, int(own.toc_s % WEEK_S))
    body += struct.pack("<ffd4H", own.af2, own.af1, own.af0, week, week, own.iod, status)
    by_band = (255, sisa, 1e-9, delay_s) if inav else (sisa, 255, delay_s, -2e10)
    return block(4002, own.transmitted_s, body + struct.pack("<xBBxff5x", *by_band))


def raw_page(own, page, passed=1):
    words = words_of(own.message, page)
    if own.message == "GAL_INAV":
        bits = "".join(f"{word:032b}" for word in words)
        bits = (bits[:114] + bits[128:]).ljust(256, "0")
        words = [int(bits[at : at + 32], 2) for at in range(0, 256, 32)]
    number, signal = {"GPS_LNAV": (4017, 0), "GAL_INAV": (4023, 17), "GAL_FNAV": (4022, 20)}[own.message]
    body = struct.pack(f"<BBxB2x{len(words)}I", number_of(own.satellite), passed, signal, *words)
    return block(number, own.transmitted_s, body)


class Encoder:
    def __init__(self, raw=False):
        self.raw, self.timer, self.turns = raw, LockTimer(), {}

    def encode(self, record):
        if isinstance(record, Ephemeris) and self.raw:
            return b"".join(raw_page(record, page) for page in pages_of(record))
        if isinstance(record, Ephemeris):
            return gps_nav(record) if record.message == "GPS_LNAV" else gal_nav(record)
        if not isinstance(record, Epoch):
            return b""
        locks_s = self.timer.lock_times_s(record)
        satellites = [self.satellite(record, row, locks_s) for row in np.flatnonzero(record.tracked.any(axis=1))]
        return meas_epoch(record.time_s, *satellites) + block(5922, record.time_s)

    def satellite(self, epoch, row, locks_s):
        first, *others = np.flatnonzero(epoch.tracked[row])
        first_mm, first_hz, data = round(epoch.code_m[row, first] * 1000), epoch.doppler_hz[row, first], b""
        for column in (first, *others):
            cell, code_mm = (row, column), round(epoch.code_m[row, column] * 1000)
            cycles, lock_s = epoch.phase_cycles[cell] - code_mm / 1000 / WAVELENGTH_M[column], int(locks_s[cell])
            if not locks_s[cell]:  # The field holds 8000 cycles, and an ambiguity may be larger.
                self.turns[cell] = 2000 * round(cycles / 2000)
            shared = {
                "signal": SIGNALS[SATELLITES[row][0] + BANDS[column]],
                "carrier": round((cycles - self.turns[cell]) * 1000),
                "cn0": round((epoch.cn0_dbhz[cell] - 10) * 4),
                "flags": 4 * bool(epoch.flags[cell] & HALF_CYCLE),
            }
            if column == first:
                own = {"number": number_of(SATELLITES[row]), "lock_s": min(lock_s, 65534), "more": len(others)}
                data += main(code_mm=code_mm, doppler=round(first_hz * 1e4), **own, **shared)
            else:
                doppler = round((epoch.doppler_hz[cell] - first_hz * FREQUENCY_HZ[column] / FREQUENCY_HZ[first]) * 1e4)
                data += further(code_mm=code_mm - first_mm, doppler=doppler, lock_s=min(lock_s, 254), **shared)
        return data


def encode(records, **options):
    return b"".join(map(Encoder(**options).encode, records))
