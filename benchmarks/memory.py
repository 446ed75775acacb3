"""A day across a GPS week's end beside a tenth of it: memory, time, and whether the day's epochs are sound."""

import csv
import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import GBAS, cost_of, simulated

SATURDAY_NOON = "2022-11-19T12:00:00"


def soundness(flight, events):
    weeks, available, above, count = set(), 0, 0, 0
    with (flight / "truth.csv").open() as truth, events.open() as lines:
        epochs = (event for event in map(json.loads, lines) if event["type"] == "epoch")
        for row, event in zip(csv.DictReader(truth), epochs, strict=True):
            weeks.add(event["gps_week"])
            count, available = count + 1, available + event["available"]
            if event["available"]:
                true_m = np.array([float(row[axis]) for axis in "xyz"])
                above += abs((event["ecef_m"] - true_m) @ true_m) / np.linalg.norm(true_m) > event["vpl_m"]
    return f"the day: weeks {sorted(weeks)}, {available} of {count} epochs available, {above} above VPL"


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch, costs = Path(name), {"run": [], "inspect": []}
        for duration_s in (8640, 86400):
            flight = simulated(scratch / str(duration_s), duration_s, 1, SATURDAY_NOON)
            costs["run"].append(cost_of(*GBAS, "run", flight / "run.toml", "--out", scratch / "events"))
            costs["inspect"].append(cost_of(*GBAS, "inspect", flight / "rover.obs"))
        for command, (short, long) in costs.items():
            print(
                f"{command}: memory {short.peak_mb:.0f} to {long.peak_mb:.0f} MB, "
                f"ratio {long.peak_mb / short.peak_mb:.2f}; "
                f"time {short.cpu_s:.1f} to {long.cpu_s:.1f} s, ratio {long.cpu_s / short.cpu_s:.1f}"
            )
        print(soundness(flight, scratch / "events"))


if __name__ == "__main__":
    main()
