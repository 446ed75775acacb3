"""Fits every signal by every method that the data allow, and keeps the larger curve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from gbas.base.documents import check
from gbas.calibration.collector import MASK_DEG, Collector
from gbas.calibration.samples import (
    LONG_ARC_S,
    SHORTEST_ARC_S,
    Signal,
    from_code_minus_carrier,
    from_differences,
    short_arc_share,
)
from gbas.calibration.station import FILTERS
from gbas.settings.sources import ROVER
from gnss.arcs.filters import DFREE_600, HATCH_100
from gnss.arcs.processing import Processing
from gnss.errors import InputError
from gnss.signals import SIGNAL_NAMES, SYSTEMS, BandPair, System
from monitor.calibration import UNMEASURED, Calibration
from monitor.curve_fitting import FEWEST_INDEPENDENT, Fit, fit_curve, sigma_m
from monitor.error_models import Curve, smoothing_scale

CODE_MINUS_CARRIER, DIFFERENTIAL, B_VALUES = "code minus carrier", "corrected ranges", "B-values"
ELEVATIONS_DEG = np.linspace(MASK_DEG, 90, 86)
REFERENCE = FILTERS.index(HATCH_100)

_MOSTLY_SHORT = 0.25


@dataclass(frozen=True, eq=False)
class Estimate:
    fits: dict[str, Fit]
    """By method."""
    method: str
    """The one that gave the largest curve."""
    curve: Curve

    @property
    def fit(self) -> Fit:
        return self.fits[self.method]


@dataclass(frozen=True, eq=False)
class Measured:
    of_rover: bool
    pair: BandPair
    estimates: dict[Signal, Estimate]
    warnings: list[str]

    def name(self, signal: Signal) -> str:
        return _name(self.pair, signal.system, signal.band)

    def calibration(self) -> Calibration:
        curves = [
            {
                "constellation": signal.system, "band": self.pair.band_of(signal.system, signal.band),
                "smoothing_s": signal.tau_s, "floor_m": _up(each.curve.floor_m, 4),
                "rise_m": _up(each.curve.rise_m, 4), "scale_deg": _up(each.curve.scale_deg, 2),
            }
            for signal, each in self.estimates.items()
        ]  # fmt: skip
        return check(Calibration, {"curves": curves}, "the errors are too large to be noise and multipath")


def estimate(collector: Collector, processing: Processing) -> Measured:
    of_rover, tables = ROVER in collector.code_minus_carrier, collector.code_minus_carrier.values()
    estimates: dict[Signal, Estimate] = {}
    found_s: dict[Signal, float] = {}
    for signal in map(Signal._make, product(SYSTEMS, range(2), range(len(FILTERS)))):
        samples = {CODE_MINUS_CARRIER: from_code_minus_carrier(tables, signal, processing.settle_s)}
        if len(collector.sampled) > 1:
            samples[DIFFERENTIAL if of_rover else B_VALUES] = from_differences(collector.differences, signal)
        # The last method is the one that sees the most, and the other must not silently stand in for it.
        found_s[signal] = float(list(samples.values())[-1].worth.sum()) * signal.correlation_s
        if found_s[signal] >= FEWEST_INDEPENDENT * signal.correlation_s:
            fits = {method: fit for method, each in samples.items() if (fit := fit_curve(each))}
            method = max(fits, key=lambda method: _mean_m(fits[method].curve))
            estimates[signal] = Estimate(fits, method, _no_undue_credit(fits[method].curve, signal, estimates))
    if not estimates:
        raise _too_little(found_s, processing, compared=len(collector.sampled) > 1)
    warnings = list(_gaps(estimates, found_s, processing.pair))
    if len(collector.sampled) == 1 and (share := short_arc_share(tables, processing.settle_s)) > _MOSTLY_SHORT:
        remedy = "add --ground, --ground-ecef and --truth" if of_rover else "add a second --ground"
        warnings.insert(0, (
            f"{100 * share:.0f} % of the data are in arcs shorter than {LONG_ARC_S / 60:.0f} minutes. Code minus "
            "carrier cannot see an error that lasts as long as its arc, so these curves may be far too low: "
            f"{remedy} to measure the whole error"
        ))  # fmt: skip
    return Measured(of_rover, processing.pair, estimates, warnings)


def _up(value: float, decimals: int) -> float:
    return float(math.ceil(value * 10**decimals) / 10**decimals)


def _mean_m(curve: Curve) -> float:
    return float(sigma_m(curve, ELEVATIONS_DEG).mean())


def _no_undue_credit(curve: Curve, signal: Signal, estimates: dict[Signal, Estimate]) -> Curve:
    """A run trusts the 600 s curve before that filter has settled, so it gets only the credit of P1 section IV."""
    shorter = estimates.get(signal._replace(filter_index=REFERENCE))
    if FILTERS[signal.filter_index] != DFREE_600 or shorter is None:
        return curve
    return max(curve, shorter.curve.times(smoothing_scale(*DFREE_600, math.inf)), key=_mean_m)


def _name(pair: BandPair, system: System, band: int) -> str:
    return SIGNAL_NAMES[system + pair.band_of(system, band)]


def _minutes(signal: Signal, found_s: float) -> str:
    return f"{found_s // 60:.0f} of {math.ceil(FEWEST_INDEPENDENT * signal.correlation_s / 60)} satellite-minutes"


def _gaps(estimates: dict[Signal, Estimate], found_s: dict[Signal, float], pair: BandPair) -> Iterator[str]:
    unsettled = []
    for system, band in product(SYSTEMS, range(2)):
        signal, name = Signal(system, band, REFERENCE), _name(pair, system, band)
        longest = signal._replace(filter_index=FILTERS.index(DFREE_600))
        if not any(each[:2] == signal[:2] for each in estimates):
            yield (
                f"{name} has no curve, with {_minutes(signal, found_s[signal])} needed. A run gives it a sigma of "
                f"{UNMEASURED.floor_m:.0f} m, so no say in the position"
            )
        elif longest not in estimates:
            unsettled.append(f"{name} ({_minutes(longest, found_s[longest])})")
    if unsettled:
        yield f"GAST X will use the 100 s curve, as there is too little data for a 600 s one, on {', '.join(unsettled)}"


def _too_little(found_s: dict[Signal, float], processing: Processing, compared: bool) -> InputError:
    best = max((signal for signal in found_s if signal.filter_index == REFERENCE), key=found_s.__getitem__)
    counted = (
        "that the receivers have in common, at the same epochs and with known positions"
        if compared
        else f"in arcs of at least {SHORTEST_ARC_S / 60:.0f} minutes on both L1/E1 and {processing.pair.label} "
        "(--second-band)"
    )
    return InputError(
        f"too little data: the best signal, {_name(processing.pair, best.system, best.band)}, has "
        f"{_minutes(best, found_s[best])} needed. That is about 30 minutes of 7 satellites of one constellation; some "
        f"hours are better. Only satellites count {counted}, after {processing.settle_s:g} s of unbroken lock"
    )
