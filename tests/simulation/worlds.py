"""Small worlds, and what to measure in them."""

import numpy as np

from gbas.base.documents import check
from gnss.satellites.orbits import states_at_transmission, view_from
from gnss.satellites.store import EphemerisStore
from gnss.signals import DELAY_FACTOR, WAVELENGTH_M
from simulation.scenario import Scenario
from simulation.world import World

NOISELESS = {"rover": {"noise_scale": 0}, "ground": {"noise_scale": 0}}
L1, L5 = 0, 2


def world(**table):
    return World(check(Scenario, {"airport": "tenerife", "rate_hz": 1} | table, "scenario"))


def stacked(epochs, field):
    return np.array([getattr(epoch, field) for epoch in epochs])


def phase_m(epochs):
    return stacked(epochs, "phase_cycles") * WAVELENGTH_M


def carrier_delay_m(epochs):
    """The L1 delay from the carriers, up to a constant."""
    phases_m = phase_m(epochs)
    return (phases_m[..., L1] - phases_m[..., L5]) / (DELAY_FACTOR[L5] - 1)


def store_of(steps):
    store = EphemerisStore()
    for step in steps:
        for ephemeris in step.ephemerides:
            store.add(ephemeris)
    return store


def view(store, epoch, ecef_m):
    """Range, azimuth and elevation per satellite, as the receiver works them out."""
    states = states_at_transmission(store.select(epoch.time_s).elements, epoch.time_s, epoch.code_m[:, L1].copy())
    return view_from(np.array(ecef_m), states)
