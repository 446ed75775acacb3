"""Scenarios and the files that they name: almanacs, navigation files and tracks."""

import json
import math

import numpy as np
import pymap3d
import pytest

from gbas.settings.scenario import built_in_scenarios, load_world
from gnss.errors import InputError
from gnss.satellites.constellation import element_table, positions_m
from gnss.signals import ROW_OF
from gnss.time import WEEK_S
from replay.formats.almanac import read_almanac
from tests.simulation.worlds import L1, phase_m, store_of, view
from tests.support import ROOT, gbas

AIRPORT = 'airport = "tenerife"\n'
TRACK = AIRPORT + '[flight]\nkind = "track"\nfile = "track.csv"\n'
YUMA = """******** Week 188 almanac for PRN-{id:02d} ********
ID:                         {id:02d}
Health:                     000
Eccentricity:               0.1000000000E-001
Time of Applicability(s):  319488.0000
Orbital Inclination(rad):   0.9738937226
Rate of Right Ascen(r/s):  -0.7853981634E-008
SQRT(A)  (m 1/2):           5153.600000
Right Ascen at Week(rad):  -0.1570796327E+001
Argument of Perigee(rad):   0.785398163
Mean Anom(rad):             0.3141592654E+000
Af0(s):                     0.1000000000E-003
Af1(s/s):                   0.0000000000E+000
week:                        188

"""
SEM = "1 CURRENT.ALM\n 188 319488\n\n7\n48\n0\n 1E-02 1E-02 -2.5E-09\n 5153.6 -0.5 0.25\n 0.1 1E-04 0\n0\n11\n"
NEAR_S = 2236.0 * WEEK_S


def loaded(tmp_path, text, **options):
    (tmp_path / "scenario.toml").write_text(text)
    return load_world(str(tmp_path / "scenario.toml"), **options)


@pytest.mark.parametrize("name", [*built_in_scenarios(), *map(str, ROOT.glob("examples/scenario-*.toml"))])
def test_every_scenario_that_we_ship_runs(name):
    steps = list(load_world(name, duration_s=3).steps())
    assert steps[-1].time_s - steps[0].time_s == 3
    assert steps[-1].rover.tracked[:, L1].sum() >= 6


def test_an_unknown_name_lists_the_built_in_ones():
    with pytest.raises(InputError, match=r"braunschweig-front.*tenerife-quiet"):
        load_world("tenerife")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "give airport"),
        (AIRPORT + "rate_hz = 50", "rate_hz"),
        (AIRPORT + "durations_s = 50", "did you mean 'duration_s'"),
        (AIRPORT + "start = 1950-01-01T00:00:00", "start: must be"),
        (AIRPORT + '[[threats]]\nkind = "front"\nslope_mm_km = 100\nwidth_km = -5', r"threats\[1\].*width_km"),
        (AIRPORT + '[[threats]]\nkind = "bubble"\nslope_mm_km = 900\nwidth_km = 450', "405 m"),
        (AIRPORT + '[orbits]\nwithout = ["G33"]', r"orbits.without\[1\]: unknown satellite 'G33'"),
        (AIRPORT + "[orbits]\nconstellations = []", "only 0 satellites"),
        (AIRPORT + '[orbits]\nalmanacs = ["gone.alm"]', "gone.alm"),
        (AIRPORT + '[orbits]\nalmanacs = ["a.alm"]\ngps_hour_angle_deg = 9', "turns only the standard"),
        (AIRPORT + '[[faults]]\nkind = "cycle-slip"\nsatellites = ["G30"]', r"faults\[1\].satellites: G30 is not"),
        (AIRPORT + '[[faults]]\nkind = "loss-of-lock"\nreceivers = ["ground4"]', "only 3"),
        (AIRPORT + "[flight]\ndistance_km = 3\ngo_around_height_m = 400", "go_around_height_m"),
    ],
)
def test_a_scenario_that_cannot_be_is_refused_by_key(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, text)


def test_a_track_from_a_spreadsheet_is_flown_through_its_points(tmp_path):
    rows = [f"{10 * n};28,{4 + n};-16,3;900,5" for n in range(4)]
    (tmp_path / "track.csv").write_text("\r\n".join(["Time_s;Lat;Lon;Height", *rows]), encoding="utf-16")
    steps = list(loaded(tmp_path, TRACK).steps())
    assert len(steps) == 61
    assert math.dist(steps[40].truth_ecef_m, pymap3d.geodetic2ecef(28.6, -16.3, 900.5)) < 0.25  # 0.2 ms at 1100 m/s.
    with pytest.raises(InputError, match="track ends at 30 s"):
        loaded(tmp_path, TRACK, duration_s=31)


