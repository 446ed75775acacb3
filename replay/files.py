"""Recordings on disk, as a stream of records."""

import datetime
import glob
from collections.abc import Iterator
from pathlib import Path

from gnss.errors import InputError
from gnss.observation import Epoch, Record
from replay.log import Log
from replay.rinex.reader import RinexReader
from replay.unpacking import Unpacker


def find_files(pattern: str) -> list[Path]:
    """The file of that name, or else those that match it as a glob, in the order of their names."""
    if Path(pattern).exists():
        return [Path(pattern)]
    if paths := sorted(map(Path, glob.glob(pattern))):  # noqa: PTH207
        return paths
    raise InputError(f"{pattern}: no such file")


class FileSource:
    def __init__(self, pattern: str, date: datetime.date | None = None) -> None:
        self._paths = find_files(pattern)
        self._log = Log(pattern)
        self.counts = self._log.counts
        self.format = "rinex"
        self.progress = 0.0
        self._records = self._read()

    def __iter__(self) -> Iterator[Record]:
        return self._records

    def close(self) -> None:
        self._records.close()

    def _read(self):
        total, last_s = sum(path.stat().st_size for path in self._paths), 0.0
        for path in self._paths:
            reader, unpacker = RinexReader(self._log), Unpacker()
            with path.open("rb") as file:
                while True:
                    data = file.read(1 << 16)
                    self.counts.bytes += len(data)
                    self.progress = self.counts.bytes / total
                    for piece in unpacker.feed(data):
                        reader.feed(piece)
                    if not data:
                        reader.finish()
                    self.format = reader.format
                    for record in self._log.take():
                        if isinstance(record, Epoch):
                            if record.time_s <= last_s:
                                continue
                            last_s = record.time_s
                        yield record
                    if not data:
                        break
