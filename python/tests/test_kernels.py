import pickle

import approxmm
import approxmm.dask
import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

X, Y, V = (np.random.default_rng(seed).random(shape) for seed, shape in enumerate([(300, 2), (200, 2), (200, 3)]))


def formed(x, y, scale=0.3):
    return np.exp(-cdist(x / scale, y / scale, "sqeuclidean") / 2)


def is_near(found, exact, tol=1e-6):
    return found.shape == exact.shape and np.linalg.norm(found - exact) <= tol * np.linalg.norm(exact)


def test_it_multiplies_on_either_side_and_survives_a_pickle():
    k, exact = approxmm.kernel_matrix(X, Y, length_scale=[0.3, 0.3], tol=1e-6), formed(X, Y)
    assert is_near(k @ V, exact @ V) and is_near(X[:, 0] @ k, X[:, 0] @ exact)
    assert np.array_equal(pickle.loads(pickle.dumps(k.T)) @ X, k.T @ X)


def test_a_square_kernel_is_not_taken_for_its_own_transpose():
    k, exact = approxmm.kernel_matrix(X[:200], Y, length_scale=0.3, tol=1e-6), formed(X[:200], Y)
    assert is_near(k @ k, exact @ exact) and is_near(k @ k.T, exact @ exact.T)


def test_points_are_copied_and_keep_their_type_and_labels():
    frame = pd.DataFrame(X.astype("f4"), index=[f"p{row}" for row in range(300)], columns=["u", "v"])
    k, exact = approxmm.kernel_matrix(frame, length_scale=0.3, tol=1e-3), formed(X, X)
    frame.iloc[:] = 0
    sums = k @ np.ones(300, "f4")
    assert sums.dtype == k.dtype == np.float32 and sums.index[7] == "p7" and is_near(sums, exact.sum(1), 1e-3)
    (left, right), report = approxmm.factorize(k)
    assert left.equals(right.T) and is_near((left @ right).to_numpy(), exact, report.error.upper + 1e-6)
    with pytest.raises(ValueError, match="different order"):
        approxmm.kernel_matrix(frame, frame[["v", "u"]])
    with pytest.raises(ValueError, match="different order"):
        approxmm.kernel_matrix(frame, length_scale=pd.Series({"v": 1, "u": 2}))


def test_factors_between_two_sets_of_points_have_their_shapes():
    (left, right), report = approxmm.factorize(approxmm.kernel_matrix(X, Y, length_scale=0.3), tol=1e-3)
    assert is_near(left @ right, formed(X, Y), report.error.upper)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda k: approxmm.kernel_matrix(X, kernel="rbf"), "use one of gaussian"),
        (lambda k: approxmm.kernel_matrix(X, length_scale=0), "length_scale must be a positive"),
        (lambda k: approxmm.kernel_matrix(X, length_scale="wide"), "must be a number"),
        (lambda k: approxmm.prepare(k), "cannot be prepared"),
        (lambda k: approxmm.nearest(k, X.T, 1), "kernel matrix cannot"),
        (lambda k: k @ np.ones((2, 300, 1)), "stack"),
        (lambda k: np.asarray(k), "never formed"),
        (lambda k: approxmm.factorize(X, tol=0.1), "needs b"),
        (lambda k: approxmm.dask.multiply(X.T, k, tol=0.1), "left operand"),
    ],
)
def test_what_makes_no_sense_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call(approxmm.kernel_matrix(X, tol=0.1))


@pytest.mark.parametrize("budget", [{"tol": 1e-4}, {"abs_tol": 1e-3}])
def test_dask_goes_by_blocks_of_points(budget):
    exact = formed(X, Y) @ V
    lazy = approxmm.dask.kernel_matrix(da.from_array(X, (70, 1)), da.from_array(Y, 50), length_scale=0.3)
    for k in [lazy, approxmm.kernel_matrix(Y, X, length_scale=0.3).T]:
        c, report = dask.compute(*approxmm.dask.multiply(k, V, **budget))
        assert np.linalg.norm(c - exact) <= report.error.absolute_upper
        assert report.error.upper <= budget.get("tol", 1) and report.error.absolute_upper <= budget.get("abs_tol", 1)
