"""An event log as pandas tables. The columns follow the events' models, so a new field needs no change here."""

import dataclasses
import importlib
import math
import os
from array import array
from collections.abc import Iterator
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

import numpy as np
from pydantic import BaseModel, TypeAdapter

from gbas.base.log import log
from gbas.views.report.gathering.reading import EventReader
from gbas.views.report.gathering.records import (
    Count,
    EpochRecord,
    FixRecord,
    Known,
    Number,
    SatelliteRecord,
    StatusRecord,
    Word,
    records_with,
)
from gbas.views.report.plots.dates import utc_dates
from gnss.time import WEEK_S
from receiver.events import Deviations, EpochEvent, OwnFix, Satellite

if TYPE_CHECKING:
    import pandas

_KEYS = ("receiver", "service", "seq", "gps_week", "tow_s")
_PARTS = {"ecef_m": ("x_m", "y_m", "z_m"), "sigma_enu_m": ("sigma_east_m", "sigma_north_m", "sigma_up_m")}
_NESTED: dict[str, tuple[str, type[BaseModel]]] = {
    "deviations": ("deviation_", Deviations),
    "own_fix": ("own_", OwnFix),
}
_DTYPES = {float: "float64", int: "Int64", bool: "boolean"}
_NEVER_UNKNOWN = {"seq": "int64", "gps_week": "int64", "available": "bool", "satellites_used": "int64"}


def read_epochs(path: str | os.PathLike[str]) -> "pandas.DataFrame":
    """A row for each epoch event of a log, with the event's fields as columns. It needs the extra `pandas`.

    A row has a position even where a limit was exceeded: look at `available`.
    """
    plain, kinds = _kinds(EpochEvent), {name: _kinds(model) for name, (_, model) in _NESTED.items()}
    del plain["schema_version"], plain["type"], plain["utc"]
    parts = dict.fromkeys((part for names in _PARTS.values() for part in names), float)
    nested = {_NESTED[name][0] + field: kind for name, own in kinds.items() for field, kind in own.items()}
    table, plain_of = _Table(plain | parts | nested | {"satellites_used": int}), attrgetter(*plain)
    for epoch in table.read(path):
        table.add(
            *plain_of(epoch),
            *(value for name in _PARTS for value in getattr(epoch, name) or (None,) * 3),
            *(getattr(getattr(epoch, name), field, None) for name, own in kinds.items() for field in own),
            sum(each.status == "used" for each in epoch.satellites),
        )
    return table.frame()


def read_satellites(path: str | os.PathLike[str]) -> "pandas.DataFrame":
    """A row for each satellite of each epoch event of a log. It needs the extra `pandas`."""
    shared, own = {name: _kinds(EpochEvent)[name] for name in (*_KEYS, "available")}, _kinds(Satellite)
    table, shared_of, own_of = _Table(shared | own), attrgetter(*shared), attrgetter(*own)
    for epoch in table.read(path):
        heading = shared_of(epoch)
        for satellite in epoch.satellites:
            table.add(*heading, *own_of(satellite))
    return table.frame()


def _kinds(model: type[BaseModel]) -> dict[str, type]:
    """Of its fields that hold one value: float, int, bool or str."""
    kinds = {}
    for name, field in model.model_fields.items():
        kind: Any = field.annotation
        kind = get_args(kind)[0] if type(None) in get_args(kind) else kind
        kind = type(get_args(kind)[0]) if get_origin(kind) is Literal else kind
        if kind in (float, int, bool, str):
            kinds[name] = kind
    return kinds


@cache
def _records() -> TypeAdapter[Known]:
    """The report's records with the rest of each event, so that both take the same lines."""
    checked = {float: Number, int: Count, bool: bool, str: Word}

    def widened(record: type, model: type[BaseModel], **more: tuple[Any, Any]) -> Any:
        had = {each.name for each in dataclasses.fields(record)} if dataclasses.is_dataclass(record) else set()
        rest = {name: (checked[kind] | None, None) for name, kind in _kinds(model).items() if name not in had}
        fields = [(name, kind, default) for name, (kind, default) in (rest | more).items()]
        return dataclasses.make_dataclass(model.__name__, fields, bases=(record,), slots=True, kw_only=True)

    satellite = widened(SatelliteRecord, Satellite)
    return records_with(
        widened(
            EpochRecord,
            EpochEvent,
            lost_to_guard=(bool | None, None),
            deviations=(widened(object, Deviations) | None, None),
            own_fix=(widened(FixRecord, OwnFix) | None, None),
            satellites=(tuple[satellite, ...], ()),  # type: ignore[valid-type]
        )
    )


class _Table:
    """Rows are kept as numbers, and a word as its place among its column's words: 8 bytes a cell."""

    def __init__(self, kinds: dict[str, type]) -> None:
        try:
            self._pandas = importlib.import_module("pandas")
        except ImportError as error:
            advice = "run pip install pandas, or pip install '.[pandas]' in the project's folder"
            raise ImportError(f"gbas.read_epochs and gbas.read_satellites need pandas: {advice}") from error
        self._kinds, self._cells, self._warnings = kinds, array("d"), list[str]()
        self._words: dict[int, dict[str, int]] = {at: {} for at, kind in enumerate(kinds.values()) if kind is str}
        self._relative = False

    def read(self, path: str | os.PathLike[str]) -> Iterator[EpochRecord]:
        reader, found = EventReader(Path(path).expanduser(), records=_records()), False
        for record in reader:
            if isinstance(record, EpochRecord):
                found = True
                yield record
            elif isinstance(record, StatusRecord) and record.station:
                self._relative |= record.station.relative
        if not found:
            raise reader.no_epochs()
        self._warnings = reader.warnings
        for warning in self._warnings:
            log.warning(f"{path}: {warning}")

    def add(self, *row: Any) -> None:
        cells = [math.nan if value is None else value for value in row]
        for at, words in self._words.items():
            cells[at] = -1 if row[at] is None else words.setdefault(row[at], len(words))
        self._cells.extend(cells)

    def frame(self) -> "pandas.DataFrame":
        cells, columns = np.frombuffer(self._cells).reshape(-1, len(self._kinds)), {}
        for at, (name, kind) in enumerate(self._kinds.items()):
            if kind is str:
                words = list(self._words[at])
                column = self._pandas.Categorical.from_codes(
                    cells[:, at].astype(int), self._pandas.Index(words, dtype=str)
                )
                columns[name] = column.reorder_categories(sorted(words))
            else:
                columns[name] = self._pandas.Series(cells[:, at]).astype(_NEVER_UNKNOWN.get(name, _DTYPES[kind]))
        frame = self._pandas.DataFrame(columns, copy=False)
        times_s, which = np.unique((frame["gps_week"] * WEEK_S + frame["tow_s"]).to_numpy(), return_inverse=True)
        frame.insert(0, "utc", self._pandas.to_datetime(utc_dates(times_s)[which], utc=True).as_unit("us"))
        frame.attrs = {"warnings": self._warnings, "relative": self._relative}
        return frame
