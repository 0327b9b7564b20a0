"""Operands whose leading axes broadcast, as in `numpy.matmul`."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ._gaps import with_gaps
from ._imported import is_pandas, is_sparse
from ._labels import Axis, axes_of, require_matching_terms
from ._numbers import Numbers
from ._operands import Given, Job, Operand
from ._sparse import of_sparse_frame

if TYPE_CHECKING:
    from numpy.typing import NDArray


def job_of(a: Any, b: Any, keywords: dict[str, Any]) -> Job:
    """For the functions that take a stack of matrices as `b`."""
    a, b = with_gaps(keywords, a, b)
    left = kept_sparse(a, "a")
    right = left if b is a else kept_sparse(b, "b")
    if right.array.ndim > 2 and is_pandas(a) and is_sparse(left.array):
        left = Numbers.of(a, "a")
    return (StackJob if not is_sparse(right.array) and right.array.ndim > 2 else Job)(left, right, keywords)


def kept_sparse(value: Any, role: str) -> Numbers:
    array = of_sparse_frame(value)
    return (
        Numbers.of(value, role) if array is None else replace(Numbers.of(array, role), axes=axes_of(value, array.shape))
    )


def stacked(numbers: Numbers) -> tuple[Given, Operand]:
    """Matrices that lie transposed in memory, as keys do in attention, are read where they lie."""
    array = numbers.array
    is_transposed = array.ndim > 2 and not array.flags.c_contiguous and array.swapaxes(-1, -2).flags.c_contiguous
    stored = array.swapaxes(-1, -2) if is_transposed else array
    stored = np.ascontiguousarray(stored) if array.ndim > 2 else stored
    given = Given(stored.reshape(math.prod(stored.shape[:-1]), stored.shape[-1]), (), forms=numbers.forms)
    operand = Operand(given, by_position=True)
    operand.stack = (stored.shape[:-1], is_transposed) if array.ndim > 2 else None
    return given, operand


class StackJob(Job):
    """The products lie one below another, as the rows of one matrix."""

    def __init__(self, left: Numbers, right: Numbers, keywords: dict[str, Any]) -> None:
        if is_sparse(left.array):
            raise ValueError("with a stack of matrices as b, a must be dense")
        self.keywords = keywords
        left = left.transposed() if keywords["transpose_a"] else left
        right = right.transposed() if keywords["transpose_b"] else right
        if not keywords["ignore_names"]:
            require_matching_terms(left.axes, right.axes)
        a, b = left.array, right.array
        self.terms = (a.shape[-1], b.shape[-2])
        if self.terms[0] != self.terms[1]:
            raise ValueError(f"cannot multiply shape {a.shape} by {b.shape}")
        leading = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
        self.count = math.prod(leading)
        self.axes = (*leading, *a.shape[-2:-1], b.shape[-1])
        self.shape = (math.prod(self.axes[:-1]), b.shape[-1])
        (self.left, self.a), (self.right, self.b) = stacked(left), stacked(right)
        sides = [("a", left.axes[:-2]), ("b", right.axes[:-2])]
        self.sources = [
            *([(role, axes[at]) for role, axes in sides if -at <= len(axes)] for at in range(-len(leading), 0)),
            *([("a", axis)] for axis in left.axes[-2:-1]),
            [("b", right.axes[-1])],
        ]

    def labelled(self, product: NDArray[Any]) -> Any:
        return product.reshape(self.axes)

    def sources_as_matrix(self, shape: tuple[int, ...]) -> list[list[tuple[str, Axis]]]:
        raise ValueError(f"c has shape {shape}, but the product has {self.axes}")
