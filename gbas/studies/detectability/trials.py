"""What a layout of stations can detect: P4's gradients between pierce points, and P5's Monte Carlo of fronts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, get_args

import numpy as np
from pydantic import Field, model_validator

from gbas.studies.detectability.grid import Grid, grid_trials
from gbas.studies.shared.network_settings import layout_of
from gbas.studies.shared.parts import Part, Row, SkySettings, rounded
from gnss.arrays import Floats
from gnss.checked import Checked
from gnss.compiled.kernel import kernel
from gnss.satellites.constellation import STANDARD_EPOCH_S, positions_m
from gnss.shell import ELEVATION, axes_at, lat_lon_rad, points_of
from monitor.calibration import Calibration
from monitor.network import gradients
from monitor.network.detectable import FROM_DEG, HOURS, SHARED, WHOLE, Layout, MonteCarlo, hour_of_trials
from monitor.network.gradients import Antenna, NoiseForm, delay_noise_m, detectable_gradient_mm_km, pairs_of
from monitor.network.settings import MOST_STATIONS, WatchSettings
from monitor.network.thresholds import Limits, Thresholds, bin_of
from monitor.overbound import overbound_sigma
from monitor.screening.threat_models import ThreatModel
from simulation.ionosphere import KLOBUCHAR, klobuchar_m
from simulation.scenario import Atmosphere, Place, Station, ecef_of

ANTENNAS: tuple[Antenna, ...] = get_args(Antenna)
DECORRELATIONS = ("sigma_vig", "klobuchar")
EDGES_KM = np.concatenate([np.arange(0.0, 100, 5), np.arange(100.0, 1001, 25)])

_PAIR_STEP_S = 300.0
_KEPT_DIFFERENCES = 200  # Per distance bin and hour, for the overbound.


class Scatter(Checked):
    """Stations strewn evenly over a box, by the seed."""

    count: int = Field(ge=1, le=MOST_STATIONS)
    south_deg: float = Field(ge=-90, le=90)
    north_deg: float = Field(ge=-90, le=90)
    west_deg: float = Field(ge=-180, le=180)
    east_deg: float = Field(ge=-180, le=180)


class PairSettings(Checked):
    noise: NoiseForm = Field("corrected", description="`printed` is P4 Eq. 7 as it stands")
    sigma_vig_mm_km: float = Field(gradients.SIGMA_VIG_MM_KM, ge=0, le=25.5)
    atmosphere: Atmosphere = Field(Atmosphere(), description="Its `klobuchar` coefficients")
    false_alarm: float = Field(gradients.FALSE_ALARM, ge=1e-12, le=0.1)
    missed_detection: float = Field(gradients.MISSED_DETECTION, ge=1e-12, le=0.1)
    ground_calibration: Calibration | None = Field(
        None, description="From `gbas calibrate`; drawn beside P4's antennas"
    )

    @model_validator(mode="after")
    def _both_bands(self) -> Self:
        if (own := self.ground_calibration) and not {"1", "5"} <= {
            c.band for c in own.curves if c.constellation == "G"
        }:
            raise ValueError("ground_calibration: P4 needs curves of GPS L1 and L5")
        return self


class DetectabilityStudy(SkySettings):
    site: Place
    stations: tuple[Station, ...] = Field((), max_length=MOST_STATIONS)
    scatter: Scatter | None = Field(None, description="In place of `stations`")
    model: ThreatModel
    spread_deg: float | None = Field(
        None, ge=0, le=180, description="Of the fronts' directions; by default the model's"
    )
    grid: Grid | None = Field(None, description="P5's trials in place of ours, in the model's main direction only")
    thresholds: Thresholds
    watch: WatchSettings = WatchSettings()
    pairs: PairSettings = PairSettings()

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if bool(self.stations) == bool(self.scatter):
            raise ValueError("give [[stations]] or [scatter], and not both")
        if self.grid and self.spread_deg:
            raise ValueError("spread_deg: a [grid] has one direction only; leave one of them out")
        if max(np.linalg.norm(ecef_of(each) - ecef_of(self.site)) for each in self.network) > 2e6:
            raise ValueError("a station is over 2,000 km from the site: check the signs of its coordinates")
        return self

    @property
    def network(self) -> tuple[Station, ...]:
        if (box := self.scatter) is None:
            return self.stations
        shares = self.stream(HOURS).random((box.count, 2))
        places = (box.south_deg, box.west_deg) + shares * (box.north_deg - box.south_deg, box.east_deg - box.west_deg)
        return tuple(
            Station(name=f"s{number:02d}", lat_deg=lat, lon_deg=lon, height_m=0.0)
            for number, (lat, lon) in enumerate(places.round(3).tolist(), start=1)
        )

    @property
    def monte_carlo(self) -> MonteCarlo:
        stations, watch = self.network, self.watch
        spread_deg = 0.0 if self.grid else self.spread_deg
        model = self.model if spread_deg is None else self.model.model_copy(update={"spread_deg": spread_deg})
        limits = Limits(self.thresholds, [each.name for each in stations], watch.false_alarm, watch.mask_deg)
        return MonteCarlo(layout_of(ecef_of(self.site), stations), model, limits, watch)


def detectability_part(study: DetectabilityStudy, gps: Floats, everything: Floats, hour: int) -> Part:
    """The fronts are tried on the elements of `gps`, and the pairs are those of `everything`."""
    monte_carlo, random = study.monte_carlo, study.stream(hour)
    if study.grid:
        satellites_m = positions_m(gps, STANDARD_EPOCH_S + monte_carlo.times_s(hour))
        trials = grid_trials(study.grid, monte_carlo, satellites_m, hour)
    else:
        trials = hour_of_trials(monte_carlo, gps, hour, random)
    stations = range(len(study.network))
    steepest_mm_km = study.model.steepest_mm_km(np.radians(FROM_DEG))[trials.bins]
    missed = trials.unseen_mm_km[SHARED].min(axis=0) >= steepest_mm_km
    return _pair_sums(study, monte_carlo.layout, everything, hour, random) | {
        "largest_mm_km": np.array([trials.largest_mm_km(budget, stations) for budget in (SHARED, WHOLE)]),
        "trials": np.array([np.bincount(bins, minlength=len(FROM_DEG)) for bins in (trials.bins, trials.bins[missed])]),
    }


def _pair_sums(
    study: DetectabilityStudy, layout: Layout, elements: Floats, hour: int, random: np.random.Generator
) -> Part:
    """Per distance bin: the count, the sums of the distance and of each antenna's variance, and some differences."""
    times_s = STANDARD_EPOCH_S + np.arange(3600.0 * hour, 3600.0 * (hour + 1), _PAIR_STEP_S)
    coefficients = np.array(study.pairs.atmosphere.klobuchar or KLOBUCHAR)
    count, found = len(EDGES_KM) - 1, []
    for time_s, sight in zip(times_s, layout.sights(positions_m(elements, times_s))[:, :-1], strict=True):
        seen = sight[sight[..., ELEVATION] >= math.radians(study.watch.mask_deg)]
        points = points_of(seen, axes_at(layout.site_m))
        first, second, distance_m = pairs_of(points)
        first, second, distance_m = (each[distance_m < 1e3 * EDGES_KM[-1]] for each in (first, second, distance_m))
        variances = [delay_noise_m(antenna, seen[:, ELEVATION], study.pairs.noise) ** 2 for antenna in ANTENNAS]
        vertical_m = _klobuchar_vertical_m(coefficients, time_s, *lat_lon_rad(points))
        found.append(
            [distance_m, *(each[first] + each[second] for each in variances), vertical_m[first] - vertical_m[second]]
        )
    values = np.concatenate(found, axis=1)
    bins, kept_m = bin_of(1e3 * EDGES_KM, values[0]), np.full((count, _KEPT_DIFFERENCES), np.nan)
    for index in range(count):
        own_m = values[-1, bins == index]
        chosen_m = random.choice(own_m, min(len(own_m), _KEPT_DIFFERENCES), replace=False)
        kept_m[index, : len(chosen_m)] = chosen_m
    sums = [np.bincount(bins, weights, count) for weights in (None, *values[:-1])]
    return {"pair_sums": np.array(sums, float), "differences_m": kept_m}


