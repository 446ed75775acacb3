"""What the feeds hand to the engine."""

from dataclasses import dataclass

from gnss.observation import Record
from vdb.frames import Frame

ROVER = "rover"
VDB = "vdb"
NAV = "nav"


@dataclass(frozen=True, slots=True)
class Silence:
    """A live source has stopped giving measurements."""

    detail: str


Input = Record | Frame | Silence
Arrival = tuple[str, Input]
"""With the source's name."""
