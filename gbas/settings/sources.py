"""A run's sources, and the names that they go by."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gnss.checked import Checked, GroundPlace

ROVER = "rover"
VDB = "vdb"
NAV = "nav"
NETWORK = "network"
LIVE_NETWORK = "live network"
"""Its reports are on a broker already, and are not published again."""

LONGEST_NAME = 64

Location = Annotated[str, BeforeValidator(lambda value: os.fspath(value) if isinstance(value, Path) else value)]
"""A path or an address."""


def _topic_level(name: str) -> str:
    if not (name.strip() and len(name) <= LONGEST_NAME and name.isprintable()) or set(name) & set("#+/"):
        raise ValueError("must be 1 to 64 printable characters with no #, + or /, as it is a level of the MQTT topics")
    return name


Name = Annotated[str, AfterValidator(_topic_level)]


class Source(Checked):
    """A plain string stands for a table with only `source`."""

    source: Location = Field(min_length=1, repr=False, description="A file, a glob, `-` or an address")
    configure: Literal["ublox", "javad", "septentrio", "novatel"] | None = Field(
        None, description="Turn raw output on, by the commands of `ublox`, `javad`, `septentrio` or `novatel`"
    )
    rate_hz: float = Field(1.0, ge=0.1, le=20, description="The rate that `configure` asks for")
    ca_file: Path | None = Field(None, description="For `ntrips://`; by default the system's authorities")
    gga_ecef_m: tuple[float, float, float] | None = Field(
        None, description="For an NTRIP caster; by default the rover's"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"source": value} if isinstance(value, str | Path) else value


class GroundSource(Source):
    ecef_m: GroundPlace | None = Field(None, description="The antenna; by default the source's own word")
    survey: bool = Field(False, description="Take the position from its own fixes, which makes all positions relative")

    @property
    def is_rover(self) -> bool:
        """A file of that name goes first."""
        return self.source == ROVER and not os.path.isfile(ROVER)  # noqa: PTH113

    @property
    def surveys_itself(self) -> bool:
        return self.survey or (self.is_rover and self.ecef_m is None)

    @model_validator(mode="after")
    def _one_position(self) -> Self:
        if self.survey and self.ecef_m:
            raise ValueError("give ecef_m or survey, not both")
        return self
