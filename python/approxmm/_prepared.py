"""An operand for many calls."""

from __future__ import annotations

import pickle
import zlib
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._api import matmul, within_budget
from ._dlpack import BFLOAT16
from ._imported import is_sparse
from ._keywords import Defaults, checked, switch
from ._labels import UNLABELLED
from ._numbers import Kept, Numbers, with_defaults
from ._operands import Given, Operand

if TYPE_CHECKING:
    from typing_extensions import Unpack

PICKLE_FORMAT = 1


class Prepared(Kept):
    """A matrix that keeps each packed form of itself that a call has needed. `prepare` makes one.

    It works with `@` on either side, and as an operand of every function. Threads and forked children may share it.
    A pickle holds its numbers and keywords, and the forms are built again as they are needed.
    """

    def __init__(self, numbers: Numbers, defaults: dict[str, Any], copied_bytes: int) -> None:
        super().__init__(numbers, defaults)
        self._copied_bytes = copied_bytes

    @property
    def dtype(self) -> np.dtype[Any]:
        """That of its numbers. NumPy has no bfloat16, so it is float32 for those."""
        dtype: np.dtype[Any] = self._numbers.array.dtype
        return np.dtype(np.float32) if dtype == BFLOAT16 else dtype

    @property
    def T(self) -> Prepared:
        """The transpose, which shares its memory."""
        return Prepared(self._numbers.transposed(), self._defaults, self._copied_bytes)

    @property
    def nbytes(self) -> int:
        """The memory that it holds now: its copy of the numbers, unless it borrows them, and its forms so far."""
        assert self._numbers.forms is not None
        return self._copied_bytes + self._numbers.forms.nbytes

    def __matmul__(self, other: Any) -> Any:
        found = _native.matmul_plain(self._plain, other, self._defaults) if type(other) is np.ndarray else None
        return matmul(self, other) if found is None else within_budget(*found)

    def __rmatmul__(self, other: Any) -> Any:
        found = _native.matmul_plain(other, self._plain, self._defaults) if type(other) is np.ndarray else None
        return matmul(other, self) if found is None else within_budget(*found)

    def __repr__(self) -> str:
        keywords = "".join(f", {name}={value!r}" for name, value in self._defaults.items())
        kind = "sparse " if is_sparse(self._numbers.array) else ""
        return f"<Prepared {kind}{self.shape[0]}×{self.shape[1]} of {self.dtype}{keywords}>"

    def __reduce__(self) -> tuple[Any, ...]:
        numbers = self._numbers
        labels = [(axis.labels, axis.name) for axis in numbers.axes]
        array = numbers.array if is_sparse(numbers.array) else np.asarray(numbers.array)
        content = pickle.dumps((array, labels, self._defaults), protocol=5)
        return restore, (PICKLE_FORMAT, zlib.crc32(content), content)


def prepare(b: Any, *, copy: bool = True, **keywords: Unpack[Defaults]) -> Prepared:
    """Checks a matrix once, for many products and searches.

    A packed form of it is built when a budget, side or measure first needs one, and is then kept. No result depends
    on the calls before it.

    Parameters
    ----------
    b : array_like, tensor, sparse array or data frame
        A matrix of real numbers.
    copy : bool
        If false, it borrows a contiguous array or a memory map, which must then not change.
    tol, abs_tol, per_row, k, method, weights, measure, dtype, ignore_names, seed, failure_probability, threads
        The defaults of `@`, `matmul` and `multiply`. Every other function takes `measure` and `threads` from them.

    Examples
    --------
    >>> w = prepare([[1, 2], [3, 4]], tol=1e-3)
    >>> [5, 6] @ w, w @ [5, 6]
    (array([23., 34.]), array([17., 39.]))
    """
    given = with_defaults(None, b, keywords)
    options, numbers = checked("prepare", Defaults, given), Numbers.of(b, "b")
    _native.check_defaults(options)
    if numbers.is_kernel():
        raise TypeError("a kernel matrix cannot be prepared, and keeps what it builds as it is")
    array = numbers.array
    if array.ndim != 2:
        raise ValueError(f"only a matrix can be prepared, and this has shape {array.shape}")
    is_one_block = not is_sparse(array) and (array.flags.c_contiguous or array.flags.f_contiguous)
    is_copied = switch("copy", copy) or not (is_sparse(array) or is_one_block)
    if is_sparse(array) and array.format not in ("csr", "csc", "coo"):
        array, is_copied = array.tocoo(copy=True), True
    elif is_copied:
        array = array.copy() if is_sparse(array) else np.array(array, order="K", subok=False)
    is_own = is_copied or not is_sparse(array) and array.base is None and array is not b
    defaults = {name: value for name, value in given.items() if value is not None}
    return prepared(replace(numbers, array=array, forms=None), defaults, is_own)


def prepared(numbers: Numbers, defaults: dict[str, Any], is_own: bool) -> Prepared:
    options, given = checked("prepare", Defaults, defaults), Given(numbers.array, (), (UNLABELLED, UNLABELLED))
    with _native.DefaultFloatMode():
        forms = _native.prepare(Operand(given, by_position=False), options["seed"] or 0, options["threads"])
    copied_bytes = sum(part.nbytes for part in given.buffers()) if is_own else 0
    return Prepared(replace(numbers, forms=forms, array_transposed=numbers.array.T), defaults, copied_bytes)


def restore(version: int, checksum: int, content: bytes) -> Prepared:
    """Opens a pickle. Stored ones call it by this name."""
    if isinstance(version, int) and version > PICKLE_FORMAT:
        raise pickle.UnpicklingError(
            f"this prepared matrix is in format {version}: it is damaged, or needs a later approxmm"
        )
    if version != PICKLE_FORMAT or not isinstance(content, bytes) or zlib.crc32(content) != checksum:
        raise pickle.UnpicklingError("this prepared matrix is damaged: its checksum does not match its content")
    array, labels, defaults = pickle.loads(content)
    axes = [replace(UNLABELLED, labels=labels, name=name) for labels, name in labels]
    return prepared(Numbers(array, axes), defaults, is_own=True)
