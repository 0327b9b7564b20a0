"""From whatever NumPy would multiply, to memory that the library reads where it lies."""

from __future__ import annotations

import math
import sys
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ._native import DefaultFloatMode
from ._report import ApproxmmWarning

if TYPE_CHECKING:
    from numpy.typing import NDArray

MOST_DIMENSION = 2**31 - 1


def is_sparse(value: Any) -> bool:
    """Nobody holds a sparse array without having imported SciPy."""
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def axes_of(value: Any) -> list[Any] | None:
    """The labels along each axis of a pandas frame or series."""
    pandas = sys.modules.get("pandas")
    return list(value.axes) if pandas and isinstance(value, (pandas.DataFrame, pandas.Series)) else None


def without_nullable_types(value: Any) -> Any:
    """pandas would give their numbers as objects. Missing ones become NaN, whose place the library reports."""
    types = [] if axes_of(value) is None else list(value.dtypes) if value.ndim == 2 else [value.dtype]
    plain = [getattr(it, "numpy_dtype", it) for it in types]
    if all(x is y for x, y in zip(types, plain)) or not all(
        isinstance(it, np.dtype) and it.kind in "biuf" for it in plain
    ):
        return value
    if value.isna().to_numpy().any():
        return value.astype("Float64").to_numpy(np.float64, na_value=np.nan)
    return value.to_numpy(np.result_type(*plain))


def as_array(value: Any) -> NDArray[Any]:
    """Where integers meet floats NumPy rounds them unseen, so any that are large enough stay objects."""
    array = np.asarray(without_nullable_types(value))
    is_mixed = isinstance(value, (list, tuple)) or len(axes_of(value) or ()) == 2 and len(set(value.dtypes)) > 1
    if is_mixed and array.dtype == np.float64 and (abs(array) >= 2**53).any() and np.isfinite(array).all():
        return np.asarray(value.astype(object) if axes_of(value) else value, object)
    return array


def _level_of_the_caller() -> int:
    """For a warning: the first frame outside this package."""
    level = 1
    while sys._getframe(level).f_globals.get("__package__") == __package__:
        level += 1
    return level


def numbers(value: Any, role: str) -> Any:
    """`value` as a dense or sparse array of a type that the library reads."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{role} has masked entries; fill them in first")
    array = value if is_sparse(value) else as_array(value)
    if array.ndim == 0:
        raise (TypeError if array.dtype.kind in "OSU" else ValueError)(f"{role} must be an array, not {value!r}")
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind in "biuf" and size <= 8 and array.dtype.isbuiltin != 2:
        return array
    if array.dtype.isbuiltin == 2 and np.can_cast(array.dtype, np.float32):
        return array.astype(np.float32)  # such as bfloat16
    if kind not in "fO" or kind == "O" and any(isinstance(entry, (str, bytes)) for entry in array.flat):
        raise TypeError(f"{role} must hold real numbers, not {'text' if kind == 'O' else array.dtype}")
    try:
        rounded = array.astype(np.float64)
    except (TypeError, ValueError) as cause:
        raise TypeError(f"{role} must hold real numbers: {cause}") from None
    if differ(rounded, array):
        message = f"{role} is rounded to float64, and the error is that against the rounded numbers"
        warnings.warn(message, ApproxmmWarning, stacklevel=_level_of_the_caller())
    return rounded


def differ(rounded: Any, array: Any) -> bool:
    if array.dtype.kind == "O":
        # Python's own numbers compare exactly, and NumPy's do not.
        array = np.frompyfunc(lambda entry: entry.item() if isinstance(entry, np.integer) else entry, 1, 1)(array)
    return bool(((rounded != array) if is_sparse(array) else (rounded != array) & (rounded == rounded)).sum())


def is_rounded_to_f64(value: Any) -> bool:
    """Whether `numbers` changes `value`: long doubles, or Python's own integers and fractions."""
    array = value if is_sparse(value) else as_array(value)
    return (array.dtype.kind == "O" or array.dtype.itemsize > 8) and differ(array.astype(np.float64), array)


