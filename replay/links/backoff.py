"""How long to wait before trying a connection again."""


class Backoff:
    """Delays that double from `first_s` up to `longest_s`."""

    def __init__(self, first_s: float = 0.25, longest_s: float = 5.0) -> None:
        self._first_s = first_s
        self._longest_s = longest_s
        self._delay_s = first_s

    def next_s(self) -> float:
        delay_s = self._delay_s
        self._delay_s = min(2 * delay_s, self._longest_s)
        return delay_s

    def reset(self) -> None:
        self._delay_s = self._first_s
