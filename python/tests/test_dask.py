"""Products of Dask arrays, on a cluster of worker processes."""

import os
import signal
import weakref
from fractions import Fraction
from functools import partial

import approxmm
import approxmm.dask
import dask
import dask.array as da
import ml_dtypes
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
import xarray as xr
from distributed import Client


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "worker_dashboard_address": None}
    with Client(host="127.0.0.1", processes=True, set_as_default=False, **options) as client:
        yield client


def assert_certified(c, report, exact, tol):
    error = np.linalg.norm(c - exact)
    assert error <= report.error.absolute_upper and error / np.linalg.norm(exact) <= report.error.upper <= tol
    assert report.within_budget and report.error.failure_probability == 1e-6 and report.shape.m == len(exact)


@pytest.mark.parametrize("chunks", [((700, -1), (-1, 700)), ((600, 500), (777, 650)), ((-1, 100), (130, -1))])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_budget_holds_in_any_chunks(client, rng, chunks, dtype):
    a, b = rng.normal(size=(2, 1300, 1300)).astype(dtype)
    lazy = approxmm.dask.multiply(*(da.from_array(*it) for it in zip((a, b), chunks)), tol=1e-2)
    c, report = client.compute(lazy, sync=True)
    assert c.dtype == lazy[0].dtype == dtype
    assert_certified(c, report, a.astype(float) @ b, 1e-2)


def test_the_budget_holds_where_blocks_cancel(client, rng):
    x, y, small = rng.normal(size=(3, 700, 700))
    a, b = np.hstack([x, x]), np.block([[y, y], [-y, 1e-3 * small - y]])
    lazy = approxmm.dask.multiply(da.from_array(a, 700), da.from_array(b, 700), tol=1e-2)
    assert_certified(*client.compute(lazy, sync=True), a @ b, 1e-2)


def test_a_missed_budget_raises_when_it_is_computed(client, rng):
    x = da.from_array(rng.normal(size=(90, 90)), 45)
    c, _ = approxmm.dask.multiply(x, x, tol=1e-5, method="int8")
    with pytest.raises(approxmm.BudgetError) as caught:
        client.compute(c[:3, :3], sync=True)
    assert caught.value.report.error.relative > 1e-5


def die_once(chunk, marker, block_id=None):
    """Kills the worker that reads one chunk for the second time, which is for its product."""
    if block_id == (1, 1):
        with open(marker, "a") as visits:
            visits.write(".")
        if os.path.getsize(marker) == 2:
            os.kill(os.getpid(), signal.SIGKILL)
    return chunk


def test_killing_a_worker_changes_nothing(client, rng, tmp_path):
    x, marker = da.from_array(rng.normal(size=(1400, 1400)), 700), tmp_path / "visits"
    expected, _ = client.compute(approxmm.dask.multiply(x, x, tol=1e-2), sync=True)
    deadly = x.map_blocks(die_once, str(marker), meta=x._meta)
    c, report = client.compute(approxmm.dask.multiply(deadly, x, tol=1e-2), sync=True)
    assert len(marker.read_text()) > 2 and np.array_equal(c, expected) and report.within_budget


class Counted:
    """Makes chunks, and counts how many are held at once."""

    def __init__(self):
        self.alive, self.most = weakref.WeakValueDictionary(), 0

    def __call__(self, values):
        values = values.copy()
        self.alive[id(values)] = values
        self.most = max(self.most, len(self.alive))
        return values


DERIVED = {
    "as it is": lambda x: x,
    "sliced": lambda x: x[3:, 1:],
    "picked": lambda x: x[::-1, [0, 5, 2]],
    "stacked": lambda x: da.concatenate([x[:25_000], np.sqrt(abs(x[25_000:]))]).astype("f4"),
    "recut": lambda x: x.rechunk((700, 3)),
    "side by side": lambda x: da.hstack([x, x**2]),
    "differenced": lambda x: da.diff(x, axis=0),
    "overlapped": lambda x: x.map_overlap(np.sin, depth=(2, 0), boundary="reflect"),
    "accumulated": lambda x: x.cumsum(axis=0),
    "projected": lambda x: x @ np.tri(8),
    "centred": lambda x: x - x.mean(axis=0),
    "standardised": lambda x: (centred := x - x.mean(axis=0)) / centred.std(axis=0),
}


