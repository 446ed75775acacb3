"""RINEX as the format describes it, and as it is found."""

import numpy as np
import pytest

from gnss.errors import InputError
from gnss.geodesy import enu_axes, to_geodetic
from gnss.observation import HALF_CYCLE, LOST_LOCK, AntennaPosition, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.signals import ROW_OF
from replay.formats.rinex.writer import navigation_text
from tests.replay.formats import samples as s

ROW = ROW_OF["G02"]
TYPES = ("G    2 C1C L1C", "SYS / # / OBS TYPES")


def labelled(*lines):
    return "".join(f"{text:60}{label}\n" for text, label in lines)


def rinex(body, *header, version="3.04", kind="OBSERVATION DATA    M"):
    first = (f"{version:>9}{'':11}{kind}", "RINEX VERSION / TYPE")
    return s.decode((labelled(first, *header, ("", "END OF HEADER")) + body).encode())


def epoch(second, *lines, flag=0):
    return f"> 2024 03 13 12 00{second:11.7f}  {flag}{len(lines):3d}\n" + "".join(
        line.rstrip("\n") + "\n" for line in lines
    )


def fields(*values):
    return "".join(" " * 16 if value is None else f"{value:14.3f}  " for value in values)


G02 = "G02" + fields(2e7, 1e8)


def test_code_and_phase_come_from_the_best_signal_that_has_both():
    types = ("G    8 C1W L1W C2L L2L C2W L2W C1C L1C", "SYS / # / OBS TYPES")
    lines = [fields(1, 2, 3, 4, 5, 6, 7, 8), fields(1, 2, 3, 4, 5, None, 7), fields(1, 2, None, 4, 5, 0)]
    found = rinex("".join(epoch(second, "G02" + line) for second, line in enumerate(lines)), types)
    assert [each.attribute[ROW, :2].tobytes() for each in found] == [b"CW", b"CL", b"\0W"]
    np.testing.assert_array_equal([each.code_m[ROW, :2] for each in found], [[7, 5], [7, 3], [np.nan, 5]])
    np.testing.assert_array_equal([each.phase_cycles[ROW, :2] for each in found], [[8, 6], [np.nan, 4], [np.nan] * 2])


@pytest.mark.parametrize("text", ["-.120", "-0.001", ".300", "9999999999.999", "-999999999.999"])
def test_numbers_are_read_exactly(text):
    (found,) = rinex(epoch(0, f"G 2{fields(2e7)}{text:>14}"), TYPES)
    assert found.phase_cycles[s.G02_L1] == float(text)


def test_lock_indicators_and_a_power_failure_become_flags():
    body = "".join(epoch(second, G02[:-2] + digit + "7") for second, digit in enumerate("1245")) + epoch(5, G02, flag=1)
    assert [each.flags[s.G02_L1] for each in rinex(body, TYPES)] == [LOST_LOCK, HALF_CYCLE, 0, LOST_LOCK, LOST_LOCK]


def test_events_are_no_epochs_and_their_header_lines_count():
    swapped = labelled(("G    2 L1C C1C", "SYS / # / OBS TYPES"), ("> looks like an epoch", "COMMENT"))
    body = epoch(0, G02) + f">{'':30}4  2\n{swapped}" + epoch(1, G02, flag=6) + epoch(1.5, flag=5) + epoch(2, G02)
    records = rinex(body, TYPES)
    assert s.times(records) == [0, 2]
    assert [each.code_m[s.G02_L1] for each in records] == [2e7, 1e8]


def test_scale_factors_apply_to_their_own_system_and_type():
    header = TYPES, ("E    2 C1C L1C", TYPES[1]), ("G   10   1 L1C", "SYS / SCALE FACTOR")
    (found,) = rinex(epoch(0, G02, "E03" + G02[3:]), *header)
    assert (found.code_m[ROW, 0], found.phase_cycles[ROW, 0], found.phase_cycles[ROW_OF["E03"], 0]) == (2e7, 1e7, 1e8)


@pytest.mark.parametrize(("scale", "ahead_s"), [("GPS", 0), ("GAL", 0), ("GLO", 18), ("BDT", 14)])
def test_other_time_scales_become_gps_time(scale, ahead_s):
    assert s.times(rinex(epoch(0, G02), TYPES, (f"{'':48}{scale}", "TIME OF FIRST OBS"))) == [ahead_s]


def test_the_antenna_is_the_marker_plus_its_offset_and_zeros_are_no_position():
    marker = ("".join(f"{value:14.4f}" for value in s.ANTENNA_M), "APPROX POSITION XYZ")
    (position,) = rinex("", TYPES, marker, (f"{3:14.4f}{1:14.4f}{2:14.4f}", "ANTENNA: DELTA H/E/N"))
    axes = enu_axes(*to_geodetic(np.array(s.ANTENNA_M))[:2])
    assert axes @ np.subtract(position.ecef_m, s.ANTENNA_M) == pytest.approx([1, 2, 3], abs=1e-5)
    assert not s.only(AntennaPosition, rinex("", TYPES, (f"{0:14.4f}" * 3, marker[1])))


