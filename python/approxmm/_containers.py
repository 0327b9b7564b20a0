"""The array inside another library's container. `numpy.asarray` alone would drop masks, and round integers unseen."""

from __future__ import annotations

from collections import UserString
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from ._columnar import decoded, is_compound, is_encoded_arrow, is_encoded_in_pandas, taken_apart
from ._dlpack import from_dlpack
from ._imported import is_instance, is_lazy, is_pandas, is_sparse

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: NumPy's own limit.
MOST_AXES = 64

#: The ways, besides a buffer, in which an object hands over a whole array.
ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__", "__dlpack__")


def unwrapped(value: Any, role: str) -> Any:
    """`value` as a dense or sparse array, of any type. A column of vectors gives a row for each."""
    if type(value) is np.ndarray:
        return of_objects(value, role) if value.dtype.kind == "O" else value
    if is_sparse(value):
        return value
    if isinstance(value, (list, tuple)):
        return of_rows(value, role)
    if is_instance(value, "xarray", "DataArray", "Variable"):
        return unwrapped(value.data, role)
    if is_lazy(value):
        return unwrapped(value.compute(), role)
    if is_instance(value, "polars", "DataFrame") and value.width:
        return of_columns(value.get_columns(), role)
    if is_instance(value, "pyarrow", "Table", "RecordBatch") and value.num_columns:
        return of_columns(value.columns, role)
    if is_instance(value, "pandas", "DataFrame") and any(map(is_encoded_in_pandas, value.dtypes)):
        return of_columns([column for _, column in value.items()], role)
    if is_encoded_in_pandas(getattr(value, "dtype", None)):
        return unwrapped(getattr(value, "array", value).__arrow_array__(), role)
    if is_encoded_arrow(value):
        return unwrapped(decoded(value, role), role)
    if is_instance(value, "polars", "Series") and is_compound(value.dtype):
        return unwrapped(taken_apart(value), role)
    return unwrapped(of_pandas(value) if is_pandas(value) else of_any_other(value, role), role)


def of_any_other(value: Any, role: str) -> NDArray[Any]:
    require_unmasked(value, role)
    if is_read_by_rows(value):
        return of_rows(list(value), role)
    if hasattr(value, "__dlpack__") and not isinstance(value, np.ndarray):
        try:
            return from_dlpack(value, role)
        except BufferError as cause:
            # PyTorch's own conversion takes nothing more, and would blame NumPy.
            if not hasattr(value, "__array__") or is_instance(value, "torch", "Tensor"):
                raise TypeError(f"{role} cannot be read as a dense tensor: {cause}") from None
    array = np.asanyarray(value)
    require_unmasked(array, role)
    if has_wide_integers_among_nulls(value, array):
        return of_rows(value.to_pylist() if hasattr(value, "to_pylist") else value.to_list(), role)
    return np.asarray(array)


def has_wide_integers_among_nulls(column: Any, array: NDArray[Any]) -> bool:
    """Arrow and Polars make floats of integers that have a null among them."""
    is_arrow = is_instance(column, "pyarrow", "Array", "ChunkedArray")
    if not is_arrow and not is_instance(column, "polars", "Series"):
        return False
    rows = array.flat if array.dtype.kind == "O" else [array]
    is_wide = "int64" in str(column.type if is_arrow else column.dtype).lower()
    return is_wide and any(isinstance(row, np.ndarray) and may_have_rounded(row) for row in rows)


def is_read_by_rows(value: Any) -> bool:
    """Whether NumPy would take its items one by one, as it does those of a deque."""
    is_sequence = all(hasattr(type(value), name) for name in ("__len__", "__getitem__"))
    if not is_sequence or isinstance(value, (str, UserString, Mapping)):
        return False
    try:
        memoryview(value)
    except (TypeError, ValueError, BufferError):
        return not any(hasattr(value, name) for name in ARRAY_PROTOCOLS)
    return False


def is_list_like(value: Any) -> bool:
    return isinstance(value, (list, tuple)) or (isinstance(value, Sequence) and is_read_by_rows(value))


def require_unmasked(value: Any, role: str) -> None:
    """NumPy's masked arrays, and those that imitate or wrap them, have a `mask`."""
    mask = getattr(value, "mask", None)
    if isinstance(mask, (np.ndarray, np.bool_)) and mask.dtype == bool and mask.any():
        raise ValueError(f"{role} has masked entries; fill them in first, or give missing as zero, mean or pairwise")


