"""Ionospheric threats: straight bands that move over the shell at a steady speed and have no ends.

Scintillation has no shape of its own: it lies on the walls of the bubbles.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gnss.arrays import Floats
from gnss.atmosphere import obliquity
from gnss.checked import Checked
from gnss.compiled.kernel import kernel
from gnss.errors import InputError
from gnss.geodesy import enu_axes
from gnss.shell import SHELL_RADIUS_M, Point

# The places in a threat's parameter array. The first three hold the unit vector along which it moves.
# MIDDLE is how far along that way its middle is at time 0. Lengths are in metres.
SPEED, MIDDLE, REPEAT, VERTICAL, SEQUENCE, SIZE, RISE_START, RISE_WIDTH, FALL_START, FALL_WIDTH = range(3, 13)
PARAMETER_COUNT = 13

MAX_DELAY_M = 200.0
"""Four times the largest delay of any published threat model."""

# P1 Table III: a in metres of vertical L1 delay, b and c in kilometres.
_TABLE_III = (
    (-3.530294, 44.205242, 7.882559),
    (-6.482070, 75.286176, 11.915798),
    (-7.871373, 59.664475, 6.288312),
    (-1.896577, 84.803193, 1.457045),
    (-3.734088, 97.192591, 6.264391),
    (-2.921926, 114.896822, 11.886672),
)
_SEQUENCE_MIDDLE_KM = 80.0
_SEQUENCE_REACH_KM = 90.0  # From the middle. Beyond it the delay is under a nanometre.
_SLOPE_SPAN_M = 200.0


class _Moving(Checked):
    speed_m_s: float = Field(100.0, ge=0, le=3000, description="Over the shell")
    direction_deg: float = Field(90.0, ge=0, le=360, description="Towards which it moves, from north")
    overhead_s: float = Field(0.0, ge=-1e7, le=1e7, description="When its middle is over the origin")
    offset_km: float = Field(0.0, ge=-5000, le=5000, description="Moves the middle this far on along its way")
    lat_deg: float | None = Field(None, ge=-90, le=90, description="The origin; by default the ground antennas")
    lon_deg: float | None = Field(None, ge=-180, le=180)

    @model_validator(mode="after")
    def _whole_origin(self) -> Self:
        if (self.lat_deg is None) != (self.lon_deg is None):
            raise ValueError("give both lat_deg and lon_deg, or neither")
        return self

    def _motion(self, lat_rad: float, lon_rad: float) -> Floats:
        if self.lat_deg is not None and self.lon_deg is not None:
            lat_rad, lon_rad = math.radians(self.lat_deg), math.radians(self.lon_deg)
        east, north, _ = enu_axes(lat_rad, lon_rad)
        direction_rad = math.radians(self.direction_deg)
        parameters = np.zeros(PARAMETER_COUNT)
        parameters[:3] = math.sin(direction_rad) * east + math.cos(direction_rad) * north
        parameters[SPEED] = self.speed_m_s
        parameters[MIDDLE] = 1e3 * self.offset_km - self.speed_m_s * self.overhead_s
        return parameters


class BubbleSequence(_Moving):
    """P1 Eq. 16 and Table III: six depletions within 100 km, 9.18 m deep in the vertical at most."""

    kind: Literal["bubble-sequence"] = "bubble-sequence"
    scale: float = Field(1.0, gt=0, le=10, description="Multiplies the depths")
    repeat_km: float | None = Field(
        None, ge=2 * _SEQUENCE_REACH_KM, le=40000, description="The sequence comes again at this spacing"
    )

    def parameters(self, lat_rad: float, lon_rad: float) -> Floats:
        """For `slant_delay_m`. The coordinates are the origin, unless the threat has its own."""
        parameters = self._motion(lat_rad, lon_rad)
        parameters[[REPEAT, VERTICAL, SEQUENCE, SIZE]] = 1e3 * (self.repeat_km or 0), 1, 1, self.scale
        return parameters


class _Ramped(_Moving):
    slope_mm_km: float
    width_km: float = Field(ge=1, le=5000, description="Of the ramp")

    @property
    def change_m(self) -> float:
        return 1e-3 * self.slope_mm_km * self.width_km

    @model_validator(mode="after")
    def _possible_delay(self) -> Self:
        if abs(self.change_m) > MAX_DELAY_M:
            raise ValueError(f"slope_mm_km times width_km is {abs(self.change_m):.0f} m; the limit is {MAX_DELAY_M:g}")
        return self


class Front(_Ramped):
    """The wedge: no delay ahead of it, a ramp, and a constant delay behind. A negative slope lowers the delay."""

    kind: Literal["front"] = "front"
    domain: Literal["slant", "vertical"] = Field("slant", description="Which delay the slope is of")

    def parameters(self, lat_rad: float, lon_rad: float) -> Floats:
        """For `slant_delay_m`. The coordinates are the origin, unless the threat has its own."""
        parameters = self._motion(lat_rad, lon_rad)
        width_m = 1e3 * self.width_km
        parameters[VERTICAL] = self.domain == "vertical"
        parameters[SIZE:] = self.change_m, -width_m / 2, width_m, math.inf, 1.0
        return parameters


class Bubble(_Ramped):
    """P5 section 5: a ramp down, a flat floor and a ramp back up."""

    kind: Literal["bubble"] = "bubble"
    slope_mm_km: float = Field(gt=0, description="Of the leading wall")
    floor_km: float = Field(50.0, ge=0, le=5000, description="Between the walls")
    trailing_width_km: float | None = Field(None, ge=1, le=5000, description="By default `width_km`")
    domain: Literal["slant", "vertical"] = Field("vertical", description="Which delay the slope is of")
    repeat_km: float | None = Field(None, gt=0, le=40000, description="The bubble comes again at this spacing")

    @model_validator(mode="after")
    def _room_to_repeat(self) -> Self:
        needed_km = self.floor_km + 2 * max(self.width_km, self.trailing_width_km or 0)
        if self.repeat_km is not None and self.repeat_km < needed_km:
            raise ValueError(f"repeat_km must be at least {needed_km:g}, the floor and twice the wider wall")
        return self

    def parameters(self, lat_rad: float, lon_rad: float) -> Floats:
        """For `slant_delay_m`. The coordinates are the origin, unless the threat has its own."""
        parameters = self._motion(lat_rad, lon_rad)
        width_m, half_floor_m = 1e3 * self.width_km, 500 * self.floor_km
        trailing_m = 1e3 * (self.trailing_width_km or self.width_km)
        parameters[[REPEAT, VERTICAL]] = 1e3 * (self.repeat_km or 0), self.domain == "vertical"
        parameters[SIZE:] = -self.change_m, -half_floor_m - width_m, width_m, half_floor_m, trailing_m
        return parameters


class Scintillation(Checked):
    """Fades, lost lock and more noise where a line of sight crosses a wall of any of the run's bubbles."""

    kind: Literal["scintillation"] = "scintillation"
    s4: float = Field(0.6, ge=0, le=1, description="On L1, in a wall")
    wall_mm_km: float = Field(100.0, ge=1, le=5000, description="On a gentler slope, S4 is less in proportion")
    decorrelation_s: float = Field(0.7, ge=0.1, le=10, description="Of the fading")
    lock_dbhz: float = Field(20.0, ge=10, le=40, description="A fade below this loses the signal")
    reacquisition_s: float = Field(2.0, ge=0, le=60, description="From the end of such a fade to the signal's return")


