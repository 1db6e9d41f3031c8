"""The outcome and what is predicted of it: one column, several, none, categories, or covariates."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array
from patrees.core.errors import InputError, listing
from patrees.core.features import Features
from patrees.inputs.formula import DesignMatrix, Formula
from patrees.inputs.groups import Coded, has_own_order, levels_of
from patrees.inputs.series import Gatherer
from patrees.inputs.values import outcome_values, prediction_values, refuse_rows
from patrees.tables.cells import unwrapped
from patrees.tables.columns import without_missing_words

# These few categories are enough for a message to show that two columns differ in kind.
_CATEGORIES_QUOTED = 3


class Given(NamedTuple):
    """A request's columns before they are numbers: the `columns` of its other roles are by role.

    `predicted` maps each variable that only the labelled rows have to its prediction.
    """

    outcome: pd.Series
    predictions: Sequence[pd.Series]
    predicted: Mapping[str, object]
    columns: Mapping[str, pd.Series]
    options: Mapping[str, Any]
    gather: Gatherer


class Observed(NamedTuple):
    """The outcome and the predictions, as numbers for every row.

    Attributes
    ----------
    y
        The outcome, with NaN on the unlabelled rows.
    prediction
        The outcome's prediction, or zeros if there is none.
    features
        Features for `auto`'s model that come from the predictions, beside the user's features.
    categories
        Where the outcome is a category: the categories, among which `y` and `prediction` are
        positions.
    predicted_terms
        Where covariates are predicted: the design matrix that their predictions give.
    true_terms
        Beside that: the matrix that their true values give, with NaN on the unlabelled rows.
    auxiliary, true_auxiliary
        Further columns for the question, as in `Rows`.
    """

    y: Array
    prediction: Array
    features: Sequence[pd.Series] = ()
    categories: tuple[Hashable, ...] = ()
    predicted_terms: DesignMatrix | None = None
    true_terms: Array | None = None
    auxiliary: Features | None = None
    true_auxiliary: Array | None = None


def of_numbers(given: Given) -> Observed:
    """Check a numeric outcome and its predictions, or a regression's predicted covariates."""
    if given.predicted:
        formula = given.options["formula"]
        return with_covariates(formula, given.predicted, given.outcome, given.gather)
    return as_numbers(given.outcome, given.predictions)


def of_categories(given: Given) -> Observed:
    """Check a categorical outcome and its predictions, which under label shift may be scores."""
    if given.options["shift"] != "label" or not any(map(_holds_fractions, given.predictions)):
        return as_categories(given.outcome, given.predictions)
    observed = as_categories(given.outcome, [])
    if len(given.predictions) < (needed := len(observed.categories) - 1):
        raise InputError(
            f"The scores of {needed + 1} classes take at least {needed} columns, as `predictions`. "
            "Give one for each class, or else the predicted class."
        )
    scores = [pd.Series(prediction_values(each), name=each.name) for each in given.predictions]
    return observed._replace(features=scores)


def _holds_fractions(column: pd.Series) -> bool:
    return column.dtype.kind == "f" and bool((column % 1 > 0).any())


def as_numbers(outcome: pd.Series, predictions: Sequence[pd.Series]) -> Observed:
    """Check a numeric outcome and its predictions.

    Of several predictions, the average serves as the prediction, and each one as a feature.
    """
    y = outcome_values(outcome)
    predicted = [prediction_values(column) for column in predictions]
    if not predicted:
        return Observed(y, np.zeros(len(y)))
    if len(predicted) == 1:
        return Observed(y, predicted[0])
    average = np.asarray(sum(predicted)) / len(predicted)
    features = [
        pd.Series(values, name=column.name, copy=False)
        for values, column in zip(predicted, predictions, strict=True)
    ]
    return Observed(y, average, features)


