"""The part of each event that a report needs.

Words are plain strings here, not the enumerations of `receiver.events`, so that a later release's log still reports.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

Word = Annotated[str, Field(max_length=200)]
Number = Annotated[float, Field(gt=-1e15, lt=1e15)]
Count = Annotated[int, Field(ge=0, lt=1 << 53)]
Week = Annotated[int, Field(ge=0, lt=10000)]
Tow = Annotated[float, Field(ge=0, le=604801)]


@dataclass(slots=True)
class SatelliteRecord:
    id: Annotated[str, Field(pattern=r"^[A-Z][0-9]{2}$")]
    status: Word
    azimuth_deg: Number | None = None
    elevation_deg: Number | None = None
    i_test_m: Number | None = None
    i_threshold_m: Number | None = None
    slant_delay_m: Number | None = None
    s_vert: Number | None = None
    residual_m: Number | None = None
    cn0_dbhz: Number | None = None


@dataclass(slots=True)
class FixRecord:
    tow_s: Tow
    lat_deg: Number
    lon_deg: Number
    height_m: Number
    quality: Count


@dataclass(slots=True, kw_only=True)
class Record:
    schema: Literal[1] = 1
    receiver: Word


@dataclass(slots=True, kw_only=True)
class EpochRecord(Record):
    type: Literal["epoch"]
    service: Word
    seq: Count
    gps_week: Week
    tow_s: Tow
    mode: Word
    available: bool
    reason: Word | None = None
    active_service: Word | None = None
    ecef_m: tuple[Number, Number, Number] | None = None
    lat_deg: Number | None = None
    lon_deg: Number | None = None
    height_m: Number | None = None
    sigma_enu_m: tuple[Number, Number, Number] | None = None
    correction_age_s: Number | None = None
    distance_m: Number | None = None
    course_deg: Number | None = None
    vertical_bound_m: Number | None = None
    lateral_bound_m: Number | None = None
    guards: Word | None = None
    lost_to_guard: bool = False
    vpl_m: Number | None = None
    lpl_m: Number | None = None
    val_m: Number | None = None
    lal_m: Number | None = None
    vpl_h0_m: Number | None = None
    vpl_h1_m: Number | None = None
    veb_m: Number | None = None
    vpl_iono_m: Number | None = None
    lpl_iono_m: Number | None = None
    vpl_iono_all_m: Number | None = None
    iono_threshold_m: Number | None = None
    residual_ratio: Number | None = None
    own_fix: FixRecord | None = None
    satellites: tuple[SatelliteRecord, ...] = ()


@dataclass(slots=True, kw_only=True)
class TransitionRecord(Record):
    type: Literal["transition"]
    service: Word
    cause: Word
    available: bool
    mode: Word
    utc: Word | None = None
    excluded: Annotated[tuple[Word, ...], Field(max_length=200)] = ()


@dataclass(slots=True, kw_only=True)
class InjectionRecord(Record):
    type: Literal["injection"]
    gps_week: Week
    tow_s: Tow
    kind: Word
    active: bool
    parameters: dict[str, Any]


@dataclass(slots=True)
class StationRecord:
    relative: bool = False


@dataclass(slots=True, kw_only=True)
class StatusRecord(Record):
    type: Literal["status"]
    receiver: Word = ""
    station: StationRecord | None = None


Known = EpochRecord | TransitionRecord | InjectionRecord | StatusRecord
KNOWN_TYPES = ("epoch", "transition", "injection", "status")


def records_with(epoch: Any) -> TypeAdapter[Known]:
    """`epoch` is EpochRecord, or a subclass that keeps more of the event."""
    kinds: Any = Annotated[epoch | TransitionRecord | InjectionRecord | StatusRecord, Field(discriminator="type")]
    return TypeAdapter(kinds)


RECORDS = records_with(EpochRecord)
