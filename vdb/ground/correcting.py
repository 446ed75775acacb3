"""The station's step in each frame: from what its receivers bring to tables of corrections."""

import math
from collections.abc import Sequence

from gnss.arcs.census import count_in
from gnss.arrays import Bools, Floats, Ints
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints, part, parts
from gnss.satellites.orbits import Orbits
from gnss.signals import GPS_COUNT, SATELLITE_COUNT, SYSTEM_OF_ROW
from vdb.corrections import Combiner, combine
from vdb.doubts import REJECTION_HOLD_S
from vdb.ground.pace import Offer, Pace, holds, steps_s
from vdb.ground.reference import MOST_FILTERS, Contribution
from vdb.ground.satellites import B_VALUE, DIVERGENCE, EPHEMERIS, SOUND, EphemerisWatch, watch_ephemerides
from vdb.measured import Measured
from vdb.table import MOST_RECEIVERS


class Corrector(Record):
    receivers: int = 0
    filters: int = 0
    combiners: Sequence[Combiner] = parts(Combiner, MOST_FILTERS)
    """The 100 s filter's, and the 30 s filter's if it is asked for."""
    sigma_30_scale: float = 1.0
    sends_type_1: bool = False
    faulty_satellites: int = 0
    readmit_s: float = 0.0
    ephemerides: EphemerisWatch = part(EphemerisWatch)
    pace: Pace = part(Pace)
    contributions: Sequence[Contribution] = parts(Contribution, MOST_RECEIVERS)

    azimuth_rad: Floats = floats(SATELLITE_COUNT)
    elevation_rad: Floats = floats(SATELLITE_COUNT)
    withheld: Ints = ints(SATELLITE_COUNT, fill=SOUND)
    """Why each satellite that is tracked has no correction, if a monitor is the cause."""
    gps_diverges: bool = False
    offer: Offer = part(Offer)
    disputed: Bools = bools(MOST_RECEIVERS, SATELLITE_COUNT)
    """In doubt, with no other receiver there to compare it with."""
    counted: Bools = bools(SATELLITE_COUNT)


@kernel
def correct(
    corrector: Corrector, time_s: float, orbits: Orbits, on_the_air: bool
) -> tuple[tuple[bool, bool], tuple[float, float]]:
    """Returns whether each constellation's last set is to stand, and the pace's `steps_s`.

    It uses up the contributions. Until the station is `on_the_air`, only its monitors and counts run.
    """
    any_used, held, offer = _gather(corrector, time_s, orbits), (False, False), corrector.offer
    if on_the_air:
        for k in range(corrector.filters):
            _take_own(corrector, k)
            combine(corrector.combiners[k], time_s, orbits.issues, corrector.elevation_rad)
        _drop_the_outvoted(corrector, time_s)
        _note_withheld(corrector)
        for row in range(SATELLITE_COUNT):
            offer.withheld[row] = any_used and corrector.withheld[row] != SOUND
        held = holds(corrector.pace, 0, offer), holds(corrector.pace, 1, offer)
    for j in range(corrector.receivers):
        own = corrector.contributions[j]
        if own.present:
            own_m = corrector.combiners[0].bands[0].own_m[j]
            for row in range(SATELLITE_COUNT):
                corrector.counted[row] = corrector.offer.corrected[0, row] and math.isfinite(own_m[row])
            count_in(own.census, own.measurement.tracks, orbits.issues, corrector.counted)
        own.present = own.sound = own.used = False
    return held, steps_s(corrector.pace)


@kernel
def _gather(corrector: Corrector, time_s: float, orbits: Orbits) -> bool:
    """The look angles, and the objections to satellites of receivers and ephemerides. Whether any receiver is used."""
    contributions, withheld, any_used = corrector.contributions, corrector.withheld, False
    for row in range(SATELLITE_COUNT):
        withheld[row], corrector.azimuth_rad[row], corrector.elevation_rad[row] = SOUND, math.nan, math.nan
    for j in range(corrector.receivers):
        any_used |= contributions[j].used
        corrector.offer.time_s, corrector.offer.refused[j] = (
            time_s,
            contributions[j].present and not contributions[j].used,
        )
    for j in range(corrector.receivers):
        own, code_m = contributions[j], contributions[j].measurement.tracks.code_m
        corrector.offer.measured[j, 0] = corrector.offer.measured[j, 1] = False
        for row in range(SATELLITE_COUNT):
            if own.used if any_used else own.present:
                withheld[row] = max(withheld[row], own.causes[row])
            if own.sound and math.isfinite(own.expected_m[row]) and math.isnan(corrector.elevation_rad[row]):
                corrector.azimuth_rad[row] = own.sky.azimuth_rad[row]
                corrector.elevation_rad[row] = own.sky.elevation_rad[row]
            if own.used and (math.isfinite(code_m[0, row]) or math.isfinite(code_m[1, row])):
                corrector.offer.measured[j, SYSTEM_OF_ROW[row]] = True
    watch_ephemerides(corrector.ephemerides, time_s, orbits, withheld)
    for row in range(SATELLITE_COUNT):
        refused = corrector.ephemerides.refused[row]
        if refused and math.isfinite(corrector.elevation_rad[row]):
            withheld[row] = EPHEMERIS
        for j in range(corrector.receivers):
            if refused or not contributions[j].used:
                contributions[j].expected_m[row] = math.nan
    return any_used


