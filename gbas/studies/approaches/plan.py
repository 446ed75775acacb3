"""From settings to runs: the study itself, then its variations, then the points of its sweep."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from gbas.base.documents import check
from gbas.settings.run import merged
from gbas.studies.approaches import continuity
from gbas.studies.approaches.flying import Pilot
from gbas.studies.approaches.settings import MOST_RUNS, ApproachStudy
from gbas.studies.approaches.summary import Summary, summarise
from gbas.studies.approaches.tally import combined, part_count, tally_part
from gbas.studies.shared.budget import Inputs
from gbas.studies.shared.parts import Part, Row
from gbas.studies.shared.runner import Job
from gbas.studies.shared.settings import Presets, load_inputs, load_study, site_identity
from gnss.errors import InputError
from gnss.satellites.constellation import GPS_HOUR_ANGLE_DEG

PRESETS: Presets = {"tenerife": {"gps_hour_angle_deg": GPS_HOUR_ANGLE_DEG}}  # P1 cites the standard for its sky.
_MORE_RUNS = {"sweep", "variations"}


class Run(NamedTuple):
    name: str
    study: ApproachStudy
    inputs: Inputs
    swept: dict[str, float]


@dataclass(frozen=True)
class Plan:
    file: Path | None
    runs: tuple[Run, ...]
    flown: tuple[Run, ...] = ()
    """The variations with scintillation, which go through the whole receiver. Their parts come first."""

    @property
    def job(self) -> Job:
        first, *others = map(_identity, (*self.runs, *self.flown))
        differences = [{key: run[key] for key in run if run[key] != first.get(key)} for run in others]
        parts = sum(map(_part_count, (*self.runs, *self.flown)))
        return Job("approaches", first | {"other_runs": differences}, parts, partial(_work, self))

    def continuity(self, parts: Iterator[Part]) -> list[Row]:
        """Before `summarise`."""
        return [
            row
            for run in self.flown
            for row in continuity.rows_of(run.name, run.study, list(islice(parts, _part_count(run))))
        ]

    def summarise(self, parts: Iterator[Part]) -> list[Summary]:
        totals = [reduce(combined, islice(parts, part_count(run.study))) for run in self.runs]
        next(parts, None)  # Lets the runner finish.
        return [summarise(Pilot(run.study, run.inputs), total) for run, total in zip(self.runs, totals, strict=True)]


def _identity(run: Run) -> dict[str, Any]:
    own = {"scintillation": run.study.scintillation.model_dump()} if run.study.scintillation else {}
    return site_identity(run.study, run.inputs) | own


def _part_count(run: Run) -> int:
    return continuity.part_count(run.study) if run.study.scintillation else part_count(run.study)


def _work(plan: Plan, index: int) -> Part:
    for run in (*plan.flown, *plan.runs):
        if index < _part_count(run):
            break
        index -= _part_count(run)
    if run.study.scintillation:
        return continuity.fly_part(run.study, run.inputs, plan.file, index)
    return tally_part(run.study, run.inputs, index)


def load_plan(preset: str | None, file: Path | None, **flags: Any) -> Plan:
    """Every run is checked, and every file read, before any is flown."""
    study, origin = load_study(ApproachStudy, PRESETS, preset, file, **flags), str(file or "flags")
    if study.scintillation:
        raise InputError(f"{origin}: scintillation: put it in a variation; the study's own run is without it")
    table = study.model_dump(exclude_unset=True, exclude=_MORE_RUNS)
    swept = {key: values for key, values in study.sweep if values}
    if len(study.variations) + math.prod(map(len, swept.values())) > MOST_RUNS:
        raise InputError(f"{origin}: sweep and variations make more than the limit of {MOST_RUNS} runs")

    def run(name: str, own: ApproachStudy, place: str, point: dict[str, float]) -> Run:
        inputs = load_inputs(own, file)
        if (count := sum(orbit.satellite[0] == own.single for orbit in inputs.orbits)) < 4:
            raise InputError(f"{place}: single: the almanacs hold {count} healthy satellites of '{own.single}'")
        return Run(name, own, inputs, point)

    runs = [run("base", study, origin, {})]
    for number, variation in enumerate(study.variations, start=1):
        place = f"{origin}: variations[{number}]"
        name, own = _varied(table, variation, place, [each.name for each in runs])
        runs.append(run(name, check(ApproachStudy, own, place), place, {}))
    for values in product(*swept.values()) if swept else ():
        point = dict(zip(swept, values, strict=True))
        own = table | {"threats": _swept_threats(study, point, origin)}
        name = ", ".join(f"{key} {value:g}" for key, value in point.items())
        runs.append(Run(name, check(ApproachStudy, own, f"{origin}: sweep at {name}"), runs[0].inputs, point))
    flown = tuple(each for each in runs if each.study.scintillation)
    return Plan(file, tuple(each for each in runs if not each.study.scintillation), flown)


def _varied(table: dict[str, Any], variation: dict[str, Any], place: str, taken: list[str]) -> tuple[str, Any]:
    changes = dict(variation)
    name = changes.pop("name", None)
    if not (isinstance(name, str) and 0 < len(name) <= 80 and name.isprintable()) or name in taken:
        raise InputError(f"{place}: name: each variation needs one of its own, of up to 80 characters")
    if nested := _MORE_RUNS & set(changes):
        raise InputError(f"{place}: {min(nested)}: not allowed inside a variation")
    replaced = {"airport": "approach", "approach": "airport"}
    return name, merged({key: value for key, value in table.items() if replaced.get(key) not in changes}, changes)


def _swept_threats(study: ApproachStudy, point: dict[str, float], origin: str) -> list[dict[str, Any]]:
    threats = [threat.model_dump() for threat in study.threats]
    for key in point:
        if not any(key in threat for threat in threats):
            raise InputError(
                f"{origin}: sweep.{key}: no threat has it; a bubble-sequence has scale, others slope_mm_km"
            )
    return [{key: point.get(key, value) for key, value in threat.items()} for threat in threats]
