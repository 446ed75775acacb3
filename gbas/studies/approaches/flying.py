"""Flies one approach of a study in all eight cases. Its result depends on the settings and its index alone."""

import math
from typing import NamedTuple

import numpy as np

from gbas.studies.approaches import noise
from gbas.studies.approaches.decisions import MONITOR_SIGMA, NEVER, Flight, Rules, ceilings_m, knots_of, survey, watch
from gbas.studies.approaches.path import path_of
from gbas.studies.approaches.settings import STUDIED, THRESHOLDS, ApproachStudy
from gbas.studies.approaches.sight import GROUND, Sight, at_nodes, follow, stride_s
from gbas.studies.shared.budget import Inputs, budget_of
from gnss.arcs.filters import HATCH_100
from gnss.arrays import Bools, Floats, Ints
from gnss.satellites.constellation import element_table, positions_m
from gnss.signals import SYSTEM_OF_ROW, SYSTEMS
from gnss.time import DAY_S
from monitor.alert_limits import vertical_limit_m
from receiver.services import SERVICES
from simulation.ionosphere import KLOBUCHAR
from simulation.threats import MIDDLE, parameter_table

_KNOT_S = 14.0
_PLACEMENT, _NOISE = range(2)


class Outcome(NamedTuple):
    """The first axes are the service and the constellations."""

    active: bool
    tripped: Ints
    """(2, 2, 2 thresholds): the first epoch at which the monitor's condition failed, or NEVER."""
    switched: Ints
    short: Bools
    """(2, 2, 2): before any switch, there were too few satellites for a position."""
    ifree_m: Floats
    """(2, 2, regular epochs, 2): VPL_H0 and the ephemeris bound."""
    ifree_lost: Ints
    """(2, 2): the epochs at which Ifree would not be available."""


class Encounter(NamedTuple):
    """When an approach is flown, and where the threats then are."""

    start_s: float
    """The GPS time at which its monitor is switched on."""
    threat_time_s: float
    offset_km: float


