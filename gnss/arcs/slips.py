"""Tests that find cycle slips without the receiver's flags, and without taking an ionospheric gradient for one."""

import math

from gnss.arcs.signal_links import Signals
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record
from gnss.signals import WAVELENGTH_M

SOUND, SUSPECT, SLIPPED = 0, 1, 2

LARGEST_BEND_M = 1.0
"""A front's edge changes the geometry-free rate at once. A second difference above this is a slip regardless."""
_LONGEST_BEND_S = 15.0
_FIRST_CODE_SIGMA_M = 2.0
_CODE_SIGMAS = 6.0
_CODE_MEMORY = 30


class GeometryFree(Record):
    value_m: float = 0.0
    rate_m_s: float = 0.0
    steps: int = 0
    doubts: int = 0
    """For how many steps it has been bending."""
    trend: float = 0.0


class CodeCarrier(Record):
    value_m: float = 0.0
    variance: float = 0.0
    steps: int = 0


@kernel
def geometry_free_verdict(state: GeometryFree, value_m: float, step_s: float, limit_m: float) -> int:
    """Test the second difference of the geometry-free phase.

    After a slip the rate comes back; after the edge of a front it keeps its new value. One epoch cannot tell them
    apart, so the satellite is SUSPECT until the next one does.
    A narrow bubble goes on bending the same way for some steps.
    """
    bend_m = value_m - state.value_m - state.rate_m_s * step_s
    state.rate_m_s, state.value_m = (value_m - state.value_m) / step_s, value_m
    state.steps += 1
    if state.steps == 1 or abs(bend_m) <= limit_m:
        returned = state.doubts > 0 and -bend_m / state.trend > 0.5
        state.doubts = 0
        return SLIPPED if returned else SOUND
    unconfirmed = state.steps == 2
    reversed_ = state.doubts > 0 and bend_m * state.trend < 0
    if unconfirmed or reversed_ or state.doubts >= max(2, _LONGEST_BEND_S / step_s) or abs(bend_m) > LARGEST_BEND_M:
        return SLIPPED
    state.doubts += 1
    state.trend = bend_m
    return SUSPECT


@kernel
def geometry_free_bridged(state: GeometryFree, value_m: float, gap_s: float, limit_m: float) -> bool:
    """Across a gap it must have stayed or have kept its rate: over many steps, the rate's own noise is too large."""
    change_m = value_m - state.value_m
    bridged = min(abs(change_m), abs(change_m - state.rate_m_s * gap_s)) <= limit_m and not state.doubts
    state.rate_m_s, state.value_m, state.steps = change_m / gap_s, value_m, state.steps + 1
    return bridged


@kernel
def code_carrier_jumped(state: CodeCarrier, value_m: float, limit_m: float) -> bool:
    """Test the step of a code-minus-carrier combination against `limit_m` and against its own recent noise."""
    if state.steps == 0:
        state.variance = _FIRST_CODE_SIGMA_M**2
    change_m = value_m - state.value_m
    jumped = abs(change_m) > max(limit_m, _CODE_SIGMAS * math.sqrt(state.variance))
    state.steps += 1
    state.variance += (change_m**2 - state.variance) / min(state.steps + 1, _CODE_MEMORY)
    state.value_m = value_m
    return jumped


@kernel
def wide_lane_m(signals: Signals, row: int, other: int) -> float:
    """Melbourne-Wubbena, of L1 and another band. It sees the slips that leave the geometry-free phase unchanged."""
    code_m, phase_m, ratio = signals.code_m, signals.phase_m, WAVELENGTH_M[other] / WAVELENGTH_M[0]
    carriers_m = (ratio * phase_m[row, 0] - phase_m[row, other]) / (ratio - 1)
    return float(carriers_m - (ratio * code_m[row, 0] + code_m[row, other]) / (ratio + 1))
