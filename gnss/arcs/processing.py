"""What the ground and the aircraft must agree on."""

from dataclasses import dataclass, field

from gnss.arcs.slip_search import SlipSettings
from gnss.signals import BAND_PAIRS, BandPair


@dataclass(frozen=True)
class Processing:
    pair: BandPair = BAND_PAIRS["l5"]
    settle_s: float = 200.0
    """Unbroken lock before a satellite is used."""
    slips: SlipSettings = field(default_factory=SlipSettings)
    crc_low_octet_first: bool = True
