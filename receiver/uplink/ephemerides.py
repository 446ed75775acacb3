"""What the ground has said of each satellite's ephemeris. A message speaks only of its first satellite."""

import math

import numpy as np

from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints
from gnss.satellites.store import NO_ISSUE, Selection
from gnss.signals import SATELLITE_COUNT
from vdb.crc import ephemeris_crc


class Decorrelation(Record):
    """P per satellite. One that has not yet come first is given the largest P that has been heard."""

    heard: Floats = floats(SATELLITE_COUNT)
    by_row: Floats = floats(SATELLITE_COUNT)


class Crcs(Record):
    changes: int = 0
    issue: Ints = ints(SATELLITE_COUNT, fill=NO_ISSUE)
    crc: Ints = ints(SATELLITE_COUNT)
    with_group_delay: Bools = bools(SATELLITE_COUNT)


@kernel
def hear_decorrelation(decorrelation: Decorrelation, row: int, p: float) -> None:
    heard, largest = decorrelation.heard, p
    if heard[row] != p:
        heard[row] = p
        for each in heard:
            largest = each if each > largest else largest
        for k in range(SATELLITE_COUNT):
            decorrelation.by_row[k] = largest if math.isnan(heard[k]) else heard[k]


@kernel
def hear_crc(crcs: Crcs, row: int, issue: int, crc: int, with_group_delay: bool) -> None:
    crcs.changes += crcs.issue[row] != issue or crcs.crc[row] != crc or crcs.with_group_delay[row] != with_group_delay
    crcs.issue[row], crcs.crc[row], crcs.with_group_delay[row] = issue, crc, with_group_delay


class CrcCheck:
    """A satellite may be used before its CRC has come, but not once the CRC differs from ours."""

    def __init__(self, heard: Crcs, low_octet_first: bool) -> None:
        self._heard, self._low_octet_first = heard, low_octet_first
        self._checked: object = None
        self._mismatched = np.zeros(SATELLITE_COUNT, np.bool_)

    def mismatched(self, selection: Selection) -> Bools:
        heard = self._heard
        if self._checked != (selection, heard.changes):
            self._checked, self._mismatched = (selection, heard.changes), np.zeros(SATELLITE_COUNT, np.bool_)
            for row in np.flatnonzero(heard.issue == selection.issues).tolist():
                if ours := selection.sets[row]:
                    crc = ephemeris_crc(ours, self._low_octet_first, bool(heard.with_group_delay[row]))
                    self._mismatched[row] = crc != heard.crc[row]
        return self._mismatched
