"""The command and an outside subscriber as real processes."""

import json
import subprocess
from pathlib import Path

from tests.support import GBAS, program, wait_until


def whole_lines(path):
    text = Path(path).read_text() if Path(path).exists() else ""
    return text.splitlines() if text.endswith("\n") else text.splitlines()[:-1]


class Process:
    def __init__(self, command, name, folder, **options):
        self.stdout, self.stderr = folder / f"{name}.stdout", folder / f"{name}.stderr"
        with self.stdout.open("w") as stdout, self.stderr.open("w") as stderr:
            self.process = subprocess.Popen(list(map(str, command)), stdout=stdout, stderr=stderr, **options)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()

    def until(self, condition):
        """Wait for something, as long as the process lives."""

        def met():
            ended = self.process.poll() is not None
            result = condition()
            assert result or not ended, self.stderr.read_text()
            return result

        return wait_until(met)

    def says(self, text):
        return self.until(lambda: text in self.stderr.read_text())

    def ends(self, signal=None, expect=0):
        if signal:
            self.process.send_signal(signal)
        assert self.process.wait(120) == expect, self.stderr.read_text()
        assert "Traceback" not in self.stderr.read_text()
        return self.stdout.read_text()


class Running(Process):
    """`gbas run`, with its events in a file."""

    def __init__(self, folder, *arguments, name="run", **options):
        self.out = folder / f"{name}.jsonl"
        super().__init__([*GBAS, "run", *arguments, "--out", self.out], name, folder, **options)

    def events(self, kind="epoch"):
        return [event for event in map(json.loads, whole_lines(self.out)) if event["type"] == kind]

    def has(self, count, kind="epoch"):
        return self.until(lambda: len(self.events(kind)) >= count)


class Subscriber(Process):
    """`mosquitto_sub` on gbas/#, which is subscribed by the time this is made."""

    def __init__(self, folder, port, *options, name="subscriber"):
        self._address = ["-h", "127.0.0.1", "-p", str(port), *map(str, options)]
        command = [
            program("mosquitto_sub"),
            *self._address,
            "-t",
            "gbas/#",
            "-t",
            "ready",
            "-q",
            "1",
            "-F",
            "%t %q %r %p",
        ]
        super().__init__(command, name, folder)
        self.ready()

    def ready(self):
        before = len(whole_lines(self.stdout))

        def echoed():
            subprocess.run([program("mosquitto_pub"), *self._address, "-t", "ready", "-m", "{}"], capture_output=True)
            return any(line.startswith("ready") for line in whole_lines(self.stdout)[before:])

        self.until(echoed)

    def messages(self, kind):
        """Topic, QoS, retained flag and event."""
        rows = (line.split(" ", 3) for line in whole_lines(self.stdout))
        return [
            (topic, int(qos), kept == "1", json.loads(text)) for topic, qos, kept, text in rows if topic.endswith(kind)
        ]

    def events(self, kind="epoch"):
        return [message[3] for message in self.messages(kind)]

    def hears_offline(self):
        return self.until(lambda: [status["online"] for status in self.events("status")][-1:] == [False])
