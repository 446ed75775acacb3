"""Puts each signal through the slip tests that its bands allow. A gap is no slip where something shows that."""

import math
from collections.abc import Sequence

from pydantic import Field

from gnss.arcs.signal_links import Links
from gnss.arcs.slips import (
    SLIPPED,
    SOUND,
    SUSPECT,
    CodeCarrier,
    GeometryFree,
    code_carrier_jumped,
    geometry_free_bridged,
    geometry_free_verdict,
    wide_lane_m,
)
from gnss.arrays import Bools, Floats
from gnss.checked import Checked
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, part, parts
from gnss.signals import BAND_COUNT, SATELLITE_COUNT, WAVELENGTH_M
from gnss.statistics import finite_median
from gnss.time import LONGEST_STEP_S

_DOPPLER_STEP_S = 1.5
_DIVERGENCE_M_S, _LARGEST_DIVERGENCE_M = 1.0, 5.0
_GAP_SHARE = 0.5
"""Of the usual limits, across a gap for which no lock time vouches."""
_GROUP, _GROUP_SHARE = 4, 0.75


class SlipSettings(Checked):
    geometry_free_m: float = Field(0.12, gt=0, description="Limit on the geometry-free phase's second difference")
    code_carrier_m: float = Field(3.0, gt=0, description="Least step of code minus carrier that counts as a slip")
    doppler_m: float = Field(1.0, gt=0, description="Least mismatch of phase and Doppler that counts as a slip")


class _Tests(Record):
    """Of one satellite."""

    witness: int = 0
    """The band that L1 is compared with."""
    paired_s: float = -math.inf
    """When both were last there."""
    geometry_free: GeometryFree = part(GeometryFree)
    wide_lane: CodeCarrier = part(CodeCarrier)
    alone: Sequence[CodeCarrier] = parts(CodeCarrier, BAND_COUNT)


class SlipSearch(Record):
    geometry_free_m: float = 0.0
    code_carrier_m: float = 0.0
    doppler_m: float = 0.0
    satellites: Sequence[_Tests] = parts(_Tests, SATELLITE_COUNT)
    mismatch_m: Floats = floats(SATELLITE_COUNT)
    """The L1 phase's step, less the integrated Doppler and what all satellites share."""
    sizes_m: Floats = floats(SATELLITE_COUNT)
    suspect: Bools = bools(SATELLITE_COUNT)


@kernel
def search_slips(search: SlipSearch, links: Links) -> None:
    """Clears `links.unbroken` where there is a slip, and marks the satellites on which one is suspected."""
    scatter_m, unbroken, gapped = _doppler_scatter_m(search, links), links.unbroken, links.gapped
    for row in range(SATELLITE_COUNT):
        if not links.active[row]:
            continue
        tests = search.satellites[row]
        other = _witness_band(tests, links, row)
        known = other == tests.witness and links.time_s - tests.paired_s <= LONGEST_STEP_S
        paired = other > 0 and known and unbroken[row, 0] and unbroken[row, other]
        off_m, across_gap = abs(search.mismatch_m[row]), paired and (gapped[row, 0] or gapped[row, other])
        verdict = SLIPPED if tests.geometry_free.doubts else SOUND  # A doubt that cannot be settled counts as a slip.
        if paired:
            verdict, delay_m = _test_pair(search, links, row)
            # Doppler may or may not show the ionosphere's rate: a slip is a mismatch either way.
            off_m = min(off_m, abs(search.mismatch_m[row] + delay_m))
        slipped = off_m > search.doppler_m + 3 * scatter_m
        for band in range(BAND_COUNT):
            in_pair = paired and (band == 0 or band == other)
            if slipped or (verdict == SLIPPED and (gapped[row, band] or not across_gap)):
                unbroken[row, band], links.last.phase_m[row, band] = False, math.nan
            _test_alone(search, links, row, band, in_pair and (across_gap or tests.geometry_free.steps > 1))
        search.suspect[row] = verdict == SUSPECT
        _renew_pair(tests, links, row, other, paired)


@kernel
def _doppler_scatter_m(search: SlipSearch, links: Links) -> float:
    now, last, mismatch_m = links.now, links.last, search.mismatch_m
    for row in range(SATELLITE_COUNT):
        mismatch_m[row] = math.nan
        if links.unbroken[row, 0] and not links.gapped[row, 0] and links.elapsed_s[row, 0] <= _DOPPLER_STEP_S:
            expected_m = links.elapsed_s[row, 0] * (now.rate_m_s[row, 0] + last.rate_m_s[row, 0]) / 2
            mismatch_m[row] = now.phase_m[row, 0] - last.phase_m[row, 0] - expected_m
    common_m = finite_median(mismatch_m)
    for row in range(SATELLITE_COUNT):
        mismatch_m[row] -= common_m
        search.sizes_m[row] = abs(mismatch_m[row])
    return finite_median(search.sizes_m)