@pytest.mark.parametrize("derive", DERIVED.values(), ids=DERIVED)
def test_a_tall_gram_matrix_holds_few_chunks_at_a_time(derive):
    counted = Counted()

    def count(x):
        return x.map_blocks(lambda values: counted(values), meta=x._meta, name=f"count-{x.name}")

    x = count(derive(count(da.random.default_rng(0).normal(size=(50_000, 8), chunks=(500, 8)))))
    c, report = dask.compute(*approxmm.dask.multiply(x.T, x, tol=1e-5), scheduler="synchronous")
    assert counted.most <= 30
    whole = x.compute(scheduler="synchronous").astype(float)
    assert_certified(c, report, whole.T @ whole, 1e-5)


def test_arrays_made_from_what_the_cluster_holds(client, rng):
    values, weights = rng.normal(size=(240, 12)), rng.normal(size=12)
    held = client.persist(da.from_array(values, (20, 12)))
    for x, whole in [
        (held, values),
        (held - held.mean(axis=0), values - values.mean(axis=0)),
        (held.map_blocks(np.multiply, client.scatter(weights), meta=values), values * weights),
        (held.rechunk((240, 3), method="p2p") + 1, values + 1),
    ]:
        assert_certified(*client.compute(approxmm.dask.multiply(x.T, x, tol=1e-6), sync=True), whole.T @ whole, 1e-6)


def test_an_array_that_shrinks_between_the_passes_gets_no_report():
    scales = iter([1.0, 1e-3])
    x = da.map_blocks(lambda: np.eye(4) * next(scales), chunks=((4,), (4,)), meta=np.empty((0, 0)))
    with pytest.raises(ValueError, match="changed between two passes"):
        approxmm.dask.multiply(x, np.eye(4), tol=0.1)[1].compute(scheduler="synchronous")


@pytest.mark.parametrize("unit", [1e12, 1e-150, 1e250])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_the_units_of_a_feature_cost_nothing(rng, unit, form):
    x, units = rng.normal(size=(120, 60)), np.r_[unit, np.ones(58), 1 / unit]
    a, b = x * units, x.T / units[:, None]
    sides = (da.from_array(side, 40).map_blocks(form) for side in (a, b))
    c, report = dask.compute(*approxmm.dask.multiply(*sides, tol=0.1, method="single"), scheduler="synchronous")
    assert_certified(c, report, a @ b, 0.1)


def cancelling(rng):
    whole, x, y = rng.integers(-5, 5, (9, 6)), rng.normal(size=(200, 4)), rng.normal(size=(200, 2))
    residual, times = y - x @ np.linalg.lstsq(x, y, rcond=None)[0], 2**62 + rng.integers(0, 999, (5, 2))
    spread = x * 10.0 ** rng.integers(-150, 150, x.shape)
    return {
        "integers": (np.hstack([whole, whole]), np.vstack([whole.T, -whole.T]), 6),
        "all but one entry": (np.hstack([whole, whole + np.eye(9, 6) / 2**45]), np.vstack([whole.T, -whole.T]), 4),
        "timestamps": (times, np.array([[1], [-1]]), 1),
        "the ends of integers": (np.array([[-(2**63), 2**63 - 1]]), np.full((2, 1), 2**64 - 1, "u8"), 1),
        "a residual": (x.T, residual, 30),
        "a residual in f32": (x.T.astype("f4"), residual.astype("f4"), 30),
        "a wide range": (np.vstack([spread, x, spread]).T, np.vstack([y, y, -y]), 200),
        "large terms beside plain ones": (np.vstack([1e20 * x, x, 1e20 * x]).T, np.vstack([y, y, -y]), 100),
        "zero": (np.zeros((4, 6)), whole.T, 3),
    }