Drifting = Annotated[BubbleSequence | Front | Bubble, Field(discriminator="kind")]
"""The threats that delay."""
Threat = Annotated[BubbleSequence | Front | Bubble | Scintillation, Field(discriminator="kind")]


def has_walls(threat: Threat) -> bool:
    return isinstance(threat, Bubble | BubbleSequence)


def scintillates(threats: Sequence[Threat]) -> bool:
    return any(isinstance(threat, Scintillation) for threat in threats)


def check_walls(threats: Sequence[Threat], others: Sequence[Threat] = ()) -> None:
    """Refuse scintillation that has no bubble, neither among `threats` nor among the run's `others`."""
    for number, threat in enumerate(threats, start=1):
        if isinstance(threat, Scintillation) and not any(map(has_walls, (*threats, *others))):
            raise InputError(
                f"threats[{number}] (scintillation) lies on the walls of bubbles, but there is none; "
                "add a bubble or a bubble-sequence"
            )


def parameter_table(threats: Sequence[Threat], lat_rad: float, lon_rad: float) -> Floats:
    """(threats, `PARAMETER_COUNT`). The delays of several threats add up. Scintillation has no row."""
    rows = [threat.parameters(lat_rad, lon_rad) for threat in threats if not isinstance(threat, Scintillation)]
    return np.array(rows).reshape(-1, PARAMETER_COUNT)


@kernel
def slant_delay_m(parameters: Floats, time_s: float, point: Point, elevation_rad: float) -> float:
    """One threat's slant L1 delay at a pierce point. `time_s` counts from the same moment as `overhead_s`."""
    shape = _shape(parameters, _behind_m(parameters, time_s, point))
    if shape != 0 and parameters[VERTICAL] != 0:
        shape *= obliquity(elevation_rad)
    delay_m: float = parameters[SIZE] * shape
    return delay_m


@kernel
def wall_slope_mm_km(parameters: Floats, time_s: float, point: Point) -> float:
    """How steep one threat is at a pierce point, unsigned and before any obliquity."""
    ahead_m = _behind_m(parameters, time_s, point) - _SLOPE_SPAN_M / 2
    change_m: float = parameters[SIZE] * (_shape(parameters, ahead_m + _SLOPE_SPAN_M) - _shape(parameters, ahead_m))
    return 1e6 * abs(change_m) / _SLOPE_SPAN_M


@kernel
def _behind_m(p: Floats, time_s: float, point: Point) -> float:
    # Lines of equal delay are parallel circles, so that a slope is the same all along the band.
    along_m = SHELL_RADIUS_M * math.asin(p[0] * point[0] + p[1] * point[1] + p[2] * point[2])
    behind_m: float = p[MIDDLE] + p[SPEED] * time_s - along_m
    return behind_m


@kernel
def _shape(p: Floats, behind_m: float) -> float:
    if p[REPEAT] > 0:
        behind_m -= p[REPEAT] * math.floor(behind_m / p[REPEAT] + 0.5)
    shape = 0.0
    if p[SEQUENCE] == 0:
        shape += min(max((behind_m - p[RISE_START]) / p[RISE_WIDTH], 0.0), 1.0)
        shape -= min(max((behind_m - p[FALL_START]) / p[FALL_WIDTH], 0.0), 1.0)
    elif abs(behind_m) < 1e3 * _SEQUENCE_REACH_KM:
        x_km = _SEQUENCE_MIDDLE_KM - 1e-3 * behind_m
        for a_m, b_km, c_km in _TABLE_III:
            shape += a_m * math.exp(-(((x_km - b_km) / c_km) ** 2))
    return shape
