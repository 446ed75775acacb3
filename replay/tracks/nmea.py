"""A receiver's own fixes as a track."""

from contextlib import closing
from pathlib import Path

from gnss.observation import Notice, ReceiverFix
from gnss.time import to_calendar, utc_text
from replay.files import FileSource
from replay.tracks.track import Points, Track, ecef_of

MAX_WARNINGS = 20

_RTKLIB_QUALITY = {1: 5, 2: 4, 3: 5, 4: 1, 5: 2, 6: 7, 9: 3}
"""From GGA's, in which 1 is the poorest fix and not the best."""


def read_nmea(path: Path, near_time_s: float | None) -> Track:
    points, last_s = Points(), None
    warnings: list[str] = []
    with closing(FileSource(str(path), None if near_time_s is None else to_calendar(near_time_s).date())) as source:
        for record in source:
            if isinstance(record, Notice) and len(warnings) < MAX_WARNINGS:
                warnings.append(record.text)
            elif isinstance(record, ReceiverFix) and record.time_s != last_s:  # Two talkers may give one fix.
                last_s = record.time_s
                try:
                    ecef_m = ecef_of(record.lat_deg, record.lon_deg, record.height_m)
                    points.add(record.time_s, ecef_m, _RTKLIB_QUALITY.get(record.quality, 0))
                except ValueError as error:
                    raise ValueError(f"fix {len(points) + 1}, of {utc_text(record.time_s)}: {error}") from None
    if not points:
        raise ValueError("holds no positions: that takes GGA sentences with a fix, and RMC or ZDA for the date")
    return points.track(absolute=True, warnings=warnings)
