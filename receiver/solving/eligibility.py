"""Which satellites a service may use, and why not the others."""

import math

import numpy as np

from gnss.arrays import Bools, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, ints
from gnss.satellites.orbits import Orbits
from gnss.satellites.store import NO_ISSUE
from gnss.signals import SATELLITE_COUNT
from gnss.time import TAG_DRIFT_S
from receiver.sensing.sensed import Sensed
from receiver.statuses import (
    BELOW_MASK,
    CCD,
    EPHEMERIS_MISMATCH,
    NO_CORRECTION,
    NO_EPHEMERIS,
    NO_SECOND_BAND,
    NO_SIGNAL,
    PHASE_SUSPECT,
    READY,
    SETTLING,
    UNHEALTHY,
    UNPAIRED,
    UNSEEN,
)
from vdb.table import Table


class Eligibility(Record):
    wanted: Bools = bools(SATELLITE_COUNT)
    first_band: int = 0
    last_band: int = 0
    filter_number: int = 0
    settle_s: float = 0.0
    mask_rad: float = 0.0
    heeds_divergence: bool = False
    """The ground's CCD flag counts."""
    code_will_do: bool = False
    """A signal needs no carrier."""
    timeout_s: float = 0.0
    named: Ints = ints(SATELLITE_COUNT)
    """The issue of data that each satellite's current correction was made with."""


@kernel
def name_issues(rules: Eligibility, sensed: Sensed, table: Table, timeout_s: float) -> bool:
    """Whether the corrections name any other ephemeris than the current one."""
    rules.timeout_s, others = timeout_s, False
    for row in range(SATELLITE_COUNT):
        at = (rules.first_band, row)
        current = sensed.tracks.time_s - table.time_s[at] <= timeout_s and math.isfinite(table.issue[at])
        rules.named[row] = int(table.issue[at]) if current else NO_ISSUE
        others |= current and rules.named[row] != sensed.orbits.issues[row]
    return others


@kernel
def classify(rules: Eligibility, sensed: Sensed, table: Table, orbits: Orbits, mismatched: Bools) -> Ints:
    """A status per satellite, READY if nothing speaks against it."""
    tracks, age_s, statuses = (
        sensed.tracks,
        sensed.smoothed[rules.filter_number].age_s,
        np.full(SATELLITE_COUNT, UNSEEN),
    )
    tracked = tracks.code_m if rules.code_will_do else tracks.locked_since_s
    for row in range(SATELLITE_COUNT):
        if not rules.wanted[row] or (math.isnan(tracks.code_m[0, row]) and math.isnan(tracks.code_m[1, row])):
            continue
        untracked, youngest_s, corrected = UNSEEN, math.inf, True
        for band in range(rules.last_band, rules.first_band - 1, -1):
            at = (band, row)
            untracked = (NO_SECOND_BAND if band else NO_SIGNAL) if math.isnan(tracked[at]) else untracked
            youngest_s = -math.inf if math.isnan(age_s[at]) else min(youngest_s, age_s[at])
            corrected &= tracks.time_s - table.time_s[at] <= rules.timeout_s and table.issue[at] == orbits.issues[row]
            corrected &= math.isfinite(table.prc_m[at] + table.rrc_m_s[at]) and table.sigma_m[at] > 0
        checks = (
            (orbits.issues[row] == NO_ISSUE, NO_EPHEMERIS),
            (orbits.unhealthy[row], UNHEALTHY),
            (mismatched[row], EPHEMERIS_MISMATCH),
            (sensed.sky.elevation_rad[row] < rules.mask_rad, BELOW_MASK),
            (untracked != UNSEEN, untracked),
            (youngest_s < 0, PHASE_SUSPECT),
            (youngest_s < rules.settle_s - TAG_DRIFT_S, SETTLING),
            (not corrected, NO_CORRECTION),
            (rules.first_band < rules.last_band and table.unpaired[row], UNPAIRED),
            (rules.heeds_divergence and table.divergent[row], CCD),
            (True, READY),
        )
        for failed, status in checks:
            if failed:
                statuses[row] = status
                break
    return statuses
