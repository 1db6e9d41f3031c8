"""Columns as finite numbers: the outcome, the prediction and the encoded features."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array, blocks
from patrees.core.errors import InputError
from patrees.core.features import Column, Features
from patrees.inputs.groups import levels_of
from patrees.tables.columns import holds_vectors, to_feature, to_numbers, vector_columns
from patrees.tables.names import describe_row

FOR_TEXT = "Give free text as `text` (--text), from which 'auto' learns by its words."


class EncodedFeatures(NamedTuple):
    """The features, or None if there are none, and a name for each number and each category."""

    features: Features | None
    names: tuple[str, ...]


def refuse_rows(is_bad: Array, column: pd.Series, fault: str, remedy: str) -> None:
    """Raise an `InputError` if any row is bad, which says how many are and where the first is.

    `fault` is an adjective for their values, such as "missing", and `remedy` is a sentence.
    """
    count = int(np.count_nonzero(is_bad))
    if count:
        place = describe_row(column.index, int(is_bad.argmax()))
        found = f"1 {fault} value, in" if count == 1 else f"{count:,} {fault} values, the first in"
        raise InputError(f"Column {column.name!r} has {found} {place}. {remedy}")


def require_finite(values: Array, column: pd.Series, if_missing: str) -> Array:
    """Return the `values` of `column`, unless one is missing, infinite or huge.

    `if_missing` is the remedy that the message gives for a missing value.
    """
    # A small sum of squares clears nearly every good column, without a temporary of its length.
    with np.errstate(all="ignore"):
        is_clear = values @ values < limits.MAX_MAGNITUDE**2
    if not is_clear:
        refuse_rows(np.isnan(values), column, "missing", if_missing)
        _refuse_extreme_values(values, column)
    return values


def require_finite_or_missing(values: Array, column: pd.Series) -> Array:
    """Return the `values` of `column`, unless one is infinite or huge. NaN is allowed."""
    # Unlike min and max, fmin and fmax skip NaN.
    extremes = (
        extreme.reduce(values[block], initial=0.0)
        for block in blocks(len(values))
        for extreme in (np.fmin, np.fmax)
    )
    if not all(abs(extreme) <= limits.MAX_MAGNITUDE for extreme in extremes):
        _refuse_extreme_values(values, column)
    return values


def outcome_values(column: pd.Series) -> Array:
    """Return the outcome as floats, with NaN for a row without a label."""
    return require_finite_or_missing(to_numbers(column, str(column.name)), column)


def prediction_values(column: pd.Series) -> Array:
    """Return the prediction as floats. Every row must have one."""
    remedy = "Every row needs a prediction: fill in the missing ones, with a constant if need be."
    return require_finite(to_numbers(column, str(column.name)), column, remedy)


def encode_features(columns: Sequence[pd.Series], for_text: str = FOR_TEXT) -> EncodedFeatures:
    """Encode each column as numbers, which are not copied, or as the codes of its categories.

    A column of vectors gives a number for each entry. `for_text` says where free text belongs.
    """
    encoded: list[Column] = []
    width = 0
    for raw in chain.from_iterable(map(_with_vectors_apart, columns)):
        name = str(raw.name)
        column = to_feature(raw, name)
        if column.dtype == np.float64:
            encoded.append(Column(require_finite_or_missing(column.to_numpy(), raw), name))
            width = _checked_width(width, name, 1, for_text)
        else:
            codes, levels = levels_of(column)
            width = _checked_width(width, name, len(levels), for_text)
            categories = tuple("(missing)" if level is None else str(level) for level in levels)
            encoded.append(Column(codes.astype(np.int16), name, categories))
    if not encoded:
        return EncodedFeatures(None, ())
    features = Features(tuple(encoded))
    return EncodedFeatures(features, features.names)


def _with_vectors_apart(column: pd.Series) -> list[pd.Series]:
    return vector_columns(column, str(column.name)) if holds_vectors(column) else [column]


def _refuse_extreme_values(values: Array, column: pd.Series) -> None:
    """Raise an `InputError` for infinite values, or for those too large to calculate with."""
    refuse_rows(np.isinf(values), column, "infinite", "Correct or remove such rows.")
    remedy = f"Rescale the column to stay within ±{limits.MAX_MAGNITUDE:g}."
    refuse_rows(np.abs(values) > limits.MAX_MAGNITUDE, column, "huge", remedy)


def _checked_width(width: int, name: str, added: int, for_text: str) -> int:
    """Return the number of encoded columns once the feature `name` has added its own to `width`."""
    if width + added > limits.MAX_FEATURE_COLUMNS:
        cause = f", where {name!r} has {added:,} categories" if added > 1 else ""
        remedy = f"Leave out identifiers, or merge categories. {for_text}"
        raise InputError(
            f"The features exceed the limit of {limits.MAX_FEATURE_COLUMNS:,} columns after "
            f"encoding{cause}. {remedy if added > 1 else 'Use fewer.'}"
        )
    return width + added
