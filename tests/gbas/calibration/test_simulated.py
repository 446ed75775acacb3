"""The simulator's receivers have known curves: the standard models, times `noise_scale`."""

import numpy as np
import pytest

from gbas.calibration.collector import Collector
from gbas.calibration.estimate import B_VALUES, CODE_MINUS_CARRIER, DIFFERENTIAL, REFERENCE, estimate
from gbas.views.report.figures.truth import Truth
from gnss.arcs.processing import Processing
from gnss.satellites.store import EphemerisStore
from gnss.signals import ROW_OF
from monitor.curve_fitting import sigma_m
from simulation.scenario import Scenario
from simulation.world import World

ANGLES_DEG = np.array([7.5, 10, 15, 20, 30, 45, 60, 80])


def measure(hours, names, spoil=lambda epoch: None, **tables):
    flight = {"kind": "stops", "stops": [{"distance_km": 0.3, "bearing_deg": 0}]}
    table = {
        "airport": "tenerife",
        "rate_hz": 1,
        "duration_s": hours * 3600,
        "flight": flight,
        "ground": {"receivers": 1},
    }
    world, store = World(Scenario.model_validate(table | tables)), EphemerisStore()
    every = [*(f"ground{k + 1}" for k in range(len(world.ground_ecef_m))), "rover"]
    places_m = [*world.ground_ecef_m, next(world.steps()).truth_ecef_m]
    places = {name: Truth(name, np.array([at_m])) for name, at_m in zip(every, places_m, strict=True)}
    collector = Collector(names, places if len(names) > 1 else {}, Processing(), store)
    for step in world.steps():
        for ephemeris in step.ephemerides:
            store.add(ephemeris)
        spoil(step.rover)
        for name, epoch in zip(every, (*step.ground, step.rover), strict=True):
            if name in names:
                collector.add(name, epoch)
    return estimate(collector, Processing())


def term(floor_m, rise_m, scale_deg):
    return floor_m + rise_m * np.exp(-ANGLES_DEG / scale_deg)


def test_a_days_fit_is_within_15_percent_and_its_overbound_errs_upwards():
    measured = measure(24, ["rover"], rover={"noise_scale": 2})
    assert (len(measured.estimates), measured.warnings) == (12, [])
    for signal, each in measured.estimates.items():
        if signal.filter_index == REFERENCE:
            multipath_m = term(0.07, 0.06, 50) if signal.band else term(0.11, 0.03, 80)  # P1 Table II.
            true_m = 2 * np.linalg.norm([term(0.11, 0.13, 4), multipath_m, term(0.065, 0.2, 14)], axis=0)
            assert sigma_m(each.curve, ANGLES_DEG) / each.fit.inflation == pytest.approx(true_m, rel=0.15)
            # The overbound covers the day's largest error too, which chance may put at 5 sigma.
            assert (sigma_m(each.curve, ANGLES_DEG) > 0.9 * true_m).all() and each.fit.inflation < 1.3
            quick, slow = (measured.estimates[signal._replace(filter_index=k)].curve for k in (0, 2))
            assert quick.floor_m > each.curve.floor_m > slow.floor_m > 0.6 * each.curve.floor_m


def test_b_values_give_one_ground_receivers_sigma():
    measured = measure(2, ["ground1", "ground2", "ground3"], ground={"receivers": 3, "gad": "B"})
    fits = [each.fits[B_VALUES] for signal, each in measured.estimates.items() if signal.filter_index == REFERENCE]
    best_m = np.mean([sigma_m(fit.curve, ANGLES_DEG) / fit.inflation for fit in fits], axis=0)
    assert len(fits) == 4
    assert best_m == pytest.approx(term(0.16, 1.07, 15.5), rel=0.15)


def test_corrected_ranges_see_the_biases_that_code_minus_carrier_hides():
    def spoil(epoch):
        epoch.code_m[: ROW_OF["E01"], 0] += 2.0 * (-1) ** np.arange(32)

    measured = measure(0.75, ["ground1", "rover"], spoil)
    biased = measured.estimates["G", 0, REFERENCE]
    assert biased.method == DIFFERENTIAL
    assert sigma_m(biased.curve, ANGLES_DEG).min() > 1.8
    assert sigma_m(biased.fits[CODE_MINUS_CARRIER].curve, ANGLES_DEG).max() < 0.5
    assert sigma_m(measured.estimates["E", 0, REFERENCE].curve, ANGLES_DEG)[4] < 0.6
