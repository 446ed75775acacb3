import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss.errors import InputError
from replay.links import is_link, open_link, redacted
from replay.links.address import NtripAddress, SerialAddress, TcpAddress, parse_source


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("serial:///dev/ttyACM0?baud=460800", SerialAddress("/dev/ttyACM0", 460800)),
        ("serial://COM3", SerialAddress("COM3", 115200)),
        (
            "serial:///dev/serial/by-path/pci-0000:00:14.0",
            SerialAddress("/dev/serial/by-path/pci-0000:00:14.0", 115200),
        ),
        (" TCP://base.example:5000/ ", TcpAddress("base.example", 5000)),
        ("tcp://[::1]:5000", TcpAddress("::1", 5000)),
        ("ntrip://caster.example/Mount", NtripAddress(TcpAddress("caster.example", 2101), "Mount", False, None)),
        ("ntrips://a@b.c:p%25w@d@host/M", NtripAddress(TcpAddress("host", 443), "M", True, b"a@b.c:p%w@d")),
        ("ntrip://me@host:80/M", NtripAddress(TcpAddress("host", 80), "M", False, b"me:")),
    ],
)
def test_urls_are_understood(url, address):
    assert is_link(url)
    assert parse_source(url) == address


@pytest.mark.parametrize("path", ["rover.obs", "C://data/rover.obs", r"C:\a@b\rover.obs", "/a@b/12:00.ubx", "*.21o"])
def test_paths_are_no_links_and_are_shown_whole(path):
    assert not is_link(path)
    assert redacted(path) == path


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("udp://host:1", "unknown kind of link"),
        ("tcp://host", "needs a port"),
        ("tcp://host:70000", "needs a port"),
        ("tcp://:5000", "no valid host"),
        ("tcp://a..b:5000", "no valid host"),
        ("tcp://me:secret@host:5000", "not a valid host and port"),
        ("serial://", "no valid port"),
        ("serial://dev/ttyUSB0", "serial:///dev/"),
        ("serial://COM3?baud=fast", "baud=N"),
        ("serial://COM3?baud=0", "baud rate"),
        ("ntrip://me:secret", "not a valid host and port"),
        ("ntrip://me:secrethost:2101/M", "not a valid host and port"),
        ("ntrip://host:2101/M@me:secret", "not a valid host and port"),
        ("ntrip://host:2101/M:me:secret", "not a valid mountpoint"),
        ("ntrip://host:2101/M?password=secret", "not a valid mountpoint"),
        ("ntrip://me:secret@[::1/M", "not a valid host and port"),
    ],
)
def test_a_malformed_url_is_refused_at_the_call_without_its_password(url, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        open_link(url)
    assert "secret" not in str(refusal.value)


@given(st.text("@:/?#%[]\\ \né", max_size=4), st.sampled_from(["ntrip://", "mqtts://", "ntrip:/", "ntrip//", ""]))
def test_no_password_survives_redaction(odd, start):
    shown = redacted(f"{start}me:secret{odd}secret@host:2101/M")
    assert shown == (f"{start}host:2101/M" if "://" in start else "...@host:2101/M")
    assert redacted(shown) == shown


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, replay.links; print({'asyncio', 'numpy', 'serial', 'ssl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