def test_version_2_with_continued_lists_lines_and_events():
    names = "".join(f"R{prn:02d}" for prn in range(1, 13))
    body = f" 24  3 13 12  0  0.0000000  0 13{names}\n{'':32}  2\n" + "\n\n" * 12
    body += f"{fields(1e8, 8e7, 2e7, 2e7 + 1, 45)}\n{fields(2e7 + 5)}\n{'':28}4  1\n{labelled(('', 'COMMENT'))}"
    records = rinex(body, ("     5    L1    L2    C1    P2    S1    C5", "# / TYPES OF OBSERV"), version="2.11")
    (found,) = s.only(Epoch, records)
    assert found.code_m[ROW, :3].tolist() == [2e7, 2e7 + 1, 2e7 + 5]
    assert s.notices(records) == "link, line 3: the header announces 5 observation types and lists 6"


@pytest.mark.parametrize("damaged", [G02[:12], G02[:8] + G02[9:], G02.replace("2000", "2x00"), G02[:5] + " " + G02[5:]])
def test_a_damaged_line_costs_only_its_satellite_and_is_placed(damaged):
    records = rinex(epoch(0, G02) + epoch(1, "G07" + G02[3:], damaged), TYPES)
    assert [each.tracked.sum() for each in s.only(Epoch, records)] == [1, 1]
    assert np.isnan(s.only(Epoch, records)[1].code_m[ROW]).all()
    assert s.notices(records).startswith("link, line 8: G02 has")


def test_two_different_lines_for_one_satellite_are_both_left_out():
    records = rinex(epoch(0, G02, "G02" + fields(2.1e7, 1e8)), TYPES)
    assert not s.only(Epoch, records)[0].tracked.any()
    assert "twice" in s.notices(records)


@pytest.mark.parametrize(
    "junk", ["> 23 29\n", "stray\nlines\n", epoch(1, G02, G02)[:-36], epoch(1, G02).replace("03 13", "13 33")]
)
def test_reading_goes_on_at_the_next_epoch(junk):
    records = rinex(epoch(0, G02) + junk + epoch(2, G02), TYPES)
    assert s.times(records) == [0, 2]
    assert s.notices(records).startswith("link, line 6:")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "observation types"),
        ({"version": "5.00"}, "version 5"),
        ({"kind": "METEOROLOGICAL DATA"}, "meteorological"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(options, cause):
    with pytest.raises(InputError, match=f"link, line .*{cause}"):
        rinex(epoch(0, G02), **options)


def navigation_records(sets):
    lines = navigation_text(sets).split("END OF HEADER\n")[1].splitlines(keepends=True)
    return ["".join(lines[start : start + 8]) for start in range(0, len(lines), 8)]


def test_inav_and_fnav_of_one_time_each_keep_their_own_clock_and_delay():
    sets = [
        s.ephemeris("GAL_INAV", af0=1e-4, group_delay_s=3e-9),
        s.ephemeris("GAL_FNAV", af0=2e-4, group_delay_s=5e-9),
    ]
    s.assert_same_sets(rinex("".join(navigation_records(sets)), kind="N"), sets)


def test_version_4_goes_by_each_records_heading():
    gps, inav, _ = navigation_records(s.ephemerides())
    other = gps.replace("G02", "G05")
    body = f"> EPH G05 CNAV\n{other}> STO G02 LNAV\n    2024 03 13\n> EPH G02 LNAV\n{gps}> EPH E03 INAV\n{inav}"
    records = rinex(body, version="4.02", kind="N")
    s.assert_same_sets(records, s.ephemerides()[:2])
    assert not s.notices(records)


def test_version_2_navigation_with_d_exponents():
    first, *rest = navigation_records([s.ephemeris()])[0].replace("E", "D").splitlines(keepends=True)
    body = " 2 24  3 13 12  0  0.0" + first[23:] + "".join(line[1:] for line in rest)
    s.assert_same_sets(rinex(body, version="2.10", kind="N: GPS NAV DATA"), [s.ephemeris()])


@pytest.mark.parametrize("accuracy", [f"{-1:19.12E}", f"{0:19.12E}", " " * 19])
def test_galileo_without_an_accuracy_prediction_is_unhealthy(accuracy):
    (found,) = rinex(navigation_records(s.ephemerides())[1].replace(f"{3.12:19.12E}", accuracy), kind="N")
    assert not found.healthy


def test_a_short_or_damaged_navigation_record_costs_only_itself():
    gps, inav, fnav = navigation_records(s.ephemerides())
    glonass = "".join(gps.replace("G02", "R02").splitlines(keepends=True)[:4])
    records = rinex(glonass + gps[:243] + inav.replace("5.44", "5.x4") + fnav, kind="N")
    assert [each.message for each in s.only(Ephemeris, records)] == ["GAL_FNAV"]
    assert "line 7: the ephemeris of G02" in s.notices(records)
    assert "line 10: the ephemeris of E03" in s.notices(records)


def test_a_file_without_the_ca_code_is_told_so():
    found = rinex(epoch(0, G02), ("G    2 C1W L1W", "SYS / # / OBS TYPES"))
    assert "has C1W, but not the C/A code" in str(s.notices(found))
