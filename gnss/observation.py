"""What every source gives, whatever its format: files, links and the simulator alike."""

from dataclasses import dataclass, field

import numpy as np

from gnss.arrays import Bools, Floats, Octets
from gnss.satellites.ephemeris import Ephemeris
from gnss.signals import BAND_COUNT, SATELLITE_COUNT

LOST_LOCK = 1
"""Flag: the receiver says that the phase broke since its last report of this signal."""
HALF_CYCLE = 2
"""Flag: the phase may be half a cycle off."""
LOCK_KEPT = 4
"""Flag, after a gap only: the receiver's lock time reaches back to its last phase of this signal."""
POSITION_WAIT_S = 120.0
"""How long a stream may go on without saying where its antenna is."""


@dataclass(frozen=True, slots=True, eq=False)
class Epoch:
    """One receiver's measurements at one time.

    Arrays are C-contiguous: a row per `signals.SATELLITES`, a column per `signals.BANDS`. NaN is "not measured".
    """

    time_s: float
    """The receiver's time tag, never rounded."""
    code_m: Floats
    phase_cycles: Floats
    """Grows with the range."""
    doppler_hz: Floats
    """Positive when the range shrinks, as in RINEX."""
    cn0_dbhz: Floats
    flags: Octets
    attribute: Octets
    """The RINEX tracking letter (the Q of 5Q) as ASCII, 0 if unknown. A change of it breaks the phase."""

    @classmethod
    def blank(cls, time_s: float) -> "Epoch":
        """An epoch with nothing measured, for its maker to fill in."""
        values = np.full((4, SATELLITE_COUNT, BAND_COUNT), np.nan)
        marks = np.zeros((2, SATELLITE_COUNT, BAND_COUNT), np.uint8)
        return cls(time_s, values[0], values[1], values[2], values[3], marks[0], marks[1])

    @property
    def tracked(self) -> Bools:
        """(satellites, bands): where there is both code and phase."""
        return np.isfinite(self.code_m + self.phase_cycles)


@dataclass(frozen=True, slots=True)
class AntennaPosition:
    """Where a source says that its antenna is: the marker plus the antenna's offset from it."""

    ecef_m: tuple[float, float, float]
    approximate: bool = field(default=False, compare=False)
    """A RINEX header's, which is often the receiver's own fix and differs from file to file."""


@dataclass(frozen=True, slots=True)
class ReceiverFix:
    """A receiver's own position solution."""

    time_s: float
    lat_deg: float
    lon_deg: float
    height_m: float
    """Above the ellipsoid."""
    quality: int
    """As in NMEA GGA: 1 stand-alone, 2 differential, 4 RTK fixed, 5 RTK float."""


@dataclass(frozen=True, slots=True)
class Notice:
    """Something the user should know about a source that goes on being read, with its place."""

    text: str


Record = Epoch | Ephemeris | AntennaPosition | ReceiverFix | Notice
