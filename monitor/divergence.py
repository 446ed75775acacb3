"""The code-carrier divergence (CCD) monitor, on one band. The ground and a GAST D aircraft each run one."""

import math

from pydantic import Field

from gnss.arcs.tracking import Tracks
from gnss.arrays import Bools, Floats
from gnss.checked import Checked
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats
from gnss.signals import SATELLITE_COUNT


class DivergenceSettings(Checked):
    tau_s: float = Field(100.0, gt=0, description="Of each of the two filters")
    limit_m_s: float = Field(0.0125, gt=0, description="On the filtered rate of code minus carrier")
    hold_s: float = Field(1200.0, ge=0, description="How long a satellite stays out after its last excess")


class DivergenceMonitor(Record):
    band: int = 0
    tau_s: float = 0.0
    limit_m_s: float = 0.0
    hold_s: float = 0.0
    arc_s: Floats = floats(SATELLITE_COUNT)
    updated_s: Floats = floats(SATELLITE_COUNT)
    last_m: Floats = floats(SATELLITE_COUNT)
    first_m_s: Floats = floats(SATELLITE_COUNT)
    second_m_s: Floats = floats(SATELLITE_COUNT)
    alarm_s: Floats = floats(SATELLITE_COUNT, fill=-math.inf)
    out: Bools = bools(SATELLITE_COUNT)
    """The satellites that must not be used."""

    def __init__(self, settings: DivergenceSettings, band: int = 0) -> None:
        super().__init__(band, **dict(settings))

    def update(self, tracks: Tracks) -> Bools:
        watch_divergence(self, tracks)
        return self.out.copy()


@kernel
def watch_divergence(monitor: DivergenceMonitor, tracks: Tracks) -> None:
    time_s, first_m_s, second_m_s = tracks.time_s, monitor.first_m_s, monitor.second_m_s
    for row in range(SATELLITE_COUNT):
        at = (monitor.band, row)
        value_m, since_s = tracks.code_m[at] - tracks.phase_m[at], tracks.locked_since_s[at]
        if math.isfinite(value_m):
            if since_s == monitor.arc_s[row]:
                step_s = time_s - monitor.updated_s[row]
                gain = 1 - math.exp(-step_s / monitor.tau_s)  # dt / tau, in a form that holds for 30 s data too.
                first_m_s[row] += gain * ((value_m - monitor.last_m[row]) / step_s - first_m_s[row])
                second_m_s[row] += gain * (first_m_s[row] - second_m_s[row])
            else:
                first_m_s[row] = second_m_s[row] = 0.0
            monitor.arc_s[row], monitor.updated_s[row], monitor.last_m[row] = since_s, time_s, value_m
            if abs(second_m_s[row]) > monitor.limit_m_s:
                monitor.alarm_s[row] = time_s
        monitor.out[row] = time_s - monitor.alarm_s[row] <= monitor.hold_s
