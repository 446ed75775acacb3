"""Records as a NovAtel receiver would send them."""

import struct

import anycrc
import numpy as np

from gnss.observation import HALF_CYCLE, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import pages_of
from gnss.signals import BANDS, SATELLITES
from gnss.time import WEEK_S
from replay.formats.shared.locks import LockTimer

CRC = anycrc.CRC(width=32, poly=0x04C11DB7, init=0, refin=True, refout=True, xorout=0)
SIGNALS = {"G1": 0, "G2": 9, "G5": 14, "E1": 2, "E5": 12, "E7": 17}
PHASE, PARITY, CODE, ADDED = 1 << 10, 1 << 11, 1 << 12, 1 << 28
LOCKED = PHASE | PARITY | CODE
ORBIT = "delta_n m0 e omega cuc cus crc crs cic cis i0 i_dot omega0 omega_dot"


def checked(data):
    return data + struct.pack("<I", CRC.calc(data))


def log(number, time_s, body=b"", kind=0, status=180):
    week, tow_ms = divmod(round(time_s * 1000), WEEK_S * 1000)
    return checked(
        b"\xaa\x44\x12" + struct.pack("<BHBxH3xBHI8x", 28, number, kind, len(body), status, week, tow_ms) + body
    )


def plain(prn=2, code_m=21e6, cycles=110355744.5, doppler_hz=0.0, cn0_dbhz=45.0, lock_s=500.0, status=LOCKED):
    return struct.pack("<HHdfdffffI", prn, 0, code_m, 0.1, -cycles, 0.01, doppler_hz, cn0_dbhz, lock_s, status)


def packed(prn=2, code_m=21e6, cycles=110355744.5, doppler_hz=0.0, cn0_dbhz=45.0, lock_s=500.0, status=LOCKED):
    bits = status | round(doppler_hz * 256) % 2**28 << 32 | round(code_m * 128) << 60
    bits |= round(-cycles * 256) % 2**31 << 96 | prn << 136 | min(int(lock_s * 32), 2**21 - 1) << 144
    return (bits | min(max(round(cn0_dbhz) - 20, 0), 31) << 165).to_bytes(24, "little")


def ranges(record, time_s, *signals, **header):
    """`record` is `plain` or `packed`, and each signal holds its arguments."""
    body = struct.pack("<I", len(signals)) + b"".join(record(**each) for each in signals)
    return log(43 if record is plain else 140, time_s, body, **header)


def doubles(own, names):
    return b"".join(struct.pack("<d", getattr(own, name)) for name in names.split())


def tows(own):
    return int(own.toe_s % WEEK_S), int(own.toc_s % WEEK_S)


def rawephem(own, pages=None):
    head = struct.pack("<3I", int(own.satellite[1:]), int(own.toe_s // WEEK_S), tows(own)[0])
    return log(41, own.transmitted_s, head + b"".join(page.to_bytes(30) for page in pages or pages_of(own)))


def gpsephem(own, health=0, variance_m2=4.0, second_iod=None):
    (toe, toc), weeks = tows(own), (int(own.toe_s // WEEK_S), int(own.transmitted_s // WEEK_S))
    head = (int(own.satellite[1:]), own.transmitted_s % WEEK_S, health, own.iod, second_iod or own.iod, *weeks)
    body = struct.pack("<Id5Idd", *head, toe, own.sqrt_a**2) + doubles(own, ORBIT) + struct.pack("<Id", own.iodc, toc)
    body += doubles(own, "group_delay_s af0 af1 af2") + struct.pack("<Idd", 1, 1.4e-4, variance_m2)
    return log(7, own.transmitted_s, body)


def galileo(own, flags=bytes(8), sisa=107):
    """Log 1309 or 1310."""
    inav = own.message == "GAL_INAV"
    body = struct.pack("<I", int(own.satellite[1:])) + flags[: 8 if inav else 4]
    body += struct.pack("<HBxII", own.iod, sisa, *tows(own))
    body += doubles(own, "m0 delta_n e sqrt_a i0 i_dot omega0 omega omega_dot cuc cus crc crs cic cis af0 af1 af2")
    body += struct.pack("<d", 1e-9) * inav + doubles(own, "group_delay_s")
    return log(1309 if inav else 1310, own.transmitted_s, body)


def galephemeris(inav=None, fnav=None, flags=bytes(6), sisa=107):
    own = inav or fnav
    body = struct.pack("<3I6sBxII", int(own.satellite[1:]), bool(fnav), bool(inav), flags, sisa, own.iod, tows(own)[0])
    body += doubles(own, "sqrt_a " + ORBIT)
    for each in (fnav, inav):
        body += struct.pack("<I", tows(each)[1]) + doubles(each, "af0 af1 af2") if each else bytes(28)
    body += b"".join(doubles(each, "group_delay_s") if each else bytes(8) for each in (fnav, inav))
    return log(1122, own.transmitted_s, body)


class Encoder:
    """`compact` gives RANGECMP, RAWEPHEM and 1122 in place of RANGE, GPSEPHEM, 1309 and 1310."""

    def __init__(self, compact=False):
        self.compact, self.timer = compact, LockTimer()

    def encode(self, record):
        if isinstance(record, Ephemeris) and record.message == "GPS_LNAV":
            return rawephem(record) if self.compact else gpsephem(record)
        if isinstance(record, Ephemeris):
            return galephemeris(**{record.message[4:].lower(): record}) if self.compact else galileo(record)
        if not isinstance(record, Epoch):
            return b""
        locks_s, signals = self.timer.lock_times_s(record), []
        for cell in map(tuple, np.argwhere(record.tracked)):
            name = SATELLITES[cell[0]]
            status = SIGNALS[name[0] + BANDS[cell[1]]] << 21 | 3 * (name[0] == "E") << 16 | LOCKED
            signals.append(
                {
                    "prn": int(name[1:]), "code_m": record.code_m[cell], "cycles": record.phase_cycles[cell],
                    "doppler_hz": record.doppler_hz[cell], "cn0_dbhz": record.cn0_dbhz[cell],
                    "lock_s": locks_s[cell] + 0.125, "status": status - PARITY * bool(record.flags[cell] & HALF_CYCLE),
                }
            )  # fmt: skip
        return ranges(packed if self.compact else plain, record.time_s, *signals)


def encode(records, **options):
    return b"".join(map(Encoder(**options).encode, records))
