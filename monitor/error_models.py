"""The standard deviations that bound each source of range error (P1 Table II; P3 Eq. 7-12)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gnss.arcs.filters import Filter
from gnss.arrays import Floats
from gnss.atmosphere import obliquity, troposphere_below_m
from gnss.compiled.kernel import kernel
from gnss.signals import COLUMN_OF, DELAY_FACTOR

Designator = Literal["A", "B", "C"]


@dataclass(frozen=True, slots=True)
class Curve:
    """floor + rise exp(-elevation / scale), or `low_m` at elevations up to `low_deg`."""

    floor_m: float
    rise_m: float = 0.0
    scale_deg: float = 1.0
    low_deg: float = -90.0
    low_m: float = 0.0

    def times(self, factor: float) -> "Curve":
        return Curve(factor * self.floor_m, factor * self.rise_m, self.scale_deg, self.low_deg, factor * self.low_m)


NOTHING = Curve(0.0)


def noise_model(first: Curve, second: Curve = NOTHING, *, fixed: Curve = NOTHING) -> Floats:
    """A (3, 5) array for `noise_sigma_m`: two terms that averaging reduces, and one that it does not."""
    return np.array([(c.floor_m, c.rise_m, c.scale_deg, c.low_deg, c.low_m) for c in (first, second, fixed)], float)


AAD = {"A": Curve(0.15, 0.43, 6.9), "B": Curve(0.11, 0.13, 4.0)}
STANDARD_MULTIPATH = Curve(0.13, 0.53, 10.0)
L1_MULTIPATH = Curve(0.11, 0.03, 80.0)
L5_MULTIPATH = Curve(0.07, 0.06, 50.0)
IFREE_MULTIPATH = Curve(0.26, 0.08, 80.0)
ANTENNA = Curve(0.065, 0.2, 14.0)
IFREE_ANTENNA = Curve(0.17, 0.5, 15.0)

GAD: dict[Designator, tuple[Curve, Curve]] = {
    "A": (Curve(0.50, 1.65, 14.3), Curve(0.08)),
    "B": (Curve(0.16, 1.07, 15.5), Curve(0.08)),
    "C": (Curve(0.15, 0.84, 15.5, low_deg=35.0, low_m=0.24), Curve(0.04)),
}
"""Per ground accuracy designator: one receiver's own error, and the part that all receivers share."""

L5_GAMMA = float(DELAY_FACTOR[COLUMN_OF["5"]])


@kernel
def ifree_weights(gamma: float) -> tuple[float, float]:
    """The sizes of the weights on the first and second band in the Ifree combination (P3 Eq. 3)."""
    return gamma / (gamma - 1), 1 / (gamma - 1)


def standard_air_model(aad: Literal["A", "B"] = "B") -> Floats:
    """Today's L1 services (P3 Eq. 8-10)."""
    return noise_model(AAD[aad], STANDARD_MULTIPATH)


def dual_frequency_air_models(gamma: float = L5_GAMMA, aad: Literal["A", "B"] = "B") -> Floats:
    """(3, 3, 5): the first band, the second band and Ifree (P1 Table II).

    The table is for L5. Another second band gets L5's curves, and Ifree's in proportion to its amplification of noise.
    """
    gain = math.hypot(*ifree_weights(gamma))
    over_l5 = gain / math.hypot(*ifree_weights(L5_GAMMA))
    return np.array([
        noise_model(AAD[aad], L1_MULTIPATH, fixed=ANTENNA),
        noise_model(AAD[aad], L5_MULTIPATH, fixed=ANTENNA),
        noise_model(AAD[aad].times(gain), IFREE_MULTIPATH.times(over_l5), fixed=IFREE_ANTENNA.times(over_l5)),
    ])  # fmt: skip


def ground_model(gad: Designator = "C") -> Floats:
    return noise_model(GAD[gad][0], fixed=GAD[gad][1])


@kernel
def smoothing_scale(tau_s: float, divergence_free: bool, age_s: float) -> float:
    """Noise after `age_s` of this filter, over the noise of the settled 100 s filter that the curves describe.

    A filter starts as a mean, and settles as good as a mean over 2 tau. Dfree is credited with a tau of 200 s at most
    (P1 section IV), which it has earned only after 400 s.
    """
    credited_s = min(tau_s, 200.0) if divergence_free else tau_s
    return math.sqrt(200.0 / min(max(age_s, 1.0), 2 * credited_s))


@kernel
def noise_sigma_m(model: Floats, elevation_rad: float, scale: float) -> float:
    """Noise, multipath and antenna error of one `noise_model`. `scale` acts on the terms that averaging reduces."""
    elevation_deg = math.degrees(elevation_rad)
    variance = 0.0
    for term in range(3):
        if elevation_deg <= model[term, 3]:
            sigma_m = model[term, 4]
        else:
            sigma_m = model[term, 0] + model[term, 1] * math.exp(-elevation_deg / model[term, 2])
        variance += (sigma_m * scale) ** 2 if term < 2 else sigma_m**2
    return math.sqrt(variance)


@kernel
def ground_sigma_m(model: Floats, elevation_rad: float, receivers: float, scale: float) -> float:
    """sigma_pr_gnd of a correction averaged over `receivers`. P1 Table II scales the whole of it."""
    return scale * noise_sigma_m(model, elevation_rad, 1 / math.sqrt(receivers))


@kernel
def ageing_sigma_m(ground_m: float, elevation_rad: float, smoothing: Filter, age_s: float, interval_s: float) -> float:
    """What a correction loses by being carried `age_s` forward at a rate that was measured over `interval_s`."""
    sine = max(math.sin(elevation_rad), 0.05)
    code_m_s = 4 * ground_m / min(smoothing.tau_s, 100.0)  # The raw code's noise, through the filter's gain.
    carrier_m = (0.002 + 0.001 / sine) * (5.0 if smoothing.divergence_free else 1.0)
    clock_m_s, bend_m_s2 = 0.002, 5e-5 + 1e-7 / sine**3  # The troposphere bends fast near the horizon.
    rate_m_s = math.sqrt(code_m_s**2 + 2 * (carrier_m / interval_s) ** 2 + clock_m_s**2)
    return age_s * math.hypot(rate_m_s, bend_m_s2 * (age_s + interval_s) / 2)


@kernel
def atmosphere_sigma_m(
    elevation_rad: float,
    height_m: float,
    refractivity_sigma: float,
    scale_height_m: float,
    gradient_sigma: float,
    reach_m: float,
) -> float:
    """sigma_tropo and sigma_iono together (P3 Eq. 11-12).

    `height_m` is above the reference point, `gradient_sigma` is in m/m, and `reach_m` is x_air + 2 tau v_air.
    """
    troposphere_m = troposphere_below_m(elevation_rad, height_m, refractivity_sigma, scale_height_m)
    return math.hypot(troposphere_m, obliquity(elevation_rad) * gradient_sigma * reach_m)


@kernel
def monitor_sigma_m(gamma: float, ground1_m: float, ground2_m: float, air1_m: float, air2_m: float) -> float:
    """The noise of the gradient monitor's test statistic (P1 Eq. 12)."""
    return math.sqrt(ground1_m**2 + ground2_m**2 + air1_m**2 + air2_m**2) / (gamma - 1)
