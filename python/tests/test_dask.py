"""Products of Dask arrays, on a cluster of worker processes."""

import os
import signal
import weakref

import approxmm
import approxmm.dask
import dask
import dask.array as da
import numpy as np
import pytest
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


def test_a_tall_gram_matrix_holds_few_chunks_at_a_time():
    alive, most = weakref.WeakValueDictionary(), 0

    def chunk(block_id=None):
        nonlocal most
        values = np.random.default_rng(block_id).normal(size=(500, 8))
        alive[id(values)] = values
        most = max(most, len(alive))
        return values

    x = da.map_blocks(chunk, chunks=((500,) * 100, (8,)), meta=np.empty((0, 0)))
    c, report = dask.compute(*approxmm.dask.multiply(x.T, x, tol=1e-6), scheduler="synchronous")
    assert most <= 25
    assert_certified(c, report, (x.T @ x).compute(scheduler="synchronous"), 1e-6)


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
