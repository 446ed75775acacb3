"""From a number to a flight: its settings, a threat aimed at a satellite that matters, and up to two faults."""

import math
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from gnss.geodesy import enu_axes, to_geodetic
from gnss.satellites.constellation import element_table, positions_m, sky_angles, standard_orbits
from gnss.shell import pierce_point
from gnss.time import from_calendar
from monitor.projection import geometry_of, project
from simulation.airports import AIRPORTS, ground_antennas_m
from simulation.world import DEFAULT_START

Table = dict[str, Any]

_SPEED_M_S = 70.0
_SERVED_S = 200
_BESIDE_F_AND_X = (["gast-c", "gast-d"],) * 4 + (["l5-100"], ["l5-30"], ["ifree-100"], ["ifree-30"])


class Trial(NamedTuple):
    """The tables of a scenario file and of a settings file."""

    scenario: Table
    settings: Table


class _Dice:
    def __init__(self, seed: int, run: int) -> None:
        self.random = np.random.default_rng([seed, run])

    def pick(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]

    def between(self, low: float, high: float) -> float:
        return round(self.random.uniform(low, high), 1)

    def size(self, low: float, high: float) -> float:
        """Of either sign, and as likely in each decade."""
        return float(f"{self.pick(-1, 1) * math.exp(self.random.uniform(math.log(low), math.log(high))):.3g}")

    def offset(self, low: float, high: float) -> Table:
        direction = self.random.normal(size=3)
        offset_m = self.size(low, high) * direction / np.linalg.norm(direction)
        return dict(zip(("east_m", "north_m", "up_m"), offset_m.round(2).tolist(), strict=True))


class _Sky:
    def __init__(self, dice: _Dice, scenario: Table, airport: str, time_s: float) -> None:
        self._dice, self._antenna_m = dice, ground_antennas_m(AIRPORTS[airport])[0]
        orbits = standard_orbits(scenario["orbits"]["constellations"])
        angles = sky_angles(positions_m(element_table(orbits), np.array([time_s])), self._antenna_m)
        self._azimuth_rad, self._elevation_rad = angles[0][0], angles[1][0]
        self._names = [orbit.satellite for orbit in orbits]
        system = np.array([int(name[0] == "E") for name in self._names])
        geometry = geometry_of(self._azimuth_rad, self._elevation_rad, 0.0)
        s = project(geometry, system, np.ones(len(system)), self._elevation_rad > math.radians(7))
        self._say = np.nan_to_num((s**2).sum(axis=0), nan=1.0)
        self._up = np.nan_to_num(s[2])

    def _weighty(self) -> int:
        """The more say a satellite has in the position, the likelier."""
        return int(self._dice.random.choice(len(self._say), p=self._say / self._say.sum()))

    def satellite(self) -> list[str]:
        return [self._names[self._weighty()]]

    def pulling_together(self) -> tuple[list[str], list[str]]:
        """Up to four satellites that each pull the height one way, and as many that pull it the other."""
        order, count = np.argsort(self._up).tolist(), self._dice.pick(1, 2, 3, 4)
        down, up = [at for at in order[:count] if self._up[at] < 0], [at for at in order[-count:] if self._up[at] > 0]
        return [self._names[at] for at in down], [self._names[at] for at in up]

    def pierce_point(self) -> Table:
        index, (lat_rad, lon_rad, height_m) = self._weighty(), to_geodetic(self._antenna_m)
        x, y, z = pierce_point(
            enu_axes(lat_rad, lon_rad), height_m, self._azimuth_rad[index], self._elevation_rad[index]
        )
        return {"lat_deg": round(math.degrees(math.asin(z)), 3), "lon_deg": round(math.degrees(math.atan2(y, x)), 3)}


def draw(run: int, seed: int = 0) -> Trial:
    return _draw(_Dice(seed, run), run)[0]


