"""A set of corrections, as the ground makes it and as the aircraft keeps it."""

from gnss.arrays import Bools, Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats
from gnss.signals import SATELLITE_COUNT

MOST_RECEIVERS = 4


class Table(Record):
    """By band and satellite. NaN is not known."""

    with_group_delay: bool = False
    """They are for ranges that allow for Galileo's group delay, as in version 1 of our messages."""
    time_s: Floats = floats(2, SATELLITE_COUNT)
    issue: Floats = floats(2, SATELLITE_COUNT)
    prc_m: Floats = floats(2, SATELLITE_COUNT)
    rrc_m_s: Floats = floats(2, SATELLITE_COUNT)
    sigma_m: Floats = floats(2, SATELLITE_COUNT)
    b_m: Floats = floats(2, SATELLITE_COUNT, MOST_RECEIVERS)
    sigma_d_m: Floats = floats(SATELLITE_COUNT)
    """Type 11 only: the sigma that bounds the 100 s correction in GAST D."""
    divergent: Bools = bools(SATELLITE_COUNT)
    """By the ground's CCD monitor, on the first band."""
    unpaired: Bools = bools(SATELLITE_COUNT)
    """The second band's filters are not of one age with the first band's."""


@kernel
def copy_rows(table: Table, source: Table, band: int, span: tuple[int, int]) -> None:
    for row in range(span[0], span[1]):
        at = (band, row)
        table.time_s[at], table.issue[at], table.prc_m[at] = source.time_s[at], source.issue[at], source.prc_m[at]
        table.rrc_m_s[at], table.sigma_m[at] = source.rrc_m_s[at], source.sigma_m[at]
        for j in range(MOST_RECEIVERS):
            table.b_m[band, row, j] = source.b_m[band, row, j]
        if band:
            table.unpaired[row] = source.unpaired[row]
        else:
            table.sigma_d_m[row], table.divergent[row] = source.sigma_d_m[row], source.divergent[row]
