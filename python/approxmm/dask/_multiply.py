"""The product of Dask arrays. Each pair of chunks gets an absolute budget, and their errors are added up."""

from __future__ import annotations

import contextlib
import math
import operator
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, TypedDict

import dask.array as da
import numpy as np

from .. import _api, _native
from .._kernel import KernelMatrix
from .._keywords import checked
from .._report import BudgetError, Report
from . import _exact, _kernel
from ._allowance import ROUNDING, Sizes, first_pass, norm
from ._exact import Exact
from ._graph import FAN_IN, Layer, matrices, result_type
from ._reading import Reader
from ._tally import HEADROOM, Tally

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from numpy.typing import DTypeLike, NDArray
    from typing_extensions import Unpack

#: The part of a pair's share that its product is asked to meet.
FOR_THE_PRODUCTS = 0.9

#: The part of the allowance that is shared out. The rest is for each block's last rounding, and goes by its own norm.
SHARED_OUT = 0.95


class Keywords(TypedDict, total=False):
    tol: float | str | None
    abs_tol: float | None
    method: str | None
    dtype: DTypeLike | None
    ignore_names: bool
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

    def allowance_of_block(self, sizes: Sizes, i: int, j: int, length: float) -> float:
        """For a block of norm `length`. Over all blocks, these have a norm of at most a weighted mean of the whole
        allowance and tol·‖C‖ / (1 + tol). An error within either of the two meets the budget.
        """
        allowance, tol = self.allowance(sizes), self.tol or 0.0
        own = tol / (1 + tol) * length / HEADROOM**3
        return SHARED_OUT * allowance * sizes.share_of_block(i, j) + (1 - SHARED_OUT) * own if allowance else own

    def rounding_of_sums(self) -> float:
        """The most that adding up a block costs, for each unit of its pairs' norms."""
        return ROUNDING * FAN_IN * math.ceil(math.log(self.counts[1], FAN_IN))


#: A sum of pairs. The tally of an exact one has no norm.
Part = tuple["NDArray[Any] | Exact", Tally]


def of_pair(request: Request, place: tuple[int, int, int], a: Any, b: Any, sizes: Sizes) -> Part:
    share = request.allowance(sizes) * sizes.share(*place)
    seed = int(np.random.SeedSequence([request.seed, *place, 1]).generate_state(1, np.uint64)[0])
    risk = request.risk / 2 / math.prod(request.counts)

    def run(dtype: str, **how: Any) -> tuple[NDArray[Any], Tally]:
        out = np.empty((a.shape[0], b.shape[1]), dtype)
        report = _api.multiply_quietly(a, b, out, seed=seed, failure_probability=risk, threads=request.threads, **how)
        return out, Tally.of(report, norm(out))

    found = None
    if share > 0:
        # The library refuses an allowance that is below its rounding.
        with contextlib.suppress(ValueError):
            is_narrow = request.dtype == "f32" and request.counts[1] == 1
            found = run("f4" if is_narrow else "f8", abs_tol=FOR_THE_PRODUCTS * share, method=request.method)
    product, tally = found or run("f8", method="exact")
    fits = tally.upper + request.rounding_of_sums() * tally.norm <= SHARED_OUT * share
    if fits or request.method not in (None, "auto", "exact"):
        return product, tally
    unrounded = replace(tally, upper=0.0, estimate=0.0, norm=0.0, methods=Counter(["exact"]), rank=a.shape[1])
    return _exact.product(a, b, request.threads), unrounded


def added(parts: list[Part]) -> Part:
    """Errors of parts of one block add, and so does the rounding of their sum."""
    products, tallies = [product for product, _ in parts], [tally for _, tally in parts]
    tally = replace(Tally.side_by_side(tallies), upper=sum(it.upper for it in tallies))
    floats = [product for product in products if not isinstance(product, Exact)]
    if len(floats) < len(products):
        return reduce(operator.add, map(Exact.of, products)), replace(tally, norm=0.0)
    total, lost = reduce(operator.add, floats), ROUNDING * len(parts) * sum(it.norm for it in tallies)
    return total, replace(tally, upper=tally.upper + lost, norm=norm(total))


def with_loss(tally: Tally, product: NDArray[Any], errors: NDArray[np.float64]) -> Tally:
    """For a `product` that has been rounded. The norm of its `errors` may itself underflow."""
    lost = norm(errors)
    return replace(tally, upper=tally.upper + (lost and math.nextafter(lost, math.inf)), norm=norm(product))


def finished(request: Request, i: int, j: int, part: Part, sizes: Sizes) -> tuple[NDArray[Any], Tally]:
    product, tally = part
    if isinstance(product, Exact):
        product, errors = product.rounded()
        tally = with_loss(tally, product, errors)
    if request.dtype == "f32" and product.dtype != np.float32:
        with np.errstate(over="ignore", under="ignore"):
            wide, product = product, product.astype(np.float32)
        if not np.isfinite(product).all():
            raise OverflowError('the product overflows f32; add dtype="f64", or scale an input down')
        tally = with_loss(tally, product, wide - product)
    if not math.isfinite(tally.norm):
        raise OverflowError("the product overflows f64; scale an input down")
    if tally.upper > request.allowance_of_block(sizes, i, j, tally.norm):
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
    if least_norm > HEADROOM * (tally.norm + tally.upper):
        raise ValueError("a or b changed between two passes over it; if it is not the same each time, persist it first")
    return tally.report(request.shape, least_norm, error=error, budget=budget, dtype=request.dtype, seed=request.seed)


def multiply(a: Any, b: Any, **keywords: Unpack[Keywords]) -> tuple[da.Array, Delayed]:
    """The approximate product of two Dask matrices in any chunks, and one report for all of it. Both are lazy.

    `a` may also be a kernel matrix, and `b` then a vector.

    Parameters
    ----------
    tol, abs_tol, method, dtype, ignore_names, seed, failure_probability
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
    risk = options["failure_probability"] or _native.USUAL_FAILURE_PROBABILITY
    if isinstance(a, (KernelMatrix, _kernel.LazyKernel)):
        return _kernel.multiply(_kernel.LazyKernel.of(a) if isinstance(a, KernelMatrix) else a, b, options, risk)
    if isinstance(b, _kernel.LazyKernel):
        raise TypeError("b is a kernel matrix, which on Dask can only be the left operand of multiply")
    a, b = matrices(a, b, options["ignore_names"])
    request = Request(
        options["tol"],
        options["abs_tol"],
        options["method"],
        result_type(a, b, options["dtype"]),
        options["seed"] or 0,
        risk,
        1 if options["threads"] is None else options["threads"],
        (*a.shape, b.shape[1]),
        (*a.numblocks, b.numblocks[1]),
    )
    reader = Reader(a, b)
    sizes = first_pass(a, b, reader, request.seed, request.risk / 2, request.threads)
    layer, tallies, (bands, stretches, strips) = Layer("multiply", [a, b, sizes], repr(request)), [], request.counts
    of_a, of_b = reader.read(layer, after=sizes.key)
    for i, j in np.ndindex(bands, strips):
        pairs = [
            layer.add("pair", partial(of_pair, request, (i, terms, j)), of_a[i, terms], of_b[terms, j], sizes.key)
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