@kernel
def _take_own(corrector: Corrector, k: int) -> None:
    """P2 Eq. 1."""
    combiner = corrector.combiners[k]
    for row in range(SATELLITE_COUNT):
        combiner.table.divergent[row] = False
    for j in range(corrector.receivers):
        own, smoothed = corrector.contributions[j], corrector.contributions[j].measurement.smoothed[k]
        for row in range(SATELLITE_COUNT):
            combiner.table.divergent[row] |= own.used and own.measurement.divergent[row]
            for band in range(2):
                combiner.bands[band].own_m[j, row] = own.expected_m[row] - smoothed.code_m[band, row]
                combiner.bands[band].age_s[j, row] = smoothed.age_s[band, row] if own.used else math.nan


@kernel
def _drop_the_outvoted(corrector: Corrector, time_s: float) -> None:
    """A receiver that the others disagree with on several satellites of one band. Each must then be cleared anew."""
    for j in range(corrector.receivers if corrector.receivers > 2 else 0):
        own, most = corrector.contributions[j], 0
        for band in range(2):
            outvoted_s, count = corrector.combiners[0].bands[band].doubts.outvoted_s, 0
            for row in range(SATELLITE_COUNT):
                count += time_s - outvoted_s[j, row] <= REJECTION_HOLD_S
            most = max(most, count)
        if most >= corrector.faulty_satellites and time_s >= own.faulty_until_s:
            own.faulty_until_s = time_s + corrector.readmit_s
            for k in range(corrector.filters):
                for band in range(2):
                    for row in range(SATELLITE_COUNT):
                        corrector.combiners[k].bands[band].doubts.out[j, row] = True


@kernel
def _note_withheld(corrector: Corrector) -> None:
    """Divergence concerns today's services only: the others have the airborne monitor."""
    bands, withheld = corrector.combiners[0].bands, corrector.withheld
    long, short = corrector.combiners[0].table, corrector.combiners[1].table
    corrector.gps_diverges = False
    for row in range(SATELLITE_COUNT):
        witnesses = 0
        for j in range(corrector.receivers):
            witnesses += math.isfinite(bands[0].own_m[j, row])
        for j in range(corrector.receivers):
            doubted = bands[0].doubts.out[j, row] or bands[1].doubts.out[j, row]
            corrector.disputed[j, row] = doubted and witnesses < 2
            if doubted and math.isfinite(bands[0].own_m[j, row]) and withheld[row] == SOUND:
                withheld[row] = B_VALUE
        withheld[row] = SOUND if math.isfinite(long.prc_m[0, row]) else withheld[row]
        if long.divergent[row] and row < GPS_COUNT:
            corrector.gps_diverges = True
            withheld[row] = DIVERGENCE if corrector.sends_type_1 and withheld[row] == SOUND else withheld[row]
        short.sigma_d_m[row] = math.nan if long.divergent[row] else long.sigma_m[0, row]
        for band in range(2):
            corrector.offer.corrected[band, row] = math.isfinite(long.prc_m[band, row])
            short.sigma_m[band, row] *= corrector.sigma_30_scale


@kernel
def take_measured(measured: Measured, corrector: Corrector, wanted: Bools) -> None:
    """The last frame's, but for what a monitor keeps out. Only the `wanted` satellites keep their carriers."""
    for j in range(corrector.receivers):
        own, less = corrector.contributions[j], measured.tracks[j]
        tracks, less.locked_since_s = own.measurement.tracks, own.measurement.tracks.locked_since_s
        for row in range(SATELLITE_COUNT):
            range_m = math.nan if corrector.disputed[j, row] else own.expected_m[row]
            for band in range(2):
                less.code_m[band, row] = tracks.code_m[band, row] - range_m
                less.phase_m[band, row] = tracks.phase_m[band, row] - range_m if wanted[row] else math.nan
