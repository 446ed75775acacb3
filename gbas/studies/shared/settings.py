"""A study's settings: a preset, then a file, then flags."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from gbas.base import documents
from gbas.base.documents import check, load, read_toml
from gbas.settings.run import merged
from gbas.settings.scenario import read_orbits
from gbas.studies.shared.budget import Inputs
from gbas.studies.shared.parts import SkySettings, StudySettings
from gbas.studies.shared.site import SiteSettings
from gnss.errors import InputError
from gnss.satellites.constellation import element_table, standard_orbits
from gnss.satellites.ephemeris import Ephemeris
from monitor.calibration import Calibration
from simulation.scenario import Orbits

Model = TypeVar("Model", bound=StudySettings)
Presets = Mapping[str, Mapping[str, Any]]


def load_study(model: type[Model], presets: Presets, preset: str | None, file: Path | None, **flags: Any) -> Model:
    """With neither a preset nor a file, it is the first preset. Flags that were not given are None."""
    if preset is None and file is None:
        preset = next(iter(presets))
    if preset is not None and preset not in presets:
        raise InputError(f"--preset {preset}: the presets of this study are {', '.join(presets)}")
    table = merged(presets[preset] if preset else {}, read_toml(file) if file else {})
    return check(model, table | {key: value for key, value in flags.items() if value is not None}, str(file or "flags"))


def load_orbits(study: SkySettings, file: Path | None, start_s: float) -> tuple[Ephemeris, ...]:
    """The healthy satellites of almanacs named relative to the settings file, or else the standard 24 + 24."""
    if not study.almanacs:
        return standard_orbits(gps_hour_angle_deg=study.gps_hour_angle_deg)
    orbits = read_orbits(Orbits(almanacs=study.almanacs), beside(file, "."), start_s)
    return tuple(sorted((orbit for orbit in orbits if orbit.healthy), key=lambda orbit: orbit.row))


def identity(settings: SkySettings, orbits: Sequence[Ephemeris]) -> dict[str, Any]:
    """For `Job.settings`. It notices an almanac that has changed under the same name."""
    # The turn is a setting already. Left out here, it lets a folder from before there was one be recognised.
    elements = element_table(orbits if settings.almanacs else standard_orbits()).round(12).astype("<f8").tobytes()
    return settings.model_dump(mode="json") | {"orbits_digest": hashlib.sha256(elements).hexdigest()[:16]}


def load_inputs(study: SiteSettings, file: Path | None) -> Inputs:
    """The files that the settings name, relative to the settings file."""
    names = (study.errors.air_calibration, study.errors.ground_calibration)
    air, ground = (load(Calibration, beside(file, name)) if name else None for name in names)
    return Inputs(load_orbits(study, file, study.start_s), air, ground)


def site_identity(study: SiteSettings, inputs: Inputs) -> dict[str, Any]:
    curves = [each and each.model_dump(mode="json") for each in (inputs.air_calibration, inputs.ground_calibration)]
    return identity(study, inputs.orbits) | {"calibrations": curves}


def beside(file: Path | None, name: str) -> Path:
    return documents.beside(file.parent if file else Path(), name)
