"""The first run, which compiles the kernels, beside the second."""

import os
import tempfile
from pathlib import Path

from benchmarks.measuring import GBAS, cost_of, simulated


def main():
    with tempfile.TemporaryDirectory() as name:
        flight = simulated(Path(name) / "flight", 5, 1)
        command = [*GBAS, "run", flight / "run.toml", "--service=gast-f", "--service=gast-x"]
        first_s, second_s = (cost_of(*command, env=os.environ | {"NUMBA_CACHE_DIR": name}).cpu_s for _ in range(2))
    help_s = cost_of(*GBAS, "run", "--help").cpu_s
    print(f"first run {first_s:.1f} s, second {second_s:.1f} s, ratio {first_s / second_s:.0f}; --help {help_s:.2f} s")


if __name__ == "__main__":
    main()