class Pilot:
    def __init__(self, study: ApproachStudy, inputs: Inputs, screened: bool = True) -> None:
        """Without `screened`, every epoch is worked out in full."""
        self.study, monitor, runway = study, study.monitor, study.runway
        self._elements = element_table(inputs.orbits)
        self._system: Ints = SYSTEM_OF_ROW[[orbit.row for orbit in inputs.orbits]]
        single = self._system == SYSTEMS.index(study.single)
        self.choices = range(1 if single.all() else 2)
        """Of the constellations. An almanac of one alone has no dual case."""
        self._members = np.array([single, np.ones_like(single)])
        self._nodes, self._samples, self.epochs = path_of(study)
        self._first_s, self._glide_path_rad, self._mask_rad = (
            study.start_s,
            study.glide_path_rad,
            math.radians(study.mask_deg),
        )
        self._course_rad = math.radians(runway.course_deg)
        self._threats = parameter_table(study.threats, *self._nodes.geodetic[GROUND, 0, :2])
        self._stride = max(int(stride_s(study.threats) * study.rate_hz), 1)
        self._budgets = [budget_of(SERVICES[name], study.errors, inputs, study.speed_m_s) for name in STUDIED]

        heights_m = self.epochs.path_height_m.tolist()
        variants = [monitor.model_copy(update={"threshold": threshold}) for threshold in THRESHOLDS]
        self.thresholds_m = np.array(
            [[each.threshold_m(h, self._glide_path_rad) for h in heights_m] for each in variants]
        )
        self.val_m = np.array([vertical_limit_m(height_m, runway.fasval_m) for height_m in heights_m])
        self.thresholds_m = np.minimum(self.thresholds_m, self.val_m)
        affected = monitor.affected_satellites if monitor.domain == "range" else 0
        self._rules = Rules(monitor.k_md, monitor.most_excluded, monitor.exclusion == "held", affected)
        self._screened = screened
        self.regular = np.zeros(len(heights_m), np.bool_)
        """The epochs at which the Ifree bounds are kept."""
        self.regular[0] = self.regular[:: -round(_KNOT_S * study.rate_hz)] = True

    def encounter(self, index: int) -> Encounter:
        study = self.study
        since_s = float(math.floor(index * study.days * DAY_S / study.approaches))
        if study.scatter_km is None:
            return Encounter(self._first_s + since_s, since_s, 0.0)
        return Encounter(
            self._first_s + since_s, 0.0, study.scatter_km * study.stream(_PLACEMENT, index).uniform(-1, 1)
        )

    def look(self, index: int) -> tuple[Ints, Sight, Floats]:
        """Which orbits come into view, what is seen of them, and the noise on their test statistics."""
        study, nodes = self.study, self._nodes
        start_s, threat_time_s, offset_km = self.encounter(index)
        satellites_m = positions_m(self._elements, start_s + nodes.time_s)
        seen, known = at_nodes(satellites_m, nodes, start_s, KLOBUCHAR, self._course_rad, self._mask_rad)
        threats = self._threats.copy()
        threats[:, MIDDLE] += 1e3 * offset_km
        sight = Sight(
            *follow(known, self._samples, threats, threat_time_s, self._stride, self._mask_rad, HATCH_100.tau_s)
        )
        if study.noise.start == "steady":
            spread_m = noise.steady_spread_m(sight.elevation_rad[0])
        else:
            ground = (nodes.ecef_m[GROUND, 0], nodes.axes[GROUND, 0])
            spread_m = noise.spread_since_rise_m(self._elements[seen], start_s, *ground, self._mask_rad, study.rate_hz)
        draws = study.stream(_NOISE, index).standard_normal((*sight.delay_m.shape, 2))
        return seen, sight, study.noise.scale * noise.noise_m(spread_m, sight.elevation_rad, sight.age_s, draws)

    def fly(self, index: int) -> Outcome:
        seen, sight, noise_m = self.look(index)
        outcome = Outcome(
            sight.disturbance_m > self.study.active_m, np.full((2, 2, 2), NEVER), np.full((2, 2, 2), NEVER),
            np.zeros((2, 2, 2), np.bool_), np.empty((2, 2, self.regular.sum(), 2)), np.zeros((2, 2), np.int64),
        )  # fmt: skip
        for service, settle_s in enumerate(self.study.settles_s):
            flight = Flight(
                sight.geometry, sight.elevation_rad, sight.age_s >= settle_s, sight.delay_m[service] + noise_m[service],
                self.epochs.height_m, self.epochs.distance_m, self._system[seen], self._members.take(seen, axis=1),
                self._glide_path_rad,
            )  # fmt: skip
            self._decide(flight, service, outcome)
        return outcome

    def _decide(self, flight: Flight, service: int, outcome: Outcome) -> None:
        budget, knots = self._budgets[service], knots_of(flight.ready, self.regular)
        s_vert, bounds_m = survey(flight, budget, knots)
        outcome.ifree_m[service] = bounds_m[:, self.regular[knots], :MONITOR_SIGMA]
        iono_m, ifree_m = ceilings_m(knots, s_vert, bounds_m, flight.delay_m, self._rules.k_md)
        if not self._screened:
            ifree_m[:] = math.inf
        if not self._screened or self._rules.affected:  # The range domain has no such ceiling.
            iono_m[:] = math.inf

        doubtful = iono_m[:, None] > self.thresholds_m
        for choice, threshold in np.argwhere(doubtful.any(axis=2)).tolist():
            case = (service, choice, threshold)
            outcome.tripped[case], outcome.switched[case], outcome.short[case] = watch(
                flight, budget, choice, self._rules, self.thresholds_m[threshold], doubtful[choice, threshold]
            )
        if len(epochs := np.flatnonzero((ifree_m > self.val_m).any(axis=0))):
            largest_m = survey(flight, budget, epochs)[1][:, :, :MONITOR_SIGMA].max(axis=2)
            outcome.ifree_lost[service] = (~(largest_m <= self.val_m[epochs])).sum(axis=1)
