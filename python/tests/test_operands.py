"""What goes in and what comes out, against NumPy's own product."""

import tracemalloc
from fractions import Fraction

import approxmm
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp


def unaligned(x):
    copy = np.empty(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    copy[...] = x
    return copy


class Wrapped:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


FORMS = {
    "fortran": np.asfortranarray,
    "reversed": lambda x: x[::-1, ::-1],
    "strided": lambda x: np.repeat(x, 2, 0).T.copy().T[::2],
    "broadcast": lambda x: np.broadcast_to(x[0], x.shape),
    "big-endian": lambda x: x.astype(">f8"),
    "unaligned": unaligned,
    "half": lambda x: x.astype("f2"),
    "bytes": lambda x: (9 * x).astype("i1"),
    "bool": lambda x: x > 0,
    "long double": lambda x: x.astype(np.longdouble),
    "objects": lambda x: x.astype(object),
    "list": lambda x: x.tolist(),
    "wrapped": Wrapped,
    "csr": sp.csr_array,
    "csc of integers": lambda x: sp.csc_matrix(x.astype("i2")),
    "lil": sp.lil_array,
    "sparse bool": lambda x: sp.coo_array(x > 1),
}


def dense(x):
    return (x.toarray() if sp.issparse(x) else np.asarray(x)).astype(float)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_on_either_side(pair, form):
    a, b = pair
    for x, y in [(form(a), b), (a, form(b)), (form(a), form(b))]:
        found = approxmm.matmul(x, y, tol=1e-9, dtype=float)
        assert sp.issparse(found) == (sp.issparse(x) and sp.issparse(y))
        np.testing.assert_allclose(dense(found), dense(x) @ dense(y), atol=1e-11)


@pytest.mark.parametrize(
    "shapes",
    [
        ((5,), (5,)),
        ((5,), (5, 3)),
        ((4, 5), (5,)),
        ((2, 4, 5), (5,)),
        ((2, 3, 4, 5), (5, 6)),
        ((4, 5), (2, 5, 3)),
        ((5,), (2, 5, 3)),
        ((3, 1, 4, 5), (2, 5, 3)),
        ((0, 5), (5, 3)),
        ((4, 0), (0, 3)),
        ((0, 4, 5), (0, 5, 3)),
        ((1, 1), (1, 1)),
    ],
)
def test_shapes_and_types_are_numpys(rng, shapes):
    a, b = (rng.normal(size=shape).astype("f4") for shape in shapes)
    found, expected = approxmm.matmul(a, b, tol=1e-4), a @ b
    assert (type(found), found.shape, found.dtype) == (type(expected), expected.shape, expected.dtype)
    np.testing.assert_allclose(found, expected, atol=1e-5)
    out = np.full(expected.shape, np.nan)
    assert approxmm.matmul(a, b, tol=1e-4, out=out) is out
    np.testing.assert_allclose(out, expected, atol=1e-5)


def test_out_may_be_strided_or_an_operand(rng):
    a = rng.normal(size=(300, 300))
    expected, out = a @ a, np.empty((300, 600))[:, ::2]
    np.testing.assert_allclose(approxmm.matmul(a, a, method="exact", out=out), expected, atol=1e-11)
    np.testing.assert_allclose(approxmm.matmul(a, a, method="exact", out=a), expected, atol=1e-11)


def test_nothing_is_copied(rng, tmp_path):
    np.save(tmp_path / "x.npy", rng.normal(size=(700, 700)).astype("f4"))
    x, out = np.load(tmp_path / "x.npy", mmap_mode="r"), np.empty((700, 700), "f4")
    approxmm.matmul(x, x, tol=1e-3)
    tracemalloc.start()
    approxmm.matmul(x.T, x, tol=1e-3, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 20
    assert np.linalg.norm(out - x.T @ x) < 1e-3 * np.linalg.norm(out)


@pytest.mark.parametrize("form", [np.asarray, lambda x: x[::2, ::3], sp.csr_array, sp.coo_array, pd.DataFrame])
def test_a_transpose_is_seen_to_be_one(pair, form):
    x = form(pair[0])
    (left, right), _ = approxmm.factorize(x, x.T, k=3, method="lowrank")
    assert np.array_equal(np.asarray(left), np.asarray(right).T)


def test_a_square_array_is_not_its_own_transpose(rng):
    square = rng.normal(size=(9, 9))
    for x in (square, sp.csr_array(square), sp.coo_array(square)):
        np.testing.assert_allclose(dense(approxmm.matmul(x, x, method="exact")), dense(x @ x), atol=1e-13)


def test_labels_carry_through(rng):
    x = pd.DataFrame(rng.normal(size=(6, 3)), index=pd.date_range("2020", periods=6), columns=["u", "v", "w"])
    weights = pd.Series([1.0, 2.0, 3.0], x.columns)
    pd.testing.assert_frame_equal(approxmm.matmul(x.T, x, tol=1e-9), x.T @ x)
    pd.testing.assert_frame_equal(approxmm.matmul(x, x, tol=1e-9, transpose_b=True), x @ x.T)
    pd.testing.assert_series_equal(approxmm.matmul(x, weights, tol=1e-9), x @ weights)
    (left, right), _ = approxmm.factorize(x, x.T, tol=1e-9)
    pd.testing.assert_frame_equal(left @ right, x @ x.T)
    assert approxmm.select(x * [1, 99, 1], x.T, k=1).labels == ["v"]
    with pytest.raises(ValueError, match="different order.*ignore_names"):
        approxmm.matmul(x, weights[::-1], tol=1e-9)


def test_numbers_that_float64_rounds_give_a_warning():
    with pytest.warns(approxmm.ApproxmmWarning, match="rounded to float64") as caught:
        approxmm.matmul([[Fraction(1, 3)]], [[3]], tol=1e-3)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("a", "kind", "phrase"),
    [
        (np.ones((2, 2), complex), TypeError, "real numbers"),
        ([["1", "2"]], TypeError, "real numbers"),
        (np.array([["1", 2]], object), TypeError, "text"),
        (None, TypeError, "must be an array"),
        (3.0, ValueError, "must be an array"),
        ([[1.0, np.nan]], ValueError, "column 2.*NaN"),
        (np.ma.masked_equal([[1.0, 2.0]], 2), ValueError, "masked"),
        (np.ones((2, 3)), ValueError, "transpose_a"),
        (np.full((2, 2), 1e308), OverflowError, "overflows"),
    ],
)
def test_bad_operands_raise(a, kind, phrase):
    with pytest.raises(kind, match=phrase):
        approxmm.matmul(a, np.ones((2, 2)), tol=1e-3)


def test_labels_that_count_are_checked_for_their_order_too():
    frame, shuffled = pd.DataFrame([[1.0, 2, 3]]), pd.Series([30.0, 20, 10]).sort_values()
    with pytest.raises(ValueError, match="different order"):
        approxmm.matmul(frame, shuffled, tol=1e-6)
    assert approxmm.matmul(frame, shuffled, tol=1e-6, ignore_names=True)[0] == 140
    with pytest.raises(ValueError, match="a and c"):
        approxmm.judge(frame.T, frame, (frame.T @ frame)[::-1], tol=1e-6)


def test_nullable_columns_keep_their_type_and_report_what_is_missing():
    frame = pd.DataFrame([[1, 2], [3, 4]], dtype="Float32")
    assert approxmm.matmul(frame, frame, tol=1e-3).to_numpy().dtype == np.float32
    frame.iloc[1, 0] = pd.NA
    with pytest.raises(ValueError, match="row 2, column 1"):
        approxmm.matmul(frame, np.eye(2), tol=1e-3)


def test_scalars_and_empty_sparse_products():
    assert approxmm.judge([1, 2], [3, 4], 11.0, tol=1e-9).within_budget
    assert sp.issparse(approxmm.matmul(sp.csr_array((3, 0)), sp.csr_array((0, 2)), tol=1e-3))


def test_wide_integers_among_floats_are_not_rounded_unseen():
    wide = 2**53 + 1
    for c in [[[wide, 1.0]], pd.DataFrame({"t": [wide], "u": [1.0]}), np.array([[np.int64(wide), 1]], object)]:
        with pytest.warns(approxmm.ApproxmmWarning, match="rounded"):
            assert not approxmm.judge([[1.0]], [[2.0**53, 1]], c, atol=0.5).within_budget
        with pytest.warns(approxmm.ApproxmmWarning, match="rounded"):
            approxmm.matmul(c, [1, 1], tol=1e-3)


def test_judge_converts_each_argument_once(pair):
    conversions = []

    class Counted(Wrapped):
        def __array__(self, dtype=None, copy=None):
            conversions.append(self.array.shape)
            return self.array

    a, b = pair
    assert approxmm.judge(Counted(a), Counted(b), Counted(a @ b), tol=1e-9)
    assert conversions == [a.shape, b.shape, (a @ b).shape]


def test_a_repeated_true_is_true_as_in_scipy():
    flags, columns, starts = np.array([True, True, True, False, True]), [0, 1, 0, 1, 1], [0, 3, 5]
    for x in (
        sp.coo_array((flags, ([0, 0, 0, 1, 1], columns))),
        sp.csr_array((flags, columns, starts)),
        sp.csc_matrix((flags, columns, starts)),
        sp.bsr_array((flags.reshape(5, 1, 1), columns, starts)),
    ):
        dense = x.toarray().astype(float)
        for a in (x, approxmm.prepare(x)):
            assert np.array_equal(approxmm.matmul(a, np.eye(2), method="exact"), dense)
        assert np.array_equal(approxmm.matmul(x, x.T, method="exact").toarray(), dense @ dense.T)
        assert approxmm.judge(dense, np.eye(2), x, atol=0)
        assert x.nnz == 5
