"""This processor's row of the table of rates in src/simd/rates.rs, from timings of the package."""

import statistics
from collections.abc import Callable, Iterator
from typing import Any

import approxmm
import numpy as np
import scipy.sparse as sp
from shape_map import burst

SIDE = 2048

#: A product this narrow takes most of its time to read the other operand and round it.
NARROW = 16


def measured(rounds: int) -> Iterator[tuple[str, float]]:
    """Each rate by name: the time of its work over that of a flop in f64."""
    rng = np.random.default_rng(0)

    def seconds(call: Callable[[], Any]) -> float:
        return statistics.median(burst(call, lambda: None) for _ in range(rounds))

    def product(a: Any, b: Any, **keywords: Any) -> float:
        return seconds(lambda: approxmm.matmul(a, b, **keywords))

    a, b = rng.standard_normal((2, SIDE, SIDE))
    whole = product(a, b, tol=1e-9)
    flop, flops = whole / (2 * SIDE**3), {}
    for name, method, tol in [("single", "single", 1e-4), ("int16", "int16", 2e-3), ("int8", "int8", 0.1)]:
        left, right = a.astype("f4"), b.astype("f4")
        # Where the table says that a precision is slow, only its name gets it, and probes come on top.
        is_chosen = approxmm.multiply(left, right, tol=tol)[1].method == method
        flops[name] = product(left, right, **({"tol": tol} if is_chosen else {"method": method})) / whole
        yield name, flops[name]

    tall = rng.standard_normal((100_000, 512))
    yield "read", product(tall, tall[0], tol=1e-9) / tall.size / flop

    narrow, block = tall.astype("f4"), rng.standard_normal((512, NARROW), dtype="f4")
    times = {name: product(narrow, block, method=name) / tall.size / flop for name in ("single", "int16")}
    yield "round", times["int16"] - times["single"] + 2 * NARROW * (flops["single"] - flops["int16"])

    # With a prepared operand, a route that probes hashes the other one first.
    vector = tall[0, :, None]
    kept = approxmm.prepare(vector)
    plain = seconds(lambda: approxmm.factorize(tall, vector, tol=0.1))
    hashed = seconds(lambda: approxmm.factorize(tall, kept, tol=0.1))
    yield "hash", (hashed - plain) / tall.nbytes / flop

    scattered = sp.random_array((50_000, 50_000), density=4e-4, rng=rng, format="csr")
    dense = rng.standard_normal((50_000, 64))
    yield "sparse_dense", product(scattered, dense, method="exact") / (scattered.nnz * dense.shape[1]) / flop
    meetings = np.diff(scattered.indptr)[scattered.indices].sum()
    yield "sparse_sparse", product(scattered, scattered, method="exact") / meetings / flop
