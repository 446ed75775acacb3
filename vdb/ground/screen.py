"""Geometry screening in the running ground station."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from gnss.arrays import Floats, Ints
from gnss.geodesy import to_geodetic
from gnss.reporter import Reporter
from gnss.satellites.constellation import positions_m
from gnss.satellites.store import EphemerisStore
from gnss.shell import EAST, ELEVATION, axes_at, sights
from gnss.signals import ROW_OF, SATELLITE_COUNT
from gnss.time import EARLY_S, utc_text
from monitor.alert_limits import DECISION_HEIGHT_M
from monitor.network.events import NetworkEvent
from monitor.screening.inflation import LARGEST_SIGMA_M, Bounding, Final, Inflation, Rules, Screener, Sky
from monitor.screening.threat_models import ThreatModel, is_within, solar_hour
from vdb.approach import from_runway_frame
from vdb.ground.station import Site

_PERIOD_S = 15.0  # Between searches, if nothing changes (P5 section 6.4.1).
_LATE_S = 5.0  # An aircraft uses a correction for up to 3.5 s.
_MARGIN = 0.005  # For the inside of a cell, and the aircraft's slightly different view of the sky.
_MDDR_OVER_THRESHOLD = (5.83 + 6.0) / 5.83  # (K_ffd + K_md) / K_ffd, both unconfirmed.
_SAME_SITE_M = 10e3
MOST_WAITING_REPORTS = 1024


class Cover(NamedTuple):
    """What the station screens against, and for which aircraft."""

    rules: Rules
    model: ThreatModel
    night_model: ThreatModel | None
    night_hours: tuple[float, float]
    speeds_m_s: tuple[float, float]
    networked: bool
    k_ffmd: tuple[float, ...]
    """The aircraft's, for 1 to 4 receivers."""
    any_air_error: bool
    """The aircraft has error curves of its own, which the ground cannot know."""


class Reports:
    """The network's reports wait here until the station's time reaches them."""

    def __init__(self) -> None:
        self._waiting: deque[NetworkEvent] = deque(maxlen=MOST_WAITING_REPORTS)
        self._site_m: Floats | None = None

    def keep_to(self, site_m: Floats) -> None:
        self._site_m = site_m

    def add(self, report: NetworkEvent) -> None:
        """One for another site never displaces ours. What is later than this one was a leap of the clock."""
        if self._waiting and self.is_ours(self._waiting[-1]) and not self.is_ours(report):
            return
        while self._waiting and (self._waiting[-1].time_s >= report.time_s or not self.is_ours(self._waiting[-1])):
            self._waiting.pop()
        self._waiting.append(report)

    def is_ours(self, report: NetworkEvent) -> bool:
        if self._site_m is None or report.site_ecef_m is None:
            return report.site_ecef_m is not None
        return math.dist(report.site_ecef_m, self._site_m) <= _SAME_SITE_M

    def current(self, time_s: float, model: ThreatModel) -> NetworkEvent | str:
        """The report to go by, or why there is none."""
        while len(self._waiting) > 1 and self._waiting[1].time_s <= time_s + EARLY_S:
            self._waiting.popleft()
        report = self._waiting[0] if self._waiting else None
        if report and not self.is_ours(report):
            return "protects another site, or none (see --site in gbas network)"
        if report is None or not -EARLY_S <= time_s - report.time_s <= report.valid_s:
            return "has no report for this time"
        return report if report.model == model.name else f"watches for the {report.model} model, not {model.name}"


