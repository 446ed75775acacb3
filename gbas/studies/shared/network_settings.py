"""What the `screening` and `detectability` studies share: P5's network, and settings that name other files."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gbas.base.documents import check, load
from gbas.settings.run import merged, settings_table
from gbas.settings.threats import BUILT_IN, load_thresholds, threat_model
from gbas.studies.shared.settings import Model, Presets
from gnss.arrays import Floats
from gnss.errors import InputError
from gnss.satellites.constellation import element_table
from gnss.satellites.ephemeris import Ephemeris
from monitor.calibration import Calibration
from monitor.network.detectable import DetectableTable, Layout
from simulation.scenario import Place, ecef_of

# The stations of P5 Fig. 4, at their approximate places in IBGE's RBMC.
SAO_PAULO = [
    {"name": name, "lat_deg": lat_deg, "lon_deg": lon_deg, "height_m": height_m}
    for name, lat_deg, lon_deg, height_m in (
        ("neia", -25.0202, -47.9250, 6), ("spbo", -22.8525, -48.4323, 809), ("poli", -23.5552, -46.7299, 737),
        ("eesc", -22.0049, -47.8992, 825), ("mgin", -22.3186, -46.3280, 884), ("sjsp", -23.2071, -45.8617, 605),
        ("uba1", -23.5002, -45.1189, 6), ("chpi", -22.6871, -44.9852, 617),
    )
]  # fmt: skip
_BUILT_IN_TABLES = ("guaratingueta", "guaratingueta-tilted", "guaratingueta-as-published")


def load_network_study(
    model: type[Model], presets: Presets, preset: str | None, file: Path | None, seed: int | None
) -> Model:
    """With the threat models, thresholds and tables that it names read in, so that they are part of its identity."""
    if preset is not None and preset not in presets:
        raise InputError(f"--preset {preset}: the presets of this study are {', '.join(presets)}")
    base = presets.get(preset or ("" if file else next(iter(presets))), {})
    table = _resolved(merged(base, settings_table(file)))
    return check(model, table | ({} if seed is None else {"seed": seed}), str(file or "flags"))


def _resolved(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _resolved(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_resolved(inner) for inner in value]
    readers = {
        "model": threat_model,
        "thresholds": load_thresholds,
        "detectable": _table,
        "ground_calibration": _curves,
    }
    return readers[key](value) if key in readers and isinstance(value, str) else value


def _table(name: str) -> DetectableTable:
    return load(DetectableTable, BUILT_IN / f"{name}.toml" if name in _BUILT_IN_TABLES else Path(name))


def _curves(name: str) -> Calibration:
    return load(Calibration, Path(name))


def gps_elements(orbits: Sequence[Ephemeris], file: Path | None) -> Floats:
    gps = [orbit for orbit in orbits if orbit.satellite.startswith("G")]
    if len(gps) < 4:
        raise InputError(f"{file}: almanacs: they hold {len(gps)} healthy GPS satellites")
    return element_table(gps)


def layout_of(site_m: Floats, stations: Iterable[Place]) -> Layout:
    return Layout(site_m, np.array([ecef_of(each) for each in stations]))
