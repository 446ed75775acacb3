"""A calibration as the file that `gbas run` takes, and as a table."""

import textwrap
from pathlib import Path

import numpy as np

from gbas.calibration.estimate import Measured
from monitor.curve_fitting import sigma_m

SHOWN_DEG = np.array([10.0, 30.0, 60.0])
HEADER = ("Signal", "Smoothing", *(f"{angle:.0f} deg" for angle in SHOWN_DEG), "Inflation", "Independent", "From")


def calibration_text(measured: Measured, origin: str) -> str:
    notes = [f"Error curves of {origin}.", "sigma = floor_m + rise_m exp(-elevation / scale_deg)"]
    notes += [f"Warning: {warning}." for warning in measured.warnings]
    lines = ["# " + "".join(each if each.isprintable() else "?" for each in note) for note in notes]
    lines.append("version = 1")
    for curve, (signal, estimate) in zip(measured.calibration().curves, measured.estimates.items(), strict=True):
        lines += ["", f"[[curves]]  # {measured.name(signal)}, from {estimate.method}"]
        lines += [f"{key} = {value!r}".replace("'", '"') for key, value in curve.model_dump().items()]
    return "\n".join(lines) + "\n"


def table_rows(measured: Measured) -> list[list[str]]:
    return [
        [
            measured.name(signal), f"{signal.tau_s:.0f} s",
            *(f"{each_m:.2f} m" for each_m in sigma_m(estimate.curve, SHOWN_DEG)),
            f"{estimate.fit.inflation:.2f}", f"{estimate.fit.independent:,.0f}",
            estimate.method if estimate.curve == estimate.fit.curve else "the 100 s curve",
        ]
        for signal, estimate in measured.estimates.items()
    ]  # fmt: skip


def usage(measured: Measured, path: Path) -> str:
    return f"gbas run ... --{'air' if measured.of_rover else 'ground'}-calibration {path}"


def table_text(measured: Measured) -> str:
    lines = [
        f"{name:<12}" + "".join(f"{cell:>12}" for cell in cells) + f"  {method}"
        for name, *cells, method in (HEADER, *table_rows(measured))
    ]
    return "\n".join(
        [
            *lines,
            *(
                textwrap.fill(f"WARNING: {text}.", 100, subsequent_indent="  ", break_on_hyphens=False)
                for text in measured.warnings
            ),
        ]
    )
