"""The base of every table that users write."""

from math import hypot
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator

_NEAR_THE_SURFACE_M = (6.35e6, 6.39e6)


def _on_the_ground(ecef_m: tuple[float, float, float]) -> tuple[float, float, float]:
    if not _NEAR_THE_SURFACE_M[0] < hypot(*ecef_m) < _NEAR_THE_SURFACE_M[1]:
        raise ValueError("this ground position is not on the Earth's surface: give ECEF X,Y,Z in metres")
    return ecef_m


GroundPlace = Annotated[tuple[float, float, float], AfterValidator(_on_the_ground)]


class Checked(BaseModel):
    """Frozen, and refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Versioned(Checked):
    """A whole file, which is refused if a later release wrote it."""

    version: int = Field(1, ge=1)

    @field_validator("version")
    @classmethod
    def _not_newer(cls, version: int) -> int:
        if version > 1:
            raise ValueError("written for a newer release of gbas-receiver; this one reads version 1")
        return version
