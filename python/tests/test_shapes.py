"""The quick way in, and stacks."""

import pickle

import approxmm
import numpy as np
import pytest

SHAPES = [
    ((8, 8), (8, 8)),
    ((5000,), (5000,)),
    ((300, 200), (200,)),
    ((200,), (200, 300)),
    ((9, 400), (400, 300)),
    ((260, 300), (300, 270)),
    ((500, 4, 4), (500, 4, 4)),
    ((3, 1, 70, 60), (2, 60, 80)),
    ((60,), (2, 60, 80)),
]


def test_the_quick_way_gives_the_bits_of_the_long_one(rng):
    for shapes in SHAPES:
        for dtype, order, tol in [("f4", "C", 5e-2), ("f4", "F", 1e-4), ("f8", "C", 1e-3), ("f8", "F", 1e-9)]:
            a, b = (np.asarray(rng.normal(size=shape), dtype, order=order) for shape in shapes)
            c, (again, report) = approxmm.matmul(a, b, tol=tol), approxmm.multiply(a, b, tol=tol, threads=1)
            exact = a.astype(float) @ b.astype(float)
            assert (type(c), c.shape, c.dtype) == (type(a @ b), exact.shape, dtype)
            assert np.array_equal(c, again)
            assert np.linalg.norm(c - exact) <= report.error.upper * np.linalg.norm(exact)
            assert report.error.upper <= tol


def test_the_quick_way_refuses_what_the_long_one_does(pair):
    a, b = pair
    holed = np.where(a > 2, np.nan, a)
    for left, right, keywords in [(holed, b, {"tol": 0.1}), (a, a, {"tol": 0.1}), (a, b, {"tol": -1.0})]:
        messages = []
        for function in (approxmm.matmul, approxmm.multiply):
            with pytest.raises(ValueError) as caught:
                function(left, right, **keywords)
            messages.append(str(caught.value))
        assert messages[0] == messages[1]


def test_each_matrix_of_a_stack_is_judged_against_its_own_size(rng):
    a, keys = rng.normal(size=(5, 20, 10)) * np.logspace(0, -12, 5)[:, None, None], rng.normal(size=(5, 30, 10))
    c, report = approxmm.multiply(a, keys, transpose_b=True, tol=1e-3)
    assert list(report.stack) == [5]
    assert approxmm.judge(a, keys.swapaxes(1, 2), c, tol=1e-3).within_budget
    c[4] *= 1.01
    verdict = approxmm.judge(a, keys.swapaxes(1, 2), c, tol=1e-3)
    assert not verdict.within_budget and "[4]" in verdict.notes[-1]


def test_a_report_that_was_pickled_before_stacks_has_none(pair):
    report = approxmm.multiply(*pair, tol=1e-3)[1]
    del report._fields["stack"]
    assert pickle.loads(pickle.dumps(report)).stack is None