@dataclass
class Given:
    """An argument as a matrix, and what it takes to give a result the caller's form."""

    matrix: Any
    #: The axes that a product keeps of it: none of a vector, and all but the last of a batch.
    outer: tuple[int, ...]
    labels: list[Any] = field(default_factory=lambda: [None, None])

    @classmethod
    def of(cls, value: Any, role: str, transposed: bool = False) -> Given:
        """A vector is a column as b, and otherwise a row."""
        array, axes = numbers(value, role), axes_of(value)
        if array.ndim > 2 and (transposed or role == "b"):
            why = "cannot be transposed" if transposed else "can only be a dense stack in matmul, multiply or judge"
            raise ValueError(f"{role} has {array.ndim} dimensions, so it {why}")
        if transposed:
            array, axes = array.T, axes and axes[::-1]
        if array.ndim == 1 and role == "b":
            return cls(array.reshape((array.shape[0], 1)), (), [axes and axes[0], None])
        outer = array.shape[1:] if role == "b" else array.shape[:-1]
        matrix = array if array.ndim == 2 else array.reshape((math.prod(array.shape[:-1]), array.shape[-1]))
        return cls(matrix, outer, [None, None, *(axes or [])][-2:])

    def is_narrow(self) -> bool:
        return bool(self.matrix.dtype.kind == "f" and self.matrix.dtype.itemsize <= 4)

    def buffers(self) -> list[NDArray[Any]]:
        if not is_sparse(self.matrix):
            return [self.matrix]
        parts = {"csr": ["indices", "indptr"], "csc": ["indices", "indptr"], "coo": ["row", "col"]}
        return [getattr(self.matrix, part) for part in ["data", *parts[self.matrix.format]]]

    def is_transpose_of(self, other: Given) -> bool:
        """Whether both are views of the same numbers."""
        if is_sparse(self.matrix) != is_sparse(other.matrix) or self.matrix.shape != other.matrix.shape[::-1]:
            return False
        if not all(
            x is y or x is not None and y is not None and x.equals(y) for x, y in zip(self.labels, other.labels[::-1])
        ):
            return False
        if is_sparse(self.matrix) and {self.matrix.format, other.matrix.format} not in ({"csr", "csc"}, {"coo"}):
            return False
        ours, theirs = (
            [(it.ctypes.data, it.shape, it.strides, it.dtype) for it in side.buffers()]
            for side in (self, Given(other.matrix.T, ()))
        )
        return ours == theirs


def names(labels: Any) -> list[str] | None:
    """Labels that only count the rows name nothing."""
    if labels is None or labels.equals(sys.modules["pandas"].RangeIndex(len(labels))):
        return None
    return [str(label) for label in labels]


def require_one_order(roles: str, ours: Any, theirs: Any) -> None:
    """pandas would align the same labels in another order, so going by position would be a silent fault."""
    if ours is None or theirs is None or len(ours) != len(theirs) or ours.equals(theirs):
        return
    if set(ours) == set(theirs):
        way_out = "put both in the same order, or add ignore_names=True to go by position"
        raise ValueError(f"{roles} have the same labels in a different order; {way_out}")


class Operand:
    """What the native module reads."""

    def __init__(self, given: Given, by_position: bool) -> None:
        matrix = given.matrix
        self.shape = matrix.shape
        self.names = [names(labels) for labels in given.labels]
        self.by_position = by_position
        self.by_column = False
        self.is_rounded = False
        self.stack: tuple[tuple[int, ...], bool] | None = None
        self.places = None
        if max(self.shape) > MOST_DIMENSION:
            raise ValueError(f"a dimension is past the limit of {MOST_DIMENSION}")
        if is_sparse(matrix):
            entries = matrix.tocoo(copy=False)
            wide = {"i": np.int64, "u": np.uint64}.get(matrix.dtype.kind, np.float64)
            self.values = np.require(entries.data, np.float32 if given.is_narrow() else wide, ["C", "A"])
            self.places = [np.require(places, np.int32, ["C", "A"]) for places in (entries.row, entries.col)]
        else:
            self.by_column = not matrix.flags.c_contiguous and abs(matrix.strides[0]) < abs(matrix.strides[1])
            self.values = np.ascontiguousarray(matrix.T if self.by_column else matrix).reshape(-1).view(np.uint8)
        self.dtype = matrix.dtype.str


