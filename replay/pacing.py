"""Replaying data at the pace of their own time tags."""

import asyncio
import math

from gnss.errors import InputError

LEAP_S = 120.0
"""A longer step forward is a leap, and is not waited out."""
SETBACK_S = 2.0
"""A shorter step backward is only disorder between sources, and leaves the pace alone."""


class Pacer:
    """Holds data time to the loop's clock. `speed` is seconds of data a second, or None for no waiting.

    Every wait is reckoned from one origin, so lateness never adds up. Only a leap or a setback moves the origin.
    """

    def __init__(self, speed: float | None) -> None:
        if speed is not None and not 0 < speed < math.inf:
            raise InputError(f"the speed must be a number above 0, not {speed:g}")
        self._speed = speed
        self._origin_s = self._origin_clock_s = 0.0
        self._latest_s = -math.inf

    async def wait(self, time_s: float) -> None:
        """Return when `time_s` is due. Other tasks get a turn even if it is overdue."""
        await asyncio.sleep(self.delay_s(time_s, asyncio.get_running_loop().time()))

    def delay_s(self, time_s: float, clock_s: float) -> float:
        """How long after `clock_s` the next data, of `time_s`, are due."""
        if self._speed is None:
            return 0.0
        if not -SETBACK_S <= time_s - self._latest_s <= LEAP_S:
            self._origin_s, self._origin_clock_s, self._latest_s = time_s, clock_s, time_s
        self._latest_s = max(self._latest_s, time_s)
        return max(0.0, self._origin_clock_s + (time_s - self._origin_s) / self._speed - clock_s)
