"""What a service's position is worked out against: the station, the approach and the satellites."""

import math

import numpy as np

from gnss.arcs.tracking import either_band
from gnss.arrays import Floats
from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, floats, part
from gnss.satellites.orbits import CLOCK, Orbits, states_at_transmission
from gnss.signals import ROWS_OF_SYSTEM, SATELLITE_COUNT, SYSTEMS
from receiver.guidance import Path
from receiver.sensing.sensed import Sensed
from receiver.services import SIGNALS, Service
from receiver.settings import Avionics
from receiver.solving.situation import UNKNOWN_SPEED_M_S, Situation


class Terms(Record):
    reference_m: Floats = floats(3)
    height_m: float = 0.0
    refractivity: float = 0.0
    refractivity_sigma: float = 0.0
    scale_height_m: float = 0.0
    dmax_m: float = math.inf
    gradient_sigmas: Floats = floats(len(SYSTEMS), len(SIGNALS))
    sigma_vig: float = 0.0
    k_md_e: float = 0.0
    path: Path = part(Path)
    threshold_m: float = 0.0
    """The gradient monitor's, at the runway."""

    states: Floats = floats(SATELLITE_COUNT, 4)
    """The satellites' places and clocks, as the ground has used them."""
    speed_m_s: float = 0.0

    def follow(self, situation: Situation, service: Service, avionics: Avionics) -> None:
        """Takes what the broadcast says."""
        data, sigmas = situation.station.data, (situation.sigma_vig, situation.sigma_troposphere)
        gammas = (float(avionics.processing.pair.gamma[ROWS_OF_SYSTEM[system].start]) for system in SYSTEMS)
        self.set(
            reference_m=situation.station.reference_m,
            height_m=data.height_m,
            refractivity=data.refractivity_index,
            refractivity_sigma=data.refractivity_uncertainty,
            scale_height_m=max(data.scale_height_m, 1.0),
            dmax_m=(data.adb1 and 1000 * data.adb1.dmax_km) or math.inf,
            gradient_sigmas=np.array(
                [[service.gradient_sigma(each, *sigmas, gamma) for each in SIGNALS] for gamma in gammas]
            ),
            sigma_vig=situation.sigma_vig,
            k_md_e=situation.k_md_e,
            path=situation.approach.path,
            threshold_m=avionics.monitor.threshold_m(0.0, situation.approach.glide_path_rad),
        )


@kernel
def follow_epoch(terms: Terms, sensed: Sensed, orbits: Orbits, with_group_delay: bool) -> None:
    """`with_group_delay`: the corrections are for ranges that allow for Galileo's."""
    terms.speed_m_s = UNKNOWN_SPEED_M_S if math.isnan(sensed.speed_m_s) else sensed.speed_m_s
    terms.states = sensed.states
    if orbits.serial != sensed.orbits.serial:
        terms.states = states_at_transmission(orbits.elements, sensed.tracks.time_s, either_band(sensed.tracks.code_m))
    for row in range(0 if with_group_delay else SATELLITE_COUNT):
        terms.states[row, CLOCK] += orbits.unmatched_delay_m[row]
