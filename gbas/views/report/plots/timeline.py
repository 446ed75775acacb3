"""Availability, exclusions and injections as bars against time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gbas.views.pages import INK, Plot
from gbas.views.pages.palette import INDIGO
from gbas.views.report.figures.kinds import COLOURS, MISLEADING, kind_of
from gbas.views.report.figures.results import Result
from gbas.views.report.gathering.log import Injected, Receiver
from gbas.views.report.plots.bars import Bars, bar_figure
from gbas.views.report.plots.traces import TimeAxis

_COLOURS = COLOURS | {"no epochs": INK, "injected": INDIGO}


def timeline(receiver: Receiver, results: Sequence[Result]) -> Plot:
    axis = TimeAxis(receiver)
    every = [bars for result in results for bars in _service_bars(result)]
    every += [_injection_bars(each, axis.span_s[1]) for each in receiver.injections]
    caption = "However brief, a state is drawn at least a pixel wide. Point at a bar for its reason."
    height_px = 120 + 24 * len({bars.row for bars in every})
    return Plot(bar_figure(every, _COLOURS, axis), "Availability, exclusions and injections", caption, height_px)


def _service_bars(result: Result) -> Iterator[Bars]:
    """Misleading epochs have a row of their own, where no other state can cover them."""
    series, name = result.series, result.series.service
    starts_s, ends_s = series.time_s, series.time_s + series.duration_s
    by_words: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, state in enumerate(series.states):
        by_words[kind_of(state, name), state.reason or state.active_service or ""].append(index)
    state_index = series.each_epoch(range(len(series.states)), int)
    for (kind, note), indices in by_words.items():
        chosen = np.isin(state_index, indices)
        yield Bars(name, kind, note, starts_s[chosen], ends_s[chosen])
    if len(gaps := np.flatnonzero(series.gap_after)):
        yield Bars(name, "no epochs", "", ends_s[gaps], starts_s[gaps + 1])
    if result.errors and (chosen := result.errors.misleading).any():
        yield Bars(f"{name} misleading", MISLEADING, "", starts_s[chosen], ends_s[chosen])


def _injection_bars(injected: Injected, last_s: float) -> Bars:
    note = ", ".join(f"{key} {value}" for key, value in injected.parameters.items() if value is not None)
    end_s = max(last_s, injected.start_s) if injected.end_s is None else injected.end_s
    return Bars(f"injected {injected.kind}", "injected", note[:150], np.array([injected.start_s]), np.array([end_s]))
