"""The satellites as seen from one place."""

from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats
from gnss.satellites.orbits import view_from
from gnss.signals import SATELLITE_COUNT
from monitor.projection import geometry_of


class Sky(Record):
    """NaN for a satellite without a state."""

    range_m: Floats = floats(SATELLITE_COUNT)
    """Less the satellite's clock correction."""
    azimuth_rad: Floats = floats(SATELLITE_COUNT)
    elevation_rad: Floats = floats(SATELLITE_COUNT)
    geometry: Floats = floats(SATELLITE_COUNT, 3)


@kernel
def look(sky: Sky, ecef_m: Floats, states: Floats, course_rad: float) -> None:
    sky.range_m, sky.azimuth_rad, sky.elevation_rad = view_from(ecef_m, states)
    sky.geometry = geometry_of(sky.azimuth_rad, sky.elevation_rad, course_rad)
