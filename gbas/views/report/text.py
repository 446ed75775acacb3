"""The key figures in words, for the terminal and the page."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

from gbas.views.report.figures.results import Report, Result


def percent(value: float) -> str:
    """Rounded down, so that only every epoch makes 100 %."""
    return "100 %" if value == 100 else f"{math.floor(value * 100 + 1e-9) / 100:.2f} %"


def duration(seconds: float) -> str:
    minutes, rest = divmod(math.ceil(round(seconds, 1)), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"


def counts(by_name: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in by_name.items())


def guards_text(figures: dict[str, Any]) -> str:
    if figures["guards"] is None:
        return "not stated in this log"
    if figures["guards"] == "off" and not figures["lost_to_guards"]:
        return "off"
    taken = f", and took out {counts(figures['guarded'])}" if figures["guarded"] else ""
    return f"{figures['guards']}; they cost {figures['lost_to_guards']:,} epochs{taken}"


def key_figures(report: Report) -> str:
    lines = [line for result in report.results for line in _lines(result)]
    for warning in report.warnings:
        lines += textwrap.wrap(f"WARNING: {warning}.", 100, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(map(printable, lines))


def printable(text: str) -> str:
    """The log's words must not be able to drive the terminal, or to break XML."""
    return "".join(each if each.isprintable() else "?" for each in text)


def _lines(result: Result) -> Iterator[str]:
    figures = result.figures
    share = percent(figures["availability_pct"])
    yield f"{result.label}: available in {figures['available']:,} of {figures['epochs']:,} epochs ({share})"
    rows = {
        "time in mode": ", ".join(f"{mode} {duration(time_s)}" for mode, time_s in figures["mode_s"].items() if time_s),
        "breaks": f"{figures['continuity_breaks']:,}: {counts(figures['break_causes'])}".removesuffix(": "),
        "exclusions": counts(figures["excluded"]),
        "guards": guards_text(figures),
    }
    if accuracy := figures["accuracy"]:
        for name, k in (("horizontal", "h"), ("vertical", "v")):
            rows[name] = f"95 % {accuracy[f'{k}95_m']:.3f} m, largest {accuracy[f'{k}_max_m']:.3f} m"
        above = (accuracy["above_vertical_bound"], accuracy["above_lateral_bound"])
        rows["above bound"] = "{:,} vertically and {:,} laterally".format(*above)
        for k in "VL":
            level, widened, limit = (accuracy[f"above_{k.lower()}{name}"] for name in ("pl", "pl_plus_iono", "al"))
            rows[f"above {k}PL"] = (
                f"{level:,} of {accuracy['epochs']:,} epochs; above {k}PL + {k}PL_iono {widened:,}; "
                f"above {k}AL {limit:,}"
            )
    yield from (f"  {name:<16}{text}" for name, text in rows.items() if text)