def _draw(dice: _Dice, run: int) -> tuple[Trial, _Sky]:
    airport, settle_s, receivers = dice.pick(*AIRPORTS), dice.pick(200, 200, 60, 20), dice.pick(1, 2, 2, 3, 3, 4)
    start, end_s = DEFAULT_START + timedelta(minutes=int(dice.random.integers(14400))), settle_s + _SERVED_S
    constellations, band = dice.pick(["G"], ["G", "E"]), dice.pick("l5", "l5", "l2")
    limits = {
        "glide_path_deg": dice.pick(3.0, 3.0, 2.5, 3.5, 4.5, 6.0),
        "fasval_m": dice.pick(10.0, 10.0, 6.0, 17.0, 25.4),
    }
    scenario: Table = {
        "seed": run,
        "start": start.isoformat(),
        "rate_hz": dice.pick(1, 1, 1, 1, 1, 1, 2, 2, 5),
        "second_band": band,
        "approach": AIRPORTS[airport].model_dump(exclude_none=True) | limits,
        "flight": {"count": 1, "distance_km": round(end_s * _SPEED_M_S / 1000, 1)},
        "orbits": {"constellations": constellations},
        "ground": {"receivers": receivers},
    }
    others = dice.pick(*_BESIDE_F_AND_X)
    if others == ["ifree-30"]:
        receivers = scenario["ground"]["receivers"] = min(receivers, 2)  # No more fit the VDB.
    others = others[:1] if receivers == 4 else others
    settings = {
        "services": ["gast-f", "gast-x", *others],
        "settle_s": settle_s,
        "link": {"delay_s": dice.pick(0.0, 0.0, 0.5, 1.0, 2.5)},
        "monitor": {"threshold": dice.pick("variable", "constant")},
    }
    if receivers <= 2 and dice.pick(True, False):  # Otherwise GAST C and D keep to GPS.
        settings["constellations"] = constellations
    sky = _Sky(dice, scenario, airport, from_calendar(start) + end_s - _SERVED_S / 2)
    # Services that no threat is covered for need flights without one, to be judged on the faults.
    if others[0].startswith("ifree") or dice.random.random() < 0.45:
        passing = {"direction_deg": dice.between(0, 360), "overhead_s": dice.between(settle_s, end_s)}
        scenario["threats"] = [_threat(dice) | passing | sky.pierce_point()]
    count = dice.pick(0, 1, 1, 2, 2) if "threats" in scenario else dice.pick(1, 2)
    scenario["faults"] = [_fault(dice, sky, receivers, settle_s, end_s) for _ in range(count)]
    return Trial(scenario, settings), sky


def for_gast_e(run: int, seed: int = 0) -> Trial:
    """The same flight, with GAST E alone. Most lose a band for good, and many of those inside a gradient."""
    (scenario, settings), sky = _draw(_Dice(seed, run), run)
    dice, settle_s = _Dice(seed + 1_000_000, run), settings["settle_s"]
    steady = dice.pick(True, False, False)
    if steady or (len(scenario["faults"]) < 2 and dice.pick(True, False)):
        start_s = int(dice.between(20 if steady else settle_s + 10, settle_s + _SERVED_S - 40))
        loss = {
            "bands": dice.pick("first", "second"),
            "receivers": dice.pick(["rover"], ["ground"], ["rover", "ground"]),
        }
        if steady:
            scenario.pop("threats", None)
            scenario["faults"] = _steady_delays(dice, sky, start_s)
        scenario["faults"].append({"kind": "loss-of-lock", "start_s": start_s} | loss)
    return Trial(scenario, settings | {"services": ["gast-e"]})