@pytest.mark.parametrize("case", cancelling(np.random.default_rng(0)))
@pytest.mark.parametrize("form", [np.asarray, sp.coo_array])
def test_terms_that_cancel_are_certified_against_fractions(rng, case, form):
    a, b, chunks = cancelling(rng)[case]
    sides = (da.from_array(side, chunks).map_blocks(form) for side in (a, b))
    c, report = dask.compute(*approxmm.dask.multiply(*sides, tol=1e-6), scheduler="synchronous")
    fractions = np.frompyfunc(Fraction, 1, 1)
    exact = fractions(a.astype(object)) @ fractions(b.astype(object))
    error, size = ((fractions(c.astype(object)) - exact) ** 2).sum(), (exact**2).sum()
    assert error <= Fraction(report.error.absolute_upper) ** 2 and error <= Fraction(report.error.upper) ** 2 * size
    assert report.within_budget and report.error.upper <= 1e-6


@pytest.mark.parametrize("measure", ["dot", "cosine", "correlation"])
@pytest.mark.parametrize("widths", [(100, 10), (1, 70, 39), (7,) * 15 + (5,)])
@pytest.mark.parametrize("rows", [1, 5, 40])
@pytest.mark.parametrize("form", [np.asarray, sp.csc_array])
def test_ties_go_to_the_lower_column_in_any_chunks(rng, measure, widths, rows, form):
    a, b = rng.normal(size=(rows, 600)), np.repeat(rng.normal(size=(600, 1)), 110, axis=1)

    def in_any_order(chunk, block_id=None):
        return np.array(chunk, order="CF"[block_id[1] % 2])

    b = da.from_array(b, (600, widths)).map_blocks(in_any_order, meta=b).map_blocks(form)
    pairs = approxmm.dask.largest(a, b, top=2, measure=measure)[0].compute(scheduler="synchronous")
    assert pairs.indices.tolist() == [0, 1] * rows


@pytest.mark.parametrize("measure", ["dot", "cosine", "correlation"])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.coo_matrix])
@pytest.mark.parametrize("height", [7, 40])
def test_ties_among_the_rows_of_one_array(rng, measure, form, height):
    x = da.from_array(np.tile(rng.normal(size=(3, 600)), (30, 1)), (height, 600)).map_blocks(form)
    pairs = approxmm.dask.largest(x, x.T, top=1, measure=measure)[0].compute(scheduler="synchronous")
    assert pairs.indices.tolist() == [0, 1, 2] * 30


@pytest.mark.parametrize(
    "call",
    [partial(approxmm.dask.multiply, tol=0.1), partial(approxmm.dask.largest, top=1)],
    ids=["multiply", "largest"],
)
def test_masks_and_labels_are_not_dropped(call):
    masked, plain = np.ma.masked_equal([[1.0, -9999], [3, 4]], -9999), np.ones((2, 2))
    for x in (masked, list(masked), da.ma.masked_equal(da.from_array(masked.data, 1), -9999)):
        for sides in [(x, plain), (plain, x)]:
            with pytest.raises(ValueError, match="masked"):
                call(*sides)[0].compute(scheduler="synchronous")
    x = xr.DataArray(plain, {"g": ["u", "v"]}, ["i", "g"]).chunk(1)
    with pytest.raises(ValueError, match="different order"):
        call(x, x.T[::-1])
    assert call(x, x.T[::-1], ignore_names=True)[0].compute(scheduler="synchronous")[0, 0] == 2


