"""The shapes that programs have, timed as `approxmm.matmul` against `a @ b` in one process."""

import statistics
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import approxmm
import numpy as np

BUDGETS = [("f32", 3e-2), ("f32", 1e-3), ("f32", 1e-4), ("f64", 1e-3), ("f64", 1e-9)]
DTYPES = {"f32": np.float32, "f64": np.float64}

#: OpenBLAS's threads spin for a tenth of a second after a product.
PAUSE_SECONDS = 0.15
BURST_SECONDS = 0.1

#: NumPy gives a product of this side to all of OpenBLAS's threads.
WAKING_SIDE = 300


@dataclass
class Times:
    """Median seconds a call."""

    ours: float
    numpy: float

    @property
    def speedup(self) -> float:
        return self.numpy / self.ours


@dataclass
class Case:
    """Gaussian operands. An m or p of 1 is a vector."""

    m: int
    n: int
    p: int
    stack: tuple[int, ...] = ()
    order: Literal["C", "F"] = "C"
    is_gram: bool = False
    among_numpy: bool = False

    def __str__(self) -> str:
        return "".join(f"{count} of " for count in self.stack) + f"{self.m}×{self.n}×{self.p}"

    def operands(self, kind: str) -> tuple[Any, Any]:
        rng = np.random.default_rng(0)
        a, b = (
            np.asarray(rng.standard_normal((*self.stack, *shape)), DTYPES[kind], order=self.order).squeeze()
            for shape in [(self.m, self.n), (self.n, self.p)]
        )
        return b.T if self.is_gram else a, b

    def timed(self, kind: str, tol: float, rounds: int) -> Times:
        (a, b), waking = self.operands(kind), np.ones((WAKING_SIDE, WAKING_SIDE))
        exact = a.astype(float) @ b.astype(float)
        if np.linalg.norm(approxmm.matmul(a, b, tol=tol) - exact) > tol * np.linalg.norm(exact):
            raise SystemExit(f"{self} in {kind} is over its budget of {tol}")
        calls: list[Callable[[], Any]] = [lambda: approxmm.matmul(a, b, tol=tol), lambda: a @ b]
        before: Callable[[], Any] = (lambda: waking @ waking) if self.among_numpy else (lambda: None)
        bursts = [[burst(call, before) for call in calls] for _ in range(rounds)]
        return Times(*map(statistics.median, zip(*bursts, strict=True)))


def burst(call: Callable[[], Any], before: Callable[[], Any]) -> float:
    """The median time of calls in a row, but for the first. Each comes after `before`, which is not timed."""
    time.sleep(PAUSE_SECONDS)
    timer = timeit.Timer(call, setup=before)
    timer.timeit(1)
    times: list[float] = []
    end = time.perf_counter() + BURST_SECONDS
    while len(times) < 2 or time.perf_counter() < end:
        times.append(timer.timeit(1))
    return statistics.median(times)


MAP = {
    "small square": Case(256, 256, 256),
    "square": Case(512, 512, 512),
    "large square": Case(1024, 1024, 1024),
    "very large square": Case(2048, 2048, 2048),
    "dot product": Case(1, 1_000_000, 1),
    "matrix · vector": Case(4096, 4096, 1),
    "vector · matrix": Case(1, 4096, 4096),
    "regression": Case(100_000, 50, 1),
    "16 rows": Case(16, 4096, 4096),
    "256 rows": Case(256, 4096, 4096),
    "tall": Case(100_000, 128, 128),
    "projection": Case(100_000, 384, 64),
    "deep": Case(128, 100_000, 128),
    "Gram, XᵀX": Case(50, 100_000, 50, is_gram=True),
    "thin": Case(4096, 64, 4096),
    "layer": Case(4096, 1536, 384),
    "attention": Case(128, 64, 128, stack=(96,)),
}
AWKWARD = {
    "tiny": (Case(8, 8, 8), "f64"),
    "small": (Case(64, 64, 64), "f32"),
    "a stack of tiny ones": (Case(4, 4, 4, stack=(5000,)), "f64"),
    "odd sizes": (Case(1001, 777, 1333), "f32"),
    "Fortran order, square": (Case(1024, 1024, 1024, order="F"), "f32"),
    "Fortran order, 16 rows": (Case(16, 4096, 4096, order="F"), "f32"),
    "Fortran order, tall": (Case(100_000, 128, 128, order="F"), "f32"),
    "just after a product of NumPy's": (Case(1024, 1024, 1024, among_numpy=True), "f32"),
    "the same, larger": (Case(2048, 2048, 2048, among_numpy=True), "f32"),
}
