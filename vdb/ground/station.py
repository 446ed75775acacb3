"""The ground station: reference receivers' epochs in, bursts out."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress

import numpy as np

from gnss.arcs.census import Census
from gnss.arcs.filters import HATCH_100, Filter
from gnss.arcs.processing import Processing
from gnss.arrays import Bools, Floats, Ints
from gnss.observation import Epoch
from gnss.satellites.store import EphemerisStore, Selection
from gnss.signals import SATELLITE_COUNT, SATELLITES, SYSTEMS, System, in_systems
from gnss.time import TAG_TOLERANCE_S
from monitor.calibration import Calibration
from vdb.approach import ApproachSettings
from vdb.block import Message
from vdb.burst import FRAME_S, Transmission
from vdb.corrections import Combiner, ground_models
from vdb.crc import ephemeris_crc
from vdb.ground.antenna import Finding
from vdb.ground.compact import CompactSender
from vdb.ground.correcting import Corrector, correct, take_measured
from vdb.ground.pace import SLOW_S, Pace
from vdb.ground.parcels import Header
from vdb.ground.raw import RawReducer
from vdb.ground.reference import Contribution, Measurement, ReferenceReceiver
from vdb.ground.satellites import CAUSES, SOUND, Cause, EphemerisWatch
from vdb.ground.site import approach_messages, dual_frequency_message, station_message
from vdb.ground.transmitter import Transmitter
from vdb.measured import Measured
from vdb.messages.fields import z_count_s
from vdb.messages.own import Cadence
from vdb.messages.station import GCID_UNHEALTHY
from vdb.settings import WHITE_NOISE_30, StationSettings
from vdb.streams import PLAIN_GPS_L1, TYPE_1, TYPE_11, Content, Stream
from vdb.table import Table

WAIT_S = 1.0
"""How long, by the time tags, a frame waits for a receiver that is behind the others."""
RESTART_S = 10.0
_GPS = in_systems(("G",))

Screen = Callable[[float, Floats, Floats, Floats], tuple[float, Floats]]
"""Geometry screening. From the time and each satellite's azimuth, elevation and Type 1 sigma (NaN if it is not in the
message), to the sigma_vig in m/m and the sigmas to broadcast."""


@dataclass(frozen=True, eq=False)
class Site:
    antennas_m: Sequence[Floats]
    settings: StationSettings
    approaches: Sequence[ApproachSettings] = ()
    calibration: Calibration | None = None

    @property
    def reference_m(self) -> Floats:
        return np.array(self.settings.reference_ecef_m or np.mean(self.antennas_m, axis=0), float)


class GroundStation:
    """It broadcasts the first epoch of each half-second frame, and smooths all of them."""

    def __init__(
        self,
        site: Site,
        content: Content,
        processing: Processing,
        store: EphemerisStore,
        screen: Screen | None = None,
        restarted: bool = False,
        beats: bool = False,
    ) -> None:
        """One that was `restarted` begins out of service, which lets aircraft take its new reference point.

        `beats` promises that `beat` will be called as time passes.
        """
        settings, count = site.settings, len(site.antennas_m)
        self._settings, self._content, self._processing, self._store = settings, content, processing, store
        self._screen = screen
        self._streams = content.sent
        # The 100 s filter always runs: it finds faulty receivers, whichever services are asked for.
        self._filters = tuple(dict.fromkeys([HATCH_100, *(Filter(stream.tau_s) for stream in self._streams)]))
        self.receivers = [
            ReferenceReceiver(ecef_m, site.reference_m, self._filters, settings, processing)
            for ecef_m in site.antennas_m
        ]
        self._mask_rad = math.radians(settings.mask_deg)
        self._corrector = _corrector(site, self._filters, processing, content)
        self._contributions = self._corrector.contributions[:count]
        self._tables = {each.tau_s: self._corrector.combiners[k].table for k, each in enumerate(self._filters)}
        self._raw = RawReducer() if content.raw_systems else None
        self._compact = CompactSender(count) if content.compact_systems else None
        self.pace, self._beats = self._corrector.pace, beats
        self._cadence: tuple[Cadence | None, float] = (None, -math.inf)

        self._type_2 = station_message(settings, site.reference_m, count, TYPE_11 in content.streams)
        notices: list[Message] = [self._type_2, *approach_messages(settings, site.approaches, self._type_2)]
        extra = [dual_frequency_message(settings, processing.pair, site.calibration)] if content.beyond_standard else []
        self.transmitter = Transmitter(settings, [*notices, *extra])
        self.transmitter.planned_load_pct(content, count)
        self._crcs: tuple[Selection | None, Ints] = (None, np.empty(0, np.int64))
        self._pending: dict[int, dict[int, tuple[Epoch, Measurement]]] = {}
        self._sent_frame = -math.inf
        self._restarted, self._first_s = restarted, math.nan
        self._sigma_vig, self._in_service = self._type_2.sigma_vig, True

    @property
    def censuses(self) -> list[Census]:
        return [each.census for each in self._contributions]

    @property
    def withheld(self) -> dict[str, Cause]:
        """The satellites that had no correction in the last frame because of a monitor."""
        return _named(self._corrector.withheld.tobytes())

    def receive(self, index: int, epoch: Epoch) -> None:
        receiver = self.receivers[index]
        measurement = receiver.measure(epoch)
        frame = math.floor((epoch.time_s + TAG_TOLERANCE_S) / FRAME_S)
        if frame < receiver.frame:  # Time ran backwards: what came before no longer stands in the way.
            self._pending.clear()
            self._sent_frame = -math.inf
        if frame > self._sent_frame:
            self._pending.setdefault(frame, {}).setdefault(index, (epoch, measurement))
        receiver.heard(frame)

    def broadcast(self, complete: bool = False) -> list[list[Transmission]]:
        """The frames that are ready. `complete` says that no receiver has anything more for the times given so far."""
        if not self._pending:
            return []
        frames = []
        newest = max(receiver.frame for receiver in self.receivers)
        for frame in sorted(self._pending):
            behind = [receiver for receiver in self.receivers if receiver.awaited(frame)]
            if behind and not complete and (newest - frame) * FRAME_S < WAIT_S:
                break
            for receiver in behind:
                receiver.missing = True
            if transmissions := self._frame(self._pending.pop(frame)):
                frames.append(transmissions)
            self._sent_frame = frame
        return frames

    @property
    def is_slow(self) -> bool:
        return self._cadence[0] is not None

    def beat(self, time_s: float, delay_s: float = 0.0) -> list[Transmission]:
        """A slow station's sign of life between two sets. It stops when the next is overdue.

        One from before the last frame is needed only on a link that has a delay.
        """
        cadence, made_s = self._cadence
        if cadence is None or not (-math.inf if delay_s else FRAME_S) < time_s - made_s <= cadence.interval_s + FRAME_S:
            return []
        return [self.transmitter.alone(time_s, cadence)]

    def _frame(self, measurements: dict[int, tuple[Epoch, Measurement]]) -> list[Transmission]:
        """Nothing is sent until some antenna's position has been confirmed or found wrong."""
        time_s = float(min(epoch.time_s for epoch, _ in measurements.values()))
        selection, corrector = self._store.select(time_s), self._corrector
        self._examine(time_s, measurements, selection)
        if math.isnan(self._first_s) and any(receiver.finding.state != "unconfirmed" for receiver in self.receivers):
            self._first_s = time_s
        holding, (longest_s, shortest_s) = correct(corrector, time_s, selection.orbits, not math.isnan(self._first_s))
        if math.isnan(self._first_s):
            return []
        held, cadence, raw = frozenset(compress(SYSTEMS, holding)), None, None
        if longest_s >= SLOW_S:  # A slow receiver may be the only one with enough satellites.
            cadence = Cadence(round(longest_s, 1), round(shortest_s, 1), self._beats)
        self._cadence = (cadence, time_s)
        if self._raw and (systems := self._content.raw_systems - held):
            raw = self._raw.rows_of(self._measured(round(time_s, 1), selection, systems))
        streams = self._stream_tables(time_s, held)
        starting = self._restarted and abs(time_s - self._first_s) < RESTART_S
        serving = bool(held) or any(each.finding.state == "ok" and not each.missing for each in self.receivers)
        self._announce(serving and not starting)
        header = self._header(time_s, selection, held)
        if (compact := self._compact) and compact.is_due(time_s, not held, header.cadence, self._failed(measurements)):
            compact.begin(header, self._measured(time_s, selection, self._content.compact_systems))
        return self.transmitter.frame(
            time_s, header, streams, raw, corrector.elevation_rad, compact.outgoing() if compact else None
        )

    def _measured(self, time_s: float, selection: Selection, systems: frozenset[System]) -> Measured:
        in_view = in_systems(tuple(sorted(systems))) & (self._corrector.elevation_rad >= self._mask_rad)
        take_measured(measured := Measured(time_s, len(self.receivers), selection.issues), self._corrector, in_view)
        return measured

    def _failed(self, present: Iterable[int]) -> Bools:
        """(receivers, satellites): measured in this frame, and kept out by a monitor."""
        failed = np.zeros((len(self.receivers), SATELLITE_COUNT), np.bool_)
        for j in present:
            own = self._contributions[j]
            failed[j] = np.isfinite(own.measurement.tracks.code_m).any(axis=0) & np.isnan(own.expected_m)
        return failed

    def _examine(self, time_s: float, measurements: dict[int, tuple[Epoch, Measurement]], selection: Selection) -> None:
        """Has each receiver bring its contribution."""
        heard: dict[bytes, int] = {}
        for j in sorted(measurements):
            receiver, own = self.receivers[j], self._contributions[j]
            if receiver.examine(*measurements[j], selection, own) and len(self.receivers) > 1:
                if (first := heard.setdefault(own.measurement.tracks.code_m.tobytes(), j)) != j:
                    receiver.finding = Finding("duplicate", f"its measurements are those of ground{first + 1}")
                elif time_s < own.faulty_until_s:
                    receiver.finding = Finding("outvoted", "the other receivers disagree with it on several satellites")
            if receiver.finding.state != "ok":
                own.used = False

    def _announce(self, in_service: bool) -> None:
        if self._screen or in_service != self._in_service:
            gcid, self._in_service = self._type_2.gcid if in_service else GCID_UNHEALTHY, in_service
            self.transmitter.replace_notice(0, replace(self._type_2, sigma_vig=self._sigma_vig, gcid=gcid))

    def _stream_tables(self, time_s: float, held: frozenset[System]) -> dict[Stream, Table]:
        """Divergence and screening concern today's services only: the others have the airborne monitor."""
        streams = {stream: self._tables[stream.tau_s] for stream in self._streams if stream.system not in held}
        corrector = self._corrector
        if TYPE_1 in streams and (self._screen or corrector.gps_diverges):
            plain = streams[TYPE_1]
            streams[TYPE_1] = plain.copy()
            sigma_m = streams[TYPE_1].sigma_m[0]
            sigma_m[plain.divergent | ~_GPS] = np.nan
            if self._screen:
                angles_rad = corrector.azimuth_rad.copy(), corrector.elevation_rad.copy()
                self._sigma_vig, sigma_m[:] = self._screen(time_s, *angles_rad, sigma_m.copy())
            changed = not np.array_equal(sigma_m[_GPS], plain.sigma_m[0, _GPS], equal_nan=True)
            if changed and PLAIN_GPS_L1 in self._content.streams:
                streams[PLAIN_GPS_L1] = plain
        return streams

    def _header(self, time_s: float, selection: Selection, held: frozenset[System]) -> Header:
        if self._crcs[0] is not selection:
            order = self._processing.crc_low_octet_first
            self._crcs = (selection, np.array([ephemeris_crc(each, order) if each else 0 for each in selection.sets]))
        l2 = self._processing.pair.name == "l2"
        p, cadence = self._settings.ephemeris_decorrelation, self._cadence[0]
        return Header(z_count_s(time_s), len(self.receivers), l2, p, self._crcs[1], held, cadence)


