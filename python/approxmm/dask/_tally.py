"""Makes one report of those of many pairs of chunks."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from .._report import Report

#: Covers the rounding of shares, of norms, and of sums of limits.
HEADROOM = 1.001


@dataclass(frozen=True)
class Tally:
    """The error of some pairs of chunks, and what ran."""

    upper: float
    estimate: float
    norm: float
    methods: Counter[str]
    rank: int
    seconds: float
    #: One of their reports.
    sample: dict[str, Any]

    @classmethod
    def of(cls, report: Report, length: float) -> Tally:
        upper, estimate = (
            math.inf if it is None else it for it in (report.error.absolute_upper, report.error.absolute)
        )
        return cls(
            upper,
            estimate,
            length,
            Counter([str(report.method)]),
            report.k or 0,
            report.seconds.total,
            report.to_dict(),
        )

    @classmethod
    def side_by_side(cls, parts: list[Tally]) -> Tally:
        upper, estimate, length = (
            math.hypot(*(getattr(it, name) for it in parts)) for name in ("upper", "estimate", "norm")
        )
        methods: Counter[str] = sum((it.methods for it in parts), Counter())
        return cls(
            upper,
            estimate,
            length,
            methods,
            max(it.rank for it in parts),
            sum(it.seconds for it in parts),
            parts[0].sample,
        )

    def report(self, shape: tuple[int, int, int], least_norm: float = 0.0, **fields: Any) -> Report:
        """`least_norm` is a lower limit of ‖AB‖ from elsewhere."""
        upper = HEADROOM * self.upper
        least = max(least_norm, self.norm / HEADROOM - upper)
        error = {
            **self.sample["error"],
            "relative": ratio(self.estimate, self.norm),
            "lower": 0.0,
            "upper": ratio(upper, least),
            "absolute": ratio(self.estimate, 1.0),
            "absolute_upper": ratio(upper, 1.0),
            "db": None,
            "worst_row": None,
            **fields.pop("error", {}),
        }
        ran = self.methods.most_common()
        whole = {
            "method": ran[0][0],
            "k": self.rank,
            "shape": dict(zip("mnp", shape)),
            "inputs": {
                side: {
                    "file": None,
                    "shape": list(size),
                    "rows": None,
                    "columns": None,
                    "missing": 0,
                    "prepared_bytes": None,
                }
                for side, size in zip("ab", (shape[:2], shape[1:]))
            },
            "seconds": {"total": self.seconds},
        }
        notes = ["pairs of chunks: " + ", ".join(f"{count} by {method}" for method, count in ran)]
        of_terms = dict.fromkeys(["route", "weights", "indices", "labels", "coefficients"])
        return Report({**self.sample, **of_terms, **whole, "error": error, "notes": notes, **fields})


def ratio(error: float, whole: float) -> float | None:
    return 0.0 if error == 0 else error / whole if whole > 0 and math.isfinite(error) else None
