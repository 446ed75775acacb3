"""One broadcast set of orbit and clock parameters."""

from dataclasses import dataclass
from typing import Literal

from gnss.signals import ROW_OF

Message = Literal["GPS_LNAV", "GAL_INAV", "GAL_FNAV"]

FNAV_ISSUE_BIT = 1 << 10


@dataclass(frozen=True, slots=True, kw_only=True)
class Ephemeris:
    """IS-GPS-200 Tables 20-I and 20-III; Galileo's OS SIS ICD has the same elements. Radians, metres and seconds."""

    satellite: str
    message: Message
    iod: int
    """IODE, or IODnav."""
    iodc: int
    """For Galileo, IODnav again."""
    healthy: bool
    """False if a health, validity or alert flag is set, or no accuracy is predicted."""
    lacks_only_accuracy: bool = False
    """Then the set is unfit for use, but says nothing against the satellite's other message."""
    transmitted_s: float | None
    """When the set was first heard, if known."""
    toc_s: float
    """Like `toe_s`, a full GPS time and not a time of week."""
    af0: float
    af1: float
    af2: float
    group_delay_s: float
    """For an L1/E1 user of this set's clock: TGD, BGD E1/E5b for I/NAV, BGD E1/E5a for F/NAV."""
    toe_s: float
    sqrt_a: float
    e: float
    m0: float
    delta_n: float
    omega: float
    omega0: float
    omega_dot: float
    i0: float
    i_dot: float
    cuc: float
    cus: float
    crc: float
    crs: float
    cic: float
    cis: float

    @property
    def row(self) -> int:
        return ROW_OF[self.satellite]

    @property
    def issue(self) -> int:
        """What ground and air match on. I/NAV and F/NAV share IODnav but not the clock, so F/NAV is marked."""
        return self.iod | FNAV_ISSUE_BIT if self.message == "GAL_FNAV" else self.iod
