"""GAST X's raw measurements, reduced to what fits the link."""

import math

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.kernel import kernel
from gnss.signals import GPS_COUNT, SATELLITE_COUNT
from gnss.statistics import finite_median
from vdb.messages.fields import PRC
from vdb.messages.own import CARRIER, LOCK, RAW_FIELDS_EACH

_CODE_STEP_M = PRC.step
_CODE_LIMIT_M = PRC.highest * PRC.step
_CARRIER_LIMIT_M = CARRIER.highest * CARRIER.step - PRC.step
_LOCK_STEP_S, _LOCK_STEPS = LOCK.step, LOCK.highest


class RawReducer:
    """Takes off the range, the receiver's clock and the carrier's ambiguity. None of them changes the smoothing."""

    def __init__(self, receivers: int) -> None:
        self._arcs = np.full((receivers, 4, SATELLITE_COUNT), np.nan)

    def table(self, time_s: float, issues: Ints, wanted: Bools, measured: Floats) -> Floats:
        """A row of `RawMeasurements` per satellite, NaN where there is none. `time_s` is the Z-count's.

        `measured` is (receivers, 3, 2 bands, satellites): code and carrier less the range, and the arc's start.
        """
        return _table(time_s, issues, wanted, measured, self._arcs)


@kernel
def _table(time_s: float, issues: Ints, wanted: Bools, measured: Floats, arcs: Floats) -> Floats:
    table = np.full((SATELLITE_COUNT, 2 + RAW_FIELDS_EACH * len(measured)), np.nan)
    for j in range(len(measured)):
        code_m, phase_m, locked_since_s = measured[j, 0], measured[j, 1], measured[j, 2]
        # One clock for both bands, because Dfree needs the difference of the carriers as it was measured.
        clocks_m = (finite_median(code_m[0, :GPS_COUNT]), finite_median(code_m[0, GPS_COUNT:]))
        for row in range(SATELLITE_COUNT):
            out = table[row, 2 + RAW_FIELDS_EACH * j :]
            out[4] = 0
            clock_m = clocks_m[0 if row < GPS_COUNT else 1]
            first_m, second_m = phase_m[0, row] - code_m[0, row], phase_m[1, row] - code_m[1, row]
            fits = abs(code_m[0, row] - clock_m) < _CODE_LIMIT_M and abs(code_m[1, row] - clock_m) < _CODE_LIMIT_M
            if not (wanted[row] and fits and math.isfinite(first_m + second_m)):
                continue
            since_s = max(locked_since_s[0, row], locked_since_s[1, row])
            drift_m = max(abs(first_m - arcs[j, 0, row]), abs(second_m - arcs[j, 1, row]))
            if since_s != arcs[j, 2, row] or drift_m > _CARRIER_LIMIT_M:
                arcs[j, 0, row], arcs[j, 1, row], arcs[j, 2, row], arcs[j, 3, row] = first_m, second_m, since_s, time_s
            for band in range(2):
                out[band] = np.rint((code_m[band, row] - clock_m) / _CODE_STEP_M) * _CODE_STEP_M
                out[2 + band] = phase_m[band, row] - clock_m - arcs[j, band, row] - out[band]
            out[4] = _LOCK_STEP_S * min(math.floor((time_s - arcs[j, 3, row] + 0.01) / _LOCK_STEP_S), _LOCK_STEPS)
            table[row, 0], table[row, 1] = row, issues[row]
    return table