@pytest.mark.parametrize("keywords", [{"top": 3, "skip_diagonal": True}, {"threshold": 9}, {"top": 2, "threshold": 9}])
def test_largest_equals_that_of_the_whole(client, rng, keywords):
    x = rng.integers(-2, 3, (330, 12))
    lazy = approxmm.dask.largest(da.from_array(x, (70, 5)), da.from_array(x.T, (12, 50)), **keywords)
    (pairs, report), (expected, _) = client.compute(lazy, sync=True), approxmm.largest(x, x.T, **keywords)
    assert report.kept == expected.nnz and np.array_equal(pairs.indices, expected.indices)
    assert np.array_equal(pairs.data, expected.data) and np.array_equal(pairs.indptr, expected.indptr)


def test_bad_requests_fail_before_any_work():
    x = da.ones((4, 3), chunks=2)
    for b, keywords, phrase in [
        (x, {"tol": 0.1}, "cannot multiply"),
        (x.T, {}, "give tol"),
        (x.T, {"tol": -1}, "tol must"),
    ]:
        with pytest.raises(ValueError, match=phrase):
            approxmm.dask.multiply(x, b, **keywords)


@pytest.mark.parametrize(("dtype", "scale"), [("f4", 1), ("f8", 1), ("f8", 1e-142)])
def test_blocks_that_underflow_do_not_miss_the_budget(dtype, scale):
    places = np.linspace(0, 60, 100)
    kernel = np.exp(-(np.subtract.outer(places, places) ** 2)).astype(dtype)
    x = da.from_array(kernel * scale, 20)
    c, report = dask.compute(*approxmm.dask.multiply(x, x, tol=1e-2), scheduler="synchronous")
    exact = kernel.astype(float) @ kernel
    assert np.linalg.norm(c / scale**2 - exact) <= 1e-2 * np.linalg.norm(exact) and report.error.upper <= 1e-2


def test_largest_says_which_chunks_a_fault_is_in():
    x = np.ones((40, 4))
    x[25, 3] = np.nan
    pairs, _ = approxmm.dask.largest(da.from_array(x, (8, 4)), da.ones((4, 3)), top=1)
    with pytest.raises(ValueError, match=r"from a\[24\].*row 2, column 4"):
        pairs.compute(scheduler="synchronous")


def test_a_repeated_true_is_true_where_terms_cancel():
    flags = sp.coo_array(([True] * 4, ([0] * 4, [0, 0, 1, 2])))
    a = da.from_delayed(dask.delayed(flags), flags.shape, meta=flags)
    c, _ = approxmm.dask.multiply(a, np.array([[1e30], [1], [-1e30]]), tol=1e-3)
    assert c.compute(scheduler="sync").tolist() == [[1]]


COLUMNS = {"u": [1, 3], "v": [2.0, 4.0]}
IN_MEMORY = {
    "pandas": pd.DataFrame(COLUMNS),
    "nullable pandas": pd.DataFrame(COLUMNS).convert_dtypes(),
    "pandas vectors": pd.Series([[1, 2], [3, 4]]),
    "polars": pl.DataFrame(COLUMNS),
    "arrow": pa.table(COLUMNS),
    "prepared bfloat16": approxmm.prepare(np.array([[1, 2], [3, 4]], ml_dtypes.bfloat16)),
}


@pytest.mark.parametrize("other", IN_MEMORY.values(), ids=IN_MEMORY)
def test_a_table_may_stand_beside_a_dask_array(other):
    for pair in [(other, da.eye(2, chunks=1)), (da.eye(2, chunks=1), other)]:
        c, _ = approxmm.dask.multiply(*pair, tol=1e-9)
        best, _ = approxmm.dask.largest(*pair, top=1)
        assert c.compute(scheduler="sync").tolist() == [[1, 2], [3, 4]]
        assert best.compute(scheduler="sync").data.tolist() == [2, 4]


def test_the_labels_of_a_frame_are_checked():
    lazy = xr.DataArray(np.eye(2), {"g": ["v", "u"]}, ["g", "j"]).chunk(1)
    with pytest.raises(ValueError, match="different order"):
        approxmm.dask.multiply(pd.DataFrame(COLUMNS), lazy, tol=0.1)
