"""`gbas demo`."""


def command() -> None:
    """Demo."""
