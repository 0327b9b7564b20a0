"""Approximate matrix products, much faster than exact ones, with a certified error.

>>> import numpy as np, approxmm
>>> a = 1 / (1 + np.add.outer(np.arange(300), np.arange(200)))
>>> c = approxmm.matmul(a, a.T, tol=1e-3)
>>> bool(np.linalg.norm(c - a @ a.T) <= 1e-3 * np.linalg.norm(a @ a.T))
True

A is m×n and B is n×p. Term i is column i of A times row i of B. The relative error of an answer C is
‖AB − C‖ / ‖AB‖ in the Frobenius norm. `help(approxmm.multiply)` lists the keywords.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from ._forks import importing as _importing
from ._native import VERSION as __version__

if TYPE_CHECKING:
    from ._api import compare, error_bound, factorize, judge, largest, matmul, multiply, select
    from ._kernel import KernelMatrix, kernel_matrix
    from ._nearest import nearest
    from ._prepared import Prepared, prepare
    from ._report import ApproxmmWarning, BudgetError, Comparison, Report

__all__ = [
    "ApproxmmWarning",
    "BudgetError",
    "Comparison",
    "KernelMatrix",
    "Prepared",
    "Report",
    "__version__",
    "compare",
    "error_bound",
    "factorize",
    "judge",
    "kernel_matrix",
    "largest",
    "matmul",
    "multiply",
    "nearest",
    "prepare",
    "select",
]

_HOMES = {
    "Prepared": "._prepared",
    "prepare": "._prepared",
    "nearest": "._nearest",
    "KernelMatrix": "._kernel",
    "kernel_matrix": "._kernel",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imports NumPy at first use, so that the command starts without it."""
        if name not in __all__:
            raise AttributeError(f"module 'approxmm' has no attribute {name!r}")
        with _importing:
            home = _HOMES.get(name, "._report" if name[0].isupper() else "._api")
            globals()[name] = getattr(import_module(home, __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
