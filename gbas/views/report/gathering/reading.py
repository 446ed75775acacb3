"""Reads an event log line by line, however it is packed or encoded, and whatever state it was left in."""

import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json

from gbas.base.lines import MAX_DAMAGED_IN_A_ROW, MAX_LINE_CHARACTERS, as_text
from gbas.views.report.gathering.records import KNOWN_TYPES, RECORDS, Known
from gnss.errors import InputError

MAX_LINES = 10_000_000


class EventReader:
    """What cannot be used is counted in `warnings`. `-` is standard input."""

    def __init__(
        self,
        path: Path,
        show_progress: Callable[[float | None], None] = lambda share: None,
        records: TypeAdapter[Known] = RECORDS,
    ) -> None:
        self._path, self._show_progress, self._records = path, show_progress, records
        self._damaged = self._damaged_in_a_row = 0
        self._first_damage = self._ending = ""

    @property
    def warnings(self) -> list[str]:
        count = "1 damaged line was" if self._damaged == 1 else f"{self._damaged:,} damaged lines were"
        return [text for text in (self._damaged and f"{count} left out ({self._first_damage})", self._ending) if text]

    def no_epochs(self, chosen: str = "") -> InputError:
        """`chosen` names the receiver or the service that was asked for."""
        whose = f" of {chosen}" if chosen else "; expected the JSON Lines of `gbas run --out`"
        return InputError("; ".join([f"{self._path}: holds no epoch events{whose}", *self.warnings]))

    def __iter__(self) -> Iterator[Known]:
        number = 0
        try:
            for number, line in enumerate(self._lines(), start=1):
                if number > MAX_LINES:
                    raise InputError(f"{self._path}: more than the limit of {MAX_LINES:,} lines; split it")
                if len(line) > MAX_LINE_CHARACTERS:
                    self._ending = f"reading stopped at line {number}, which is over {MAX_LINE_CHARACTERS:,} characters"
                    return
                if record := self._record(line, number):
                    self._damaged_in_a_row = 0
                    yield record
                elif self._damaged_in_a_row >= MAX_DAMAGED_IN_A_ROW:
                    self._ending = f"reading stopped at line {number}, after {MAX_DAMAGED_IN_A_ROW:,} damaged in a row"
                    return
        except (EOFError, zlib.error, OSError) as error:
            if isinstance(error, OSError) and error.strerror:
                raise InputError(f"{self._path}: cannot be read: {error.strerror}") from None
            self._ending = f"the compressed data are cut short or damaged after line {number}"

    def _lines(self) -> Iterator[str]:
        with ExitStack() as stack:
            file: Any = sys.stdin.buffer if str(self._path) == "-" else stack.enter_context(self._path.open("rb"))
            size = self._path.stat().st_size if self._path.is_file() else 0
            text, count = as_text(file), 0
            while line := text.readline(MAX_LINE_CHARACTERS + 1):
                if (count := count + 1) % 1000 == 0:
                    self._show_progress(file.tell() / size if size else None)
                yield line

    def _record(self, line: str, number: int) -> Known | None:
        text = line.strip("\ufeff\0\x1a \t\n")
        if text.startswith("gbas/"):  # The topic, as `mosquitto_sub -v` prints it.
            topic, _, text = text.partition(" ")
            text = "" if topic.endswith("/vdb") else text
        if not text:
            return None
        try:
            return self._records.validate_json(text)
        except ValidationError as error:
            fault = error.errors(include_input=False)[0]
        if fault["type"] == "json_invalid" and not line.endswith("\n") and text.startswith("{"):
            self._ending = f"the last line, {number}, is cut short and was left out"
            return None
        event = None if fault["type"] == "json_invalid" else from_json(text)
        cause = "not JSON" if event is None else "not an event"
        if isinstance(event, dict) and isinstance(event.get("type"), str):
            if event["type"] not in KNOWN_TYPES:
                return None
            if isinstance(version := event.get("schema"), int) and version > 1:
                raise InputError(f"{self._path}, line {number}: schema {version} needs a newer gbas-receiver")
            cause = f"{'.'.join(map(str, fault['loc'][1:]))}: {fault['msg']}"
        self._damaged, self._damaged_in_a_row = self._damaged + 1, self._damaged_in_a_row + 1
        self._first_damage = self._first_damage or f"line {number}: {cause}"
        return None
