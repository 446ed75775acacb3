"""What one approach sees: its satellites, and the difference in their delays between the aircraft and the ground.

Lines of sight, pierce points and the quiet ionosphere change slowly, so they are interpolated between nodes.
The threats and the filter are worked out at every step.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gbas.studies.approaches.path import Nodes, Samples
from gnss.arrays import Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.geodesy import look_angles
from gnss.shell import pierce_point
from monitor.projection import geometry_of
from simulation.ionosphere import klobuchar_m
from simulation.threats import Bubble, Drifting, slant_delay_m

AIR, GROUND = 0, 1
# What is known of a satellite at a node, for the aircraft and for the ground. G's last column is -sin(elevation).
_GEOMETRY, _DOWN, _PIERCE, _QUIET = 0, 2, 3, 6
_NEAR_MASK_RAD = 0.005  # More than a satellite can climb and fall again between two nodes.
_FASTEST_PIERCE_M_S = 1000.0
_LONGEST_STRIDE_S = 20.0


class Sight(NamedTuple):
    """Arrays are (epochs, satellites), for the satellites that come into view."""

    geometry: Floats
    elevation_rad: Floats
    age_s: Floats
    """Since it has been above the mask for both ends; negative while it is not."""
    delay_m: Floats
    """(2 services, epochs, satellites): I_air + I_PRC without noise."""
    disturbance_m: float
    """The most that the threats add to any of those."""


def stride_s(threats: Sequence[Drifting]) -> float:
    """A time in which no threat can pass over a pierce point from edge to edge."""
    bubbles = [threat for threat in threats if isinstance(threat, Bubble)]
    passing_s = (1e3 * (each.width_km + each.floor_km) / (each.speed_m_s + _FASTEST_PIERCE_M_S) for each in bubbles)
    return min([_LONGEST_STRIDE_S, *passing_s])


@kernel
def at_nodes(
    satellites_m: Floats, nodes: Nodes, start_s: float, klobuchar: Floats, course_rad: float, mask_rad: float
) -> tuple[Ints, Floats]:
    """The satellites that come into view, and (those, 2 ends, 7, nodes) of what is to be interpolated."""
    count = len(nodes.time_s)
    seen, found = np.empty(satellites_m.shape[1], np.int64), 0
    known = np.empty((len(seen), 2, _QUIET + 1, count))
    azimuth_rad, elevation_rad = np.empty(count), np.empty(count)
    for i in range(len(seen)):
        for end in (AIR, GROUND):
            highest_rad = -math.inf
            for n in range(count):
                at_m, from_m = satellites_m[n, i], nodes.ecef_m[end, n]
                azimuth_rad[n], elevation_rad[n] = look_angles(
                    nodes.axes[end, n], at_m[0] - from_m[0], at_m[1] - from_m[1], at_m[2] - from_m[2]
                )
                highest_rad = max(highest_rad, elevation_rad[n])
            if highest_rad < mask_rad - _NEAR_MASK_RAD:
                break
            geometry = geometry_of(azimuth_rad, elevation_rad, course_rad)
            for n in range(count):
                place, angles = nodes.geodetic[end, n], (azimuth_rad[n], elevation_rad[n])
                point = pierce_point(nodes.axes[end, n], place[2], *angles)
                for axis in range(3):
                    known[found, end, _GEOMETRY + axis, n] = geometry[n, axis]
                    known[found, end, _PIERCE + axis, n] = point[axis]
                known[found, end, _QUIET, n] = klobuchar_m(
                    klobuchar, start_s + nodes.time_s[n], place[0], place[1], *angles
                )
            if end == GROUND:
                seen[found], found = i, found + 1
    return seen[:found], known[:found]


@kernel
def _between(known: Floats, end: int, what: int, first_node: Ints, weights: Floats, k: int) -> float:
    value = 0.0
    for n in range(4):
        value += weights[k, n] * known[end, what, first_node[k] + n]
    return value


@kernel
def _add_threat(
    known: Floats, end: int, samples: Samples, threat: Floats, since_s: float, stride: int, total_m: Floats
) -> None:
    """It looks every `stride` steps, and fills in between only where it finds something."""
    time_s, first_node, weights, _ = samples
    k, looked, found_m, filling = 0, -1, 0.0, False
    while True:
        point = (
            _between(known, end, _PIERCE, first_node, weights, k),
            _between(known, end, _PIERCE + 1, first_node, weights, k),
            _between(known, end, _PIERCE + 2, first_node, weights, k),
        )
        elevation_rad = math.asin(min(-_between(known, end, _DOWN, first_node, weights, k), 1.0))
        found_m = slant_delay_m(threat, since_s + time_s[k], point, elevation_rad)
        if found_m != 0 and k > looked + 1:
            k, filling = looked + 1, True
            continue
        total_m[k] += -found_m if end == GROUND else found_m
        if k == len(time_s) - 1:
            return
        filling = filling and found_m == 0
        looked, k = k, min(k + (1 if filling or found_m != 0 else stride), len(time_s) - 1)


@kernel
def follow(
    known: Floats, samples: Samples, threats: Floats, since_s: float, stride: int, mask_rad: float, tau_s: float
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """The fields of a `Sight`. `since_s` is the threats' time when the monitor is switched on."""
    time_s, first_node, weights, run_in = samples
    shape, step_s, lowest = (len(time_s) - run_in, len(known)), time_s[1] - time_s[0], math.sin(mask_rad)
    geometry, delay_m = np.zeros((*shape, 3)), np.zeros((2, *shape))
    elevation_rad, age_s = np.zeros(shape), np.full(shape, -1.0)
    disturbance_m = 0.0
    for i in range(len(known)):
        own, threat_m = known[i], np.zeros(len(time_s))
        for n in range(2 * len(threats)):
            _add_threat(own, n % 2, samples, threats[n // 2], since_s, stride, threat_m)
        steps, mean_threat_m, mean_quiet_m = 0, 0.0, 0.0
        for k in range(len(time_s)):
            down = _between(own, AIR, _DOWN, first_node, weights, k)
            if -max(down, _between(own, GROUND, _DOWN, first_node, weights, k)) < lowest:
                steps = 0
                continue
            steps += 1
            quiet_m = _between(own, AIR, _QUIET, first_node, weights, k)
            quiet_m -= _between(own, GROUND, _QUIET, first_node, weights, k)
            gain = max(step_s / tau_s, 1 / steps)
            mean_threat_m += gain * (threat_m[k] - mean_threat_m)
            mean_quiet_m += gain * (quiet_m - mean_quiet_m)
            if k < run_in:
                continue
            epoch = k - run_in
            for axis in range(3):
                geometry[epoch, i, axis] = _between(own, AIR, _GEOMETRY + axis, first_node, weights, k)
            elevation_rad[epoch, i], age_s[epoch, i] = math.asin(min(-down, 1.0)), (steps - 1) * step_s
            # The carrier is advanced as much as the code is delayed, so a Hatch filter leaves 2 mean - delay.
            built_up_m = 2 * mean_threat_m - threat_m[k]
            delay_m[0, epoch, i] = built_up_m + 2 * mean_quiet_m - quiet_m
            delay_m[1, epoch, i] = threat_m[k] + quiet_m
            disturbance_m = max(disturbance_m, abs(built_up_m), abs(threat_m[k]))
    return geometry, elevation_rad, age_s, delay_m, disturbance_m
