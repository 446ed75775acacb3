"""The messages of the broadcast, one dataclass each, with `write` and `read`."""
