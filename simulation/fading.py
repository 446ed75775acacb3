"""One signal's fading under scintillation. Each draw is a function of its key and its time, so no rate changes it."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.signals import FREQUENCY_HZ

TICK_S = 0.02
"""Fades are followed at the 50 Hz of a scintillation monitor, whatever the rate of the epochs."""
S4_FACTOR: Floats = (FREQUENCY_HZ[0] / FREQUENCY_HZ) ** 1.5
"""Each band's S4 over that of L1, until it saturates (ITU-R P.531)."""

# Assumed loops, the same on every band.
_CARRIER_LOOP_HZ, _CODE_LOOP_HZ = 10.0, 1.0
_CHIP_M, _SPACING_CHIPS = 293.05, 0.1
_KNOTS_EACH_SIDE = 4


@kernel
def mixed(key: int, number: int) -> int:
    """A new key, by SplitMix64's finaliser."""
    bits = np.uint64(key) + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def gaussian(key: int, number: int) -> complex:
    """Circular, of unit power (Box and Muller)."""
    bits = mixed(key, number)
    size, angle_rad = math.sqrt(-math.log(((bits >> 24) + 0.5) / 2**39)), math.tau * (bits & 0xFFFFFF) / 2**24
    return complex(size * math.cos(angle_rad), size * math.sin(angle_rad))


@kernel
def field(key: int, tick: int, s4: float, decorrelation_s: float) -> complex:
    """The signal over its quiet self. Rice fading of mean power 1, as in the Cornell model (Humphreys et al. 2009).

    The scattered part is white noise under a Gaussian window, so its correlation is 1/e after `decorrelation_s`.
    """
    at = 2 * tick * TICK_S / decorrelation_s
    scattered, power = 0j, 0.0
    for knot in range(math.floor(at) - _KNOTS_EACH_SIDE + 1, math.floor(at) + _KNOTS_EACH_SIDE + 1):
        weight = math.exp(-0.5 * (at - knot) ** 2)
        scattered += weight * gaussian(key, knot)
        power += weight**2
    direct = math.sqrt(1 - min(s4, 1.0) ** 2)
    return math.sqrt(direct) + math.sqrt((1 - direct) / power) * scattered


@kernel
def jitter(cn0_hz: float) -> tuple[float, float]:
    """The thermal variances of the code loop in m^2, and of the carrier loop in rad^2 (Conker et al. 2003)."""
    code_m2 = _CHIP_M**2 * _CODE_LOOP_HZ * _SPACING_CHIPS / (2 * cn0_hz) * (1 + 1 / (TICK_S * cn0_hz))
    return code_m2, _CARRIER_LOOP_HZ / cn0_hz * (1 + 1 / (2 * TICK_S * cn0_hz))
