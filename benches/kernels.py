"""Products with a Gaussian kernel matrix that is given by points, timed against their peers in one process."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import approxmm
import numpy as np
import workloads
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from searches import median_once, medians, milliseconds
from sklearn.neighbors import KernelDensity
from workloads import Array

TOL = 1e-3

#: A peer that takes every pair is timed on so many rows, and its time is scaled to all of them.
SAMPLED_ROWS = 1024

#: NumPy's tiles have this shape, which stays in cache.
TILE = (512, 1024)

#: Prints the seconds of one product, and the MiB that the process grew by.
IN_A_FRESH_PROCESS = """
import sys, time, approxmm, numpy as np
count, dimension, scale = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
rng = np.random.default_rng(0)
x, v = rng.random((count, dimension), np.float32), rng.standard_normal(count, np.float32)
approxmm.kernel_matrix(x[:9], tol=1e-3) @ v[:9]
resident = lambda name: next(int(it.split()[1]) for it in open("/proc/self/status") if it.startswith(name)) / 1024
before, start = resident("VmRSS"), time.perf_counter()
approxmm.kernel_matrix(x, length_scale=scale, tol=1e-3) @ v
print(time.perf_counter() - start, resident("VmHWM") - before)
"""


def cube(count: int, dimension: int) -> Array:
    return np.random.default_rng(0).random((count, dimension), np.float32)


def by_numpy(targets: Array, sources: Array, weights: Array, scale: float) -> Array:
    """Two more coordinates make each tile of exponents one matrix product."""
    x, y = ((points - sources.mean(0)) / np.float32(scale) for points in (targets, sources))
    x = np.column_stack([x, -0.5 * np.einsum("ij,ij->i", x, x), np.ones_like(x[:, 0])])
    y = np.column_stack([y, np.ones_like(y[:, 0]), -0.5 * np.einsum("ij,ij->i", y, y)])
    sums = np.zeros((len(x), weights.shape[1]), x.dtype)
    for top in range(0, len(x), TILE[0]):
        for left in range(0, len(y), TILE[1]):
            exponents = x[top : top + TILE[0]] @ y[left : left + TILE[1]].T
            sums[top : top + TILE[0]] += np.exp(exponents, exponents) @ weights[left : left + TILE[1]]
    return sums


def product(x: Array, weights: Array, scale: float, calls: int, rounds: int) -> list[str]:
    def ours() -> Any:
        kernel = approxmm.kernel_matrix(x, length_scale=scale, tol=TOL)
        return [approxmm.multiply(kernel, weights) for _ in range(calls)][0]

    sums, report = ours()
    exact = np.exp(cdist(x[:64], x, "sqeuclidean") / (-2 * scale**2)) @ weights.astype(float)
    error = np.linalg.norm(sums[:64] - exact) / np.linalg.norm(exact)
    mine, sampled = medians([ours, partial(by_numpy, x[:SAMPLED_ROWS], x, weights, scale)], rounds)
    speedup = sampled * len(x) / SAMPLED_ROWS * calls / mine
    return [f"`{report.route}`", f"{error:.0e}", milliseconds(mine), "NumPy", f"{speedup:,.1f}×"]


def density(x: Array, scale: float, rounds: int) -> list[str]:
    """Both hold every value to the budget."""
    ones, estimator = np.ones(len(x), np.float32), KernelDensity(bandwidth=scale, rtol=TOL)

    def ours() -> Any:
        return approxmm.multiply(approxmm.kernel_matrix(x, length_scale=scale), ones, tol=TOL, per_row=True)

    mine, fitting = median_once(ours, rounds), median_once(partial(estimator.fit, x), 1)
    scoring = median_once(partial(estimator.score_samples, x[:SAMPLED_ROWS]), 1) * len(x) / SAMPLED_ROWS
    return [f"`{ours()[1].route}`", "", milliseconds(mine), "`KernelDensity`", f"{(fitting + scoring) / mine:,.1f}×"]


def timed(rounds: int) -> Iterator[list[str]]:
    digits = workloads.samples("mnist").astype(np.float32)
    for name, x, columns, scale, calls in [
        ("5,000 digits in 784-D, 10 columns", digits / digits.max(), 10, 6, 1),
        ("30,000 points in 16-D", cube(30_000, 16), 1, 0.5, 1),
        ("10,000 points in 3-D", cube(10_000, 3), 1, 0.1, 1),
        ("50,000 points in 3-D, 50 products", cube(50_000, 3), 1, 0.3, 50),
        ("500,000 points in 3-D", cube(500_000, 3), 1, 0.3, 1),
        ("1,000,000 points in 2-D", cube(1_000_000, 2), 1, 0.003, 1),
    ]:
        weights = np.random.default_rng(1).standard_normal((len(x), columns), np.float32)
        yield [name, f"{scale:g}", *product(x, weights, scale, calls, rounds)]
    yield ["a density at 100,000 points in 2-D", "0.02", *density(cube(100_000, 2), 0.02, rounds)]
    x = cube(60_000, 3)
    mine, peer = medians([lambda: approxmm.nearest(x, x, 10), lambda: KDTree(x).query(x, 10, workers=-1)], rounds)
    yield [
        "the nearest 10 of 60,000 points in 3-D",
        "",
        "`search`",
        "0",
        milliseconds(mine),
        "`KDTree`",
        f"{peer / mine:.2f}×",
    ]


def growth() -> Iterator[list[str]]:
    for dimension, scale in [(3, 0.3), (2, 0.003)]:
        cells = [f"{dimension}-D, length scale {scale:g}"]
        for count in [10**4, 10**5, 10**6]:
            command = [sys.executable, "-c", IN_A_FRESH_PROCESS, *map(str, (count, dimension, scale))]
            seconds, mib = map(float, subprocess.check_output(command).split())
            cells.append(f"{milliseconds(seconds)} ms, {mib:.0f} MiB")
        yield cells
