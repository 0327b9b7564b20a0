"""Columns of Arrow and Polars whose own conversion to NumPy loses nulls, types or the order of entries.

Each function takes off one layer, and gives something that is simpler to read.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from ._imported import is_instance

if TYPE_CHECKING:
    from numpy.typing import NDArray

TENSOR = "arrow.fixed_shape_tensor"


def is_tensor(kind: Any) -> bool:
    return getattr(kind, "extension_name", None) == TENSOR


def is_encoded(kind: Any) -> bool:
    """Whether the Arrow type is a dictionary or a tensor, or a list of either at any depth."""
    if is_tensor(kind) or is_instance(kind, "pyarrow", "DictionaryType"):
        return True
    inner = getattr(kind, "storage_type", getattr(kind, "value_type", None))
    return inner is not None and is_encoded(inner)


def is_encoded_arrow(value: Any) -> bool:
    is_arrow = is_instance(value, "pyarrow", "Array", "ChunkedArray", "ExtensionScalar", "ListScalar")
    return is_arrow and is_encoded(value.type)


def is_encoded_in_pandas(dtype: Any) -> bool:
    return is_encoded(getattr(dtype, "pyarrow_dtype", None))


def decoded(value: Any, role: str) -> Any:
    """For Arrow data that `is_encoded`."""
    pyarrow, kind = sys.modules["pyarrow"], value.type
    if isinstance(value, pyarrow.Scalar):
        if not value.is_valid:
            raise ValueError(f"{role} has a null in place of a vector or a tensor")
        if is_tensor(kind):
            return tensors(value.value.values, kind)[0]
        return value.value if isinstance(value, pyarrow.ExtensionScalar) else value.values
    is_chunked = isinstance(value, pyarrow.ChunkedArray)
    chunks = value.chunks if is_chunked else [value]
    if isinstance(kind, pyarrow.DictionaryType):
        return pyarrow.chunked_array([chunk.dictionary_decode() for chunk in chunks], kind.value_type)
    if isinstance(kind, pyarrow.BaseExtensionType):
        storage = pyarrow.chunked_array([chunk.storage for chunk in chunks], kind.storage_type)
        if not is_tensor(kind):
            return storage
        require_every_row(storage, role)
        stack = tensors(pyarrow.chunked_array([chunk.flatten() for chunk in storage.chunks], kind.value_type), kind)
        # A table's column has a row for each tensor.
        return stack.reshape(len(stack), kind.storage_type.list_size) if is_chunked else stack
    if is_instance(kind, "pyarrow", "RunEndEncodedType"):
        runs = [chunk.values.take(run_of_each_row(chunk)) for chunk in chunks]
        return pyarrow.chunked_array(runs, kind.value_type)
    require_every_row(value, role)
    return [row.values for row in value]


def run_of_each_row(array: Any) -> NDArray[Any]:
    runs: NDArray[Any] = np.searchsorted(np.asarray(array.run_ends), array.offset + np.arange(len(array)), "right")
    return runs


def require_every_row(column: Any, role: str) -> None:
    if column.null_count:
        raise ValueError(f"{role} has a null: row {np.asarray(column.is_null()).argmax() + 1} is missing")


def tensors(entries: Any, kind: Any) -> NDArray[Any]:
    """Null `entries` become NaN. Axis i of a tensor is axis `permutation[i]` of what is stored."""
    stored = np.asarray(entries).reshape(-1, *kind.shape)
    axes = kind.permutation or range(len(kind.shape))
    return np.transpose(stored, [0, *(axis + 1 for axis in axes)])


def is_permuted_in_polars(dtype: Any) -> bool:
    is_extension = is_instance(dtype, "polars", "Extension") and dtype.ext_name() == TENSOR
    return is_extension and "permutation" in (dtype.ext_metadata() or "")


def is_compound(dtype: Any) -> bool:
    """Whether the Polars type is one that NumPy has no match for, or a list of such at any depth."""
    if is_instance(dtype, "polars", "Struct", "Int128", "UInt128") or is_permuted_in_polars(dtype):
        return True
    return is_instance(dtype, "polars", "List", "Array") and is_compound(dtype.inner)


def taken_apart(series: Any) -> Any:
    """For a Polars series that `is_compound`. Polars would cast the fields of a struct to one type, unseen."""
    if is_instance(series.dtype, "polars", "Struct"):
        return series.struct.unnest()
    if is_instance(series.dtype, "polars", "List", "Array"):
        return [series[row] for row in range(len(series))]
    if is_permuted_in_polars(series.dtype):
        return series.to_frame().to_arrow().column(0)
    return np.array(series.to_list(), object)
