"""A first pass over the chunks, which turns a relative budget into an absolute one for each pair of them.

Relative budgets would fail where blocks cancel. So AB·Ω is summed over the chunks, for a few Gaussian
columns Ω, and gives a lower limit of ‖AB‖ that fails with a stated probability.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _native
from .._operands import Given, Operand, is_sparse
from ._graph import Layer

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from numpy.typing import NDArray

PROBES = 16

#: Twice the unit of rounding, which covers the terms of second order.
ROUNDING = 2.0**-52

#: The roundings of a product and of reading its two numbers, with room to spare.
OUTSIDE_THE_SUMS = 16

#: This part of the allowance is spread evenly, since a block with next to no mass may still underflow.
EVENLY = 0.02

#: Below this, underflow in the probes' image could matter.
LEAST_NORM = 1e-295

#: Sums of squares within this have lost nothing to underflow or overflow.
SAFE_NORMS = (1e-140, 1e140)


@dataclass
class Sizes:
    """What the first pass has found."""

    #: A certified lower limit of ‖AB‖.
    least_norm: float
    #: The norms of the chunks, each side's divided by its largest, and the product of those two.
    of_a: NDArray[np.float64]
    of_b: NDArray[np.float64]
    scale: float
    #: The norm of the matrix of the blocks' masses, `of_a @ of_b`.
    total: float

    def share_of_block(self, i: int, j: int) -> float:
        """A block's part of the whole allowance. The parts have norm 1."""
        by_mass = float(self.of_a[i] @ self.of_b[:, j] / self.total) if self.total else 0.0
        return math.sqrt((1 - EVENLY) * by_mass**2 + EVENLY / (len(self.of_a) * self.of_b.shape[1]))

    def share(self, i: int, terms: int, j: int) -> float:
        """One pair's part of the whole allowance. Those of a block sum to the block's."""
        masses = self.of_a[i] * self.of_b[:, j]
        by_mass = float(masses[terms] / masses.sum()) if masses.any() else 0.0
        return self.share_of_block(i, j) * ((1 - EVENLY) * by_mass + EVENLY / len(masses))


def norm(array: Any) -> float:
    """The Frobenius norm in f64, at any scale."""
    values = np.asarray(array.tocoo().tocsr().data if is_sparse(array) else array, np.float64).ravel("K")
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        length = math.sqrt(values @ values)
        if SAFE_NORMS[0] < length < SAFE_NORMS[1] or not values.any():
            return length
        peak = float(np.abs(values).max())
        return peak * math.sqrt((values / peak) @ (values / peak))


def times(role: str, chunk: Any, block: NDArray[np.float64], threads: int) -> tuple[Any, float]:
    """The product in f64, and the chunk's norm."""
    image, square = _native.probe(
        Operand(Given.of(chunk, role), by_position=True), np.require(block, None, "A"), threads
    )
    length = math.sqrt(square) if SAFE_NORMS[0] ** 2 < square < SAFE_NORMS[1] ** 2 else norm(chunk)
    if not math.isfinite(length):
        raise ValueError(f"{role} holds NaN or infinity, or its norm overflows")
    return image, length


def probes(seed: int, j: int, width: int) -> NDArray[np.float64]:
    return np.random.default_rng([seed, j]).standard_normal((width, PROBES))


def probed(threads: int, seed: int, j: int, chunk: Any) -> tuple[Any, list[float]]:
    image, length = times("b", chunk, probes(seed, j, chunk.shape[1]), threads)
    return image, [length]


def passed_on(threads: int, chunk: Any, middle: tuple[Any, list[float]]) -> tuple[Any, list[float]]:
    image, length = times("a", chunk, middle[0], threads)
    return image, [length]


def added(parts: list[tuple[Any, list[float]]]) -> tuple[Any, list[float]]:
    return sum(image for image, _ in parts), [length for _, lengths in parts for length in lengths]


def without_image(part: tuple[Any, list[float]]) -> tuple[float, list[float]]:
    return norm(part[0]), part[1]


def highest_ratio(risk: float) -> float:
    """The x that ‖ABΩ‖² / (s‖AB‖²) passes with probability `risk` at most: x − 1 − ln x = 2 ln(1/risk) / s."""
    surprise = -2 * math.log(risk) / PROBES
    # The iteration falls toward x from above, so every step is safe.
    ratio = 2 * surprise + 4
    for _ in range(20):
        ratio = 1 + surprise + math.log(ratio)
    return ratio


def sizes_from(
    seed: int, risk: float, terms: int, widths: tuple[int, ...], bands: list[Any], middles: list[Any]
) -> Sizes:
    of_a, of_b = (np.array([lengths for _, lengths in side]) for side in (bands, middles))
    peaks = [float(side.max()) or 1.0 for side in (of_a, of_b)]
    of_a, of_b, scale = of_a / peaks[0], of_b / peaks[1], peaks[0] * peaks[1]
    seen, total = norm([length for length, _ in bands]), norm(of_a @ of_b)
    if not math.isfinite(seen):
        raise OverflowError("the product overflows f64; scale an input down")
    probe_norm = norm([norm(probes(seed, j, width)) for j, width in enumerate(widths)])
    slack = ROUNDING * (terms + sum(widths) + OUTSIDE_THE_SUMS) * total * scale * probe_norm
    # No array holds enough entries for its norm to round by a thousandth.
    least = 0.999 * max(0.0, seen - slack) / math.sqrt(PROBES * highest_ratio(risk))
    return Sizes(least if least > LEAST_NORM else 0.0, of_a, of_b, scale, total)


def first_pass(a: Any, b: Any, seed: int, risk: float, threads: int) -> Delayed:
    """The `Sizes`, from one pass over each array."""
    layer, (bands, stretches), strips = Layer("sizes", [a, b], seed, risk), a.numblocks, b.numblocks[1]
    middles = [
        layer.combine(
            "add",
            added,
            [layer.add("probe", partial(probed, threads, seed, j), (b.name, terms, j)) for j in range(strips)],
        )
        for terms in range(stretches)
    ]
    images = [
        layer.combine(
            "add",
            added,
            [
                layer.add("probe", partial(passed_on, threads), (a.name, i, terms), middles[terms])
                for terms in range(stretches)
            ],
        )
        for i in range(bands)
    ]
    summaries = [[layer.add("norms", without_image, key) for key in keys] for keys in (images, middles)]
    return layer.delayed(layer.add("sizes", partial(sizes_from, seed, risk, a.shape[1], b.chunks[1]), *summaries))
