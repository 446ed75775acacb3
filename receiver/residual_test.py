"""Whether the ranges agree with one another as well as the error model says that they must."""

import math

from gnss.signals import SYSTEM_OF_ROW
from monitor.projection import chi_square, spare_satellites
from monitor.residuals import chi_square_limit
from receiver.ranging import IFREE
from receiver.services import Service
from receiver.settings import AircraftSettings
from receiver.solution import Fix


class ResidualTest:
    """A failure is remembered: with few satellites to spare, the next epoch may pass though nothing has improved."""

    def __init__(self, service: Service, settings: AircraftSettings) -> None:
        self._settings, self._two_bands = settings, len(service.bands) == 2
        choice = settings.residual_test
        self._enforced = choice == "always" or (choice == "by-service" and service.tests_residuals)
        self._failed_s = -math.inf

    def update(self, time_s: float, fix: Fix) -> tuple[float | None, bool]:
        """The residual ratio, and whether the service may be used.

        With two bands the test is on Ifree, so that a gradient is left to the gradient monitor.
        """
        spare, ratio = spare_satellites(SYSTEM_OF_ROW, fix.used), None
        if spare > 0:
            budget, signal = fix.budget, IFREE if self._two_bands else fix.signal
            total = chi_square(
                budget.geometry, SYSTEM_OF_ROW, budget.sigma_m[signal], fix.used, budget.residual_m[signal]
            )
            ratio = math.sqrt(total / spare)
            if self._enforced and not total <= chi_square_limit(spare, self._settings.residual_false_alarm):
                self._failed_s = time_s
        return ratio, time_s - self._failed_s > self._settings.residual_hold_s