def as_categories(outcome: pd.Series, predictions: Sequence[pd.Series]) -> Observed:
    """Code a categorical outcome and its predictions as positions among all their categories."""
    predictions = list(map(unwrapped, predictions))
    outcome = without_missing_words(unwrapped(outcome), predictions)
    coded = [levels_of(column) for column in (outcome, *predictions)]
    coded_outcome, *coded_predictions = spelled_alike(coded)
    for column, coded_prediction in zip(predictions, coded_predictions, strict=True):
        if None in coded_prediction.levels:
            remedy = "Predict every row's category."
            refuse_rows(coded_prediction.is_missing(), column, "missing", remedy)

    labelled_categories = [level for level in coded_outcome.levels if level is not None]
    categories = list(labelled_categories)
    for column, coded_prediction in zip(predictions, coded_predictions, strict=True):
        _require_shared_category(labelled_categories, coded_prediction.levels, column)
        categories += coded_prediction.levels
    categories = list(dict.fromkeys(categories))
    if not has_own_order(outcome):
        categories.sort()  # type: ignore[call-arg]
    if len(categories) > limits.MAX_CATEGORIES:
        raise InputError(
            f"The outcome and its prediction hold {len(categories):,} categories, and the limit is "
            f"{limits.MAX_CATEGORIES:,}. Merge categories."
        )

    y = positions_among(categories, coded_outcome)
    predicted = [positions_among(categories, column) for column in coded_predictions]
    # Which category a row is taken for also says how likely each other one is.
    names = list(map(repr, categories))
    features = [
        pd.Series(pd.Categorical.from_codes(positions.astype(int), names), name=column.name)
        for positions, column in zip(predicted, predictions, strict=True)
    ]
    prediction = predicted[0] if predicted else np.zeros(len(y))
    return Observed(y, prediction, features, tuple(categories))


def with_covariates(
    formula: Formula, predicted: Mapping[str, object], outcome: pd.Series, gather: Gatherer
) -> Observed:
    """Check a regression in which covariates are predicted, and perhaps the outcome too.

    `predicted` maps each such variable to its prediction. A row is labelled if it has the true
    value of all of them, and unlabelled if it has none.
    """
    true_columns = {name: gather.one(name, name) for name in formula.covariates}
    predictions = {
        name: gather.one(column, f"the prediction of {name}") for name, column in predicted.items()
    }
    y = outcome_values(outcome)
    blanks = {
        name: blank_cells(true_columns[name]) if name in true_columns else np.isnan(y)
        for name in predictions
    }
    is_unlabelled = np.logical_and.reduce(list(blanks.values()))
    for name, is_blank in blanks.items():
        remedy = f"A labelled row needs the true value of each of {listing(blanks)}."
        refuse_rows(is_blank & ~is_unlabelled, true_columns.get(name, outcome), "missing", remedy)

    if formula.outcome in predictions:
        outcome_prediction = prediction_values(predictions.pop(formula.outcome))
    else:
        remedy = "An outcome without a prediction must be known on every row."
        refuse_rows(np.isnan(y), outcome, "missing", remedy)
        outcome_prediction = y
    if is_unlabelled.all():
        raise InputError(f"No row has a true value of {listing(blanks)}. Label some rows.")

    formula.refuse_standardising(predictions)
    predicted_columns = true_columns | predictions
    predicted_terms = formula.matrix(predicted_columns, outcome.index)
    is_labelled = ~is_unlabelled
    labelled_columns = {name: column[is_labelled] for name, column in true_columns.items()}
    labelled_terms = formula.matrix(
        labelled_columns, outcome.index[is_labelled], like=predicted_columns
    )
    true_terms = np.full_like(predicted_terms.values, np.nan)
    true_terms[:, is_labelled] = labelled_terms.values
    return Observed(
        np.where(is_unlabelled, np.nan, y),
        outcome_prediction,
        predicted_terms=predicted_terms,
        true_terms=true_terms,
    )


def spelled_alike(columns: Sequence[Coded]) -> list[Coded]:
    """Respell the levels so that columns can be matched: 1.0 is 1, and beside any text, "1"."""
    has_text = any(isinstance(level, str) for column in columns for level in column.levels)

    def respelled(level: Hashable) -> Hashable:
        if isinstance(level, float) and level.is_integer():
            level = int(level)
        return str(level) if has_text and level is not None else level

    return [Coded(column.codes, list(map(respelled, column.levels))) for column in columns]


def _require_shared_category(
    labelled: Sequence[Hashable], predicted: Sequence[Hashable], prediction: pd.Series
) -> None:
    """Refuse a prediction that has none of the labels' categories, as a score would not."""
    if labelled and set(labelled).isdisjoint(predicted):
        raise InputError(
            "The prediction must be a category of the outcome, as "
            f"{listing(labelled, _CATEGORIES_QUOTED)}, but column {prediction.name!r} holds "
            f"{listing(predicted, _CATEGORIES_QUOTED)}."
        )


def positions_among(categories: Sequence[Hashable], column: Coded) -> Array:
    """Return each row's position among `categories` as a float, or NaN if it has no value."""
    position_of = {category: float(position) for position, category in enumerate(categories)}
    return np.array([position_of.get(level, np.nan) for level in column.levels])[column.codes]


def blank_cells(column: pd.Series) -> Array:
    """Return whether each cell is missing. Among numbers, but not among categories, "NA" is."""
    if column.dtype.kind in "fiub":
        return np.asarray(column.isna())
    try:
        return np.isnan(outcome_values(column))
    except InputError:
        return levels_of(column).is_missing()
