"""The truth of a case: a file, a point, or the run's own."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from gbas.settings.run import Settings
from gbas.settings.scenario import load_world
from gbas.views.report.figures.truth import Truth, load_truth, locate_truth
from gnss.errors import InputError

Given = str | Path | Sequence[float] | Settings | None
Located = Truth | Path | Settings | None


def located(given: Given) -> Located:
    """InputError if there is no such file or place."""
    if given is None or isinstance(given, Settings):
        return given
    if not isinstance(given, Iterable | Path):
        raise InputError(f"truth: give a file, X, Y and Z, or a simulated run's settings, not {type(given).__name__}")
    return locate_truth(str(given) if isinstance(given, str | Path) else ",".join(map(str, given)))


def truth_between(source: Located, first_s: float, last_s: float) -> Truth | None:
    if not isinstance(source, Settings):
        return None if source is None else load_truth(source, first_s)
    if not source.scenario:
        return None
    steps = takewhile(lambda step: step.time_s <= last_s + 1, load_world(source.scenario, source.seed).steps())
    points = np.fromiter((each for step in steps for each in (step.time_s, *step.truth_ecef_m)), float).reshape(-1, 4)
    return Truth("the simulated flight", points[:, 1:], points[:, 0])
