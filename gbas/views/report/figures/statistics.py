"""The figures of one service, which need no truth."""

from collections import Counter
from typing import Any

import numpy as np

from gbas.job.summary import NOISY_RATIO, ServiceSummary
from gbas.views.report.figures.accuracy import rounded
from gbas.views.report.gathering.log import Series
from gnss.arrays import Bools, Floats


def statistics_of(series: Series) -> dict[str, Any]:
    available, duration_s = series.available, series.duration_s
    state = series.each_epoch(range(len(series.states)), int)
    mode_s = dict.fromkeys(("primary", "ifree", "none"), 0.0)
    reasons, excluded, excluding, fallback_s = Counter[str](), Counter[str](), 0, 0.0
    for each, count, seconds in zip(
        series.states, np.bincount(state).tolist(), np.bincount(state, duration_s), strict=True
    ):
        mode_s[each.mode] = mode_s.get(each.mode, 0.0) + seconds
        reasons.update({each.reason: count} if each.reason else {})
        excluded.update(dict.fromkeys(each.excluded, count))
        excluding += count if each.excluded else 0
        fallback_s += 0.0 if each.active_service in (None, series.service) else seconds
    ifree = series.each_epoch(each.mode == "ifree" for each in series.states)
    skipped = np.diff(series["seq"], append=series["seq"][-1] + 1) - 1
    interrupted = series.gap_after & (skipped == 0)  # Where events are missing, the service may well have gone on.
    interrupted[series.silent_after] = True
    causes = _break_causes(series, state, interrupted)
    since_first = available[available.argmax() :] if available.any() else None
    return {
        "receiver": series.receiver,
        "service": series.service,
        "epochs": len(series),
        "available": int(available.sum()),
        "availability_pct": _percent(available),
        "availability_after_start_pct": None if since_first is None else _percent(since_first),
        "continuity_breaks": causes.total(),
        "break_causes": dict(causes.most_common()),
        "available_s": rounded(duration_s[available].sum()),
        "mode_s": {mode: rounded(seconds) for mode, seconds in mode_s.items()},
        "fallback_s": rounded(fallback_s),
        "no_epochs_s": rounded((np.diff(series.time_s) - duration_s[:-1])[series.gap_after[:-1]].sum()),
        "missing_events": int(skipped[skipped > 0].sum()),
        "reasons": dict(reasons.most_common()),
        "ifree_switches": int((ifree & ~np.r_[False, ifree[:-1]]).sum()),
        "excluding_epochs": excluding,
        "excluded": dict(excluded.most_common()),
        "guards": " and ".join(sorted(series.guards, reverse=True)) or None,
        "lost_to_guards": int(series["lost_to_guard"].sum()),
        "guarded": dict(series.guarded.most_common()),
        "median_vertical_bound_m": _median(series.bound_m("v")[available]),
        "median_lateral_bound_m": _median(series.bound_m("l")[available]),
        "median_vpl_m": _median(series["vpl_m"][available]),
        "median_lpl_m": _median(series["lpl_m"][available]),
        "residuals": _residuals(series["residual_ratio"]),
    }


def _break_causes(series: Series, state: Any, interrupted: Bools) -> Counter[str]:
    """A break is an available epoch that is followed by an unavailable one, or by silence."""
    available = series.available
    lost = np.flatnonzero(available[:-1] & ~available[1:] & ~interrupted[:-1]) + 1
    causes = Counter(str(series.states[index].reason) for index in state[lost])
    return causes + Counter(rover_silent=int((available & interrupted).sum()))


def _residuals(ratios: Floats) -> dict[str, Any]:
    tested, noisy = int(np.isfinite(ratios).sum()), int((ratios > NOISY_RATIO).sum())
    return {
        "tested_epochs": tested,
        "noisy_epochs": noisy,
        "median_ratio": _median(ratios),
        "beyond_model": ServiceSummary(tested_epochs=tested, noisy_epochs=noisy).beyond_model,
    }


def _percent(flags: Bools) -> float:
    return round(100 * float(flags.mean()), 6)


def _median(values: Floats) -> float | None:
    return rounded(np.nanmedian(values)) if np.isfinite(values).any() else None
