"""The questions that can be asked, and the estimand that each makes of a checked sample."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing, suggest
from patrees.core.grouping import Grouping
from patrees.core.sample import Sample
from patrees.estimands.difference import Difference
from patrees.estimands.estimand import Estimand
from patrees.estimands.mean import Mean
from patrees.estimands.metrics import Metrics
from patrees.estimands.odds_ratio import OddsRatio
from patrees.estimands.quantile import Quantile
from patrees.estimands.ratings import Ratings
from patrees.estimands.regression import Regression
from patrees.estimands.score import FAMILIES
from patrees.estimands.shares import Shares
from patrees.estimands.statistic import Statistic
from patrees.inputs.observed import of_classifier, of_expression, of_games
from patrees.inputs.predictions import Given, Observed, of_categories, of_numbers
from patrees.inputs.values import refuse_rows
from patrees.tables.cells import spell


class Posed(NamedTuple):
    """All that a question's estimand is made from.

    Attributes
    ----------
    table, columns, options
        The checked sample, its columns as they were given, by role, and the request's options.
    compared
        The groups of the role `group`, for a question that compares some.
    categories
        The outcome's categories, or the contestants, for a question that has some.
    predicted
        The variables that only the labelled rows have, for a question that names them.
    """

    table: Sample
    columns: Mapping[str, pd.Series]
    options: Mapping[str, Any]
    compared: Grouping | None
    categories: tuple[Hashable, ...]
    predicted: tuple[str, ...]


class Question(NamedTuple):
    """A command, a function and a study's `estimand`.

    Attributes
    ----------
    estimand
        Makes its estimand, and refuses a table of which it cannot be asked. `by` is added later.
    needs, takes
        The keys, required and optional, that not every question has.
    has_several
        Whether it always has several results.
    has_categories
        Whether its outcome is a category.
    observe
        Turns its columns into numbers.
    helped_by
        What it knows of the unlabelled rows even without a prediction, in words.
    refuses
        The keys of every other question that make no sense for it.
    """

    summary: str
    estimand: Callable[[Posed], Estimand]
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    has_several: bool = False
    has_categories: bool = False
    observe: Callable[[Given], Observed] = of_numbers
    helped_by: str = ""
    refuses: tuple[str, ...] = ()


def _mean(posed: Posed) -> Estimand:
    """Return the mean, which any numeric outcome has. Under label shift it is a proportion."""
    if posed.options["shift"] == "label":
        remedy = "shift='label' needs an outcome of 0 or 1. For more classes, use `shares`."
        _require_binary(posed, remedy)
    return Mean(shrink=posed.options["shrink"], is_total=posed.options["total"])


def _require_binary(posed: Posed, remedy: str) -> None:
    y = posed.table.outcome
    assert y is not None
    refuse_rows((y != 0) & (y != 1) & ~np.isnan(y), posed.columns["outcome"], "non-binary", remedy)


def _quantile(posed: Posed) -> Estimand:
    """Return the quantile at one `q`, or at each of a list."""
    q = posed.options["q"]
    return Quantile(q, is_list=True) if isinstance(q, tuple) else Quantile((q,))


def _shares(posed: Posed) -> Estimand:
    """Return the share of each category that the outcome or its prediction holds."""
    return Shares(posed.categories, is_total=posed.options["total"])


def _difference(posed: Posed) -> Estimand:
    """Return each group's difference from the baseline, which needs at least two groups."""
    assert posed.compared is not None
    name, levels = posed.compared.name, posed.compared.levels
    if len(levels) < 2:
        raise InputError(f"A difference needs two groups, but column {name!r} has {len(levels)}.")
    baseline = posed.options["baseline"]
    place = 0 if baseline is None else _find_baseline(baseline, levels, f"Column {name!r} has")
    names = (*levels[:place], *levels[place + 1 :])
    return Difference(names, column=name, baseline=levels[place], baseline_place=place)