class Job:
    """Two operands and the keywords of a call."""

    def __init__(self, a: Any, b: Any, keywords: dict[str, Any]) -> None:
        self.keywords = keywords
        with DefaultFloatMode():
            self.left = Given.of(a, "a", keywords["transpose_a"])
            self.right = Given.of(b, "b", keywords["transpose_b"])
            if not keywords["ignore_names"]:
                require_one_order("a and b", self.left.labels[1], self.right.labels[0])
            self.a = Operand(self.left, keywords["ignore_names"])
            #: None stands for the transpose of a.
            self.b = None if self.right.is_transpose_of(self.left) else Operand(self.right, keywords["ignore_names"])
        self.shape = (self.left.matrix.shape[0], self.right.matrix.shape[1])
        #: The shape that `a @ b` would have.
        self.axes = self.left.outer + self.right.outer
        self.terms = (self.left.matrix.shape[1], self.right.matrix.shape[0])

    @property
    def dtype(self) -> np.dtype[Any]:
        are_narrow = self.left.is_narrow() and self.right.is_narrow()
        return np.dtype({"f32": "f4", "f64": "f8", None: "f4" if are_narrow else "f8"}[self.keywords["dtype"]])

    def is_empty(self) -> bool:
        """Whether the operands fit together, and have no entries to multiply."""
        return 0 in (*self.shape, *self.terms) and self.terms[0] == self.terms[1]

    def narrowed(self, values: NDArray[np.float64]) -> NDArray[Any]:
        """`values` in the type of the result, which holds them exactly."""
        with DefaultFloatMode():
            return values.astype(self.dtype, copy=False)

    def labelled(self, product: NDArray[Any]) -> Any:
        """The m×p `product` with the axes and labels that `a @ b` would have."""
        result = product.reshape(self.axes)
        sides = [(self.left, self.left.labels[0]), (self.right, self.right.labels[1])]
        axes = [labels for side, labels in sides if side.outer]
        if result.ndim == 0:
            return result[()]
        if result.ndim != len(axes) or all(labels is None for labels in axes):
            return result
        pandas = sys.modules["pandas"]
        return (pandas.Series if result.ndim == 1 else pandas.DataFrame)(result, *axes, copy=False)

    def labelled_factors(self, left: NDArray[Any], right: NDArray[Any]) -> tuple[Any, Any]:
        """Factors whose `@` has the axes and labels of the product."""
        rows, columns = self.left.labels[0], self.right.labels[1]
        if len(self.left.outer) != 1 or len(self.right.outer) != 1 or rows is None and columns is None:
            return left.reshape(*self.left.outer, len(right)), right.reshape(len(right), *self.right.outer)
        frame = sys.modules["pandas"].DataFrame
        return frame(left, index=rows, copy=False), frame(right, columns=columns, copy=False)

    def judged(self, c: Any) -> Given:
        """`c` as an m×p matrix, if it has the axes of the product."""
        expected = self.axes
        given = Given.of(c if expected or np.ndim(c) else [[c]], "c")
        found = (*given.outer, given.matrix.shape[1])
        if found not in (expected, self.shape):
            raise ValueError(f"c has shape {found}, but the product has {expected}")
        if given.matrix.shape == self.shape and not self.keywords["ignore_names"]:
            require_one_order("a and c", self.left.labels[0], given.labels[0])
            require_one_order("b and c", self.right.labels[1], given.labels[1])
        return given if given.matrix.shape == self.shape else Given(given.matrix.reshape(self.shape), ())

    def may_read(self, array: NDArray[Any]) -> bool:
        lent = [part for side in (self.a, self.b) if side for part in (side.values, *(side.places or []))]
        return any(np.may_share_memory(array, part) for part in lent)

    def is_sparse(self) -> bool:
        """Whether both are sparse matrices, as the product then is."""
        return all(is_sparse(side.matrix) and len(side.outer) == 1 for side in (self.left, self.right))
