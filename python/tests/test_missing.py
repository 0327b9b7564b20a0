import pickle

import approxmm
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.metrics.pairwise import nan_euclidean_distances

RNG = np.random.default_rng(0)
X = np.where(RNG.random((40, 12)) < 0.4, np.nan, RNG.integers(6, size=(40, 12)))
X[:20, 0], X[20:, 1], X[20:, 2] = np.nan, np.nan, 3
FRAME = pd.DataFrame(X, columns=[f"g{column}" for column in range(12)])


@pytest.mark.parametrize("measure", ["covariance", "pearson", "spearman"])
@pytest.mark.parametrize("least", [None, 12])
def test_pairwise_agrees_with_pandas(measure, least):
    exact = FRAME.cov(least) if measure == "covariance" else FRAME.corr(measure, least or 1)
    found = approxmm.matmul(FRAME.T, FRAME, measure=measure, missing="pairwise", min_pairs=least, tol=1e-10)
    pd.testing.assert_frame_equal(found, exact, atol=1e-9)


def test_distances_agree_with_scikit_learn():
    found = approxmm.matmul(X.T, X, measure="euclidean", missing="pairwise", method="exact")
    np.testing.assert_allclose(found, nan_euclidean_distances(X.T), atol=1e-9)


def test_nulls_and_masks_are_gaps():
    masked = np.ma.array(np.nan_to_num(X).astype(int), mask=np.isnan(X))
    table = pa.table({name: pa.array(column, pa.int64(), from_pandas=True) for name, column in FRAME.items()})
    for x in [masked, list(masked), FRAME.astype("Int64"), FRAME.astype("Int64").astype(object), table]:
        product, report = approxmm.multiply(x, np.eye(12), missing="zero", method="exact")
        assert np.array_equal(product, np.nan_to_num(X)) and report.inputs.a.missing == np.isnan(X).sum()
        with pytest.raises((ValueError, TypeError)):
            approxmm.matmul(x, np.eye(12), tol=0.1)


def test_the_strongest_pairs_come_back_by_name():
    keywords = {"measure": "correlation", "missing": "pairwise", "keep": "absolute", "threshold": 0.45}
    pairs, exact = approxmm.largest(FRAME.T, FRAME, unique_pairs=True, **keywords)[0], FRAME.corr()
    listed = pickle.loads(pickle.dumps(pairs)).to_frame()
    assert len(listed) == (np.triu(abs(exact), 1) >= 0.45).sum() > 0
    assert np.allclose([exact.loc[row, column] for row, column in zip(listed.row, listed.column)], listed.value)


WIDE = [2**60 + 1, None, 2**60 + 3]


@pytest.mark.parametrize(
    "column",
    [
        WIDE,
        [2**60 + 1, np.nan, 2**60 + 3],
        pd.Series(WIDE, dtype="Int64"),
        pd.DataFrame({"x": pd.array(WIDE, "Int64")}).T,
        pa.array(WIDE),
        pa.array([WIDE]),
        pl.Series(WIDE),
        pl.Series([WIDE]),
        np.ma.array([2**60 + 1, 0, 2**60 + 3], mask=[0, 1, 0]),
    ],
)
def test_a_gap_does_not_hide_that_integers_are_rounded(column):
    with pytest.warns(approxmm.ApproxmmWarning):
        product, report = approxmm.multiply(column, [1.0, 0.0, -1.0], missing="zero", method="exact")
    assert np.all(abs(product + 2) <= report.error.absolute_upper)
