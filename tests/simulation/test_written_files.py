"""`gbas simulate`, judged by RTKLIB and by the receiver."""

import json
import subprocess

import numpy as np
import pytest

from tests.support import gbas, program


@pytest.fixture(scope="module")
def quiet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quiet")
    gbas("simulate", "tenerife-quiet", "--out", folder)
    return folder


def rtklib_errors_m(folder, *options):
    """Vertical and whole errors against truth.csv, and RTKLIB's quality flags."""
    described = json.loads((folder / "set.json").read_text())
    (folder / "k.conf").write_text("pos1-ionoopt=brdc\npos1-tropopt=saas\nout-timeform=tow\npos1-navsys=9\n")
    ground = described["ground"][0]
    command = [program("rnx2rtkp"), "-k", "k.conf", *options, "-e", "-o", "found.pos", "-r", *map(str, ground["ecef"])]
    subprocess.run(
        [*command, described["rover"], ground["file"], *described["nav"]], cwd=folder, capture_output=True, check=True
    )
    found, truth = (
        np.loadtxt(folder / "found.pos", comments="%"),
        np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1),
    )
    assert found[:, :2] == pytest.approx(truth[: len(found), :2], abs=0.002)
    errors_m = found[:, 2:5] - truth[: len(found), 2:5]
    return errors_m @ truth[0, 2:5] / np.linalg.norm(truth[0, 2:5]), np.linalg.norm(errors_m, axis=1), found[:, 5]


@pytest.mark.parametrize("mode", ["0", "1"], ids=["stand-alone", "differential"])
def test_rtklib_finds_the_track_from_code_within_3_m(quiet, mode):
    vertical_m, whole_m, _ = rtklib_errors_m(quiet, "-p", mode, "-m", "5")
    assert len(vertical_m) == json.loads((quiet / "set.json").read_text())["common_epochs"]
    assert np.percentile(np.abs(vertical_m), 95) < 3
    assert np.percentile(whole_m, 95) < 3


def test_rtklib_fixes_the_ambiguities_and_finds_the_track_from_phase_within_15_cm(quiet):
    _, whole_m, quality = rtklib_errors_m(quiet, "-p", "2", "-f", "3", "-te", "2022/11/17", "22:06:00")
    assert (quality == 1).mean() > 0.8
    assert whole_m[quality == 1].max() < 0.15


def test_faults_are_in_the_files_and_on_record_and_the_same_seed_gives_the_same_bytes(tmp_path):
    plain = (
        'airport = "tenerife"\nduration_s = 4\n[[stations]]\nname = "far"\nlat_deg = 28\nlon_deg = -15\nheight_m = 9\n'
    )
    faults = (
        '[[faults]]\nkind = "ephemeris"\nsatellites = ["G05"]\nup_m = 50\n[[faults]]\nkind = "vdb"\noutage = true\n'
    )
    for name, text in (("plain", plain), ("faulty", plain + faults)):
        (tmp_path / f"{name}.toml").write_text(text)
        done = gbas("simulate", tmp_path / f"{name}.toml", "--out", tmp_path / name)
    assert "only in `gbas run --scenario`" in done.stderr
    described = json.loads((tmp_path / "faulty/set.json").read_text())
    assert [(fault["kind"], fault["in_the_files"]) for fault in described["faults"]] == [
        ("ephemeris", True),
        ("vdb", False),
    ]

    def changed(file):
        lines = zip(*((tmp_path / name / file).read_text().splitlines() for name in ("plain", "faulty")), strict=True)
        return {before[:3] for before, after in lines if before != after}

    assert changed("rover.obs") == changed("ground3.obs") == {"G05"}
    assert changed(described["stations"][0]["file"]) == changed("navigation.rnx") == set()


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "taken").write_text("")
    assert "taken: cannot be written" in gbas("simulate", "tenerife-car", "--out", tmp_path / "taken", expect=2).stderr
