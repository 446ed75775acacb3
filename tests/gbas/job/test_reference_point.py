"""`station.reference_ecef_m`: the bounds go by the distance to it."""

import pytest

from tests.support import gbas


@pytest.mark.parametrize("place", ["[0, 0, 0]", "[28.5, -16.3, 600]", "[1e300, 0, 0]"])
def test_one_that_is_not_on_the_earth_is_refused(files, place):
    refused = gbas("run", files.folder / "run.toml", "--set", f"station.reference_ecef_m={place}", expect=2)
    assert "station.reference_ecef_m" in refused.stderr and "not on the Earth's surface" in refused.stderr


@pytest.mark.parametrize(("offset_m", "told"), [(300, False), (9000, True)])
def test_one_far_from_the_antennas_gets_a_warning(files, offset_m, told):
    x_m, y_m, z_m = map(float, files.ecef[0].split("=")[1].split(","))
    done = gbas("run", files.folder / "run.toml", "--set", f"station.reference_ecef_m={[x_m, y_m + offset_m, z_m]}")
    assert ("km from the antennas" in done.stderr) == told
