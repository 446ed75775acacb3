"""The approach study against a plain NumPy version of it, in CPU time, and its memory.

    python benchmarks/study_speed.py [APPROACHES]

The plain version goes epoch by epoch, with arrays over the satellites, and shares what the eight cases have in common.
It is written from P1 alone, with none of the product's kernels, and must come to the same decisions.
It is handed the noise, so only the study pays for that.
"""

import resource
import sys
import time

import numpy as np

from gbas.studies.approaches.flying import Pilot
from gbas.studies.approaches.settings import ApproachStudy
from gbas.studies.approaches.tally import combined, part_count, tally_part
from gbas.studies.shared.budget import Inputs
from gnss.satellites.constellation import standard_orbits
from simulation.ionosphere import KLOBUCHAR

EARTH_M, SHELL_M, GAMMA = 6378136.3, 6728136.3, (154 / 115) ** 2
SLOPE = np.tan(np.radians(3))
A_M = np.array([-3.530294, -6.482070, -7.871373, -1.896577, -3.734088, -2.921926])
B_KM = np.array([44.205242, 75.286176, 59.664475, 84.803193, 97.192591, 114.896822])
C_KM = np.array([7.882559, 11.915798, 6.288312, 1.457045, 6.264391, 11.886672])
RUN_IN_S, EPOCHS = 720, 265


def frame(ecef_m):
    """Latitude, longitude, height (Bowring), and the axes east, north and up."""
    a, b, level = 6378137.0, 6356752.314245, np.hypot(*ecef_m[:2])
    u = np.arctan2(ecef_m[2] * a, level * b)
    lat = np.arctan2(ecef_m[2] + (a * a - b * b) / b * np.sin(u) ** 3, level - (a * a - b * b) / a * np.cos(u) ** 3)
    lon = np.arctan2(ecef_m[1], ecef_m[0])
    height_m = level / np.cos(lat) - a * a / np.hypot(a * np.cos(lat), b * np.sin(lat))
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    return lat, lon, height_m, np.array([[-np.sin(lon), np.cos(lon), 0], north, up])


def obliquity(el):
    return 1 / np.sqrt(1 - (EARTH_M / SHELL_M * np.cos(el)) ** 2)


def klobuchar_m(time_s, lat, lon, az, el):
    central = 0.0137 / (el / np.pi + 0.11) - 0.022
    phi = np.clip(lat / np.pi + central * np.cos(az), -0.416, 0.416)
    lam = lon / np.pi + central * np.sin(az) / np.cos(phi * np.pi)
    powers = (phi + 0.064 * np.cos((lam - 1.617) * np.pi))[:, None] ** np.arange(4)
    x = 2 * np.pi * ((43200 * lam + time_s) % 86400 - 50400) / np.maximum(powers @ KLOBUCHAR[4:], 72000)
    day = np.where(abs(x) < 2, np.maximum(1 - x**2 / 2 + x**4 / 24, 0), 0)
    return 299792458 * (1 + 16 * (0.53 - el / np.pi) ** 3) * (5e-9 + np.maximum(powers @ KLOBUCHAR[:4], 0) * day)


def sigmas_m(el, scale, height_m, reach_m):
    """P1 Table II and Eq. 12: of the primary mode, of Ifree and of the monitor."""
    deg, gain = np.degrees(el), np.hypot(GAMMA, 1) / (GAMMA - 1)
    ground = scale**2 * (np.where(deg <= 35, 0.24, 0.15 + 0.84 * np.exp(-deg / 15.5)) ** 2 / 3 + 0.04**2)
    noise, antenna = (0.11 + 0.13 * np.exp(-deg / 4)) ** 2, (0.065 + 0.2 * np.exp(-deg / 14)) ** 2
    l1 = scale**2 * (noise + (0.11 + 0.03 * np.exp(-deg / 80)) ** 2) + antenna
    l5 = scale**2 * (noise + (0.07 + 0.06 * np.exp(-deg / 50)) ** 2) + antenna
    free = scale**2 * (gain**2 * noise + (0.26 + 0.08 * np.exp(-deg / 80)) ** 2) + (0.17 + 0.5 * np.exp(-deg / 15)) ** 2
    tropo = (40 * 9000e-6 * (1 - np.exp(-height_m / 9000))) ** 2 / (0.002 + np.sin(el) ** 2)
    spread = (1e-6 * obliquity(el) * reach_m) ** 2
    return np.sqrt([
        ground + l1 + tropo + (4**2 + 5**2) * spread,
        gain**2 * ground + free + tropo + 5**2 * spread,
        (2 * ground + l1 + l5) / (GAMMA - 1) ** 2,
    ])  # fmt: skip


