"""The last check on a source's records, whatever their format."""

from collections.abc import Iterator
from dataclasses import replace

from gnss.observation import AntennaPosition, Record
from gnss.satellites.ephemeris import Ephemeris
from replay.formats.shared.log import Log
from replay.formats.shared.plausibility import impossible


class Sifter:
    """Leaves out impossible ephemerides, and ephemerides and positions that only repeat the last."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._sets: dict[tuple[str, str], Ephemeris] = {}
        self._position: AntennaPosition | None = None

    def take(self) -> Iterator[Record]:
        """What the readers have put in the log."""
        for record in self._log.take():
            if isinstance(record, Ephemeris):
                yield from self._ephemeris(record)
            elif not isinstance(record, AntennaPosition):
                yield record
            elif record != self._position:
                self._position = record
                yield record

    def _ephemeris(self, ephemeris: Ephemeris) -> list[Record]:
        key, content = (ephemeris.satellite, ephemeris.message), replace(ephemeris, transmitted_s=None)
        if self._sets.get(key) == content:
            return []
        self._sets[key] = content
        if cause := impossible(ephemeris):
            self._log.notice(
                f"ephemeris {ephemeris.iod} of {ephemeris.satellite} is impossible and left out: {cause}", ""
            )
            return self._log.take()
        self._log.counts.ephemerides += 1
        return [ephemeris]
