"""A TCP port whose clients all hear the same bytes."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import cast

from gnss.errors import InputError
from replay.links.address import TcpAddress
from replay.links.connection import describe

CLIENT_BACKLOG_BYTES = 1 << 20
LINGER_S = 2.0
POLL_S = 0.01


class Broadcast:
    def __init__(self, header: bytes) -> None:
        self.header = header
        self.url = ""
        self.dropped = 0
        """Messages that a slow client has lost, or that were sent while there was none."""
        self.clients: set[asyncio.Transport] = set()

    @property
    def has_client(self) -> bool:
        return bool(self.clients)

    @property
    def unsent_bytes(self) -> int:
        """The backlog of the slowest client."""
        return max((client.get_write_buffer_size() for client in self.clients), default=0)

    def send(self, data: bytes) -> None:
        self.dropped += not self.clients
        for client in self.clients:
            if client.is_closing() or client.get_write_buffer_size() > CLIENT_BACKLOG_BYTES:
                self.dropped += 1
            else:
                client.write(data)


class _Client(asyncio.Protocol):
    """What a client sends is ignored."""

    def __init__(self, broadcast: Broadcast) -> None:
        self._broadcast = broadcast

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._broadcast.clients.add(self._transport)
        self._transport.write(self._broadcast.header)

    def eof_received(self) -> bool:
        return True  # A client with nothing to say, such as `nc < /dev/null`, still listens.

    def connection_lost(self, error: Exception | None) -> None:
        self._broadcast.clients.discard(self._transport)


@asynccontextmanager
async def listen(address: TcpAddress, header: bytes = b"") -> AsyncIterator[Broadcast]:
    loop, broadcast = asyncio.get_running_loop(), Broadcast(header)
    try:
        server = await loop.create_server(lambda: _Client(broadcast), address.host, address.port)
    except OSError as error:
        raise InputError(f"tcp://{address}: cannot listen there: {describe(error)}") from None
    broadcast.url = f"tcp://{TcpAddress(address.host, server.sockets[0].getsockname()[1])}"
    try:
        yield broadcast
    finally:
        server.close()
        try:
            deadline_s = loop.time() + LINGER_S
            while broadcast.unsent_bytes and loop.time() < deadline_s:
                await asyncio.sleep(POLL_S)
        finally:
            for client in list(broadcast.clients):
                broadcast.dropped += bool(client.get_write_buffer_size())
                client.abort()
        await asyncio.sleep(0)  # The sockets close in the loop's next turn.
