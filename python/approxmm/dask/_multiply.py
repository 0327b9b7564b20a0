"""The product of Dask arrays. Each pair of chunks gets an absolute budget, and their errors are added up."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict

import dask.array as da
import numpy as np

from .. import _api, _native
from .._keywords import checked
from .._report import BudgetError, Report
from ._allowance import ROUNDING, Sizes, first_pass, norm
from ._graph import Layer, matrices, read_anew, result_type
from ._tally import HEADROOM, Tally

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from numpy.typing import DTypeLike, NDArray
    from typing_extensions import Unpack

#: The part of a block's allowance for its products. The rest is for adding them, and the output type.
FOR_THE_PRODUCTS = 0.9

#: The most that rounding to f32 takes: of the norm, and of each entry by underflow.
F32_UNIT, F32_LEAST = 2.0**-24, 2.0**-149


class Keywords(TypedDict, total=False):
    tol: float | str | None
    abs_tol: float | None
    method: str | None
    dtype: DTypeLike | None
    seed: int | None
    failure_probability: float | None
    threads: int | None


@dataclass(frozen=True)
class Request:
    tol: float | None
    abs_tol: float | None
    method: str | None
    dtype: str
    seed: int
    risk: float
    threads: int
    shape: tuple[int, int, int]
    #: The bands of a, the stretches of terms, and the strips of b.
    counts: tuple[int, int, int]

    def allowance(self, sizes: Sizes) -> float:
        return max((self.tol or 0.0) * sizes.least_norm, self.abs_tol or 0.0) / HEADROOM**2


Part = tuple["NDArray[Any]", Tally]


def of_pair(request: Request, place: tuple[int, int, int], a: Any, b: Any, sizes: Sizes) -> Part:
    allowance = FOR_THE_PRODUCTS * request.allowance(sizes) * sizes.share(*place)
    seed = int(np.random.SeedSequence([request.seed, *place, 1]).generate_state(1, np.uint64)[0])
    product = np.empty((a.shape[0], b.shape[1]), "f4" if request.dtype == "f32" and request.counts[1] == 1 else "f8")
    risk = request.risk / 2 / math.prod(request.counts)
    run = partial(_api.multiply_quietly, a, b, product, seed=seed, failure_probability=risk, threads=request.threads)
    try:
        report = run(abs_tol=allowance, method=request.method) if allowance > 0 else run(method="exact")
    except ValueError:
        # The pair's allowance is below its rounding. Its block may still have room.
        report = run(method="exact")
    return product, Tally.of(report, norm(product))


def added(parts: list[Part]) -> Part:
    """Errors of parts of one block add, and so does the rounding of their sum."""
    total, tallies = sum((product for product, _ in parts[1:]), parts[0][0]), [tally for _, tally in parts]
    upper = sum(it.upper + ROUNDING * len(parts) * it.norm for it in tallies)
    return total, replace(Tally.side_by_side(tallies), upper=upper, norm=norm(total))


def finished(request: Request, i: int, j: int, part: Part, sizes: Sizes) -> Part:
    product, tally = part
    if request.dtype == "f32" and product.dtype != np.float32:
        with np.errstate(over="ignore"):
            product = product.astype(np.float32)
        if not np.isfinite(product).all():
            raise OverflowError('the product overflows f32; add dtype="f64", or scale an input down')
        lost = F32_UNIT * tally.norm + F32_LEAST * math.sqrt(product.size) * (tally.norm > 0)
        tally = replace(tally, upper=tally.upper + lost)
    if tally.upper > request.allowance(sizes) * sizes.share_of_block(i, j):
        report = reported(request, tally, None).to_dict()
        report["shape"].update(m=product.shape[0], p=product.shape[1])
        way_out = 'dtype="f64" or a larger budget' if request.dtype == "f32" else "a larger budget"
        report["notes"] = [f"this is the report of block ({i}, {j}), which missed its own part of it: try {way_out}"]
        raise BudgetError(Report(report))
    return product, tally


def reported(request: Request, tally: Tally, sizes: Sizes | None) -> Report:
    """Without `sizes`, the tally is of a block that has missed its budget."""
    budget = {"tol": request.tol, "abs_tol": request.abs_tol, "per_row": False, "met": sizes is not None}
    error = {"kind": "estimate", "failure_probability": request.risk}
    least_norm = sizes.least_norm if sizes else 0.0
    return tally.report(request.shape, least_norm, error=error, budget=budget, dtype=request.dtype, seed=request.seed)


def multiply(a: Any, b: Any, **keywords: Unpack[Keywords]) -> tuple[da.Array, Delayed]:
    """The approximate product of two Dask matrices in any chunks, and one report for all of it. Both are lazy.

    Parameters
    ----------
    tol, abs_tol, method, dtype, seed, failure_probability
        As for `approxmm.multiply`, and for the whole product. One of the first two is needed.
    threads : int
        The threads of each task; 1 by default, as Dask runs tasks side by side.

    Raises
    ------
    BudgetError
        When a block that misses its part of the budget is computed.

    Examples
    --------
    >>> import dask
    >>> x = da.ones((1000, 3), chunks=(100, 3))
    >>> c, report = dask.compute(*multiply(x.T, x, tol=1e-3))
    >>> c[0].tolist(), report.within_budget
    ([1000.0, 1000.0, 1000.0], True)
    """
    options = checked("multiply", Keywords, keywords)
    if options["tol"] is None and options["abs_tol"] is None:
        raise ValueError("give tol or abs_tol")
    # The library judges the keywords now, on a product that costs nothing.
    _api.multiply([[0.0]], [[0.0]], **keywords)
    a, b = matrices(a, b)
    request = Request(
        options["tol"],
        options["abs_tol"],
        options["method"],
        result_type(a, b, options["dtype"]),
        options["seed"] or 0,
        options["failure_probability"] or _native.USUAL_FAILURE_PROBABILITY,
        1 if options["threads"] is None else options["threads"],
        (*a.shape, b.shape[1]),
        (*a.numblocks, b.numblocks[1]),
    )
    sizes = first_pass(a, b, request.seed, request.risk / 2, request.threads)
    a, b = (read_anew(side, sizes) for side in (a, b))
    layer, tallies, (bands, stretches, strips) = Layer("multiply", [a, b, sizes], repr(request)), [], request.counts
    for i, j in np.ndindex(bands, strips):
        pairs = [
            layer.add(
                "pair", partial(of_pair, request, (i, terms, j)), (a.name, i, terms), (b.name, terms, j), sizes.key
            )
            for terms in range(stretches)
        ]
        block = layer.add("block", partial(finished, request, i, j), layer.combine("add", added, pairs), sizes.key)
        layer.tasks[layer.name, i, j] = (operator.getitem, block, 0)
        tallies.append(layer.add("tally", operator.getitem, block, 1))
    report = layer.add(
        "report", partial(reported, request), layer.combine("tally", Tally.side_by_side, tallies), sizes.key
    )
    meta = np.empty((0, 0), np.float32 if request.dtype == "f32" else np.float64)
    return da.Array(layer.graph(), layer.name, (a.chunks[0], b.chunks[1]), meta=meta), layer.delayed(report)
