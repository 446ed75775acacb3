"""Screening in the running station, judged from what the aircraft hears."""

import json
import math

import numpy as np
import pytest

from gbas import iter_events, load_settings
from gbas.base.log import log
from gbas.settings.screening import ScreeningSettings
from gnss.errors import InputError
from gnss.satellites.constellation import STANDARD_EPOCH_S, element_table, positions_m, standard_orbits
from gnss.satellites.store import EphemerisStore
from gnss.shell import axes_at, sights
from gnss.signals import SATELLITE_COUNT, SATELLITES
from gnss.time import week_and_tow
from monitor.network.events import NetworkEvent
from monitor.screening.threat_models import THREAT_MODELS
from receiver.settings import AircraftSettings
from simulation.airports import AIRPORTS, ground_antennas_m
from tests.monitor.screening import brute
from tests.support import ROOT
from vdb.ground.screen import Reports, StationScreen
from vdb.ground.station import Site
from vdb.settings import StationSettings

EXAMPLES = ROOT / "examples"
RUNWAY = AIRPORTS["guaratingueta"]
SITE = Site(list(ground_antennas_m(RUNWAY, 3)), StationSettings(), (RUNWAY,))
BRAZIL = THREAT_MODELS["brazil"]
SCENARIO = 'airport = "guaratingueta"\nstart = 2023-03-01T02:30:00\nduration_s = 240\nrate_hz = 1\n'
START_S = 2251 * 604800 + 3 * 86400 + 9000


def report(time_s, **changes):
    satellites = [
        {"id": name, "azimuth_deg": 0, "elevation_deg": 45, "slope_mm_km": 20, "basis": "detectable"}
        for name in SATELLITES[:32]
    ]
    week, tow_s = week_and_tow(time_s)
    fields = {"receiver": "net1", "gps_week": week, "tow_s": tow_s, "utc": "", "valid_s": 75, "model": "brazil"}
    fields |= {"site_ecef_m": SITE.reference_m.tolist(), "stations": [], "satellites": satellites}
    return NetworkEvent(**fields | changes)


def run(tmp_path, services=("gast-c",), **screening):
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    settings = load_settings(
        scenario=tmp_path / "scenario.toml", services=services, settle_s=5, screening=screening or None
    )
    return [event for event in iter_events(settings) if event.type == "epoch" and event.vpl_m]


def test_what_is_broadcast_stays_safe_between_searches_as_satellites_come_and_go_for_any_aircraft_in_range():
    store, orbits, random = EphemerisStore(), standard_orbits("G"), np.random.default_rng(1)
    for orbit in orbits:
        store.add(orbit)
    screen = StationScreen(
        ScreeningSettings(model="brazil").cover(AircraftSettings().k_ffmd), SITE, store, Reports(), log
    )
    worst_m = []
    for time_s in STANDARD_EPOCH_S + np.add.outer(np.arange(-7000.0, 7000, 350), [0, 7, 14]).ravel():
        times_s = time_s + np.array([0, 3.5, 4.5])
        sight = sights(positions_m(element_table(orbits), times_s), SITE.reference_m, axes_at(SITE.reference_m))
        rows = np.flatnonzero((sight[0, :, 1] > math.radians(5)) & (random.random(24) > 0.03))
        sigma_m = np.full(SATELLITE_COUNT, np.nan)
        sigma_m[rows] = 0.14 + 0.1 * (random.random(len(rows)) < 0.03)
        sigma_vig, sent_m = screen(time_s, sigma_m, sigma_m, sigma_m)
        assert (sent_m[rows] >= sigma_m[rows] - 1e-9).all()
        assert np.isfinite(sent_m).sum() == len(rows)
        angles, later = sight[1:, rows, :2].transpose(0, 2, 1)
        worst_m += [
            brute.worst_usable_error_m(
                angles, brute.pair_speeds(angles, later, 58, 35), [0.86] * len(rows), 1e3 * sigma_vig, sent_m[rows],
                x=random.uniform(0.75, 1.85), v=random.uniform(0.06, 0.08), aad=aad, k=5.762, mddr=0.083,
            )
            for aad in ("none", "A")
        ]  # fmt: skip
    assert 26 < max(worst_m) <= 28.78


