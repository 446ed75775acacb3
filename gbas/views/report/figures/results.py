"""A log with all that is worked out from it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gbas.job.ground_side import RELATIVE
from gbas.job.summary import NOISY_RATIO
from gbas.views.report.figures.accuracy import Errors, accuracy_of
from gbas.views.report.figures.statistics import statistics_of
from gbas.views.report.figures.truth import Truth, load_truth, truth_of
from gbas.views.report.gathering.log import Log, Receiver, Series
from gbas.views.report.gathering.reading import EventReader
from gbas.views.report.gathering.records import Known
from gnss.errors import InputError
from gnss.time import utc_text

VERSION = 1
OWN = "own"


@dataclass(frozen=True, eq=False)
class Result:
    """Of one service of one receiver."""

    label: str
    series: Series
    errors: Errors | None
    figures: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Report:
    log: Log
    results: list[Result]
    truth: str | None
    warnings: list[str]

    def of(self, receiver: Receiver) -> list[Result]:
        return [result for result in self.results if result.series.receiver == receiver.name]

    def figures(self) -> dict[str, Any]:
        first_s, last_s = _span_s(self.log)
        return {
            "version": VERSION,
            "log": self.log.name,
            "first_utc": utc_text(first_s),
            "last_utc": utc_text(last_s),
            "truth": self.truth,
            "relative": any(receiver.relative for receiver in self.log.receivers),
            "services": [result.figures for result in self.results],
            "accuracy": accuracy_of([result.errors for result in self.results if result.errors]),
            "injections": [
                {
                    "receiver": receiver.name, "kind": each.kind, "start_utc": utc_text(each.start_s),
                    "end_utc": None if each.end_s is None else utc_text(each.end_s),
                }
                for receiver in self.log.receivers for each in receiver.injections
            ],
            "warnings": self.warnings,
        }  # fmt: skip


def make_report(
    path: Path,
    truth: Truth | Path | str | None = None,
    any_quality: bool = False,
    only_receiver: str | None = None,
    show_progress: Callable[[float | None], None] = lambda share: None,
    only_service: str | None = None,
) -> Report:
    """`truth` is from `locate_truth`, or `OWN`."""

    def chosen(record: Known) -> bool:
        service = getattr(record, "service", only_service)
        return only_receiver in (None, record.receiver) and only_service in (None, service)

    reader = EventReader(path, show_progress)
    log = Log("standard input" if str(path) == "-" else path.name, filter(chosen, reader))
    if not log.series:
        raise reader.no_epochs(" and ".join(f"'{name}'" for name in (only_receiver, only_service) if name is not None))
    truths = _truths(log, truth, any_quality)
    results = []
    for series in log.series:
        errors = Errors(series, truths[series.receiver]) if series.receiver in truths else None
        figures = statistics_of(series) | {"accuracy": accuracy_of([errors] if errors else [])}
        results.append(Result(log.label(series), series, errors, figures))
    if truths and not any(result.errors and result.errors.has_truth.any() for result in results):
        raise next(iter(truths.values())).mismatch(*_span_s(log))
    warnings = [
        f"{each.name}: {RELATIVE}" if len(log.receivers) > 1 else RELATIVE for each in log.receivers if each.relative
    ]
    warnings += [*reader.warnings, *dict.fromkeys(text for each in truths.values() for text in each.warnings)]
    if len(truths) > 1 and truth != OWN:
        warnings.append("all receivers are compared with the same truth; choose one with --receiver")
    warnings += [f"{result.label}: {text}" for result in results for text in _doubts(result)]
    return Report(
        log, results, "; ".join(dict.fromkeys(each.description for each in truths.values())) or None, warnings
    )


def _span_s(log: Log) -> tuple[float, float]:
    return min(each.time_s.min() for each in log.series), max(each.time_s.max() for each in log.series)


def _truths(log: Log, truth: Truth | Path | str | None, any_quality: bool) -> dict[str, Truth]:
    if isinstance(truth, Truth | Path):
        loaded = load_truth(truth, float(np.median(log.series[0].time_s)), any_quality)
        return {receiver.name: loaded for receiver in log.receivers}
    if truth is None:
        return {}
    tracks = {each.name: each.own_fixes.track(absolute=True) for each in log.receivers if each.own_fixes}
    if not tracks:
        raise InputError(f"--truth own: no event of {log.name} has an own_fix; the rover must send NMEA GGA as well")
    return {name: truth_of(track, f"{name}'s own solution", any_quality) for name, track in tracks.items()}


def _doubts(result: Result) -> Iterator[str]:
    figures, residuals = result.figures, result.figures["residuals"]
    if residuals["beyond_model"]:
        yield (
            f"residuals were above {NOISY_RATIO} times the error model in {residuals['noisy_epochs']:,} of "
            f"{residuals['tested_epochs']:,} epochs, so these protection levels may not bound the errors. Measure "
            "this antenna's curves with `gbas calibrate`"
        )
    if figures["missing_events"]:
        yield f"{figures['missing_events']:,} epoch events are missing from the log, by their sequence numbers"
    if repeats := int((np.diff(result.series["seq"]) <= 0).sum()):
        yield f"the sequence numbers go back {repeats:,} times: the log holds several runs or repeated events"
    if result.errors and (unknown := int((result.series.available & ~result.errors.judged).sum())):
        yield f"{unknown:,} of the {figures['available']:,} available epochs have no truth, and are not judged"
