"""A pseudo-terminal that other programs open as they would a receiver's serial port."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from pathlib import Path

from gnss.errors import InputError
from replay.links.address import DEFAULT_BAUD
from replay.links.broadcast import CLIENT_BACKLOG_BYTES, LINGER_S, POLL_S
from replay.links.connection import CHUNK_BYTES

SETTLE_S = 0.3
"""Programs discard a port's input just after they open it."""


class Terminal:
    """Sends like a `Broadcast`, to whoever has the other end open."""

    def __init__(self, master: int, path: Path) -> None:
        self.url = f"serial://{path}?baud={DEFAULT_BAUD}"
        self.dropped = 0
        self.has_client = False
        self.header = b""
        self._master = master
        self._unsent = bytearray()

    @property
    def unsent_bytes(self) -> int:
        return len(self._unsent)

    def send(self, data: bytes) -> None:
        if not self.has_client or len(self._unsent) > CLIENT_BACKLOG_BYTES:
            self.dropped += 1
        else:
            self._unsent += data
            self._write()

    async def attend(self) -> None:
        """Nothing signals that the other end was opened, so it is polled."""
        while True:
            if not self._is_open():
                self.has_client = False
                self._unsent.clear()
            elif not self.has_client:
                await asyncio.sleep(SETTLE_S)
                self.has_client = True
                self._unsent += self.header
            self._write()
            await asyncio.sleep(POLL_S)

    def _is_open(self) -> bool:
        """Also discards what the client writes."""
        try:
            return bool(os.read(self._master, CHUNK_BYTES))
        except OSError as error:
            return isinstance(error, BlockingIOError)

    def _write(self) -> None:
        with suppress(OSError):
            while self._unsent:
                del self._unsent[: os.write(self._master, self._unsent)]


@asynccontextmanager
async def open_terminal(link: Path | None) -> AsyncIterator[Terminal]:
    """`link` is made a symbolic link to the terminal, whose own name changes from run to run."""
    with ExitStack() as stack:
        master, path = _open_pair()
        stack.callback(os.close, master)
        if link:
            path = stack.enter_context(_linked(link.absolute(), path))
        terminal = Terminal(master, path)
        attending = asyncio.create_task(terminal.attend())
        stack.callback(attending.cancel)
        yield terminal
        with suppress(TimeoutError):
            async with asyncio.timeout(LINGER_S):
                while terminal.unsent_bytes:
                    await asyncio.sleep(POLL_S)
        await asyncio.sleep(LINGER_S if terminal.has_client else 0)  # Closing discards what it has not read.


def _open_pair() -> tuple[int, Path]:
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals; use TCP")
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)
    path = Path(os.ttyname(slave))
    os.close(slave)
    os.set_blocking(master, False)
    return master, path


@contextmanager
def _linked(link: Path, terminal: Path) -> Iterator[Path]:
    try:
        # A run that was killed leaves its link, to a terminal that is gone or whose name we have just been given.
        if (
            link.is_symlink()
            and link.readlink().parent == terminal.parent
            and (not link.exists() or link.samefile(terminal))
        ):
            link.unlink()
        link.symlink_to(terminal)
    except OSError as error:
        raise InputError(f"{link}: cannot be made a link to the pseudo-terminal: {error.strerror}") from None
    try:
        yield link
    finally:
        link.unlink(missing_ok=True)
