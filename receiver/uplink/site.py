"""The station's own data and its approaches, as last heard."""

import math
from dataclasses import dataclass

from gnss.arrays import Floats
from gnss.geodesy import to_ecef
from receiver.guidance import Approach
from vdb.approach import CHANNELS_PER_SELECTOR, FIRST_CHANNEL
from vdb.messages.approaches import Type4
from vdb.messages.own import DualFrequencyData
from vdb.messages.station import Type2

REPEAT_S = 10.0
"""A station sends each of these at least this often."""


@dataclass(frozen=True, slots=True, eq=False)
class Station:
    data: Type2
    reference_m: Floats

    def distance_m(self, ecef_m: Floats) -> float:
        return math.dist(ecef_m.tolist(), self.reference_m.tolist())


class Site:
    """Nothing here outlives two missed repeats and the correction time-out."""

    def __init__(self, channel: int | None, timeout_s: float) -> None:
        self._selector = None if channel is None else (channel - FIRST_CHANNEL) // CHANNELS_PER_SELECTOR
        self._life_s = 2 * REPEAT_S + timeout_s
        self._station: tuple[Station | None, float] = (None, -math.inf)
        self._dual: tuple[DualFrequencyData | None, float] = (None, -math.inf)
        self._approaches: dict[int, tuple[Approach | None, float]] = {}
        self._first_approach_s = math.inf

    def hear(self, message: Type2 | Type4 | DualFrequencyData, time_s: float) -> None:
        if isinstance(message, Type2):
            reference_m = to_ecef(math.radians(message.lat_deg), math.radians(message.lon_deg), message.height_m)
            self._station = (Station(message, reference_m), time_s)
        elif isinstance(message, DualFrequencyData):
            self._dual = (message, time_s)
        else:
            self._first_approach_s = min(self._first_approach_s, time_s)
            for data in message.data_sets:
                known, _ = self._approaches.get(data.rpds, (None, 0.0))
                self._approaches[data.rpds] = (known if known and known.data == data else Approach(data), time_s)

    def station(self, time_s: float) -> Station | None:
        return self._station[0] if abs(time_s - self._station[1]) <= self._life_s else None

    def dual_frequency(self, time_s: float) -> DualFrequencyData | None:
        return self._dual[0] if abs(time_s - self._dual[1]) <= self._life_s else None

    def approach(self, time_s: float) -> Approach | None:
        """That of the channel. Without one, the lowest selector, once there has been time to hear them all."""
        selector = self._selector
        if selector is None:
            selector = min(self._approaches) if time_s - self._first_approach_s >= REPEAT_S and self._approaches else 0
        approach, heard_s = self._approaches.get(selector, (None, -math.inf))
        return approach if abs(time_s - heard_s) <= self._life_s else None
