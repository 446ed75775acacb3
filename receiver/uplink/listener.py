"""Hears the broadcast, and answers what the services ask of it."""

import math
from typing import NamedTuple

from gnss.arcs.filters import Filter
from gnss.arrays import Bools
from gnss.satellites.store import EphemerisStore
from gnss.signals import SYSTEMS, System
from gnss.time import LONGEST_STEP_S
from receiver.services import Service
from receiver.settings import TIMEOUT_S, Avionics
from receiver.uplink.ephemerides import CrcCheck
from receiver.uplink.forming import Former
from receiver.uplink.radio import Radio
from receiver.uplink.sets import Sets, file_blocks
from receiver.uplink.shelves import KINDS, RAW_SHELF, Query, Shelves, answer, find_corrected
from receiver.uplink.site import Site
from vdb.burst import Transmission
from vdb.forms import OWN_FORM
from vdb.measured import Measured
from vdb.messages.approaches import Type4
from vdb.messages.own import COMPACT_WAIT_S, Cadence, DualFrequencyData
from vdb.messages.station import Type2
from vdb.table import Table


class Corrections(NamedTuple):
    table: Table
    age_s: float
    """Of the constellation that is best served. Infinite if none has been heard."""
    interval_s: float
    """Over which the rates were measured: as a slow station says, or else the shortest between the last sets."""


def query_for(service: Service, systems: tuple[System, ...], smoothing: Filter) -> Query:
    query = Query()
    for system in systems:
        if service.compact or smoothing.divergence_free:
            shelves = [KINDS.index(smoothing) if service.compact else RAW_SHELF]
        else:
            shelves = [KINDS.index(service.stream(system, band, smoothing)) for band in service.bands]
        query.shelves[SYSTEMS.index(system)] = shelves
    return query


class Listener:
    def __init__(self, radio: Radio, avionics: Avionics, store: EphemerisStore) -> None:
        self._radio, self._avionics, self._store = radio, avionics, store
        self.site = Site(avionics.aircraft.channel, avionics.aircraft.timeout_s)
        self.sets = Sets(second_band_l2=avionics.processing.pair.name == "l2", shelves=Shelves(avionics.guards))
        self.decorrelation, self.decorrelation_d = self.sets.decorrelation, self.sets.decorrelation_d
        self.crc = CrcCheck(self.sets.crcs, avionics.processing.crc_low_octet_first)
        self._former = (0, self._new_former())
        self._aircraft, self._heard_s = avionics.aircraft, -math.inf
        self._cadence: tuple[Cadence, float] | None = None

    def hear(self, transmission: Transmission) -> None:
        if (notices := self._radio.decode(transmission)) is None:
            return
        decoded, time_s = self._radio.decoded, float(transmission.time_s)
        accepted, raw = file_blocks(self.sets, decoded, time_s)
        if accepted:
            self._heard_s = time_s
        for heard, message in notices:
            if heard.accepted and isinstance(message, Cadence):
                self._cadence = (message, time_s)
                self.site.timeout_s = self._aircraft.timeout_s + message.interval_s
            elif heard.accepted and isinstance(message, Type2 | Type4 | DualFrequencyData):
                self.site.hear(message, time_s)
        for heard in decoded.blocks[: decoded.count] if raw else ():
            if heard.accepted and heard.form > OWN_FORM:
                if self._former[0] != self.sets.meanings:
                    self._former = (self.sets.meanings, self._new_former())
                self._former[1].hear(heard)

    def cadence(self, time_s: float) -> Cadence | None:
        """That of a slow station, for as long as it is on the air."""
        if self._cadence is None or not self._aircraft.slow_base:
            return None
        (cadence, at_s), timeout_s = self._cadence, self._aircraft.timeout_s
        silent = cadence.beats and time_s - self._heard_s > timeout_s + 1e-6
        return None if silent or abs(time_s - at_s) > cadence.interval_s + timeout_s else cadence

    def timeout_s(self, time_s: float, compact: bool = False) -> float:
        """The oldest correction that may be used. A slow station's may be as late as any other's, after it is due."""
        timeout_s = self._aircraft.timeout_s
        if compact and time_s - self._heard_s <= timeout_s + 1e-6:  # A broadcast that stops is known at once.
            timeout_s += COMPACT_WAIT_S
        if cadence := self.cadence(time_s):
            timeout_s = max(timeout_s, min(cadence.interval_s, LONGEST_STEP_S) + min(timeout_s, TIMEOUT_S))
        return timeout_s + 1e-6

    def corrections(self, query: Query, time_s: float) -> Corrections:
        """The table is the query's own, and lasts until it is put again."""
        made_s, interval_s = answer(query, self.sets.shelves, time_s)
        cadence = self.cadence(time_s)
        return Corrections(query.table, time_s - made_s, (cadence and cadence.shortest_step_s) or interval_s)

    def corrected(self, time_s: float) -> Bools:
        """The satellites that have a current correction of any kind."""
        find_corrected(self.sets.shelves, float(time_s), self.timeout_s(time_s), self.timeout_s(time_s, True))
        return self.sets.shelves.corrected

    @property
    def divergent(self) -> Bools:
        """(2 bands, satellites): by the CCD monitor, on the ground's compact measurements."""
        return self._former[1].divergent

    @property
    def measured(self) -> Measured | None:
        """GAST E's latest set, as the ground measured it."""
        return self._former[1].measured

    def _new_former(self) -> Former:
        return Former(self._avionics, self._store, self.site, self.sets.shelves, self._radio.decoded)
