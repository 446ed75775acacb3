"""The least broadcast sigmas that keep every hazardous geometry out of use (P5 sections 2.2.2 and 2.2.3).

An aircraft is not known exactly, so the search works on cells: a range of distances and speeds, over the times of
the sky that is given. A subset is hazardous if its error is too large at any corner of the cell, and is then kept
out at all of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from pydantic import Field

from gnss.arcs.filters import HATCH_100
from gnss.arrays import Bools, Floats
from gnss.checked import Checked
from gnss.compiled.kernel import kernel
from gnss.shell import AZIMUTH, ELEVATION
from monitor.alert_limits import DECISION_HEIGHT_M
from monitor.error_models import (
    NOTHING,
    STANDARD_MULTIPATH,
    atmosphere_sigma_m,
    noise_model,
    noise_sigma_m,
    standard_air_model,
)
from monitor.projection import geometry_of, project, vertical_row
from monitor.protection import ephemeris_bound_m, fault_free_bound_m
from monitor.screening.errors import error_table_m, relative_speeds_m_s, worst_vertical_error_m
from monitor.screening.threat_models import ThreatModel

SIGMA_STEP_M, LARGEST_SIGMA_M = 0.02, 5.08
GRADIENT_STEP, LARGEST_GRADIENT = 1e-7, 25.5e-6
"""What Types 1 and 2 can carry."""
PAPER_MDDR_M_S = 0.0229
"""P5 does not give its own. This is that of the older model for mid-latitudes (unconfirmed)."""
NOISELESS_RECEIVER = noise_model(NOTHING, STANDARD_MULTIPATH)
"""The least airborne error that the standard allows, and so the least protection level (P5 section 6.4.1)."""

_FACTOR_STEP = 0.02
_SPEED_STEP_M_S = 5.0
_BUILD_UP_S = HATCH_100.build_up_s
_COURSE, _GLIDE_PATH, _VAL, _NEAR, _FAR, _SLOW, _FAST = range(7)


class Rules(Checked):
    tolerable_error_m: float = Field(28.78, gt=0, le=1000, description="Vertically, at the decision height")
    missing_satellites: int = Field(2, ge=0, le=3, description="How many of the broadcast ones an aircraft may lack")
    gamma: float = Field(1.0, ge=0, le=1, description="How far two satellites' errors may differ in sign (P5 Eq. 13)")
    mddr_m_s: float | None = Field(None, gt=0, le=10, description="The least divergence that the ground is sure to see")


class Final(NamedTuple):
    """A stretch of an approach on which VAL is at its least, and the aircraft on it."""

    course_rad: float
    glide_path_rad: float
    val_m: float
    near_m: float
    """From the reference point."""
    far_m: float
    slow_m_s: float
    fast_m_s: float


class Bounding(NamedTuple):
    """What an aircraft's protection level is made with, apart from the sigmas."""

    k_ffmd: float
    k_md_e: float
    decorrelation: float
    refractivity_sigma: float
    scale_height_m: float


@dataclass(frozen=True, slots=True, eq=False)
class Sky:
    """The broadcast satellites at one or more times."""

    sight: Floats
    """(times, satellites, 4), from `gnss.shell.sights`."""
    velocity_m_s: Floats
    """(times, satellites, 2): of the pierce points, east and north."""


@dataclass(frozen=True, slots=True, eq=False)
class Inflation:
    sigma_vig: float
    """In m/m."""
    ground_factor: float
    sigma_m: Floats
    """As broadcast. All NaN if nothing that can be broadcast is safe."""


class _Threat(NamedTuple):
    sight: Floats
    relative_m_s: Floats
    slopes: Floats
    """In m/m."""


class _Cover(NamedTuple):
    """The aircraft that must be safe, and what is safe."""

    cells: Floats
    air_models: Floats
    bounding: Bounding
    tolerable_m: float
    gamma: float
    mddr_m_s: float


class _Cell(NamedTuple):
    """One cell as seen at each time."""

    values: Floats
    geometry: list[Floats]
    corners: Floats
    errors_m: Floats


