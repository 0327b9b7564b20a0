"""A matrix that is given by points, and never formed."""

from __future__ import annotations

import pickle
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._api import matmul
from ._keywords import Defaults, checked, real, word
from ._labels import UNLABELLED, axes_of, require_one_order
from ._numbers import Kept, Numbers
from ._operands import Given, Operand

if TYPE_CHECKING:
    from typing_extensions import Unpack

PICKLE_FORMAT = 1


@dataclass(frozen=True)
class Definition:
    """Without `y`, it is `x` against itself."""

    x: Numbers
    y: Numbers | None
    kernel: str
    length_scales: list[float]

    def transposed(self) -> Definition:
        return self if self.y is None else replace(self, x=self.y, y=self.x)


class KernelMatrix(Kept):
    """The entries of a kernel between two sets of points. `kernel_matrix` makes one.

    It works with `@` on either side, as an operand of every function, and in SciPy's solvers. It keeps the orderings
    and landmarks that calls have needed. A pickle holds its points and keywords alone.
    """

    def __init__(self, numbers: Numbers, definition: Definition, defaults: dict[str, Any]) -> None:
        super().__init__(numbers, defaults)
        self._definition = definition

    @property
    def dtype(self) -> np.dtype[Any]:
        """float32 if all the points are floats of 32 bits or fewer, and otherwise float64."""
        dtype: np.dtype[Any] = self._numbers.array.dtype
        return dtype

    @property
    def T(self) -> KernelMatrix:
        """The transpose, which shares its memory."""
        return KernelMatrix(self._numbers.transposed(), self._definition.transposed(), self._defaults)

    def matvec(self, v: Any) -> Any:
        """`self @ v`, as SciPy's `aslinearoperator` asks for it."""
        return matmul(self, v)

    matmat = __matmul__ = matvec

    def rmatvec(self, v: Any) -> Any:
        """`self.T @ v`"""
        return matmul(self.T, v)

    rmatmat = rmatvec

    def __rmatmul__(self, other: Any) -> Any:
        return matmul(other, self)

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a kernel matrix is never formed; for its entries, multiply it by an identity matrix")

    def __repr__(self) -> str:
        keywords = "".join(f", {name}={value!r}" for name, value in self._defaults.items())
        return f"<KernelMatrix {self._definition.kernel} {self.shape[0]}×{self.shape[1]} of {self.dtype}{keywords}>"

    def __reduce__(self) -> tuple[Any, ...]:
        definition = self._definition
        points = [
            side and (side.array, [(axis.labels, axis.name) for axis in side.axes])
            for side in (definition.x, definition.y)
        ]
        return restore, (PICKLE_FORMAT, points, definition.kernel, definition.length_scales, self._defaults)


def kernel_matrix(
    x: Any, y: Any = None, kernel: str = "gaussian", length_scale: Any = 1.0, **keywords: Unpack[Defaults]
) -> KernelMatrix:
    """The matrix whose entry (i, j) is a function of the distance r between row i of `x` and row j of `y`.

    Parameters
    ----------
    x, y : array_like, tensor, sparse array or data frame
        Each has a row for each point, or is a vector with a number for each. They are copied. `y` is `x` by default.
    kernel : {"gaussian", "matern12", "matern32", "matern52", "cauchy"}
        exp(−r²/2), Matérn's three, or 1/(1 + r²).
    length_scale : float or sequence of float
        What each coordinate is divided by.
    tol, abs_tol, per_row, k, method, weights, dtype, ignore_names, seed, failure_probability, threads
        The defaults of `@`, `matmul`, `multiply`, and `factorize` with no `b`.

    Examples
    --------
    >>> k = kernel_matrix([0, 3], kernel="cauchy", tol=1e-6)
    >>> k @ [1, 1]
    array([1.1, 1.1])
    """
    scales = [real("length_scale", it) for it in np.atleast_1d(np.asarray(length_scale, object))]
    ours, theirs = points(x, "x"), None if y is None or y is x else points(y, "y")
    if not keywords.get("ignore_names") and np.ndim(length_scale) == 1:
        require_one_order("x and length_scale", ours.axes[1], axes_of(length_scale, (len(scales),))[0])
    if keywords.get("measure") not in (None, "dot"):
        raise ValueError("a kernel matrix cannot take a measure")
    definition = Definition(ours, theirs, word("kernel", kernel), scales)
    return built(definition, {name: value for name, value in keywords.items() if value is not None})


def points(value: Any, role: str) -> Numbers:
    numbers = Numbers.of(value, role)
    if numbers.is_kernel() or numbers.array.ndim > 2:
        raise ValueError(f"{role} must have a row for each point, and it has shape {numbers.array.shape}")
    if numbers.array.ndim == 1:
        return Numbers(numbers.array.reshape((-1, 1)).copy(), [numbers.axes[0], UNLABELLED])
    return Numbers(numbers.array.copy(), numbers.axes)


def built(definition: Definition, defaults: dict[str, Any]) -> KernelMatrix:
    options = checked("kernel_matrix", Defaults, defaults)
    _native.check_defaults(options)
    sides = [definition.x, definition.y or definition.x]
    x, y = (Given(side.array, (), (UNLABELLED, side.axes[1])) for side in sides)
    with _native.DefaultFloatMode():
        targets = Operand(x, options["ignore_names"])
        sources = None if definition.y is None else Operand(y, options["ignore_names"])
        forms = _native.kernel_matrix(targets, sources, definition.kernel, definition.length_scales, options["threads"])
    zero = np.zeros((), np.float32 if x.is_narrow() and y.is_narrow() else np.float64)
    outline = np.broadcast_to(zero, [side.array.shape[0] for side in sides])
    numbers = Numbers(outline, [side.axes[0] for side in sides], forms=forms, array_transposed=outline.T)
    return KernelMatrix(numbers, definition, defaults)


def restore(
    version: int, stored: list[Any], kernel: str, scales: list[float], defaults: dict[str, Any]
) -> KernelMatrix:
    """Opens a pickle. Stored ones call it by this name."""
    if version != PICKLE_FORMAT:
        raise pickle.UnpicklingError(f"this kernel matrix is in format {version}, and needs a later approxmm")
    x, y = (
        side and Numbers(side[0], [replace(UNLABELLED, labels=labels, name=name) for labels, name in side[1]])
        for side in stored
    )
    return built(Definition(x, y, kernel, scales), defaults)
