"""Serial ports, opened for this process alone: two readers of one port each get a part of its bytes."""

import asyncio
import errno
from typing import Any

import serial
from serial_asyncio_fast import connection_for_serial

from replay.links.address import SerialAddress
from replay.links.connection import Connection
from replay.links.state import HopelessError, LinkError


def open_port(address: SerialAddress, **options: Any) -> Any:
    """A pyserial port: 8 data bits, no parity, 1 stop bit."""
    try:
        return serial.Serial(address.port, address.baud, exclusive=True, **options)
    except (ValueError, NotImplementedError):
        raise HopelessError(f"the port does not take {address.baud} baud") from None
    except OSError as error:
        if error.errno == errno.EACCES:
            raise HopelessError("permission denied; on Linux, join the port's group (often dialout)") from None
        if error.errno == errno.EISDIR or "Inappropriate ioctl" in str(error):
            raise HopelessError("not a serial port") from None
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            raise LinkError("another program has the port open") from None
        if error.errno == errno.ENOENT:
            raise LinkError("no such port; is the device plugged in?") from None
        raise


class SerialConnection(Connection):
    closed_detail = "the port is gone; was the device unplugged?"
    silence_hint = "check the cable, the baud rate and that the receiver's output is on"

    async def read(self) -> bytes:
        try:
            return await super().read()
        except OSError:
            raise LinkError(self.closed_detail) from None


async def connect(address: SerialAddress) -> Connection:
    loop = asyncio.get_running_loop()
    port = await asyncio.to_thread(open_port, address)
    reader = asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(reader)
    transport, _ = await connection_for_serial(loop, lambda: protocol, port)
    return SerialConnection(reader, asyncio.StreamWriter(transport, protocol, reader, loop))
