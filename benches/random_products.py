"""Products drawn at random, timed as `approxmm.matmul` against `a @ b`. They show what no chosen list does."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import approxmm
import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg
from shape_map import burst

COUNT = 80
SEED = 1

#: Each dimension is drawn evenly in its logarithm, up to this.
LONGEST = 200_000

#: A product is kept if its three matrices have this many entries together, and it has no more multiplications.
ENTRIES = (1e6, 2e7)
MOST_MULTIPLICATIONS = 5e9

#: A matrix with a shorter side than this is never sparse.
SHORTEST_SPARSE = 32


@dataclass
class Drawn:
    description: str
    has_sparse: bool
    speedup: float


def entries(rng: np.random.Generator, shape: tuple[int, int]) -> Any:
    """Gaussian, positive, heavy-tailed, or with a unit for each column."""
    noise = rng.standard_normal(shape)
    match rng.integers(4):
        case 0:
            return noise
        case 1:
            return abs(noise)
        case 2:
            return noise / np.sqrt(rng.chisquare(3, shape))
        case _:
            return noise * 10 ** rng.uniform(-1, 1, shape[1])


def drawn_matrix(rng: np.random.Generator, rows: int, columns: int, dtype: str) -> tuple[Any, str]:
    layout = str(rng.choice(["C", "C", "C", "C", "Fortran", "Fortran", "a view", "a view", "CSR", "CSC"]))
    if layout in ("CSR", "CSC") and min(rows, columns) >= SHORTEST_SPARSE:
        density = np.exp(rng.uniform(np.log(0.003), np.log(0.05)))
        return sp.random_array((rows, columns), density=density, rng=rng, dtype=dtype).asformat(layout.lower()), layout
    if layout == "a view":
        return entries(rng, (rows, columns + 3)).astype(dtype)[:, :columns], layout
    values = entries(rng, (rows, columns)).astype(dtype)
    return (np.asfortranarray(values), layout) if layout == "Fortran" else (values, "C")


def shapes(rng: np.random.Generator) -> Iterator[tuple[int, int, int]]:
    while True:
        m, n, p = (int(LONGEST**power) for power in rng.random(3))
        if n > 1 and ENTRIES[0] <= m * n + n * p + m * p <= ENTRIES[1] and m * n * p <= MOST_MULTIPLICATIONS:
            yield m, n, p


def speedup(a: Any, b: Any, keywords: dict[str, Any], rounds: int) -> float:
    exact = a.astype(float) @ b.astype(float)
    norm = scipy.sparse.linalg.norm if sp.issparse(exact) else np.linalg.norm
    if norm(approxmm.matmul(a, b, **keywords) - exact) > keywords["tol"] * norm(exact):
        raise SystemExit(f"{a.shape} by {b.shape} is over its budget of {keywords}")
    calls = [lambda: approxmm.matmul(a, b, **keywords), lambda: a @ b]
    bursts = [[burst(call, lambda: None) for call in calls] for _ in range(rounds)]
    ours, theirs = map(statistics.median, zip(*bursts, strict=True))
    return float(theirs / ours)


def timed(rounds: int) -> Iterator[Drawn]:
    rng = np.random.default_rng(SEED)
    for _, (m, n, p) in zip(range(COUNT), shapes(rng), strict=False):
        dtype, tol, per_row = str(rng.choice(["f4", "f8"])), float(rng.choice([1e-2, 1e-3])), bool(rng.random() < 0.15)
        (a, left), (b, right) = drawn_matrix(rng, m, n, dtype), drawn_matrix(rng, n, p, dtype)
        budget = f"{tol:g}{' for each row' if per_row else ''}"
        yield Drawn(
            f"{m}×{n}×{p} in f{8 * a.dtype.itemsize}, {left} by {right}, {budget}",
            sp.issparse(a) or sp.issparse(b),
            speedup(a, b, {"tol": tol, "per_row": per_row}, rounds),
        )
