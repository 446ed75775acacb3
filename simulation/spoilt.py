"""A world's steps with what a run's injector would add to them: its faults and its scintillation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gnss.satellites.store import EphemerisStore
from simulation.injection import Injector
from simulation.injection.sight import sky_of
from simulation.threats import scintillates
from simulation.world import Step, World


def spoilt_steps(world: World) -> Iterator[Step]:
    threats = world.threats if scintillates(world.threats) else ()  # Their delays are in the steps already.
    injector, store = Injector(world.injections, world.ground_ecef_m, threats), EphemerisStore()
    injector.start(world.start_s)

    skies = [sky_of(store, np.array(at_m)) for at_m in world.ground_ecef_m]
    for step in world.steps():
        for ephemeris in step.ephemerides:
            store.add(ephemeris)
        store.forget_before(step.time_s)
        ground = [injector.ground(n, step.ground[n], sky) for n, sky in enumerate(skies)]
        yield replace(
            step, rover=injector.rover(step.rover, sky_of(store, np.array(step.truth_ecef_m))), ground=tuple(ground)
        )
