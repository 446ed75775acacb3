"""The turn of the standard GPS slots."""

import json
import math

import numpy as np
import pytest

from gbas.studies.approaches.plan import load_plan
from gbas.studies.shared.folder import Folder
from gnss.satellites.constellation import (
    GPS_HOUR_ANGLE_DEG,
    STANDARD_EPOCH_S,
    element_table,
    positions_m,
    standard_orbits,
)
from replay.formats.almanac import read_almanac
from tests.support import ROOT

RELEASED = ROOT / "tests/released/0.1.0"


def test_the_turned_slots_have_the_ground_tracks_of_the_ed_259_almanac(shared):
    theirs = read_almanac((shared / "data/almanacs/alm_gps_ed259.txt").read_text(), "", 1930 * 604800)
    places_m = positions_m(element_table(theirs), np.array([theirs[0].toe_s]))[0]

    def apart_km(angle_deg):
        """At the moment of a day that fits best, from each of theirs to the nearest of ours: the median."""
        ours_m = positions_m(
            element_table(standard_orbits("G", angle_deg)), STANDARD_EPOCH_S + np.arange(0, 86400.0, 30)
        )
        return np.median(np.linalg.norm(ours_m[:, :, None] - places_m, axis=3).min(axis=1), axis=1).min() / 1e3

    assert apart_km(GPS_HOUR_ANGLE_DEG) < 100 and apart_km(0) > 2000


def test_only_the_preset_is_turned_and_only_its_gps():
    stored = load_plan(None, RELEASED / "study.toml").runs[0].inputs.orbits
    preset = load_plan("tenerife", None).runs[0].inputs.orbits
    assert stored == standard_orbits() and stored[0].omega0 == math.radians(272.847)
    assert preset[24:] == stored[24:] and math.degrees(preset[0].omega0) == pytest.approx(272.847 - 279.06)


def test_a_folder_that_the_presets_earlier_sky_filled_is_kept_aside(tmp_path):
    (tmp_path / "manifest.json").write_bytes((RELEASED / "study/manifest.json").read_bytes())
    job = load_plan("tenerife", None, approaches=4).job
    Folder(tmp_path, job.name, job.settings, job.parts)
    assert (tmp_path / "release-0.1.0/manifest.json").exists()
    assert json.loads((tmp_path / "manifest.json").read_text())["settings"]["gps_hour_angle_deg"] == 279.06
