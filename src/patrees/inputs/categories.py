"""The questions whose outcome is a category: shares, and a classifier's metrics."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array, is_binary
from patrees.core.errors import InputError, listing
from patrees.core.rows import Column, Features, Rows
from patrees.estimands.metrics import BINARY, Metrics
from patrees.estimands.shares import Shares
from patrees.inputs.columns import Columns
from patrees.inputs.groups import Coded, coded_alike, has_own_order, levels_of
from patrees.inputs.refusals import refuse_rows, require_at_most
from patrees.inputs.values import average, finite_values, outcome_values, prediction_features
from patrees.tables.cells import unwrapped
from patrees.tables.columns import without_missing_words

# These few categories are enough for a message to show that two columns differ in kind.
_CATEGORIES_QUOTED = 3


def read_shares(columns: Columns, options: Mapping[str, Any]) -> tuple[Shares, Array, Rows]:
    """Read a category and its predictions, which under label shift may be scores."""
    predictions = columns.predictions
    are_scores = options["shift"] == "label" and any(map(_holds_fractions, predictions))
    categories, y, coded = _as_categories(columns.outcome, [] if are_scores else predictions)
    if not are_scores:
        features = _class_features(categories, coded, predictions)
    elif len(predictions) >= len(categories) - 1:
        features = prediction_features(predictions)
    else:
        raise InputError(
            f"The scores of {len(categories)} classes take at least {len(categories) - 1} columns, "
            "as `predictions`. Give one for each class, or else the predicted class."
        )
    prediction = coded[0].positions_among(categories) if coded else np.zeros(len(y))
    rows = Rows(prediction, Features(features) if features else None)
    return Shares(categories, is_total=options["total"]), y, rows


def read_metrics(columns: Columns, options: Mapping[str, Any]) -> tuple[Metrics, Array, Rows]:
    """Read the true class, the classifier's, and any further prediction of the first."""
    classified = columns.others["classified"]
    if (y := _as_binary(columns.outcome)) is not None and _as_binary(classified) is not None:
        return Metrics.of(BINARY, "score" in columns.others), y, _of_binary_classifier(columns)
    _refuse_scores(classified)
    predictions = [classified, *columns.predictions]
    categories, y, coded = _as_categories(columns.outcome, predictions)
    if "score" in columns.others:
        raise InputError(
            f"'score' gives the AUC, which needs the classes 0 and 1, and not "
            f"{listing(categories)}. Recode the classes, or leave it out."
        )
    features = Features(_class_features(categories, coded, predictions))
    auxiliary = Features((Column(coded[0].positions_among(categories)),))
    rows = Rows(coded[-1].positions_among(categories), features, auxiliary=auxiliary)
    return Metrics.of(categories, False), y, rows


def _as_binary(column: pd.Series) -> Array | None:
    """Return a column as numbers if it holds only 0 and 1, in any spelling such as yes and no."""
    try:
        values = outcome_values(column)
    except InputError:
        return None
    return values if is_binary(values[~np.isnan(values)]) else None


def _of_binary_classifier(columns: Columns) -> Rows:
    """Return the rows of the classes 0 and 1. Each of the classifier's outputs is a feature."""
    classified, score = columns.others["classified"], columns.others.get("score")
    said = finite_values(classified, "The classifier's class must be known on every row.")
    features = _class_features(BINARY, [levels_of(pd.Series(said, copy=False))], [classified])
    outputs = [Column(said)]
    if score is not None:
        scores = finite_values(score, "The classifier's score must be known on every row.")
        outputs.append(Column(scores))
        features += (Column(scores, str(score.name)),)
    judges = prediction_features(columns.predictions)
    prediction = average(judges) if judges else said
    return Rows(prediction, Features(features + judges), auxiliary=Features(tuple(outputs)))


def _holds_fractions(column: pd.Series) -> bool:
    return column.dtype.kind == "f" and bool((column % 1 > 0).any())


def _refuse_scores(classified: pd.Series) -> None:
    """Refuse fractions in place of classes, even if the column was read as text."""
    first_cells = classified.head(100).dropna().astype(str)
    if _holds_fractions(classified) or first_cells.str.fullmatch(r"0[.,]\d*[1-9]\d*").any():
        raise InputError(
            f"Column {classified.name!r} holds scores, and 'classified' takes each row's class. "
            "Cut them at the classifier's threshold, and give the scores as 'score'."
        )


def _as_categories(
    outcome: pd.Series, predictions: Sequence[pd.Series]
) -> tuple[tuple[Hashable, ...], Array, list[Coded]]:
    """Return all the categories, the outcome's positions among them, and the coded predictions."""
    predictions = list(map(unwrapped, predictions))
    outcome = without_missing_words(unwrapped(outcome), predictions)
    coded_outcome, *coded = coded_alike([outcome, *predictions])
    labelled = [level for level in coded_outcome.levels if level is not None]
    categories = list(labelled)
    for column, predicted in zip(predictions, coded, strict=True):
        refuse_rows(predicted.is_missing(), column, "missing", "Predict every row's category.")
        if labelled and set(labelled).isdisjoint(predicted.levels):  # as a score would be
            raise InputError(
                "The prediction must be a category of the outcome, as "
                f"{listing(labelled, _CATEGORIES_QUOTED)}, but column {column.name!r} holds "
                f"{listing(predicted.levels, _CATEGORIES_QUOTED)}."
            )
        categories += predicted.levels
    categories = list(dict.fromkeys(categories))
    if not has_own_order(outcome):
        categories.sort()  # type: ignore[call-arg]
    who = "The outcome and its prediction hold"
    require_at_most(limits.MAX_CATEGORIES, len(categories), who, "categories", "Merge categories.")
    return tuple(categories), coded_outcome.positions_among(categories), coded


def _class_features(
    categories: Sequence[Hashable], coded: Sequence[Coded], predictions: Sequence[pd.Series]
) -> tuple[Column, ...]:
    """Return the predicted classes as features, since each says how likely every other one is."""
    features = []
    for column, predicted in zip(predictions, coded, strict=True):
        used = [category for category in categories if category in predicted.levels]
        codes = predicted.positions_among(used, np.int16)
        features.append(Column(codes, str(column.name), tuple(map(repr, used)), is_class=True))
    return tuple(features)
