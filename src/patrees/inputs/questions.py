"""The questions that can be asked, and how each reads its columns."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array
from patrees.core.errors import InputError, listing, suggest
from patrees.core.rows import Column, Features, Rows
from patrees.estimands.difference import Difference
from patrees.estimands.estimand import Estimand
from patrees.estimands.mean import Mean
from patrees.estimands.odds_ratio import OddsRatio
from patrees.estimands.quantile import Quantile
from patrees.estimands.ratings import Ratings
from patrees.inputs.categories import read_metrics, read_shares
from patrees.inputs.columns import Columns
from patrees.inputs.groups import coded_alike
from patrees.inputs.refusals import refuse_rows, require_at_most
from patrees.inputs.regression import read_regression
from patrees.inputs.statistic import read_statistic
from patrees.inputs.values import as_numbers
from patrees.tables.cells import spell


class Question(NamedTuple):
    """A command, a function and a study's `estimand`.

    Attributes
    ----------
    read
        Takes its columns and the options, and refuses a table of which it cannot be asked. It
        gives its estimand, every row's outcome, which is NaN without a label, and what else it
        knows of the rows. The user's features, any text and `by` are added later.
    needs, takes
        The keys, required and optional, that not every question has.
    has_several
        Whether it always has several results.
    has_categories
        Whether its outcome is a category.
    helped_by
        What it knows of the unlabelled rows even without a prediction, in words.
    refuses
        The keys of every other question that make no sense for it.
    """

    summary: str
    read: Callable[[Columns, Mapping[str, Any]], tuple[Estimand, Array, Rows]]
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    has_several: bool = False
    has_categories: bool = False
    helped_by: str = ""
    refuses: tuple[str, ...] = ()


def _mean(columns: Columns, options: Mapping[str, Any]) -> tuple[Mean, Array, Rows]:
    """Any numeric outcome has a mean. Under label shift it is a proportion."""
    y, rows = as_numbers(columns.outcome, columns.predictions)
    if options["shift"] == "label":
        remedy = "shift='label' needs an outcome of 0 or 1. For more classes, use `shares`."
        _require_binary(y, columns.outcome, remedy)
    return Mean(shrink=options["shrink"], is_total=options["total"]), y, rows


def _require_binary(y: Array, outcome: pd.Series, remedy: str) -> None:
    refuse_rows((y != 0) & (y != 1) & ~np.isnan(y), outcome, "non-binary", remedy)


def _quantile(columns: Columns, options: Mapping[str, Any]) -> tuple[Quantile, Array, Rows]:
    """There is a quantile at one `q`, or at each of a list."""
    q = options["q"]
    estimand = Quantile(q, is_list=True) if isinstance(q, tuple) else Quantile((q,))
    return estimand, *as_numbers(columns.outcome, columns.predictions)


def _difference(columns: Columns, options: Mapping[str, Any]) -> tuple[Difference, Array, Rows]:
    """Each group's difference from the baseline needs at least two groups."""
    assert columns.compared is not None
    y, rows = as_numbers(columns.outcome, columns.predictions)
    name, levels = columns.compared.name, columns.compared.levels
    if len(levels) < 2:
        raise InputError(f"A difference needs two groups, but column {name!r} has {len(levels)}.")
    place = _find_baseline(options["baseline"], levels, f"Column {name!r} has") or 0
    names = (*levels[:place], *levels[place + 1 :])
    return Difference(names, column=name, baseline=levels[place], baseline_place=place), y, rows


def _find_baseline(baseline: Hashable, levels: Sequence[Hashable], who_has: str) -> int | None:
    """Return any baseline's position. A flag gives it as text, and may give it in another case."""
    if baseline is None:
        return None
    if baseline in levels:
        return levels.index(baseline)
    spellings = [spell(level).casefold() for level in levels]
    if spellings.count(spell(baseline).casefold()) != 1:
        raise InputError(f"{who_has} no baseline {baseline!r}. {suggest(baseline, levels)}")
    return spellings.index(spell(baseline).casefold())