def s_vert(g, sigma_m):
    g = g[:, g.any(axis=0)]
    weighted = g.T / sigma_m**2
    s = np.linalg.solve(weighted @ g, weighted)
    return s[2] + SLOPE * s[0]


def vpl_iono_m(g, sigma_m, i_test_m, keep):
    if len(keep) < 3 + g[keep, 3:].any(axis=0).sum():
        return np.inf
    s = s_vert(g[keep], sigma_m[0, keep])
    return abs(s @ i_test_m[keep]) + 6.1 * np.linalg.norm(s * sigma_m[2, keep])


def exclusion_helps(g, sigma_m, i_test_m, threshold_m):
    keep, bound_m = list(range(len(g))), None
    while bound_m != np.inf:
        bound_m, worst = min((vpl_iono_m(g, sigma_m, i_test_m, [j for j in keep if j != i]), i) for i in keep)
        if bound_m <= threshold_m:
            return True
        keep.remove(worst)
    return False


def widened_m(final_m, path_height_m):
    if path_height_m <= 60.96:
        return final_m
    return final_m + (33.35 if path_height_m > 408.432 else 0.095965 * path_height_m - 5.85)


class Plain:
    """The default study only."""

    def __init__(self, study):
        self.study, self.orbits = study, standard_orbits()
        self.galileo = np.array([orbit.satellite[0] == "E" for orbit in self.orbits])
        self.radius_m, self.tilt, self.node, self.slot = np.array(
            [(orbit.sqrt_a**2, orbit.i0, orbit.omega0, orbit.m0) for orbit in self.orbits]
        ).T
        self.motion = np.sqrt(np.where(self.galileo, 3.986004418e14, 3.986005e14) / self.radius_m**3)
        self.left_m = 18500 - 70.0 * np.arange(-RUN_IN_S, EPOCHS)
        self.track_m, self.ground_m = study.on_path_m(self.left_m), study.reference_ecef_m
        self.ground, self.first_s = frame(self.ground_m), study.start_s

    def satellites_m(self, time_s):
        since_s = time_s - self.orbits[0].toe_s
        u, node = self.slot + self.motion * since_s, self.node - 7.2921151467e-5 * since_s
        x, y = self.radius_m * np.cos(u), self.radius_m * np.sin(u)
        level = y * np.cos(self.tilt)
        return np.column_stack(
            [x * np.cos(node) - level * np.sin(node), x * np.sin(node) + level * np.cos(node), y * np.sin(self.tilt)]
        )

    def view(self, satellites_m, ecef_m, place, time_s):
        """Azimuth, elevation and slant delay."""
        lat, lon, height_m, axes = place
        east, north, up = axes @ (satellites_m - ecef_m).T
        az, el = np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))
        central = np.arccos((EARTH_M + height_m) / SHELL_M * np.cos(el)) - el
        points = np.column_stack([np.sin(central) * np.sin(az), np.sin(central) * np.cos(az), np.cos(central)]) @ axes
        ahead_km = (SHELL_M * np.arcsin(points @ self.ground[3][0]) - 100 * (time_s - self.first_s)) / 1e3
        x_km = 80 + (ahead_km + 1250) % 2500 - 1250
        bubbles_m = np.exp(-np.minimum(((x_km[:, None] - B_KM) / C_KM) ** 2, 50)) @ A_M
        return az, el, bubbles_m * obliquity(el) + klobuchar_m(time_s, lat, lon, az, np.maximum(el, 0))

    def epochs(self, start_s):
        """For each: the step, G, elevations, ages, height, and each service's delays."""
        steps, mean_m = np.zeros((2, len(self.orbits)))
        for k, at_m in enumerate(self.track_m):
            time_s, place = start_s + k - RUN_IN_S, frame(at_m)
            satellites_m = self.satellites_m(time_s)
            az, el, air_m = self.view(satellites_m, at_m, place, time_s)
            _, ground_el, ground_m = self.view(satellites_m, self.ground_m, self.ground, time_s)
            steps = np.where(np.minimum(el, ground_el) >= np.radians(5), steps + 1, 0)
            mean_m += (air_m - ground_m - mean_m) / np.clip(steps, 1, 100)
            if k >= RUN_IN_S:
                turn = np.radians(self.study.runway.course_deg) - az
                lines = [-np.cos(el) * np.cos(turn), -np.cos(el) * np.sin(turn), -np.sin(el)]
                g = np.column_stack([*lines, ~self.galileo, self.galileo])
                yield k, g, el, steps - 1, place[2] - self.ground[2], (2 * mean_m - air_m + ground_m, air_m - ground_m)

    def fly(self, start_s, noise_m):
        """The epochs of the first trip and of the switch, and Ifree's bounds and lost epochs, as the study has them."""
        tripped, switched = np.full((2, 2, 2, 2), -1)
        ifree_m, lost = np.zeros((2, 2, EPOCHS, 2)), np.zeros((2, 2), int)
        final_m = SLOPE * (1290 - 1.96 * 180 - 200) * 0.3048 - 1.96 * 10 / 5.81
        for k, g, el, age_s, height_m, delays_m in self.epochs(start_s):
            epoch, path_height_m = k - RUN_IN_S, 15 + SLOPE * self.left_m[k]
            distance_m = np.linalg.norm(self.track_m[k] - self.ground_m)
            for service, (settle_s, scale, build_up_m) in enumerate(((360, 1, 200 * 70), (720, 0.5**0.5, 0))):
                all_m = sigmas_m(np.maximum(el, 0), scale, height_m, distance_m + build_up_m)
                for choice in range(2):
                    used = (age_s >= settle_s) & (~self.galileo | bool(choice))
                    own, sigma_m = g[used], all_m[:, used]
                    s = s_vert(own, sigma_m[1])
                    spread_m = np.linalg.norm(s * sigma_m[1])
                    bounds_m = 5.81 * spread_m, abs(s).max() * distance_m * 1.8e-4 + 3.8 * spread_m
                    ifree_m[service, choice, epoch] = bounds_m
                    lost[service, choice] += max(bounds_m) > widened_m(10, path_height_m)
                    i_test_m = (delays_m[service] + noise_m[service, epoch])[used]  # The clocks take the medians.
                    bound_m = vpl_iono_m(own, sigma_m, i_test_m, np.arange(len(own)))
                    for threshold, limit_m in enumerate((final_m, widened_m(final_m, path_height_m))):
                        case = service, choice, threshold
                        if bound_m > limit_m and switched[case] < 0:
                            tripped[case] = epoch if tripped[case] < 0 else tripped[case]
                            switched[case] = -1 if exclusion_helps(own, sigma_m, i_test_m, limit_m) else epoch
        return tripped, switched, ifree_m, lost


