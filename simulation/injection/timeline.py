"""When threats and faults begin and end, and what they do to the broadcast."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from simulation.injection.faults import CycleSlip, Fault, VdbFault
from simulation.threats import Threat


@dataclass(frozen=True, slots=True)
class Change:
    kind: str
    active: bool
    time_s: float
    parameters: dict[str, object]


@dataclass(frozen=True, slots=True)
class LinkFault:
    outage: bool = False
    delay_s: float = 0.0
    burst_loss: float = 0.0
    bit_error_rate: float = 0.0


SOUND_LINK = LinkFault()


def all_changes(threats: Sequence[Threat], faults: Sequence[Fault], origin_s: float) -> list[Change]:
    """In order of time. A threat is there from the start, wherever it is. A slip ends as it begins."""

    def moments() -> Iterator[tuple[Threat | Fault, bool, float]]:
        for threat in threats:
            yield threat, True, 0.0
        for fault in faults:
            yield fault, True, fault.start_s
            end_s = fault.start_s if isinstance(fault, CycleSlip) else fault.end_s
            if end_s is not None:
                yield fault, False, end_s

    return [
        Change(item.kind, active, origin_s + at_s, item.model_dump(mode="json", exclude={"kind"}))
        for item, active, at_s in sorted(moments(), key=lambda moment: moment[2])
    ]


def link_fault(faults: Sequence[VdbFault], elapsed_s: float) -> LinkFault:
    """Of faults that overlap, the delays add up and the losses are independent."""
    acting = [fault for fault in faults if fault.acts_at(elapsed_s)]
    if not acting:
        return SOUND_LINK
    return LinkFault(
        outage=any(fault.outage for fault in acting),
        delay_s=sum(fault.delay_s for fault in acting),
        burst_loss=1 - math.prod(1 - fault.burst_loss for fault in acting),
        bit_error_rate=1 - math.prod(1 - fault.bit_error_rate for fault in acting),
    )
