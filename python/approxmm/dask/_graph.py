"""Builds task graphs over the chunks of two arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from .._containers import is_list_like, require_unmasked, unwrapped
from .._dlpack import BFLOAT16
from .._imported import is_instance, is_lazy, is_pandas
from .._labels import Axis, axes_of, require_matching_terms
from .._native import DefaultFloatMode
from .._numbers import Kept, Numbers

#: A task combines at most this many results, so that none holds many.
FAN_IN = 4

Key = tuple[Any, ...]


def is_table_or_tensor(value: Any) -> bool:
    """These are in memory already, and Dask cannot cut them into arrays. It reads others, such as Zarr's, lazily."""
    return (
        is_pandas(value)
        or is_instance(value, "polars", "DataFrame", "Series")
        or is_instance(value, "pyarrow", "Table", "RecordBatch", "Array", "ChunkedArray")
        or (hasattr(value, "__dlpack__") and not isinstance(value, np.ndarray) and not is_lazy(value))
    )


def as_dask(value: Any, role: str) -> Any:
    require_unmasked(value, role)
    if isinstance(value, Kept) and value._numbers.is_kernel():
        raise TypeError(f"{role} is a kernel matrix, which on Dask can only be the left operand of multiply")
    # Workers get chunks, so a prepared matrix is just its numbers here.
    if isinstance(value, Kept) or is_table_or_tensor(value):
        value = Numbers.of(value, role).array
        if value.dtype == BFLOAT16:
            # Its bits are the upper half of an f32.
            value = (value.view(np.uint16).astype(np.uint32) << 16).view(np.float32)
    array = da.asarray(unwrapped(value, role) if is_list_like(value) else value)
    # These are the types of ml_dtypes, such as bfloat16.
    return array.astype(np.float32) if array.dtype.isbuiltin == 2 and np.can_cast(array.dtype, np.float32) else array


def labels_of(value: Any, shape: tuple[int, ...]) -> list[Axis]:
    return Numbers.of(value, "it").axes if isinstance(value, Kept) else axes_of(value, shape)


def matrices(a: Any, b: Any, by_position: bool) -> tuple[Any, Any]:
    """Both as Dask matrices with no empty chunk, cut alike along the inner dimension."""
    given, (a, b) = (a, b), map(as_dask, (a, b), "ab")
    for role, side in (("a", a), ("b", b)):
        if side.ndim != 2:
            raise ValueError(f"{role} must have 2 dimensions, not {side.ndim}")
        if np.isnan(side.shape).any():
            raise ValueError(f"the chunk sizes of {role} are unknown; call its compute_chunk_sizes() first")
        if side.dtype.kind not in "biuf" or side.dtype.itemsize > 8:
            raise TypeError(f"{role} must hold real numbers of up to 64 bits, not {side.dtype}")
        if 0 in side.shape:
            raise ValueError(f"{role} is empty, with shape {side.shape}")
    if a.shape[1] != b.shape[0]:
        raise ValueError(f"cannot multiply shape {a.shape} by {b.shape}")
    if not by_position:
        require_matching_terms(*map(labels_of, given, (a.shape, b.shape)))
    ends = sorted({0, *np.cumsum(a.chunks[1]).tolist(), *np.cumsum(b.chunks[0]).tolist()})
    inner = tuple(np.diff(ends).tolist())
    rows, columns = (tuple(size for size in sizes if size) for sizes in (a.chunks[0], b.chunks[1]))
    return a.rechunk((rows, inner)), b.rechunk((inner, columns))


def result_type(a: Any, b: Any, asked: str | None) -> str:
    return asked or ("f32" if all(side.dtype.kind == "f" and side.dtype.itemsize <= 4 for side in (a, b)) else "f64")


def in_default_mode(function: Callable[..., Any], *arguments: Any) -> Any:
    """A worker's thread may flush subnormals to zero, which no limit allows for."""
    with DefaultFloatMode():
        return function(*arguments)


class DelayedLikeAnArray(Delayed):
    """Dask 2024 optimises each kind of collection apart, and then runs and holds what they share twice."""

    __slots__ = ()
    __dask_optimize__ = staticmethod(da.Array.__dask_optimize__)


class Layer:
    """Tasks on the chunks of some arrays. The same `identity` gives the same keys."""

    def __init__(self, purpose: str, inputs: Sequence[Any], *identity: Any) -> None:
        self.name = f"approxmm-{purpose}-{tokenize(*inputs, *identity)}"
        self.inputs = inputs
        self.tasks: dict[Any, Any] = {}

    def add(self, step: str, function: Callable[..., Any], *arguments: Any) -> Key:
        key = (f"{step}-{self.name}", len(self.tasks))
        self.tasks[key] = (partial(in_default_mode, function), *arguments)
        return key

    def combine(self, step: str, function: Callable[[list[Any]], Any], keys: list[Key]) -> Key:
        """A tree of tasks that applies `function` to all the results, in order."""
        while len(keys) > 1:
            keys = [self.add(step, function, keys[at : at + FAN_IN]) for at in range(0, len(keys), FAN_IN)]
        return keys[0]

    def graph(self) -> HighLevelGraph:
        return HighLevelGraph.from_collections(self.name, self.tasks, dependencies=self.inputs)

    def delayed(self, key: Key) -> Delayed:
        return DelayedLikeAnArray(key, self.graph(), layer=self.name)