class Screener:
    def __init__(
        self,
        rules: Rules,
        finals: Sequence[Final],
        bounding: Bounding,
        margin: float = 0.0,
        any_air_error: bool = False,
    ) -> None:
        """`margin` is a share of the error and of VAL. `any_air_error` covers aircraft with curves of their own."""
        self._missing, self._bounding = rules.missing_satellites, Bounding(*map(float, bounding))
        limits = (rules.tolerable_error_m / (1 + margin), rules.gamma, rules.mddr_m_s or PAPER_MDDR_M_S)
        self._cells = np.array([cell for final in finals for cell in _cells(final)], float)
        self._cells[:, _VAL] *= 1 + margin
        quietest = noise_model(NOTHING) if any_air_error else NOISELESS_RECEIVER
        air_models = np.array([quietest, standard_air_model("B"), standard_air_model("A")])
        self._cover = _Cover(self._cells, air_models, self._bounding, *limits)

    def inflate(
        self, sky: Sky, model: ThreatModel, slopes_mm_km: Floats, sigma_vig: float, sigma_m: Floats
    ) -> Inflation:
        """From the nominal `sigma_vig` in m/m and sigma_pr_gnd, against a slope per satellite."""
        relative_m_s = relative_speeds_m_s(
            sky.sight, sky.velocity_m_s, math.radians(model.direction_deg), math.radians(model.spread_deg)
        )
        threat = _Threat(sky.sight, relative_m_s, 1e-6 * slopes_mm_km)
        return Inflation(*_search(threat, self._cover, subsets(len(sigma_m), self._missing), sigma_vig, sigma_m))

    def vertical_level_m(self, sky: Sky, air_model: Floats, sigma_vig: float, sigma_m: Floats) -> float:
        """The VPL with all satellites at the far end of the last final. NaN without a position."""
        cell, used = self._cells[-1], np.ones(len(sigma_m), np.bool_)
        corner = _corners(sky.sight, cell, air_model[None], self._bounding)[0, 1]
        total_m = _total_m(corner, sigma_vig, sigma_m)
        s_vert = _s_vert(_geometry(sky.sight[0], cell), total_m, used, cell)
        return _level_m(s_vert, total_m, cell[_FAR], self._bounding)


def _cells(final: Final) -> list[Final]:
    count = max(math.ceil((final.fast_m_s - final.slow_m_s) / _SPEED_STEP_M_S), 1)
    speeds_m_s = np.linspace(final.slow_m_s, final.fast_m_s, count + 1).tolist()
    return [final._replace(slow_m_s=slow, fast_m_s=fast) for slow, fast in pairwise(speeds_m_s)]


@cache
def subsets(count: int, missing: int) -> Bools:
    """(subsets, count): those that give a position."""
    sizes = range(max(count - missing, 4), count + 1)
    chosen = [[i in kept for i in range(count)] for size in sizes for kept in combinations(range(count), size)]
    return np.array(chosen, np.bool_).reshape(len(chosen), count)


@kernel
def _rung(level: int, sigma_vig: float, sigma_m: Floats) -> tuple[float, float, Floats]:
    """sigma_vig, the factor on sigma_pr_gnd and the sigmas, as they go on the air. Level 0 is no inflation."""
    wanted = math.ceil(sigma_vig / GRADIENT_STEP - 1e-6) + level
    code = min(wanted, round(LARGEST_GRADIENT / GRADIENT_STEP))
    factor = 1 + _FACTOR_STEP * (wanted - code)
    sent_m = np.empty(len(sigma_m))
    for i in range(len(sigma_m)):
        wanted_m = min(factor * max(sigma_m[i], SIGMA_STEP_M), LARGEST_SIGMA_M)
        sent_m[i] = SIGMA_STEP_M * math.ceil(wanted_m / SIGMA_STEP_M - 1e-6)
    return code * GRADIENT_STEP, factor, sent_m