def fly_plainly(plain, pilot, index):
    """What `Plain.fly` gives for this approach of the study, and the CPU time it took."""
    seen, _, own_m = pilot.look(index)
    noise_m = np.zeros((2, EPOCHS, len(plain.orbits)))
    noise_m[:, :, seen] = own_m
    began_s = time.process_time()
    return plain.fly(pilot.encounter(index).start_s, noise_m), time.process_time() - began_s


def main(count=100):
    study, inputs = ApproachStudy(approaches=2000), Inputs(standard_orbits())
    pilot, plain = Pilot(study, inputs), Plain(study)
    Pilot(study, inputs, screened=False).fly(0)  # Compiles everything.
    plain_s = study_s = worst_m = 0.0
    different, trips, switches, total = 0, 0, 0, None
    indices = np.linspace(0, study.approaches - 1, count).astype(int).tolist()
    for number in range(part_count(study)):  # In turns, so that both see the same load on the machine.
        began_s = time.process_time()
        part = tally_part(study, inputs, number)
        total = combined(total, part) if total else part
        study_s += time.process_time() - began_s
        for index in indices[number :: part_count(study)]:
            (tripped, switched, ifree_m, lost), took_s = fly_plainly(plain, pilot, index)
            ours, plain_s = pilot.fly(index), plain_s + took_s
            pairs = ((tripped, ours.tripped), (switched, ours.switched), (lost, ours.ifree_lost))
            different += not all(np.array_equal(*pair) for pair in pairs)
            trips, switches = trips + (tripped >= 0).sum(), switches + (switched >= 0).sum()
            worst_m = max(worst_m, abs(ifree_m[:, :, pilot.regular] - ours.ifree_m).max())
    ratio = plain_s / count / (study_s / study.approaches)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"plain NumPy: {1e3 * plain_s / count:.0f} ms an approach, over {count}")
    print(f"the study:   {1e3 * study_s / study.approaches:.2f} ms an approach, over {study.approaches}")
    print(f"ratio:       {ratio:.0f} (target: 50)")
    print(f"decisions:   {different} approaches differ, with {trips} trips and {switches} switches among them all")
    print(f"Ifree:       bounds within {1e3 * worst_m:.3f} mm")
    print(f"memory:      {peak_mb:.0f} MB at most (target: under 1000)")
    return int(bool(different) or ratio < 50 or peak_mb >= 1000)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
