"""The frozen results of the public functions."""

import math
import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from patrees.core.errors import printable, suggest
from patrees.core.fit import Leaf
from patrees.results import text
from patrees.results.order import natural_key
from patrees.tables.cells import spell

_COLUMNS = (
    *("estimate", "se", "lower", "upper", "p_value", "n_labelled", "n_unlabelled", "effective_n"),
    *("labels_only_estimate", "labels_only_lower", "labels_only_upper"),
    *("method", "alpha", "alternative", "population", "null", "warnings"),
)
# Only where they apply.
_FURTHER_COLUMNS = (
    "numerator",
    "denominator",
    "design",
    "baseline",
    "simultaneous",
    "rank_lower",
    "rank_upper",
)


class Tree(tuple[Leaf, ...]):
    """The leaves of a fitted PART. A positive mean residual says that the model runs low there."""

    __slots__ = ()

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(list(self), columns=list(Leaf._fields))

    def __repr__(self) -> str:
        rows = [
            (printable(rule), f"{share:.1%}", f"{labels:,}", f"{residual:.4g}")
            for rule, share, labels, residual in self
        ]
        return text.table([("rule", "share", "labels", "mean residual"), *rows])


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """An estimate with its confidence interval.

    Attributes
    ----------
    estimate, se, lower, upper
        For an odds ratio, `se` is that of the logarithm. An open end is infinite,
        and so is `se` if the labels set no bound at all.
    p_value
        For `null`, against `alternative`.
    effective_n
        The labels that the classical interval would need for this standard error.
    labels_only_estimate, labels_only_lower, labels_only_upper
        What the classical method gives.
    numerator, denominator
        The groups of an odds ratio.
    tree
        The leaves, for PART and the partition estimator.
    design
        How the rows were sampled, in words; None for independent rows with random labels.
    baseline
        The group that a difference subtracts.
    simultaneous, rank_lower, rank_upper
        True where all the intervals hold together, and then a group's ranks; 1 is the highest.
    warnings
        What needs care. A group without an answer has NaN values, and the reason here.
    """

    title: str
    estimate: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    p_value: float = math.nan
    n_labelled: int
    n_unlabelled: int
    effective_n: float = math.nan
    labels_only_estimate: float = math.nan
    labels_only_lower: float = math.nan
    labels_only_upper: float = math.nan
    method: str
    alpha: float
    alternative: str
    population: str
    null: float
    numerator: str | None = None
    denominator: str | None = None
    tree: Tree | None = None
    warnings: tuple[str, ...] = ()
    design: str | None = None
    baseline: str | None = None
    simultaneous: bool | None = None
    rank_lower: int | None = None
    rank_upper: int | None = None
    _has_predictions: bool = True

    def to_frame(self) -> pd.DataFrame:
        """One row, with the warnings joined into one text."""
        return _frame([self])

    def __repr__(self) -> str:
        return _with_warnings(self._summary(), self.warnings)

    def _records(self) -> list[dict[str, Any]]:
        further = (name for name in _FURTHER_COLUMNS if getattr(self, name) is not None)
        return [{name: getattr(self, name) for name in (*_COLUMNS, *further)}]

    def _heading(self) -> str:
        side = "" if self.alternative == "two-sided" else "one-sided "
        side += "joint " if self.simultaneous else ""
        return f"{side}{text.level(self.alpha)} interval"

    def _how(self) -> str:
        return f"by {self.method}" + (", for these rows" if self.population == "finite" else "")

    def _cells(self) -> list[str]:
        """The estimate, its interval and the labels-only interval."""
        if math.isnan(self.estimate):
            return ["no answer", "", ""]
        se = self.se if self.numerator is None else self.se * self.estimate
        plain = self.labels_only_lower, self.labels_only_upper
        return [
            text.number(self.estimate, se),
            text.interval(self.lower, self.upper, se),
            "none" if math.isnan(plain[0]) else text.interval(*plain, se),
        ]

    def _summary(self) -> str:
        estimate, interval, plain = self._cells()
        lines = [
            f"{printable(self.title)}, {self._how()}",
            f"  estimate  {estimate}",
            f"  {self._heading()}  {interval}   (labels only: {plain})",
            f"  p-value  {text.p_value(self.p_value)} against {self.null:g}",
            f"{self.n_labelled:,} labelled and {self.n_unlabelled:,} unlabelled rows. "
            + self._worth(),
            *([f"Design: {self.design}."] if self.design else []),
        ]
        return "\n".join(
            line.rstrip() for line in lines[: 2 if math.isnan(self.estimate) else None]
        )

    def _worth(self) -> str:
        if not self._has_predictions:
            return "No prediction was given."
        gain = self.effective_n - self.n_labelled
        if self.method == "classical" or not self.n_unlabelled or math.isnan(gain):
            return ""
        if math.isinf(gain):
            return "The predictions account for every label exactly."
        # Unrelated predictions gain a few labels by chance.
        if gain < min(max(5, 0.02 * self.n_labelled), 0.25 * self.n_labelled + 1):
            return "The predictions did not help."
        return f"The predictions were worth about {gain:,.0f} more labels."


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Results(Mapping[Any, Result]):
    """A `Result` for each term or group. The key of the rows without a group is None."""

    title: str
    index_name: str
    warnings: tuple[str, ...]
    _results: dict[Hashable, Result] = field(repr=False)
    design: str | None = None
    _keeps_order: bool = True
    _ratio: str | None = None
    _notes: tuple[str, ...] = ()

    def __getitem__(self, key: Any) -> Result:
        if key in self._results:
            return self._results[key]
        # A file's group 7 may be asked for as "7", and a term with or without its backticks.
        alike = [known for known in self if _spelling(known) == _spelling(key)]
        if len(alike) != 1:
            raise KeyError(f"There is no {self.index_name} {key!r}. {suggest(key, self)}")
        return self._results[alike[0]]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def to_frame(self) -> pd.DataFrame:
        """A row for each term or group, which is the index."""
        index = pd.Index(list(self), name=self.index_name, dtype=object, tupleize_cols=False)
        return _frame(list(self.values())).set_axis(index)

    def __repr__(self) -> str:
        return _with_warnings(self._summary(), self.warnings)

    def _records(self) -> list[dict[str, Any]]:
        return [{self.index_name: key} | result._records()[0] for key, result in self.items()]

    def _as_shown(self) -> "Results":
        """In natural order. Keys other than text, such as dates, are in that order already."""
        if self._keeps_order or not any(isinstance(key, str | tuple) for key in self):
            return self
        return replace(self, _results={key: self[key] for key in sorted(self, key=natural_key)})

    def _summary(self) -> str:
        shown = self._as_shown()
        first = next(iter(self.values()))
        heading = [self.index_name, "estimate", first._heading(), "labels only", "p-value"]
        rows = [[*heading, "labels", "worth", *self._further(first)]]
        for key, result in shown.items():
            p = "" if math.isnan(result.p_value) else text.p_value(result.p_value)
            worth = f"{result.effective_n:,.0f}" if math.isfinite(result.effective_n) else ""
            rows.append([printable(key), *result._cells(), p, f"{result.n_labelled:,}", worth])
            rows[-1] += self._further(result).values()
        unanswered = [
            f"{printable(key)}: {printable(result.warnings[0])}"
            for key, result in shown.items()
            if math.isnan(result.estimate)
        ]
        legend = (
            f"p-value: against {first.null:g}. "
            "worth: the labels that would give this precision without predictions."
        )
        design = [f"Design: {self.design}."] if self.design else []
        title = f"{printable(self.title)}, {first._how()}"
        return "\n".join([title, text.table(rows), legend, *design, *self._notes, *unanswered])

    def _further(self, result: Result) -> dict[str, str]:
        cells = {}
        if result.rank_lower is not None:
            cells["rank"] = " to ".join(
                map(str, sorted({result.rank_lower, result.rank_upper or 0}))
            )
        if self._ratio:
            value, lower, upper = np.exp(
                np.minimum([result.estimate, result.lower, result.upper], 700)
            )
            cells[self._ratio] = f"{value:.3g} [{lower:.3g}, {upper:.3g}]"
        return cells


def _spelling(key: object) -> str:
    return re.sub(r"""\bQ\((["'])(.+?)\1\)""", r"\2", spell(key)).replace("`", "")


def _frame(results: list[Result]) -> pd.DataFrame:
    frame = pd.DataFrame([result._records()[0] for result in results])
    return frame.assign(warnings=[" ".join(result.warnings) for result in results])


def _with_warnings(summary: str, warnings: tuple[str, ...]) -> str:
    return "\n".join([summary, *(f"Warning: {printable(message)}" for message in warnings)])