@kernel
def _jump_m(links: Links, row: int, band: int) -> float:
    now, last = links.now, links.last
    return float(abs(now.code_m[row, band] - now.phase_m[row, band] - last.code_m[row, band] + last.phase_m[row, band]))


@kernel
def _came_back_together(links: Links, row: int, band: int, limit_m: float) -> bool:
    """Many signals with one gap, nearly all where their code says: that was a lost message, and no loss of lock."""
    count = steady = 0
    for k in range(SATELLITE_COUNT):
        if links.gapped[k, band] and links.elapsed_s[k, band] == links.elapsed_s[row, band]:
            count, steady = count + 1, steady + (_jump_m(links, k, band) <= limit_m)
    return count >= _GROUP and steady >= _GROUP_SHARE * count and _jump_m(links, row, band) <= limit_m


@kernel
def _witness_band(tests: _Tests, links: Links, row: int) -> int:
    """The chosen second band; else the last witness, for as long as it may come back; else any other; else 0."""
    if math.isfinite(links.now.phase_m[row, links.second[row]]):
        return int(links.second[row])
    if links.time_s - tests.paired_s <= LONGEST_STEP_S:
        return tests.witness
    for band in (2, 1, 3):
        if math.isfinite(links.now.phase_m[row, band]):
            return band
    return 0


@kernel
def _test_pair(search: SlipSearch, links: Links, row: int) -> tuple[int, float]:
    """The verdict, and the change of the L1 delay."""
    tests, gapped, lock_kept = search.satellites[row], links.gapped, links.lock_kept
    other, elapsed_s = tests.witness, links.time_s - tests.paired_s
    apart_m, lane_m = links.now.phase_m[row, 0] - links.now.phase_m[row, other], wide_lane_m(links.now, row, other)
    delay_m = (apart_m - tests.geometry_free.value_m) / ((WAVELENGTH_M[other] / WAVELENGTH_M[0]) ** 2 - 1)
    lane_step_m = lane_m - tests.wide_lane.value_m
    jumped = code_carrier_jumped(tests.wide_lane, lane_m, search.code_carrier_m)
    if not (gapped[row, 0] or gapped[row, other]):
        verdict = geometry_free_verdict(tests.geometry_free, apart_m, elapsed_s, search.geometry_free_m)
        return SLIPPED if jumped else verdict, delay_m
    vouched = (lock_kept[row, 0] or not gapped[row, 0]) and (lock_kept[row, other] or not gapped[row, other])
    limit_m = search.geometry_free_m * (1 + elapsed_s / 10 if vouched else _GAP_SHARE)
    bridged = geometry_free_bridged(tests.geometry_free, apart_m, elapsed_s, limit_m)
    jumped = jumped or (not vouched and abs(lane_step_m) > _GAP_SHARE * search.code_carrier_m)
    return SOUND if bridged and not jumped else SLIPPED, delay_m


@kernel
def _test_alone(search: SlipSearch, links: Links, row: int, band: int, vouched: bool) -> None:
    """By its own code, unless the other band has `vouched` for it."""
    state, value_m = search.satellites[row].alone[band], links.now.code_m[row, band] - links.now.phase_m[row, band]
    if links.unbroken[row, band]:
        # On one band the ionosphere shows, doubled.
        limit_m = search.code_carrier_m + min(_DIVERGENCE_M_S * links.elapsed_s[row, band], _LARGEST_DIVERGENCE_M)
        sound = not code_carrier_jumped(state, value_m, limit_m) and math.isfinite(links.last.phase_m[row, band])
        if sound and not vouched and links.gapped[row, band] and not links.lock_kept[row, band]:
            sound = _came_back_together(links, row, band, _GAP_SHARE * search.code_carrier_m)
        links.unbroken[row, band] = sound or vouched
    if not links.unbroken[row, band] and math.isfinite(value_m):
        state.value_m, state.steps = value_m, 0


@kernel
def _renew_pair(tests: _Tests, links: Links, row: int, other: int, paired: bool) -> None:
    """A pair waits while one band is missing, and starts anew where either has broken."""
    state, first_m, other_m = tests.geometry_free, links.now.phase_m[row, 0], links.now.phase_m[row, other]
    first, second = links.unbroken[row, 0], links.unbroken[row, other]
    both = other > 0 and math.isfinite(first_m + other_m)
    if not (paired and first and second):
        broken = (math.isfinite(first_m) and not first) or (math.isfinite(other_m) and not second)
        if both:
            state.value_m, state.rate_m_s, state.steps = first_m - other_m, 0.0, 0
            tests.wide_lane.value_m, tests.wide_lane.steps = wide_lane_m(links.now, row, other), 0
        elif broken or state.doubts > 0 or other != tests.witness:
            tests.paired_s = -math.inf
        state.doubts = 0
    tests.witness = other
    if both:
        tests.paired_s = links.time_s