@kernel
def _search(
    threat: _Threat, cover: _Cover, used: Bools, sigma_vig: float, sigma_m: Floats
) -> tuple[float, float, Floats]:
    """Climb while some subset is unsafe. Inflation shifts the weights too, so the last pass must find nothing."""
    level, checked = 0, -1
    gradient, factor, sent_m = _rung(level, sigma_vig, sigma_m)
    while checked != level:
        checked = level
        for values in cover.cells:
            cell = _Cell(
                values,
                [_geometry(sight, values) for sight in threat.sight],
                _corners(threat.sight, values, cover.air_models, cover.bounding),
                error_table_m(
                    threat.slopes, threat.relative_m_s, values[_FAR], _BUILD_UP_S * values[_FAST], cover.mddr_m_s
                ),
            )
            for subset in used:
                while _is_usable(cell, cover, gradient, sent_m, subset) and _is_hazardous(
                    cell, cover, gradient, sent_m, subset
                ):
                    if factor > 1 and min(sent_m) > LARGEST_SIGMA_M - SIGMA_STEP_M / 2:
                        return gradient, factor, np.full(len(sigma_m), np.nan)
                    before = (gradient, sum(sent_m))
                    while (gradient, sum(sent_m)) == before and factor < LARGEST_SIGMA_M / SIGMA_STEP_M:
                        level += 1
                        gradient, factor, sent_m = _rung(level, sigma_vig, sigma_m)
    return gradient, factor, sent_m


@kernel
def _is_usable(cell: _Cell, cover: _Cover, sigma_vig: float, ground_m: Floats, used: Bools) -> bool:
    for k in range(len(cell.geometry)):
        total_m = _total_m(cell.corners[k, 0], sigma_vig, ground_m)
        s_vert = _s_vert(cell.geometry[k], total_m, used, cell.values)
        if _level_m(s_vert, total_m, cell.values[_NEAR], cover.bounding) <= cell.values[_VAL]:
            return True
    return False


@kernel
def _is_hazardous(cell: _Cell, cover: _Cover, sigma_vig: float, ground_m: Floats, used: Bools) -> bool:
    for k in range(len(cell.geometry)):
        for corner in cell.corners[k]:
            s_vert = _s_vert(cell.geometry[k], _total_m(corner, sigma_vig, ground_m), used, cell.values)
            if worst_vertical_error_m(s_vert, cell.errors_m, cover.gamma) > cover.tolerable_m:
                return True
    return False


@kernel
def _corners(sight: Floats, cell: Floats, air_models: Floats, bounding: Bounding) -> Floats:
    """(times, corners, satellites, 2): the sigma that the ground cannot change, and sigma_iono over sigma_vig.

    Each air model has the near, slow and low corner and then the far and fast one, so the first has the least sigmas.
    """
    corners = np.empty((len(sight), 2 * len(air_models), sight.shape[1], 2))
    for k, corner, i in np.ndindex(corners.shape[:3]):
        far, angle_rad, scale_m = corner % 2, sight[k, i, ELEVATION], bounding.scale_height_m
        reach_m = cell[_NEAR + far] + _BUILD_UP_S * cell[_SLOW + far]
        below_m = atmosphere_sigma_m(angle_rad, far * DECISION_HEIGHT_M, bounding.refractivity_sigma, scale_m, 0.0, 0.0)
        corners[k, corner, i, 0] = math.hypot(noise_sigma_m(air_models[corner // 2], angle_rad, 1.0), below_m)
        corners[k, corner, i, 1] = atmosphere_sigma_m(angle_rad, 0.0, 0.0, scale_m, 1.0, reach_m)
    return corners


@kernel
def _total_m(corner: Floats, sigma_vig: float, ground_m: Floats) -> Floats:
    """P5 Eq. 2."""
    total_m = np.empty(len(ground_m))
    for i in range(len(ground_m)):
        total_m[i] = math.sqrt(ground_m[i] ** 2 + corner[i, 0] ** 2 + (sigma_vig * corner[i, 1]) ** 2)
    return total_m


@kernel
def _geometry(sight: Floats, cell: Floats) -> Floats:
    return geometry_of(sight[:, AZIMUTH].copy(), sight[:, ELEVATION].copy(), cell[_COURSE])


@kernel
def _s_vert(geometry: Floats, sigma_m: Floats, used: Bools, cell: Floats) -> Floats:
    return vertical_row(project(geometry, np.zeros(len(used), np.int64), sigma_m, used), cell[_GLIDE_PATH])


@kernel
def _level_m(s_vert: Floats, sigma_m: Floats, distance_m: float, bounding: Bounding) -> float:
    """H1 is left out, as in P5: it can only make the level larger."""
    decorrelation = np.full(len(s_vert), bounding.decorrelation)
    return max(
        fault_free_bound_m(s_vert, sigma_m, bounding.k_ffmd),
        ephemeris_bound_m(s_vert, sigma_m, distance_m, decorrelation, bounding.k_md_e),
    )
