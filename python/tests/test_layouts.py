"""Operands in the layouts that people hold them in, none of which is copied whole."""

import itertools
import tracemalloc

import approxmm
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp


def dense(x):
    return np.asarray(x.toarray() if sp.issparse(x) else x, float)


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("dtype", ["f4", "f8", "i8", "?"])
def test_every_pair_of_layouts_agrees_with_the_dense_product(rng, dtype):
    a, b = ((rng.random(shape) < 0.2) * rng.integers(1, 9, shape) for shape in [(30, 40), (40, 20)])
    a, b = a.astype(dtype), b.astype(dtype)
    layouts = [np.asarray, np.asfortranarray, sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, sp.bsr_array]
    for left, right in itertools.product(layouts, repeat=2):
        x, y = left(a), right(b)
        for c in [approxmm.matmul(x, y, tol=1e-3), approxmm.multiply(x, y, tol=1e-3, per_row=True)[0]]:
            assert sp.issparse(c) == (sp.issparse(x) and sp.issparse(y))
            assert c.dtype == ("f4" if dtype == "f4" else "f8")
            assert np.array_equal(dense(c), dense(a) @ dense(b))


def test_vectors_meet_sparse_matrices_on_either_side(rng):
    x, v = sp.random_array((50, 50), density=0.1, rng=rng, format="csr"), rng.normal(size=50)
    assert np.allclose(approxmm.matmul(x, v, tol=1e-9), x @ v)
    assert np.allclose(approxmm.matmul(v, x, tol=1e-9), v @ x)


def test_a_damaged_sparse_matrix_is_refused(rng):
    x = sp.random_array((50, 50), density=0.1, rng=rng, format="csr")
    x.indices[7] = 50
    for a, b in [(x, np.ones(50)), (np.ones((3, 50)), x), (x, x)]:
        with pytest.raises(ValueError, match=r"indices\[7\] is 50"):
            approxmm.matmul(a, b, tol=1e-3)


@pytest.mark.parametrize("values", [np.eye(3), np.eye(3, dtype=bool), np.eye(3, dtype=int) << 60])
def test_scipy_is_never_asked_to_convert_damaged_arrays(values):
    compressed, coordinates = sp.csr_array(values), sp.coo_array(values)
    compressed.indptr[2], coordinates.row[1] = 0, 3
    for x, says in [(compressed, "indptr must rise"), (coordinates, r"rows\[1\] is 3")]:
        with pytest.raises(ValueError, match=says):
            approxmm.matmul(x, np.ones(3), tol=1e-3)


def test_views_and_compressed_arrays_are_read_where_they_lie(rng):
    x, scattered = rng.normal(size=(4000, 201)), sp.random_array((2000, 2000), density=0.1, rng=rng, format="csr")
    for a in [x[:, 1:], x[::2], x[:, 1:].T, scattered, scattered.T]:
        v = rng.normal(size=a.shape[1])
        for function in [approxmm.matmul, lambda a, v, tol: approxmm.multiply(a, v, tol=tol)[0]]:
            assert np.allclose(function(a, v, tol=1e-9), a @ v)
            assert peak_bytes(lambda function=function, a=a, v=v: function(a, v, tol=1e-9)) < 200_000


def test_flags_among_a_frames_numbers_do_not_make_objects(rng):
    frame = pd.DataFrame(rng.normal(size=(20_000, 4))).assign(flag=rng.random(20_000) < 0.5)
    w = rng.normal(size=5)
    assert np.allclose(approxmm.matmul(frame, w, tol=1e-9), frame.to_numpy(float) @ w)
    assert peak_bytes(lambda: approxmm.matmul(frame, w, tol=1e-9)) < 2 * 8 * frame.size


def test_a_sparse_frame_stays_sparse_and_keeps_its_labels(rng):
    x = sp.random_array((5000, 100), density=0.01, rng=rng).toarray()
    frame, w = pd.DataFrame(x).add_prefix("x").astype(pd.SparseDtype(float, 0)), rng.normal(size=100)
    assert np.allclose(approxmm.matmul(frame, w, tol=1e-9), x @ w)
    assert peak_bytes(lambda: approxmm.matmul(frame, w, tol=1e-9)) < x.nbytes / 4
    gram, _ = approxmm.multiply(frame, frame, transpose_a=True, tol=1e-9)
    assert list(gram.index) == list(frame.columns)
    assert np.allclose(gram, x.T @ x)
    with pytest.raises(ValueError, match="NaN"):
        approxmm.matmul(pd.DataFrame([[1.0, np.nan]]).astype(pd.SparseDtype(float)), [1, 1], tol=1e-3)
