"""The report's page, from the top down: the verdict, and then the detail in folds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gbas.job.summary_text import ADVICE
from gbas.views.pages import Page, Plot
from gbas.views.report.figures.results import Report
from gbas.views.report.gathering.log import Receiver
from gbas.views.report.plots import curves, satellites
from gbas.views.report.plots.comparison import comparison
from gbas.views.report.plots.ground_track import ground_track
from gbas.views.report.plots.stanford import stanford_diagrams
from gbas.views.report.plots.timeline import timeline
from gbas.views.report.plots.traces import named
from gbas.views.report.text import counts, duration, guards_text
from gbas.views.report.verdict import add_verdict


def report_page(report: Report) -> Page:
    figures = report.figures()
    first, last = (figures[key][:19].replace("T", " ") for key in ("first_utc", "last_utc"))
    names = ", ".join(receiver.name for receiver in report.log.receivers)
    page = Page("GBAS run report", f"{report.log.name} · {names} · {first} to {last.removeprefix(first[:11])} UTC")

    def rows(rows_of: Callable[[Receiver], list[list[Plot]]]) -> None:
        _rows(page, report, rows_of)

    add_verdict(page, report)
    rows(lambda each: [[timeline(each, report.of(each))], curves.bounds_by_time(each, "V")])
    with page.fold("Ground track", "coloured by state", opened=len(report.results) <= 2):
        height_px = 520 if len(report.results) == 1 else 400
        _row(page, [plot for result in report.results for plot in ground_track(result, height_px)])
    several = any(len(receiver.series) > 1 for receiver in report.log.receivers)
    with page.fold("Side by side" if several else "Solution", "satellites used, VPL and, with a truth, errors"):
        rows(lambda each: [comparison(each, report.of(each))])
    with page.fold("Availability", "time in each mode, and the reasons", opened=not _available(report)):
        _availability_tables(page, report)
    misled = bool(figures["accuracy"] and figures["accuracy"]["misleading"])
    with page.fold("Accuracy and integrity", "errors against the bounds; Stanford diagrams", opened=misled):
        _accuracy(page, report)
    with page.fold("Satellites", "status, test statistic, sky plot and figures by elevation"):
        _satellites(page, report)
    with page.fold("Bounds", "the lateral bound, and protection levels against distance"):
        rows(lambda each: [curves.bounds_by_time(each, "L"), curves.bounds_by_distance(each)])
    with page.fold("Ionosphere", "the gradient monitor and slant delays"):
        rows(lambda each: [curves.gradient_monitor(each), curves.slant_delays(each)])
    with page.fold("Error model", "whether the residuals fit it"):
        rows(lambda each: [curves.residuals(each)])
    with page.fold("Transitions", f"{report.log.transition_count:,} in all"):
        _transitions(page, report)
    return page


def _available(report: Report) -> bool:
    return any(result.figures["available"] for result in report.results)


def _rows(page: Page, report: Report, rows_of: Callable[[Receiver], list[list[Plot]]]) -> None:
    for receiver in report.log.receivers:
        rows = rows_of(receiver)
        if any(rows) and len(report.log.receivers) > 1:
            page.subheading(receiver.name)
        for row in rows:
            _row(page, row)


def _row(page: Page, plots: list[Plot]) -> None:
    if len(plots) == 1:
        page.figure(*plots[0])
    elif plots:
        page.figures(*plots)


def _satellites(page: Page, report: Report) -> None:
    for receiver in report.log.receivers:
        for result in report.of(receiver):
            if (series := result.series).satellites.keys:
                page.subheading(result.label)
                _row(page, satellites.statuses(receiver, series))
                _row(page, satellites.statistics(receiver, series))
                _row(page, satellites.sky(series) + satellites.by_elevation(series))


def _availability_tables(page: Page, report: Report) -> None:
    def times(figures: dict[str, Any]) -> list[str | None]:
        modes = (figures["mode_s"][mode] for mode in ("primary", "ifree", "none"))
        every = (figures["available_s"], *modes, figures["fallback_s"], figures["no_epochs_s"])
        return [duration(time_s) if time_s else None for time_s in every]

    page.table(
        ["Service", "Available", "Primary", "Ifree", "No position", "Fallen back", "No epochs", "Excluded (epochs)"],
        [[each.label, *times(each.figures), counts(each.figures["excluded"]) or None] for each in report.results],
        "Time in each mode, as hours, minutes and seconds. A mode's time includes its unavailable epochs.",
        left=(0, 7),
    )
    if guarded := [[each.label, guards_text(each.figures)] for each in report.results if each.figures["guarded"]]:
        page.table(["Service", "Guards"], guarded, "In brackets: for how many epochs.", left=(0, 1))
    advice: dict[Any, str] = dict(ADVICE)
    rows = [
        [each.label, reason, each.figures["reasons"].get(reason), each.figures["break_causes"].get(reason, 0),
         advice.get(reason, "").replace("`", "")]
        for each in report.results for reason in each.figures["reasons"] | each.figures["break_causes"]
    ]  # fmt: skip
    if rows:
        caption = "A continuity break is an available epoch followed by an unavailable one, or by silence."
        page.table(["Service", "Unavailable for", "Epochs", "Breaks", "Meaning"], rows, caption, left=(0, 1, 4))


def _accuracy(page: Page, report: Report) -> None:
    if report.truth is None:
        return
    page.text(f"Truth: {report.truth}. The figures are over the available epochs that have a truth.")
    if judged := [
        (result.label, result.figures["accuracy"]) for result in report.results if result.figures["accuracy"]
    ]:
        titles = [f"{k} {name}" for k in "HV" for name in ("50 %", "95 %", "99 %", "max")]
        sizes = [f"{k}{name}_m" for k in "hv" for name in ("50", "95", "99", "_max")]
        page.table(
            ["Error, m", "Epochs", *titles, "Mean up"],
            [[label, each["epochs"], *(f"{each[key]:.3f}" for key in sizes), f"{each['mean_enu_m'][2]:+.3f}"]
             for label, each in judged],
        )  # fmt: skip
        titles = ["Vertical bound", "VPL", "VAL", "Lateral bound", "LPL", "LAL"]
        bounds = [f"above_{name}" for name in ("vertical_bound", "vpl", "val", "lateral_bound", "lpl", "lal")]
        page.table(
            ["Epochs with an error above", *map(named, titles)],
            [[label, *(each[key] for key in bounds)] for label, each in judged],
            named("The gradient monitor lets errors up to its threshold through, and VPL does not cover them. What "
                  "must hold is the bound. The lateral error is across the approach course."),
        )  # fmt: skip
    for receiver in report.log.receivers:
        for result in report.of(receiver):
            if (errors := result.errors) and np.isfinite(errors.up_m).any():
                page.subheading(result.label)
                axes = ((errors.vertical, "V"), (errors.lateral, "L"))
                _row(page, [plot for each in axes for plot in curves.errors_by_time(receiver, result.series, *each)])
                _row(page, [plot for each in axes for plot in stanford_diagrams(*each)])


def _transitions(page: Page, report: Report) -> None:
    log = report.log
    if not log.transitions:
        return
    cut = log.transition_count > len(log.transitions)
    page.table(
        ["UTC", "Receiver", "Service", "Cause", "Then", "Mode", "Excluded"],
        [
            [each.utc and each.utc.replace("T", " ").removesuffix("Z"), each.receiver, each.service, each.cause,
             "available" if each.available else "unavailable", each.mode, " ".join(each.excluded) or None]
            for each in log.transitions
        ],
        f"The first {len(log.transitions)} of {log.transition_count:,}." if cut else "",
        left=range(7),
    )  # fmt: skip
