import json
import re
import subprocess
import sys
import tomllib
import urllib.request
from contextlib import ExitStack

import pytest

from tests.deploy.composing import ROOT, Project, services_of
from tests.support import GBAS, gbas, program, read_events, wait_until

SECURE, HARDWARE = "deploy/compose.secure.yml", "deploy/compose.hardware.yml"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the containers are Linux")


@pytest.fixture
def project(tmp_path):
    made = Project(tmp_path)
    yield made
    made.down()


def shown(project):
    """The one receiver, as the dashboard has it."""
    with urllib.request.urlopen(f"http://127.0.0.1:{project.ports[8080]}/state") as answer:
        (sender,) = json.load(answer)["senders"]
    return sender


def test_the_flight_goes_from_the_ground_through_the_broker_to_the_dashboard(project):
    project.up(GBAS_SPEED="100")
    project.await_health("ground")
    assert [project.processes[name].wait(300) for name in ("ground", "receiver")] == [0, 0]

    wait_until(lambda: shown(project)["state"] == "offline")
    assert {"gradient_exclusion", "gradient_switch"} <= {event.get("cause") for event in shown(project)["log"]}
    epochs = read_events(project.folder / "data/events.jsonl")
    assert all(epoch["available"] for epoch in epochs if epoch["seq"] > 410)
    assert not project.healthy("receiver")
    project.processes["broker"].kill()
    wait_until(lambda: not project.healthy("dashboard"))
    assert not project.healthy("broker")


def test_serial_ports_with_passwords_and_tls(project):
    secrets = project.make_secrets()
    gbas("simulate", "tenerife-quiet", "--format", "ubx", "--duration", 300, "--out", project.folder / "streams")
    surveyed_m = json.loads((project.folder / "streams/set.json").read_text())["ground"][0]["ecef"]
    with (project.folder / "deploy/hardware.toml").open("a") as settings:
        settings.write(f"ecef_m = {surveyed_m}\n")
    with ExitStack() as stack:
        devices = {}
        for variable, name in ("GBAS_ROVER_DEVICE", "rover"), ("GBAS_GROUND_DEVICE", "ground1"):
            devices[variable] = port = project.folder / name
            player = subprocess.Popen([*GBAS, "play", project.folder / f"streams/{name}.ubx", "--pty", port])
            stack.enter_context(player)
            stack.callback(player.terminate)
            wait_until(port.exists)
        project.up(SECURE, HARDWARE, **secrets, **{variable: str(port) for variable, port in devices.items()})
        project.await_health("ground")
        wait_until(lambda: shown(project)["latest"]["status"]["event"]["vdb"]["bursts"])
        wait_until(lambda: [service["state"] for service in shown(project)["services"]] == ["live", "live"])
    logs = "".join(map(project.log, project.processes))
    assert "mqtts://" in logs
    assert secrets["GBAS_PASSWORD"] not in logs
    assert secrets["GBAS_VIEWER_PASSWORD"] not in logs


def test_the_secure_broker_lets_only_the_writer_publish(project):
    secrets = project.make_secrets("gbas.example", "192.0.2.1")
    project.up(SECURE, only=["broker"], **secrets)
    project.await_health("broker")
    ca_file, port = project.folder / "deploy/secrets/ca.crt", project.ports[8883]

    def publish(*credentials):
        place = ["-h", "localhost", "-p", str(port), "--cafile", ca_file, "-t", "gbas/air1/status"]
        command = [program("mosquitto_pub"), *place, "-V", "5", "-q", "1", "-n", *credentials]
        return subprocess.run(command, capture_output=True, text=True).stderr.lower()

    assert publish("-u", "gbas", "-P", secrets["GBAS_PASSWORD"]) == ""
    assert "not authorized" in publish("-u", "viewer", "-P", secrets["GBAS_VIEWER_PASSWORD"])
    assert "not authorized" in publish()

    url = f"mqtts://viewer:wrong@localhost:{port}"
    assert "not trusted" in gbas("dashboard", "--broker", url, "--port", 0, expect=2).stderr
    refusal = gbas("dashboard", "--broker", url, "--port", 0, "--ca-file", ca_file, expect=2).stderr
    assert "refused our user name or password" in refusal
    assert "wrong" not in refusal


def test_secrets_are_private_and_never_overwritten(project):
    project.make_secrets()
    files = {path: path.read_bytes() for path in (project.folder / "deploy/secrets").iterdir()}
    assert [path.name for path in files if path.stat().st_mode & 0o077] == ["ca.crt"]
    with pytest.raises(subprocess.CalledProcessError):
        project.make_secrets()
    assert files == {path: path.read_bytes() for path in files}


def test_ports_are_on_loopback_and_nothing_runs_as_root(project):
    image_user = re.findall(r"^USER (\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[-1]
    for overlays in [], [SECURE]:
        variables = project.make_secrets() if overlays else {}
        for name, service in services_of(["docker-compose.yml", *overlays], variables).items():
            assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
            assert int(service["user"].split(":")[0] if "image" in service else image_user) > 0
            assert "healthcheck" in service or name == "flight"


def test_the_image_gets_every_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {*packages, project["project"]["readme"], *project["project"]["license-files"], "pyproject.toml"}
    assert needed <= {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
