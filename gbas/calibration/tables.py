"""The samples of a recording: a row for each satellite of each sampled epoch."""

import math
from array import array

import numpy as np

from gbas.calibration.station import FILTERS
from gnss.arrays import Floats

SAMPLE_S = 10.0
_LEADING = 5


class Table:
    """Errors in it still hold a constant for each `group`: an arc's ambiguity, or an epoch's clock."""

    def __init__(self) -> None:
        self._values = array("d")

    def add(
        self, step_s: float, group: Floats | float, age_s: Floats | float, elevation_rad: Floats, errors_m: Floats
    ) -> None:
        """`errors_m` is (filters, 2 bands, satellites). `step_s` is the time that the samples stand for."""
        errors_m = errors_m.reshape(-1, len(elevation_rad))
        leading = np.broadcast_arrays(np.arange(len(elevation_rad)), step_s, group, age_s, np.degrees(elevation_rad))
        rows = np.vstack([*leading, errors_m]).T[np.isfinite(errors_m).any(axis=0)]
        self._values.frombytes(rows.tobytes())

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def _rows(self) -> Floats:
        return np.frombuffer(self._values).reshape(-1, _LEADING + 2 * len(FILTERS))

    def columns(self) -> Floats:
        """Satellite row, step, group, age and elevation in degrees."""
        return self._rows[:, :_LEADING].T

    def errors_m(self, filter_index: int, band: int) -> Floats:
        return self._rows[:, _LEADING + 2 * filter_index + band]


def slot_of(time_s: float) -> int:
    return math.floor((time_s + 0.05) / SAMPLE_S)  # Tags are often a few milliseconds early.