def test_gast_c_is_inflated_and_gast_f_is_not(tmp_path):
    plain, screened = (run(tmp_path, ("gast-c", "gast-f"), **each) for each in ({}, {"model": "brazil"}))
    assert [e for e in plain if e.service == "gast-f"] == [e for e in screened if e.service == "gast-f"]
    before, after = ([e for e in events if e.service == "gast-c"][-1] for events in (plain, screened))
    assert (before.sigma_vig_mm_km, after.sigma_vig_mm_km) == (4.0, 25.5)
    assert after.vpl_m > 2 * before.vpl_m


def test_the_night_model_takes_over_at_its_hours(tmp_path):
    events = run(tmp_path, model="germany", night_model="brazil", night_hours=(23.52, 6))  # It starts at 23:29.
    assert (events[0].sigma_vig_mm_km, events[-1].sigma_vig_mm_km) == (4.0, 25.5)


def test_a_network_that_falls_silent_returns_the_station_to_the_worst_case(tmp_path):
    lines = [report(START_S + 30).model_dump_json(), "{damaged", json.dumps({"type": "epoch"})]
    (tmp_path / "net.jsonl").write_text("\r\n".join([*lines, report(START_S + 60).model_dump_json()]), "utf-16")
    events = run(tmp_path, model="brazil", network=str(tmp_path / "net.jsonl"))
    calm_s = [round(e.gps_week * 604800 + e.tow_s - START_S) for e in events if e.sigma_vig_mm_km == 4.0]
    assert calm_s == list(range(30, 136))
    assert {e.sigma_vig_mm_km for e in events} == {4.0, 25.5}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"site_ecef_m": (SITE.reference_m + 20e3).tolist()}, "another site"),
        ({"site_ecef_m": None}, "another site, or none"),
        ({"model": "conus"}, "conus model"),
        ({"gps_week": 2252}, "no report"),
        ({"gps_week": 2250}, "no report"),
    ],
)
def test_a_report_for_another_place_model_or_time_is_not_gone_by(changes, cause):
    reports = Reports()
    reports.keep_to(SITE.reference_m)
    reports.add(report(START_S, **changes))
    assert cause in reports.current(START_S + 1, BRAZIL)
    reports.add(ours := report(START_S + 30))
    assert reports.current(START_S + 31, BRAZIL) is ours


def test_another_sites_network_on_the_same_broker_does_not_displace_ours():
    reports = Reports()
    reports.keep_to(SITE.reference_m)
    reports.add(ours := report(START_S))
    reports.add(report(START_S, site_ecef_m=(SITE.reference_m + 20e3).tolist()))
    assert reports.current(START_S, BRAZIL) is ours


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"services": "gast-c", "constellations": ["G", "E"], "screening": {"model": "conus"}}, "GPS only"),
        ({"screening": {"network": "scenario"}}, "needs a threat model"),
        ({"screening": {"model": "brasil"}}, "built-in threat models are conus, germany, brazil"),
        ({"screening": {"model": "brazil", "network": "scenario"}}, "has 0 \\[\\[stations"),
        ({"screening": {"model": "brazil", "network": __file__}}, "holds no network report"),
        ({"screening": {"model": "brazil", "network": "absent.jsonl"}}, "absent.jsonl: cannot be read"),
        (
            {"screening": {"model": "brazil", "network": "scenario"}, "inject": EXAMPLES / "inject-bubbles.toml"},
            "would not reach the network",
        ),
    ],
)
def test_what_screening_cannot_protect_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        iter_events(load_settings(scenario="tenerife-quiet", **settings))
