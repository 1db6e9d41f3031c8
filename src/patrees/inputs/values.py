"""Columns as finite numbers: the outcome, the prediction and the encoded features."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array, blocks
from patrees.core.errors import InputError
from patrees.core.features import Column, Features
from patrees.inputs.groups import levels_of
from patrees.tables.columns import to_feature, to_numbers
from patrees.tables.names import describe_row


def refuse_rows(bad: Array, column: pd.Series, what: str, remedy: str) -> None:
    """Object to the marked rows, if any: how many there are, and where the first one is."""
    count = int(np.count_nonzero(bad))
    if count:
        place = describe_row(column.index, int(bad.argmax()))
        found = f"1 {what} value, in" if count == 1 else f"{count:,} {what} values, the first in"
        raise InputError(f"Column {column.name!r} has {found} {place}. {remedy}")


def require_finite(values: Array, column: pd.Series, if_missing: str | None = None) -> Array:
    """`if_missing` is the remedy for a missing value; without it, one is allowed."""
    if not _is_ordinary(values, may_be_missing=not if_missing):
        if if_missing:
            refuse_rows(np.isnan(values), column, "missing", if_missing)
        refuse_rows(np.isinf(values), column, "infinite", "Correct or remove such rows.")
        too_large = f"Rescale the column to stay within ±{limits.MAX_MAGNITUDE:g}."
        refuse_rows(np.abs(values) > limits.MAX_MAGNITUDE, column, "huge", too_large)
    return values


def _is_ordinary(values: Array, may_be_missing: bool) -> bool:
    """Clears nearly every good column, without a temporary of its length."""
    if may_be_missing:
        parts = (values[block] for block in blocks(len(values)))
        ends = (end.reduce(part, initial=0.0) for part in parts for end in (np.fmin, np.fmax))
        return all(abs(end) <= limits.MAX_MAGNITUDE for end in ends)
    with np.errstate(all="ignore"):
        return bool(values @ values < limits.MAX_MAGNITUDE**2)


def outcome_values(column: pd.Series) -> Array:
    """NaN marks a row without a label."""
    return require_finite(to_numbers(column, str(column.name)), column)


def prediction_values(column: pd.Series) -> Array:
    remedy = "Every row needs a prediction: fill in the missing ones, with a constant if need be."
    return require_finite(to_numbers(column, str(column.name)), column, remedy)


def encode_features(columns: Sequence[pd.Series]) -> tuple[Features | None, tuple[str, ...]]:
    """The features, and a name for each number and each category. No number is copied."""
    encoded: list[Column] = []
    width = 0
    for raw in columns:
        name = str(raw.name)
        column = to_feature(raw, name)
        if column.dtype == np.float64:
            encoded.append(Column(require_finite(column.to_numpy(), raw), name))
            width = _widened(width, name, 1)
        else:
            codes, levels = levels_of(column)
            width = _widened(width, name, len(levels))
            categories = tuple("(missing)" if level is None else str(level) for level in levels)
            encoded.append(Column(codes.astype(np.int16), name, categories))
    if not encoded:
        return None, ()
    features = Features(tuple(encoded))
    return features, features.names


def _widened(width: int, name: str, count: int) -> int:
    if width + count > limits.MAX_FEATURE_COLUMNS:
        cause = f", where {name!r} has {count:,} categories" if count > 1 else ""
        raise InputError(
            f"The features exceed the limit of {limits.MAX_FEATURE_COLUMNS:,} columns after "
            f"encoding{cause}. Leave out identifiers and free text, or merge categories."
        )
    return width + count
