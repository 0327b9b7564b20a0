"""Times calls of the Python package against `a @ b` in the same process."""

import os
import statistics
import time
import timeit
from collections.abc import Callable
from typing import Any
from unittest import mock

import approxmm
import approxmm.dask
import dask.array as da
from distributed import Client, wait

#: Long enough for the other side's threads to stop spinning.
PAUSE_SECONDS = 0.3


def in_turn(peer: Callable[[], Any], ours: Callable[[], Any], rounds: int) -> list[str]:
    """Both medians and their ratio, after one round to warm up."""

    def seconds(call: Callable[[], Any]) -> float:
        time.sleep(PAUSE_SECONDS)
        return timeit.timeit(call, number=1)

    times = [(seconds(ours), seconds(peer)) for _ in range(rounds + 1)][1:]
    mine, theirs = (statistics.median(side) for side in zip(*times, strict=True))
    return [f"{mine:.3f}", f"{theirs:.3f}", f"{theirs / mine:.3g}×"]


def in_memory(a: Any, b: Any, tol: float, rounds: int) -> list[str]:
    return in_turn(lambda: a @ b, lambda: approxmm.matmul(a, b, tol=tol), rounds)


def on_a_cluster(a: Any, b: Any, tol: float, rounds: int) -> list[str]:
    """Two worker processes, with A in two bands and B in one chunk."""
    options: dict[str, Any] = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    # The cluster sets OMP_NUM_THREADS=1 in this process too, which would slow every later peer.
    with mock.patch.dict(os.environ), Client(**options) as client:
        a, b = client.persist([da.from_array(a, (len(a) // 2, -1)), da.from_array(b, -1)])
        wait([a, b])
        return in_turn(
            lambda: (a @ b).sum().compute(), lambda: approxmm.dask.multiply(a, b, tol=tol)[0].sum().compute(), rounds
        )
