"""`gbas study detectability`: its presets, tables and page."""

import math
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from gbas.base.files import write_text
from gbas.settings.threats import TYPICAL, document_text
from gbas.studies.detectability.noise import noise_plots, pair_noise
from gbas.studies.detectability.trials import (
    ANTENNAS,
    DECORRELATIONS,
    DetectabilityStudy,
    Detectable,
    detectability_part,
    key_of,
    summarise_detectability,
)
from gbas.studies.shared.network_settings import SAO_PAULO, gps_elements, load_network_study
from gbas.studies.shared.parts import Row, rounded
from gbas.studies.shared.results import Results, axes, column, settings_table
from gbas.studies.shared.runner import Execution, Job, run_with_bar
from gbas.studies.shared.settings import Presets, identity, load_orbits
from gbas.views.pages import GREY, INK, PALETTE, Page, Plot
from gbas.views.pages.tables import Table, number_cell
from gnss.satellites.constellation import STANDARD_EPOCH_S, element_table
from monitor.network.detectable import FROM_DEG, HOURS, SHARED, WHOLE, table_of

_GUARATINGUETA = {
    "site": {"lat_deg": -22.7916, "lon_deg": -45.2048, "height_m": 534.0}, "stations": SAO_PAULO, "model": "brazil",
    "thresholds": TYPICAL, "watch": {"mask_deg": 5.0},
}  # fmt: skip
PRESETS: Presets = {
    "guaratingueta": _GUARATINGUETA | {"spread_deg": 0.0},  # P5 section 5 has one direction only.
    "guaratingueta-tilted": _GUARATINGUETA,
    # P5 credits every earlier detection, so the hold is the longest.
    "guaratingueta-as-published": _GUARATINGUETA | {"grid": {}, "watch": {"mask_deg": 5.0, "hold_s": 21600.0}},
    "germany": {
        "site": {"lat_deg": 52.3192, "lon_deg": 10.5561, "height_m": 133.0}, "model": "germany", "thresholds": TYPICAL,
        "scatter": {"count": 30, "south_deg": 47.5, "north_deg": 54.5, "west_deg": 6.5, "east_deg": 14.5},
        "watch": {"mask_deg": 5.0},
    },
}  # fmt: skip
_NAMES = {"choke-ring": "Choke ring", "mla": "MLA", "sigma_vig": "\u03c3vig", "klobuchar": "Klobuchar"}
_SHOWN_KM = (10, 20, 40, 100, 200, 500)


def run_detectability(preset: str | None, file: Path | None, seed: int | None, execution: Execution) -> Results:
    study = load_network_study(DetectabilityStudy, PRESETS, preset, file, seed)
    orbits = load_orbits(study, file, STANDARD_EPOCH_S)
    stations = _station_rows(study)
    work = partial(detectability_part, study, gps_elements(orbits, file), element_table(orbits))
    found = summarise_detectability(
        study, run_with_bar(Job("detectability", identity(study, orbits), HOURS, work), execution)
    )
    if execution.out:
        comment = "Made by `gbas study detectability`." + " From a grid: for comparison only." * bool(study.grid)
        text = document_text(table_of(found.largest_mm_km[SHARED], study.model), comment)
        write_text(execution.out / "detectability-table.toml", text)
    sheets = {"elevations": _elevation_rows(study, found), "stations": stations, "pairs": found.pairs}
    tables = [_elevation_table(sheets["elevations"]), _station_table(stations), _pair_table(found.pairs)]
    document = sheets | {"pair_noise": pair_noise(study.pairs), "settings": study.model_dump(mode="json")}
    return Results("detectability", document, tables, sheets, lambda: _page(study, sheets, tables))


def _elevation_rows(study: DetectabilityStudy, found: Detectable) -> list[Row]:
    from_rad = np.radians(FROM_DEG)
    worst_mm_km = study.model.steepest_mm_km(np.radians([*FROM_DEG[1:], 90]))
    shared, whole = (table_of(found.largest_mm_km[each], study.model).at(from_rad) for each in (SHARED, WHOLE))
    slopes = np.minimum([found.largest_mm_km[SHARED], shared, whole, worst_mm_km], worst_mm_km)
    keys = ("largest_unseen_mm_km", "detectable_mm_km", "whole_budget_mm_km", "worst_case_mm_km")
    return [
        {
            "from_deg": from_deg,
            "trials": int(trials),
            "worst_case_unseen_pct": rounded(100 * missed / trials) if trials else None,
        }
        | dict(zip(keys, map(rounded, values), strict=True))
        for from_deg, trials, missed, values in zip(FROM_DEG, *found.trials.tolist(), slopes.T, strict=True)
    ]


