"""The public recordings, and the outside check of event files."""

import json
import subprocess
import sys


class Pair:
    def __init__(self, shared, name):
        self._shared, self.folder = shared, shared / "data/pairs" / name
        self.description = json.loads((self.folder / "set.json").read_text())
        self.rover = self.folder / self.description["rover"]
        self.ground = [
            {"source": self.folder / each["file"], "ecef_m": each["ecef"]} for each in self.description["ground"]
        ]
        self.nav = [self.folder / name for name in self.description["nav"]]

    def table(self, receivers=1, **changes):
        return {"rover": self.rover, "ground": self.ground[:receivers], "nav": self.nav} | changes

    def flags(self, receivers=1):
        flags = ["--rover", self.rover, *(f"--nav={path}" for path in self.nav)]
        for each in self.ground[:receivers]:
            flags += ["--ground", each["source"], "--ground-ecef=" + ",".join(map(str, each["ecef_m"]))]
        return flags

    def check(self, events, folder):
        """The figures of `check_events.py`, which must find no fault."""
        path = folder / "checked.jsonl"
        path.write_text("".join(event.model_dump_json() + "\n" for event in events))
        done = subprocess.run(
            [sys.executable, self._shared / "tools/check_events.py", path, self.folder], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)