def _find_baseline(baseline: Hashable, levels: Sequence[Hashable], place_has: str) -> int:
    """Return the baseline's position. A flag gives it as text, and may give it in another case."""
    if baseline in levels:
        return levels.index(baseline)
    spellings = [spell(level).casefold() for level in levels]
    if spellings.count(spell(baseline).casefold()) != 1:
        raise InputError(f"{place_has} no baseline {baseline!r}. {suggest(baseline, levels)}")
    return spellings.index(spell(baseline).casefold())


def _odds_ratio(posed: Posed) -> Estimand:
    """Return the odds ratio, which needs a 0/1 outcome and every row in one of two groups."""
    groups = posed.compared
    assert groups is not None
    _require_binary(posed, "An odds ratio needs an outcome of 0 or 1 (or yes/no, or true/false).")
    levels = groups.levels
    if None in levels:
        remedy = "Give every row one of the two groups, or remove the rows without one."
        refuse_rows(groups.codes == len(levels) - 1, posed.columns["group"], "missing", remedy)
    if len(levels) != 2:
        raise InputError(
            f"An odds ratio compares two groups, but column {groups.name!r} has {len(levels):,}: "
            f"{listing(levels)}. Keep the rows of exactly two groups."
        )
    return OddsRatio(column=groups.name, denominator=str(levels[0]), numerator=str(levels[1]))


def _regression(posed: Posed) -> Estimand:
    """Return the coefficients, and refuse a label that the family cannot produce."""
    family, y = posed.options["family"], posed.table.outcome
    assert y is not None
    low, high = FAMILIES[family].domain
    if math.isfinite(low):
        remedy = f"The family {family!r} takes outcomes from {low:g} to {high:g}."
        refuse_rows((y < low) | (y > high), posed.columns["outcome"], "impossible", remedy)
    return Regression(posed.table.term_names, score=FAMILIES[family])


def _statistic(posed: Posed) -> Estimand:
    return Statistic(expression=posed.options["expression"], predicted=posed.predicted)


def _metrics(posed: Posed) -> Estimand:
    """Return the metrics that these classes, and any score, allow."""
    return Metrics.of(posed.categories, "score" in posed.columns)


def _ratings(posed: Posed) -> Estimand:
    baseline, names = posed.options["baseline"], posed.categories
    place = None if baseline is None else _find_baseline(baseline, names, "The contestants have")
    return Ratings(names, baseline=place)


QUESTIONS = {
    "mean": Question("an average or a proportion", _mean, takes=("shrink", "total")),
    "odds_ratio": Question(
        "the odds ratio of a 0/1 outcome; the numerator is the group that sorts last",
        _odds_ratio,
        needs=("group",),
    ),
    "regression": Question(
        "least-squares, logistic or Poisson coefficients",
        _regression,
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
        _shares,
        takes=("total",),
        has_several=True,
        has_categories=True,
        observe=of_categories,
    ),
    "statistic": Question(
        "a ratio, a correlation or any other smooth function of means",
        _statistic,
        needs=("expression",),
        takes=("predicted",),
        observe=of_expression,
        refuses=("prediction", "predictions", "bounds"),
    ),
    "metrics": Question(
        "a classifier's accuracy, precision, recall, F1, kappa and AUC",
        _metrics,
        needs=("classified",),
        takes=("score",),
        has_several=True,
        has_categories=True,
        observe=of_classifier,
        helped_by="classifier's outputs",
    ),
    "ratings": Question(
        "Bradley–Terry ratings from votes between two contestants",
        _ratings,
        needs=("first", "second"),
        takes=("baseline",),
        has_several=True,
        observe=of_games,
    ),
}


def keys_of(question: str) -> set[str]:
    """Return the keys that only some questions have, and this one does."""
    return {*QUESTIONS[question].needs, *QUESTIONS[question].takes}


PARTICULAR_KEYS = set().union(*map(keys_of, QUESTIONS))
