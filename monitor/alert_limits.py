"""Alert limits along an approach (ICAO Annex 10, App. B 3.6.5.6)."""

from gnss.compiled.kernel import kernel

APPROACH_REGION_M = 18520.0
"""The precision approach region reaches 10 NM from the threshold."""
DECISION_HEIGHT_M = 60.96


@kernel
def vertical_limit_m(path_height_m: float, final_m: float) -> float:
    """VAL for a FASVAL of `final_m`. The gradient monitor's variable threshold has the same shape (P1 Table I)."""
    if path_height_m <= DECISION_HEIGHT_M:
        return final_m
    if path_height_m <= 408.432:
        return 0.095965 * path_height_m + final_m - 5.85
    return final_m + 33.35


@kernel
def lateral_limit_m(path_distance_m: float, final_m: float) -> float:
    """LAL for a FASLAL of `final_m`."""
    if path_distance_m <= 873.0:
        return final_m
    if path_distance_m <= 7500.0:
        return 0.0044 * path_distance_m + final_m - 3.85
    return final_m + 29.15
