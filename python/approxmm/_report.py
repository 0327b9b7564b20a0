"""What ran and how wrong its answer is. The fields are those of the command's JSON, with None for null."""

from __future__ import annotations

import copy
import decimal
import json
import sys
import warnings
from typing import TYPE_CHECKING, Any

from ._native import DefaultFloatMode


def parsed(text: str) -> Any:
    """The JSON of the native module. Reading its numbers depends on the floating-point mode."""
    with DefaultFloatMode():
        return json.loads(text)


class Record:
    """A JSON object whose fields are attributes."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or name not in self._fields:
                raise AttributeError(f"no field {name!r}")
            value = self._fields[name]
            if name == "bounds":
                return {key: _wrapped(bound) for key, bound in value.items()}
            return [_wrapped(row) for row in value] if name == "rows" and value else _wrapped(value)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._fields == other._fields

    def __repr__(self) -> str:
        return "(" + ", ".join(f"{name}={_wrapped(value)!r}" for name, value in self._fields.items()) + ")"

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data, ready for `json.dump`."""
        return copy.deepcopy(self._fields)


def _wrapped(value: Any) -> Any:
    return Record(value) if isinstance(value, dict) else value


if TYPE_CHECKING:

    class Shape(Record):
        m: int
        n: int
        p: int

    class Input(Record):
        file: str | None
        shape: list[int]
        rows: list[str] | None
        columns: list[str] | None
        missing: int
        prepared_bytes: int | None

    class Inputs(Record):
        a: Input
        b: Input

    class WorstRow(Record):
        index: int
        relative: float | None
        upper: float | None

    class Accuracy(Record):
        kind: str
        relative: float | None
        lower: float | None
        upper: float | None
        absolute: float | None
        absolute_upper: float | None
        db: float | None
        failure_probability: float
        worst_row: WorstRow | None

    class Budget(Record):
        tol: float | None
        abs_tol: float | None
        per_row: bool
        met: bool

    class WorstEntry(Record):
        row: int
        column: int
        expected: float | None
        found: float | None

    class Entries(Record):
        rtol: float
        atol: float
        mismatched: int
        worst: WorstEntry

    class Bound(Record):
        absolute: float | None
        relative: float | None
        holds: str
        failure_probability: float | None
        applies: bool

    class Seconds(Record):
        total: float

    class Row(Record):
        method: str
        weights: str | None
        k: int
        relative_error: float | None
        db: float | None
        seconds: float
        speedup: float
        trials: int
        spread: float | None
        best_possible: float | None

    class Advice(Record):
        method: str
        weights: str | None
        ran: str
        k: int
        tol: float | None
        seconds: float
        as_factors: bool


class Report(Record):
    """What ran, and the error of its answer.

    The true relative error lies between `error.lower` and `error.upper`, except with probability
    `error.failure_probability`. A limit of None is no limit. A report is false if its budget was not met.
    """

    schema: int
    command: str
    method: str | None
    route: str | None
    weights: str | None
    k: int | None
    seed: int
    shape: Shape
    inputs: Inputs | None
    stack: list[int] | None
    dtype: str
    measure: str
    kept: int | None
    indices: list[int] | None
    labels: list[str] | None
    coefficients: list[float] | None
    error: Accuracy
    budget: Budget | None
    entries: Entries | None
    bounds: dict[str, Bound | None]
    seconds: Seconds
    notes: list[str]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A report that an earlier version pickled lacks the newer fields."""
        self._fields = {"inputs": None, "route": None, "stack": None, **state["_fields"]}
        if inputs := self._fields["inputs"]:
            newer = {"file": None, "missing": 0, "prepared_bytes": None}
            self._fields["inputs"] = {side: {**newer, **fields} for side, fields in inputs.items()}

    @property
    def within_budget(self) -> bool:
        """True unless there is a budget that was not met."""
        return self.budget is None or self.budget.met

    def __bool__(self) -> bool:
        return self.within_budget

    def __repr__(self) -> str:
        ran = "a given product" if self.method is None else f"{self.method}, k={self.k}"
        # A limit is rounded up, so that it is still one.
        limit = self.error.upper and float(decimal.Context(2, decimal.ROUND_CEILING).create_decimal(self.error.upper))
        error, upper = ("unknown" if it is None else f"{it:.2g}" for it in (self.error.relative, limit))
        verdict = "" if self.budget is None else ", within budget" if self.budget.met else ", over budget"
        return f"<Report: {ran}, error {error} (at most {upper}){verdict}>"


class Comparison(Record):
    """How each method did at each k. `svg` is a plot of it, which a notebook shows."""

    schema: int
    shape: Shape
    rows: list[Row]
    exact_seconds: float
    reference_seconds: float
    reference_dtype: str
    advice: Advice | None
    is_complete: bool
    notes: list[str]

    def __init__(self, text: str, svg: str) -> None:
        super().__init__(parsed(text))
        self.svg = svg

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A comparison that an earlier version pickled was timed against the exact product."""
        fields = state["_fields"]
        self._fields = {"reference_seconds": fields["exact_seconds"], "reference_dtype": "f64", **fields}
        self.svg = state["svg"]

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.rows)} rows, advice {self.advice!r}>"

    def _repr_svg_(self) -> str:
        return self.svg


class BudgetError(ArithmeticError):
    """The answer could not be certified to be within its budget. `report` says how far out it is."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        budget = self.report.budget.to_dict() if self.report.budget else {}
        asked = ", ".join(f"{name}={value}" for name, value in budget.items() if value)
        return "; ".join([f"the budget ({asked}) was missed: {self.report!r}", *self.report.notes])


class ApproxmmWarning(UserWarning):
    """A note of a report that bears on whether the answer is what the caller meant."""


def warn(note: str) -> None:
    """Points at the first frame outside this package."""
    level = 1
    while (caller := sys._getframe(level - 1)).f_back and caller.f_globals.get("__package__") == __package__:
        level += 1
    warnings.warn(note, ApproxmmWarning, stacklevel=level)
