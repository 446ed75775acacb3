import csv
import json
import subprocess
import sys

import pytest

from gbas.views.report.figures.results import make_report
from gbas.views.report.figures.truth import locate_truth
from gbas.views.report.page import report_page
from tests.browser import browser, tab  # noqa: F401
from tests.gbas.views.report.logs import POINT, TOW_S, WEEK, epoch, written
from tests.support import gbas, wait_until

# ruff: noqa: F811


def draw(tab, path):
    tab.page.goto(path.as_uri())
    tab.page.get_by_text("Open all").click()
    tab.page.wait_for_selector("body[data-drawn]")
    assert tab.page.locator(".plot").count() == tab.page.locator(".plot.js-plotly-plot").count() > 0


def plot(tab, title):
    return tab.page.locator("figure", has=tab.page.locator("h4", has_text=title)).first.locator(".plot")


def test_kamakura_draws_offline_and_agrees_with_the_outside_check(shared, tmp_path, tab):
    folder, events, page = shared / "data/pairs/kamakura-drive", tmp_path / "events.jsonl", tmp_path / "run.html"
    files = json.loads((folder / "set.json").read_text())
    gbas(
        "run", "--rover", folder / files["rover"], "--ground", folder / files["ground"][0]["file"],
        "--ground-ecef=" + ",".join(map(str, files["ground"][0]["ecef"])), "--nav", folder / files["nav"][0],
        "--settle", 100, "--service", "gast-f", "--service", "gast-x", "--out", events,
    )  # fmt: skip
    printed = gbas("report", events, "--out", page, "--truth", folder / "truth.csv").stdout
    outside = json.loads(subprocess.check_output([sys.executable, shared / "tools/check_events.py", events, folder]))
    figures = json.loads(page.with_suffix(".json").read_text())
    for key in ("h95_m", "v95_m", "v_max_m", "above_vpl", "above_vpl_plus_iono"):
        assert figures["accuracy"][key] == outside[key]
    assert f"95 % {figures['services'][0]['accuracy']['v95_m']:.3f} m" in printed
    rows = list(csv.DictReader(page.with_suffix(".csv").read_text().splitlines()))
    assert (len(rows), sum(int(row["available"]) for row in rows)) == (outside["epochs"], outside["available"])
    assert max(abs(float(row["error_up_m"] or 0)) for row in rows) == pytest.approx(outside["v_max_m"], abs=1e-3)
    draw(tab, page)
    assert tab.page.get_by_text("misleading: 0").count() == tab.page.get_by_text("above it: 0").count() == 4


def test_names_stay_text_and_one_bad_epoch_in_thousands_shows(tmp_path, tab):
    name = "=</script><b>x</b>"
    events = [epoch(k, receiver=name, service=name) for k in range(6000)]
    events[3001] |= {"vpl_m": 77.0, "available": False, "reason": name}
    events[4001] |= {"ecef_m": epoch(0, (0, 0, 4))["ecef_m"]}
    events.append({
        "type": "injection", "receiver": name, "gps_week": WEEK, "tow_s": TOW_S + 9, "kind": name, "active": True,
        "parameters": {name: name},
    })  # fmt: skip
    gbas(
        "report", written(tmp_path, events), "--out", tmp_path / "a.html", "--truth", POINT, "--csv", tmp_path / "b.csv"
    )
    assert (tmp_path / "b.csv").read_text().splitlines()[1].startswith(f"'{name},'{name},0,")
    draw(tab, tmp_path / "a.html")
    assert tab.page.locator("b").count() == 0
    assert tab.page.locator("h3").first.text_content() == name
    timeline, levels = plot(tab, "Availability, exclusions"), plot(tab, "Vertical bound")
    assert timeline.locator(".ytick").all_text_contents() == [name, f"injected {name}"]
    assert timeline.locator(".legendtext").all_text_contents() == ["available", "unavailable", "injected"]
    drawn = levels.evaluate("plot => [...plot._fullData[0].y]")
    assert max(drawn) == 77 + events[3001]["vpl_iono_m"] and len(drawn) < 2000
    assert tab.page.get_by_text("above it: 1").count() == 1  # Above VPL, and within the bound.

    zoomed = ["2022-11-21 22:30", "2022-11-21 22:40"]
    levels.evaluate("(plot, range) => Plotly.relayout(plot, {'xaxis.range': range}).then(() => null)", zoomed)
    assert timeline.evaluate("plot => plot.layout.xaxis.range") == zoomed


