"""The base of every table that users write."""

from pydantic import BaseModel, ConfigDict


class Checked(BaseModel):
    """Frozen, and refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
