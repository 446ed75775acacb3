import asyncio

import pytest

from gnss.errors import InputError
from replay.pacing import Pacer

START_S = 1.3e9


def release_times(pacer, times_s, work_s=0.0):
    clock_s, released = 0.0, []
    for time_s in times_s:
        clock_s += pacer.delay_s(START_S + time_s, clock_s)
        released.append(clock_s)
        clock_s += work_s
    return released


def test_time_spent_on_each_epoch_does_not_add_up():
    assert release_times(Pacer(2), range(10000), work_s=0.3)[-1] == pytest.approx(9999 / 2)


@pytest.mark.parametrize(
    ("times_s", "expected_s"),
    [
        ([0, 30, 90], [0, 30, 90]),
        ([0, 1, 86400, 86401], [0, 1, 1, 2]),
        ([100, 101, 0, 1], [0, 1, 1, 2]),
        ([0, 1, 0.5, 2, 1.5, 3], [0, 1, 1, 2, 2, 3]),
    ],
    ids=["gaps are kept", "leap", "setback", "slight disorder"],
)
def test_irregular_time_tags(times_s, expected_s):
    assert release_times(Pacer(1), times_s) == expected_s


def test_without_a_speed_nothing_waits():
    assert release_times(Pacer(None), [0, 10, 20]) == [0, 0, 0]


async def test_waiting_follows_the_loops_clock():
    pacer, now = Pacer(100), asyncio.get_running_loop().time
    start_s = now()
    await pacer.wait(START_S)
    await pacer.wait(START_S + 10)
    assert now() - start_s > 0.099


@pytest.mark.parametrize("speed", [0, -1, float("nan"), float("inf")])
def test_an_impossible_speed_is_refused(speed):
    with pytest.raises(InputError, match="above 0"):
        Pacer(speed)
