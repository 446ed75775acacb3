"""What a reader should learn first: whether any service misled, and how each did."""

from typing import Any

import numpy as np

from gbas.views.pages import Markup, Page, Tone, Toned
from gbas.views.report.figures.results import Report, Result
from gbas.views.report.text import percent

_TITLES = (
    "Service", "Available", "Once<br>started", "Breaks", "Switches<br>to Ifree", "Epochs<br>excluding",
    "Lost to<br>guards", "Median<br>V bound", "Median<br>VPL", "Median<br>L bound",
)  # fmt: skip
_TRUTH_TITLES = ("H error,<br>95 %", "V error,<br>95 %", "Above<br>VPL", "Misleading<br>epochs")


def add_verdict(page: Page, report: Report) -> None:
    headline, tone = _headline(report)
    if any(receiver.relative for receiver in report.log.receivers):
        headline, tone = f"{headline}. Positions are only relative", "bad" if tone == "bad" else "warning"
    page.verdict(headline, map(_sentence, report.results), tone)
    for warning in report.warnings:
        page.note(f"{warning}.".replace("`", ""))
    judged = any(result.figures["accuracy"] for result in report.results)
    caption = "Lengths are in metres, over the available epochs: V is vertical, L lateral and H horizontal."
    if judged:
        caption += (
            " A misleading epoch is available, with an error above its bound or alert limit. VPL alone does not"
            " cover a gradient."
        )
    page.table(
        [Markup(title) for title in _TITLES + _TRUTH_TITLES * judged],
        [_row(result) + _errors(result.figures["accuracy"]) * judged for result in report.results],
        caption,
    )


def _headline(report: Report) -> tuple[str, Tone]:
    """It is good only if every available epoch was judged, and nothing is in doubt."""
    every = [result.figures for result in report.results]
    available = sum(each["available"] for each in every)
    judged, misleading = (
        sum(each["accuracy"][key] for each in every if each["accuracy"]) for key in ("epochs", "misleading")
    )
    if not available:
        return "Never available", "bad"
    if misleading:
        return _count(misleading, "misleading epoch"), "bad"
    doubt = bool(report.warnings) or any(each["continuity_breaks"] or not each["available"] for each in every)
    if not judged:
        return "Available, but with no truth to judge the errors by", "warning" if doubt else "plain"
    if judged < available:
        return f"No misleading epoch among the {judged:,} that have a truth", "warning"
    return "No misleading epoch", "warning" if doubt else "good"


def _sentence(result: Result) -> str:
    figures = result.figures
    text = f"{result.label} was available in none of {_count(figures['epochs'], 'epoch')}"
    if figures["available"]:
        text = (
            f"{result.label} was available in {percent(figures['availability_pct'])} of "
            f"{_count(figures['epochs'], 'epoch')}, with {_count(figures['continuity_breaks'], 'break')}"
        )
    if (accuracy := figures["accuracy"]) and accuracy["misleading"]:
        text += f", and misled in {accuracy['misleading']:,}"
    if reasons := figures["reasons"]:
        text += f". Main reason when unavailable: {next(iter(reasons))}"
    return text + (". Its guards were off, so faults can mislead." if "off" in (figures["guards"] or "") else ".")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}" if number else f"no {noun}"


def _row(result: Result) -> list[object]:
    figures = result.figures

    def counted(key: str) -> Toned:
        return Toned(figures[key], "warning" if figures[key] else "plain")

    monitored = np.isfinite(result.series["iono_threshold_m"]).any()
    after_start = figures["availability_after_start_pct"]
    guards = {None: None, "on": counted("lost_to_guards")}.get(figures["guards"], Toned("guards off", "warning"))
    return [
        result.label,
        Toned(percent(figures["availability_pct"]), "plain" if figures["available"] else "bad"),
        None if after_start is None else percent(after_start),
        counted("continuity_breaks"),
        *(counted(key) if monitored or figures[key] else None for key in ("ifree_switches", "excluding_epochs")),
        guards,
        *(_metres(figures[f"median_{name}_m"]) for name in ("vertical_bound", "vpl", "lateral_bound")),
    ]


def _errors(accuracy: dict[str, Any] | None) -> list[object]:
    if accuracy is None:
        return [None] * len(_TRUTH_TITLES)
    misleading = Toned(accuracy["misleading"], "bad" if accuracy["misleading"] else "good")
    return [_metres(accuracy["h95_m"]), _metres(accuracy["v95_m"]), accuracy["above_vpl"], misleading]


def _metres(value_m: float | None) -> str | None:
    return None if value_m is None else f"{value_m:.2f}"
