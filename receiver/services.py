"""The services, as data."""

import math
from dataclasses import dataclass
from itertools import product, starmap
from typing import Literal, cast

from gnss.arcs.filters import DFREE_600, HATCH_30, HATCH_100, Filter
from gnss.signals import System
from vdb.streams import Content, Stream

ServiceName = Literal["gast-f", "gast-x", "gast-c", "gast-d", "l5-100", "l5-30", "ifree-100", "ifree-30", "gast-e"]
ActiveName = Literal[ServiceName, "gast-d1", "gast-d2"]
"""The last two cannot be asked for: GAST E falls back to them."""
Signal = Literal["first", "second", "ifree"]
SIGNALS: tuple[Signal, ...] = ("first", "second", "ifree")


@dataclass(frozen=True)
class Service:
    name: ActiveName
    signal: Signal
    """What the position is formed from in the primary mode."""
    filter: Filter
    gradient_monitor: bool = False
    """P1's monitor, with Ifree to fall back on."""
    standard: bool = False
    """One of today's services: the standard airborne error model, and the ground's parameters of Type 2."""
    bounded_by: Filter | None = None
    """GAST D: the bounds come from this second filter, and its monitors run."""
    fallback: ServiceName | None = None
    systems: tuple[System, ...] = ("G", "E")
    """The default constellations."""
    compact: bool = False
    """Its corrections are formed in the aircraft, from the raw measurements that come every three seconds."""
    on_one_band: tuple["Service", ...] = ()
    """What it goes on with when the other band is lost."""

    @property
    def bands(self) -> tuple[int, ...]:
        """0 is L1/E1, and 1 the second band."""
        if self.gradient_monitor or self.signal == "ifree":
            return (0, 1)
        return (1,) if self.signal == "second" else (0,)

    @property
    def needs_second_band(self) -> bool:
        return 1 in self.bands

    @property
    def filters(self) -> tuple[Filter, ...]:
        return (self.filter, self.bounded_by) if self.bounded_by else (self.filter,)

    def stream(self, system: System, band: int, smoothing: Filter) -> Stream:
        return Stream(system, band, smoothing.tau_s, standard=self.standard and system == "G")

    def content(self, systems: tuple[System, ...]) -> Content:
        """What it needs the ground to broadcast."""
        if self.compact:
            return Content(compact_systems=frozenset(systems))
        if self.filter.divergence_free:
            return Content(raw_systems=frozenset(systems))
        return Content(frozenset(starmap(self.stream, product(systems, self.bands, self.filters))))

    def gradient_sigma(self, signal: Signal, sigma_vig: float, sigma_troposphere: float, gamma: float) -> float:
        """What sigma_iono grows by, in m/m (P1 Table II; P3 Eq. 12-13)."""
        if self.standard:
            return sigma_vig
        return math.hypot({"first": 1.0, "second": gamma, "ifree": 0.0}[signal] * sigma_vig, sigma_troposphere)


_ON_ONE_BAND = (
    Service("gast-d1", "first", HATCH_30, bounded_by=HATCH_100, compact=True),
    Service("gast-d2", "second", HATCH_30, bounded_by=HATCH_100, compact=True),
)
SERVICES: dict[ServiceName, Service] = {
    cast(ServiceName, service.name): service
    for service in (
        Service("gast-f", "first", HATCH_100, gradient_monitor=True),
        Service("gast-x", "first", DFREE_600, gradient_monitor=True),
        Service("gast-c", "first", HATCH_100, standard=True, systems=("G",)),
        Service("gast-d", "first", HATCH_30, standard=True, bounded_by=HATCH_100, fallback="gast-c", systems=("G",)),
        Service("l5-100", "second", HATCH_100),
        Service("l5-30", "second", HATCH_30),
        Service("ifree-100", "ifree", HATCH_100),
        Service("ifree-30", "ifree", HATCH_30),
        Service("gast-e", "first", DFREE_600, gradient_monitor=True, compact=True, on_one_band=_ON_ONE_BAND),
    )
}
