"""From whatever NumPy would multiply, to memory that the library reads where it lies."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._dlpack import BFLOAT16
from ._gaps import with_gaps
from ._imported import is_sparse
from ._labels import UNLABELLED, Axis, require_matching_terms, require_one_order
from ._native import DefaultFloatMode, Forms
from ._numbers import Numbers
from ._sparse import adding_as_numbers, readable_parts

if TYPE_CHECKING:
    from numpy.typing import NDArray

MOST_DIMENSION = 2**31 - 1


@dataclass
class Given:
    """An argument as a matrix, and what it takes to give a result the caller's form."""

    matrix: Any
    #: The axes that a product keeps of it: none of a vector, and all but the last of a batch.
    outer: tuple[int, ...]
    #: Those of the matrix.
    axes: tuple[Axis, Axis] = (UNLABELLED, UNLABELLED)
    #: Those of a prepared matrix.
    forms: Forms | None = None

    @classmethod
    def of(cls, value: Any, role: str) -> Given:
        """A vector is a column as b, and otherwise a row."""
        numbers = Numbers.of(value, role)
        array, axes = numbers.array, numbers.axes
        if array.ndim == 2:
            return cls(array, array.shape[1:] if role == "b" else array.shape[:1], (axes[0], axes[1]), numbers.forms)
        if role != "b":
            outer = array.shape[:-1]
            return cls(array.reshape((math.prod(outer), array.shape[-1])), outer, (UNLABELLED, axes[-1]))
        if array.ndim > 2:
            raise ValueError(
                f"b has {array.ndim} dimensions, so it can only be a dense stack in matmul, multiply or judge"
            )
        return cls(array.reshape((array.shape[0], 1)), (), (axes[0], UNLABELLED))

    def is_narrow(self) -> bool:
        dtype = self.matrix.dtype
        return bool(dtype.itemsize <= 4 if dtype.kind == "f" else dtype == BFLOAT16)

    def buffers(self) -> list[NDArray[Any]]:
        if not is_sparse(self.matrix):
            return [self.matrix]
        parts = {"csr": ["indices", "indptr"], "csc": ["indices", "indptr"], "coo": ["row", "col"]}
        return [getattr(self.matrix, part) for part in ["data", *parts[self.matrix.format]]]

    def is_transpose_of(self, other: Given) -> bool:
        """Whether both are views of the same numbers."""
        if is_sparse(self.matrix) != is_sparse(other.matrix) or self.matrix.shape != other.matrix.shape[::-1]:
            return False
        if (self.forms is None) != (other.forms is None) or any(
            it and it.is_kernel for it in (self.forms, other.forms)
        ):
            return False
        if is_sparse(self.matrix) and {self.matrix.format, other.matrix.format} not in ({"csr", "csc"}, {"coo"}):
            return False
        ours, theirs = (
            [(it.ctypes.data, it.shape, it.strides, it.dtype) for it in side.buffers()]
            for side in (self, Given(other.matrix.T, ()))
        )
        return ours == theirs and all(map(Axis.has_labels_of, self.axes, other.axes[::-1]))


def oriented(numbers: Numbers, role: str, keywords: dict[str, Any]) -> Numbers:
    if not keywords[f"transpose_{role}"]:
        return numbers
    if numbers.array.ndim > 2:
        raise ValueError(f"{role} has {numbers.array.ndim} dimensions, so it cannot be transposed")
    return numbers.transposed()


def lies_apart(matrix: NDArray[Any]) -> bool:
    """Whether it holds floats in contiguous rows or columns, with gaps between them."""
    if matrix.dtype not in (np.float32, np.float64) or not matrix.flags.aligned or matrix.flags.forc:
        return False
    (rows, columns), (down, across), size = matrix.shape, matrix.strides, matrix.itemsize
    return min(rows, columns) > 1 and (
        across == size and down > size * columns or down == size and across > size * rows
    )


class Operand:
    """What the native module reads."""

    def __init__(self, given: Given, by_position: bool) -> None:
        matrix = given.matrix
        self.shape = matrix.shape
        self.names = [None if given.forms else axis.names() for axis in given.axes]
        self.by_position = by_position
        self.by_column = False
        self.is_rounded = False
        self.stack: tuple[tuple[int, ...], bool] | None = None
        self.is_sparse = is_sparse(matrix)
        self.places = None
        if max(self.shape) > MOST_DIMENSION:
            raise ValueError(f"a dimension is past the limit of {MOST_DIMENSION}")
        if given.forms:
            self.values: Any = given.forms
        elif self.is_sparse and (parts := readable_parts(matrix, given.is_narrow())):
            self.values = parts
        elif self.is_sparse:
            entries = adding_as_numbers(matrix).tocoo(copy=False)
            wide = {"i": np.int64, "u": np.uint64}.get(matrix.dtype.kind, np.float64)
            self.values = np.require(entries.data, np.float32 if given.is_narrow() else wide, ["C", "A"])
            self.places = [np.require(places, np.int32, ["C", "A"]) for places in (entries.row, entries.col)]
        elif lies_apart(matrix):
            self.values = np.asarray(matrix)
        else:
            self.by_column = not matrix.flags.c_contiguous and abs(matrix.strides[0]) < abs(matrix.strides[1])
            flat = np.ascontiguousarray(matrix.T if self.by_column else matrix).reshape(-1)
            self.values = np.require(flat.view(np.uint16), None, "A") if flat.dtype == BFLOAT16 else flat.view(np.uint8)
        self.dtype = matrix.dtype.str

    def transpose(self) -> None:
        """Describes the same memory the other way round."""
        self.shape, self.names, self.by_column = self.shape[::-1], self.names[::-1], not self.by_column
        self.places = self.places and self.places[::-1]
        if isinstance(self.values, tuple):
            self.values = (self.shape, not self.values[1], *self.values[2:])
        else:
            self.values = self.values.t() if isinstance(self.values, Forms) else self.values.T

    def arrays(self) -> list[Any]:
        """What the library reads."""
        if isinstance(self.values, tuple):
            return [*self.values[2], self.values[3]]
        return [self.values, *(self.places or [])]


