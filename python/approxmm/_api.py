"""The public functions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import _native
from ._forks import importing
from ._keywords import Approximating, Bounding, Judging, Keeping, Shared, checked, float_type, integer, word
from ._numbers import INHERITED, Kept, with_defaults
from ._operands import Job
from ._report import BudgetError, Comparison, Report, parsed, warn
from ._sparse import compressed_parts
from ._stacks import StackJob, job_of

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Unpack

_Told = TypeVar("_Told")


def matmul(a: Any, b: Any, *, out: NDArray[Any] | None = None, **keywords: Unpack[Approximating]) -> Any:
    """`a @ b`, within a budget.

    It takes the arguments of `multiply`. As in `numpy.matmul`, arrays may also be empty. For a stack,
    `abs_tol` here is the budget of all its matrices together.

    Raises
    ------
    BudgetError
        If the answer is not certified to be within the budget. It holds the report.

    Examples
    --------
    >>> matmul([[1, 2], [3, 4]], [5, 6], tol=1e-3)
    array([17., 39.])
    """
    found = (_native.matmul_plain(a, b, keywords) or _matmul_unwrapped(a, b, keywords)) if out is None else None
    if found is None:
        job = job_of(a, b, checked("matmul", Approximating, with_defaults(a, b, keywords)))
        if job.is_empty() and out is None and job.is_sparse():
            return _csr_array()(job.shape, dtype=job.dtype)
        if job.is_empty():
            return _delivered(job, np.zeros(job.shape, job.dtype), out)
        if isinstance(job, StackJob) and job.keywords["abs_tol"]:
            job.keywords["abs_tol"] /= math.sqrt(job.count)
        if out is None and job.is_sparse():
            rows, told = _native.matmul_sparse(job, job.dtype == np.float32)
            found = _csr_array()(rows, shape=job.shape), told
        else:
            found = _multiply(job, out, _native.matmul)
    return found[0] if found[1] is None else within_budget(*found)


def within_budget(product: Any, told: _native.Told | None) -> Any:
    if told is not None and not (report := _report(told)).within_budget:
        raise BudgetError(report)
    return product


def _matmul_unwrapped(a: Any, b: Any, keywords: Mapping[str, Any]) -> tuple[Any, _native.Told | None] | None:
    """The quick way in, for compressed matrices and for one that is prepared."""
    if isinstance(a, Kept) and isinstance(b, Kept):
        return None
    left, right = (side._plain if isinstance(side, Kept) else compressed_parts(side) or side for side in (a, b))
    found = None if left is a and right is b else _native.matmul_plain(left, right, with_defaults(a, b, keywords))
    if found is None or not isinstance(found[0], tuple):
        return found
    return _csr_array()(found[0], shape=(a.shape[0], b.shape[1])), found[1]


def multiply(
    a: Any, b: Any, *, out: NDArray[Any] | None = None, **keywords: Unpack[Approximating]
) -> tuple[Any, Report]:
    """The approximate product and its report. A missed budget is no error here: see `Report.within_budget`.

    Parameters
    ----------
    a, b : array_like, tensor, sparse array, data frame or Prepared
        Real numbers of any type. Either may be a vector, and `a` may have batch axes. If `b` has
        them too, they broadcast, and each matrix has the budget to itself. An array whose rows or columns
        are contiguous is not copied, nor is a CSR or CSC matrix of floats, and `x` with `x.T` is seen to be symmetric.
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
    measure : {"dot", "cosine", "covariance", "correlation", "spearman", "euclidean"}
        What entry (i, j) is, between row i of `a` and column j of `b`.
    missing : {"error", "zero", "mean", "pairwise"}
        What to do with NaN, nulls and masked entries. A pairwise entry from fewer than `min_pairs` terms is NaN.
    dtype : float32 or float64, optional
        By default float32 if both operands are floats of 32 bits or fewer.
    transpose_a, transpose_b, ignore_names : bool
        The last matches labels by position, whatever their order.
    seed, failure_probability, threads : optional
        By default 0, 1e-6 and all cores, up to `OMP_NUM_THREADS`.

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
    job = job_of(a, b, checked("multiply", Approximating, with_defaults(a, b, keywords)))
    product, told = _multiply(job, out, _native.multiply)
    return product, _report(told)


def factorize(a: Any, b: Any = None, **keywords: Unpack[Approximating]) -> tuple[tuple[Any, Any], Report]:
    """Thin factors, m×k and k×p, of a product that is never formed. Otherwise like `multiply`.

    With a `KernelMatrix` and no `b`, they are factors of that matrix itself, and `report.indices` are the landmarks.

    Examples
    --------
    >>> x = np.outer([1, 2, 3], [1, 1, 2, 3])
    >>> (left, right), report = factorize(x, x.T, tol=1e-6)
    >>> left.shape, right.shape
    ((3, 1), (1, 3))
    """
    if b is None:
        return _factorize_kernel(a, keywords)
    job = Job(a, b, checked("factorize", Approximating, with_defaults(a, b, keywords, INHERITED)))
    left, right, told = _native.factorize(job)
    return job.labelled_factors(job.narrowed(left), job.narrowed(right)), _report(told)


