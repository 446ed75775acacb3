"""What the running monitor and the Monte Carlo of its detectable gradient must agree on."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from gnss.checked import Checked

MOST_STATIONS = 32
StationName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$")]

_VALID_STEPS = 2.5  # A step may close one interval late, when a station is waited for in vain.


class WatchSettings(Checked):
    mask_deg: float = Field(10.0, ge=5, le=40, description="Of the network's stations")
    hold_s: float = Field(14400.0, ge=60, le=21600, description="How long an alarm or a gap counts")
    false_alarm: float = Field(1e-4, ge=1e-12, le=0.1, description="Per station, satellite and step")
    missed_detection: float = Field(1e-8, ge=1e-12, le=0.1, description="Of the whole network")
    budget: Literal["shared", "whole"] = Field(
        "shared", description="`shared` among the stations upstream (P5 section 3.2), or `whole` on each"
    )
    coherence_km: float = Field(200.0, gt=0, le=2000, description="Stations farther from the site time no front")
    lost_stations: int = Field(2, ge=1, description="Lock lost at this many stations means scintillation")
    trials: int = Field(864_000, ge=2400, le=10_000_000, description="Of the Monte Carlo")


def valid_s(interval_s: float) -> float:
    """How long a ground station may go by one report. The Monte Carlo allows for it."""
    return _VALID_STEPS * interval_s