def _odds_ratio(columns: Columns, options: Mapping[str, Any]) -> tuple[OddsRatio, Array, Rows]:
    """An odds ratio needs a 0/1 outcome, and every row in one of two groups."""
    assert columns.compared is not None
    y, rows = as_numbers(columns.outcome, columns.predictions)
    remedy = "An odds ratio needs an outcome of 0 or 1 (or yes/no, or true/false)."
    _require_binary(y, columns.outcome, remedy)
    name, codes, levels = columns.compared.name, columns.compared.codes, columns.compared.levels
    if None in levels:
        remedy = "Give every row one of the two groups, or remove the rows without one."
        refuse_rows(codes == len(levels) - 1, columns.others["group"], "missing", remedy)
    if len(levels) != 2:
        raise InputError(
            f"An odds ratio compares two groups, but column {name!r} has {len(levels):,}: "
            f"{listing(levels)}. Keep the rows of exactly two groups."
        )
    return OddsRatio(column=name, denominator=str(levels[0]), numerator=str(levels[1])), y, rows


def _ratings(columns: Columns, options: Mapping[str, Any]) -> tuple[Ratings, Array, Rows]:
    """Each row's two contestants are coded as positions among them all."""
    given = [columns.others["first"], columns.others["second"]]
    coded = coded_alike(given)
    for column, side in zip(given, coded, strict=True):
        remedy = "Every row needs both of its contestants."
        refuse_rows(side.is_missing(), column, "missing", remedy)
    names = tuple(sorted({*coded[0].levels, *coded[1].levels}))  # type: ignore[type-var]
    remedy = "Keep the games among fewer."
    require_at_most(limits.MAX_CATEGORIES, len(names), "There are", "contestants", remedy)
    y, rows = as_numbers(columns.outcome, columns.predictions)
    remedy = "The outcome is 1 if the first contestant won, 0 if the second did, and 0.5 for a tie."
    refuse_rows((y < 0) | (y > 1), columns.outcome, "impossible", remedy)
    sides = tuple(
        Column(side.positions_among(names, int), str(column.name), tuple(map(str, names)))
        for column, side in zip(given, coded, strict=True)
    )
    baseline = _find_baseline(options["baseline"], names, "The contestants have")
    return Ratings(names, baseline=baseline), y, replace(rows, auxiliary=Features(sides))


QUESTIONS = {
    "mean": Question("an average or a proportion", _mean, takes=("shrink", "total")),
    "odds_ratio": Question(
        "the odds ratio of a 0/1 outcome; the numerator is the group that sorts last",
        _odds_ratio,
        needs=("group",),
    ),
    "regression": Question(
        "least-squares, logistic or Poisson coefficients",
        read_regression,
        needs=("formula",),
        takes=("family", "predicted"),
        has_several=True,
    ),
    "difference": Question(
        "each group's mean less a baseline's",
        _difference,
        needs=("group",),
        takes=("baseline",),
        has_several=True,
    ),
    "quantile": Question("a median or other quantiles", _quantile, takes=("q",)),
    "shares": Question(
        "the share of each category",
        read_shares,
        takes=("total",),
        has_several=True,
        has_categories=True,
    ),
    "statistic": Question(
        "a ratio, a correlation or any other smooth function of means",
        read_statistic,
        needs=("expression",),
        takes=("predicted",),
        refuses=("prediction", "predictions", "bounds"),
    ),
    "metrics": Question(
        "a classifier's accuracy, precision, recall, F1, kappa and AUC",
        read_metrics,
        needs=("classified",),
        takes=("score",),
        has_several=True,
        has_categories=True,
        helped_by="classifier's outputs",
    ),
    "ratings": Question(
        "Bradley–Terry ratings from votes between two contestants",
        _ratings,
        needs=("first", "second"),
        takes=("baseline",),
        has_several=True,
    ),
}


def keys_of(question: str) -> set[str]:
    """Return the keys that only some questions have, and this one does."""
    return {*QUESTIONS[question].needs, *QUESTIONS[question].takes}


PARTICULAR_KEYS = set().union(*map(keys_of, QUESTIONS))
