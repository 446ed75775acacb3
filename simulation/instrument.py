"""A simulated GNSS receiver: its clock, biases, ambiguities and noise."""

import math
from typing import NamedTuple

import numpy as np

from gnss.arrays import Floats, Ints, Octets
from gnss.compiled.kernel import kernel
from gnss.observation import LOST_LOCK, Epoch
from gnss.signals import BAND_COUNT, DELAY_FACTOR, SATELLITE_COUNT, SPEED_OF_LIGHT_M_S, SYSTEM_OF_ROW, WAVELENGTH_M
from simulation.flights import Motion
from simulation.noise import STEPS_PER_DEG, CodeNoise
from simulation.propagation import ELEVATION, IONOSPHERE, RANGE, RANGE_RATE, TROPOSPHERE, Medium, signal_paths
from simulation.satellites import Satellites

ATTRIBUTES: Octets = np.array([list(b"CLQ\0"), list(b"C\0QQ")], np.uint8)[SYSTEM_OF_ROW]
"""The signals tracked: GPS 1C, 2L and 5Q, and Galileo 1C, 5Q and 7Q."""

_CODE_BIAS_SIGMA_M = 1.5
_AMBIGUITY_SIGMA = 100.0
_PHASE_SIGMA_M = 0.001  # At the zenith, like the next. Both are four times that at the horizon.
_DOPPLER_SIGMA_M_S = 0.01
_HALF_STEP_S = 0.01


class _Channels(NamedTuple):
    """Arrays are (satellites, 2 bands) unless they say otherwise."""

    rows: Ints
    columns: Ints
    """-1 for a band that the satellite lacks."""
    code_bias_m: Floats
    phase_bias_cycles: Floats
    ambiguity: Floats
    """NaN out of lock."""
    carrier_delay_m: Floats
    """The atmosphere's at the last epoch, for its share of the Doppler."""
    errors: Floats
    """(satellites, 2, 3): each term of the code noise, in units of its sigma."""


class _Block(NamedTuple):
    """Some epochs: the standard normal draws for them, and their measurements."""

    interval_s: float
    own: Floats
    slow: Floats
    code_m: Floats
    phase_cycles: Floats
    doppler_hz: Floats
    cn0_dbhz: Floats
    flags: Octets


class Instrument:
    """Each generator is drawn from in the order of time, so the size of the blocks makes no difference."""

    def __init__(
        self,
        motion: Motion,
        satellites: Satellites,
        columns: Ints,
        noise: CodeNoise,
        scale: float,
        own: np.random.Generator,
        slow: np.random.Generator,
    ) -> None:
        """`slow` drives the third term of the noise, which reference receivers share by getting equal generators."""
        self._motion, self._noise, self._scale, self._own, self._slow = motion, noise, scale, own, slow
        # A steered clock: an offset, and two slow swings that drift by up to 1e-8 and 3e-10 s/s.
        self._clock_offset_s = own.uniform(-2e-4, 2e-4)
        self._swing_rad_s = math.tau / (own.uniform(1, 2, 2) * [7200, 200])
        self._swing_s = np.array([1e-8, 3e-10]) / self._swing_rad_s
        self._swing_phase_rad = own.uniform(0, math.tau, 2)

        system, shape = SYSTEM_OF_ROW[satellites.rows], columns.shape
        group_delay_m = SPEED_OF_LIGHT_M_S * satellites.group_delays_s[:, None] * (DELAY_FACTOR[columns] - 1)
        self._channels = _Channels(
            satellites.rows,
            columns,
            code_bias_m=own.normal(0, _CODE_BIAS_SIGMA_M, (2, 2))[system] + group_delay_m,
            phase_bias_cycles=own.random((2, 2))[system],
            ambiguity=np.full(shape, np.nan),
            carrier_delay_m=np.zeros(shape),
            errors=np.dstack([own.standard_normal((*shape, 2)), slow.standard_normal(shape)]),
        )

    def measure(
        self, medium: Medium, elapsed_s: Floats, interval_s: float, states: Floats
    ) -> tuple[list[Epoch], Floats]:
        """The next block of epochs, and the antenna's ECEF position at each."""
        swing_rad = self._swing_rad_s * elapsed_s[:, None] + self._swing_phase_rad
        clock_s = self._clock_offset_s + (self._swing_s * np.sin(swing_rad)).sum(axis=1)
        drift = (self._swing_s * self._swing_rad_s * np.cos(swing_rad)).sum(axis=1)
        before, antenna, after = (self._motion.at(elapsed_s - clock_s + k * _HALF_STEP_S) for k in (-1, 0, 1))
        tags_s = medium.start_s + elapsed_s
        paths = signal_paths(medium, tags_s, clock_s, antenna, (after - before) / (2 * _HALF_STEP_S), states)
        paths[:, :, RANGE] += SPEED_OF_LIGHT_M_S * clock_s[:, None]
        paths[:, :, RANGE_RATE] += SPEED_OF_LIGHT_M_S * drift[:, None]

        shape = (len(tags_s), *self._channels.columns.shape)
        own, slow = self._own.standard_normal((*shape, 5)), self._slow.standard_normal(shape)
        values = np.full((4, len(tags_s), SATELLITE_COUNT, BAND_COUNT), np.nan)
        flags = np.zeros(values.shape[1:], np.uint8)
        code_m, phase_cycles, doppler_hz, cn0_dbhz = values
        block = _Block(interval_s, own, slow, code_m, phase_cycles, doppler_hz, cn0_dbhz, flags)
        _observe(block, paths, self._channels, self._noise, self._scale)
        attributes = ATTRIBUTES * np.isfinite(code_m)
        return list(map(Epoch, tags_s.tolist(), *values, flags, attributes)), antenna[:, :3]


