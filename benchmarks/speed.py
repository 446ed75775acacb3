"""Whole-process CPU time beside RTKLIB's code-differential mode, on the same uncompressed files."""

import gzip
import json
import shutil
import tempfile
from pathlib import Path

from benchmarks.measuring import GBAS, SHARED, cost_of, simulated

RTKLIB_SETTINGS = "pos1-navsys=9\npos1-ionoopt=brdc\npos1-tropopt=saas\n"


def compare(label, source, scratch, rounds, *flags):
    described = json.loads((source / "set.json").read_text())
    ground = described["ground"][0]
    rover, base, nav = paths = [scratch / name for name in ("rover.obs", "base.obs", "day.nav")]
    for path, name in zip(paths, (described["rover"], ground["file"], described["nav"][0]), strict=True):
        with (gzip.open if name.endswith(".gz") else open)(source / name, "rb") as packed, path.open("wb") as plain:
            shutil.copyfileobj(packed, plain)
    (scratch / "conf").write_text(RTKLIB_SETTINGS)
    ecef = "--ground-ecef=" + ",".join(map(str, ground["ecef"]))
    ours = [*GBAS, "run", "--rover", rover, "--ground", base, ecef, "--nav", nav, "--out", scratch / "events", *flags]
    peer = [
        "rnx2rtkp",
        "-k",
        scratch / "conf",
        "-p",
        "1",
        "-m",
        "5",
        "-e",
        "-r",
        *ground["ecef"],
        "-o",
        scratch / "pos",
        *paths,
    ]
    times_s = [(cost_of(*ours).cpu_s, cost_of(*peer).cpu_s) for _ in range(rounds)]
    ours_s, peer_s = map(min, zip(*times_s, strict=True))
    print(f"{label}: gbas {ours_s:.1f} s, RTKLIB {peer_s:.1f} s, ratio {ours_s / peer_s:.2f} (best of {rounds})")


def main():
    if not shutil.which("rnx2rtkp"):
        raise SystemExit("this needs RTKLIB's rnx2rtkp")
    with tempfile.TemporaryDirectory() as name:
        scratch, riverside = Path(name), SHARED / "data/pairs/riverside-drive-L1"
        if riverside.is_dir():
            compare("riverside-drive-L1, GAST C", riverside, scratch, 3, "--service=gast-c", "--constellations=G,E")
        compare("six simulated hours at 2 Hz, GAST F", simulated(scratch / "flight", 6 * 3600, 2), scratch, 2)


if __name__ == "__main__":
    main()
