"""The services side by side (P3 Fig. 8-9), and the range-domain monitor's thresholds (P2 Fig. 9-10)."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from gbas.studies.shared.budget import MONITOR, Budget, Inputs, budget_of, ground_sigmas_m, sigmas_m
from gbas.studies.shared.parts import Part, Row, rounded
from gbas.studies.shared.site import SiteSettings
from gnss.arcs.filters import Filter
from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.geodesy import to_ecef, to_geodetic
from gnss.satellites.constellation import element_table, positions_m, sky_angles
from gnss.signals import SYSTEM_OF_ROW, SYSTEMS, System
from monitor.error_models import ageing_sigma_m, atmosphere_sigma_m, noise_sigma_m
from monitor.gast_d import difference_sigma_m
from monitor.gradient_range import group_thresholds_m
from monitor.gradient_settings import GradientSettings
from monitor.projection import geometry_of, project, projected_sigma_m, vertical_row
from monitor.protection import ephemeris_bound_m, fault_free_bound_m
from receiver.services import SERVICES, SIGNALS, Service
from receiver.solving.ranging import FIRST
from simulation.airports import AirportName
from simulation.scenario import Station
from vdb.messages.own import COMPACT_PERIOD_S, COMPACT_WAIT_S

AFFECTED = (2, 3, 4)
_PART_SIZE = 48
_MEAN_SIZE = math.sqrt(2 / math.pi)  # Of a standard normal variable.


class ModeStudy(SiteSettings):
    airport: AirportName = "braunschweig"
    hours: float = Field(24.0, gt=0, le=264)
    step_s: float = Field(300.0, ge=60, le=86400, description="Between the geometries")
    distance_km: int = Field(42, ge=2, le=100, description="From the threshold, as far as the bounds are worked out")
    constellations: tuple[System, ...] = Field(SYSTEMS, min_length=1, description="Of every service, as in P3")
    elevation_deg: float = Field(70.0, ge=0, le=90, description="Of the satellite whose sigma terms are shown")
    assumed_vpl_m: float = Field(10.0, ge=0, le=25, description="For the thresholds: the VPL of P2 Eq. 11")
    sites: tuple[Station, ...] = Field((), max_length=8, description="For the thresholds, besides the airport")

    @model_validator(mode="after")
    def _distinct_sites(self) -> Self:
        if len(set(self.site_names)) <= len(self.sites):
            raise ValueError("sites: each needs a name of its own, which is not the airport's")
        return self

    @property
    def times_s(self) -> Floats:
        return self.step_s * np.arange(math.ceil(3600 * self.hours / self.step_s), dtype=float)

    @property
    def part_count(self) -> int:
        return math.ceil(len(self.times_s) / _PART_SIZE)

    @property
    def to_threshold_m(self) -> Floats:
        return 1e3 * np.arange(self.distance_km + 1, dtype=float)

    @property
    def site_names(self) -> list[str]:
        return [self.approach.airport if self.approach else self.airport.title(), *(site.name for site in self.sites)]

    def places(self) -> list[tuple[Floats, float, float]]:
        """Along the path: ECEF, and the height above and distance from the reference point."""
        reference_m = self.reference_ecef_m
        return [
            (at_m, to_geodetic(at_m)[2] - to_geodetic(reference_m)[2], math.dist(at_m, reference_m))
            for at_m in self.on_path_m(self.to_threshold_m)
        ]


class _View(NamedTuple):
    geometry: Floats
    system: Ints
    elevation_rad: Floats
    used: Bools
    height_m: float
    distance_m: float

    def sigmas_m(self, budget: Budget) -> Floats:
        return sigmas_m(budget, self.system, self.elevation_rad, self.used, self.height_m, self.distance_m)

    def s_vert(self, sigma_m: Floats, glide_path_rad: float) -> Floats:
        return vertical_row(project(self.geometry, self.system, sigma_m, self.used), glide_path_rad)


def modes_part(study: ModeStudy, inputs: Inputs, part: int) -> Part:
    """`bounds_m` is (times, distances, services, H0 and ephemeris), and `thresholds_m` (times, sites, `AFFECTED`)."""
    times_s = study.start_s + study.times_s[part * _PART_SIZE : (part + 1) * _PART_SIZE]
    satellites_m = positions_m(element_table(inputs.orbits), times_s)
    system = SYSTEM_OF_ROW[[orbit.row for orbit in inputs.orbits]]
    chosen = np.isin(system, [SYSTEMS.index(name) for name in study.constellations])

    def views(ecef_m: Floats, height_m: float, distance_m: float) -> Iterator[_View]:
        for azimuth_rad, elevation_rad in zip(*sky_angles(satellites_m, ecef_m), strict=True):
            used = chosen & (elevation_rad >= math.radians(study.mask_deg))
            geometry = geometry_of(azimuth_rad[used], elevation_rad[used], math.radians(study.runway.course_deg))
            yield _View(geometry, system[used], elevation_rad[used], used[used], height_m, distance_m)

    services = [_ServiceBounds(study, inputs, service) for service in SERVICES.values()]
    places = study.places()
    bounds_m = [[[each.at(view) for each in services] for view in views(*place)] for place in places]
    sites_m = [to_ecef(math.radians(site.lat_deg), math.radians(site.lon_deg), site.height_m) for site in study.sites]
    budget = budget_of(SERVICES["gast-f"], study.errors, inputs, study.speed_m_s)
    thresholds_m = [
        [_lowest_thresholds_m(view, budget, study) for view in views(at_m, *places[0][1:])]
        for at_m in (places[0][0], *sites_m)
    ]
    return {"bounds_m": np.swapaxes(bounds_m, 0, 1), "thresholds_m": np.swapaxes(thresholds_m, 0, 1)}


class _ServiceBounds:
    def __init__(self, study: ModeStudy, inputs: Inputs, service: Service) -> None:
        self._study, self._signal, self._glide_path_rad = study, SIGNALS.index(service.signal), study.glide_path_rad
        self._budget, self._service = budget_of(service, study.errors, inputs, study.speed_m_s), service
        self._weights = service.bounded_by and budget_of(service, study.errors, inputs, study.speed_m_s, service.filter)

    def at(self, view: _View) -> tuple[float, float]:
        budget, sigma_m = self._budget, view.sigmas_m(self._budget)[self._signal]
        if not len(sigma_m):
            return math.nan, math.nan
        if self._service.compact:
            sigma_m = np.hypot(
                sigma_m, _carried_sigmas_m(budget, self._service.filter, view.system, view.elevation_rad)
            )
        s_vert = view.s_vert(view.sigmas_m(self._weights)[FIRST] if self._weights else sigma_m, self._glide_path_rad)
        d_v_m = self._mean_difference_m(view, s_vert) if self._weights else 0.0
        decorrelation = np.full(len(s_vert), budget.decorrelation)
        return (
            fault_free_bound_m(s_vert, sigma_m, budget.k_ffmd) + d_v_m,
            ephemeris_bound_m(s_vert, sigma_m, view.distance_m, decorrelation, budget.k_md_e) + d_v_m,
        )

    def _mean_difference_m(self, view: _View, s_vert: Floats) -> float:
        """GAST D's D_V is measured in flight. Here it is its fault-free mean."""
        noise_m = view._replace(height_m=0.0, distance_m=-self._budget.build_up_m).sigmas_m(self._budget)[FIRST]
        sigma_vig = 1e-6 * self._study.errors.sigma_vig_mm_km
        spread_m = difference_sigma_m(view.elevation_rad, noise_m, sigma_vig, self._study.speed_m_s)
        return _MEAN_SIZE * projected_sigma_m(s_vert, spread_m)