def _station_rows(study: DetectabilityStudy) -> list[Row]:
    monte_carlo = study.monte_carlo
    shares, limits = monte_carlo.shares[SHARED], monte_carlo.limits
    angles_rad = np.tile([limits.mask_rad, math.pi / 2], (len(shares), 1))
    values = np.column_stack([1e-3 * monte_carlo.layout.offsets_m, shares, limits.detectable_mm_s(angles_rad, shares)])
    keys = ("east_km", "north_km", "missed_detection", "mde_low_mm_s", "mde_high_mm_s")
    return [
        {"name": station.name} | dict(zip(keys, map(rounded, row), strict=True))
        for station, row in zip(study.network, values, strict=True)
    ]


def _elevation_table(rows: list[Row]) -> Table:
    """Neighbouring bins with the same slopes share a line."""
    keys = ("detectable_mm_km", "whole_budget_mm_km", "worst_case_mm_km")
    lines = [[str(row["from_deg"]), *(number_cell(row[key]) for key in keys)] for row in rows]
    body = [line for line, before in zip(lines, [[], *lines], strict=False) if line[1:] != before[1:]]
    header = ("From degrees", "Detectable", "Whole budget on each station", "Threat model")
    return Table("The steepest front that can be overhead unseen, in mm/km (P5)", header, body, 0)


def _station_table(rows: list[Row]) -> Table:
    forms = (".0f", ".0f", ".1e", ".1f", ".1f")
    body = [[row["name"], *map(number_cell, [*row.values()][1:], forms)] for row in rows]
    header = ("Station", "East, km", "North, km", "Missed detection", "MDE at the mask, mm/s", "at the zenith")
    return Table("Stations, from the site", header, body)


def _pair_table(rows: list[Row]) -> Table:
    distances_km = column(rows, "distance_km")

    def at(key: str, km: float) -> float | None:
        known = rows and distances_km[0] <= km <= distances_km[-1]
        return float(np.interp(km, distances_km, column(rows, key) * distances_km)) / km if known else None

    body = [
        [
            f"{_NAMES[antenna]}, {_NAMES[quiet]}",
            *(number_cell(at(f"{key_of(antenna)}_{quiet}_mm_km", km)) for km in _SHOWN_KM),
        ]
        for antenna, quiet in product(ANTENNAS, DECORRELATIONS)
    ]
    title = "The least vertical gradient that two pierce points can detect, in mm/km (P4)"
    return Table(title, ("Distance", *(f"{km} km" for km in _SHOWN_KM)), body)


def _page(study: DetectabilityStudy, sheets: dict[str, list[Row]], tables: list[Table]) -> Page:
    model, trials = study.monte_carlo.model, sum(row["trials"] for row in sheets["elevations"])
    page = Page(
        "What the network can detect", study.description or f"{len(study.network)} stations, {model.name} model"
    )
    page.heading("Fronts that arrive unseen")
    directions = (
        "in any direction"
        if model.spread_deg == 180
        else f"towards {model.direction_deg:g} \u00b1 {model.spread_deg:g} degrees"
    )
    page.text(
        f"{trials:,} fronts, {model.narrowest_km:g} km wide, moving at {model.slowest_m_s:g} to {model.fastest_m_s:g} "
        f"m/s {directions} (P5 Fig. 8). One is seen if a station's rate passed its MDE in the "
        f"{study.watch.hold_s / 3600:g} h before. A front that keeps pace with the pierce points makes no rate at all."
    )
    if study.grid:
        page.note(
            "These are P5's trials: a grid of bubbles, each counted only where it first touches a pierce point. The "
            "table is for comparison, and too low to protect an aircraft."
        )
    page.figures(_slope_plot(sheets["elevations"]), _unseen_plot(sheets["elevations"]))
    tables[0].add_to(page)
    page.heading("Stations")
    page.figure(_map(sheets["stations"]), height_px=420)
    tables[1].add_to(page)
    page.heading("Noise of two pierce points")
    page.text("The sigma of the difference of two delays from codes smoothed for 100 s (P4 Fig. 3 and 4).")
    page.figures(*noise_plots(pair_noise(study.pairs)))
    page.heading("Gradients between pierce points")
    page.text("From the smoothed codes of GPS and Galileo, along the line between two points (P4 Fig. 5-8).")
    page.figures(*_pair_plots(sheets["pairs"]))
    tables[2].add_to(page)
    page.heading("Settings")
    settings_table(study.model_dump(mode="json")).add_to(page)
    return page


