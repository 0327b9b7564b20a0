"""Products and sums of chunks with no rounding, for terms that cancel beyond what f64 can certify."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _api
from .._imported import is_sparse
from .._numbers import Numbers
from .._sparse import adding_as_numbers

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: The bits of an f64 that count.
PRECISION = 53


@dataclass(frozen=True)
class Exact:
    """The matrix `integers` · 2^`exponent`. The integers are Python's, of any length."""

    integers: NDArray[np.object_]
    exponent: int

    @classmethod
    def of(cls, values: Exact | NDArray[Any]) -> Exact:
        if isinstance(values, Exact):
            return values
        signs, magnitudes, exponents = parts_of(values)
        least = int(exponents.min())
        return cls(signs.astype(object) * magnitudes.astype(object) << (exponents - least).astype(object), least)

    def __add__(self, other: Exact) -> Exact:
        least = min(self.exponent, other.exponent)
        return Exact((self.integers << self.exponent - least) + (other.integers << other.exponent - least), least)

    def rounded(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The nearest floats, and a limit of the error of each. It is 0 where nothing was lost."""
        try:
            # Python rounds a quotient of integers once, also where it underflows.
            nearest = ((self.integers << max(self.exponent, 0)) / (1 << max(-self.exponent, 0))).astype(np.float64)
        except OverflowError:
            raise OverflowError("the product overflows f64; scale an input down") from None
        is_rounded = (self + Exact.of(-nearest)).integers != 0
        return nearest, np.where(is_rounded, np.spacing(abs(nearest)), 0.0)


def parts_of(values: NDArray[Any]) -> tuple[NDArray[np.int8], NDArray[np.uint64], NDArray[Any]]:
    """Each is its sign · its magnitude · 2^its exponent."""
    signs = 1 - 2 * (values < 0).astype(np.int8)
    if values.dtype.kind != "f":
        wrapped = values.astype(np.uint64)
        return signs, np.where(values < 0, -wrapped, wrapped), np.zeros(values.shape, np.int32)
    fractions, exponents = np.frexp(abs(values.astype(np.float64)))
    return signs, np.ldexp(fractions, PRECISION).astype(np.uint64), exponents - PRECISION


def digits(matrix: Any, bits: int) -> Iterator[tuple[int, Any]]:
    """The matrix is the sum of these, each times 2^(its place · `bits`). They hold integers below 2^`bits`."""
    entries = adding_as_numbers(matrix).tocoo(copy=False) if is_sparse(matrix) else None
    signs, magnitudes, exponents = parts_of(matrix if entries is None else entries.data)
    places = {
        place
        for exponent in np.unique(exponents[magnitudes > 0]).tolist()
        for place in range(exponent // bits, (exponent + 63) // bits + 1)
    }
    for place in sorted(places):
        # NumPy shifts by 64 or more to 0.
        down, up = (np.maximum(sign * (place * bits - exponents), 0).astype(np.uint64) for sign in (1, -1))
        values = (magnitudes >> down << up & np.uint64(2**bits - 1)).astype(np.float64) * signs
        if values.any():
            yield place, values if entries is None else with_values(entries, values)


def product(a: Any, b: Any, threads: int) -> Exact:
    """Cuts both into digits so short that f64 sums their products with no rounding, in any order."""
    a, b = Numbers.of(a, "a").array, Numbers.of(b, "b").array
    bits = (PRECISION - (a.shape[1] * most_duplicates(a) * most_duplicates(b)).bit_length()) // 2
    out = np.empty((a.shape[0], b.shape[1]))
    # f64 spans some 2100 bits, so fewer than 2¹⁰ products share a place, and their sum fits.
    sums: dict[int, NDArray[np.int64]] = defaultdict(lambda: np.zeros(out.shape, np.int64))
    for place, left in digits(a, bits):
        for other_place, right in digits(b, bits):
            _api.multiply_quietly(left, right, out, method="exact", threads=threads)
            sums[place + other_place] += out.astype(np.int64)
    parts = (Exact(integers.astype(object), place * bits) for place, integers in sums.items())
    return sum(parts, Exact(np.zeros(out.shape, object), 0))


def most_duplicates(matrix: Any) -> int:
    """How many entries of a sparse matrix may be stored at one place. Their digits add up."""
    if not is_sparse(matrix):
        return 1
    entries = matrix.tocoo()
    return int(with_values(entries, np.ones(entries.nnz)).tocsr().data.max(initial=1))


def with_values(entries: Any, values: NDArray[np.float64]) -> Any:
    return type(entries)((values, (entries.row, entries.col)), entries.shape)
