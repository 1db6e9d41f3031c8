"""The questions that can be asked, and the estimand that each makes of a checked sample."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing, suggest
from patrees.core.grouping import Grouping
from patrees.core.sample import Sample
from patrees.estimands.difference import Difference
from patrees.estimands.estimand import Estimand
from patrees.estimands.mean import Mean
from patrees.estimands.odds_ratio import OddsRatio
from patrees.estimands.quantile import Quantile
from patrees.estimands.regression import Regression
from patrees.estimands.score import FAMILIES
from patrees.estimands.shares import Shares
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
        The outcome's categories, for a question whose outcome has some.
    """

    table: Sample
    columns: Mapping[str, pd.Series]
    options: Mapping[str, Any]
    compared: Grouping | None
    categories: tuple[Hashable, ...]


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
    """

    summary: str
    estimand: Callable[[Posed], Estimand]
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    has_several: bool = False
    has_categories: bool = False


def _mean(posed: Posed) -> Estimand:
    """Return the mean, which any numeric outcome has."""
    return Mean(shrink=posed.options["shrink"])


def _quantile(posed: Posed) -> Estimand:
    """Return the quantile at one `q`, or at each of a list."""
    q = posed.options["q"]
    return Quantile(q, is_list=True) if isinstance(q, tuple) else Quantile((q,))


def _shares(posed: Posed) -> Estimand:
    """Return the share of each category that the outcome or its prediction holds."""
    return Shares(posed.categories)


def _difference(posed: Posed) -> Estimand:
    """Return each group's difference from the baseline, which needs at least two groups."""
    assert posed.compared is not None
    name, levels = posed.compared.name, posed.compared.levels
    if len(levels) < 2:
        raise InputError(f"A difference needs two groups, but column {name!r} has {len(levels)}.")
    baseline = posed.options["baseline"]
    place = 0 if baseline is None else _find_baseline(baseline, posed.compared)
    names = (*levels[:place], *levels[place + 1 :])
    return Difference(names, column=name, baseline=levels[place], baseline_place=place)


def _find_baseline(baseline: Hashable, groups: Grouping) -> int:
    """Return the baseline's position. A flag gives it as text, and may give it in another case."""
    if baseline in groups.levels:
        return groups.levels.index(baseline)
    spellings = [spell(level).casefold() for level in groups.levels]
    if spellings.count(spell(baseline).casefold()) != 1:
        hint = suggest(baseline, groups.levels)
        raise InputError(f"Column {groups.name!r} has no baseline {baseline!r}. {hint}")
    return spellings.index(spell(baseline).casefold())


def _odds_ratio(posed: Posed) -> Estimand:
    """Return the odds ratio, which needs a 0/1 outcome and every row in one of two groups."""
    groups, y = posed.compared, posed.table.outcome
    assert groups is not None and y is not None
    remedy = "An odds ratio needs an outcome of 0 or 1 (or yes/no, or true/false)."
    refuse_rows((y != 0) & (y != 1) & ~np.isnan(y), posed.columns["outcome"], "non-binary", remedy)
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


QUESTIONS = {
    "mean": Question("an average or a proportion", _mean, takes=("shrink",)),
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
        "the share of each category", _shares, has_several=True, has_categories=True
    ),
}


def keys_of(question: str) -> set[str]:
    """Return the keys that only some questions have, and this one does."""
    return {*QUESTIONS[question].needs, *QUESTIONS[question].takes}


PARTICULAR_KEYS = set().union(*map(keys_of, QUESTIONS))