def _middles_deg() -> list[float]:
    return [(low + high) / 2 for low, high in zip(FROM_DEG, [*FROM_DEG[1:], 90], strict=True)]


def _slope_plot(rows: list[Row]) -> Plot:
    def stairs(key: str, name: str, colour: str, dash: str) -> dict[str, Any]:
        line = {"shape": "hv", "color": colour, "dash": dash}
        return {"x": [*FROM_DEG, 90], "y": column([*rows, rows[-1]], key), "mode": "lines", "name": name, "line": line}

    data = [
        stairs("worst_case_mm_km", "Threat model", GREY, "dash"),
        stairs("whole_budget_mm_km", "Whole budget", PALETTE[1], "dot"),
        stairs("detectable_mm_km", "Detectable", PALETTE[0], "solid"),
        {
            "x": _middles_deg(), "y": column(rows, "largest_unseen_mm_km"), "mode": "markers", "name": "Largest unseen",
            "marker": {"color": INK, "size": 5},
        },
    ]  # fmt: skip
    return Plot({"data": data, "layout": axes("Elevation (degrees)", "Slant slope (mm/km)")}, "The slope to assume")


def _unseen_plot(rows: list[Row]) -> Plot:
    trace = {"x": _middles_deg(), "y": column(rows, "worst_case_unseen_pct"), "mode": "markers"}
    layout = axes("Elevation (degrees)", "Share of the trials (%)")
    layout["yaxis"] |= {"type": "log", "dtick": 1}
    caption = "A single one makes its bin, and all below it, the worst case. Bins with none have no mark."
    return Plot({"data": [trace], "layout": layout}, "Trials in which the model's steepest front went unseen", caption)


def _map(rows: list[Row]) -> dict[str, Any]:
    marks = {"mode": "markers+text", "textposition": "top center", "showlegend": False}
    data = [
        marks | {"x": column(rows, "east_km"), "y": column(rows, "north_km"), "text": [row["name"] for row in rows]},
        marks
        | {
            "x": [0],
            "y": [0],
            "text": ["site"],
            "textposition": "bottom center",
            "marker": {"symbol": "star", "size": 13},
        },
    ]
    layout = axes("East of the site (km)", "North (km)")
    layout["yaxis"] |= {"scaleanchor": "x"}
    return {"data": data, "layout": layout}


def _pair_plots(rows: list[Row]) -> tuple[Plot, Plot]:
    def line(key: str, name: str, colour: str, dash: str = "solid") -> dict[str, Any]:
        style = {"mode": "lines", "name": name, "line": {"color": colour, "dash": dash}}
        return {"x": column(rows, "distance_km"), "y": column(rows, key)} | style

    def layout(up: str) -> dict[str, Any]:
        plain = axes("Distance between the pierce points (km)", up)
        return {name: axis | {"type": "log", "dtick": "D2"} for name, axis in plain.items()}

    antennas, quiets = (
        list(zip(ANTENNAS, PALETTE, strict=False)),
        list(zip(DECORRELATIONS, ("solid", "dash"), strict=True)),
    )
    terms = [line(f"{key_of(antenna)}_m", _NAMES[antenna], colour) for antenna, colour in antennas]
    terms += [line(f"{quiet}_m", _NAMES[quiet], GREY, dash) for quiet, dash in quiets]
    least = [
        line(f"{key_of(antenna)}_{quiet}_mm_km", f"{_NAMES[antenna]}, {_NAMES[quiet]}", colour, dash)
        for (antenna, colour), (quiet, dash) in product(antennas, quiets)
    ]
    return (
        Plot(
            {"data": least, "layout": layout("Vertical gradient (mm/km)")}, "Minimum detectable gradient", height_px=420
        ),
        Plot({"data": terms, "layout": layout("Sigma (m)")}, "Noise and the quiet ionosphere", height_px=420),
    )
