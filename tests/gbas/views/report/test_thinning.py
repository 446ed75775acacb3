import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gbas.views.report.gathering.thinning import ThinnedCurve, extremes, merged


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=200), st.integers(1, 30))
def test_each_bucket_keeps_its_lowest_and_highest(values, width):
    y = np.array(values, float)
    kept = extremes(np.arange(len(y), dtype=float), y, width)
    for start in range(0, len(y), width):
        own, every = y[kept[kept // width == start // width]], y[start : start + width]
        assert set(own) == ({np.nanmin(every), np.nanmax(every)} if np.isfinite(every).any() else set())


def test_a_long_curve_stays_small_and_keeps_single_peaks():
    y = np.random.default_rng(1).normal(size=100_000)
    y[[17, 30_000, 99_999]] = 50, -60, 70
    curve = ThinnedCurve()
    for k, value in enumerate(y.tolist()):
        curve.add(1.3e9 + k, value)
    assert len(curve.x) < 15_000
    assert {(1.3e9 + 17, 50), (1.3e9 + 30_000, -60), (1.3e9 + 99_999, 70)} <= set(zip(curve.x, curve.y, strict=True))


def test_near_intervals_are_joined_and_none_is_lost():
    starts, ends = merged(np.array([50.0, 0, 2, 11]), np.array([50.1, 10, 3, 12]), 2.0)
    assert (starts.tolist(), ends.tolist()) == ([0, 50], [12, 50.1])
