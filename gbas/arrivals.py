"""What the feeds hand to the engine."""

from dataclasses import dataclass

from gbas.network.events import NetworkEvent
from gnss.observation import Record
from vdb.frames import Frame

ROVER = "rover"
VDB = "vdb"
NAV = "nav"
NETWORK = "network"
LIVE_NETWORK = "live network"
"""Its reports are on a broker already, and are not published again."""


@dataclass(frozen=True, slots=True)
class Silence:
    """A live source has stopped giving measurements."""

    detail: str


Input = Record | Frame | Silence | NetworkEvent
Arrival = tuple[str, Input]
"""With the source's name."""
