"""The track as .pos and as KML."""

import json
import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import pymap3d
import pytest

from gbas.views.report.exports.kml import write_kml
from gbas.views.report.exports.pos import write_pos
from gbas.views.report.figures.results import make_report
from gbas.views.report.figures.truth import locate_truth
from gnss.time import WEEK_S
from replay.tracks import read_track
from tests.gbas.views.report.logs import PLACE, POINT, TOW_S, WEEK, epoch, written
from tests.support import gbas, program

KML = {"": "http://www.opengis.net/kml/2.2"}
OUT = {"reason": "vpl_above_val"}
NOWHERE = {"reason": "settling", "ecef_m": None, "lat_deg": None, "lon_deg": None, "height_m": None}
EXCLUDING = {"satellites": [{"id": "G17", "status": "iono_excluded"}]}
STATES = [NOWHERE, {}, {}, OUT, {}, {}, EXCLUDING, EXCLUDING, {"mode": "ifree"}, {"mode": "ifree"}]
DRIVE = [epoch(k, (10 * k, -5 * k, k), sigma_enu_m=[0.1, 0.2, 0.3], **state) for k, state in enumerate(STATES)]


def coordinates(node):
    return [[float(part) for part in each.split(",")] for each in node.find(".//{*}coordinates").text.split()]


def placemarks(path):
    return [(each.findtext("name", namespaces=KML), each) for each in ET.parse(path).iterfind(".//Placemark", KML)]


@pytest.mark.parametrize("flags", [[], ["--pos-unavailable"]])
def test_rtklib_and_our_own_reader_find_the_available_epochs(tmp_path, flags):
    name = "a\n% e-baseline(m) UTC lat/lon/height= $GPGGA,"
    log = written(tmp_path, [each | {"receiver": name} for each in DRIVE]).rename(tmp_path / "same-baseline.jsonl")
    gbas("report", log, "--pos", tmp_path / "a.pos", *flags)
    assert {path.name for path in tmp_path.iterdir()} == {log.name, "a.pos"}
    available = [each for each in DRIVE if each["available"]]
    command = [program("pos2kml"), "-q", "4", "-a", "-tg", "-c", "0", "-o", tmp_path / "a.kml", tmp_path / "a.pos"]
    subprocess.run(command, check=True)
    theirs = ET.parse(tmp_path / "a.kml")
    ecef_m = [
        pymap3d.geodetic2ecef(lat, lon, h) for p in theirs.iterfind(".//{*}Point") for lon, lat, h in coordinates(p)
    ]
    assert np.array(ecef_m) == pytest.approx(np.array([each["ecef_m"] for each in available]), abs=2e-3)
    assert theirs.findtext(".//{*}when") == "2022-11-21T22:17:01.00Z"  # In GPS time, as it was asked.

    track, written_out = read_track(tmp_path / "a.pos"), DRIVE[1:] if flags else available
    assert track.quality.tolist() == [4 if each["available"] else 5 for each in written_out]
    assert track.time_s.tolist() == [WEEK * WEEK_S + each["tow_s"] for each in written_out]
    assert (tmp_path / "a.pos").read_text().split()[-8:-5] == ["0.2000", "0.1000", "0.3000"]  # North comes first.
    accuracy = make_report(log, tmp_path / "a.pos").figures()["accuracy"]
    assert (accuracy["epochs"], accuracy["h_max_m"], accuracy["v_max_m"]) == (len(available), 0, 0)


def test_pos_holds_one_service_and_says_how_to_get_another(tmp_path):
    log = written(tmp_path, [epoch(k, (0, 0, up), service=name) for k in (0, 1) for up, name in enumerate("ab")])
    printed = gbas("report", log, "--pos", tmp_path / "a.pos", "--kml", tmp_path / "a.kml").stdout
    assert "for b, give --service" in printed
    gbas("report", log, "--pos", tmp_path / "b.pos", "--service", "b")
    heights_m = [pymap3d.ecef2geodetic(*read_track(tmp_path / name).ecef_m.T)[2] for name in ("a.pos", "b.pos")]
    assert np.array(heights_m) - PLACE[2] == pytest.approx(np.array([[0, 0], [1, 1]]), abs=1e-3)
    folders = ET.parse(tmp_path / "a.kml").iterfind(".//Folder", KML)
    assert [[each.findtext(key, namespaces=KML) for key in ("name", "visibility")] for each in folders] == [
        ["a", "1"], ["b", "0"],
    ]  # fmt: skip


