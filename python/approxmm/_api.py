"""The public functions."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._keywords import Approximating, Bounding, Judging, Keeping, Shared, checked, float_type, integer, word
from ._operands import Given, Job, Operand, is_rounded_to_f64, is_sparse, numbers
from ._report import ApproxmmWarning, BudgetError, Comparison, Report, parsed

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Unpack


def matmul(a: Any, b: Any, *, out: NDArray[Any] | None = None, **keywords: Unpack[Approximating]) -> Any:
    """`a @ b`, within a budget.

    It takes the arguments of `multiply`. As in `numpy.matmul`, `b` may also be a stack of matrices, and
    arrays may be empty.

    Raises
    ------
    BudgetError
        If the answer is not certified to be within the budget. It holds the report.

    Examples
    --------
    >>> matmul([[1, 2], [3, 4]], [5, 6], tol=1e-3)
    array([17., 39.])
    """
    options = checked("matmul", Approximating, keywords)
    if not is_sparse(b) and np.ndim(b) > 2:
        return _matmul_stacks(a, b, out, options)
    job = Job(a, b, options)
    if 0 in (*job.shape, job.left.matrix.shape[1]) and job.left.matrix.shape[1] == job.right.matrix.shape[0]:
        if out is None and job.is_sparse():
            return _csr_array()(job.shape, dtype=job.dtype)
        return _delivered(job, np.zeros(job.shape, job.dtype), out)
    product, told = _multiply(job, out)
    _require_within_budget(_report(told))
    return product


def multiply(
    a: Any, b: Any, *, out: NDArray[Any] | None = None, **keywords: Unpack[Approximating]
) -> tuple[Any, Report]:
    """The approximate product and its report. A missed budget is no error here: see `Report.within_budget`.

    Parameters
    ----------
    a, b : array_like, sparse array or data frame
        Real numbers of any type. Either may be a vector, and `a` may have batch axes. Contiguous arrays
        are not copied, and `x` with `x.T` is seen to be symmetric.
    out : ndarray, optional
        A float32 or float64 array to write the product into. After an error it holds nothing of use.
    tol : float or str, optional
        The budget for the relative error, such as `1e-3` or `"5%"`.
    abs_tol : float, optional
        The budget for ‖AB − C‖. Meeting either is enough.
    per_row : bool
        Whether the budget holds for every row, each against its own size.
    k : int, optional
        The number of terms, or the rank. With a budget, it is a gate.
    method, weights : str, optional
        As the command's flags. The default, `"auto"`, takes the quickest route that it can certify.
    selection : Report or dict, optional
        Terms and weights from `select`, to apply to this data.
    measure : {"dot", "cosine", "covariance", "correlation"}
        What entry (i, j) is, between row i of `a` and column j of `b`.
    dtype : float32 or float64, optional
        By default float32 if both operands are floats of 32 bits or fewer.
    transpose_a, transpose_b, ignore_names : bool
        The last matches the labels of data frames by position, whatever their order.
    seed, failure_probability, threads : optional
        By default 0, 1e-6 and all cores.

    Returns
    -------
    product : ndarray, csr_array or data frame
        Sparse if both operands are, and labelled if one is.
    report : Report

    Examples
    --------
    >>> c, report = multiply([[1, 0.01], [2, 0]], [[3, 4], [0, 0.02]], k=1, method="greedy")
    >>> report.indices, report.error.upper < 1e-4
    ([0], True)
    """
    product, told = _multiply(Job(a, b, checked("multiply", Approximating, keywords)), out)
    return product, _report(told)


def factorize(a: Any, b: Any, **keywords: Unpack[Approximating]) -> tuple[tuple[Any, Any], Report]:
    """Thin factors, m×k and k×p, of a product that is never formed. Otherwise like `multiply`.

    Examples
    --------
    >>> x = np.outer([1, 2, 3], [1, 1, 2, 3])
    >>> (left, right), report = factorize(x, x.T, tol=1e-6)
    >>> left.shape, right.shape
    ((3, 1), (1, 3))
    """
    job = Job(a, b, checked("factorize", Approximating, keywords))
    left, right, told = _native.factorize(job)
    return job.labelled_factors(job.narrowed(left), job.narrowed(right)), _report(told)


def select(a: Any, b: Any, **keywords: Unpack[Approximating]) -> Report:
    """The terms and weights that stand in for the product, by default from the method `"forward"`.

    Examples
    --------
    >>> x = np.array([[1, 2], [2, 4], [-1, -2]])
    >>> select(x.T, x, tol=1e-6).k
    1
    """
    return _report(_native.select(Job(a, b, checked("select", Approximating, keywords))))


def error_bound(a: Any, b: Any, **keywords: Unpack[Bounding]) -> Report:
    """The report that `multiply` would give, by default with `"greedy"`, and the bounds from theory.

    Examples
    --------
    >>> report = error_bound(np.eye(4), np.diag([8, 4, 2, 1]), k=2)
    >>> report.error.absolute <= report.bounds["triangle"].absolute
    True
    """
    return _report(_native.error_bound(Job(a, b, checked("error_bound", Bounding, keywords))))


def judge(a: Any, b: Any, c: Any, **keywords: Unpack[Judging]) -> Report:
    """The error of a product `c` that something else made.

    Parameters
    ----------
    rtol, atol : float, optional
        Every entry must have |C − AB| ≤ atol + rtol·|AB|. Either alone sets the other to 0.
    outright : bool
        Whether to compute the error entry by entry, whatever it costs.

    Examples
    --------
    >>> report = judge([[1, 2]], [[3], [4]], [[11.1]], rtol=1e-3)
    >>> report.within_budget, report.entries.mismatched
    (False, 1)
    """
    job = Job(a, b, checked("judge", Judging, keywords))
    with _native.DefaultFloatMode():
        judged = Operand(job.judged(c), job.keywords["ignore_names"])
        judged.is_rounded = is_rounded_to_f64(c)
    return _report(_native.judge(job, judged))


def largest(a: Any, b: Any, **keywords: Unpack[Keeping]) -> tuple[Any, Report]:
    """The largest entries of each row of the exact product, as a `scipy.sparse.csr_array`.

    Parameters
    ----------
    top : int, optional
        How many of each row to keep. Ties go to the lower column.
    threshold : float, optional
        The least entry to keep.
    skip_diagonal : bool
        Whether to leave out each entry (i, i).

    Examples
    --------
    >>> x = np.array([[0, 1], [0.1, 1], [1, 0]])
    >>> pairs, report = largest(x, x.T, top=1, measure="cosine", skip_diagonal=True)
    >>> pairs.indices.tolist()
    [1, 0, 1]
    """
    pairs, told = largest_with_warnings(a, b, **keywords)
    return pairs, _report(told)


def compare(
    a: Any,
    b: Any,
    *,
    k: int | Iterable[int] = (),
    methods: str | Iterable[str] = (),
    weights: str | Iterable[str] = (),
    trials: int | None = None,
    **keywords: Unpack[Shared],
) -> Comparison:
    """The error and the time of each method at each k. What is left out is chosen to suit the size.

    Examples
    --------
    >>> x = 1 / (1 + np.add.outer(np.arange(40), np.arange(30)))
    >>> greedy, lowrank = compare(x, x.T, k=3, methods=["greedy", "lowrank"]).rows
    >>> lowrank.relative_error < greedy.relative_error
    True
    """
    job = Job(a, b, checked("compare", Shared, keywords))
    ks = [integer("k", it) for it in (k if isinstance(k, Iterable) else [k])]
    method_names, weight_names = (
        [word(name, it) for it in ([given] if isinstance(given, str) else given)]
        for name, given in (("methods", methods), ("weights", weights))
    )
    return Comparison(
        *_native.compare(job, ks, method_names, weight_names, None if trials is None else integer("trials", trials))
    )


def multiply_quietly(a: Any, b: Any, out: NDArray[Any], **keywords: Any) -> Report:
    """For one block of a larger product, whose notes would mislead."""
    return Report(parsed(_multiply(Job(a, b, checked("multiply", Approximating, keywords)), out)[1][0]))


def largest_with_warnings(a: Any, b: Any, **keywords: Any) -> tuple[Any, _native.Told]:
    job, csr_array = Job(a, b, checked("largest", Keeping, keywords)), _csr_array()
    rows, told = _native.largest(job)
    return csr_array(_compressed(job, rows), shape=job.shape), told


def _report(told: _native.Told, frames: int = 3) -> Report:
    for note in told[1]:
        warnings.warn(note, ApproxmmWarning, stacklevel=frames)
    return Report(parsed(told[0]))


def _require_within_budget(report: Report) -> None:
    if not report.within_budget:
        raise BudgetError(report)


def _csr_array() -> Any:
    try:
        from scipy.sparse import csr_array
    except ImportError as cause:
        raise ImportError("a sparse result needs SciPy: pip install scipy") from cause
    return csr_array


def _compressed(job: Job, rows: _native.Compressed) -> tuple[Any, Any, Any]:
    starts, columns, values = rows
    index = np.int32 if len(values) < 2**31 else np.int64
    return job.narrowed(values), columns.view(np.int32).astype(index, copy=False), starts.astype(index)


def _type_of_out(out: Any, shape: tuple[int, ...], asked: str | None) -> str:
    if not isinstance(out, np.ndarray) or out.dtype not in (np.float32, np.float64):
        raise TypeError("out must be an array of float32 or float64")
    if out.shape != shape:
        raise ValueError(f"out has shape {out.shape}, but the product has {shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    if asked not in (None, float_type("out", out.dtype)):
        raise ValueError(f"out holds {out.dtype}, but dtype asks for {asked}")
    return float_type("out", out.dtype)


def _delivered(job: Job, product: NDArray[Any], out: NDArray[Any] | None) -> Any:
    if out is None:
        return job.labelled(product)
    _type_of_out(out, job.left.outer + job.right.outer, job.keywords["dtype"])
    out[...] = product.reshape(out.shape)
    return out


def _multiply(job: Job, out: NDArray[Any] | None) -> tuple[Any, _native.Told]:
    if out is None and job.is_sparse():
        rows, told = _native.multiply_sparse(job)
        return _csr_array()(_compressed(job, rows), shape=job.shape), told
    if out is not None:
        _type_of_out(out, job.left.outer + job.right.outer, job.keywords["dtype"])
        if out.flags.c_contiguous and out.flags.aligned and not job.may_read(out):
            return out, _native.multiply(job, np.asarray(out).reshape(job.shape))
    product = np.empty(job.shape, job.dtype if out is None else out.dtype)
    told = _native.multiply(job, product)
    return _delivered(job, product, out), told


def _matmul_stacks(a: Any, b: Any, out: NDArray[Any] | None, options: dict[str, Any]) -> Any:
    """Each matrix of the result meets the budget, and so the whole does."""
    if is_sparse(a) or options["transpose_a"] or options["transpose_b"]:
        raise ValueError("with a stack of matrices as b, a must be dense and neither may be transposed")
    a, b = numbers(a, "a"), numbers(b, "b")
    batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    if a.shape[-1] != b.shape[-2]:
        raise ValueError(f"cannot multiply shape {a.shape} by {b.shape}")
    shape, count = (*batch, *a.shape[-2:-1], b.shape[-1]), max(1, math.prod(batch))
    are_narrow = all(Given(side, ()).is_narrow() for side in (a, b))
    dtype = options["dtype"] or ("f32" if are_narrow else "f64")
    if out is not None:
        dtype = _type_of_out(out, shape, options["dtype"])
    risk = options["failure_probability"]
    each = {
        **options,
        "dtype": dtype,
        "failure_probability": _native.USUAL_FAILURE_PROBABILITY / count
        if risk is None
        else risk / count
        if risk < 1
        else risk,
        "abs_tol": options["abs_tol"] and options["abs_tol"] / math.sqrt(count),
    }
    result = np.zeros(shape, np.float32 if dtype == "f32" else np.float64)
    a, b = (np.broadcast_to(side, batch + side.shape[-2:]) for side in (a, b))
    for place in np.ndindex(*batch) if a.size and b.size else ():
        _require_within_budget(_report(_multiply(Job(a[place], b[place], each), result[place])[1], frames=4))
    if out is None:
        return result
    out[...] = result
    return out
