"""What each epoch was, in the few words and colours that the timeline, the ground track and the KML share."""

import numpy as np

from gbas.views.pages.palette import BAD, BLUE, GOOD, GREY, PINK, SKY
from gbas.views.report.figures.results import Result
from gbas.views.report.gathering.log import State
from gnss.arrays import Ints

MISLEADING = "misleading"
COLOURS = {
    "available": GOOD, "available, Ifree": BLUE, "available, fallen back": SKY, "available, excluding": PINK,
    "settling": GREY, "unavailable": BAD, MISLEADING: "#8b0000",
}  # fmt: skip
"""In the order of drawing: where they meet in one pixel, the worse state is on top."""
KINDS = tuple(COLOURS)


def kind_of(state: State, service: str) -> str:
    if state.reason:
        return "settling" if state.reason == "settling" else "unavailable"
    if state.mode == "ifree":
        return "available, Ifree"
    if state.active_service not in (None, service):
        return "available, fallen back"
    return "available, excluding" if state.excluded else "available"


def kinds_of(result: Result) -> Ints:
    """Each epoch's place in KINDS."""
    series = result.series
    kinds: Ints = series.each_epoch((KINDS.index(kind_of(state, series.service)) for state in series.states), int)
    return np.where(result.errors.misleading, KINDS.index(MISLEADING), kinds) if result.errors else kinds
