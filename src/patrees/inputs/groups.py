"""Columns that divide the rows into groups, as an integer code for each row."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError

# This many of a text column's first rows show, at next to no cost, whether it comes in runs.
_ROWS_SAMPLED_FOR_RUNS = 2_000
# A table indexed by value is quicker than hashing while it is about as long as the column.
_MOST_SLOTS_PER_ROW = 2
# A float64 has 53 bits of precision, so it holds every integer below this exactly.
_EXACT_INTEGER_LIMIT = 2**53


class Coded(NamedTuple):
    """A column as its distinct values, `levels`, and each row's position among them, `codes`.

    If some rows have no value, the last level is None.
    """

    codes: Array
    levels: list[Hashable]

    def is_missing(self) -> Array:
        """Return whether each row lacks a value."""
        return (self.codes == len(self.levels) - 1) & (None in self.levels)


class Factorized(NamedTuple):
    """What `pd.factorize` gives: each row's position among the `distinct` values, or −1."""

    codes: Array
    distinct: Array | pd.Index


def has_own_order(column: pd.Series) -> bool:
    """Return whether someone chose the order of the categories, which pandas otherwise sorts."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return False
    return bool(column.cat.ordered or not column.cat.categories.is_monotonic_increasing)


def levels_of(column: pd.Series) -> Coded:
    """Return the sorted distinct values of a column, and each row's position among them.

    Categories keep their order. Spaces around text are ignored, and blank text is missing.
    """
    if (integers := factorized_integers(column)) is not None:
        return Coded(integers.codes, integers.distinct.tolist())
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    try:
        codes, distinct = factorized(column, sort=is_categorical)
    except (TypeError, NotImplementedError):
        raise InputError(
            f"Column {column.name!r} holds lists or other nested values. Give each cell one value."
        ) from None
    values = [_plain_value(value) for value in distinct]
    levels = [value for value in dict.fromkeys(values) if value is not None]
    if not is_categorical:
        levels = _sorted_levels(levels)
    if None in values or (codes < 0).any():
        levels.append(None)
    position_of = {level: position for position, level in enumerate(levels)}
    # The extra entry serves the code −1, which pandas gives to a missing value.
    positions = [*(position_of[value] for value in values), len(levels) - 1]
    return Coded(np.array(positions, dtype=np.int64)[codes], levels)


def combined_levels(columns: Sequence[pd.Series]) -> Coded:
    """Return `levels_of` for the combinations of `columns` that occur. Each level is a tuple."""
    coded = [levels_of(column) for column in columns]
    combined = combined_codes([column.codes for column in coded])
    example_rows = np.empty(combined.max(initial=-1) + 1, dtype=np.int64)
    example_rows[combined] = np.arange(len(combined))
    parts = [[levels[code] for code in codes[example_rows].tolist()] for codes, levels in coded]
    return Coded(combined, list(zip(*parts, strict=True)))


def combined_codes(codes_by_column: Sequence[Array]) -> Array:
    """Number the combinations of codes that occur, from 0, in the order of the columns in turn."""
    combined = codes_by_column[0]
    for codes in codes_by_column[1:]:
        # Neither factor exceeds the number of rows, so their product cannot overflow.
        pairs = combined * (codes.max(initial=0) + 1) + codes
        if (integers := factorized_integers(pd.Series(pairs, copy=False))) is not None:
            combined = integers.codes
        else:
            _, combined = np.unique(pairs, return_inverse=True)
    return combined


def factorized_integers(column: pd.Series) -> Factorized | None:
    """Factorize whole numbers in a narrow range, in sorted order. Return None for other columns.

    Such numbers need no hashing, which would cost more than the estimate.
    """
    if column.dtype.kind not in "iuf" or not len(column) or column.hasnans:
        return None
    values = column.to_numpy()
    low, high = values.min().item(), values.max().item()
    is_narrow = high - low < _MOST_SLOTS_PER_ROW * len(values)
    if not (is_narrow and max(-low, high) < _EXACT_INTEGER_LIMIT):
        return None
    integers = values.astype(np.int64, copy=False)
    if values.dtype.kind == "f" and (integers != values).any():
        return None
    slots = integers - int(low) if low else integers
    is_used = np.zeros(int(high - low) + 1, dtype=bool)
    is_used[slots] = True
    codes = slots if is_used.all() else (np.cumsum(is_used) - 1)[slots]
    distinct = (np.flatnonzero(is_used) + int(low)).astype(values.dtype, copy=False)
    return Factorized(codes, distinct)


def factorized(column: pd.Series, sort: bool = False) -> Factorized:
    """Return `pd.factorize(column)`. Where equal text comes in runs, each run is hashed once."""
    if not _comes_in_runs(column):
        return Factorized(*pd.factorize(column, sort=sort))
    starts = _run_starts(column)
    run_codes, distinct = pd.factorize(column.iloc[starts], sort=sort)
    run_lengths = np.diff(starts, append=len(column))
    return Factorized(np.repeat(run_codes, run_lengths), distinct)


def _comes_in_runs(column: pd.Series) -> bool:
    """Return whether a column is long text, most of whose first rows repeat the row before."""
    if not isinstance(column.dtype, pd.StringDtype) or len(column) <= _ROWS_SAMPLED_FOR_RUNS:
        return False
    return len(_run_starts(column.iloc[:_ROWS_SAMPLED_FOR_RUNS])) < _ROWS_SAMPLED_FOR_RUNS / 2


def _run_starts(text: pd.Series) -> Array:
    """Return the rows at which a run of equal text starts. A missing value is a run by itself."""
    repeats = pd.array(text.array[1:] == text.array[:-1]).to_numpy(dtype=bool, na_value=False)
    return np.flatnonzero(np.concatenate([[True], ~repeats]))


def _plain_value(value: Hashable) -> Hashable:
    """Return a cell as a Python value: text without surrounding spaces, or None if it is blank."""
    if isinstance(value, str):
        value = value.strip() or None
    return value.item() if isinstance(value, np.generic) else value


def _sorted_levels(levels: list[Hashable]) -> list[Hashable]:
    """Sort values, as text if they cannot be compared, as numbers and words cannot."""
    try:
        return sorted(levels)  # type: ignore[type-var]
    except TypeError:
        return sorted(levels, key=str)
