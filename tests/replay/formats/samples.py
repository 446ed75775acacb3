"""Made-up measurements and ephemerides in every format, and ways to compare what comes back."""

import math
import struct
from dataclasses import replace
from datetime import datetime

import numpy as np

from gnss.observation import Epoch, Notice
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.navigation_fields import quantised
from gnss.signals import COLUMN_OF, ROW_OF, SPEED_OF_LIGHT_M_S, WAVELENGTH_M
from gnss.time import DAY_S, from_calendar, to_calendar
from replay.decoder import Decoder
from replay.files import FileSource
from replay.formats.rinex.writer import observation_header, observation_text
from replay.formats.rtcm.writer import RtcmWriter
from replay.formats.shared.checksums import greis_checksum
from replay.formats.ubx.writer import UbxWriter
from tests.replay.formats import as_novatel, as_sbf

START_S = from_calendar(datetime(2024, 3, 13, 12))
ANTENNA_M = (4075580.4, 931853.9, 4801568.2)
NAMES = ("G02", "G07", "G13", "G32", "E03", "E11", "E36")
BANDS = {"G": ("1", "5"), "E": ("1", "5")}
G02_L1, G02_L5 = (ROW_OF["G02"], COLUMN_OF["1"]), (ROW_OF["G02"], COLUMN_OF["5"])


def epoch_at(time_s, names=NAMES, signals=("1C", "5Q")):
    epoch = Epoch.blank(time_s)
    for index, name in enumerate(names):
        rate_m_s = -610.3 + 37.1 * index
        range_m = 21e6 + 123456.789 * index + rate_m_s * ((time_s - START_S + 1800) % 3600)
        for band, letter in signals:
            cell, wavelength_m = (ROW_OF[name], COLUMN_OF[band]), WAVELENGTH_M[COLUMN_OF[band]]
            epoch.code_m[cell] = range_m + int(band)
            epoch.phase_cycles[cell] = range_m / wavelength_m + 17.25
            epoch.doppler_hz[cell] = -rate_m_s / wavelength_m
            epoch.cn0_dbhz[cell] = 40 + index % 9
            epoch.attribute[cell] = ord(letter)
    return epoch


def flight(count=5, start_s=START_S, **options):
    return [epoch_at(start_s + second, **options) for second in range(count)]


def ephemeris(message="GPS_LNAV", **changes):
    gps = message == "GPS_LNAV"
    own = Ephemeris(
        satellite="G02" if gps else "E03", message=message, iod=77, iodc=333 if gps else 77, healthy=True,
        transmitted_s=START_S - 600, toc_s=START_S, toe_s=START_S, af0=-6.3e-4, af1=2.3e-12, af2=0.0,
        group_delay_s=-1.7e-8, sqrt_a=5153.69 if gps else 5440.6, e=0.012, m0=-0.76, delta_n=4.4e-9, omega=-1.34,
        omega0=2.6, omega_dot=-8.2e-9, i0=0.967, i_dot=-7.3e-10, cuc=3.6e-6, cus=-6.1e-7, crc=382.3, crs=-60.3,
        cic=1.2e-7, cis=-4e-7,
    )  # fmt: skip
    return quantised(replace(own, **changes))


def ephemerides():
    return [ephemeris(message) for message in ("GPS_LNAV", "GAL_INAV", "GAL_FNAV")]


def as_rinex(epochs, bands=BANDS):
    header = observation_header("TEST", ANTENNA_M, epochs[0], 1.0, bands)
    return (header + "".join(observation_text(epoch, bands) for epoch in epochs)).encode()


def as_rtcm(records):
    return b"".join(map(RtcmWriter().encode, records))


def as_ubx(records):
    return b"".join(map(UbxWriter().encode, records))


def greis(identifier, layout, *values):
    body = struct.pack("<" + layout, *values)
    data = b"%b%03X%b" % (identifier.encode(), len(body) + 1, body)
    return data + bytes([greis_checksum(data)]) + b"\n"


def greis_messages(epoch):
    """By identifier, in the order in which they are sent."""
    rows = [ROW_OF[name] for name in NAMES]
    day, count, tag_ms = to_calendar(epoch.time_s), len(rows), round(epoch.time_s % DAY_S * 1000)
    messages = {
        "~~": greis("~~", "I", tag_ms),
        "RD": greis("RD", "HBBB", day.year, day.month, day.day, 0),
        "SI": greis("SI", f"{count}B", *(int(name[1:]) + 70 * (name[0] == "E") for name in NAMES)),
    }
    for slot, column in (("C", COLUMN_OF["1"]), ("5", COLUMN_OF["5"])):
        for kind, element, values in (
            ("R", "d", epoch.code_m[rows, column] / SPEED_OF_LIGHT_M_S),
            ("P", "d", epoch.phase_cycles[rows, column]),
            ("D", "i", np.round(-1e4 * epoch.doppler_hz[rows, column]).astype(int)),
            ("E", "B", epoch.cn0_dbhz[rows, column].astype(int)),
        ):
            messages[kind + slot] = greis(kind + slot, f"{count}{element}", *values)
    return messages | {"::": greis("::", "I", tag_ms)}


def as_greis(epochs):
    return b"".join(message for epoch in epochs for message in greis_messages(epoch).values())


ENCODERS = {"rinex-obs": as_rinex, "rtcm3": as_rtcm, "ubx": as_ubx, "greis": as_greis}
ENCODERS |= {"sbf": as_sbf.encode, "novatel": as_novatel.encode}


def decode(*pieces, near_s=START_S):
    decoder = Decoder("link", near_s)
    return [record for piece in pieces for record in decoder.feed(piece)] + decoder.finish()


def read(folder, data, name="recording", date=None):
    (folder / name).write_bytes(data)
    return list(FileSource(str(folder / name), date))


def only(kind, records):
    return [record for record in records if isinstance(record, kind)]


def times(records):
    """Of the epochs, from the start."""
    return [round(epoch.time_s - START_S, 3) for epoch in only(Epoch, records)]


def notices(records):
    return "\n".join(notice.text for notice in only(Notice, records))


def assert_same_epochs(records, expected, tolerance_m=0.001):
    found, expected = only(Epoch, records), only(Epoch, expected)
    assert times(found) == times(expected)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours.code_m, theirs.code_m, rtol=0, atol=tolerance_m)
        for name in ("phase_cycles", "doppler_hz"):
            values_m = (getattr(each, name) * WAVELENGTH_M for each in (ours, theirs))
            np.testing.assert_allclose(*values_m, rtol=0, atol=tolerance_m)
        np.testing.assert_allclose(ours.cn0_dbhz, theirs.cn0_dbhz, rtol=0, atol=0.1)


def assert_same_sets(records, expected):
    found = only(Ephemeris, records)
    assert len(found) == len(expected)
    for ours, theirs in zip(found, expected, strict=True):
        for name in set(Ephemeris.__slots__) - {"transmitted_s"}:
            value, wanted = getattr(ours, name), getattr(theirs, name)
            assert value == wanted or math.isclose(value, wanted, rel_tol=1e-11), name