def may_have_rounded(array: NDArray[Any]) -> bool:
    """Where integers meet floats NumPy rounds them unseen, so any that are large enough must stay objects."""
    return bool(array.dtype == np.float64 and ((abs(array) >= 2**53) & np.isfinite(array)).any())


def of_pandas(value: Any) -> NDArray[Any]:
    types = set(value.dtypes) if value.ndim == 2 else {value.dtype}
    plain = [getattr(it, "numpy_dtype", it) for it in types]
    are_numbers = all(isinstance(it, np.dtype) and it.kind in "biuf" for it in plain)
    are_nullable = not all(isinstance(it, np.dtype) for it in types)
    # pandas would give flags among numbers, and nullable numbers, as objects. Missing ones become NaN, whose place
    # the library reports.
    if not are_numbers or len(types) == 1 and not are_nullable:
        array = np.asarray(value)
    elif are_nullable and value.isna().to_numpy().any():
        array = value.astype("Float64").to_numpy(np.float64, na_value=np.nan)
    else:
        array = value.to_numpy(np.result_type(*plain))
    are_held = are_numbers and not any(it.kind in "iu" and it.itemsize == 8 for it in plain)
    if (len(types) > 1 or are_nullable) and not are_held and may_have_rounded(array):
        return np.where(np.isnan(array), np.nan, np.asarray(value.astype(object)))
    return array


def of_columns(columns: Sequence[Any], role: str) -> Any:
    """One by one, since a whole table would turn dates into numbers."""
    arrays = [unwrapped(column, role) for column in columns]
    for array in arrays:
        if array.ndim > 1 and len(arrays) > 1:
            raise vectors_among_columns(role)
        if array.ndim > 1 or array.dtype.kind not in "biufO":
            return array
    return of_rows(arrays, role).T


def vectors_among_columns(role: str) -> TypeError:
    return TypeError(f"{role} has several columns, and vectors in some; pass one column of vectors alone")


def is_container(kind: type) -> bool:
    is_entry = issubclass(kind, (np.generic, str, bytes, dict))
    return not is_entry and any(hasattr(kind, name) for name in ("__len__", "__array__", "__dlpack__"))


def of_objects(array: NDArray[Any], role: str) -> NDArray[Any]:
    if array.ndim == 0 or not any(map(is_container, set(map(type, array.flat)))):
        return array
    if array.shape[1:] in ((), (1,)):
        return of_rows(list(array.flat), role)
    for entry in array.flat:
        require_unmasked(entry, role)
    if any(map(np.ndim, array.flat)):
        raise vectors_among_columns(role)
    return array


def are_plain(rows: Sequence[Any]) -> bool:
    """Whether they are nested lists of numbers or of NumPy's own arrays, which hide nothing."""
    for _ in range(MOST_AXES):
        kinds = set(map(type, rows))
        if kinds == {np.ndarray}:
            return all(row.dtype.kind != "O" for row in rows)
        if not kinds or not kinds <= {list, tuple}:
            return not any(map(is_container, kinds))
        rows = list(chain.from_iterable(rows))
    return True


def of_rows(rows: Sequence[Any], role: str) -> NDArray[Any]:
    if not are_plain(rows):
        rows = [unwrapped(row, role) if is_container(type(row)) else row for row in rows]
    try:
        array = np.asarray(rows)
    except ValueError as cause:
        raise ValueError(f"{role} is ragged: {odd_row(rows) or cause}") from None
    if array.dtype.kind == "O":
        # Beside other rows, NumPy turns dates in nanoseconds into plain integers.
        return next((row for row in rows if isinstance(row, np.ndarray) and row.dtype.kind in "mM"), array)
    return np.asarray(rows, object) if may_have_rounded(array) else array


def odd_row(rows: Sequence[Any]) -> str | None:
    lengths = [len(row) if isinstance(row, (list, tuple)) or np.ndim(row) else None for row in rows]
    if None in lengths:
        return f"row {lengths.index(None) + 1} is missing, or is no vector"
    for place, length in enumerate(lengths):
        if length != lengths[0]:
            return f"row {place + 1} has length {length}, but row 1 has {lengths[0]}"
    return None
