"""The messages that describe the station and its approaches."""

import math
from collections.abc import Sequence

import numpy as np

from gnss.arcs.filters import DFREE_600
from gnss.arrays import Floats
from gnss.geodesy import enu_axes, to_ecef, to_geodetic
from gnss.signals import BandPair
from monitor.calibration import Calibration
from vdb.approach import ApproachSettings
from vdb.messages.approaches import GAST_D_DESIGNATOR, RUNWAY_LETTERS, VIRTUAL_AIRPORT, VIRTUAL_PATH, DataSet, Type4
from vdb.messages.own import DualFrequencyData, GroundCurve
from vdb.messages.station import GCID_GAST_C, GCID_GAST_D, RECEIVERS_NOT_APPLICABLE, Block1, Block3, Type2
from vdb.settings import StationSettings


def station_message(settings: StationSettings, reference_m: Floats, receivers: int, gast_d: bool) -> Type2:
    lat_rad, lon_rad, height_m = to_geodetic(reference_m)
    block3 = Block3(
        settings.k_md_e_d, 0.0, settings.sigma_vig_d_mm_km * 1e-6, settings.y_eig_m, settings.m_eig_m_per_km
    )
    return Type2(
        reference_receivers_code=receivers - 2 if receivers > 1 else RECEIVERS_NOT_APPLICABLE,
        gad_code="ABC".index(settings.accuracy),
        gcid=GCID_GAST_D if gast_d else GCID_GAST_C,
        sigma_vig=settings.sigma_vig_mm_km * 1e-6,
        refractivity_index=settings.refractivity,
        scale_height_m=settings.scale_height_m,
        refractivity_uncertainty=settings.refractivity_sigma,
        lat_deg=math.degrees(lat_rad),
        lon_deg=math.degrees(lon_rad),
        height_m=height_m,
        adb1=Block1(rsds=None, dmax_km=settings.dmax_km, kmd_e_pos_gps=0.0, kmd_e_gps=settings.k_md_e),
        adb3=block3 if gast_d else None,
    )


def dual_frequency_message(
    settings: StationSettings, pair: BandPair, calibration: Calibration | None
) -> DualFrequencyData:
    curves = tuple(
        GroundCurve(galileo, band, min(curve.floor_m, 327.0), curve.rise_m, curve.scale_deg)
        for band, by_system in enumerate(calibration.curves_on(pair, DFREE_600) if calibration else ())
        for galileo, curve in enumerate(by_system)
    )
    return DualFrequencyData(
        settings.sigma_vig_mm_km * 1e-6,
        settings.sigma_troposphere_mm_km * 1e-6,
        settings.k_md_e,
        settings.consistency_multiplier,
        curves,
    )


def approach_messages(settings: StationSettings, approaches: Sequence[ApproachSettings], site: Type2) -> list[Type4]:
    """One message each, so that they can take turns in the frames."""
    if approaches:
        return [Type4((_data_set(approach, place),)) for place, approach in enumerate(approaches)]
    virtual = ApproachSettings.model_construct(
        airport=VIRTUAL_AIRPORT,
        runway="36",
        name=VIRTUAL_PATH,
        lat_deg=site.lat_deg,
        lon_deg=site.lon_deg,
        height_m=min(max(site.height_m, -512.0), 6041.5),
        crossing_height_m=0.0,
        **settings.virtual_approach.model_dump(),
    )
    return [Type4((_data_set(virtual, 0),))]


def _data_set(approach: ApproachSettings, place: int) -> DataSet:
    lat_rad, lon_rad, course_rad = map(math.radians, (approach.lat_deg, approach.lon_deg, approach.course_deg))
    along = np.array([math.sin(course_rad), math.cos(course_rad), 0.0]) @ enu_axes(lat_rad, lon_rad)
    far_lat_rad, far_lon_rad, _ = to_geodetic(to_ecef(lat_rad, lon_rad, approach.height_m) + approach.length_m * along)
    number = approach.runway.rstrip("RCL")
    return DataSet(
        airport_id=approach.airport,
        runway_number=int(number),
        runway_letter_code=RUNWAY_LETTERS.index(approach.runway.removeprefix(number)),
        approach_performance_designator=GAST_D_DESIGNATOR,
        rpds=approach.selector_at(place),
        reference_path_id=approach.name or f"G{int(number):02d}{chr(ord('A') + place)}",
        ltp_lat_deg=approach.lat_deg,
        ltp_lon_deg=approach.lon_deg,
        ltp_height_m=approach.height_m,
        dfpap_lat_deg=math.degrees(far_lat_rad - lat_rad),
        dfpap_lon_deg=math.degrees(math.remainder(far_lon_rad - lon_rad, math.tau)),
        tch_code=round(approach.crossing_height_m / 0.05),
        tch_in_metres=1,
        gpa_deg=approach.glide_path_deg,
        course_width_m=approach.course_width_m,
        # Rounded down: a limit must never be sent wider than it was set.
        fasval_m=math.floor(approach.fasval_m / 0.1 + 1e-6) * 0.1,
        faslal_m=math.floor(approach.faslal_m / 0.2 + 1e-6) * 0.2,
    )
