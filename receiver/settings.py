"""The aircraft's settings."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from gnss.arcs.processing import Processing
from gnss.checked import Checked
from monitor.alert_limits import APPROACH_REGION_M
from monitor.calibration import Calibration
from monitor.gast_d import GastDSettings
from monitor.gradient_settings import GradientSettings
from monitor.protection import K_FFMD, K_MD
from vdb.approach import Identifier

Multiplier = Annotated[float, Field(gt=0, le=20)]
TIMEOUT_S = 3.5


class AircraftSettings(Checked):
    channel: int | None = Field(None, ge=20001, le=39999, description="Chooses the approach; by default the first")
    station_id: Identifier | None = Field(None, description="The GBAS ID to listen to; by default the first heard")
    mask_deg: float = Field(5.0, ge=0, lt=90, description="Lowest elevation")
    accuracy: Literal["A", "B"] = Field("B", description="Airborne accuracy designator")
    timeout_s: float = Field(TIMEOUT_S, gt=0, le=120, description="The oldest correction that may be used")
    slow_base: bool = Field(True, description="Count `timeout_s` from when a slow station's next set is due")
    check_ephemeris_crc: bool = Field(True, description="Drop a satellite whose ephemeris differs from the ground's")
    residual_test: Literal["by-service", "always", "never"] = Field(
        "by-service", description="The guard on ranges that disagree. `by-service` runs it whenever `guards` is on"
    )
    residual_false_alarm: float = Field(1e-7, gt=0, lt=0.5, description="Per epoch, if the error model holds")
    residual_hold_s: float = Field(300.0, ge=0, description="How long the satellite, or else the service, stays out")
    weak_dbhz: float = Field(
        30.0, ge=0, le=60, description="Guard: the least C/N0 on L1/E1; 5 dB less on a second band"
    )
    noisy_ratio: float = Field(4.0, gt=1, description="Guard: the most noise and multipath, over the error model's")
    region_m: float = Field(APPROACH_REGION_M, gt=0, description="The precision approach region, from the threshold")
    widen_off_path: bool = Field(False, description="Beyond twice full scale, give the alert limits their maxima")
    k_ffmd: tuple[Multiplier, Multiplier, Multiplier, Multiplier] = Field(K_FFMD, description="For 1 to 4 receivers")
    k_md: tuple[Multiplier, Multiplier, Multiplier] = Field(K_MD, description="For H1 with 2 to 4 receivers")


@dataclass(frozen=True)
class Avionics:
    """All that configures an aircraft, apart from its services."""

    name: str = "air1"
    processing: Processing = field(default_factory=Processing)
    aircraft: AircraftSettings = field(default_factory=AircraftSettings)
    monitor: GradientSettings = field(default_factory=GradientSettings)
    gast_d: GastDSettings = field(default_factory=GastDSettings)
    calibration: Calibration | None = None
    guards: bool = True
    follows_signals: bool = False
    """The field profile's error model."""
