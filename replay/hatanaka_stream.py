"""Compact RINEX to RINEX through the hatanaka package's `crx2rnx` program. Its functions would load the whole file."""

import importlib.util
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from replay.errors import DamageError
from replay.unpacking import PIECE_BYTES


def expand(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Raises DamageError after the last whole epoch of a cut or damaged file."""
    failures: list[Exception] = []
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryFile() as messages,
        # In its own session, so that Ctrl-C stops us and is not mistaken for damage.
        subprocess.Popen([_program(), "-"], stdin=pipe, stdout=pipe, stderr=messages, start_new_session=True) as child,
    ):
        assert child.stdin and child.stdout
        feeder = threading.Thread(target=_feed, args=(pieces, child.stdin, failures), daemon=True)
        feeder.start()
        try:
            while piece := child.stdout.read(PIECE_BYTES):
                yield piece
            child.wait()
        finally:
            child.kill()
            feeder.join(timeout=5)
        if failures:
            raise failures[0]
        messages.seek(0)
        if child.returncode and (cause := _cause(messages.read(2000).decode("latin-1"))):
            raise DamageError(cause)


def _program() -> str:
    package = importlib.util.find_spec("hatanaka")
    program = package and package.origin and shutil.which("crx2rnx", path=Path(package.origin).parent / "bin")
    if not program:
        raise OSError("it is Hatanaka-compressed, and the hatanaka package's crx2rnx program is missing")
    return program


def _feed(pieces: Iterator[bytes], pipe: IO[bytes], failures: list[Exception]) -> None:
    with suppress(BrokenPipeError), pipe:  # The program stops reading at damage, and says so itself.
        try:
            for index, piece in enumerate(pieces):
                pipe.write(piece if index else piece.removeprefix(b"\xef\xbb\xbf").lstrip(b"\r\n"))
        except BrokenPipeError:
            raise
        except Exception as error:  # Raised again in the reading thread.
            failures.append(error)


def _cause(message: str) -> str | None:
    if re.search(r"start>\s*<end", message) and "truncated" not in message and "uninitialized" not in message:
        return None  # Blank lines after the last epoch.
    line = re.search(r"line\s*:?\s*(\d+)", message)
    where = f" at their line {line[1]}" if line else ""
    return f"its Hatanaka-compressed data are {'cut short' if 'truncated' in message else 'damaged'}{where}"
