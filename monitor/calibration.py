"""Measured error curves, which replace the standard noise and multipath models of the aircraft or the ground."""

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from gnss.arcs.filters import Filter
from gnss.checked import Checked
from gnss.signals import SYSTEMS, BandPair, System
from monitor.error_models import Curve, smoothing_scale

UNMEASURED = Curve(100.0)
"""For a signal that the calibration lacks. Nothing is known of it, so it gets no say in the position."""


class MeasuredCurve(Checked):
    """One receiver's sigma after settled smoothing: floor + rise exp(-elevation / scale)."""

    constellation: System
    band: Literal["1", "2", "5", "7"]
    smoothing_s: float = Field(gt=0, le=3600)
    floor_m: float = Field(gt=0, le=100)
    rise_m: float = Field(ge=0, le=1000)
    scale_deg: float = Field(ge=1, le=1000)


class Calibration(Checked):
    version: Literal[1] = 1
    curves: tuple[MeasuredCurve, ...] = Field(min_length=1, max_length=64)

    @field_validator("version", mode="before")
    @classmethod
    def _not_newer(cls, version: object) -> object:
        if isinstance(version, int) and version > 1:
            raise ValueError(f"{version} needs a newer gbas-receiver")
        return version

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        keys = [(curve.constellation, curve.band, curve.smoothing_s) for curve in self.curves]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise ValueError("two curves are for constellation {}, band {} and {:g} s".format(*twice[0]))
        return self

    def curve(self, system: System, band: str, smoothing: Filter) -> Curve:
        """The curve that, times this filter's `smoothing_scale`, gives what was measured for it."""
        found = [curve for curve in self.curves if (curve.constellation, curve.band) == (system, band)]
        if not found:
            return UNMEASURED
        nearest = min(found, key=lambda curve: abs(math.log(curve.smoothing_s / smoothing.tau_s)))
        # No credit for smoothing longer than was measured: multipath may be too slow to average out.
        factor = max(1.0, math.sqrt(nearest.smoothing_s / smoothing.tau_s)) / smoothing_scale(*smoothing, math.inf)
        return Curve(nearest.floor_m, nearest.rise_m, nearest.scale_deg).times(factor)

    def curves_on(self, pair: BandPair, smoothing: Filter) -> list[list[Curve]]:
        """By band of the pair, then by constellation."""
        return [[self.curve(system, pair.band_of(system, k), smoothing) for system in SYSTEMS] for k in range(2)]
