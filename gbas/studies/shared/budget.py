"""The error budget of a settled filter, made of the receiver's own models (P1 Table II; P3 Eq. 7-13)."""

import math
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from gnss.arcs.filters import Filter
from gnss.arcs.processing import Processing
from gnss.arrays import Bools, Floats, Ints
from gnss.checked import Checked
from gnss.compiled.kernel import kernel
from gnss.satellites.ephemeris import Ephemeris
from gnss.signals import BAND_PAIRS, ROWS_OF_SYSTEM, SYSTEMS, SecondBand
from monitor.calibration import Calibration
from monitor.error_models import (
    Designator,
    atmosphere_sigma_m,
    ground_sigma_m,
    ifree_weights,
    monitor_sigma_m,
    noise_sigma_m,
    smoothing_scale,
)
from monitor.protection import K_FFMD
from receiver.services import SIGNALS, Service
from receiver.settings import AircraftSettings, Avionics
from receiver.solving.ranging import FIRST, IFREE, SECOND, air_models
from vdb.corrections import ground_models
from vdb.settings import StationSettings

MONITOR = 3
"""After FIRST, SECOND and IFREE, the last row of `sigmas_m`."""
_STATION = StationSettings()


class ErrorModel(Checked):
    """By default P1's, as in the receiver."""

    receivers: int = Field(3, ge=1, le=4, description="Reference receivers")
    gad: Designator = Field("C", description="Ground accuracy designator")
    aad: Literal["A", "B"] = Field("B", description="Airborne accuracy designator")
    second_band: SecondBand = "l5"
    air_calibration: str | None = Field(None, description="Measured curves, from `gbas calibrate`")
    ground_calibration: str | None = None
    sigma_vig_mm_km: float = Field(_STATION.sigma_vig_mm_km, ge=0, le=25.5)
    sigma_troposphere_mm_km: float = Field(_STATION.sigma_troposphere_mm_km, ge=0, le=25.5)
    refractivity_sigma: float = Field(_STATION.refractivity_sigma, ge=0, le=255)
    scale_height_m: float = Field(_STATION.scale_height_m, ge=100, le=25500)
    ephemeris_decorrelation: float = Field(_STATION.ephemeris_decorrelation, ge=0, le=1.275e-3)
    k_md_e: float = Field(_STATION.k_md_e, gt=0, le=12.75)
    k_md_e_d: float = Field(_STATION.k_md_e_d, gt=0, le=12.75, description="The same for GAST D")


class Inputs(NamedTuple):
    """What the files that a study names hold."""

    orbits: tuple[Ephemeris, ...]
    air_calibration: Calibration | None = None
    ground_calibration: Calibration | None = None


class Budget(NamedTuple):
    air: Floats
    """(2 systems, 3 signals, 3, 5)."""
    ground: Floats
    """(2 bands, 2 systems, 3, 5)."""
    gradient: Floats
    """(2 systems, 3 signals), in m/m."""
    gamma: Floats
    receivers: int
    scale: float
    build_up_m: float
    refractivity_sigma: float
    scale_height_m: float
    k_ffmd: float
    k_md_e: float
    decorrelation: float


def budget_of(
    service: Service, errors: ErrorModel, inputs: Inputs, speed_m_s: float, smoothing: Filter | None = None
) -> Budget:
    """Of `smoothing`, or else of the filter that the service's bounds rest on."""
    smoothing, pair = smoothing or service.filters[-1], BAND_PAIRS[errors.second_band]
    avionics = Avionics(
        processing=Processing(pair), aircraft=AircraftSettings(accuracy=errors.aad), calibration=inputs.air_calibration
    )
    measured = inputs.ground_calibration.curves_on(pair, smoothing) if inputs.ground_calibration else None
    gammas = [float(pair.gamma[ROWS_OF_SYSTEM[system].start]) for system in SYSTEMS]
    slopes = (1e-6 * errors.sigma_vig_mm_km, 1e-6 * errors.sigma_troposphere_mm_km)
    return Budget(
        air_models(service, smoothing, avionics),
        ground_models(errors.gad, measured),
        np.array([[service.gradient_sigma(signal, *slopes, gamma) for signal in SIGNALS] for gamma in gammas]),
        np.array(gammas),
        errors.receivers,
        smoothing_scale(*smoothing, math.inf),
        smoothing.build_up_s * speed_m_s,
        errors.refractivity_sigma,
        errors.scale_height_m,
        K_FFMD[errors.receivers - 1],
        errors.k_md_e_d if service.bounded_by else errors.k_md_e,
        errors.ephemeris_decorrelation,
    )


@kernel
def ground_sigmas_m(budget: Budget, system: int, elevation_rad: float) -> tuple[float, float, float]:
    """sigma_gnd on the first band, the second band and Ifree (P3 Eq. 7)."""
    first_m = ground_sigma_m(budget.ground[FIRST, system], elevation_rad, budget.receivers, budget.scale)
    second_m = ground_sigma_m(budget.ground[SECOND, system], elevation_rad, budget.receivers, budget.scale)
    first, second = ifree_weights(budget.gamma[system])
    return first_m, second_m, math.hypot(first * first_m, second * second_m)


@kernel
def sigmas_m(
    budget: Budget, system: Ints, elevation_rad: Floats, wanted: Bools, height_m: float, distance_m: float
) -> Floats:
    """(4, satellites): each signal's whole sigma (P1 Eq. 2), then the monitor's.

    The height and the distance are from the reference point.
    """
    sigma_m, air_m = np.full((4, len(wanted)), np.nan), np.empty(3)
    for i in range(len(wanted)):
        if not wanted[i]:
            continue
        ground_m = ground_sigmas_m(budget, system[i], elevation_rad[i])
        for signal in range(IFREE + 1):
            air_m[signal] = noise_sigma_m(budget.air[system[i], signal], elevation_rad[i], budget.scale)
            between_m = atmosphere_sigma_m(
                elevation_rad[i], height_m, budget.refractivity_sigma, budget.scale_height_m,
                budget.gradient[system[i], signal], distance_m + budget.build_up_m,
            )  # fmt: skip
            sigma_m[signal, i] = math.sqrt(ground_m[signal] ** 2 + air_m[signal] ** 2 + between_m**2)
        sigma_m[MONITOR, i] = monitor_sigma_m(budget.gamma[system[i]], ground_m[0], ground_m[1], air_m[0], air_m[1])
    return sigma_m
