import asyncio
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from gnss.errors import InputError
from replay.links import broadcast, outputs
from replay.links.outputs import open_output
from tests.servers import PtyFeeder, TcpServer
from tests.support import require, wait_until


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(outputs, "STALL_S", 0.3)
    monkeypatch.setattr(broadcast, "LINGER_S", 0.3)


async def until(condition):
    await asyncio.to_thread(wait_until, condition, 60)


async def connect(output):
    reader, writer = await asyncio.open_connection("127.0.0.1", int(output.url.rpartition(":")[2]))
    assert await reader.readexactly(4) == b"head"
    return reader, writer


async def test_a_file_is_replaced_and_is_whole_at_every_moment(tmp_path):
    path = tmp_path / "out.nmea"
    path.write_text("an older and longer content")
    async with open_output(str(path), header=b"head") as output:
        output.send(b"one\r\n")
        assert path.read_bytes() == b"headone\r\n"
    assert output.dropped == 0


async def test_a_file_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent/out\.nmea: cannot be written"):
        async with open_output(f"{tmp_path}/absent/out.nmea"):
            pass
    require(Path("/dev/full").exists(), "/dev/full")
    async with open_output("/dev/full") as output:
        with pytest.raises(InputError, match="/dev/full: cannot be written: No space"):
            output.send(b"one")


@pytest.mark.parametrize("target", ["tcp://:0", "tcp://0", "tcp://127.0.0.1:0"])
async def test_each_client_gets_the_header_and_what_is_sent_from_then_on(target):
    async with open_output(target, header=b"head") as output:
        assert output.url.startswith("tcp://127.0.0.1:")
        output.send(b"unheard")
        first, first_writer = await connect(output)
        first_writer.write_eof()
        output.send(b"one")
        second, second_writer = await connect(output)
        output.send(b"two")
    assert (await first.read(), await second.read(), output.dropped) == (b"onetwo", b"two", 1)
    first_writer.close()
    second_writer.close()


async def test_a_client_that_never_reads_loses_data_and_holds_up_nobody():
    message = bytes(1 << 16)
    async with open_output("tcp://:0", header=b"head") as output:
        with socket.create_connection(("127.0.0.1", int(output.url.rpartition(":")[2]))):
            reader, writer = await connect(output)
            for _ in range(400):
                output.send(message)
                assert await reader.readexactly(len(message)) == message
            assert output.dropped > 100
            assert output.unsent_bytes <= broadcast.CLIENT_BACKLOG_BYTES + len(message)
            writer.close()


async def test_targets_that_cannot_work_are_refused(tmp_path):
    with TcpServer() as server:
        for target, cause in [
            (server.url, "address already in use"),
            (f"serial://{tmp_path}/absent", "no such port"),
            ("ntrip://me:secret@host/M", "^ntrip://host/M: unknown kind of output"),
        ]:
            with pytest.raises(InputError, match=cause):
                async with open_output(target):
                    pass


async def test_a_serial_port_is_opened_again_after_it_was_unplugged(tmp_path):
    with PtyFeeder(tmp_path) as device:
        async with open_output(device.url, header=b"head") as output:
            output.send(b"one\r\n")
            await until(lambda: device.received == b"headone\r\n")
            device.cut()
            output.send(b"lost")
            await until(lambda: output.dropped == 1)
            device.restore()
            output.send(b"two\n")
            await until(lambda: device.received == b"headone\r\nheadtwo\n")


async def test_a_stalled_serial_port_drops_what_would_be_stale():
    master, slave = os.openpty()
    async with open_output(f"serial://{os.ttyname(slave)}?baud=9600") as output:
        for _ in range(500):
            output.send(bytes(1000))
            await asyncio.sleep(0.001)
    assert output.dropped > 400
    os.close(master)
    os.close(slave)


async def test_a_named_pipe_without_a_reader_holds_up_nothing(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    async with open_output(str(tmp_path / "pipe")) as output:
        output.send(b"one")
    assert output.dropped > 0


WRITE_LINES = """
import asyncio
from replay.links.outputs import open_output

async def write():
    async with open_output("-", header=b"head") as output:
        for number in range(30000):
            output.send(b"%d\\r\\n" % number)

asyncio.run(write())
"""


def test_standard_output_is_whole_in_a_pipe_or_a_file_and_may_be_closed_early(tmp_path):
    command = [sys.executable, "-c", WRITE_LINES]
    expected = b"head" + b"".join(b"%d\r\n" % number for number in range(30000))
    assert subprocess.check_output(command, timeout=60) == expected
    with (tmp_path / "out").open("wb") as file:
        subprocess.run(command, stdout=file, check=True, timeout=60)
    assert (tmp_path / "out").read_bytes() == expected
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)
