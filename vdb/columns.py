"""Between a table of corrections and the rows of the messages that carry it."""

import math

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats
from vdb.table import MOST_RECEIVERS, Table


class Row(Record):
    """One satellite's correction on one band. Each message has only some of the fields."""

    satellite: float = 0.0
    issue: float = math.nan
    prc_m: float = math.nan
    rrc_m_s: float = math.nan
    sigma_m: float = math.nan
    sigma_d_m: float = math.nan
    flag: float = math.nan
    b_m: Floats = floats(MOST_RECEIVERS)


SATELLITE, ISSUE = (Row.places_of(name)[0] for name in ("satellite", "issue"))
"""Rows of raw measurements begin with the same two."""
_FIELDS = {
    "id": "satellite",
    "row": "satellite",
    "iod": "issue",
    "rrc_mps": "rrc_m_s",
    "sigma_pr_gnd_m": "sigma_m",
    "sigma_pr_gnd_30_m": "sigma_m",
    "sigma_pr_gnd_d_m": "sigma_d_m",
    "divergent": "flag",
}
_B_VALUES = {f"b{j}_m": place for j, place in enumerate(Row.places_of("b_m"), start=1)}


def place_of(column: str) -> int:
    """Of a message's column, in a `Row`."""
    return _B_VALUES.get(column) or Row.places_of(_FIELDS.get(column, column))[0]


@kernel
def take_row(own: Row, table: Table, band: int, row: int) -> None:
    at = (band, row)
    own.issue, own.prc_m, own.rrc_m_s, own.sigma_m = (
        table.issue[at],
        table.prc_m[at],
        table.rrc_m_s[at],
        table.sigma_m[at],
    )
    own.sigma_d_m, own.b_m = table.sigma_d_m[row], table.b_m[at]
    own.flag = table.unpaired[row] if band else table.divergent[row]


@kernel
def put_row(table: Table, own: Row, band: int, row: int, time_s: float) -> None:
    at = (band, row)
    table.issue[at], table.prc_m[at], table.rrc_m_s[at], table.sigma_m[at] = (
        own.issue,
        own.prc_m,
        own.rrc_m_s,
        own.sigma_m,
    )
    table.time_s[at] = time_s
    for j in range(MOST_RECEIVERS):
        table.b_m[band, row, j] = own.b_m[j]
    if band:
        table.unpaired[row] = own.flag > 0
    else:
        table.sigma_d_m[row], table.divergent[row] = own.sigma_d_m, own.flag > 0
