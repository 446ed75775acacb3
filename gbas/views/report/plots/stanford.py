"""Stanford diagrams: each epoch's error against its bound."""

from typing import Any

import numpy as np

from gbas.views.pages import BAD, GREY, INK, Plot, translucent
from gbas.views.report.figures.accuracy import Axis
from gbas.views.report.plots.traces import Trace, named
from gnss.arrays import Bools, Floats

_CELLS = 80
_SCALE = [[0, "#56b4e9"], [0.5, "#0072b2"], [1, "#12263a"]]


def stanford_diagrams(axis: Axis, letter: str) -> list[Plot]:
    """Against the bound that holds and, where the gradient monitor runs, against the protection level too."""
    known = np.isfinite(axis.error_m + axis.level_m)
    if not known.any():
        return []
    bounds = {"the bound": axis.bound_m}
    if np.isfinite(axis.iono_m[known]).any():
        bounds[f"{letter}PL"] = axis.level_m
    return [_diagram(axis, known, bound_m, name, letter) for name, bound_m in bounds.items()]


def _diagram(axis: Axis, known: Bools, bound_m: Floats, name: str, letter: str) -> Plot:
    judged, misleading = known & axis.available, axis.above(bound_m)
    limits_m = axis.limit_m[known & np.isfinite(axis.limit_m)]
    steady = len(limits_m) > 0 and np.ptp(limits_m) <= 0.05 * limits_m.min()  # One line cannot stand for any other.
    limit_m = float(limits_m.min()) if steady else np.inf
    reach_m = np.fmax(axis.error_m, bound_m)
    top_m = max(float(reach_m[judged].max() if judged.any() else np.percentile(reach_m[known], 95)), 0.1)
    top_m = 1.15 * (max(top_m, limit_m) if limit_m < 2 * top_m else top_m)
    data = [
        _cells(axis.error_m, bound_m, known & ~judged, top_m, "unavailable"),
        _cells(axis.error_m, bound_m, judged & ~misleading, top_m, "bounded"),
        _cells(axis.error_m, bound_m, misleading, top_m, "misleading"),
    ]
    shapes: list[dict[str, Any]] = [
        {"type": "path", "path": f"M0,0L{top_m},{top_m}L{top_m},0Z", "fillcolor": translucent(BAD, 0.07),
         "line": {"width": 0}, "layer": "below"},
        _rule(0, 0, top_m, top_m),
    ]  # fmt: skip
    count, hazardous = int(misleading.sum()), int(axis.above(axis.limit_m).sum())
    notes = [
        _note(0, f"bounded: {int(judged.sum()) - count:,}", INK),
        _note(1, f"{'misleading' if bound_m is axis.bound_m else 'above it'}: {count:,}", BAD if count else INK),
    ]
    caption = f"Available with an error above {letter}AL: {hazardous:,} epochs."
    if len(limits_m):
        between = "" if steady else f" to {limits_m.max():.1f}"
        caption += f" {letter}AL was {limits_m.min():.1f}{between} m{' (dashed)' * (limit_m < top_m)}."
    if limit_m < top_m:
        shapes.append(_rule(limit_m, 0, limit_m, top_m, dash="dash"))
        shapes += (
            [_rule(0, limit_m, top_m, limit_m, dash="dash")]
            if np.array_equal(bound_m, axis.level_m, equal_nan=True)
            else []
        )
    if unavailable := int((known & ~judged).sum()):
        beyond = int((known & ~judged & (reach_m > top_m)).sum())
        caption += f" Grey: {unavailable:,} unavailable epochs" + (
            f", {beyond:,} of them off the scale." if beyond else "."
        )
    word = "Vertical" if letter == "V" else "Lateral"
    layout = {
        "xaxis": {"title": {"text": f"{word} error, m"}, "range": [0, top_m]},
        "yaxis": {"title": {"text": f"{name.replace('the b', 'B')}, m"}, "range": [0, top_m]},
        "shapes": shapes, "annotations": notes, "showlegend": False,
    }  # fmt: skip
    figure = {"data": [trace for trace in data if len(trace["x"])], "layout": layout}
    return Plot(figure, named(f"{word} error against {name}"), caption, 380)


def _cells(error_m: Floats, bound_m: Floats, chosen: Bools, top_m: float, kind: str) -> Trace:
    """A marker for each cell that holds an epoch, at the mean of its epochs, so on the right side of the diagonal."""
    pairs = (error_m[chosen], bound_m[chosen])
    grid = {"bins": _CELLS, "range": [[0, top_m], [0, top_m]]}
    counts, x_sums, y_sums = (np.histogram2d(*pairs, weights=each, **grid)[0] for each in (None, *pairs))  # type: ignore[call-overload]
    filled = counts > 0
    counts = counts[filled]
    marker: dict[str, Any] = {"size": 6, "color": BAD if kind == "misleading" else translucent(GREY, 0.35)}
    if kind == "bounded":
        decades = max(int(np.ceil(np.log10(counts.max(initial=1)))), 1)
        ticks = {"tickvals": list(range(decades + 1)), "ticktext": [f"{10**k:,}" for k in range(decades + 1)]}
        bar = ticks | {"title": {"text": "epochs"}, "thickness": 10, "outlinewidth": 0}
        marker |= {"color": np.log10(counts), "cmin": 0, "cmax": decades, "colorscale": _SCALE, "colorbar": bar}
    return {
        "x": x_sums[filled] / counts, "y": y_sums[filled] / counts, "customdata": counts, "name": kind,
        "mode": "markers", "marker": marker, "cliponaxis": False,
        "hovertemplate": "error %{x:.2f} m, bound %{y:.2f} m: %{customdata:,} epochs",
    }  # fmt: skip


def _rule(x0: float, y0: float, x1: float, y1: float, dash: str = "solid") -> dict[str, Any]:
    return {"type": "line", "x0": x0, "y0": y0, "x1": x1, "y1": y1, "line": {"color": INK, "width": 1, "dash": dash}}


def _note(x: float, text: str, colour: str) -> dict[str, Any]:
    return {
        "xref": "paper", "yref": "paper", "x": x, "y": 1.01, "yanchor": "bottom", "text": text, "showarrow": False,
        "font": {"color": colour, "size": 14, "weight": 600},
    }  # fmt: skip