@kernel
def _klobuchar_vertical_m(coefficients: Floats, time_s: float, lat_rad: Floats, lon_rad: Floats) -> Floats:
    vertical_m = np.empty(len(lat_rad))
    for i in range(len(lat_rad)):
        vertical_m[i] = klobuchar_m(coefficients, time_s, lat_rad[i], lon_rad[i], 0.0, math.pi / 2)
    return vertical_m


@dataclass(frozen=True, eq=False)
class Detectable:
    largest_mm_km: Floats
    """(2, bins): with the SHARED and the WHOLE budget."""
    trials: Floats
    """(2, bins): all of them, and those in which the steepest front of the model went unseen."""
    pairs: list[Row]


def summarise_detectability(study: DetectabilityStudy, parts: Iterable[Part]) -> Detectable:
    hours = list(parts)
    stacked = {key: np.array([part[key] for part in hours]) for key in hours[0]}
    pairs = _pair_rows(study.pairs, stacked["pair_sums"].sum(axis=0), np.hstack(list(stacked["differences_m"])))
    return Detectable(np.fmax.reduce(stacked["largest_mm_km"]), stacked["trials"].sum(axis=0), pairs)


def _pair_rows(settings: PairSettings, sums: Floats, differences_m: Floats) -> list[Row]:
    filled = sums[0] > 0
    distance_m, *variances = sums[1:, filled] / sums[0, filled]
    sigmas_m = {
        "sigma_vig": 1e-6 * settings.sigma_vig_mm_km * distance_m,
        "klobuchar": np.array([overbound_sigma(each) for each in differences_m[filled]]),
    }
    columns = {"distance_km": 1e-3 * distance_m} | {f"{name}_m": sigma_m for name, sigma_m in sigmas_m.items()}
    for antenna, noise_m in zip(ANTENNAS, np.sqrt(variances), strict=True):
        columns[f"{key_of(antenna)}_m"] = noise_m
        for name, sigma_m in sigmas_m.items():
            columns[f"{key_of(antenna)}_{name}_mm_km"] = detectable_gradient_mm_km(
                noise_m, sigma_m, distance_m, settings.false_alarm, settings.missed_detection
            )
    return [
        {"pairs": int(count)} | {key: rounded(values[k]) for key, values in columns.items()}
        for k, count in enumerate(sums[0, filled])
    ]


def key_of(antenna: Antenna) -> str:
    return antenna.replace("-", "_")
