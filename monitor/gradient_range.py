"""The gradient monitor in the range domain, for 1 to 4 affected satellites (P2 Eq. 15-20).

It is offered for comparison. Its |sum of s_vert| is not a bound when the signs differ.
"""

import math

import numpy as np

from gnss.arrays import Bools, Floats
from gnss.compiled.kernel import kernel
from monitor.gradient import Limits, Monitored
from monitor.projection import project, vertical_row


@kernel
def group_thresholds_m(
    s_vert: Floats, used: Bools, i_test_m: Floats, monitor_sigma_m: Floats, size: int, k_md: float, limit_m: float
) -> tuple[Floats, Floats]:
    """Per satellite, over all groups of `size` that hold it: the lowest threshold, and the worst excess over one.

    A group's threshold applies to the sum of its |I_test| (P2 Eq. 20). `limit_m` is E_v,iono.
    """
    rows = np.nonzero(used)[0]
    lowest_m, excess_m = np.full(len(used), np.inf), np.full(len(used), -np.inf)
    group = np.arange(size)
    while group[size - 1] < len(rows):
        s_sum = variance = statistic_m = 0.0
        for member in group:
            s_sum += s_vert[rows[member]]
            variance += monitor_sigma_m[rows[member]] ** 2
            statistic_m += abs(i_test_m[rows[member]])
        threshold_m = limit_m / abs(s_sum) - k_md * math.sqrt(variance)
        for member in group:
            lowest_m[rows[member]] = min(lowest_m[rows[member]], threshold_m)
            excess_m[rows[member]] = max(excess_m[rows[member]], statistic_m - threshold_m)
        # The next combination, in colexicographic order.
        at = 0
        while at < size - 1 and group[at] + 1 == group[at + 1]:
            group[at] = at
            at += 1
        group[at] += 1
    return lowest_m, excess_m


@kernel
def exclude_by_range(monitored: Monitored, used: Bools, limits: Limits, affected: int, thresholds_m: Floats) -> bool:
    """Like `gradient.exclude`, for every group of up to `affected`. It drops the largest |I_test| of the worst group.

    `thresholds_m` receives each satellite's lowest threshold, as of the last set that held it.
    """
    for dropped in range(limits.most_excluded + 1):
        s_vert = vertical_row(
            project(monitored.geometry, monitored.system, monitored.sigma_m, used), limits.glide_path_rad
        )
        if math.isnan(s_vert[0]):
            return False
        worst, worst_m = -1, 0.0
        for size in range(1, affected + 1):
            lowest_m, excess_m = group_thresholds_m(
                s_vert, used, monitored.i_test_m, monitored.monitor_sigma_m, size, limits.k_md, limits.glide_m
            )
            for i in np.nonzero(used)[0]:
                thresholds_m[i] = lowest_m[i] if size == 1 else min(thresholds_m[i], lowest_m[i])
                same_group = worst >= 0 and excess_m[i] == worst_m
                if excess_m[i] > worst_m or (
                    same_group and abs(monitored.i_test_m[i]) > abs(monitored.i_test_m[worst])
                ):
                    worst, worst_m = int(i), excess_m[i]
        if worst < 0:
            return True
        if dropped < limits.most_excluded:
            used[worst] = False
    return False
