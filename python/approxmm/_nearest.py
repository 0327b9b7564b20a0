"""Exact neighbours, as two arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._gaps import with_gaps
from ._keywords import Searching, checked, integer, switch, word
from ._numbers import INHERITED, Numbers, with_defaults
from ._operands import Job
from ._report import warn

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Unpack


def nearest(
    queries: Any,
    corpus: Any,
    top: int,
    measure: str | None = None,
    skip_diagonal: bool = False,
    **keywords: Unpack[Searching],
) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """For each row of `queries`, the best `top` rows of `corpus`, exactly. Ties in f64 go to the lower row.

    Parameters
    ----------
    queries, corpus : array_like, tensor, sparse array, data frame or Prepared
        Each has a row for each point. `prepare` the corpus if it is searched more than once.
    top : int
        How many neighbours each query gets.
    measure : {"euclidean", "dot", "cosine", "covariance", "correlation", "spearman"}
        By default the one that the corpus was prepared with, and otherwise `"euclidean"`.
    skip_diagonal : bool
        Whether query i passes over row i of the corpus, as when both are the same points.
    keep : {"largest", "smallest", "absolute"}, optional
        Which are the best. By default the smallest distances, and the largest of any other measure.
    threshold : float, optional
        No neighbour may be worse than this.
    missing, min_pairs, dtype, ignore_names, threads : optional
        As for `multiply`.

    Returns
    -------
    values, indices : ndarray
        Both have a row of `top` for each query, with the best first. A short row is padded with NaN and −1. A single
        vector as the query gives two vectors.

    Examples
    --------
    >>> nearest([[3, 4]], [[0, 0], [9, 9], [3, 4]], top=2)
    (array([[0., 5.]]), array([[2, 0]]))
    """
    given = with_defaults(queries, corpus, {**keywords, "measure": measure}, INHERITED)
    measure = given.pop("measure")
    options = checked("nearest", Searching, given)
    options.update(checked_search(top, "euclidean" if measure is None else measure, skip_diagonal))
    queries, corpus = with_gaps(options, queries, corpus)
    ours = Numbers.of(queries, "queries")
    theirs = ours if corpus is queries else Numbers.of(corpus, "corpus")
    if theirs.array.ndim != 2:
        raise ValueError(f"corpus must have a row for each point, and it has shape {theirs.array.shape}")
    job = Job(ours, theirs.transposed(), options)
    shape = (*job.left.outer, top)
    if 0 in job.shape and job.terms[0] == job.terms[1]:
        # The library judges the keywords, on a search that costs nothing.
        _native.nearest(Job([[0, 1]], [[0, 1]], options))
        return np.full(shape, np.nan, job.dtype), np.full(shape, -1, np.int64)
    if job.b:
        # An error must name the corpus's own rows and columns.
        job.b.transpose()
    values, indices, notes = _native.nearest(job)
    for note in notes:
        warn(note)
    return job.narrowed(values).reshape(shape), indices.reshape(shape)


def checked_search(top: Any, measure: Any, skip_diagonal: Any) -> dict[str, Any]:
    if hasattr(top, "__index__") and top < 1:
        raise ValueError(f"top must be at least 1, not {top}")
    return {
        "top": integer("top", top),
        "measure": word("measure", measure),
        "skip_diagonal": switch("skip_diagonal", skip_diagonal),
    }