def _steady_delays(dice: _Dice, sky: _Sky, by_s: int) -> list[Table]:
    """They have stopped changing by then, and may have gone again.

    One of their satellites may be settling anew, or their two groups may have both bands in turn.
    """
    ramp_s, size_m = dice.pick(10, 10, by_s // 2), dice.size(0.3, 5)
    from_s = int(dice.between(0, by_s - ramp_s - 5))
    gone = {"start_s": 0, "end_s": max(by_s - dice.pick(0, 10, 30), 20), "ramp_s": 10}
    times = dice.pick({"start_s": 0}, {"start_s": from_s, "ramp_s": ramp_s}, gone)
    groups = [names for names in dice.pick(sky.pulling_together(), [sky.satellite()]) if names]
    faults = [
        {"kind": "delay", "satellites": names, "delay_m": sign * size_m} | times
        for names, sign in zip(groups, (1, -1), strict=False)
    ]
    blink = {"kind": "loss-of-lock", "satellites": groups[0][:1], "bands": "second", "start_s": from_s}
    turn_s = by_s // 2
    turns = [
        blink | {"satellites": groups[0], "start_s": turn_s},
        blink | {"satellites": groups[-1], "start_s": 0, "end_s": max(1, turn_s - dice.pick(-10, 0, 12, 30, 60))},
    ]
    return faults + dice.pick([], [], [blink | {"end_s": from_s + 2}], turns)


def _threat(dice: _Dice) -> Table:
    """Within the published models."""
    kind, speed_m_s = dice.pick("front", "bubble", "bubble-sequence"), dice.between(40, 250)
    if kind == "bubble-sequence":
        return {"kind": kind, "speed_m_s": speed_m_s}
    if kind == "front":
        slope, speed_m_s = dice.between(250, 500), round(750 * dice.random.random() ** 2, 1)  # Slow ones are the worst.
        width_km = dice.between(25, min(200, 50e3 / slope))
        return {"kind": kind, "speed_m_s": speed_m_s, "slope_mm_km": slope * dice.pick(-1, 1), "width_km": width_km}
    slope, floor_km = dice.between(400, 850), dice.between(0, 100)
    width_km = dice.between(20, 35e3 / slope)
    return {
        "kind": kind, "speed_m_s": speed_m_s, "slope_mm_km": slope, "width_km": width_km, "floor_km": floor_km,
        "domain": "slant", "offset_km": round(dice.pick(-1, 1) * (floor_km + width_km) / 2, 1),
    }  # fmt: skip


def _fault(dice: _Dice, sky: _Sky, receivers: int, settle_s: int, end_s: int) -> Table:
    at_s, number = int(dice.between(settle_s, end_s - 30)), dice.pick(*range(1, receivers + 1))
    anyone, satellite = [dice.pick("rover", "rover", "ground", f"ground{number}")], {"satellites": sky.satellite()}
    onset = dice.pick({"start_s": 0}, {"start_s": at_s}, {"start_s": at_s, "ramp_s": dice.pick(10, 60, 150)})
    clock = dice.pick(("step_m", 0.3, 300), ("rate_m_s", 0.02, 10), ("acceleration_m_s2", 0.005, 1))
    link = dice.pick(
        {"outage": True}, {"delay_s": dice.between(0.5, 3)}, {"burst_loss": 0.4}, {"bit_error_rate": 0.002}
    )
    cycles = dice.pick((1, 0), (1, 1), (4, 3), (9, 7), (0, 2), (round(dice.size(1, 100)), round(dice.size(1, 100))))
    kinds = {
        "delay": satellite | onset | {"delay_m": dice.size(3, 50)},
        "cycle-slip": satellite | {
            "start_s": at_s, "receivers": anyone, "cycles": cycles[0], "second_band_cycles": cycles[1],
        },
        "loss-of-lock": dice.pick(satellite, satellite, {}) | {
            "start_s": (fade_s := int(dice.between(5, end_s - 30))), "end_s": fade_s + dice.pick(1, 1, 5, 60),
            "bands": dice.pick("all", "first", "second", "second"), "receivers": anyone,
        },
        "reference-receiver": satellite | onset | {"receiver": number, "bias_m": dice.size(1, 100)},
        "ephemeris": satellite | onset | dice.offset(200, 30000),
        "satellite-clock": satellite | {"start_s": at_s, clock[0]: dice.size(*clock[1:])},
        "base-position": onset | dice.offset(0.5, 200) | {"receivers": [dice.pick("ground", f"ground{number}")]},
        "time-tag": {"start_s": onset["start_s"], "receivers": anyone, "early_s": dice.pick(18.0, dice.size(0.001, 1))},
        "vdb": link | {"start_s": at_s, "end_s": at_s + dice.pick(3, 10, 100)},
    }  # fmt: skip
    kind = dice.pick(*kinds)
    return {"kind": kind} | kinds[kind]
