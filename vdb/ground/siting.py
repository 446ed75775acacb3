"""An antenna's place before the station starts: checked against its own fixes, or taken from them."""

import math

import numpy as np

from gnss.arrays import Floats
from gnss.errors import InputError
from gnss.observation import Epoch
from gnss.satellites.orbits import states_at_transmission
from gnss.satellites.store import EphemerisStore
from monitor.residuals import tag_error_text
from monitor.sky import Sky, look
from monitor.standalone import Locator
from vdb.ground.survey import SIGMAS, Survey, ecef_text

_FAILURES = 5
_SURVEY_S = 9.9


class _Fixer:
    def __init__(self, name: str, store: EphemerisStore) -> None:
        self._name, self._store, self._locator = name, store, Locator()

    def _fix(self, epoch: Epoch) -> tuple[Floats, float] | str | None:
        """The place and its sigma; or what is wrong; or None if it cannot be told."""
        selection, code_m = self._store.select(epoch.time_s), epoch.code_m[:, 0].copy()
        states = states_at_transmission(selection.elements, epoch.time_s, code_m)
        if (rough_m := self._locator.fix(states, code_m, selection.unhealthy)) is None:
            return None
        survey = Survey(rough_m)  # From a given position, the satellites may not even be above the horizon.
        look(sky := Sky(), rough_m, states, 0.0)
        found = survey.add(epoch, selection, sky)
        if found.tag_error_s is not None:
            return f"its {tag_error_text(found.tag_error_s)}"
        best = min(found.offsets, key=lambda offset: offset.sigma_m, default=None)
        return best and (survey.place_m(best), best.sigma_m)


class FirstCheck(_Fixer):
    """Refuses a position that is plainly a mistake. Whatever is smaller or comes later is the station's own affair."""

    def __init__(self, name: str, ecef_m: Floats, tolerance_m: float, store: EphemerisStore) -> None:
        super().__init__(name, store)
        self._given_m, self._tolerance_m = ecef_m, tolerance_m
        self._failures = 0
        self.passed = False

    def check(self, epoch: Epoch) -> bool:
        """Whether it has passed yet. InputError once several fixes, and none that agrees, show it wrong."""
        if self.passed or (found := self._fix(epoch)) is None:
            return self.passed
        if not isinstance(found, str):
            fix_m, apart_m = found[0], math.dist(found[0], self._given_m)
            self.passed = apart_m <= max(self._tolerance_m, 2 * SIGMAS * found[1])
            found = (
                f"the ground position {ecef_text(self._given_m)} is {apart_m:,.0f} m from where its "
                f"measurements put it (about {ecef_text(fix_m)}); correct --ground-ecef or --ground-llh"
            )
        self._failures += not self.passed
        if self._failures >= _FAILURES:
            raise InputError(f"{self._name}: {found}")
        return self.passed


class SelfSurvey(_Fixer):
    """A few seconds will do: the error is the ionosphere's and the orbits', which take hours to average out."""

    def __init__(self, name: str, store: EphemerisStore) -> None:
        super().__init__(name, store)
        self._fixes_m: list[Floats] = []
        self._first_s = math.inf

    def place_m(self, epoch: Epoch) -> Floats | None:
        """None until it is done."""
        if isinstance(found := self._fix(epoch), tuple):
            self._fixes_m.append(found[0])
            self._first_s = min(self._first_s, epoch.time_s)
        return np.median(self._fixes_m, axis=0) if epoch.time_s - self._first_s >= _SURVEY_S else None
