"""The client's side of NTRIP 1 and 2, without I/O: the request, and a parser of the caster's reply."""

import base64
import difflib
import re
from collections.abc import Callable, Sequence
from enum import Enum, auto
from urllib.parse import quote

from replay.links.address import NtripAddress
from replay.links.state import LinkError

MAX_LINE_BYTES = 8192
MAX_HEADERS = 100
MAX_TABLE_BYTES = 4 << 20
MOUNTPOINTS_SHOWN = 20

_STATUS = re.compile(rb"(ICY|SOURCETABLE|HTTP/1\.[01]) +([0-9]{3})\b", re.IGNORECASE)
_HEADER_START = re.compile(rb"\r?\Z|\r?\n|[A-Za-z-]{1,40}(\Z|:[^\0-\x08]*?(\n|\Z))")
_CHUNK_SIZE = re.compile(rb"([0-9A-Fa-f]{1,8})[ \t]*(;.*)?")


class Answer(Enum):
    STREAM = auto()
    SOURCE_TABLE = auto()
    NOT_FOUND = auto()
    UNAUTHORISED = auto()
    NOT_UNDERSTOOD = auto()
    BUSY = auto()
    NOT_A_CASTER = auto()


_ANSWER_OF_STATUS = {
    400: Answer.NOT_UNDERSTOOD, 401: Answer.UNAUTHORISED, 403: Answer.UNAUTHORISED,
    404: Answer.NOT_FOUND, 408: Answer.BUSY, 409: Answer.BUSY, 429: Answer.BUSY, 501: Answer.NOT_UNDERSTOOD,
    505: Answer.NOT_UNDERSTOOD,
}  # fmt: skip


def request(address: NtripAddress, mountpoint: str, version: int) -> bytes:
    """An empty `mountpoint` asks for the source table."""
    lines = [
        f"GET /{quote(mountpoint, safe='/+,=', errors='replace')} HTTP/1.{version - 1}",
        f"Host: {address.caster}",
        "User-Agent: NTRIP gbas-receiver/1",
        "Connection: close",
    ]
    if version == 2:
        lines.append("Ntrip-Version: Ntrip/2.0")
    if address.credentials:
        lines.append(f"Authorization: Basic {base64.b64encode(address.credentials).decode()}")
    return "\r\n".join([*lines, "", ""]).encode()


def missing_mountpoint(wanted: str, offered: Sequence[str]) -> str:
    """Says that `wanted` is not there and what is, the most similar names first."""
    cause = f"mountpoint '{wanted}' is not available" if wanted else "the URL names no mountpoint"
    if not offered:
        return cause
    by_capitals = {name.upper(): name for name in offered}
    similar = [by_capitals[name] for name in difflib.get_close_matches(wanted.upper(), by_capitals)]
    names = list(dict.fromkeys([*similar, *offered]))
    more = f" and {len(names) - MOUNTPOINTS_SHOWN} more" if len(names) > MOUNTPOINTS_SHOWN else ""
    return f"{cause}; the caster offers {', '.join(names[:MOUNTPOINTS_SHOWN])}{more}"


