"""Corrected ranges, for the first band, the second band and Ifree at once."""

import math

import numpy as np

from gnss.arcs.filters import Filter
from gnss.arrays import Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, ints
from gnss.signals import ROWS_OF_SYSTEM, SATELLITE_COUNT, SYSTEMS
from monitor.error_models import (
    ANTENNA,
    ageing_sigma_m,
    dual_frequency_air_models,
    ifree_weights,
    noise_model,
    standard_air_model,
)
from receiver.sensing.sensed import Sensed, filter_number
from receiver.services import Service
from receiver.settings import Avionics
from vdb.table import MOST_RECEIVERS, Table

FIRST, SECOND, IFREE = range(3)


def air_models(service: Service, smoothing: Filter, avionics: Avionics) -> Floats:
    """(2 systems, 3 signals, 3, 5). A calibration replaces noise and multipath; it cannot see the antenna's biases."""
    pair, accuracy = avionics.processing.pair, avionics.aircraft.accuracy
    measured = avionics.calibration.curves_on(pair, smoothing) if avionics.calibration else None
    models = []
    for k, system in enumerate(SYSTEMS):
        gamma = float(pair.gamma[ROWS_OF_SYSTEM[system].start])
        own = dual_frequency_air_models(gamma, accuracy)
        if measured:
            first, second = measured[0][k], measured[1][k]
            own[FIRST], own[SECOND] = noise_model(first, fixed=ANTENNA), noise_model(second, fixed=ANTENNA)
            weights = ifree_weights(gamma)
            own[IFREE, :2] = noise_model(first.times(weights[0]), second.times(weights[1]))[:2]
        elif service.standard:
            own[FIRST] = standard_air_model(accuracy)
        models.append(own)
    return np.array(models)


class Ranges(Record):
    """One filter's ranges in one service. The first axis is the signal, and the second the satellite."""

    tau_s: float = 0.0
    divergence_free: bool = False
    build_up_s: float = 0.0
    filter_number: int = 0
    gamma: Floats = floats(SATELLITE_COUNT)
    models: Floats = floats(2, 3, 3, 5)
    range_m: Floats = floats(3, SATELLITE_COUNT)
    """Smoothed and corrected, but for the troposphere."""
    age_s: Floats = floats(3, SATELLITE_COUNT)
    ground_sigma_m: Floats = floats(3, SATELLITE_COUNT)
    b_m: Floats = floats(3, SATELLITE_COUNT, MOST_RECEIVERS)
    receivers: Ints = ints(3, SATELLITE_COUNT)
    delay_m: Floats = floats(SATELLITE_COUNT)
    """I_air + I_PRC (P1 Eq. 8-9)."""

    def __init__(self, service: Service, smoothing: Filter, avionics: Avionics) -> None:
        number, gamma = filter_number(smoothing, len(service.bands) == 2), avionics.processing.pair.gamma
        super().__init__(*smoothing, smoothing.build_up_s, number, gamma, air_models(service, smoothing, avionics))


@kernel
def correct_ranges(ranges: Ranges, sensed: Sensed, table: Table, interval_s: float) -> None:
    """`interval_s` is between the ground's epochs."""
    smoothed, smoothing = sensed.smoothed[ranges.filter_number], Filter(ranges.tau_s, ranges.divergence_free)
    for row in range(SATELLITE_COUNT):
        for band in range(2):
            at = (band, row)
            old_s, sigma_m, receivers = sensed.tracks.time_s - table.time_s[at], table.sigma_m[at], 0
            ranges.range_m[at] = smoothed.code_m[at] + table.prc_m[at] + table.rrc_m_s[at] * old_s
            if old_s > 0:
                aged_m = ageing_sigma_m(sigma_m, sensed.sky.elevation_rad[row], smoothing, old_s, interval_s)
                sigma_m = math.hypot(sigma_m, aged_m)
            for j in range(MOST_RECEIVERS):
                ranges.b_m[band, row, j] = table.b_m[band, row, j]
                receivers += math.isfinite(table.b_m[band, row, j])
            ranges.age_s[at], ranges.ground_sigma_m[at] = smoothed.age_s[at], sigma_m
            ranges.receivers[at] = max(receivers, 1)
        _combine_bands(ranges, row)


@kernel
def _combine_bands(ranges: Ranges, row: int) -> None:
    range_m, age_s, sigma_m, b_m = ranges.range_m, ranges.age_s, ranges.ground_sigma_m, ranges.b_m
    first, second = ifree_weights(ranges.gamma[row])
    ranges.delay_m[row] = second * (range_m[SECOND, row] - range_m[FIRST, row])
    range_m[IFREE, row] = range_m[FIRST, row] - ranges.delay_m[row]
    age_s[IFREE, row] = min(age_s[FIRST, row], age_s[SECOND, row])
    sigma_m[IFREE, row] = math.sqrt(
        (first * sigma_m[FIRST, row]) ** 2 + (second * sigma_m[SECOND, row]) ** 2
    )  # P3 Eq. 7.
    ranges.receivers[IFREE, row] = min(ranges.receivers[FIRST, row], ranges.receivers[SECOND, row])
    for j in range(MOST_RECEIVERS):
        one_m, other_m = first * b_m[FIRST, row, j], -second * b_m[SECOND, row, j]
        b_m[IFREE, row, j] = other_m if math.isnan(one_m) else one_m if math.isnan(other_m) else one_m + other_m