def test_a_fold_draws_at_its_full_width_when_opened_and_joins_the_zoom(tmp_path, tab):
    report_page(make_report(written(tmp_path, map(epoch, range(600))), None)).write(tmp_path / "a.html")
    page, levels, delays = tab.page, plot(tab, "Vertical bound"), plot(tab, "Slant ionospheric")
    page.goto((tmp_path / "a.html").as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert page.locator("main > *").first.get_attribute("class") == "verdict plain"
    assert page.evaluate("document.documentElement.scrollHeight") < 2500 and delays.locator("svg").count() == 0
    zoomed = ["2022-11-21 22:20", "2022-11-21 22:22"]
    levels.evaluate("(plot, range) => Plotly.relayout(plot, {'xaxis.range': range}).then(() => null)", zoomed)
    fits = "plot => plot._fullLayout?.width === plot.clientWidth && plot.clientWidth < innerWidth"
    for width in (1600, 390):  # The second time, the window has changed while the fold was closed.
        page.set_viewport_size({"width": width, "height": 800})
        page.locator("nav a", has_text="Ionosphere").click()
        wait_until(lambda: delays.evaluate(fits))
        page.wait_for_selector("body[data-drawn]")
        assert delays.evaluate("plot => plot.layout.xaxis.range") == zoomed
        page.locator("summary", has_text="Ionosphere").click()


@pytest.mark.parametrize(
    ("events", "truth", "verdict"),
    [
        ([epoch(0)], POINT, 'good"><strong>No misleading epoch<'),
        ([epoch(0, (0, 0, 99))], None, 'plain"><strong>Available, but with no truth'),
        ([epoch(0), epoch(0, (0, 0, 6), service="gast-x")], POINT, 'bad"><strong>1 misleading epoch<'),
        ([epoch(0, (0, 0, 11), vertical_bound_m=12)], POINT, 'bad"><strong>1 misleading epoch<'),
        ([epoch(0), epoch(1, ecef_m=None)], POINT, 'warning"><strong>No misleading epoch among the 1 '),
        ([epoch(0), epoch(1, reason="residuals")], POINT, 'warning"><strong>No misleading epoch<'),
        ([epoch(0, reason="settling")], POINT, 'bad"><strong>Never available'),
    ],
    ids=["sound", "no truth", "above the bound", "above the limit", "partly judged", "a break", "never"],
)
def test_the_verdict_is_good_only_if_all_was_judged_and_held(tmp_path, events, truth, verdict):
    report_page(make_report(written(tmp_path, events), truth and locate_truth(truth))).write(tmp_path / "a.html")
    assert f'<div class="verdict {verdict}' in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    "events",
    [
        [epoch(0)],
        [epoch(0, vpl_m=0, lpl_m=0, val_m=0, lal_m=None, residual_ratio=0), epoch(0, course_deg=None)],
        [{key: epoch(k)[key] for key in list(epoch(0))[:9]} for k in (3, 1, 2)],
        [epoch(0, reason="settling"), epoch(1, gps_week=0, receiver="car"), epoch(2, gps_week=9999, receiver="car")],
    ],
    ids=["one epoch", "zeros", "bare and out of order", "far apart"],
)
@pytest.mark.filterwarnings("error")
def test_odd_logs_still_make_a_page(tmp_path, events):
    assert "Availability" in report_page(make_report(written(tmp_path, events), locate_truth(POINT))).html()


def test_the_truth_is_never_overwritten(tmp_path):
    (truth := tmp_path / "run.csv").write_text("gps_week,tow,x,y,z\n")
    done = gbas("report", written(tmp_path, [epoch(0)]), "--out", tmp_path / "run.html", "--truth", truth, expect=2)
    assert "also an input" in done.stderr
    assert truth.read_text() == "gps_week,tow,x,y,z\n"
