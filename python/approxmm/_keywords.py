"""The keywords that the functions share, and the checks of their types."""

from __future__ import annotations

import json
import numbers
import operator
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from ._native import MOST_THREADS
from ._report import Report

if TYPE_CHECKING:
    from numpy.typing import DTypeLike


class Shared(TypedDict, total=False):
    tol: float | str | None
    abs_tol: float | None
    measure: str | None
    missing: str | None
    min_pairs: int | None
    dtype: DTypeLike | None
    transpose_a: bool
    transpose_b: bool
    ignore_names: bool
    seed: int | None
    failure_probability: float | None
    threads: int | None


class Approximating(Shared, total=False):
    k: int | None
    method: str | None
    weights: str | None
    per_row: bool
    selection: Report | Mapping[str, Any] | None


class Defaults(TypedDict, total=False):
    tol: float | str | None
    abs_tol: float | None
    per_row: bool
    k: int | None
    method: str | None
    weights: str | None
    measure: str | None
    missing: str | None
    min_pairs: int | None
    dtype: DTypeLike | None
    ignore_names: bool
    seed: int | None
    failure_probability: float | None
    threads: int | None


class Searching(TypedDict, total=False):
    missing: str | None
    min_pairs: int | None
    keep: str | None
    threshold: float | None
    dtype: DTypeLike | None
    ignore_names: bool
    threads: int | None


class Bounding(Approximating, total=False):
    outright: bool


class Judging(Shared, total=False):
    per_row: bool
    rtol: float | str | None
    atol: float | None
    outright: bool


class Keeping(Shared, total=False):
    top: int | None
    threshold: float | None
    keep: str | None
    skip_diagonal: bool
    unique_pairs: bool


def integer(name: str, value: Any, most: int = 2**64 - 1) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not 0 <= value <= most:
        raise ValueError(f"{name}={value} is out of range")
    return operator.index(value)


def real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def fraction(name: str, value: Any) -> float:
    if not (isinstance(value, str) and value.endswith("%")):
        return real(name, value)
    try:
        return float(value[:-1].strip() + "e-2")
    except ValueError:
        raise ValueError(f"{name} must be a number or a percentage such as '5%', not {value!r}") from None


def word(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    return value


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def float_type(name: str, value: Any) -> str:
    if isinstance(value, str) and value in ("f32", "f64"):
        return value
    if np.dtype(value) not in (np.float32, np.float64):
        raise ValueError(f"{name} must be float32 or float64, not {value!r}")
    return f"f{8 * np.dtype(value).itemsize}"


def selection(name: str, value: Any) -> str:
    if not isinstance(value, (Report, Mapping)):
        raise TypeError(f"{name} must be the report of select, or its dictionary, not {type(value).__name__}")
    return json.dumps(value.to_dict() if isinstance(value, Report) else dict(value))


CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["k", "top", "seed", "min_pairs"], integer),
    **dict.fromkeys(["abs_tol", "atol", "threshold", "failure_probability"], real),
    **dict.fromkeys(["tol", "rtol"], fraction),
    **dict.fromkeys(["method", "weights", "measure", "keep", "missing"], word),
    **dict.fromkeys(
        ["per_row", "outright", "skip_diagonal", "unique_pairs", "transpose_a", "transpose_b", "ignore_names"], switch
    ),
    "dtype": float_type,
    "selection": selection,
    "threads": lambda name, value: integer(name, value, MOST_THREADS),
}
DEFAULTS = {name: False if check is switch else None for name, check in CHECKS.items()}


def checked(function: str, allowed: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every keyword, with those that were `given` in the types that the library takes."""
    for name in given:
        if name not in allowed.__annotations__:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
    return {**DEFAULTS, **{name: CHECKS[name](name, value) for name, value in given.items() if value is not None}}
