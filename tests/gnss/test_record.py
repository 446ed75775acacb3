"""Records, against NumPy's own layout and with the same code run as plain Python."""

import copy
import math
import pickle

import numpy as np
import pytest
from numba.core.errors import TypingError

from gnss.compiled.kernel import kernel
from gnss.compiled.record import Record, bools, floats, ints, overwrite, part, parts


class Arc(Record):
    age_s: float = math.nan
    sound: bool = False
    steps: int = 3


class Watch(Record):
    flags: np.ndarray = bools(3)
    code_m: np.ndarray = floats(2, 3, fill=1.5)
    counts: np.ndarray = ints(3)
    newest: Arc = part(Arc)
    arcs: list = parts(Arc, 3)


@kernel
def _age(arc, step_s):
    arc.age_s, arc.sound, arc.steps = step_s * arc.steps, step_s > 1, arc.steps + 1


@kernel
def _follow(watch, code_m):
    watch.code_m = code_m
    for row in range(3):
        _age(watch.arcs[row], watch.code_m[1, row])
        watch.flags[row] = watch.arcs[row].sound
        watch.counts[row] += row
    watch.newest = watch.arcs[2]
    overwrite(watch.arcs[0], watch.arcs[1])
    return watch.newest.age_s


def test_a_kernel_does_to_a_record_what_python_does():
    compiled, plain, code_m = Watch(), Watch(), np.arange(6.0).reshape(2, 3) - 3
    assert _follow(compiled, code_m) == _follow.py_func(plain, code_m) == 6.0
    assert compiled.data == plain.data
    assert compiled.flags.tolist() == [False, False, True]
    assert [arc.age_s for arc in compiled.arcs] == [3.0, 3.0, 6.0]
    assert (compiled.newest.steps, compiled.counts.tolist()) == (4, [0, 1, 2])


def test_the_fields_lie_as_in_an_aligned_numpy_record():
    kind = np.dtype([("age_s", "f8"), ("sound", "?"), ("steps", "i8")], align=True)
    assert np.frombuffer(Arc(2.5, sound=True).data, kind).tolist() == [(2.5, True, 3)]


@pytest.mark.parametrize("twin", [Watch.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_shares_nothing(twin):
    watch = Watch(newest=Arc(7.0))
    other = twin(watch)
    other.code_m[0, 0], other.newest.age_s = 9.0, other.newest.age_s + 1
    assert (watch.code_m[0, 0], watch.newest.age_s, other.newest.age_s) == (1.5, 7.0, 8.0)


def test_a_part_outlives_the_record_that_held_it():
    code_m, arc = Watch().code_m, Watch().arcs[2]
    assert [Watch(code_m=0.0) for _ in range(100)]
    assert (code_m.sum(), arc.steps) == (9.0, 3)


def test_a_misspelt_field_is_refused():
    with pytest.raises(KeyError, match="age"):
        Arc().age = 1.0
    with pytest.raises(TypingError, match="age"):
        kernel(lambda arc: arc.age)(Arc())