class StationScreen:
    """A station's `Screen`. It searches again whenever anything changes that the last search took for granted."""

    def __init__(self, cover: Cover, site: Site, store: EphemerisStore, reports: Reports, log: Reporter) -> None:
        self._cover, self._store, self._reports, self._log, station = cover, store, reports, log, site.settings
        self._reference_m, self._sigma_vig = site.reference_m, 1e-6 * station.sigma_vig_mm_km
        self._axes, self._lon_rad = axes_at(self._reference_m), to_geodetic(self._reference_m)[1]
        reports.keep_to(self._reference_m)
        # Receivers can drop out, and the aircraft's multiplier follows their number.
        k_ffmd = min(cover.k_ffmd[: len(site.antennas_m)])
        bounding = Bounding(
            k_ffmd, station.k_md_e, station.ephemeris_decorrelation, station.refractivity_sigma, station.scale_height_m
        )
        mddr_m_s = cover.rules.mddr_m_s or _MDDR_OVER_THRESHOLD * station.divergence.limit_m_s
        rules = cover.rules.model_copy(update={"mddr_m_s": mddr_m_s})
        self._screener = Screener(rules, _finals(site, cover.speeds_m_s), bounding, _MARGIN, cover.any_air_error)
        self._made_s, self._premises = -math.inf, (cover.model, b"", b"")
        self._inflation = Inflation(self._sigma_vig, 1.0, np.empty(0))
        self._trouble: str | None = None

    def __call__(
        self, time_s: float, azimuth_rad: Floats, elevation_rad: Floats, sigma_m: Floats
    ) -> tuple[float, Floats]:
        rows, model = np.flatnonzero(sigma_m <= LARGEST_SIGMA_M), self._model(time_s)
        reported_mm_km = self._reported_mm_km(time_s, model)[rows]
        premises = (model, rows.tobytes(), reported_mm_km.tobytes())
        if (
            premises != self._premises
            or not 0 <= time_s - self._made_s < _PERIOD_S
            or (sigma_m[rows] > self._inflation.sigma_m).any()
        ):
            self._inflation = self._search(time_s, rows, model, reported_mm_km, sigma_m[rows])
            self._made_s, self._premises = time_s, premises
        sent_m = np.full(SATELLITE_COUNT, np.nan)
        sent_m[rows] = self._inflation.sigma_m
        return self._inflation.sigma_vig, sent_m

    def _model(self, time_s: float) -> ThreatModel:
        cover = self._cover
        night = is_within(solar_hour(time_s, self._lon_rad), cover.night_hours)
        return cover.night_model if night and cover.night_model else cover.model

    def _reported_mm_km(self, time_s: float, model: ThreatModel) -> Floats:
        """Infinite wherever the network does not vouch for less than the worst case."""
        slopes_mm_km = np.full(SATELLITE_COUNT, np.inf)
        if not self._cover.networked:
            return slopes_mm_km
        report = self._reports.current(time_s, model)
        if (trouble := report if isinstance(report, str) else "") != self._trouble:
            self._trouble = trouble
            if trouble:
                self._log.warning(f"the network {trouble}: screening for the worst case", utc=utc_text(time_s))
            else:
                self._log.info("screening with the network's slopes", utc=utc_text(time_s))
        for satellite in () if isinstance(report, str) else report.satellites:
            if satellite.basis != "worst_case" and satellite.id in ROW_OF:
                slopes_mm_km[ROW_OF[satellite.id]] = satellite.slope_mm_km
        return slopes_mm_km

    def _search(
        self, time_s: float, rows: Ints, model: ThreatModel, reported_mm_km: Floats, sigma_m: Floats
    ) -> Inflation:
        """For the sky now and when this result is last used, each with its motion over the next second."""
        times_s = time_s + np.array([0.0, 1.0, _PERIOD_S + _LATE_S, _PERIOD_S + _LATE_S + 1])
        sight = sights(positions_m(self._store.select(time_s).elements[rows], times_s), self._reference_m, self._axes)
        sky = Sky(sight[::2].copy(), np.ascontiguousarray((sight[1::2] - sight[::2])[..., EAST:]))
        worst_mm_km = model.steepest_mm_km(sight[..., ELEVATION]).max(axis=0)
        return self._screener.inflate(sky, model, np.minimum(worst_mm_km, reported_mm_km), self._sigma_vig, sigma_m)


def _finals(site: Site, speeds_m_s: tuple[float, float]) -> list[Final]:
    """Each approach from its decision height down to the runway."""
    finals = []
    for approach in site.approaches:
        heights_m = np.linspace(DECISION_HEIGHT_M, 0.0, 25)
        glide_path_rad = math.radians(approach.glide_path_deg)
        along_m = (approach.crossing_height_m - heights_m) / math.tan(glide_path_rad)
        path_m = from_runway_frame(approach, np.column_stack([along_m, 0 * along_m, heights_m]))
        away_m = np.linalg.norm(path_m - site.reference_m, axis=1)
        course_rad = math.radians(approach.course_deg)
        finals.append(Final(course_rad, glide_path_rad, approach.fasval_m, away_m.min(), away_m.max(), *speeds_m_s))
    virtual = site.settings.virtual_approach
    course_rad, glide_path_rad = math.radians(virtual.course_deg), math.radians(virtual.glide_path_deg)
    far_m = DECISION_HEIGHT_M / math.sin(glide_path_rad)
    return finals or [Final(course_rad, glide_path_rad, virtual.fasval_m, 0.0, far_m, *speeds_m_s)]
