"""Threats and faults laid over simulated, recorded or live input."""

from simulation.injection.faults import Injections
from simulation.injection.injector import Injector, Sky
from simulation.injection.timeline import Change, LinkFault

__all__ = ["Change", "Injections", "Injector", "LinkFault", "Sky"]
