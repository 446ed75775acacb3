"""Standard input as a link."""

import asyncio
import os
import threading
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress
from queue import SimpleQueue

from gnss.errors import InputError
from replay.links.connection import CHUNK_BYTES
from replay.links.state import LinkState


async def read() -> AsyncGenerator[bytes | LinkState, None]:
    """A thread does the reading, since an event loop cannot watch a redirected file.

    It is a daemon and not an executor's, so that a read that never returns cannot hold up the exit.
    """
    loop = asyncio.get_running_loop()
    wanted: SimpleQueue[bool] = SimpleQueue()
    results: asyncio.Queue[bytes | OSError] = asyncio.Queue()

    def deliver(result: bytes | OSError) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            loop.call_soon_threadsafe(results.put_nowait, result)

    threading.Thread(target=_serve, args=(wanted, deliver), name="standard input", daemon=True).start()
    try:
        yield LinkState(True, "connected")
        while True:
            wanted.put(True)
            result = await results.get()
            if isinstance(result, OSError):
                raise InputError(f"standard input: cannot be read: {result.strerror}")
            if not result:
                return
            yield result
    finally:
        wanted.put(False)


def _serve(wanted: SimpleQueue[bool], deliver: Callable[[bytes | OSError], None]) -> None:
    while wanted.get():
        deliver(_read_chunk())


def _read_chunk() -> bytes | OSError:
    while True:
        try:
            return os.read(0, CHUNK_BYTES)
        except BlockingIOError:  # The parent process left the pipe non-blocking.
            time.sleep(0.01)
        except OSError as error:
            return error