class Job:
    """Two operands and the keywords of a call."""

    def __init__(self, a: Any, b: Any, keywords: dict[str, Any]) -> None:
        self.keywords = keywords
        a, b = Numbers.pair(*with_gaps(keywords, a, b))
        a, b = oriented(a, "a", keywords), oriented(b, "b", keywords)
        if not keywords["ignore_names"]:
            require_matching_terms(a.axes, b.axes)
        #: For each axis of the product: the operands that label it, and how.
        self.sources = [[("a", axis)] for axis in a.axes[:-1]] + [[("b", axis)] for axis in b.axes[1:]]
        with DefaultFloatMode():
            self.left, self.right = Given.of(a, "a"), Given.of(b, "b")
            self.a = Operand(self.left, keywords["ignore_names"])
            #: None stands for the transpose of a.
            self.b = None if self.right.is_transpose_of(self.left) else Operand(self.right, keywords["ignore_names"])
        # Spelling out all the labels of a prepared corpus would take longer than a search of it.
        for operand, given, terms in [(self.a, self.left, 1), (self.b, self.right, 0)]:
            if operand and given.forms:
                operand.names[terms] = given.axes[terms].names()
        # The library compares labels as text, in which 1 and 1.0 differ.
        if self.b and self.b.names[0] and self.left.axes[1].has_labels_of(self.right.axes[0]):
            self.b.names[0] = self.a.names[1]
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
        sides = [(self.left, self.left.axes[0]), (self.right, self.right.axes[1])]
        axes = [axis.index() for side, axis in sides if side.outer]
        if result.ndim == 0:
            return result[()]
        if result.ndim != len(axes) or all(labels is None for labels in axes):
            return result
        pandas = sys.modules["pandas"]
        return (pandas.Series if result.ndim == 1 else pandas.DataFrame)(result, *axes, copy=False)

    def labelled_factors(self, left: NDArray[Any], right: NDArray[Any]) -> tuple[Any, Any]:
        """Factors whose `@` has the axes and labels of the product."""
        rows, columns = self.left.axes[0].index(), self.right.axes[1].index()
        if len(self.left.outer) != 1 or len(self.right.outer) != 1 or rows is None and columns is None:
            return left.reshape(*self.left.outer, len(right)), right.reshape(len(right), *self.right.outer)
        frame = sys.modules["pandas"].DataFrame
        return frame(left, index=rows, copy=False), frame(right, columns=columns, copy=False)

    def judged(self, c: Any) -> Operand:
        """`c` as an m×p matrix, if it has the axes of the product."""
        c, _ = with_gaps(self.keywords, c, None)
        numbers = Numbers.of(c if self.axes or np.ndim(c) else [[c]], "c")
        array, by_position = numbers.array, self.keywords["ignore_names"]
        sources = self.sources if array.shape == self.axes else self.sources_as_matrix(array.shape)
        for axis, of_operands in zip([] if by_position else numbers.axes, sources):
            for role, theirs in of_operands:
                require_one_order(f"{role} and c", theirs, axis)
        with DefaultFloatMode():
            given = Given.of(numbers, "c") if array.shape == self.shape else Given(array.reshape(self.shape), ())
            operand = Operand(given, by_position)
        operand.is_rounded = numbers.is_rounded
        return operand

    def sources_as_matrix(self, shape: tuple[int, ...]) -> list[list[tuple[str, Axis]]]:
        """For a `c` whose `shape` is not that of the product, but may be m×p."""
        if shape != self.shape:
            raise ValueError(f"c has shape {shape}, but the product has {self.axes}")
        return [[("a", self.left.axes[0])], [("b", self.right.axes[1])]]

    def may_read(self, array: NDArray[Any]) -> bool:
        lent = [part for side in (self.a, self.b) if side for part in side.arrays()]
        lent += [part for side in (self.left, self.right) if side.forms for part in side.buffers()]
        return any(isinstance(part, np.ndarray) and np.may_share_memory(array, part) for part in lent)

    def is_sparse(self) -> bool:
        """Whether both are sparse matrices, as any product of theirs but their distances then is."""
        are_sparse = all(is_sparse(side.matrix) and len(side.outer) == 1 for side in (self.left, self.right))
        has_frame = any(axis.index() is not None for side in (self.left, self.right) for axis in side.axes)
        return (
            are_sparse
            and not has_frame
            and self.keywords["measure"] != "euclidean"
            and self.keywords["missing"] != "pairwise"
        )
