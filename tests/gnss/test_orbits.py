import gzip
import re
import subprocess
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from gnss.satellites.constellation import standard_orbits
from gnss.satellites.ephemeris import Ephemeris
from gnss.satellites.orbits import elements_of, satellite_state
from gnss.satellites.store import NO_ISSUE, EphemerisStore
from gnss.signals import ROW_OF, SATELLITE_COUNT, SPEED_OF_LIGHT_M_S
from gnss.time import WEEK_S, from_calendar
from replay.files import FileSource
from tests.recordings import Pair
from tests.support import program

NOON_S = 2200.0 * WEEK_S + 43200
RTKLIB_GALILEO_OFFSET = 59


def state_m(ephemeris, time_s):
    """RTKLIB's clock leaves out the group delay."""
    delay_m = SPEED_OF_LIGHT_M_S * ephemeris.group_delay_s
    return np.add(satellite_state(elements_of(ephemeris), time_s, 0.0), [0, 0, 0, delay_m])


def test_positions_and_clocks_agree_with_rtklib(shared, tmp_path):
    pair = Pair(shared, "kamakura-drive")
    paths = [tmp_path / path.stem for path in (pair.rover, *pair.nav)]
    for path, packed in zip(paths, (pair.rover, *pair.nav), strict=True):
        path.write_bytes(gzip.decompress(packed.read_bytes()))
    (tmp_path / "conf").write_text("pos1-navsys=9\n")
    options = ["-k", tmp_path / "conf", "-p", "0", "-x", "4", "-ti", "120", "-o", tmp_path / "out"]
    subprocess.run([program("rnx2rtkp"), *options, *paths], check=True, capture_output=True)
    sets = [record for path in pair.nav for record in FileSource(str(path)) if isinstance(record, Ephemeris)]

    seen = set()
    pattern = r"4 (\S+ \S+) sat= ?(\d+) rs= *(\S+) +(\S+) +(\S+) dts= *(\S+)"
    for moment, number, *values in re.findall(pattern, (tmp_path / "out.trace").read_text()):
        if not float(values[0]):  # RTKLIB found no set for it.
            continue
        name = f"G{int(number):02d}" if int(number) <= 32 else f"E{int(number) - RTKLIB_GALILEO_OFFSET:02d}"
        time_s = from_calendar(datetime.strptime(moment, "%Y/%m/%d %H:%M:%S.%f"))
        # Which of the valid sets to take is each program's own choice.
        expected_m = np.array(list(map(float, values))) * [1, 1, 1, 1e-9 * SPEED_OF_LIGHT_M_S]
        errors_m = [np.abs(state_m(each, time_s) - expected_m).max() for each in sets if each.satellite == name]
        assert min(errors_m) < 0.005  # Its times are in microseconds.
        seen.add(name[0])
    assert seen == {"G", "E"}


def a_set(satellite="G01", iod=1, heard_s=-3600, toe_s=0, **changes):
    orbit = next(each for each in standard_orbits() if each.satellite == satellite)
    return replace(orbit, iod=iod, transmitted_s=NOON_S + heard_s, toe_s=NOON_S + toe_s, **changes)


def store_of(*sets):
    store = EphemerisStore()
    for each in sets:
        store.add(each)
    return store


def test_the_old_set_stays_current_for_two_minutes_and_can_be_asked_for_after_that():
    store = store_of(a_set(iod=0), a_set(iod=2, heard_s=0, toe_s=7200))
    assert [store.select(NOON_S + after_s).issues[0] for after_s in (-1, 119, 121)] == [0, 0, 2]
    named = np.full(SATELLITE_COUNT, NO_ISSUE)
    named[0] = 0
    assert store.select(NOON_S + 130, named).issues[0] == 0
    named[0] = 7
    assert store.select(NOON_S + 130, named).sets[0] is None


def test_a_set_expires():
    store = store_of(a_set())
    assert [store.select(NOON_S + after_s).issues[0] for after_s in (7199, 7201, WEEK_S)] == [1, NO_ISSUE, NO_ISSUE]


def test_a_new_unhealthy_set_condemns_the_satellite_at_once():
    store = store_of(a_set(), a_set(iod=2, heard_s=10, toe_s=7200, healthy=False))
    assert [bool(store.select(NOON_S + after_s).unhealthy[0]) for after_s in (9, 10)] == [False, True]


@pytest.mark.parametrize(("only_accuracy", "condemned"), [(False, True), (True, False)])
def test_inav_is_preferred_and_fnav_health_flags_count(only_accuracy, condemned):
    fnav = a_set("E01", heard_s=-300, message="GAL_FNAV", healthy=False, lacks_only_accuracy=only_accuracy)
    selection = store_of(fnav, a_set("E01")).select(NOON_S)
    assert selection.sets[ROW_OF["E01"]].message == "GAL_INAV"
    assert selection.unhealthy[ROW_OF["E01"]] == condemned
    assert store_of(fnav).select(NOON_S).unhealthy[ROW_OF["E01"]]


def test_old_sets_are_forgotten_as_time_goes_by_but_not_at_one_wrong_tag():
    store = store_of(a_set())
    for after_s in (0, 1e7, 1):
        store.forget_before(NOON_S + after_s)
    assert store.span_s()
    for after_s in range(0, 120000, 600):
        store.forget_before(NOON_S + after_s)
    assert store.span_s() is None
