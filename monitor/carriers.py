"""How a receiver's carriers change against the orbits. That shows centimetres, where the code shows metres."""

import math
from collections.abc import Sequence

from gnss.arcs.tracking import Tracks, either_band
from gnss.arrays import Bools, Floats
from gnss.atmosphere import obliquity, troposphere_above_m
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, overwrite, part, parts
from gnss.geodesy import to_geodetic
from gnss.satellites.orbits import Orbits, states_at_transmission, view_from
from gnss.signals import SATELLITE_COUNT
from gnss.time import LONGEST_STEP_S
from monitor.fit import Fit
from monitor.sky import Sky

BASE_S = 0.99
"""Changes are taken over at least a second, so that a rate shows as well at 20 Hz as at 1 Hz."""
_KEPT = math.ceil(LONGEST_STEP_S / BASE_S)


class Sighting(Record):
    time_s: float = math.nan
    left_m: Floats = floats(2, SATELLITE_COUNT)
    """The carrier less the range, unbroken by a change of ephemeris."""
    locked_since_s: Floats = floats(2, SATELLITE_COUNT)


class Change(Record):
    """Since an earlier sighting, for the satellites that were in lock throughout. NaN for the others."""

    span_s: float = math.nan
    two_bands: Bools = bools(SATELLITE_COUNT)
    """Where the change is free of the ionosphere."""
    fit: Fit = part(Fit)
    """With the sigmas of a quiet sky, and one clock: what parts the constellations' does not change."""


class Carriers(Record):
    gamma: Floats = floats(SATELLITE_COUNT)
    orbits: Orbits = part(Orbits)
    shift_m: Floats = floats(SATELLITE_COUNT, fill=0.0)
    sky: Sky = part(Sky)
    """With north as the course."""
    now: Sighting = part(Sighting)
    change: Change = part(Change)


class Recent(Record):
    """The last half minute's sightings, so that a satellite that was missing is compared with where it was seen."""

    kept: Sequence[Sighting] = parts(Sighting, _KEPT)
    count: int = 0
    newest: int = 0
    compared: int = 0
    """How many of them the present one has been compared with."""
    waiting: Bools = bools(SATELLITE_COUNT)
    rows: Bools = bools(SATELLITE_COUNT)
    """The satellites for which the last change is the shortest."""


@kernel
def sight(carriers: Carriers, tracks: Tracks, orbits: Orbits, ecef_m: Floats, sky: Sky) -> None:
    """`sky` is from that place, with these orbits."""
    carriers.sky, now, height_m = sky, carriers.now, to_geodetic(ecef_m)[2]
    if carriers.orbits.serial != orbits.serial:
        states = states_at_transmission(carriers.orbits.elements, tracks.time_s, either_band(tracks.code_m))
        earlier_m = view_from(ecef_m, states)[0]
        for row in range(SATELLITE_COUNT):
            if math.isfinite(sky.range_m[row] - earlier_m[row]):
                carriers.shift_m[row] += sky.range_m[row] - earlier_m[row]
        carriers.orbits = orbits
    now.time_s, now.locked_since_s = tracks.time_s, tracks.locked_since_s
    for row in range(SATELLITE_COUNT):
        seen = sky.elevation_rad[row] > 0.05 and not orbits.unhealthy[row]  # Lower, the troposphere is anyone's guess.
        above_m = troposphere_above_m(sky.elevation_rad[row], height_m) if seen else math.nan
        for band in range(2):
            now.left_m[band, row] = tracks.phase_m[band, row] - (sky.range_m[row] - carriers.shift_m[row]) - above_m


@kernel
def compare_with(carriers: Carriers, then: Sighting) -> None:
    """Fills in `carriers.change`."""
    now, change, fit = carriers.now, carriers.change, carriers.change.fit
    change.span_s = span_s = now.time_s - then.time_s
    fit.geometry = carriers.sky.geometry
    for row in range(SATELLITE_COUNT):
        first_m, second_m = now.left_m[0, row] - then.left_m[0, row], now.left_m[1, row] - then.left_m[1, row]
        first = math.isfinite(first_m) and now.locked_since_s[0, row] == then.locked_since_s[0, row]
        second = math.isfinite(second_m) and now.locked_since_s[1, row] == then.locked_since_s[1, row]
        fit.system[row], fit.used[row], change.two_bands[row] = 0, first or second, first and second
        fit.range_m[row] = first_m if first else second_m if second else math.nan
        if fit.used[row]:
            # Phase noise; the satellite's clock and orbit; and the troposphere model, which fails towards the horizon.
            sine = -fit.geometry[row, 2]
            fit.sigma_m[row] = 0.015 + 0.003 / sine + 0.006 * math.sqrt(span_s) + span_s * (3e-4 + 3e-5 / sine**2)
            if first and second:
                fit.range_m[row] += (first_m - second_m) / (carriers.gamma[row] - 1)
            else:
                fit.sigma_m[row] += 0.002 * span_s * obliquity(carriers.sky.elevation_rad[row])


@kernel
def next_change(recent: Recent, carriers: Carriers) -> bool:
    """Goes back to the next sighting that is the latest for some satellite. Once none is left, it keeps the present."""
    now = carriers.now
    if not recent.compared:
        recent.count *= now.time_s > recent.kept[recent.newest].time_s
        for row in range(SATELLITE_COUNT):
            recent.waiting[row] = math.isfinite(now.left_m[0, row]) or math.isfinite(now.left_m[1, row])
    while recent.compared < recent.count:
        then = recent.kept[(recent.newest - recent.compared) % _KEPT]
        recent.compared += 1
        if not _any_locked_since(recent.waiting, now, then.time_s):
            break
        compare_with(carriers, then)
        found = False
        for row in range(SATELLITE_COUNT):
            recent.rows[row] = recent.waiting[row] and carriers.change.fit.used[row]
            recent.waiting[row] &= not recent.rows[row]
            found |= recent.rows[row]
        if found:
            return True
    if not recent.count or now.time_s - recent.kept[recent.newest].time_s >= BASE_S:
        recent.newest, recent.count = (recent.newest + 1) % _KEPT, min(recent.count + 1, _KEPT)
        overwrite(recent.kept[recent.newest], now)
    recent.compared = 0
    return False


@kernel
def _any_locked_since(waiting: Bools, now: Sighting, time_s: float) -> bool:
    """The others wait no longer."""
    found = False
    for row in range(SATELLITE_COUNT):
        waiting[row] &= now.locked_since_s[0, row] <= time_s or now.locked_since_s[1, row] <= time_s
        found |= waiting[row]
    return found
