"""Fields that several messages share."""

from vdb.bits import Bits

Z_COUNT_PERIOD_S = 1200
Z_COUNT = Bits(14, 0.1)
DECORRELATION = Bits(8, 5e-6, round_up=True)
PRC = Bits(16, 0.01, signed=True, missing=-32768)
RRC = Bits(16, 0.001, signed=True, missing=-32768)
SIGMA = Bits(8, 0.02, missing=255, round_up=True)
B_VALUE = Bits(8, 0.05, signed=True, missing=-128)
GRADIENT = Bits(8, 1e-7, round_up=True)
MULTIPLIER = Bits(8, 0.05, round_up=True)
ARC_STEP_DEG = 1 / 7_200_000
COORDINATE = Bits(32, ARC_STEP_DEG, signed=True)


def z_count_s(time_s: float) -> float:
    return round(time_s * 10) % (Z_COUNT_PERIOD_S * 10) / 10