@lru_cache(maxsize=8)
def _named(causes: bytes) -> dict[str, Cause]:
    numbers = np.frombuffer(causes, np.int64).tolist()
    return {SATELLITES[row]: CAUSES[cause] for row, cause in enumerate(numbers) if cause != SOUND}


def _corrector(site: Site, filters: tuple[Filter, ...], processing: Processing, content: Content) -> Corrector:
    settings, count, combiners = site.settings, len(site.antennas_m), []
    for smoothing in filters:
        curves = site.calibration.curves_on(processing.pair, smoothing) if site.calibration else None
        limits = (processing.settle_s, math.radians(settings.mask_deg), settings.consistency_multiplier)
        combiners.append(Combiner(smoothing, count, ground_models(settings.accuracy, curves), *limits))
    return Corrector(
        receivers=count,
        filters=len(filters),
        combiners=combiners,
        sigma_30_scale=settings.sigma_30_factor / WHITE_NOISE_30,
        sends_type_1=TYPE_1 in content.streams,
        pace=Pace(content.bands, content.systems),
        faulty_satellites=min(settings.faulty_satellites, SATELLITE_COUNT + 1),
        readmit_s=settings.readmit_s,
        ephemerides=EphemerisWatch(settings.ephemeris_decorrelation),
        contributions=[Contribution(census=Census(processing.settle_s))] * count,
    )
