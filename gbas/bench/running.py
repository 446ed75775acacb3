"""Runs the cases: those that can be repeated side by side, and then the live ones, one at a time."""

import asyncio
import gzip
import math
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from gbas.base.log import collected, log
from gbas.base.stopping import run_loop
from gbas.bench.findings import Finding, Verdict
from gbas.bench.judge import Judge
from gbas.bench.plans import Case
from gbas.bench.truths import Located, truth_between
from gbas.events.kinds import StatusEvent
from gbas.job.pipeline import Run
from gbas.outputs.sending import is_live, payload_of
from gbas.studies.shared.workers import cluster_workers, core_count, local_workers
from gbas.views.report.figures.results import make_report
from gbas.views.report.figures.truth import Truth
from gbas.views.report.page import report_page
from gnss.errors import InputError
from gnss.events import Event
from gnss.time import TAG_DRIFT_S, WEEK_S
from receiver.events import EpochEvent
from receiver.reporting.epoch_line import as_event

SILENCE_S = 30.0
"""A live case ends early when its rover has given no epoch for this long."""
LIBRARY = "plotly.min.js"
"""Beside the reports, which share it."""


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    seconds: float
    warnings: Sequence[str]
    events: bytes = b""
    """JSON Lines in gzip, if asked for."""
    page: str = ""


def outcomes(
    cases: Sequence[Case], keep: bool, workers: int | None, scheduler: str | None
) -> Iterator[tuple[int, Outcome]]:
    """With each case's place."""
    stored = [at for at, case in enumerate(cases) if not case.in_real_time]
    if stored:
        with (
            cluster_workers(scheduler)
            if scheduler
            else local_workers(min(workers or core_count(), len(stored))) as pool
        ):
            under_way = deque[tuple[int, Callable[[], Outcome]]]()
            for at in stored:
                under_way.append((at, pool.start(partial(_numbered, cases[at], keep), at)))
                while len(under_way) >= pool.ahead() or (under_way and at == stored[-1]):
                    done, result = under_way.popleft()
                    yield done, result()
    for at, case in enumerate(cases):
        if case.in_real_time:
            log.info(
                f"running '{case.name}' in real time" + f", for {case.duration_s or 0:g} s" * bool(case.duration_s)
            )
            yield at, run_case(case, keep)


def _numbered(case: Case, keep: bool, number: int) -> Outcome:
    return run_case(case, keep)


def run_case(case: Case, keep: bool) -> Outcome:
    started_s, page = time.monotonic(), ""
    with collected(shown=case.in_real_time) as warnings, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "events.jsonl.gz"
        with path.open("wb") as raw, gzip.GzipFile("", "wb", 1, raw, mtime=0) as file:
            trial = _Trial(case, file if keep else None)  # type: ignore[arg-type]
            verdict = trial.verdict()
        if keep and not math.isnan(trial.judge.first_s):
            page = _report(path, trial.truth)
        return Outcome(verdict, time.monotonic() - started_s, list(warnings), path.read_bytes() if keep else b"", page)


def _report(path: Path, truth: Truth | None) -> str:
    with suppress(InputError):  # A truth that fits no epoch has failed the case already.
        return report_page(make_report(path, truth)).html(LIBRARY)
    return report_page(make_report(path, None)).html(LIBRARY)


class _Trial:
    def __init__(self, case: Case, file: BinaryIO | None) -> None:
        self._case, self._file, self.judge = case, file, Judge(case.expects)
        self.truth: Truth | None = None
        self._stop, self._heard_s, self._whole = asyncio.Event(), math.inf, False
        self._status: StatusEvent | None = None

    def verdict(self) -> Verdict:
        case, judge = self._case, self.judge
        try:
            run = Run(case.settings, case.injections)
            self._heard_s = time.monotonic()
            run_loop(run.execute(self._stop, lambda items, share: self._watch(list(map(as_event, items)), share)))
            if not math.isnan(judge.first_s):
                self.truth = truth_between(case.truth or _own_station(run), judge.first_s, judge.last_s)
        except InputError as error:
            return Verdict((Finding(False, None, "the run to go to its end", f"it stopped: {error}"),))
        return Verdict((*self._shortfalls(run), *judge.verdict(lambda first_s, last_s: self.truth).findings))

    def _shortfalls(self, run: Run) -> Iterator[Finding]:
        duration_s, lasted_s = self._case.duration_s, self.judge.last_s - self.judge.first_s
        if duration_s and not self._whole:
            sources = self._status.sources if self._status else ()
            causes = "".join(f"; {each.name}: {each.detail}" for each in sources if each.detail)
            happened = "there was none" if math.isnan(lasted_s) else f"they ended after {lasted_s:g} s"
            yield Finding(False, None, f"{duration_s:g} s of epochs", happened + causes)
        planned, begun = run.plan.injection.planned if run.plan.injection else 0, len(self.judge.injections.begun)
        if begun < planned:
            yield Finding(False, None, f"{planned} injections to begin", f"only {begun} had begun when the run ended")

    def _watch(self, events: Sequence[Event], progress: float | None) -> None:
        for event in events:
            if isinstance(event, EpochEvent):
                self._heard_s, elapsed_s = time.monotonic(), event.gps_week * WEEK_S + event.tow_s - self.judge.first_s
                if elapsed_s > (self._case.duration_s or math.inf) + TAG_DRIFT_S:
                    self._whole = True
                    return self._stop.set()
                self._whole = elapsed_s >= (self._case.duration_s or math.inf) - TAG_DRIFT_S
            elif isinstance(event, StatusEvent):
                self._status = event
                if is_live(self._case.settings) and time.monotonic() - self._heard_s > SILENCE_S:
                    self._stop.set()
        if self._stop.is_set() and not isinstance(events[0], StatusEvent):
            return None
        for event in events:
            self.judge.add(event)
            if self._file and (self._case.in_real_time or not isinstance(event, StatusEvent) or not event.online):
                self._file.write(payload_of(event) + b"\n")
        return self._stop.set() if self._whole else None


def _own_station(run: Run) -> Located:
    """The rover stands where the station does."""
    antenna_m = run.engine.ground.antennas_m[0] if run.plan.settings.own_station else None
    return None if antenna_m is None else Truth("the rover's own station", np.array([antenna_m]))
