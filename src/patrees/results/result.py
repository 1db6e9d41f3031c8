"""One estimate with its interval, as the public functions return it."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from patrees.core.errors import level, printable
from patrees.core.fit import Leaf
from patrees.results import text
from patrees.results.markup import TextTable
from patrees.results.publish import Axis, Publishable

_COLUMNS = (
    *("estimate", "se", "lower", "upper", "p_value", "n_labelled", "n_unlabelled", "effective_n"),
    *("labels_only_estimate", "labels_only_lower", "labels_only_upper"),
    *("method", "alpha", "alternative", "population", "null", "warnings"),
)
# Only where they apply.
_OPTIONAL_COLUMNS = (
    *("numerator", "denominator", "design", "baseline", "simultaneous", "rank_lower", "rank_upper"),
    *("text_width_ratio", "shift", "looks"),
)
_ASSUMED = {
    "label": "given the true class, the predictions behave",
    "covariate": "given the prediction and the features, the outcome behaves",
}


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
class Result(Publishable):
    """An estimate with its confidence interval.

    Attributes
    ----------
    title : str
        What was estimated, in words.
    estimate, se, lower, upper : float
        The estimate, its standard error and the ends of its interval. For an odds ratio, `se` is
        that of the logarithm. An open end is infinite, and so is `se` if the labels set no bound.
    p_value : float
        For the hypothesis that the true value is `null`, against `alternative`.
    n_labelled, n_unlabelled : int
        The counts of rows with a label and without.
    effective_n : float
        How many labels the classical interval would need for this standard error.
    labels_only_estimate, labels_only_lower, labels_only_upper : float
        What the labels give without the predictions. Under `auto` that is its own rule on the
        labels alone. Under any other method it is the classical interval.
    method, alpha, alternative, population, null
        What was asked for.
    numerator, denominator : str or None
        The groups of an odds ratio.
    tree : Tree or None
        The leaves, for PART and the partition estimator.
    warnings : tuple of str
        What needs care. A group without an answer has NaN values, and the reason here.
    design : str or None
        How the rows were sampled, in words. It is None for independent rows with random labels.
    baseline : str or None
        The group that a difference subtracts.
    simultaneous : bool or None
        True where all the intervals hold together.
    rank_lower, rank_upper : int or None
        With `by` and `simultaneous`, the best and the worst rank that the group could have. The
        group with the highest value has the rank 1.
    details : dict or None
        Any further numbers that a plug-in returned.
    text_width_ratio : float or None
        With `text`, the interval's width over that of the interval without the text.
    shift, looks
        What was asked for, or None.

    Examples
    --------
    >>> import patrees
    >>> y = [1, 2, 3, 4] * 10 + [None] * 600
    >>> result = patrees.mean(y, [1, 3, 2, 4] * 10 + [1, 2, 3, 4] * 150, method="ppi")
    >>> result.estimate, result.n_labelled
    (2.5, 40)
    >>> result.to_frame()[["lower", "upper"]].round(2)
       lower  upper
    0   2.26   2.74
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
    details: dict[str, float] | None = field(default=None, hash=False)
    text_width_ratio: float | None = None
    shift: str | None = None
    looks: int | str | None = None
    _helped_by: str = "predictions"
    _uses_predictions: bool = True
    _shows_p_value: bool = True
    _axis: Axis | None = field(default=None, compare=False)

    def to_frame(self) -> pd.DataFrame:
        """Return the result as a DataFrame of one row, with the warnings joined into one text."""
        return frame_of([self])

    def _record(self) -> dict[str, Any]:
        fields = vars(self)
        optional = {name: fields[name] for name in _OPTIONAL_COLUMNS if fields[name] is not None}
        return {name: fields[name] for name in _COLUMNS} | optional

    def _records(self) -> list[dict[str, Any]]:
        return [self._record()]

    def _heading(self) -> str:
        side = "" if self.alternative == "two-sided" else "one-sided "
        side += "joint " if self.simultaneous else ""
        return f"{side}{level(self.alpha)} interval"

    def _how(self) -> str:
        return f"by {self.method}" + (", for these rows" if self.population == "finite" else "")

    def _cells(self) -> list[str]:
        """Return the estimate, its interval and the labels-only interval."""
        if math.isnan(self.estimate):
            return ["no answer", "", ""]
        se = self.se if self.numerator is None else self.se * self.estimate
        plain = self.labels_only_lower, self.labels_only_upper
        return [
            text.number(self.estimate, se),
            text.interval(self.lower, self.upper, se),
            "none" if math.isnan(plain[0]) else text.interval(*plain, se),
        ]

    def _terms(self, design: str | None) -> list[str]:
        """Return the lines that say on what the promise rests, and over which looks it holds."""
        lines = [f"Design: {design}."] if design else []
        if self.shift is not None:
            lines.append(
                f"This is about the unlabelled rows, and assumes that, {_ASSUMED[self.shift]} "
                "as on the labelled rows; no data can check that."
            )
        if self.looks == "any":
            lines.append("The level holds however often you look, as the labels grow.")
        elif self.looks is not None:
            lines.append(f"The level holds over {self.looks} looks at equally growing labels.")
        return lines

    def _published(self) -> TextTable:
        notes = footnotes([self], self.design)
        return TextTable(self._caption(self._how(), notes), {}, cells_of([self]))

    def _plotted(self) -> tuple[pd.DataFrame, Axis]:
        return self.to_frame(), self._axis or Axis("", {"quantity": self.title})

    def _summary(self) -> str:
        estimate, interval, plain = self._cells()
        lines = [f"{printable(self.title)}, {self._how()}", f"  estimate  {estimate}"]
        if math.isnan(self.estimate):
            return "\n".join(lines)
        lines.append(f"  {self._heading()}  {interval}   (labels only: {plain})")
        if self._shows_p_value:
            lines.append(f"  p-value  {text.p_value(self.p_value)} against {self.null:g}")
        counts = f"{self.n_labelled:,} labelled and {self.n_unlabelled:,} unlabelled rows."
        lines.append(f"{counts} {self._worth()}".rstrip())
        return "\n".join([*lines, *_about_text([self]), *self._terms(self.design)])

    def _worth(self) -> str:
        if not self._helped_by:
            return "No prediction was given."
        gain = self.effective_n - self.n_labelled
        if not self._uses_predictions or not self.n_unlabelled or math.isnan(gain):
            return ""
        if math.isinf(gain):
            return f"The {self._helped_by} accounted for every label exactly."
        # Unrelated predictions gain a few labels by chance.
        if gain < min(max(5, 0.02 * self.n_labelled), 0.25 * self.n_labelled + 1):
            return f"The {self._helped_by} did not help."
        verb = "was" if self._helped_by == "text" else "were"
        return f"The {self._helped_by} {verb} worth about {gain:,.0f} more labels."


