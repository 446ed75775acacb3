"""What a link says about itself."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class LinkState:
    connected: bool
    detail: str
    """Why the link is down, in words for the user. It never holds credentials."""


class LinkError(Exception):
    """The connection failed or ended. Another attempt may succeed."""


class HopelessError(LinkError):
    """The link's settings look wrong, so waiting is unlikely to help."""
