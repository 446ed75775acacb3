"""GAST D's airborne monitors. Every number here is recalled from RTCA DO-253 and unconfirmed."""

import math

import numpy as np
from pydantic import Field

from gnss.arrays import Bools, Floats, Ints
from gnss.atmosphere import obliquity
from gnss.checked import Checked
from gnss.filters import HATCH_30, HATCH_100
from monitor.divergence import DivergenceSettings
from monitor.gradient import centred_delays_m

# The variance of the difference of the two filters on white noise, over that of the longer one.
_DIFFERENCE_VARIANCE = 1 + HATCH_100.tau_s / HATCH_30.tau_s - 4 * HATCH_100.tau_s / (HATCH_100.tau_s + HATCH_30.tau_s)


class GastDSettings(Checked):
    divergence: DivergenceSettings = DivergenceSettings()
    range_dsigma_m: float = Field(0.976, gt=0, description="Limit on a satellite's 100 s less its 30 s range")
    position_dsigma_m: float = Field(2.0, gt=0, description="Limit on D_V and D_L")
    svert: float = Field(4.0, gt=0, description="Limit on the largest abs(s_vert)")
    svert2: float = Field(6.0, gt=0, description="Limit on the sum of the two largest")
    rrfm_multiplier: float = Field(5.5, gt=0, description="Of the reference receiver fault monitor")
    low_timeout_s: float = Field(1.5, gt=0, description="Correction time-out below 200 ft")


def dsigma_alarms(difference_m: Floats, system: Ints, used: Bools, limit_m: float) -> Bools:
    """The satellites whose two corrected ranges differ too much. What a constellation shares is clock adjustment."""
    return np.abs(centred_delays_m(difference_m, system, used, True)) > limit_m


def geometry_acceptable(s_vert: Floats, settings: GastDSettings) -> bool:
    second, first = np.sort(np.abs(s_vert))[-2:]
    return bool(first <= settings.svert and first + second <= settings.svert2)


def difference_sigma_m(elevation_rad: Floats, noise_sigma_m: Floats, sigma_vig: float, speed_m_s: float) -> Floats:
    """sigma_DR: the fault-free spread of the 100 s less the 30 s range. `noise_sigma_m` is that of the former."""
    ionosphere_m = obliquity(elevation_rad) * sigma_vig * (HATCH_100.build_up_s - HATCH_30.build_up_s) * speed_m_s
    return np.sqrt(ionosphere_m**2 + _DIFFERENCE_VARIANCE * noise_sigma_m**2)


def receiver_fault_seen(
    s_row: Floats, b_m: Floats, ground_sigma_m: Floats, sigma_dr_m: Floats, d_m: float, multiplier: float
) -> bool:
    """RRFM along one axis, on the used satellites only. `d_m` is D_V or D_L."""
    took_part = np.isfinite(b_m)
    others = np.maximum(took_part.sum(axis=1) - 1, 1)
    for j in np.flatnonzero(took_part.any(axis=0)):
        variance = np.sum(s_row**2 * (took_part[:, j] * ground_sigma_m**2 / others + sigma_dr_m**2))
        if abs(np.nansum(s_row * b_m[:, j])) + d_m > multiplier * math.sqrt(variance):
            return True
    return False
