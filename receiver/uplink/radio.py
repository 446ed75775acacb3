"""From bursts to the messages that may be used."""

from collections import Counter

from vdb.approach import CHANNELS_PER_SELECTOR, channel_of
from vdb.bits import MalformedError
from vdb.block import NORMAL, Message, decode_blocks
from vdb.burst import Transmission, decode_burst


class Radio:
    """Keeps to one station: the one that was named, or else the first that is heard."""

    def __init__(self, channel: int | None, station_id: str | None) -> None:
        self._channel = channel
        self._station = station_id and station_id.ljust(4)
        self.bursts = 0
        self.mended = 0
        self.dropped: Counter[str] = Counter()

    def messages(self, transmission: Transmission) -> list[Message]:
        self.bursts += 1
        if self._channel and (self._channel - channel_of(transmission.frequency_mhz, 0)) % CHANNELS_PER_SELECTOR:
            self.dropped["other_frequency"] += 1
            return []
        try:
            contents = decode_burst(transmission.burst)
            blocks = decode_blocks(contents.data)
        except MalformedError as error:
            self.dropped[error.cause] += 1
            return []
        self.mended += contents.mended
        messages = []
        for block in blocks:
            if block.identifier != NORMAL:
                self.dropped["test_mode"] += 1
            elif block.message is None:
                self.dropped["unknown_type"] += 1
            elif block.station != (self._station or block.station):
                self.dropped["other_station"] += 1
            else:
                self._station = block.station
                messages.append(block.message)
        return messages