def frame_of(results: Collection[Result]) -> pd.DataFrame:
    """Return a row for each result, with its warnings joined into one text."""
    frame = pd.DataFrame([result._record() for result in results])
    return frame.assign(warnings=[" ".join(result.warnings) for result in results])


def cells_of(results: Sequence[Result]) -> dict[str, list[str]]:
    """Return the columns of a table of one question's results, by their headings."""
    first = results[0]
    estimates, intervals, plain = map(list, zip(*map(Result._cells, results), strict=True))
    columns = {"estimate": estimates, first._heading(): intervals, "labels only": plain}
    if first._shows_p_value:
        p_values = (result.p_value for result in results)
        columns["p-value"] = ["" if math.isnan(p) else text.p_value(p) for p in p_values]
    columns["labels"] = [f"{result.n_labelled:,}" for result in results]
    if first._helped_by:
        counts = (result.effective_n for result in results)
        columns["worth"] = [f"{n:,.0f}" if math.isfinite(n) else "" for n in counts]
    return columns


def footnotes(results: Sequence[Result], design: str | None) -> list[str]:
    """Return the lines that explain such a table."""
    first, legend = results[0], []
    if first._shows_p_value:
        legend.append(f"p-value: against {first.null:g}.")
    if first._helped_by:
        legend.append("worth: the labels that a classical interval needs to be this precise.")
    return list(filter(None, [" ".join(legend), *_about_text(results), *first._terms(design)]))


def _about_text(results: Sequence[Result]) -> list[str]:
    """Return a line that says by how much the text narrowed the intervals, if there was one."""
    gains = [1 - each.text_width_ratio for each in results if each.text_width_ratio is not None]
    if not gains:
        return []
    subject = "intervals" if len(gains) > 1 else "interval"
    least, most = round(100 * min(gains)), round(100 * max(gains))
    if most <= 0:
        return [f"The text did not narrow the {subject}."]
    amount = f"{least}% to {most}%" if least > 0 else f"up to {most}%"
    return [f"The text narrowed the {subject} by {f'{most}%' if least == most else amount}."]
