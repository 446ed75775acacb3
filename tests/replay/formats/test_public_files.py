"""Public recordings against other decoders' values."""

import json
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest
from pyrtcm import RTCMReader

from gnss.ephemeris import Ephemeris
from gnss.observation import Epoch, ReceiverFix
from gnss.time import WEEK_S, from_calendar, to_utc
from replay.files import FileSource
from tests.replay.formats import samples as s
from tests.support import program

SWITCHING = "rtcm/legacy_msm_switching.rtcm3"


def cases(shared, wanted):
    return [case for case in json.loads((shared / "data/formats/expected.json").read_text()) if wanted(case)]


def source(shared, case):
    day = case["approx_date"] and date.fromisoformat(case["approx_date"])
    return FileSource(str(shared / "data/formats" / case["file"]), day)


def test_the_outside_check_agrees_but_for_an_epoch_that_its_reference_decoder_lost(shared):
    command = [sys.executable, shared / "tools/check_formats.py", shared / "data/formats"]
    done = subprocess.run([*command, Path(sys.executable).with_name("gbas")], capture_output=True, text=True)
    *faults, total = done.stdout.splitlines()
    assert total.endswith("files agree"), done.stderr
    assert set(faults) <= {f"{SWITCHING}: 420 epochs, not 419"}


def test_pyrtcm_alone_finds_that_epoch_too(shared):
    with (shared / "data/formats" / SWITCHING).open("rb") as file:
        messages = [vars(message) for _, message in RTCMReader(file)]
    filled = [each for each in messages if each.get("DF006") or each.get("NCell")]
    assert len({each.get("DF004", each.get("DF248")) for each in filled} - {None}) == 420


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


def test_a_scaled_file_equals_its_unscaled_twin(shared):
    scaled, plain = (list(FileSource(str(shared / f"data/formats/rinex/ice12720{end}.07o"))) for end in ("-scaled", ""))
    s.assert_same_epochs(scaled, plain)
    assert np.isfinite(s.only(Epoch, plain)[0].phase_cycles).any()
