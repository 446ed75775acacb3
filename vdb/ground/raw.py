"""GAST X's raw measurements, reduced to what fits the link."""

import math

import numpy as np

from gnss.arrays import Floats, Real
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats
from gnss.signals import SATELLITE_COUNT, SPANS
from gnss.statistics import finite_median
from vdb.columns import ISSUE, SATELLITE
from vdb.measured import CODE, COLUMNS_EACH, FIRST_RECEIVER, LOCK_TIME, PHASE, Measured
from vdb.messages.fields import PRC
from vdb.messages.own import CARRIER, LOCK
from vdb.table import MOST_RECEIVERS

_CODE_STEP_M = PRC.step
_CODE_LIMIT_M = PRC.highest * PRC.step
_CARRIER_LIMIT_M = CARRIER.highest * CARRIER.step - PRC.step
_MOST_MARK_M = 40
_LOCK_STEP_S, _LOCK_STEPS = LOCK.step, LOCK.highest


class RawReducer(Record):
    """Takes off the receiver's clock and the carrier's ambiguity. Neither changes the smoothing."""

    ambiguity_m: Floats = floats(MOST_RECEIVERS, 2, SATELLITE_COUNT)
    arc_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    started_s: Floats = floats(MOST_RECEIVERS, SATELLITE_COUNT)
    """When the ambiguities were last taken."""

    def rows_of(self, measured: Measured) -> Floats:
        """A row of `RawMeasurements` per satellite, NaN where there is none. Its time must be the Z-count's."""
        rows = np.full((SATELLITE_COUNT, FIRST_RECEIVER + COLUMNS_EACH * measured.receivers), np.nan)
        _reduce(self, measured, rows)
        return rows


@kernel
def mark_m(carrier_less_code_m: Real) -> Real:
    """Whole metres, as good as random, to put into a new arc's carrier, so that another station's will not fit it."""
    return np.rint(1000 * carrier_less_code_m) % (2 * _MOST_MARK_M + 1) - _MOST_MARK_M  # type: ignore[no-any-return]


@kernel
def _reduce(reducer: RawReducer, measured: Measured, rows: Floats) -> None:
    for j in range(measured.receivers):
        code_m, phase_m, ambiguity_m = measured.tracks[j].code_m, measured.tracks[j].phase_m, reducer.ambiguity_m[j]
        locked_since_s, first = measured.tracks[j].locked_since_s, FIRST_RECEIVER + COLUMNS_EACH * j
        for start, stop in SPANS:
            # One clock for both bands, because Dfree needs the difference of the carriers as it was measured.
            clock_m = finite_median(code_m[0][start:stop])
            for row in range(start, stop):
                rows[row, first + LOCK_TIME] = 0
                first_m, second_m = phase_m[0, row] - code_m[0, row], phase_m[1, row] - code_m[1, row]
                fits = abs(code_m[0, row] - clock_m) < _CODE_LIMIT_M and abs(code_m[1, row] - clock_m) < _CODE_LIMIT_M
                if not (fits and math.isfinite(first_m + second_m)):
                    continue
                since_s = max(locked_since_s[0, row], locked_since_s[1, row])
                drift_m = max(abs(first_m - ambiguity_m[0, row]), abs(second_m - ambiguity_m[1, row]))
                if since_s != reducer.arc_s[j, row] or drift_m > _CARRIER_LIMIT_M:
                    ambiguity_m[0, row], ambiguity_m[1, row] = first_m + mark_m(first_m), second_m + mark_m(second_m)
                    reducer.arc_s[j, row], reducer.started_s[j, row] = since_s, measured.time_s
                for band in range(2):
                    sent_m = np.rint((code_m[band, row] - clock_m) / _CODE_STEP_M) * _CODE_STEP_M
                    rows[row, first + CODE + band] = sent_m
                    rows[row, first + PHASE + band] = phase_m[band, row] - clock_m - ambiguity_m[band, row] - sent_m
                steps = math.floor((measured.time_s - reducer.started_s[j, row] + 0.01) / _LOCK_STEP_S)
                rows[row, first + LOCK_TIME] = _LOCK_STEP_S * min(steps, _LOCK_STEPS)
                rows[row, SATELLITE], rows[row, ISSUE] = row, measured.issues[row]
