"""The noise and multipath of two delays together, by the elevations of their satellites (P4 Eq. 7-8, Fig. 3 and 4)."""

import numpy as np

from gbas.studies.detectability.trials import ANTENNAS, PairSettings, key_of
from gbas.studies.shared.parts import Row
from gbas.studies.shared.results import axes
from gbas.views.pages import Plot
from gnss.arcs.filters import HATCH_100
from monitor.network.gradients import bands_noise_m, delay_noise_m

ELEVATIONS_DEG = np.arange(5.0, 91, 5)
_TITLES = {"choke_ring": "Choke ring", "mla": "Multipath-limiting antenna", "measured": "Your antenna, as calibrated"}


def pair_noise(settings: PairSettings) -> Row:
    """For each antenna a square table in metres, with `elevations_deg` along both sides."""
    elevation_rad = np.radians(ELEVATIONS_DEG)
    single_m = {key_of(antenna): delay_noise_m(antenna, elevation_rad, settings.noise) for antenna in ANTENNAS}
    if measured := settings.ground_calibration:
        first, second = (measured.curve("G", band, HATCH_100) for band in "15")
        single_m["measured"] = bands_noise_m(first, second, elevation_rad, settings.noise)
    tables = {f"{key}_m": np.hypot.outer(each_m, each_m).round(4).tolist() for key, each_m in single_m.items()}
    return {"elevations_deg": ELEVATIONS_DEG.tolist()} | tables


def noise_plots(noise: Row) -> list[Plot]:
    """On one scale of colours, so that the antennas can be compared."""
    tables = {title: np.array(noise[f"{key}_m"]) for key, title in _TITLES.items() if f"{key}_m" in noise}
    scale = {"zmin": 0, "zmax": max(each_m.max() for each_m in tables.values()), "colorscale": "Viridis"}
    layout = axes("One satellite's elevation (degrees)", "The other's (degrees)")
    layout = {name: axis | {"rangemode": "normal"} for name, axis in layout.items()}
    heatmap = {"type": "heatmap", "x": ELEVATIONS_DEG, "y": ELEVATIONS_DEG} | scale
    heatmap["colorbar"] = {"title": {"text": "m"}, "thickness": 12}
    return [
        Plot(
            {"data": [heatmap | {"z": each_m}], "layout": layout},
            title,
            f"{each_m[0, 0]:.2f} m with both at 5 degrees, and {each_m[-1, -1]:.2f} m at the zenith.",
        )
        for title, each_m in tables.items()
    ]