@kernel
def _carried_sigmas_m(budget: Budget, smoothing: Filter, system: Ints, elevation_rad: Floats) -> Floats:
    """What GAST E's corrections have lost when they are oldest."""
    sigma_m = np.empty(len(system))
    for i in range(len(system)):
        ground_m = ground_sigmas_m(budget, system[i], elevation_rad[i])[FIRST]
        sigma_m[i] = ageing_sigma_m(ground_m, elevation_rad[i], smoothing, COMPACT_WAIT_S, COMPACT_PERIOD_S)
    return sigma_m


def _lowest_thresholds_m(view: _View, budget: Budget, study: ModeStudy) -> list[float]:
    """Over all groups of each size (P2 Eq. 20), at the runway's threshold."""
    monitor, glide_path_rad = GradientSettings(assumed_vpl_m=study.assumed_vpl_m), study.glide_path_rad
    sigma_m = view.sigmas_m(budget)
    s_vert = view.s_vert(sigma_m[FIRST], glide_path_rad)
    if not len(s_vert) or math.isnan(s_vert[0]):
        return [math.nan] * len(AFFECTED)
    terms = (s_vert, view.used, np.zeros(len(s_vert)), sigma_m[MONITOR])
    limit_m = monitor.threshold_m(0.0, glide_path_rad)
    return [float(group_thresholds_m(*terms, size, monitor.k_md, limit_m)[0].min()) for size in AFFECTED]


