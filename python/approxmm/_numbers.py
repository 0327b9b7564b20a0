"""An argument as an array of a type that the library reads."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._containers import unwrapped
from ._dlpack import BFLOAT16
from ._imported import is_lazy, is_sparse
from ._labels import UNLABELLED, Axis, axes_of
from ._native import DefaultFloatMode, Forms
from ._report import warn
from ._sparse import require_sound

#: A call that gives any of these says for itself how far to approximate.
SIZES = ("tol", "abs_tol", "k", "selection")

#: The keywords of a prepared operand that every function takes up. A whole product takes up all of them.
INHERITED = ("measure", "missing", "min_pairs", "threads")

#: Objects that NumPy would turn into floats all the same.
NOT_NUMBERS = {"text": (str, bytes), "dates or durations": (np.datetime64, np.timedelta64)}


@dataclass
class Numbers:
    #: Dense or sparse.
    array: Any
    axes: list[Axis]
    #: Whether f64 does not hold what was given: long doubles, or Python's own integers and fractions.
    is_rounded: bool = False
    #: Of a prepared matrix. SciPy can take a pass over the entries to transpose it, so that is done once.
    forms: Forms | None = None
    array_transposed: Any = None

    @classmethod
    def of(cls, value: Any, role: str) -> Numbers:
        if isinstance(value, Numbers):
            return value
        if isinstance(value, Kept):
            return value._numbers
        if type(value) is np.ndarray and value.ndim and is_read_as_it_is(value.dtype):
            return cls(value, [UNLABELLED] * value.ndim)
        if is_lazy(value):
            computed = cls.of(value.compute(), role)
            return replace(computed, axes=[axis.only_checked() for axis in computed.axes])
        with DefaultFloatMode():
            given = unwrapped(value, role)
            if given.ndim == 0:
                kind = TypeError if given.dtype.kind in "OSU" else ValueError
                raise kind(f"{role} must be an array, not {value!r}")
            if is_sparse(given):
                require_sound(given, role)
            array = readable(given, role)
            is_rounded = array.dtype == np.float64 and array is not given and differ(array, given)
        if is_rounded:
            warn(f"{role} is rounded to float64, and the error is that against the rounded numbers")
        return cls(array, axes_of(value, array.shape), is_rounded)

    @classmethod
    def pair(cls, a: Any, b: Any) -> tuple[Numbers, Numbers]:
        """One object on both sides is converted once, so that its product is seen to be symmetric."""
        left = cls.of(a, "a")
        return left, left if b is a else cls.of(b, "b")

    def is_kernel(self) -> bool:
        """If so, its array has only the shape and the type."""
        return self.forms is not None and self.forms.is_kernel

    def transposed(self) -> Numbers:
        """With the last two axes swapped."""
        if self.forms is not None:
            return Numbers(self.array_transposed, self.axes[::-1], self.is_rounded, self.forms.t(), self.array)
        array = self.array.swapaxes(-1, -2) if self.array.ndim > 2 else self.array.T
        return Numbers(array, self.axes[:-2] + self.axes[-2:][::-1], self.is_rounded)


class Kept:
    """What the functions need to know of a prepared matrix, or of a kernel matrix."""

    #: This makes NumPy leave `x @ kept` to the subclass.
    __array_ufunc__ = None
    ndim = 2

    def __init__(self, numbers: Numbers, defaults: dict[str, Any]) -> None:
        self._numbers = numbers
        self._defaults = defaults
        #: What stands for it on the quick way into `matmul`, which has no use for labels.
        is_plain = not numbers.is_kernel() and all(axis.labels is None for axis in numbers.axes)
        self._plain = (numbers.forms, numbers.array) if is_plain else None

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self._numbers.array.shape
        return rows, columns


def with_defaults(a: Any, b: Any, keywords: Mapping[str, Any], names: Collection[str] | None = None) -> dict[str, Any]:
    """`keywords`, filled in from those of a prepared `b`, and then `a`. `names` limits which are taken up."""
    found = dict(keywords)
    for defaults in (side._defaults for side in (b, a) if isinstance(side, Kept)):
        is_sized = any(found.get(name) is not None for name in SIZES)
        for name, value in defaults.items():
            is_moot = name == "per_row" and is_sized and found.get("tol") is found.get("abs_tol") is None
            is_replaced = found.get(name) is not None or (is_sized and name in SIZES)
            if not is_replaced and not is_moot and (names is None or name in names):
                found[name] = value
    return found


def is_read_as_it_is(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biuf" and dtype.itemsize <= 8 and dtype.isbuiltin != 2


def readable(array: Any, role: str) -> Any:
    dtype = array.dtype
    if is_read_as_it_is(dtype) or dtype == BFLOAT16:
        return array
    # These are the types of ml_dtypes.
    if dtype.name == "bfloat16" and dtype.isnative:
        return array.view(BFLOAT16)
    if dtype.isbuiltin == 2 and np.can_cast(dtype, np.float32):
        return array.astype(np.float32)
    if dtype.kind not in "fO":
        raise TypeError(f"{role} must hold real numbers, not {dtype}")
    kinds = set(map(type, array.flat)) if dtype.kind == "O" else set()
    for what, refused in NOT_NUMBERS.items():
        if any(issubclass(kind, refused) for kind in kinds):
            raise TypeError(f"{role} must hold real numbers, not {what}")
    try:
        return array.astype(np.float64)
    except (TypeError, ValueError) as cause:
        raise TypeError(f"{role} must hold real numbers: {cause}") from None


def differ(rounded: Any, array: Any) -> bool:
    if array.dtype.kind == "O":
        # Python's own numbers compare exactly, and NumPy's do not.
        array = np.frompyfunc(lambda entry: entry.item() if isinstance(entry, np.integer) else entry, 1, 1)(array)
    return bool(((rounded != array) if is_sparse(array) else (rounded != array) & (rounded == rounded)).sum())
