"""Fuzzes the parsers with atheris: `python -m benchmarks.fuzz [--seconds N] [TARGET ...]`.

An input that raises, hangs or grows too large is left in the current folder. Once mended, keep it as a test.
"""

import argparse
import inspect
import logging
import os
import subprocess
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

from benchmarks.measuring import SHARED

NAMES = (
    "rinex",
    "framing",
    "rtcm",
    "ubx",
    "sbf",
    "novatel",
    "greis",
    "vdb",
    "aircraft",
    "ntrip",
    "almanac",
    "recording",
)
SEED_BYTES = 6000


def bodies(stream, between):
    """The stream's messages without their framing, in the form that each target takes."""
    from replay.formats.framing import Framer
    from replay.formats.shared.log import Log

    frames = list(Framer(Log("seed")).feed(stream))
    cuts = {
        "rtcm3": lambda data: data[3:-3],
        "ubx": lambda data: data[2:4] + data[6:-2],
        "sbf": lambda data: data[4:6] + data[8:],
        "novatel": lambda data: data[4:-4],
        "greis": lambda data: data[:2] + data[5:-1],
    }
    return {
        protocol.removesuffix("3"): between.join(cut(frame.data) for frame in frames if frame.protocol == protocol)
        for protocol, cut in cuts.items()
    }


def write_seeds(folder):
    from benchmarks.fuzz_targets import BETWEEN, own_seeds

    seeds = {name: [] for name in NAMES} | own_seeds()
    public = {"rinex": "formats/rinex/*", "framing": "formats/[ngu]*/*", "almanac": "almanacs/*"}
    for name, pattern in (*public.items(), ("framing", "formats/rtcm/*"), ("framing", "formats-sbf-novatel/[ns]*/*")):
        seeds[name] += [path.read_bytes()[:SEED_BYTES] for path in sorted((SHARED / "data").glob(pattern))]
    for stream in seeds["framing"]:
        for name, joined in bodies(stream, BETWEEN).items():
            seeds[name] += [joined] * bool(joined)
    for name, inputs in seeds.items():
        (folder / name).mkdir()
        for number, data in enumerate(inputs):
            (folder / name / str(number)).write_bytes(data)


def plain_functions(*packages):
    """Those of the modules and of their classes, without the kernels."""
    modules = [module for name, module in sys.modules.items() if name.startswith(packages)]
    classes = [each for module in modules for each in vars(module).values() if inspect.isclass(each)]
    functions = (each for owner in modules + classes for each in vars(owner).values() if inspect.isfunction(each))
    return {each for each in functions if each.__module__.startswith(packages)}


def fuzz(name, options):
    import atheris

    watched = ["replay", "vdb", "receiver", "gbas"]
    with atheris.instrument_imports(include=["replay"] if name == "aircraft" else watched):
        from benchmarks.fuzz_targets import TARGETS, flight

        for reader in ("rtcm.reader", "ubx.reader", "sbf.reader", "novatel.reader", "greis.reader", "nmea"):
            import_module(f"replay.formats.{reader}")  # Left to load with their first frame, they would be unwatched.

    if name == "aircraft":  # Numba cannot compile what is instrumented.
        for function in plain_functions("vdb.", "receiver."):
            atheris.instrument_func(function)
    warnings.filterwarnings("error", category=RuntimeWarning, module=r"replay\.")
    logging.disable()
    flight()
    atheris.Setup([name, *options], TARGETS[name])
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=NAMES)
    parser.add_argument("--seconds", type=int, default=180)
    arguments, failed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as scratch:
        write_seeds(Path(scratch))
        for name in arguments.targets:
            limits = [
                f"-max_total_time={arguments.seconds}",
                f"-timeout={300 if name == 'aircraft' else 30}",
                "-rss_limit_mb=1500",
                "-max_len=8000",
            ]
            command = [sys.executable, "-m", "benchmarks.fuzz", "--one", name, *limits, f"-artifact_prefix={name}-"]
            # As plain Python the kernels can be instrumented, and an index out of range raises. The whole aircraft
            # would be too slow so, and is compiled with a check of every index instead.
            checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": scratch}
            done = subprocess.run(
                [*command, Path(scratch) / name],
                env=os.environ | (checked if name == "aircraft" else {"NUMBA_DISABLE_JIT": "1"}),
                capture_output=True,
                text=True,
                errors="replace",
            )
            report = done.stdout[-3000:] + done.stderr[-400:] if done.returncode else done.stderr.splitlines()[-1]
            print(f"{name}: {report}", flush=True)
            failed |= bool(done.returncode)
    sys.exit(failed)


if __name__ == "__main__":
    fuzz(sys.argv[2], sys.argv[3:]) if sys.argv[1:2] == ["--one"] else main()
