"""Public recordings against other decoders' values."""

import json
import subprocess
import sys
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest

from gnss.observation import LOST_LOCK, Epoch, ReceiverFix
from gnss.satellites.ephemeris import Ephemeris
from gnss.signals import ROW_OF
from gnss.time import WEEK_S, from_calendar, to_utc
from replay.files import FileSource
from replay.formats.framing import Framer
from replay.formats.shared.log import Log
from tests.replay.formats import samples as s
from tests.support import program
from vdb.crc import ephemeris_crc


def cases(shared, wanted):
    return [case for case in json.loads((shared / "data/formats/expected.json").read_text()) if wanted(case)]


def source(shared, case):
    day = case["approx_date"] and date.fromisoformat(case["approx_date"])
    return FileSource(str(shared / "data/formats" / case["file"]), day)


@pytest.mark.parametrize(("folder", "count"), [("formats", 52), ("formats-sbf-novatel", 3)])
def test_the_outside_check_agrees(folder, count, shared):
    command = [sys.executable, shared / "tools/check_formats.py", shared / "data" / folder]
    done = subprocess.run([*command, Path(sys.executable).with_name("gbas")], capture_output=True, text=True)
    assert done.stdout == f"{count} of {count} files agree\n", done.stderr


def test_ephemerides_agree_with_rtklib(shared):
    checked = 0
    for case in cases(shared, lambda case: case["expected"].get("ephemeris_spots") and case["bytes"] < 500000):
        if "chunk" in case["file"]:
            continue
        sets = s.only(Ephemeris, source(shared, case))
        for spot in case["expected"]["ephemeris_spots"]:
            key = (spot["sat"], spot["kind"], spot["iode"], spot["toe_sow"])
            found = next(each for each in sets if (each.satellite, each.message, each.iod, each.toe_s % WEEK_S) == key)
            ours = (found.af0, found.sqrt_a, found.e, found.m0, found.group_delay_s)
            theirs = [spot[name] for name in ("af0_s", "sqrt_a", "e", "m0_rad", "group_delay_s")]
            count = 4 if found.message == "GAL_INAV" else 5  # RTKLIB's first delay is that of E5a.
            assert ours[:count] == pytest.approx(theirs[:count], rel=1e-10, abs=1e-17), (case["file"], key)
            if case["approx_date"]:
                assert found.toc_s == from_calendar(datetime.fromisoformat(spot["toc"])), (case["file"], key)
            assert not (spot["health"] and found.healthy)
            checked += 1
    assert checked > 30


def test_nmea_fixes_agree(shared):
    for case in cases(shared, lambda case: case["format"] == "nmea" and case["expected"]["valid_sentences"]):
        fixes = {f"{to_utc(fix.time_s):%H:%M:%S}": fix for fix in s.only(ReceiverFix, source(shared, case))}
        assert len(fixes) == case["expected"]["epochs"]
        for spot in case["expected"]["spots"]:
            fix, height_m = fixes[spot["time_utc"]], spot["altitude_msl_m"] + spot["geoid_separation_m"]
            expected = (spot["lat_deg"], spot["lon_deg"], height_m)
            assert (fix.lat_deg, fix.lon_deg, fix.height_m) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "kind", "day"),
    [
        ("rtcm/msm7_l5_e5a_eph_60s.rtcm3", "rtcm3", "2022/12/13"),
        ("rtcm/legacy_1004_eph_3min.rtcm3", "rtcm3", "2009/12/18"),
        ("ubx/f9p_l1_l2_e5b_nmea_36s.ubx", "ubx", "2023/09/19"),
        ("greis/2015_gps_l5_eph.jps", "javad", "2015/07/23"),
    ],
)
def test_every_measurement_agrees_with_rtklib_convbin(name, kind, day, shared, tmp_path):
    path = shared / "data/formats" / name
    options = ["-r", kind, "-tr", day, "12:00:00", "-v", "3.04", "-od", "-os", "-o", tmp_path / "out"]
    subprocess.run([program("convbin"), *options, path], check=True, capture_output=True)
    s.assert_same_epochs(list(FileSource(str(path))), list(FileSource(str(tmp_path / "out"))))


@pytest.mark.parametrize(
    ("name", "kind", "sets"),
    [
        ("sbf/mosaic_h_12s.sbf", "sbf", 34),
        ("novatel/oem729_rangecmp_30s.gps", "nov", 16),
        ("novatel/oem729_range_30s.gps", "nov", 0),
    ],
)
def test_sbf_and_novatel_agree_with_rtklib_convbin(name, kind, sets, shared, tmp_path):
    path = shared / "data/formats-sbf-novatel" / name
    options = ["-r", kind, "-v", "3.04", "-od", "-os", "-o", tmp_path / "obs", "-n", tmp_path / "nav"]
    subprocess.run([program("convbin"), *options, path], check=True, capture_output=True)
    ours, theirs = list(FileSource(str(path))), s.only(Epoch, FileSource(str(tmp_path / "obs")))
    for own, other in zip(s.only(Epoch, ours), theirs, strict=True):
        if kind == "sbf":  # From SBF its strengths are wrong, and it knows no Galileo satellite above E32.
            other.cn0_dbhz[:] = own.cn0_dbhz
            for name in ("code_m", "phase_cycles", "doppler_hz"):
                getattr(other, name)[ROW_OF["E33"] :] = getattr(own, name)[ROW_OF["E33"] :]
        assert not (own.flags & LOST_LOCK)[:, 0].any()
    s.assert_same_epochs(ours, theirs)

    def marks(records):
        found = s.only(Ephemeris, records)
        if kind == "sbf":  # It takes GALNav's I/NAV for F/NAV, and so gives the other delay. The next test has that.
            found = [replace(e, message="GAL_INAV", group_delay_s=0) if e.satellite[0] == "E" else e for e in found]
        return {(each.satellite, each.issue, each.toe_s, each.healthy, ephemeris_crc(each)) for each in found}

    expected = marks(FileSource(str(tmp_path / "nav"))) if sets else set()
    assert len(expected) >= sets and expected <= marks(ours)


def test_a_receivers_raw_pages_give_the_very_sets_that_it_decoded_itself(shared):
    frames = Framer(Log("")).feed((shared / "data/formats-sbf-novatel/sbf/mosaic_h_12s.sbf").read_bytes())
    blocks = [(int.from_bytes(frame.data[4:6], "little"), frame.data) for frame in frames]
    raw, decoded = (s.decode(*(data for number, data in blocks if number == wanted)) for wanted in (4023, 4002))
    assert raw and {replace(each, transmitted_s=0) for each in raw} <= {
        replace(each, transmitted_s=0) for each in decoded
    }


def test_a_scaled_file_equals_its_unscaled_twin(shared):
    scaled, plain = (list(FileSource(str(shared / f"data/formats/rinex/ice12720{end}.07o"))) for end in ("-scaled", ""))
    s.assert_same_epochs(scaled, plain)
    assert np.isfinite(s.only(Epoch, plain)[0].phase_cycles).any()
