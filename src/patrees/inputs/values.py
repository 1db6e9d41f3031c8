"""Columns as finite numbers: the outcome, the predictions and the encoded features."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array, blocks
from patrees.core.errors import InputError
from patrees.core.rows import Column, Features, Rows
from patrees.inputs.groups import levels_of
from patrees.inputs.refusals import refuse_rows
from patrees.tables.columns import holds_vectors, to_feature, to_numbers, vector_columns

FOR_TEXT = "Give free text as `text` (--text), from which 'auto' learns by its words."


def finite_values(column: pd.Series, if_missing: str) -> Array:
    """Return a column as floats, unless one is missing, infinite or huge.

    `if_missing` is the remedy that the message gives for a missing value.
    """
    values = to_numbers(column, str(column.name))
    # A small sum of squares clears nearly every good column, without a temporary of its length.
    with np.errstate(all="ignore"):
        is_clear = values @ values < limits.MAX_MAGNITUDE**2
    if not is_clear:
        refuse_rows(np.isnan(values), column, "missing", if_missing)
        _refuse_extreme_values(values, column)
    return values


def outcome_values(column: pd.Series) -> Array:
    """Return a column as floats, none of them infinite or huge, with NaN where it is blank."""
    values = to_numbers(column, str(column.name))
    if any((np.abs(values[block]) > limits.MAX_MAGNITUDE).any() for block in blocks(len(values))):
        _refuse_extreme_values(values, column)
    return values


def prediction_values(column: pd.Series) -> Array:
    """Return the prediction as floats. Every row must have one."""
    remedy = "Every row needs a prediction: fill in the missing ones, with a constant if need be."
    return finite_values(column, remedy)


def _refuse_extreme_values(values: Array, column: pd.Series) -> None:
    """Raise an `InputError` for infinite values, or for those too large to calculate with."""
    refuse_rows(np.isinf(values), column, "infinite", "Correct or remove such rows.")
    remedy = f"Rescale the column to stay within ±{limits.MAX_MAGNITUDE:g}."
    refuse_rows(np.abs(values) > limits.MAX_MAGNITUDE, column, "huge", remedy)


def prediction_features(predictions: Iterable[pd.Series]) -> tuple[Column, ...]:
    """Return each numeric prediction as a feature for `auto`'s model."""
    return tuple(Column(prediction_values(column), str(column.name)) for column in predictions)


def as_numbers(outcome: pd.Series, predictions: Sequence[pd.Series]) -> tuple[Array, Rows]:
    """Return a numeric outcome, and its prediction, which is 0 if there is none.

    Of several predictions, the average serves as the prediction, and each one as a feature.
    """
    y, features = outcome_values(outcome), prediction_features(predictions)
    if len(features) > 1:
        return y, Rows(average(features), Features(features))
    return y, Rows(features[0].values if features else np.zeros(len(y)))


def average(predictions: Sequence[Column]) -> Array:
    return np.asarray(sum(column.values for column in predictions)) / len(predictions)


def encoded(columns: Iterable[pd.Series]) -> Iterator[Column]:
    """Encode each column as numbers, which are not copied, or as the codes of its categories.

    A column of vectors gives a number for each entry.
    """
    for given in columns:
        for raw in vector_columns(given, str(given.name)) if holds_vectors(given) else [given]:
            column = to_feature(raw, str(raw.name))
            if column.dtype == np.float64:
                yield Column(outcome_values(column), str(raw.name))
            else:
                codes, levels = levels_of(column)
                categories = tuple("(missing)" if each is None else str(each) for each in levels)
                yield Column(codes.astype(np.int16), str(raw.name), categories)


def features_of(columns: Iterable[Column], for_text: str = FOR_TEXT) -> Features:
    """Return the features, unless they are too wide. `for_text` says where free text belongs."""
    features, width = [], 0
    for column in columns:
        features.append(column)
        width += column.levels or 1
        if width > limits.MAX_FEATURE_COLUMNS:
            cause, remedy = "", "Use fewer."
            if column.levels > 1:
                cause = f", where {column.name!r} has {column.levels:,} categories"
                remedy = f"Leave out identifiers, or merge categories. {for_text}"
            raise InputError(
                f"The features exceed the limit of {limits.MAX_FEATURE_COLUMNS:,} columns after "
                f"encoding{cause}. {remedy}"
            )
    return Features(tuple(features))
