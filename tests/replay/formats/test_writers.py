"""What we write is read back by ourselves, by RTKLIB and by pyubx2."""

import io
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from pyubx2 import UBXReader

from gnss.observation import HALF_CYCLE, LOST_LOCK, AntennaPosition, Epoch
from gnss.satellites import navigation_fields
from gnss.signals import SATELLITES
from replay.files import FileSource
from replay.formats.rinex.writer import navigation_text
from tests.replay.formats import samples as s
from tests.support import program

WRITTEN = ["rinex-obs", "rtcm3", "ubx"]


@pytest.mark.parametrize("name", s.ENCODERS)
def test_epochs_come_back_within_a_millimetre(name):
    records = s.decode(s.ENCODERS[name](s.flight()))
    s.assert_same_epochs(records, s.flight())
    assert not s.notices(records)
    assert not any(epoch.flags.any() for epoch in s.only(Epoch, records))


@pytest.mark.parametrize("name", WRITTEN)
def test_flags_and_missing_phase_come_back(name):
    epochs = s.flight()
    epochs[2].flags[s.G02_L1] = LOST_LOCK
    epochs[3].flags[s.G02_L5] = HALF_CYCLE
    epochs[4].phase_cycles[s.G02_L1] = np.nan
    found = s.only(Epoch, s.decode(s.ENCODERS[name](epochs)))
    s.assert_same_epochs(found, epochs)
    for ours, theirs in zip(found, epochs, strict=True):
        assert (ours.flags == theirs.flags).all()
        assert (ours.attribute == theirs.attribute).all()


@pytest.mark.parametrize("encode", [lambda sets: navigation_text(sets).encode(), s.as_rtcm, s.as_ubx])
@pytest.mark.parametrize("healthy", [True, False])
def test_ephemerides_come_back(encode, healthy):
    sets = [replace(each, healthy=healthy) for each in s.ephemerides()]
    s.assert_same_sets(s.decode(encode(sets)), sets)


def test_rtcm_splits_an_epoch_of_more_than_64_cells():
    epochs = s.flight(2, names=SATELLITES[:32], signals=("1C", "2W", "5Q"))
    s.assert_same_epochs(s.decode(s.as_rtcm(epochs)), epochs)


def test_rtcm_moves_a_phase_far_from_its_code_by_whole_cycles_and_only_once():
    epochs = s.flight()
    for epoch in epochs:
        epoch.phase_cycles[s.G02_L1] -= 1e8
    found = s.only(Epoch, s.decode(s.as_rtcm(epochs)))
    moved = [ours.phase_cycles[s.G02_L1] - own.phase_cycles[s.G02_L1] for ours, own in zip(found, epochs, strict=True)]
    assert moved == pytest.approx([round(moved[0])] * 5, abs=0.002)
    assert not any(epoch.flags.any() for epoch in found)


def test_rtcm_carries_ranges_to_the_rounded_time_tag():
    s.assert_same_epochs(s.decode(s.as_rtcm(s.flight(start_s=s.START_S + 0.0004))), s.flight())


@pytest.mark.parametrize("name", ["rtcm3", "ubx"])
def test_rtklib_convbin_reads_our_streams(name, tmp_path):
    epochs, sets = s.flight(), s.ephemerides()
    if name == "ubx":  # RTKLIB 2.4.3 knows neither u-blox's L5 and E5a nor its F/NAV.
        epochs, sets = s.flight(names=s.NAMES[:4], signals=("1C", "2L")), sets[:2]
    records = [epochs[0], AntennaPosition(s.ANTENNA_M), *sets, *epochs[1:]]
    (tmp_path / "stream").write_bytes(s.ENCODERS[name](records))
    options = ["-r", name, "-tr", "2024/03/13", "12:00:00", "-v", "3.04", "-od", "-os", "-f", "5"]
    files = ["-o", "out.obs", "-n", "out.nav", "stream"]
    subprocess.run([program("convbin"), *options, *files], cwd=tmp_path, check=True, capture_output=True)
    converted = list(FileSource(str(tmp_path / "out.obs")))
    s.assert_same_epochs(converted, epochs)
    s.assert_same_sets(FileSource(str(tmp_path / "out.nav")), sets)
    if name == "rtcm3":
        assert s.only(AntennaPosition, converted)[0].ecef_m == pytest.approx(s.ANTENNA_M, abs=1e-4)


def test_pyubx2_reads_our_rawx():
    epoch = s.epoch_at(s.START_S)
    _, message = UBXReader(io.BytesIO(s.as_ubx([epoch]))).read()
    assert (message.week, message.rcvTow, message.numMeas, message.leapS) == (2305, 302400, 14, 18)
    assert (message.svId_02, message.sigId_02, message.prMes_02) == (2, 7, epoch.code_m[s.G02_L5])


def test_quantising_rounds_to_the_broadcast_steps_once():
    exact = replace(s.ephemeris(), crs=-60.3, omega=5.0, toe_s=s.START_S + 7)
    rounded = navigation_fields.quantised(exact)
    assert (rounded.crs, rounded.toe_s) == (-60.3125, s.START_S)
    assert rounded.omega == pytest.approx(5.0 - 2 * np.pi, abs=1e-9)
    assert navigation_fields.quantised(rounded) == rounded


def test_lnav_subframes_have_the_preamble_their_number_and_the_issue():
    subframes = [subframe.to_bytes(30) for subframe in navigation_fields.lnav_subframes(s.ephemeris())]
    assert [(each[0], each[5] >> 2 & 7) for each in subframes] == [(0x8B, 1), (0x8B, 2), (0x8B, 3)]
    assert subframes[0][21] == subframes[1][6] == subframes[2][27] == 77