@kernel
def _observe(block: _Block, paths: Floats, channels: _Channels, noise: CodeNoise, scale: float) -> None:
    own, slow, interval_s, flags = block.own, block.slow, block.interval_s, block.flags
    fresh = np.sqrt(1 - noise.memory**2)
    for k in range(paths.shape[0]):
        for i in range(paths.shape[1]):
            for band in range(2):
                for term in range(3):
                    draw = own[k, i, band, term] if term < 2 else slow[k, i, band]
                    kept = noise.memory[term] * channels.errors[i, band, term]
                    channels.errors[i, band, term] = kept + fresh[term] * draw
                row, column, elevation_rad = channels.rows[i], channels.columns[i, band], paths[k, i, ELEVATION]
                if column < 0 or math.isnan(elevation_rad):
                    channels.ambiguity[i, band] = np.nan
                    continue
                ionosphere_m = DELAY_FACTOR[column] * paths[k, i, IONOSPHERE]
                delay_m = paths[k, i, TROPOSPHERE] - ionosphere_m
                if math.isnan(channels.ambiguity[i, band]):
                    channels.ambiguity[i, band] = round(_AMBIGUITY_SIGMA * own[k, i, band, 4])
                    channels.carrier_delay_m[i, band] = delay_m
                    flags[k, row, column] = LOST_LOCK
                rate_m_s = paths[k, i, RANGE_RATE] + (delay_m - channels.carrier_delay_m[i, band]) / interval_s
                channels.carrier_delay_m[i, band] = delay_m

                code_m = paths[k, i, RANGE] + paths[k, i, TROPOSPHERE] + ionosphere_m + channels.code_bias_m[i, band]
                step = round(math.degrees(elevation_rad) * STEPS_PER_DEG)
                for term in range(3):
                    code_m += scale * noise.raw_sigma_m[step, band, term] * channels.errors[i, band, term]
                cn0_dbhz = 38.0 + 12.0 * math.sin(elevation_rad)
                weakness = scale * 10 ** ((50.0 - cn0_dbhz) / 20)
                phase_m = paths[k, i, RANGE] + delay_m + weakness * _PHASE_SIGMA_M * own[k, i, band, 2]
                rate_m_s += weakness * _DOPPLER_SIGMA_M_S * own[k, i, band, 3]
                whole = channels.ambiguity[i, band] + channels.phase_bias_cycles[i, band]
                block.code_m[k, row, column] = code_m
                block.phase_cycles[k, row, column] = phase_m / WAVELENGTH_M[column] + whole
                block.doppler_hz[k, row, column] = -rate_m_s / WAVELENGTH_M[column]
                block.cn0_dbhz[k, row, column] = cn0_dbhz
