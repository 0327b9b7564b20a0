"""SciPy's matrices and pandas's sparse frames, as the arrays that the library reads."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._forks import importing
from ._imported import is_instance, is_sparse

#: Integers up to this size are floats of 64 bits too.
LARGEST_EXACT_INTEGER = 2**53

#: The shape, whether it is by columns, `indptr` and `indices`, and `data`.
Parts = tuple[tuple[int, int], bool, tuple[Any, Any], Any]


def compressed_parts(value: Any) -> Parts | None:
    """Those of a CSR or CSC matrix, as they are."""
    if not is_sparse(value) or value.format not in ("csr", "csc") or value.ndim != 2:
        return None
    return value.shape, value.format == "csc", (value.indptr, value.indices), value.data


def require_sound(matrix: Any, role: str) -> None:
    """SciPy's own conversions trust the indices. Compressed floats meet none, and the library checks those."""
    if matrix.format == "coo" and matrix.ndim == 2:
        lists = [("rows", matrix.row, matrix.shape[0]), ("columns", matrix.col, matrix.shape[1])]
    elif matrix.format in ("csr", "csc") and (matrix.dtype not in (np.float32, np.float64) or matrix.ndim != 2):
        lines, line_len = (1, *matrix.shape)[-2:][:: 1 if matrix.format == "csr" else -1]
        starts, most = matrix.indptr, min(len(matrix.indices), len(matrix.data))
        if len(starts) != lines + 1 or starts[0] or starts[-1] > most or (starts[1:] < starts[:-1]).any():
            raise ValueError(f"{role}: indptr must rise from 0 in {lines + 1} entries, to at most {most}")
        lists = [("indices", matrix.indices[: starts[-1]], line_len)]
    else:
        return
    for name, indices, limit in lists:
        if len(indices) and not 0 <= indices.min() <= indices.max() < limit:
            place = np.flatnonzero((indices < 0) | (indices >= limit))[0]
            raise ValueError(f"{role}: {name}[{place}] is {indices[place]}, which is out of range")


def adding_as_numbers(matrix: Any) -> Any:
    """The matrix, with entries at one place that add up as numbers do. In SciPy, True + True is True."""
    if matrix.dtype.kind != "b" or getattr(matrix, "has_canonical_format", True):
        return matrix
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    return entries


def readable_parts(matrix: Any, is_narrow: bool) -> Parts | None:
    """Its parts in types that the library reads, unless converting the matrix could round a number."""
    matrix = adding_as_numbers(matrix)
    if matrix.format == "coo" and not matrix.has_canonical_format or matrix.format == "bsr":
        return None
    parts = compressed_parts(matrix) or compressed_parts(matrix.tocsr())
    assert parts is not None
    shape, by_column, indices, data = parts
    if data.dtype.kind in "iu" and max(int(data.max(initial=0)), -int(data.min(initial=0))) > LARGEST_EXACT_INTEGER:
        return None
    index = np.int32 if all(part.dtype == np.int32 for part in indices) else np.int64
    starts, positions = (np.require(part, index, ["C", "A"]) for part in indices)
    return shape, by_column, (starts, positions), np.require(data, np.float32 if is_narrow else np.float64, ["C", "A"])


def of_sparse_frame(value: Any) -> Any:
    """A CSC array, if `value` is a frame of sparse columns of one type that leave out zeros, and SciPy is there."""
    if not is_instance(value, "pandas", "DataFrame") or not value.size:
        return None
    first, *others = set(value.dtypes)
    if others or not is_instance(first, "pandas", "SparseDtype") or first.subtype.kind not in "biuf":
        return None
    if not isinstance(first.fill_value, (int, float, np.number, np.bool_)) or first.fill_value != 0:
        return None
    try:
        with importing:
            from scipy.sparse import csc_array
    except ImportError:
        return None
    columns = [column.array for _, column in value.items()]
    starts = np.cumsum([0, *(len(column.sp_values) for column in columns)])
    rows = np.concatenate([column.sp_index.indices for column in columns])
    return csc_array((np.concatenate([column.sp_values for column in columns]), rows, starts), shape=value.shape)
