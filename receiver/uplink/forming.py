"""GAST X and E: from blocks of raw measurements to whole sets, and from those to corrections on the shelves."""

from itertools import compress, product

import numpy as np

from gnss.arcs.filters import DFREE_600
from gnss.arrays import Bools, Floats
from gnss.satellites.store import EphemerisStore
from gnss.signals import SATELLITE_COUNT, SPANS
from receiver.settings import Avionics
from receiver.uplink.compact import CompactArcs
from receiver.uplink.radio import DISCONTINUOUS, Decoded, Heard
from receiver.uplink.raw import RawArcs, RawCorrector
from receiver.uplink.shelves import COMPACT_FILTERS, KINDS, RAW_SHELF, Query, Shelves, answer, is_new, keep
from receiver.uplink.site import Site
from vdb.columns import SATELLITE
from vdb.forms import RAW_FORM
from vdb.measured import Measured
from vdb.table import Table, copy_rows


class Former:
    def __init__(
        self, avionics: Avionics, store: EphemerisStore, site: Site, shelves: Shelves, decoded: Decoded
    ) -> None:
        self._avionics, self._store, self._site, self._shelves, self._decoded = avionics, store, site, shelves, decoded
        self._parts: dict[tuple[int, int], tuple[float, dict[float, Floats]]] = {}
        self._raw: tuple[RawArcs, RawCorrector] | None = None
        self._compact: tuple[CompactArcs, RawCorrector] | None = None
        self.measured: Measured | None = None

    @property
    def divergent(self) -> Bools:
        """(2 bands, satellites): by the CCD monitor, on the ground's compact measurements."""
        return self._compact[0].divergent if self._compact else np.zeros((2, SATELLITE_COUNT), np.bool_)

    def hear(self, heard: Heard) -> None:
        receivers, time_s = int(heard.heading.receivers), heard.time_s
        if (rows := self._whole_set(heard, receivers)) is None:
            return
        if heard.form == RAW_FORM:
            if is_new(self._shelves.shelves[RAW_SHELF], time_s):
                self._from_raw(heard, receivers, rows)
        elif all(is_new(self._shelves.shelves[KINDS.index(each)], time_s) for each in COMPACT_FILTERS):
            self._from_compact(heard, receivers, rows)

    def _whole_set(self, heard: Heard, receivers: int) -> Floats | None:
        """One that is not whole when the next Z-count comes is forgotten. A repeated block counts once."""
        columns, total = self._decoded.forms[heard.form].rows[receivers - 1].count, heard.heading.total
        rows, kind = heard.rows[: int(heard.heading.n), :columns].copy(), (heard.form, receivers)
        if 0 < len(rows) != total:
            if kind not in self._parts or self._parts[kind][0] != heard.time_s:
                self._parts[kind] = (heard.time_s, {})
            parts = self._parts[kind][1]
            parts.setdefault(rows[0, SATELLITE], rows)
            rows = np.concatenate(list(parts.values()))
        return rows if len(rows) == total else None

    def _from_raw(self, heard: Heard, receivers: int, rows: Floats) -> None:
        time_s, site = heard.time_s, self._site
        if self._raw is None or self._raw[1].receivers != receivers:
            corrector = RawCorrector(receivers, (DFREE_600,), self._avionics.processing, self._store)
            self._raw = (RawArcs(self._avionics.guards), corrector)
        if (measured := self._raw[0].follow(time_s, receivers, rows)) is None:
            self._decoded.dropped[DISCONTINUOUS] += 1
        elif tables := self._raw[1].corrections(measured, site.station(time_s), site.dual_frequency(time_s)):
            if held := list(compress(SPANS, (heard.heading.gps_held, heard.heading.galileo_held))):
                answer(last := Query(shelves=np.array(RAW_SHELF)), self._shelves, time_s)
                for span, band in product(held, range(2)):
                    copy_rows(tables[DFREE_600], last.table, band, span)
            self._keep(RAW_SHELF, time_s, tables[DFREE_600])

    def _from_compact(self, heard: Heard, receivers: int, rows: Floats) -> None:
        time_s, site = heard.time_s, self._site
        if self._compact is None or self._compact[1].receivers != receivers:
            corrector = RawCorrector(receivers, COMPACT_FILTERS, self._avionics.processing, self._store)
            arcs = CompactArcs(receivers, self._avionics.gast_d.divergence, self._avionics.guards)
            self._compact = (arcs, corrector)
        measured = self.measured = self._compact[0].follow(time_s, int(heard.heading.number), rows)
        tables = self._compact[1].corrections(measured, site.station(time_s), site.dual_frequency(time_s))
        for smoothing, table in tables.items():
            self._keep(KINDS.index(smoothing), time_s, table)

    def _keep(self, shelf: int, time_s: float, table: Table) -> None:
        self._decoded.dropped[DISCONTINUOUS] += not keep(self._shelves, shelf, time_s, table)
