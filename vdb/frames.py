"""The broadcast as it is stored and passed between programs: a line of JSON for each frame."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BaseModel, Field, StringConstraints, ValidationError

from gnss.time import WEEK_S, week_and_tow
from vdb.bits import MalformedError
from vdb.burst import SLOTS, Transmission

VERSION = 1
LONGEST_LINE_BYTES = 1 << 14
END_LINE = json.dumps({"schema": VERSION, "type": "vdb_end"}).encode() + b"\n"
"""The station has stopped on purpose, so no one need wait for it."""


@dataclass(frozen=True, slots=True)
class Frame:
    time_s: float
    transmissions: tuple[Transmission, ...]


class _Line(BaseModel, defer_build=True):
    version: Literal[1] = Field(alias="schema")
    type: Literal["vdb"]
    gps_week: int = Field(ge=0, le=20000)
    tow_s: float = Field(ge=0, le=WEEK_S)
    frequency_mhz: float = Field(ge=108, le=118)
    bursts: dict[
        Annotated[str, StringConstraints(pattern=r"^[A-H]$")],
        Annotated[str, StringConstraints(pattern=r"^([0-9A-Fa-f]{2}){1,256}$")],
    ]


def frame_line(transmissions: Sequence[Transmission]) -> bytes:
    """The bursts must be those of one frame."""
    week, tow_s = week_and_tow(transmissions[0].time_s)
    line = {"schema": VERSION, "type": "vdb", "gps_week": week, "tow_s": tow_s}
    bursts = {SLOTS[each.slot]: each.burst.hex().upper() for each in transmissions}
    return json.dumps(line | {"frequency_mhz": transmissions[0].frequency_mhz, "bursts": bursts}).encode() + b"\n"


def read_frame(text: str) -> Frame | None:
    """None for the station's end mark. MalformedError, with the cause in words, for anything else."""
    try:
        line = _Line.model_validate_json(text)
    except ValidationError as error:
        faults = {fault["loc"][0] if fault["loc"] else "": fault for fault in error.errors()}
        if "" in faults:
            raise MalformedError("not a JSON object") from None
        if "schema" in faults and isinstance(newer := faults["schema"]["input"], int) and newer > VERSION:
            raise MalformedError(f"version {newer} needs a newer gbas-receiver") from None
        if "type" in faults and faults["type"]["input"] == "vdb_end":
            return None
        raise MalformedError(f"not a VDB frame: wrong or missing {', '.join(map(str, faults))}") from None
    time_s = line.gps_week * WEEK_S + line.tow_s
    bursts = sorted(line.bursts.items())
    return Frame(
        time_s,
        tuple(
            Transmission(time_s, SLOTS.index(slot), line.frequency_mhz, bytes.fromhex(data)) for slot, data in bursts
        ),
    )
