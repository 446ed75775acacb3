"""What is drawn of the satellites and the track, and that thinning hides nothing that matters."""

import numpy as np
import pytest

from gbas.views.pages.figures import figure_json
from gbas.views.report.figures.results import make_report
from gbas.views.report.figures.truth import locate_truth
from gbas.views.report.gathering.log import Log
from gbas.views.report.gathering.records import EpochRecord, SatelliteRecord
from gbas.views.report.plots import satellites
from gbas.views.report.plots.comparison import comparison
from gbas.views.report.plots.ground_track import ground_track
from gbas.views.report.plots.timeline import timeline
from tests.gbas.views.report.logs import POINT, TOW_S, WEEK, epoch, written


def trace(plot, name):
    return next(each for each in plot.figure["data"] if each.get("name") == name)


def log_of(times, satellites_at):
    fields = {"type": "epoch", "receiver": "a", "service": "s", "gps_week": WEEK, "mode": "primary", "available": True}
    records = (EpochRecord(seq=k, tow_s=TOW_S + k, satellites=satellites_at(k), **fields) for k in times)
    [receiver] = Log("log", records).receivers
    return receiver, receiver.series["s"]


def test_a_long_restless_log_stays_small_and_keeps_its_one_exclusion():
    noise = np.random.default_rng(1).normal(size=60_000).tolist()

    def satellites_at(k):
        status = "iono_excluded" if k == 31_111 else "used" if noise[k] > 0 else "settling"
        angles = {"azimuth_deg": k / 100, "elevation_deg": 45 + noise[k - 1]}
        return (SatelliteRecord("G05", status, i_test_m=noise[k], residual_m=99 if k == 7 else noise[k], **angles),)

    receiver, series = log_of(range(len(noise)), satellites_at)
    [status], [statistic] = satellites.statuses(receiver, series), satellites.statistics(receiver, series)
    [sky], [residuals] = satellites.sky(series), satellites.by_elevation(series)
    when = [np.datetime64("2022-11-21T22:16:42") + np.timedelta64(31_111, "s")]
    assert list(trace(status, "excluded: gradient")["base"]) == list(trace(statistic, "excluded")["x"]) == when
    assert status.figure["data"][-1]["name"] == "excluded: gradient"
    assert list(trace(sky, "excluded: gradient")["hovertext"]) == ["G05"]
    assert (trace(residuals, "GPS")["y"].max(), trace(statistic, "G05")["y"].max()) == (99, max(noise))
    assert sum(len(figure_json(plot.figure)) for plot in (status, statistic, sky, residuals)) < 300_000
    assert len(series.satellites.statistics["G05"].x) < 5000


def test_the_sky_has_north_up_and_east_right_and_a_status_ends_at_a_silence():
    places = {"G01": (0, 30), "E02": (90, 60)}
    seen = tuple(SatelliteRecord(name, "used", *angles) for name, angles in places.items())
    receiver, series = log_of([*range(10), *range(100, 105)], lambda k: seen)
    used = trace(satellites.sky(series)[0], "used")
    assert np.c_[used["x"], used["y"]] == pytest.approx(np.array([[0, 60], [30, 0]]))
    assert trace(satellites.statuses(receiver, series)[0], "used")["x"].tolist() == [10_000, 5000] * 2


def test_the_track_is_in_metres_east_and_north_and_a_wild_position_does_not_set_its_scale(tmp_path):
    events = [epoch(k, (10 * k, -5 * k, 0)) for k in range(50)] + [epoch(50, (9e4, 0, 0), reason="residuals")]
    [plot] = ground_track(make_report(written(tmp_path, events)).results[0])
    drawn = trace(plot, "available")
    assert np.c_[drawn["x"], drawn["y"]] == pytest.approx(np.outer(range(50), (10, -5)), abs=1e-3)
    assert plot.figure["layout"]["xaxis"]["range"][1] < 1000 and "off the scale: 1" in plot.caption


def test_one_misleading_epoch_in_a_crowd_is_on_the_timeline_the_track_and_the_errors(tmp_path):
    offsets_m = np.random.default_rng(2).uniform(-1, 1, (5000, 3))
    offsets_m[3333] = 0.1, 0.2, 5.5
    report = make_report(written(tmp_path, map(epoch, range(5000), offsets_m)), locate_truth(POINT))
    [receiver], [track] = report.log.receivers, ground_track(report.results[0])
    assert len(trace(track, "available")["x"]) <= 2500 and track.figure["data"][-1]["name"] == "misleading"
    assert len(trace(timeline(receiver, report.results), "misleading")["x"]) == 1
    plots = {plot.title: plot for plot in comparison(receiver, report.results)}
    marked = trace(plots["East and north errors"], "misleading")
    assert (*marked["x"], *marked["y"]) == pytest.approx((0.1, 0.2), abs=1e-3)
    assert trace(plots["Vertical errors"], "gast-f")["y"].max() == pytest.approx(5.5, abs=1e-3)
