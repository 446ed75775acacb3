"""Subscribing, over a connection that is made again whenever it fails."""

import asyncio
from collections.abc import AsyncGenerator
from typing import NamedTuple

import aiomqtt

from gbas.mqtt.connection import Broker
from replay.links import LinkState
from replay.links.backoff import Backoff

MOST_WAITING = 50000


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


async def subscribe(broker: Broker, *topics: str) -> AsyncGenerator[Received | LinkState, None]:
    """Messages, and the connection's state at each change. InputError if the first attempt is refused for good."""
    backoff, state = Backoff(longest_s=2.0), None
    while True:
        try:
            async with broker.client(backlog=MOST_WAITING) as client:
                await client.subscribe([(topic, 1) for topic in topics])
                backoff.reset()
                yield (state := LinkState(True, "subscribed"))
                async for message in client.messages:
                    yield Received(message.topic.value, bytes(message.payload), bool(message.retain))
        except aiomqtt.MqttError as error:
            if (task := asyncio.current_task()) and task.cancelling():  # It failed while being shut down.
                raise asyncio.CancelledError from None
            if state is None:
                broker.refuse_if_hopeless(error)
            if state is None or state.connected:
                yield (state := LinkState(False, str(error)))
        await asyncio.sleep(backoff.next_s())
