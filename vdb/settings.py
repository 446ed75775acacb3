"""The ground station's settings."""

from pydantic import Field, field_validator

from gnss.checked import Checked, GroundPlace
from monitor.divergence import DivergenceSettings
from monitor.error_models import Designator
from vdb.approach import Identifier

WHITE_NOISE_30 = (100 / 30) ** 0.5
USUAL_TOLERANCE_M = 50.0


class VirtualApproach(Checked):
    """For car and static data. Its threshold is the reference point, and every direction is on the path."""

    course_deg: float = Field(0.0, ge=0, le=360, description="True")
    glide_path_deg: float = Field(3.0, ge=1, le=15, description="Its angle")
    fasval_m: float = Field(10.0, gt=0, le=25.4, description="VAL at the decision height")
    faslal_m: float = Field(40.0, gt=0, le=50.8, description="LAL near the threshold")


class GroundDivergenceSettings(DivergenceSettings):
    tau_s: float = Field(25.0, gt=0, description="Of each of the two filters")
    limit_m_s: float = Field(0.041, gt=0, description="On the filtered rate of code minus carrier")
    hold_s: float = Field(200.0, ge=0, description="How long a satellite stays out after its last excess")


class SatelliteSettings(Checked):
    step_m: float = Field(0.2, gt=0, description="Limit on a step of the carrier, beyond its last rate")
    acceleration_m_s2: float = Field(
        0.03, gt=0, description="Allowed on top of that; with one band, four times as much"
    )
    rate_m_s: float = Field(0.08, gt=0, description="Limit on the carrier's rate against the orbit, with two bands")
    one_band_rate_m_s: float = Field(0.8, gt=0, description="The same with one band, where the ionosphere shows")
    size_m: float = Field(125.0, gt=0, description="Limit on a range's error")
    hold_s: float = Field(300.0, ge=0, description="How long a measurement stays out; after `size_m`, six times that")


class StationSettings(Checked):
    id: Identifier = Field("GBAS", description="The GBAS ID in every block")
    frequency_mhz: float = Field(
        113.0, ge=108.025, le=117.975, description="With the selector, it makes an approach's channel"
    )
    slots: str = Field("ABCDEFGH", pattern=r"^A?B?C?D?E?F?G?H?$", min_length=1, description="Its TDMA slots")
    reference_ecef_m: GroundPlace | None = Field(
        None, description="By default the antennas' centroid. The bounds go by the distance to it, so keep it near them"
    )
    position_tolerance_m: float = Field(
        USUAL_TOLERANCE_M,
        gt=0,
        description="An antenna this far from its own fix is refused. Above 50 it also loosens the watch on its offset",
    )
    mask_deg: float = Field(5.0, ge=0, lt=90, description="Lowest elevation")
    accuracy: Designator = Field("C", description="Ground accuracy designator")
    sigma_30_factor: float = Field(
        WHITE_NOISE_30, ge=1, le=10, description="Sigma after 30 s of smoothing over that after 100 s: sqrt(100 / 30)"
    )
    sigma_vig_mm_km: float = Field(4.0, ge=0, le=25.5, description="Nominal ionospheric gradient")
    sigma_vig_d_mm_km: float = Field(4.0, ge=0, le=25.5, description="The same for GAST D")
    sigma_troposphere_mm_km: float = Field(5.0, ge=0, le=25.5, description="Anomalous troposphere; not GAST C or D")
    refractivity: float = Field(320.0, ge=16, le=781, description="N_R, of the tropospheric correction")
    refractivity_sigma: float = Field(40.0, ge=0, le=255, description="Its uncertainty")
    scale_height_m: float = Field(9000.0, ge=100, le=25500, description="Its h0")
    ephemeris_decorrelation: float = Field(1.8e-4, ge=0, le=1.275e-3, description="P, in m/m")
    k_md_e: float = Field(3.8, gt=0, le=12.75, description="Ephemeris bound's multiplier")
    k_md_e_d: float = Field(5.6, gt=0, le=12.75, description="The same for GAST D")
    y_eig_m: float = Field(2.7, ge=0, le=3.0, description="GAST D's worst undetected gradient error, at the station")
    m_eig_m_per_km: float = Field(0.0, ge=0, le=0.7, description="Its growth with distance")
    dmax_km: int = Field(0, ge=0, le=510, multiple_of=2, description="Range of the corrections; 0 is no limit")
    consistency_multiplier: float = Field(5.6, ge=1, le=25.5, description="K of the B-value monitor")
    faulty_satellites: int = Field(2, ge=1, description="A receiver outvoted on this many is dropped")
    readmit_s: float = Field(300.0, ge=0, description="How long it stays out")
    handover_s: float = Field(120.0, ge=0, le=600, description="How long the old ephemeris is kept to after a new one")
    divergence: GroundDivergenceSettings = GroundDivergenceSettings()
    satellites: SatelliteSettings = SatelliteSettings()
    virtual_approach: VirtualApproach = VirtualApproach()

    @field_validator("frequency_mhz")
    @classmethod
    def _on_a_channel(cls, value: float) -> float:
        if abs(value * 40 - round(value * 40)) > 1e-6:
            raise ValueError("must be a multiple of 0.025 MHz")
        return value
