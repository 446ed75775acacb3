"""Geometry screening through a day (P5 sections 6.4 and 6.5)."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gbas.studies.shared.parts import Part, Row, SkySettings, rounded
from gnss.arrays import Floats
from gnss.checked import Checked
from gnss.satellites.constellation import positions_m
from gnss.shell import EAST, ELEVATION, axes_at, sights
from monitor.error_models import Designator, ground_model, ground_sigma_m, standard_air_model
from monitor.network.detectable import DetectableTable
from monitor.network.settings import MOST_STATIONS, WatchSettings
from monitor.network.thresholds import Thresholds
from monitor.protection import K_FFMD
from monitor.screening.inflation import NOISELESS_RECEIVER, Bounding, Final, Rules, Screener, Sky
from monitor.screening.threat_models import ThreatModel
from simulation.airports import AIRPORTS, AirportName, ground_antennas_m
from simulation.scenario import Scenario, Station
from simulation.threats import Threat
from simulation.world import start_of
from vdb.approach import ApproachSettings
from vdb.settings import StationSettings

COLUMNS = ("vig_factor", "ground_factor", "nominal_vpl_m", "vpl_m")

_STEPS_PER_PART = 240
_WINDOW_S = 12 * 3600
_STATION = StationSettings()


class Case(Checked):
    name: str = Field(pattern=r"^\w[\w.-]{0,63}$")
    model: ThreatModel
    sigma_vig_mm_km: float = Field(4.0, gt=0, le=25.5, description="Before inflation")
    detectable: DetectableTable | None = Field(None, description="From `gbas study detectability`; else no network")
    threats: bool = Field(False, description="The study's threats pass, and the network watches them")

    @model_validator(mode="after")
    def _fitting_table(self) -> Self:
        if self.detectable and self.detectable.model != self.model.name:
            raise ValueError(f"the detectable table is for the {self.detectable.model} model, not {self.model.name}")
        if self.threats and not self.detectable:
            raise ValueError("threats change nothing without a network: give detectable")
        return self


class ScreeningStudy(SkySettings):
    airport: AirportName = "guaratingueta"
    approach: ApproachSettings | None = Field(None, description="In place of a built-in airport")
    start: datetime = Field(datetime(2022, 11, 17, 15), description="GPS time, or UTC if it has a zone")
    hours: float = Field(24.0, ge=0.1, le=72)
    step_s: float = Field(15.0, ge=5, le=3600)
    mask_deg: float = Field(5.0, ge=0, le=60)
    distances_km: tuple[Annotated[float, Field(ge=0, le=20)], ...] = Field(
        (1.0, 2.0, 3.0, 4.0), min_length=1, max_length=20, description="Of the decision height; VPL is for the largest"
    )
    speed_m_s: float = Field(70.0, ge=0, le=150)
    receivers: int = Field(4, ge=1, le=4)
    gad: Designator = "C"
    aircraft: Literal["noiseless", "A", "B"] = Field("noiseless", description="Whose VPL decides the availability")
    ephemeris_decorrelation: float = Field(_STATION.ephemeris_decorrelation, ge=0, le=1.275e-3)
    k_md_e: float = Field(_STATION.k_md_e, gt=0, le=12.75)
    rules: Rules = Rules()
    cases: tuple[Case, ...] = Field(min_length=1, max_length=9)

    threats: tuple[Threat, ...] = Field((), max_length=100)
    stations: tuple[Station, ...] = Field((), max_length=MOST_STATIONS)
    thresholds: Thresholds | None = None
    watch: WatchSettings = WatchSettings()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.approach and "airport" in self.model_fields_set:
            raise ValueError("give airport or [approach], not both")
        if not 2000 <= self.start.year < 2078:
            raise ValueError("start: must be in the years 2000 to 2077")
        if len({case.name for case in self.cases}) < len(self.cases):
            raise ValueError("two cases have the same name")
        if any(case.threats for case in self.cases) and not (self.threats and self.stations and self.thresholds):
            raise ValueError("a case with threats needs [[threats]], [[stations]] and thresholds")
        return self

    @property
    def runway(self) -> ApproachSettings:
        return self.approach or AIRPORTS[self.airport]

    @property
    def site_m(self) -> Floats:
        site_m: Floats = ground_antennas_m(self.runway, self.receivers).mean(axis=0)
        return site_m

    @property
    def times_s(self) -> Floats:
        return start_of(Scenario(approach=self.runway, start=self.start)) + np.arange(0, 3600 * self.hours, self.step_s)

    @property
    def part_count(self) -> int:
        return math.ceil(len(self.times_s) / _STEPS_PER_PART)

    def screener(self) -> Screener:
        runway, speed_m_s = self.runway, self.speed_m_s
        path = (math.radians(runway.course_deg), math.radians(runway.glide_path_deg), runway.fasval_m)
        finals = [Final(*path, 1e3 * km, 1e3 * km, speed_m_s, speed_m_s) for km in sorted(self.distances_km)]
        return Screener(self.rules, finals, Bounding(
            K_FFMD[self.receivers - 1], self.k_md_e, self.ephemeris_decorrelation, _STATION.refractivity_sigma,
            _STATION.scale_height_m,
        ))  # fmt: skip


def screening_part(study: ScreeningStudy, elements: Floats, watched_mm_km: dict[str, Floats], index: int) -> Part:
    """`values` is (cases, steps, COLUMNS). `watched_mm_km` has the slopes (steps, satellites) of cases with threats."""
    span = slice(index * _STEPS_PER_PART, (index + 1) * _STEPS_PER_PART)
    times_s, site_m, screener, ground = study.times_s[span], study.site_m, study.screener(), ground_model(study.gad)
    sight, later = (sights(positions_m(elements, times_s + delay_s), site_m, axes_at(site_m)) for delay_s in (0.0, 1.0))
    elevation_rad, velocity_m_s = sight[..., ELEVATION], (later - sight)[..., EAST:]
    air = NOISELESS_RECEIVER if study.aircraft == "noiseless" else standard_air_model(study.aircraft)
    slopes_mm_km = [
        np.minimum(
            case.model.steepest_mm_km(elevation_rad),
            watched_mm_km[case.name][span]
            if case.threats
            else case.detectable.at(elevation_rad)
            if case.detectable
            else np.inf,
        )
        for case in study.cases
    ]
    values = np.empty((len(study.cases), len(times_s), len(COLUMNS)))
    for k, seen in enumerate(elevation_rad >= math.radians(study.mask_deg)):
        sky = Sky(sight[k, seen][None], velocity_m_s[k, seen][None])
        sigma_m = np.array([ground_sigma_m(ground, angle, study.receivers, 1.0) for angle in elevation_rad[k, seen]])
        for number, case in enumerate(study.cases):
            sigma_vig = 1e-6 * case.sigma_vig_mm_km
            sent = screener.inflate(sky, case.model, slopes_mm_km[number][k, seen], sigma_vig, sigma_m)
            values[number, k] = (
                sent.sigma_vig / sigma_vig,
                sent.ground_factor,
                screener.vertical_level_m(sky, air, sigma_vig, sigma_m),
                screener.vertical_level_m(sky, air, sent.sigma_vig, sent.sigma_m),
            )
    return {"values": values}


def joined(parts: Iterable[Part]) -> Floats:
    return np.concatenate([part["values"] for part in parts], axis=1)


def case_row(study: ScreeningStudy, case: Case, values: Floats) -> Row:
    """An epoch with no VPL, because nothing safe could be broadcast, is unavailable."""
    vig_factor, ground_factor, nominal_m, vpl_m = values.T
    available, window = vpl_m <= study.runway.fasval_m, round(_WINDOW_S / study.step_s)
    sums = np.cumsum(np.concatenate([[0], available, available]))  # The geometry comes round again.
    windows_pct = 100 * (sums[window:] - sums[:-window]) / window if study.hours == 24 else np.array([np.nan])
    return {
        "name": case.name,
        "availability_pct": rounded(100 * available.mean()),
        "worst_12_h_pct": rounded(windows_pct.min()),
        "best_12_h_pct": rounded(windows_pct.max()),
        "uninflated_pct": rounded(100 * np.mean(nominal_m <= study.runway.fasval_m)),
        "largest_vig_factor": rounded(vig_factor.max()),
        "largest_ground_factor": rounded(ground_factor.max()),
    }
