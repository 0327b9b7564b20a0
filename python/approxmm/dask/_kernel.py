"""A kernel matrix times a few columns, by blocks of points. Each block meets all the sources and has its own budget."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import dask.array as da
import numpy as np

from .. import _api, _kernel
from .._report import BudgetError, Report
from ._allowance import norm
from ._graph import Layer, as_dask, result_type
from ._tally import HEADROOM, Tally

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from numpy.typing import NDArray

#: Points in memory are cut into blocks of this many. Each block chooses its landmarks or orders the sources afresh.
POINTS_A_BLOCK = 100_000


@dataclass(frozen=True, eq=False)
class LazyKernel:
    """What `approxmm.dask.kernel_matrix` gives."""

    x: Any
    y: Any
    kernel: str
    length_scale: Any

    @property
    def shape(self) -> tuple[int, int]:
        return self.x.shape[0], self.y.shape[0]

    @property
    def T(self) -> LazyKernel:
        return LazyKernel(self.y, self.x, self.kernel, self.length_scale)

    def __matmul__(self, other: Any) -> Any:
        raise TypeError("use approxmm.dask.multiply, which takes the budget")

    @classmethod
    def of(cls, matrix: _kernel.KernelMatrix) -> LazyKernel:
        given = matrix._definition
        return kernel_matrix(given.x.array, given.y and given.y.array, given.kernel, given.length_scales)


def kernel_matrix(x: Any, y: Any = None, kernel: str = "gaussian", length_scale: Any = 1.0) -> LazyKernel:
    """Like `approxmm.kernel_matrix`, for points in Dask arrays. It is the left operand of `approxmm.dask.multiply`.

    Examples
    --------
    >>> import approxmm.dask
    >>> k = kernel_matrix(da.zeros((6, 2), chunks=3))
    >>> approxmm.dask.multiply(k, np.ones(6), tol=1e-3)[0].compute().tolist()
    [6.0, 6.0, 6.0, 6.0, 6.0, 6.0]
    """
    x, y = (in_blocks(side, role) for side, role in [(x, "x"), (x if y is None else y, "y")])
    # The library judges the rest now, on points that cost nothing.
    _kernel.kernel_matrix(np.zeros((1, x.shape[1])), np.zeros((1, y.shape[1])), kernel, length_scale)
    return LazyKernel(x, y, kernel, length_scale)


def in_blocks(given: Any, role: str) -> Any:
    """With whole rows, and no empty block."""
    array = as_dask(given, role)
    if array.ndim not in (1, 2) or np.isnan(array.shape).any() or 0 in array.shape:
        raise ValueError(f"{role} must have a row for each point, and known chunk sizes; it has shape {array.shape}")
    rows = tuple(size for size in array.chunks[0] if size) if isinstance(given, da.Array) else POINTS_A_BLOCK
    return (array if array.ndim == 2 else array[:, None]).rechunk((rows, -1))


def of_block(
    place: int, kernel: tuple[str, Any], keywords: dict[str, Any], x: Any, y: Any, v: Any
) -> tuple[NDArray[Any], Tally]:
    out = np.empty((x.shape[0], v.shape[1]), "f4" if keywords["dtype"] == "f32" else "f8")
    matrix = _kernel.kernel_matrix(x, y, *kernel, threads=keywords["threads"])
    try:
        report = _api.multiply_quietly(matrix, v, out, **keywords)
    except ValueError as cause:
        raise ValueError(f"block {place} of the points, which has its own part of the budget: {cause}") from None
    if not report.within_budget:
        raise BudgetError(report)
    return out, Tally.of(report, norm(out))


def multiply(kernel: LazyKernel, b: Any, options: dict[str, Any], risk: float) -> tuple[da.Array, Delayed]:
    x, y, v = kernel.x, kernel.y.rechunk(-1), in_blocks(b, "b").rechunk(-1)
    if len(v) != len(y):
        raise ValueError(f"cannot multiply shape {kernel.shape} by {v.shape}")
    dtype = options["dtype"] or ("f32" if result_type(x, y, None) == result_type(v, v, None) == "f32" else "f64")
    tol, abs_tol = options["tol"], options["abs_tol"]
    # Blocks may meet different ones of two budgets. The whole bounds its norm less well than they do.
    part = (math.sqrt(0.5) if tol and abs_tol else 1) / HEADROOM**4
    keywords = {
        "tol": tol and part * tol / (1 + 2 * tol),
        "method": options["method"],
        "dtype": dtype,
        "seed": options["seed"],
        "failure_probability": risk / x.numblocks[0],
        "threads": 1 if options["threads"] is None else options["threads"],
    }
    function = (kernel.kernel, kernel.length_scale)
    layer, tallies = Layer("kernel", [x, y, v], function, repr(options)), []
    for i, rows in enumerate(x.chunks[0]):
        own = {**keywords, "abs_tol": abs_tol and part * abs_tol * math.sqrt(rows / len(x))}
        block = layer.add("block", partial(of_block, i, function, own), (x.name, i, 0), (y.name, 0, 0), (v.name, 0, 0))
        layer.tasks[layer.name, i, 0] = (operator.getitem, block, 0)
        tallies.append(layer.add("tally", operator.getitem, block, 1))
    budget = {"tol": tol, "abs_tol": abs_tol, "per_row": False, "met": True}
    whole = partial(reported, (*kernel.shape, v.shape[1]), budget, risk)
    report = layer.add("report", whole, layer.combine("tally", Tally.side_by_side, tallies))
    meta = np.empty((0, 0), np.float32 if dtype == "f32" else np.float64)
    product = da.Array(layer.graph(), layer.name, (x.chunks[0], v.chunks[1]), meta=meta)
    return product if as_dask(b, "b").ndim == 2 else product[:, 0], layer.delayed(report)


def reported(shape: tuple[int, int, int], budget: dict[str, Any], risk: float, tally: Tally) -> Report:
    return tally.report(shape, error={"kind": "estimate", "failure_probability": risk}, budget=budget)
