"""The test statistic's noise: a slow autoregressive process and a white one (P1 Eq. 17-20)."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.geodesy import look_angles
from gnss.satellites.orbits import satellite_state

TABLE_IV: Floats = np.array([[0.99990, 0.0021, 0.00050], [0.99999, 0.0009, 0.00190]])
"""For GAST F and X: phi_1, sigma_epsilon0 and sigma_0, per epoch."""

_LONGEST_PASS_S = 86400.0
_FIRST_STEP_S, _LONGEST_STEP_S = 150.0, 900.0


@kernel
def _elevation_gain(elevation_rad: float) -> float:
    """P1 Eq. 18."""
    return 1 + 3 * math.exp(-math.degrees(elevation_rad) / 30)


@kernel
def spread_since_rise_m(
    elements: Floats, time_s: float, ecef_m: Floats, axes: Floats, mask_rad: float, rate_hz: int
) -> Floats:
    """(2 services, satellites): the sigma of a process that was zero when the satellite rose.

    It sums what is left of every innovation, going back along the pass in steps of minutes.
    """
    variance = np.zeros((2, len(elements)))
    for i in range(len(elements)):
        later_s, later_rad, back_s = 0.0, math.nan, 0.0
        while back_s < _LONGEST_PASS_S:
            x_m, y_m, z_m, _ = satellite_state(elements[i], time_s, -back_s)
            _, angle_rad = look_angles(axes, x_m - ecef_m[0], y_m - ecef_m[1], z_m - ecef_m[2])
            risen = angle_rad >= mask_rad
            if back_s > 0:
                if not risen:
                    back_s = later_s + (back_s - later_s) * (later_rad - mask_rad) / (later_rad - angle_rad)
                gain = _elevation_gain((later_rad + max(angle_rad, mask_rad)) / 2)
                for service in range(2):
                    kept = TABLE_IV[service, 0] ** 2
                    share = (kept ** (later_s * rate_hz) - kept ** (back_s * rate_hz)) / (1 - kept)
                    variance[service, i] += share * (gain * TABLE_IV[service, 1]) ** 2
            if not risen:
                break
            later_s, later_rad = back_s, angle_rad
            back_s += min(max(back_s, _FIRST_STEP_S), _LONGEST_STEP_S)
    return np.sqrt(variance)


def steady_spread_m(elevation_rad: Floats) -> Floats:
    """The same if the process had always run at this elevation."""
    gains = [_elevation_gain(angle_rad) for angle_rad in elevation_rad.tolist()]
    return np.outer(TABLE_IV[:, 1] / np.sqrt(1 - TABLE_IV[:, 0] ** 2), gains)


@kernel
def noise_m(spread_m: Floats, elevation_rad: Floats, age_s: Floats, draws: Floats) -> Floats:
    """(2 services, epochs, satellites), from standard normal `draws` of that shape by 2."""
    values_m = np.zeros((2, *age_s.shape))
    slow_m = np.zeros(spread_m.shape)
    for k in range(age_s.shape[0]):
        for i in range(age_s.shape[1]):
            if age_s[k, i] < 0:
                continue
            gain = _elevation_gain(elevation_rad[k, i])
            for service in range(2):
                fresh_m = gain * TABLE_IV[service, 1] if k else spread_m[service, i]
                slow_m[service, i] = TABLE_IV[service, 0] * slow_m[service, i] + fresh_m * draws[service, k, i, 0]
                values_m[service, k, i] = slow_m[service, i] + TABLE_IV[service, 2] * draws[service, k, i, 1]
    return values_m
