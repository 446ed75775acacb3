import subprocess
import sys

import pytest

from gnss.errors import InputError
from replay.links import LinkState
from replay.recording import Mark, Recorder, Recording
from tests.support import wait_until

SOURCES = {"rover": "serial://COM3?baud=115200", "ground1": "ntrip://me:secret@host:2101/BASE"}
ITEMS = [
    ("rover", 0.1 + 0.2, LinkState(True, "connected")),
    ("ground1", 0.5, b"\xd3\x00"),
    ("rover", 0.5, b"\xb5b\r\n"),
    ("ground1", 0.5, LinkState(False, 'a "détail"\n')),
    ("rover", 1.25, Mark("flush")),
    ("rover", 2.0, b"\x00\xff"),
]


@pytest.fixture
def folder(tmp_path):
    with Recorder(tmp_path / "runs/one", SOURCES, 1.3e9, {"settings": {"mask_deg": 5}}) as recorder:
        for item in ITEMS:
            recorder.write(*item)
    return tmp_path / "runs/one"


def test_everything_comes_back_in_its_order(folder):
    recording = Recording(folder)
    assert (recording.near_time_s, recording.extra, recording.progress) == (1.3e9, {"settings": {"mask_deg": 5}}, 0)
    progress = [recording.progress for _ in recording]
    assert 0 < progress[0] < progress[1] < progress[-1] == 1
    assert (list(recording), recording.warning) == (ITEMS, None)


def test_each_source_is_also_a_raw_file_and_no_password_is_kept(folder):
    assert (folder / "rover.bin").read_bytes() == b"\xb5b\r\n\x00\xff"
    assert Recording(folder).sources["ground1"] == "ntrip://host:2101/BASE"
    assert not any(b"secret" in path.read_bytes() for path in folder.iterdir())


def test_version_1_stays_readable(tmp_path):
    (tmp_path / "recording.json").write_text('{"version": 1, "sources": {"a": "-"}, "near_time_s": 5, "extra": {}}')
    (tmp_path / "a.bin").write_text("123456789")
    lines = '["a", 0, "link", true, "up"]\n["a", 1.5, "bytes", 9, 3421780262]\n["a", 2, "mark", "silent"]\n'
    (tmp_path / "arrivals.jsonl").write_text(lines)
    assert [item for *_, item in Recording(tmp_path)] == [LinkState(True, "up"), b"123456789", Mark("silent")]


def test_a_recording_is_never_overwritten(folder):
    with pytest.raises(InputError, match=r"already holds recording\.json"):
        Recorder(folder, SOURCES, 0, {})
    assert list(Recording(folder)) == ITEMS


def test_a_cut_at_any_byte_leaves_the_whole_records(folder):
    lines = (folder / "arrivals.jsonl").read_bytes()
    for size in range(len(lines)):
        (folder / "arrivals.jsonl").write_bytes(lines[:size])
        recording = Recording(folder)
        assert list(recording) == ITEMS[: lines[: size + 1].count(b"\n")]
        assert bool(recording.warning) == (b"\n" not in lines[max(size - 1, 0) : size + 1] and size > 0)


def test_a_cut_raw_file_ends_the_replay_with_a_warning(folder):
    (folder / "rover.bin").write_bytes(b"\xb5b\r\n\x00")
    recording = Recording(folder)
    assert list(recording) == ITEMS[:-1]
    assert "line 6: rover.bin is cut short" in recording.warning


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("rover.bin", b"b", b"c", "line 3: rover.bin has changed in the 4 bytes from offset 0"),
        ("arrivals.jsonl", b'"bytes", 4', b'"bytes", -4', "line 3: damaged"),
        ("arrivals.jsonl", b'["rover", 0.5', b"\xff\x00", "line 3: damaged"),
    ],
)
def test_damage_is_named_after_the_records_before_it(folder, name, old, new, message):
    (folder / name).write_bytes((folder / name).read_bytes().replace(old, new))
    read = []
    with pytest.raises(InputError, match=message):
        read.extend(Recording(folder))
    assert read == ITEMS[:2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"version": 1', '"version": 2', "needs a newer"), ('"rover"', '"../rover"', "damaged"), ("{", "", "not valid")],
)
def test_a_wrong_manifest_is_refused(folder, old, new, message):
    (folder / "recording.json").write_text((folder / "recording.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        Recording(folder)


def test_another_path_is_not_a_recording(folder):
    for path in (folder.parent, folder / "rover.bin"):
        with pytest.raises(InputError, match="not a recording"):
            Recording(path)


RECORD_FOR_EVER = """
import itertools, resource, sys
from replay.recording import Recorder

resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
recorder = Recorder(sys.argv[1], {"rover": "-"}, 0, {})
for count in itertools.count():
    recorder.write("rover", count, b"%099d" % count)
"""


def numbered(count):
    return [("rover", number, b"%099d" % number) for number in range(count)]


def test_a_killed_run_can_be_replayed(tmp_path):
    with subprocess.Popen([sys.executable, "-c", RECORD_FOR_EVER, tmp_path, str(20 << 20)]) as child:
        wait_until(lambda: (tmp_path / "rover.bin").exists() and (tmp_path / "rover.bin").stat().st_size > 9900)
        child.kill()
    items = list(Recording(tmp_path))
    assert len(items) >= (tmp_path / "rover.bin").stat().st_size // 99 - 1
    assert items == numbered(len(items))


def test_a_full_disk_is_reported_and_keeps_what_came_before(tmp_path):
    done = subprocess.run([sys.executable, "-Bc", RECORD_FOR_EVER, tmp_path, "5000"], capture_output=True, text=True)
    assert f"InputError: {tmp_path}: cannot go on recording" in done.stderr
    assert list(Recording(tmp_path)) == numbered(50)