def _factorize_kernel(kernel: Any, keywords: Mapping[str, Any]) -> tuple[tuple[Any, Any], Report]:
    if not isinstance(kernel, Kept) or not kernel._numbers.is_kernel():
        raise TypeError("factorize() needs b, unless a is a kernel matrix")
    options = checked("factorize", Approximating, with_defaults(kernel, None, keywords))
    numbers = kernel._numbers.transposed() if options["transpose_a"] else kernel._numbers
    job = Job(numbers, numbers.transposed(), {**options, "transpose_a": False, "transpose_b": False})
    job.right = replace(job.left, outer=numbers.array.shape[1:])
    left, right, told = _native.factorize_kernel(job)
    return job.labelled_factors(job.narrowed(left), job.narrowed(right)), _report(told)


def select(a: Any, b: Any, **keywords: Unpack[Approximating]) -> Report:
    """The terms and weights that stand in for the product, by default from the method `"forward"`.

    Examples
    --------
    >>> x = np.array([[1, 2], [2, 4], [-1, -2]])
    >>> select(x.T, x, tol=1e-6).k
    1
    """
    return _report(
        _native.select(Job(a, b, checked("select", Approximating, with_defaults(a, b, keywords, INHERITED))))
    )


def error_bound(a: Any, b: Any, **keywords: Unpack[Bounding]) -> Report:
    """The report that `multiply` would give, by default with `"greedy"`, and the bounds from theory.

    Examples
    --------
    >>> report = error_bound(np.eye(4), np.diag([8, 4, 2, 1]), k=2)
    >>> report.error.absolute <= report.bounds["triangle"].absolute
    True
    """
    return _report(
        _native.error_bound(Job(a, b, checked("error_bound", Bounding, with_defaults(a, b, keywords, INHERITED))))
    )


def judge(a: Any, b: Any, c: Any, **keywords: Unpack[Judging]) -> Report:
    """The error of a product `c` that something else made. The report is false if `c` misses the budget.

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
    job = job_of(a, b, checked("judge", Judging, with_defaults(a, b, keywords, INHERITED)))
    return _report(_native.judge(job, job.judged(c)))


def largest(a: Any, b: Any, **keywords: Unpack[Keeping]) -> tuple[Any, Report]:
    """The largest entries of each row of the exact product, as a `scipy.sparse.csr_array`.

    For a pandas frame, the array also has `index`, `columns` and `to_frame()`, which lists the pairs by name.

    Parameters
    ----------
    top : int, optional
        How many of each row to keep. Ties go to the lower column.
    threshold : float, optional
        The least entry to keep, or of the smallest entries the largest.
    keep : {"largest", "smallest", "absolute"}, optional
        Which entries are kept. By default the largest, and of distances the smallest.
    unique_pairs : bool
        For a matrix against itself: no diagonal, and each kept pair once, with its row before its column.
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
    job = Job(a, b, checked("compare", Shared, with_defaults(a, b, keywords, INHERITED)))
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
    return Report(
        parsed(_multiply(Job(a, b, checked("multiply", Approximating, keywords)), out, _native.multiply)[1][0])
    )


def largest_with_warnings(a: Any, b: Any, **keywords: Any) -> tuple[Any, _native.Told]:
    job, csr_array = Job(a, b, checked("largest", Keeping, with_defaults(a, b, keywords, INHERITED))), _csr_array()
    rows, told = _native.largest(job)
    index, columns = job.left.axes[0].index(), job.right.axes[1].index()
    if index is None and columns is None:
        return csr_array(rows, shape=job.shape), told
    with importing:
        from ._pairs import LabelledPairs
    pairs = LabelledPairs(rows, shape=job.shape)
    pairs.index, pairs.columns = index, columns
    return pairs, told


def _report(told: _native.Told) -> Report:
    for note in told[1]:
        warn(note)
    return Report(parsed(told[0]))


def _csr_array() -> Any:
    try:
        with importing:
            from scipy.sparse import csr_array
    except ImportError as cause:
        raise ImportError("a sparse result needs SciPy: pip install scipy") from cause
    return csr_array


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
    _type_of_out(out, job.axes, job.keywords["dtype"])
    out[...] = product.reshape(out.shape)
    return out


def _multiply(
    job: Job, out: NDArray[Any] | None, fill: Callable[[Job, NDArray[Any]], _Told]
) -> tuple[Any, _Told | _native.Told]:
    if out is None and job.is_sparse():
        rows, told = _native.multiply_sparse(job)
        return _csr_array()(rows, shape=job.shape), told
    if out is not None:
        _type_of_out(out, job.axes, job.keywords["dtype"])
        if out.flags.c_contiguous and out.flags.aligned and not job.may_read(out):
            return out, fill(job, np.asarray(out).reshape(job.shape))
    product = np.empty(job.shape, job.dtype if out is None else out.dtype)
    filled = fill(job, product)
    return _delivered(job, product, out), filled