class Reply:
    """Takes the caster's bytes in any pieces, and gives those of the stream. Headers are never decoded as text."""

    def __init__(self) -> None:
        self.answer: Answer | None = None
        """Known after the headers, or after an ICY line, which may have nothing behind it until a GGA is sent."""
        self.status: int | None = None
        self.ended = False
        self.fault: LinkError | None = None
        """Why the reply cannot be read on. The bytes before the fault have been given."""
        self._step: Callable[[], bool] = self._status_line
        self._buffer = bytearray()
        self._body = bytearray()
        self._protocol = b""
        self._headers: list[tuple[bytes, bytes]] = []
        self._chunk_left = 0

    def feed(self, data: bytes) -> bytes:
        if self.ended:
            return b""
        self._buffer += data
        try:
            while self._buffer and not self.ended and self._step():
                pass
        except LinkError as fault:
            self.fault, self.ended = fault, True
        if self.answer is Answer.SOURCE_TABLE:
            last = self._body[-len(data) - 20 :]
            self.ended |= b"ENDSOURCETABLE" in last or len(self._body) > MAX_TABLE_BYTES
            return b""
        body, self._body = bytes(self._body), bytearray()
        return body if self.answer is Answer.STREAM else b""

    def mountpoints(self) -> list[str]:
        """The streams of the source table, as far as it has come."""
        return [name.decode() for name in re.findall(rb"^STR;([!-:<-~]{1,100});", self._body, re.MULTILINE)]

    def _line(self) -> bytes | None:
        end = self._buffer.find(b"\n", 0, MAX_LINE_BYTES)
        if end < 0:
            if len(self._buffer) >= MAX_LINE_BYTES:
                raise LinkError(f"the caster sent a line of over {MAX_LINE_BYTES} bytes")
            return None
        line = bytes(self._buffer[:end]).strip()
        del self._buffer[: end + 1]
        return line

    def _status_line(self) -> bool:
        if not re.match(rb"[A-Za-z\s]", self._buffer):
            return self._conclude(Answer.NOT_A_CASTER)
        if not (line := self._line()):
            return line is not None
        if not (match := _STATUS.match(line)):
            return self._conclude(Answer.UNAUTHORISED if b"bad password" in line.lower() else Answer.NOT_A_CASTER)
        self._protocol, self.status = match[1].upper(), int(match[2])
        if self.status != 200:
            otherwise = Answer.BUSY if self.status >= 500 else Answer.NOT_A_CASTER
            return self._conclude(_ANSWER_OF_STATUS.get(self.status, otherwise))
        self.answer = {b"ICY": Answer.STREAM, b"SOURCETABLE": Answer.SOURCE_TABLE}.get(self._protocol)
        self._step = self._header
        return True

    def _conclude(self, answer: Answer) -> bool:
        self.answer, self.ended = answer, True
        return False

    def _header(self) -> bool:
        # NTRIP 1 casters follow their first line with headers, an empty line, both or neither.
        if self.answer is not None and not _HEADER_START.match(self._buffer):
            return self._begin_body()
        if (line := self._line()) is None:
            return False
        if not line:
            return self._begin_body()
        if len(self._headers) == MAX_HEADERS:
            raise LinkError(f"the caster sent over {MAX_HEADERS} headers")
        name, _, value = line.lower().partition(b":")
        self._headers.append((name.strip(), value.strip()))
        return True

    def _begin_body(self) -> bool:
        headers = dict(self._headers)
        kind = headers.get(b"content-type", b"")
        if self.answer is None:
            if kind.startswith(b"text/html"):
                return self._conclude(Answer.NOT_A_CASTER)
            is_table = kind.startswith(b"gnss/sourcetable") or (b"text/" in kind and b"content-length" in headers)
            self.answer = Answer.SOURCE_TABLE if is_table else Answer.STREAM
        self._step = self._chunk_size if b"chunked" in headers.get(b"transfer-encoding", b"") else self._plain
        return True

    def _plain(self) -> bool:
        self._body += self._buffer
        self._buffer.clear()
        return True

    def _chunk_size(self) -> bool:
        if not (line := self._line()):  # The empty line is the end of the chunk before.
            return line is not None
        if not (match := _CHUNK_SIZE.fullmatch(line)):
            raise LinkError("the caster announced chunks, and sent something else")
        self._chunk_left = int(match[1], 16)
        self.ended = self._chunk_left == 0
        self._step = self._chunk
        return True

    def _chunk(self) -> bool:
        part = self._buffer[: self._chunk_left]
        del self._buffer[: len(part)]
        self._body += part
        self._chunk_left -= len(part)
        if not self._chunk_left:
            self._step = self._chunk_size
        return True