def test_a_track_out_of_order_is_refused_by_row(tmp_path):
    (tmp_path / "track.csv").write_text("time_s,lat,lon,height\n0,28,-16,9\n5,28,-16,9\n4,28,-16,9\n")
    with pytest.raises(InputError, match=r"track.csv.* 4.*time order"):
        loaded(tmp_path, TRACK)


def test_a_written_truth_file_can_be_flown_again(tmp_path):
    gbas("simulate", "tenerife-car", "--out", tmp_path, "--duration", 5)
    again, first = loaded(tmp_path, TRACK.replace("track.csv", "truth.csv")), load_world("tenerife-car")
    assert (again.start_s, again.duration_s) == (first.start_s, 5)
    assert next(again.steps()).truth_ecef_m == pytest.approx(next(first.steps()).truth_ecef_m, abs=1e-3)


def test_yuma_and_sem_give_the_same_orbit_in_the_nearest_week():
    orbits = [*read_almanac(YUMA.format(id=7), "yuma", NEAR_S), *read_almanac(SEM, "sem", NEAR_S)]
    assert [(orbit.satellite, orbit.toe_s, orbit.af0) for orbit in orbits] == [("G07", NEAR_S + 319488, 1e-4)] * 2
    yuma_m, sem_m = positions_m(element_table(orbits), np.array([NEAR_S]))[0]
    assert math.dist(yuma_m, sem_m) < 0.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (YUMA.format(id=7).replace("5153.600000", "lots"), "line 8: 'lots' is not a number"),
        (YUMA.format(id=7).replace("5153.600000", "51.5"), "G07 has an impossible sqrt_a"),
        (YUMA.format(id=7).replace("0.1000000000E-001", "1.5"), "G07 has an impossible e "),
        (YUMA.format(id=7)[:330], "line 2: .* no line that begins"),
        (YUMA.format(id=7) * 2, "line 17: G07 comes twice"),
        (YUMA.format(id=50), "no GPS or Galileo satellite"),
        (SEM[:-6], "need 14 numbers, but there are 12"),
        ("", "neither a YUMA"),
    ],
)
def test_a_broken_almanac_is_refused_by_line(text, message):
    with pytest.raises(InputError, match=message):
        read_almanac(text, "almanac", NEAR_S)


@pytest.mark.parametrize(
    ("names", "count"),
    [
        (["alm_gps_ed259.txt", "alm_gal_ed259.txt"], 48),
        (["almmops.txt"], 24),
        (["current.al3"], 31),
        (["almyuma_01jan2020.txt"], 31),
    ],
)
def test_public_almanacs_give_ranges_that_fit_the_sets_broadcast(shared, tmp_path, names, count):
    paths = json.dumps([str(shared / "data/almanacs" / name) for name in names])
    step = next(loaded(tmp_path, f"{AIRPORT}[orbits]\nalmanacs = {paths}").steps())
    assert len(step.ephemerides) == count
    range_m, _, elevation_rad = view(store_of([step]), step.rover, step.truth_ecef_m)
    assert np.ptp((step.rover.code_m[:, L1] - range_m)[elevation_rad > 0.4]) < 12


def test_real_ephemerides_give_ranges_without_a_jump_where_sets_change(shared, tmp_path):
    folder = shared / "data/pairs/wettzell"
    described = json.loads((folder / "set.json").read_text())
    files = f"[orbits]\nnavigation = {json.dumps([str(folder / name) for name in described['nav']])}\n"
    car = '[flight]\nkind = "stops"\nstops = [{ distance_km = 1, stay_s = 3600 }]\n'
    text = f'airport = "braunschweig"\nrate_hz = 1\n{car}{files}[rover]\nnoise_scale = 0'
    steps = list(loaded(tmp_path, f"start = {described['start']}\n{text}").steps())
    assert np.nanmax(np.abs(np.diff(phase_m([step.rover for step in steps]), 3, axis=0))) < 0.03
    range_m, _, elevation_rad = view(store_of(steps), steps[-1].rover, steps[-1].truth_ecef_m)
    high = elevation_rad > 0.4
    assert high[: ROW_OF["E01"]].sum() >= 4
    assert np.ptp((steps[-1].rover.code_m[:, L1] - range_m)[high]) < 12
    with pytest.raises(InputError, match="too few orbits at 2022-11-17T22:00:00: its sets are from"):
        loaded(tmp_path, text)