def summarise_modes(study: ModeStudy, parts: Iterable[Part]) -> dict[str, list[Row]]:
    """Geometries that give no position are left out of the means, and counted."""
    total_m, count = np.zeros((2, study.distance_km + 1, len(SERVICES), 2))
    series = []
    for part in parts:
        total_m += np.nansum(part["bounds_m"], axis=0)
        count += np.isfinite(part["bounds_m"]).sum(axis=0)
        series.append(part["thresholds_m"])
    mean_m, thresholds_m = total_m / np.where(count, count, np.nan), np.concatenate(series)
    distances_km = [round(distance_m / 1e3, 4) for _, _, distance_m in study.places()]
    bounds = [
        {
            "service": name, "distance_km": distance_km, "vpl_h0_m": rounded(mean_m[k, n, 0]),
            "veb_m": rounded(mean_m[k, n, 1]), "geometries": int(count[k, n, 0]),
        }
        for n, name in enumerate(SERVICES)
        for k, distance_km in enumerate(distances_km)
    ]  # fmt: skip
    thresholds: list[Row] = []
    sites: list[Row] = []
    for name, own_m in zip(study.site_names, thresholds_m.swapaxes(0, 1), strict=True):
        for time_s, values_m in zip(study.times_s.tolist(), own_m, strict=True):
            named = {f"affected_{size}_m": rounded(value_m) for size, value_m in zip(AFFECTED, values_m, strict=True)}
            thresholds.append({"site": name, "hour": round(time_s / 3600, 4)} | named)
        for size, values_m in zip(AFFECTED, own_m.T, strict=True):
            known_m = values_m[np.isfinite(values_m)]
            lowest_m, median_m = map(rounded, np.percentile(known_m, (0, 50))) if len(known_m) else (None, None)
            sites.append({"site": name, "affected": size, "lowest_m": lowest_m, "median_m": median_m})
    return {"bounds": bounds, "thresholds": thresholds, "sites": sites}


def sigma_terms(study: ModeStudy, inputs: Inputs) -> Iterator[Row]:
    """Of one satellite of the first constellation, for each service and distance."""
    angle_rad, system, places = (
        math.radians(study.elevation_deg),
        SYSTEMS.index(study.constellations[0]),
        study.places(),
    )
    for service in SERVICES.values():
        budget, signal = budget_of(service, study.errors, inputs, study.speed_m_s), SIGNALS.index(service.signal)
        for _, height_m, distance_m in places:
            air = (budget.refractivity_sigma, budget.scale_height_m)
            gradient = (budget.gradient[system, signal], distance_m + budget.build_up_m)
            terms = {
                "distance_km": distance_m / 1e3,
                "sigma_ground_m": ground_sigmas_m(budget, system, angle_rad)[signal],
                "sigma_air_m": noise_sigma_m(budget.air[system, signal], angle_rad, budget.scale),
                "sigma_iono_m": atmosphere_sigma_m(angle_rad, 0.0, *air, *gradient),
                "sigma_tropo_m": atmosphere_sigma_m(angle_rad, height_m, *air, 0.0, 0.0),
            }
            yield {"service": service.name} | {name: round(value, 4) for name, value in terms.items()}
