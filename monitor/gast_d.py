"""GAST D's airborne monitors. Every number here is recalled from RTCA DO-253 and unconfirmed."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from gnss.arcs.filters import HATCH_30, HATCH_100
from gnss.arrays import Bools, Floats, Ints
from gnss.atmosphere import obliquity
from gnss.checked import Checked
from monitor.divergence import DivergenceSettings
from monitor.gradient import centred_delays_m

# The variance of the difference of the two filters on white noise, over that of the longer one.
_DIFFERENCE_VARIANCE = 1 + HATCH_100.tau_s / HATCH_30.tau_s - 4 * HATCH_100.tau_s / (HATCH_100.tau_s + HATCH_30.tau_s)


Edition = Literal["mixed", "do-253c", "do-253d"]
Limit = Annotated[float, Field(gt=0)] | Literal["off"]

_POSITION_DSIGMA_M = 2.0
# What each changes. The fields' own defaults have the stricter CCD limit and both editions' DSIGMA.
_EDITIONS: dict[str, dict[str, Any]] = {
    "do-253c": {"range_dsigma_m": "off"},
    "do-253d": {"position_dsigma_m": "off", "divergence": {"limit_m_s": 0.0415}},
}


class GastDSettings(Checked):
    edition: Edition = Field("mixed", description="`do-253c` or `do-253d` changes the defaults of CCD and DSIGMA")
    divergence: DivergenceSettings = DivergenceSettings()
    range_dsigma_m: Limit = Field(0.976, description="Limit on a satellite's 100 s less its 30 s range, or `off`")
    position_dsigma_m: Limit = Field(_POSITION_DSIGMA_M, description="Limit on D_V and D_L, or `off`")
    svert: float = Field(4.0, gt=0, description="Limit on the largest abs(s_vert)")
    svert2: float = Field(6.0, gt=0, description="Limit on the sum of the two largest")
    rrfm_multiplier: float = Field(5.5, gt=0, description="Of the reference receiver fault monitor")
    low_timeout_s: float = Field(1.5, gt=0, description="Correction time-out below 200 ft")

    @model_validator(mode="before")
    @classmethod
    def _of_the_edition(cls, table: Any) -> Any:
        return _under(table, _EDITIONS.get(str(table.get("edition")), {})) if isinstance(table, Mapping) else table

    @field_validator("range_dsigma_m", "position_dsigma_m", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError("must be a number above 0, or 'off'") from None

    @model_serializer(mode="wrap")
    def _defaults_are_the_editions(self, handler: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        """A recording leaves out defaults, and must keep a user's limit that equals another edition's."""
        if not info.exclude_defaults or self.edition == "mixed":
            return handler(self)
        return {"edition": self.edition} | _beyond(self.model_dump(), GastDSettings(edition=self.edition).model_dump())

    @property
    def apart_m(self) -> float:
        """Beyond this D_V or D_L, a fall-back to GAST C inherits them, even where they do not cause one."""
        return _POSITION_DSIGMA_M if self.position_dsigma_m == "off" else self.position_dsigma_m


def _under(given: Any, defaults: Any) -> Any:
    """Whatever is given wins, key by key."""
    if isinstance(given, Checked):
        given = given.model_dump(exclude_unset=True)
    if not (isinstance(given, Mapping) and isinstance(defaults, Mapping)):
        return given
    return {**given, **{key: _under(given.get(key, value), value) for key, value in defaults.items()}}


def _beyond(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _beyond(value, defaults[key]) if isinstance(value, dict) else value
        for key, value in table.items()
        if value != defaults[key]
    }


def dsigma_alarms(difference_m: Floats, system: Ints, used: Bools, limit_m: Limit) -> Bools:
    """The satellites whose two corrected ranges differ too much. What a constellation shares is clock adjustment."""
    return np.abs(centred_delays_m(difference_m, system, used, True)) > (math.inf if limit_m == "off" else limit_m)


def geometry_acceptable(s_vert: Floats, settings: GastDSettings) -> bool:
    second, first = np.sort(np.abs(s_vert))[-2:]
    return bool(first <= settings.svert and first + second <= settings.svert2)


def difference_sigma_m(elevation_rad: Floats, noise_sigma_m: Floats, sigma_vig: float, speed_m_s: float) -> Floats:
    """sigma_DR: the fault-free spread of the 100 s less the 30 s range. `noise_sigma_m` is that of the former."""
    ionosphere_m = obliquity(elevation_rad) * sigma_vig * (HATCH_100.build_up_s - HATCH_30.build_up_s) * speed_m_s
    return np.sqrt(ionosphere_m**2 + _DIFFERENCE_VARIANCE * noise_sigma_m**2)


def receiver_fault_seen(
    s_row: Floats, b_m: Floats, ground_sigma_m: Floats, sigma_dr_m: Floats, d_m: float, multiplier: float
) -> bool:
    """RRFM along one axis, on the used satellites only. `d_m` is D_V or D_L."""
    took_part = np.isfinite(b_m)
    others = np.maximum(took_part.sum(axis=1) - 1, 1)
    for j in np.flatnonzero(took_part.any(axis=0)):
        variance = np.sum(s_row**2 * (took_part[:, j] * ground_sigma_m**2 / others + sigma_dr_m**2))
        if abs(np.nansum(s_row * b_m[:, j])) + d_m > multiplier * math.sqrt(variance):
            return True
    return False