def test_times_rise_in_pos_whatever_the_log_does(tmp_path):
    events = [epoch(k) for k in (5, 6, 1, 6, 7)] + [epoch(8, height_m=1e9, **OUT)]
    assert "repeating a time: 1" in write_pos(tmp_path / "a.pos", make_report(written(tmp_path, events)), True)
    assert (read_track(tmp_path / "a.pos").time_s - WEEK * WEEK_S - TOW_S).tolist() == [1, 5, 6, 7]


def test_kml_has_a_colour_for_each_state_and_no_line_across_a_gap(tmp_path):
    events = [*DRIVE, epoch(60, mode="ifree"), epoch(61, mode="ifree")]
    write_kml(tmp_path / "a.kml", make_report(written(tmp_path, events)))
    marks = placemarks(tmp_path / "a.kml")
    assert [(name, len(coordinates(each))) for name, each in marks] == [
        ("available", 2), ("unavailable", 1), ("available", 2), ("available, excluding", 2), ("available, Ifree", 2),
        ("available, Ifree", 2),
    ]  # fmt: skip
    assert coordinates(marks[1][1]) == [pytest.approx([DRIVE[3]["lon_deg"], DRIVE[3]["lat_deg"]], abs=1e-9)]
    styles = ET.parse(tmp_path / "a.kml").iterfind(".//Style", KML)
    colours = {f"#{each.get('id')}": each.findtext("LineStyle/color", namespaces=KML) for each in styles}
    used = {name: colours[each.findtext("styleUrl", namespaces=KML)] for name, each in marks}
    assert len(set(used.values())) == 4 and used["unavailable"] == "ff005ed5"  # Vermilion, with red last.


def test_kml_has_altitudes_only_above_a_given_sea_level(tmp_path):
    report = make_report(written(tmp_path, [epoch(0), epoch(1, (0, 0, 9))]), locate_truth(POINT))
    for geoid_m, mode, heights in ((None, "clampToGround", [[], []]), (45.5, "absolute", [[604.5], [613.5]])):
        write_kml(tmp_path / "a.kml", report, geoid_m)
        marks = dict(placemarks(tmp_path / "a.kml"))
        assert [coordinates(marks[name])[0][2:] for name in ("available", "misleading")] == heights
        assert {each.findtext(".//altitudeMode", namespaces=KML) for each in marks.values()} == {mode}


def test_names_stay_text_in_kml(tmp_path):
    name = "]]></name><b>&é\x01"
    write_kml(tmp_path / "a.kml", make_report(written(tmp_path, [epoch(0, service=name, reason=name)])))
    tree = ET.parse(tmp_path / "a.kml")
    assert tree.findtext(".//Folder/name", namespaces=KML) == name.replace("\x01", "?")
    assert "&lt;b&gt;" in tree.findtext(".//Placemark/description", namespaces=KML)  # Viewers take it for HTML.


def test_a_base_that_surveyed_itself_is_told_everywhere_even_in_a_cut_log(tmp_path, files):
    log = tmp_path / "events.jsonl"
    gbas(
        "run", "--rover", files.rover, "--ground", files.ground[0], "--ground-ecef=survey", *files.common, "--out", log
    )
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:-5]))
    done = gbas("report", log, "--out", "a.html", "--pos", "a.pos", "--kml", "a.kml", cwd=tmp_path)
    assert all("RELATIVE" in (tmp_path / name).read_text() for name in ("a.html", "a.pos", "a.kml"))
    assert "RELATIVE" in done.stdout and json.loads((tmp_path / "a.json").read_text())["relative"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("events.jsonl", "nothing to write"),
        ("events.jsonl --pos events.jsonl", "also an input"),
        ("- --kml events.jsonl", "also an input"),
        ("events.jsonl --truth true.pos --pos ./true.pos", "also an input"),
        ("events.jsonl --pos a --kml a", "also another output"),
        ("events.jsonl --kml a --geoid-height nan", "--geoid-height"),
        ("events.jsonl --kml a --service gast-x", "no epoch events of 'gast-x'"),
    ],
)
def test_what_cannot_be_written_is_refused_and_nothing_is_touched(tmp_path, words, cause):
    (tmp_path / "true.pos").write_text("%")
    with written(tmp_path, DRIVE).open() as log:
        before = {path: path.read_bytes() for path in tmp_path.iterdir()}
        assert cause in gbas("report", *words.split(), expect=2, cwd=tmp_path, stdin=log).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
