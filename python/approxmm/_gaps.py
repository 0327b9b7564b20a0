"""Masked entries and pandas' NA as NaN, for a call that says what to do with missing values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._imported import is_pandas


def with_gaps(keywords: Mapping[str, Any], a: Any, b: Any) -> tuple[Any, Any]:
    """One object on both sides stays one."""
    if keywords.get("missing") in (None, "error"):
        return a, b
    left = as_nan(a)
    return left, left if b is a else as_nan(b)


def as_nan(value: Any) -> Any:
    if isinstance(value, (list, tuple)):
        has_more = any(isinstance(row, (list, tuple, np.ma.MaskedArray)) for row in value)
        return [as_nan(row) for row in value] if has_more else value
    if is_pandas(value):
        has_objects = any(kind == np.dtype(object) for kind in (value.dtypes if value.ndim == 2 else [value.dtype]))
        return value.mask(value.isna(), np.nan) if has_objects else value
    mask = getattr(value, "mask", None)
    if not (isinstance(mask, (np.ndarray, np.bool_)) and mask.dtype == bool and mask.any()):
        return value
    values = np.asarray(np.ma.getdata(value))
    if values.dtype.kind not in "biufO":
        return value
    # Integers that f64 cannot hold stay objects, so that their rounding is seen.
    is_wide = (
        values.dtype.kind in "iu" and (abs(values[~np.broadcast_to(mask, values.shape)].astype(float)) >= 2**53).any()
    )
    return np.where(mask, np.nan, values.astype(object) if is_wide else values)
