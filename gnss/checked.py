"""The base of every table that users write."""

from pydantic import BaseModel, ConfigDict, Field, field_validator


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
