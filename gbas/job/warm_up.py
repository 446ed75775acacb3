"""Compiles the kernels, or loads them from the cache, before the first real epoch can arrive."""

from dataclasses import replace

import numpy as np

from gbas.base.log import log
from gbas.job.engine import Engine
from gbas.job.injection import Injection
from gbas.settings.run import Settings
from gbas.settings.sources import NAV, ROVER, GroundSource
from gnss.geodesy import to_ecef
from gnss.observation import Epoch
from gnss.reporter import Silent
from gnss.satellites.constellation import standard_orbits
from gnss.satellites.orbits import states_at_transmission, view_from
from gnss.signals import SATELLITE_COUNT, WAVELENGTH_M
from gnss.time import WEEK_S
from receiver.settings import AircraftSettings
from replay.formats.nmea import gga
from simulation.satellites import AlmanacSatellites, sent_s
from vdb.channel import ChannelSettings
from vdb.settings import StationSettings
from vdb.table import Table, copy_rows

_START_S = 2300.0 * WEEK_S + 3600


def warm_up(settings: Settings, injection: Injection | None) -> None:
    """Flies a few noise-free epochs, standing on a made-up station, through the run's own services."""
    log.load()
    if settings.nmea:
        gga(_START_S, 0.0, 0.0, 0.0)  # The first sentence loads its library.
    antenna_m = to_ecef(0.5, 0.0, 0.0)
    ground = (GroundSource(source="warm-up", ecef_m=tuple(antenna_m)),) * (len(settings.ground) or 1)
    # Whatever could stop the made-up run short of a position goes back to its default.
    plain = {
        "vdb": None,
        "second_band": settings.second_band or "l5",
        "approach": (),
        "link": ChannelSettings(bit_error_rate=3e-4),  # A few bursts need mending, and none is beyond it.
        "station": StationSettings(position_tolerance_m=1e3),
    }
    changes = {"ground": ground, "settle_s": 0.0, "aircraft": AircraftSettings(), **plain}
    alone = {"screening": settings.screening and settings.screening.model_copy(update={"network": None})}
    engine = Engine(
        settings.model_copy(update={**changes, **alone}), injection and injection.rehearsal(), reporter=Silent()
    )
    for ephemeris in AlmanacSatellites(standard_orbits(), _START_S).broadcasts(_START_S):
        if sent_s(ephemeris) > _START_S:
            break
        engine.feed(NAV, ephemeris)
    for seconds in range(8):
        time_s = _START_S + seconds
        epoch, range_m = Epoch.blank(time_s), np.full(SATELLITE_COUNT, 2.3e7)
        for _ in range(3):
            states = states_at_transmission(engine.store.select(time_s).elements, time_s, range_m)
            range_m, _, elevation_rad = view_from(antenna_m, states)
        epoch.code_m[:] = np.where(elevation_rad > 0.1, range_m, np.nan)[:, None]
        # So that the guards look for a cause: first one range jumps, and later some others together.
        highest, *others = np.argsort(-np.nan_to_num(elevation_rad))[:3]
        epoch.code_m[highest] += 1000.0 * (seconds >= 5)
        epoch.code_m[others] += np.array([[700.0], [-400.0]]) * (seconds == 7)
        epoch.phase_cycles[:] = epoch.code_m / WAVELENGTH_M
        for name in (*(f"ground{number + 1}" for number in range(len(ground))), ROVER):
            if name == ROVER and seconds == 3:  # For GAST E to fall back.
                epoch = _on_one_band(epoch)
            for event in engine.feed(name, epoch):
                event.model_dump_json()
    if "gast-x" in settings.services:  # Only a station that holds one constellation back would lead to it.
        copy_rows(Table(), Table(), 0, (0, 1))


def _on_one_band(epoch: Epoch) -> Epoch:
    code_m, phase_cycles = epoch.code_m.copy(), epoch.phase_cycles.copy()
    code_m[:, 1:] = phase_cycles[:, 1:] = np.nan
    return replace(epoch, code_m=code_m, phase_cycles=phase_cycles)
