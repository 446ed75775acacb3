"""Writes an outcome as the JSON of an epoch event. Lengths are rounded to 0.1 mm."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic_core import to_json

from gnss.arrays import Floats, Ints, Octets
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, as_floats, floats, octets, part
from gnss.signals import SATELLITE_COUNT, SATELLITES
from receiver.events import GUARD_STATUSES, Deviations, EpochEvent, Satellite
from receiver.guidance import Approach, Offsets
from receiver.reporting.epoch_line import EpochLine, Heading
from receiver.reporting.figures import Figures, SatelliteFigures, note_integrity, note_position, note_satellite
from receiver.reporting.json_text import LONGEST_NUMBER, fill_in, number_mark, object_of, word_mark, words_of
from receiver.sensing.sensed import Sensed
from receiver.services import ServiceName
from receiver.settings import Avionics
from receiver.solving.outcome import Outcome
from receiver.solving.solution import Solution
from receiver.statuses import STATUSES, UNSEEN

_DECIMALS = {"lat_deg": 9, "lon_deg": 9, "ground_receivers": 0}
_WORDS = words_of(SATELLITES + STATUSES)
_NOTABLE = np.array([status == "iono_excluded" or status in GUARD_STATUSES for status in STATUSES])
_NO_SOLUTION = Solution()
_COMMA, _END = ord(","), np.frombuffer(b"]}", np.uint8)


def _marks(kind: type[Record], name: str, decimals: int, start: int = 0) -> Iterator[bytes]:
    """For the numbers of a field, in a record that holds only floats."""
    return (number_mark(start + place, decimals) for place in kind.places_of(name))


def _satellite_template() -> Octets:
    marks = {name: next(_marks(SatelliteFigures, name, 4)) for name in Satellite.model_fields}
    marks |= {name: word_mark(SatelliteFigures.places_of(name)[0]) for name in ("id", "status")}
    return np.frombuffer(object_of(marks), np.uint8)


_SATELLITE = _satellite_template()
_ROOM = (SATELLITE_COUNT + 8) * (len(_SATELLITE) + len(Satellite.model_fields) * LONGEST_NUMBER)
"""The rest of an event is shorter than eight satellites can be."""


class _Sheet(Record):
    gamma: Floats = floats(SATELLITE_COUNT)
    figures: Figures = part(Figures)
    satellite: SatelliteFigures = part(SatelliteFigures)
    text: Octets = octets(_ROOM)


class Scribe:
    def __init__(self, avionics: Avionics) -> None:
        self._sheet = sheet = _Sheet(avionics.processing.pair.gamma)
        self._text, self._run = sheet.text.data, (avionics.name, "on" if avionics.guards else "off")

    def line(self, heading: Heading, service: ServiceName, outcome: Outcome, sensed: Sensed) -> EpochLine:
        reason, statuses, age_s, approach, solution, active, mode, fallback_reason, lost_to_guard = outcome
        template = _template(self._run, service, mode, reason, active, fallback_reason, lost_to_guard, approach)
        end, notable, ratio = _write(self._sheet, sensed, solution or _NO_SOLUTION, statuses, age_s, template)
        rows = np.flatnonzero(_NOTABLE[statuses] & (statuses != UNSEEN)).tolist() if notable else ()
        marked = [(SATELLITES[row], STATUSES[statuses[row]]) for row in rows]
        text = bytes(self._text[:end]) % heading.values
        return EpochLine(heading, service, mode, reason, active, fallback_reason, lost_to_guard, ratio, marked, text)


@lru_cache(maxsize=256)
def _template(
    run: tuple[str, str],
    service: str,
    mode: str,
    reason: str | None,
    active_service: str | None,
    fallback_reason: str | None,
    lost_to_guard: bool,
    approach: Approach | None,
) -> Octets:
    """Up to the first satellite. It is made from the event's own fields, and leaves the heading's to `%`."""
    words: dict[str, Any] = {
        "schema": 1,
        "type": "epoch",
        "service": service,
        **dict(zip(("receiver", "guards"), run, strict=True)),
        "mode": mode,
        "available": reason is None,
        "reason": reason,
        "active_service": active_service,
        "fallback_reason": fallback_reason,
        "lost_to_guard": lost_to_guard,
    }
    if approach:
        identifier = None if approach.data.virtual else approach.data.reference_path_id.strip()
        words |= {
            "course_deg": approach.course_deg,
            "glide_path_deg": float(approach.data.gpa_deg),
            "approach": identifier,
        }
    values = {field.alias or name: b"null" for name, field in EpochEvent.model_fields.items()}
    values |= {name: to_json(word).replace(b"%", b"%%") for name, word in words.items()}
    values |= Heading.FORMATS
    for name in Figures.names() if mode != "none" else ("correction_age_s",):
        marks = list(_marks(Figures, name, _DECIMALS.get(name, 4)))
        values[name] = marks[0] if len(marks) == 1 else b"[" + b",".join(marks) + b"]"
    guided = reason is None and approach and not approach.data.virtual  # Guidance that is not available is not given.
    values["deviations"] = _deviations() if guided else b"null"
    return np.frombuffer(object_of(values | {"satellites": b"["}).removesuffix(b"}"), np.uint8)


def _deviations() -> bytes:
    start = Figures.places_of("deviations")[0]
    return object_of(
        {name: next(_marks(Offsets, name, 3 if name.endswith("_m") else 5, start)) for name in Deviations.model_fields}
    )


@kernel
def _write(
    sheet: _Sheet,
    sensed: Sensed,
    solution: Solution,
    statuses: Ints,
    age_s: float,
    template: Octets,
) -> tuple[int, bool, float]:
    """The text's length; whether a satellite's status is notable; and the residual ratio."""
    text, notable = sheet.text, False
    note_position(sheet.figures, sensed, solution)
    note_integrity(sheet.figures, solution)
    sheet.figures.correction_age_s = age_s
    start = end = fill_in(text, 0, template, as_floats(sheet.figures), _WORDS)
    for row in range(SATELLITE_COUNT):
        if statuses[row] != UNSEEN:
            note_satellite(sheet.satellite, sensed, solution, row, sheet.gamma[row])
            sheet.satellite.id, sheet.satellite.status = row, SATELLITE_COUNT + statuses[row]
            text[end], notable = _COMMA, notable or _NOTABLE[statuses[row]]
            end = fill_in(text, end + (end > start), _SATELLITE, as_floats(sheet.satellite), _WORDS)
    return fill_in(text, end, _END, as_floats(sheet.satellite), _WORDS), notable, solution.residual_ratio
