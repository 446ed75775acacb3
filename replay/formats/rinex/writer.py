"""RINEX 3.04 text from epochs and ephemerides."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from gnss.arrays import Floats
from gnss.observation import HALF_CYCLE, LOST_LOCK, Epoch
from gnss.satellites.ephemeris import Ephemeris
from gnss.signals import COLUMN_OF, ROWS_OF_SYSTEM, SATELLITES, SYSTEMS
from gnss.time import WEEK_S, to_calendar
from replay.formats.rinex.navigation import E5A_CLOCK, E5B_CLOCK, FNAV_SOURCE, ORDER
from replay.formats.shared.attributes import PRIORITY

Bands = Mapping[str, Sequence[str]]
"""Per system, the bands to write, such as {"G": ("1", "5"), "E": ("1", "5")}."""

_SOURCES = {"GPS_LNAV": 1, "GAL_INAV": 1 | E5B_CLOCK, "GAL_FNAV": FNAV_SOURCE | E5A_CLOCK}
_UNHEALTHY = {"GPS_LNAV": 0b111111, "GAL_INAV": 0b110, "GAL_FNAV": 0b110000}
_TYPES_PER_LINE = 13
_UNKNOWN_TIME = 0.9999e9


def observation_header(
    marker: str, ecef_m: Floats | Sequence[float], first: Epoch, interval_s: float, bands_by_system: Bands
) -> str:
    """Each band is named after the signal that `first` has on it."""
    lines = [
        *_opening("OBSERVATION DATA", first.time_s),
        ("".join(letter if " " <= letter <= "~" else "?" for letter in marker), "MARKER NAME"),
        ("", "OBSERVER / AGENCY"),
        ("", "REC # / TYPE / VERS"),
        ("", "ANT # / TYPE"),
        ("".join(f"{value_m:14.4f}" for value_m in ecef_m), "APPROX POSITION XYZ"),
        (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
    ]
    shifts = []
    for system in SYSTEMS:
        signals = []
        for band in bands_by_system.get(system, ()):
            letters = first.attribute[ROWS_OF_SYSTEM[system], COLUMN_OF[band]].tobytes().decode()
            choices = PRIORITY[system, band]
            signals.append(band + next((letter for letter in choices if letter in letters), choices[0]))
        types = [f" {kind}{signal}" for signal in signals for kind in "CLDS"]
        for start in range(0, len(types), _TYPES_PER_LINE):
            lead = " " * 6 if start else f"{system}{len(types):5d}"
            lines.append((lead + "".join(types[start : start + _TYPES_PER_LINE]), "SYS / # / OBS TYPES"))
        shifts += [(f"{system} L{signal} {0:8.5f}", "SYS / PHASE SHIFT") for signal in signals]
    *whole, seconds = _date(first.time_s)
    lines += [
        ("DBHZ", "SIGNAL STRENGTH UNIT"),
        (f"{interval_s:10.3f}", "INTERVAL"),
        ("".join(f"{part:6d}" for part in whole) + f"{seconds:13.7f}     GPS", "TIME OF FIRST OBS"),
        *shifts,
    ]
    return _header(lines)


def observation_text(epoch: Epoch, bands_by_system: Bands) -> str:
    """One epoch, for a file whose header was written with the same bands."""
    values = np.stack([epoch.code_m, epoch.phase_cycles, epoch.doppler_hz, epoch.cn0_dbhz], axis=-1)
    lines = []
    for row in np.flatnonzero(np.isfinite(epoch.code_m).any(axis=1)).tolist():
        name, text = SATELLITES[row], ""
        for band in bands_by_system.get(name[0], ()):
            code, phase, doppler, cn0 = map(_observation, values[row, COLUMN_OF[band]].tolist())
            indicator = epoch.flags[row, COLUMN_OF[band]] & (LOST_LOCK | HALF_CYCLE)
            text += f"{code}  {phase}{indicator or ' '} {doppler}  {cn0}  "
        if text.strip():
            lines.append(f"{name}{text.rstrip()}\n")
    year, *whole, seconds = _date(epoch.time_s)
    date = f"{year} " + " ".join(f"{part:02d}" for part in whole)
    return f"> {date}{seconds:11.7f}  0{len(lines):3d}\n" + "".join(lines)


def navigation_text(ephemerides: Iterable[Ephemeris]) -> str:
    """A whole navigation file."""
    sets = list(ephemerides)
    header = _header(_opening("N: GNSS NAV DATA", min((each.toc_s for each in sets), default=0.0)))
    return header + "".join(map(_navigation_record, sets))


def _navigation_record(ephemeris: Ephemeris) -> str:
    gps = ephemeris.message == "GPS_LNAV"
    week, toe_s = divmod(ephemeris.toe_s, WEEK_S)
    e5b_delay_s = ephemeris.group_delay_s if ephemeris.message == "GAL_INAV" else 0.0
    others = {
        "toe": toe_s,
        "source": _SOURCES[ephemeris.message],
        "week": week,
        "spare": 0,
        "accuracy_m": 2.0 if gps else 3.12,
        "health": 0 if ephemeris.healthy else _UNHEALTHY[ephemeris.message],
        "delay_s": ephemeris.group_delay_s,
        "iodc_or_e5b_delay_s": ephemeris.iodc if gps else e5b_delay_s,
        "transmitted": _UNKNOWN_TIME if ephemeris.transmitted_s is None else ephemeris.transmitted_s - week * WEEK_S,
    }
    numbers = [others[name] if name in others else getattr(ephemeris, name) for name in ORDER]
    if gps:
        numbers.append(4.0)  # The fit interval in hours.
    fields = [f"{to_calendar(ephemeris.toc_s):%Y %m %d %H %M %S}", *(f"{number:19.12E}" for number in numbers)]
    return "".join(
        f"{'' if start else ephemeris.satellite:4}{''.join(fields[start : start + 4])}\n"
        for start in range(0, len(fields), 4)
    )


def _opening(kind: str, time_s: float) -> list[tuple[str, str]]:
    # The date is that of the data, so that the same data give the same file.
    return [
        (f"{3.04:9.2f}{'':11}{kind:20}M", "RINEX VERSION / TYPE"),
        (f"{'gbas-receiver':40}{to_calendar(time_s):%Y%m%d %H%M%S} GPS", "PGM / RUN BY / DATE"),
    ]


def _header(lines: list[tuple[str, str]]) -> str:
    return "".join(f"{text:60.60}{label}\n" for text, label in [*lines, ("", "END OF HEADER")])


def _date(time_s: float) -> tuple[int, int, int, int, int, float]:
    moment = to_calendar(time_s)
    return moment.year, moment.month, moment.day, moment.hour, moment.minute, moment.second + moment.microsecond / 1e6


def _observation(value: float) -> str:
    text = f"{value:14.3f}"
    if not math.isfinite(value) or len(text) > 14:
        return " " * 14
    return text if abs(value) >= 0.001 else f"{0.001:14.3f}"  # Zero would mean "not measured".
