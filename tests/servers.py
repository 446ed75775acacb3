"""Stand-ins for hardware on loopback: a TCP server, an NTRIP caster and a pseudo-terminal.

They run on threads, so they serve plain tests, asyncio tests and subprocesses alike. Each is a context manager with:
`url`, `wait_for_client()`, `send(data)`, `received` (what clients wrote), `cut()` and `restore()`.
From an asyncio test, wait with `await asyncio.to_thread(server.wait_for_client)`, and likewise send large data.
"""

import base64
import fcntl
import os
import select
import socket
import struct
import termios
import threading
import tty
from contextlib import suppress

from tests.support import wait_until


class _Server:
    def __enter__(self):
        self.restore()
        return self

    def __exit__(self, *error):
        self.cut()


class TcpServer(_Server):
    """Sends the same bytes to all its clients. While cut, it refuses connections."""

    def __init__(self):
        self.port = 0
        self.received = b""
        self.connections = 0
        self.clients = []
        self._listener = None
        self._sockets = []

    @property
    def url(self):
        return f"tcp://127.0.0.1:{self.port}"

    def wait_for_client(self, count=1):
        wait_until(lambda: len(self.clients) >= count)

    def send(self, data):
        for client in list(self.clients):
            with suppress(OSError):
                client.sendall(data)

    def restore(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._listener.settimeout(0.05)
        self.port = self._listener.getsockname()[1]
        self._acceptor = threading.Thread(target=self._accept, args=(self._listener,), daemon=True)
        self._acceptor.start()

    def cut(self):
        if listener := self._listener:
            self._listener = None
            self._acceptor.join()
            listener.close()
        for client in self._sockets:
            with suppress(OSError), client:
                client.shutdown(socket.SHUT_RDWR)
        self._sockets, self.clients = [], []

    def _accept(self, listener):
        while self._listener is listener:
            with suppress(TimeoutError):
                client = listener.accept()[0]
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections += 1
                self._sockets.append(client.dup())  # TLS takes the original over.
                threading.Thread(target=self._serve, args=(client, self._sockets[-1]), daemon=True).start()

    def _serve(self, client, duplicate):
        clients = self.clients
        with suppress(OSError), duplicate, client, self._secure(client) as client:
            if self._admit(client):
                clients.append(client)
                try:
                    while data := client.recv(4096):
                        self.received += data
                finally:
                    clients.remove(client)

    def _secure(self, client):
        return client

    def _admit(self, client):
        return True


class NtripCaster(TcpServer):
    """A caster with one live mountpoint.

    Version 1 answers ICY, and a source table for a wrong mountpoint. Version 2 answers HTTP with chunks, and 404.
    `tls` is a server's SSLContext. With `needs_gga`, a client is sent nothing until it has given its position.
    """

    def __init__(self, mountpoint="BASE", *, version=2, credentials=None, tls=None, needs_gga=False):
        super().__init__()
        self.mountpoint, self.version, self.credentials = mountpoint, version, credentials
        self.requests = []
        self._tls, self._needs_gga = tls, needs_gga

    @property
    def url(self):
        login = f"{self.credentials}@" if self.credentials else ""
        return f"{'ntrips' if self._tls else 'ntrip'}://{login}127.0.0.1:{self.port}/{self.mountpoint}"

    def send(self, data):
        if data:
            super().send(b"%X\r\n%s\r\n" % (len(data), data) if self.version == 2 else data)

    def _secure(self, client):
        return self._tls.wrap_socket(client, server_side=True) if self._tls else client

    def _admit(self, client):
        request = _read_until(client, b"\r\n\r\n")
        self.requests.append(request)
        answer, admitted = self.answer(request)
        client.sendall(answer)
        if admitted and self._needs_gga:
            self.received += _read_until(client, b"\r\n")
        return admitted

    def answer(self, request):
        """The reply to a request, and whether the stream follows."""
        path = request.split()[1].decode()
        if path != f"/{self.mountpoint}":
            table = f"STR;{self.mountpoint};Here;RTCM 3.3;\r\nSTR;ELSEWHERE;There;RTCM 3.3;\r\nENDSOURCETABLE\r\n"
            if self.version == 1:
                return f"SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\n\r\n{table}".encode(), False
            if path == "/":
                return f"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n{table}".encode(), False
            return b"HTTP/1.1 404 Not Found\r\n\r\n", False
        if self.credentials and b"Basic %s\r\n" % base64.b64encode(self.credentials.encode()) not in request:
            return b"HTTP/1.1 401 Unauthorized\r\n\r\n", False
        if self.version == 1:
            return b"ICY 200 OK\r\n", True
        return b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nTransfer-Encoding: chunked\r\n\r\n", True


def _read_until(client, end):
    data = b""
    while not data.endswith(end):
        if not (byte := client.recv(1)):
            raise ConnectionError
        data += byte
    return data


class PtyFeeder(_Server):
    """A serial device behind a symbolic link in `folder`. Cutting it is pulling the USB plug: the port vanishes."""

    def __init__(self, folder, name="ttyGNSS"):
        self.path = folder / name
        self.url = f"serial://{self.path}?baud=115200"
        self.received = b""
        self._master = None

    def wait_for_client(self):
        """Opening a port discards its input, so data must not be sent before that."""
        assert self._opened.wait(120), "timed out"

    def send(self, data):
        while data and self._master is not None:
            assert select.select([], [self._master], [], 120)[1], "timed out"
            with suppress(BlockingIOError):
                data = data[os.write(self._master, data) :]

    def wait_until_read(self):
        """Unplugging loses what the client has not read yet."""
        for _ in range(3):  # The kernel moves the bytes across in steps.
            wait_until(lambda: not select.select([self._slave], [], [], 0.02)[0])

    def restore(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))  # Reports the client's discarding of input.
        self._opened = threading.Event()
        self._reader = threading.Thread(target=self._read, args=(self._master,), daemon=True)
        self._reader.start()
        self.path.symlink_to(os.ttyname(self._slave))

    def cut(self):
        if (master := self._master) is not None:
            self.path.unlink()
            self._master = None
            self._reader.join()
            os.close(master)
            os.close(self._slave)

    def _read(self, master):
        while self._master == master:
            if select.select([master], [], [], 0.05)[0]:
                packet = os.read(master, 4096)
                if packet[0] & termios.TIOCPKT_FLUSHREAD:
                    self._opened.set()
                self.received += packet[1:]
