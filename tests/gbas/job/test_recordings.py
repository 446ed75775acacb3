"""Real receivers, against surveyed or RTK truth, through the outside check."""

import subprocess
import sys

import pytest

import gbas
from gnss.arcs.slip_search import SlipSettings
from gnss.arcs.tracking import Tracker
from gnss.observation import Epoch
from gnss.signals import BAND_PAIRS
from receiver.services import SERVICES
from replay.files import FileSource
from tests.flights import Events, having, s_vert
from tests.recordings import Pair

BOTH = ["gast-f", "gast-x"]


def run(pair, **changes):
    return Events(gbas.iter_events(gbas.load_settings(**pair.table(**changes))))


@pytest.mark.parametrize(
    ("name", "changes", "available", "v95_m"),
    [
        ("wettzell", {}, 110, (0.7, 0.35)),
        ("pasa-scoa", {}, 200, (1.5, 0.8)),
        ("kamakura-drive", {"settle_s": 100}, 250, (1.2, 1.2)),
        ("spirent-simulated", {}, 395, (0.05, 0.05)),
        ("spirent-simulated", {"receivers": 2}, 395, (0.05, 0.05)),
    ],
)
def test_gast_f_and_x_are_available_accurate_and_bounded(shared, tmp_path, name, changes, available, v95_m):
    pair = Pair(shared, name)
    events = run(pair, services=BOTH, **changes)
    for service, limit_m in zip(BOTH, v95_m, strict=True):
        figures = pair.check(events.epochs(service), tmp_path)
        assert figures["available"] >= available and figures["v95_m"] <= limit_m and figures["above_vpl"] == 0
        assert {event.ground_receivers for event in events.epochs(service) if event.available} == {
            changes.get("receivers", 1)
        }


@pytest.mark.parametrize("lost", [None, "first", "second"])
@pytest.mark.parametrize(
    ("name", "settle_s", "from_s", "available"), [("wettzell", 200, 1800, 110), ("kamakura-drive", 100, 250, 250)]
)
def test_gast_e_is_bounded_on_both_bands_and_on_either(shared, tmp_path, name, settle_s, from_s, available, lost):
    (inject := tmp_path / "loss.toml").write_text(
        f'[[faults]]\nkind = "loss-of-lock"\nbands = "{lost}"\nstart_s = {from_s}\n'
    )
    pair = Pair(shared, name)
    events = run(pair, services=["gast-e"], settle_s=settle_s, inject=lost and inject).epochs()
    as_gast_d = {"service": "gast-d", "active_service": "gast-d"}  # Whose bounds the outside check knows to hold D_V.
    figures = pair.check(
        [each.model_copy(update=as_gast_d) if each.fallback_reason else each for each in events], tmp_path
    )
    assert figures["available"] >= available and figures["v95_m"] <= 1.5 and figures["above_vpl"] == 0
    assert events[-1].active_service == {None: "gast-e", "first": "gast-d2", "second": "gast-d1"}[lost]


def test_every_service_on_wettzell(shared, tmp_path):
    pair = Pair(shared, "wettzell")
    events = run(pair, services=[name for name in SERVICES if name != "gast-e"], constellations=["G", "E"])
    limits_m = {"gast-c": 0.7, "gast-d": 1.0, "l5-100": 1.0, "l5-30": 1.3, "ifree-100": 2.0, "ifree-30": 3.0}
    for service, limit_m in limits_m.items():
        figures = pair.check(events.epochs(service), tmp_path)
        assert figures["v95_m"] <= limit_m and figures["above_vpl"] == 0
        assert figures["available"] >= 110 or service == "ifree-30"
    # With one reference receiver, ifree-30's bound lies about the alert limit of 10 m.
    assert {event.reason for event in events.epochs("ifree-30")[7:]} == {None, "vpl_above_val"}
    unscaled = pair.check(run(pair, services=["ifree-30"], station={"sigma_30_factor": 1}), tmp_path)
    assert unscaled["available"] >= 110 and unscaled["v95_m"] <= 3.0 and unscaled["above_vpl"] == 0


def test_gast_c_bounds_an_hour_of_driving_on_l1(shared, tmp_path):
    pair = Pair(shared, "riverside-drive-L1")
    figures = pair.check(run(pair, services=["gast-c"], constellations=["G", "E"]), tmp_path)
    assert figures["available"] > figures["epochs"] / 2 and figures["above_vpl"] == 0


def test_the_second_band_can_be_l2(shared, tmp_path):
    pair = Pair(shared, "wettzell")
    events = run(pair, services=BOTH, second_band="l2")
    figures = pair.check(events, tmp_path)
    assert figures["available"] >= 220 and figures["above_vpl"] == 0 and figures["v95_m"] < 0.7
    assert len(having(events.epochs()[-1], "used")) > len(having(run(pair).epochs()[-1], "used"))


def disturbed(shared, tmp_path, delays_m):
    pair, rover = Pair(shared, "spirent-simulated"), tmp_path / "rover.obs"
    peaks = [f"{name}={delay_m}" for name, delay_m in delays_m.items()]
    subprocess.run([sys.executable, shared / "tools/add_delay.py", pair.rover, rover, "210", "300", *peaks], check=True)
    return pair, run(pair, rover=rover, services=BOTH, constellations=["G"], monitor={"threshold": "constant"})


def test_one_delayed_satellite_is_excluded_alone_and_taken_back(shared, tmp_path):
    pair, events = disturbed(shared, tmp_path, {"G13": 40})
    for service in BOTH:
        epochs = events.epochs(service)[200:]
        assert set().union(*(having(event, "iono_excluded") for event in epochs)) == {"G13"}
        assert all(event.available and event.mode == "primary" for event in epochs)
        assert all("G13" in having(event, "used") | having(event, "iono_excluded") for event in epochs)
        figures = pair.check(epochs, tmp_path)
        assert figures["v_max_m"] <= 8.4 and figures["above_vpl_plus_iono"] == 0
    assert "G13" in having(events.epochs("gast-x")[-1], "used")


def test_a_delay_on_every_satellite_switches_both_services_to_ifree_for_good(shared, tmp_path):
    weights = s_vert(run(Pair(shared, "spirent-simulated"), constellations=["G"]).epochs()[360])
    sizes_m = {name: 24 + 16 * rank / (len(weights) - 1) for rank, name in enumerate(weights)}
    pair, events = disturbed(
        shared, tmp_path, {name: size * (1 if weights[name] > 0 else -1) for name, size in sizes_m.items()}
    )
    for service in BOTH:
        modes = [event.mode for event in events.epochs(service)]
        assert set(modes[modes.index("ifree") :]) == {"ifree"}
        assert pair.check(events.epochs(service), tmp_path)["above_vpl_plus_iono"] == 0


def test_nothing_is_available_once_the_ground_data_have_stopped(shared):
    epochs = run(Pair(shared, "kamakura-60s"), services=BOTH, settle_s=10).epochs()
    last_correction_s = epochs[0].tow_s + 59
    assert max(event.tow_s for event in epochs if event.available) == last_correction_s + 3
    assert {event.reason for event in epochs if event.tow_s > last_correction_s + 3.5} == {"corrections_timeout"}


def test_noise_under_trees_is_not_taken_for_a_drift(shared):
    tracker = Tracker(BAND_PAIRS["l2"], SlipSettings())
    for record in FileSource(str(shared / "data/pairs/rosalia-day/ROSA*")):
        if isinstance(record, Epoch):
            tracker.update(record)
            assert not tracker.drift.seen
