"""The radio path from the ground to one aircraft: delay, lost bursts and bit errors."""

import heapq
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from pydantic import Field

from gnss.checked import Checked
from vdb.burst import Transmission


class ChannelSettings(Checked):
    delay_s: float = Field(0.0, ge=0, le=600, description="From the measurement to the aircraft having it")
    burst_loss: float = Field(0.0, ge=0, le=1, description="Probability for each burst")
    bit_error_rate: float = Field(0.0, ge=0, le=0.5, description="Probability for each bit")
    seed: int = Field(0, ge=0, description="Of the losses and errors")


class Channel:
    def __init__(self, settings: ChannelSettings) -> None:
        self._settings = settings
        self._random = np.random.default_rng(settings.seed)
        self._in_flight: list[tuple[float, int, Transmission]] = []
        self._sent = 0
        self.lost = 0

    def send(
        self, transmissions: Iterable[Transmission], delay_s: float = 0.0, loss: float = 0.0, error_rate: float = 0.0
    ) -> None:
        """The arguments are faults on top of the channel's own."""
        delay_s += self._settings.delay_s
        loss = 1 - (1 - loss) * (1 - self._settings.burst_loss)
        error_rate = 1 - (1 - error_rate) * (1 - self._settings.bit_error_rate)
        for transmission in transmissions:
            self._sent += 1
            if loss and self._random.random() < loss:
                self.lost += 1
                continue
            if error_rate:
                flips = np.packbits(self._random.random(8 * len(transmission.burst)) < error_rate)
                transmission = replace(transmission, burst=bytes(np.frombuffer(transmission.burst, np.uint8) ^ flips))
            heapq.heappush(self._in_flight, (transmission.time_s + delay_s, self._sent, transmission))

    def receive(self, time_s: float) -> list[Transmission]:
        """What has arrived by then."""
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= time_s:
            arrived.append(heapq.heappop(self._in_flight)[2])
        return arrived
