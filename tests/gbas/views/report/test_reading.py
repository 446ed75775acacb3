import bz2
import gzip

import pytest

from gbas.views.report.figures.results import make_report
from gnss.errors import InputError
from tests.gbas.views.report.logs import epoch, text_of

EVENTS = [epoch(k, receiver="München") for k in range(20)]
TEXT = text_of(EVENTS)


def read(folder, data):
    (folder / "log").write_bytes(data if isinstance(data, bytes) else data.encode())
    return make_report(folder / "log").figures()


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        gzip.compress(TEXT.encode("utf-16")),
        bz2.compress(TEXT.encode()),
        TEXT.replace("\n", "\r\n\r\n"),
        TEXT.rstrip(),
        "".join(f"gbas/München/gast-f/epoch {line}\n" for line in TEXT.splitlines()),
        text_of([{"type": "status"}, {"type": "weather", "schema": 7}, *(each | {"new": [1]} for each in EVENTS)]),
    ],
    ids=range(11),
)
def test_a_log_saved_another_way_gives_the_same_figures(tmp_path, data):
    assert read(tmp_path, data) == read(tmp_path, TEXT)


@pytest.mark.parametrize(
    ("data", "epochs", "warning"),
    [
        (TEXT[:-30], 19, "the last line, 20, is cut short"),
        (TEXT[:-30] + "\0" * 4096, 19, "cut short"),
        (gzip.compress(TEXT.encode()) + gzip.compress(TEXT.encode())[:15], 20, "compressed data are cut short"),
        ("[1]\nnull\nhello\n" + TEXT, 20, "3 damaged lines were left out (line 1: not an event)"),
        (text_of([*EVENTS, epoch(20, vpl_m=float("nan"))]), 20, "line 21: vpl_m"),
        (TEXT + "x" * (2 << 20), 20, "reading stopped at line 21"),
    ],
    ids=range(6),
)
def test_damage_is_told_and_the_rest_reports(tmp_path, data, epochs, warning):
    figures = read(tmp_path, data)
    assert figures["services"][0]["epochs"] == epochs
    assert warning in figures["warnings"][0]


def test_words_of_a_later_release_are_taken(tmp_path):
    (service,) = read(tmp_path, text_of([epoch(0, service="gast-z", mode="coasting", reason="jammed")]))["services"]
    assert (service["reasons"], service["mode_s"]["coasting"]) == ({"jammed": 1}, 1)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "no epoch events"),
        ("> 2022 11 17\n" * 5000, "stopped at line 1000"),
        (text_of([epoch(0, schema=2)]), "schema 2 needs a newer"),
        (text_of(epoch(0, receiver=f"r{k}") for k in range(65)), "limit of 64"),
    ],
    ids=range(4),
)
def test_what_is_no_log_is_refused(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, data)
