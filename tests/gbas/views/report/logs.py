"""Small event logs whose figures can be worked out on paper."""

import json

import pymap3d

from gbas.views.report.figures.results import make_report
from gbas.views.report.figures.truth import locate_truth

PLACE = (28.48, -16.34, 650.0)
TRUE_M = tuple(map(float, pymap3d.geodetic2ecef(*PLACE)))
POINT = ",".join(map(str, TRUE_M))
WEEK, TOW_S = 2237, 166620.0


def epoch(k, enu=(0, 0, 0), **fields):
    event = {
        "schema": 1, "type": "epoch", "receiver": "air1", "service": "gast-f", "seq": k, "gps_week": WEEK,
        "tow_s": TOW_S + k, "mode": "primary", "available": "reason" not in fields,
        "ecef_m": list(map(float, pymap3d.enu2ecef(*enu, *PLACE))), "course_deg": 90.0, "distance_m": 1000.0 + 50 * k,
        "vpl_m": 3.0, "lpl_m": 1.0, "val_m": 10.0, "lal_m": 40.0, "vpl_iono_m": 2.0, "lpl_iono_m": 0.5,
        "iono_threshold_m": 8.4, "residual_ratio": 0.8,
        "satellites": [{"id": "G05", "status": "used", "slant_delay_m": 4.0}],
    }  # fmt: skip
    place = map(float, pymap3d.enu2geodetic(*enu, *PLACE))
    return event | dict(zip(("lat_deg", "lon_deg", "height_m"), place, strict=True)) | fields


def text_of(events):
    return "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in events)


def written(folder, events):
    path = folder / "events.jsonl"
    path.write_text(text_of(events), encoding="utf-8")
    return path


def figures_of(folder, events, truth=None, **options):
    located = truth if truth in (None, "own") else locate_truth(str(truth))
    return make_report(written(folder, events), located, **options).figures()
