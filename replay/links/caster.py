"""Connections to an NTRIP caster."""

import asyncio
import ssl
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from gnss.errors import InputError
from replay.links.address import NtripAddress
from replay.links.connection import Connection, open_socket
from replay.links.ntrip import Answer, Reply, missing_mountpoint, request
from replay.links.state import HopelessError, LinkError

GGA_INTERVAL_S = 10.0
GGA_POLL_S = 0.5
TABLE_WAIT_S = 4.0

Gga = Callable[[], bytes | None]


class CasterConnection(Connection):
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        super().__init__(reader, writer)
        self.reply = Reply()
        self.silence_hint = "the mountpoint may be waiting for a GGA position, and there was none to send"
        self._unread = b""
        self._gga_timer: asyncio.TimerHandle | None = None

    async def ask(self, question: bytes) -> None:
        """Send a request and wait for `reply.answer`. Some NTRIP 1 casters hang up on what they do not understand."""
        self.write(question)
        try:
            while self.reply.answer is None:
                await self._receive()
        except (LinkError, ConnectionError):
            if self.reply.fault:
                raise

    async def mountpoints(self) -> list[str]:
        with suppress(LinkError, OSError):
            async with asyncio.timeout(TABLE_WAIT_S):
                while self.reply.answer is Answer.SOURCE_TABLE:
                    await self._receive()
        return self.reply.mountpoints()

    def keep_sending(self, gga: Gga) -> None:
        if sentence := gga():
            self.write(sentence.rstrip() + b"\r\n")
            self.silence_hint = "GGA was sent, but its position may be outside the mountpoint's coverage"
        delay_s = GGA_INTERVAL_S if sentence else GGA_POLL_S
        self._gga_timer = asyncio.get_running_loop().call_later(delay_s, self.keep_sending, gga)

    async def read(self) -> bytes:
        while not self._unread:
            await self._receive()
        data, self._unread = self._unread, b""
        return data

    async def _receive(self) -> None:
        if self.reply.ended:
            raise self.reply.fault or LinkError(self.closed_detail)
        self._unread += self.reply.feed(await super().read())

    def close(self) -> None:
        if self._gga_timer:
            self._gga_timer.cancel()
        super().close()


class Caster:
    """Asks in NTRIP 2, and again in NTRIP 1 if that is not understood. Takes either answer to either request."""

    def __init__(self, address: NtripAddress, gga: Gga | None, ca_file: Path | None) -> None:
        self._address = address
        self._gga = gga
        self._tls = _tls_context(ca_file) if address.tls else None
        self._offered: list[str] | None = None

    async def connect(self) -> Connection:
        connection = await self._ask(self._address.mountpoint)
        if connection.reply.answer is not Answer.STREAM:
            with closing(connection):
                raise await self._refusal(connection)
        if self._gga:
            connection.keep_sending(self._gga)
        return connection

    async def _ask(self, mountpoint: str) -> CasterConnection:
        connection = await self._ask_in(2, mountpoint)
        if connection.reply.answer in (None, Answer.NOT_UNDERSTOOD):
            connection.close()
            connection = await self._ask_in(1, mountpoint)
        return connection

    async def _ask_in(self, version: int, mountpoint: str) -> CasterConnection:
        connection = CasterConnection(*await open_socket(self._address.caster, self._tls))
        try:
            await connection.ask(request(self._address, mountpoint, version))
        except BaseException:
            connection.close()
            raise
        return connection

    async def _refusal(self, connection: CasterConnection) -> LinkError:
        reply = connection.reply
        status = f" (status {reply.status})" if reply.status else ""
        match reply.answer:
            case Answer.SOURCE_TABLE:
                return HopelessError(missing_mountpoint(self._address.mountpoint, await connection.mountpoints()))
            case Answer.NOT_FOUND:
                return HopelessError(missing_mountpoint(self._address.mountpoint, await self._fetch_mountpoints()))
            case Answer.UNAUTHORISED if self._address.credentials:
                return HopelessError(f"bad credentials: the caster refused the user name or password{status}")
            case Answer.UNAUTHORISED:
                return HopelessError(f"the caster needs credentials: put USER:PASSWORD@ before the host{status}")
            case Answer.BUSY:
                return LinkError(f"the caster cannot serve the stream now{status}")
            case None:
                return LinkError(
                    "closed by peer without an answer" + ("" if self._tls else "; does it need ntrips://?")
                )
            case _:
                return HopelessError(f"the answer is not an NTRIP stream{status}; check the scheme and the port")

    async def _fetch_mountpoints(self) -> list[str]:
        """Asked for once only: the table can be large, and casters ban eager clients."""
        if self._offered is None:
            self._offered = []
            with suppress(LinkError, OSError):
                async with asyncio.timeout(TABLE_WAIT_S):
                    connection = await self._ask("")
                with closing(connection):
                    self._offered = await connection.mountpoints()
        return [name for name in self._offered if name != self._address.mountpoint]


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"{ca_file}: holds no certificate in PEM form") from None
    except OSError as error:
        raise InputError(f"{ca_file}: cannot be read: {error.strerror}") from None
