"""Columns that divide the rows into groups, as an integer code for each row."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from patrees.core import limits
from patrees.core.arrays import Array
from patrees.core.errors import InputError, joined, listing
from patrees.core.sample import Grouping
from patrees.inputs.refusals import require_at_most

# This many of a column's first rows show, at next to no cost, what the rest is like.
_FIRST_ROWS = 2_000
# A table indexed by value is quicker than hashing while it is about as long as the column.
_MOST_SLOTS_PER_ROW = 2
# A float64 has 53 bits of precision, so it holds every integer below this exactly.
_EXACT_INTEGER_LIMIT = 2**53
_MERGE_GROUPS = "Merge groups, or group by another column."


class Coded(NamedTuple):
    """A column as its distinct values, `levels`, and each row's position among them, `codes`.

    If some rows have no value, the last level is None.
    """

    codes: Array
    levels: list[Hashable]

    def is_missing(self) -> Array:
        """Return whether each row lacks a value."""
        if None not in self.levels:
            return np.zeros(len(self.codes), bool)
        return np.asarray(self.codes == len(self.levels) - 1)

    def positions_among(self, categories: Sequence[Hashable], dtype: type = float) -> Array:
        """Return each row's position among `categories`, or NaN if its value is none of them."""
        position_of = {category: position for position, category in enumerate(categories)}
        positions = [position_of.get(level, np.nan) for level in self.levels]
        return np.array(positions, dtype)[self.codes]


def has_own_order(column: pd.Series) -> bool:
    """Return whether someone chose the order of the categories, which pandas otherwise sorts."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return False
    return bool(column.cat.ordered or not column.cat.categories.is_monotonic_increasing)


def levels_of(column: pd.Series) -> Coded:
    """Return the sorted distinct values of a column, and each row's position among them.

    Categories keep their order. Spaces around text are ignored, and blank text is missing.
    """
    if integers := factorized_integers(column):
        return Coded(integers[0], integers[1].tolist())
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    try:
        codes, distinct = _used_categories(column) if is_categorical else factorized(column)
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
    elif values == levels:
        return Coded(codes, levels)
    position_of = {level: position for position, level in enumerate(levels)}
    # The extra entry serves the code −1, which pandas gives to a missing value.
    positions = [*(position_of[value] for value in values), len(levels) - 1]
    return Coded(np.array(positions, dtype=np.int64)[codes], levels)


def coded_alike(columns: Sequence[pd.Series]) -> list[Coded]:
    """Return `levels_of` columns that are to be matched: 1.0 is 1, and beside any text, "1"."""
    coded = list(map(levels_of, columns))
    has_text = any(isinstance(level, str) for column in coded for level in column.levels)

    def respelled(level: Hashable) -> Hashable:
        if isinstance(level, float) and level.is_integer():
            level = int(level)
        return str(level) if has_text and level is not None else level

    return [Coded(codes, list(map(respelled, levels))) for codes, levels in coded]


def grouping_of(columns: Sequence[pd.Series], are_listed: bool = False) -> Grouping:
    """Return one column's groups, or for a list of columns their combinations, named by tuples."""
    coded, names = list(map(levels_of, columns)), tuple(column.name for column in columns)
    codes, levels = coded[0]
    who, remedy = f"Column {names[0]!r} has", _MERGE_GROUPS
    if are_listed:
        codes = combined_codes([column.codes for column in coded])
        examples = np.empty(codes.max(initial=-1) + 1, dtype=np.int64)
        examples[codes] = np.arange(len(codes))
        parts = [[own.levels[code] for code in own.codes[examples].tolist()] for own in coded]
        levels = list(zip(*parts, strict=True))
        who = f"The combinations of {listing(names)} form"
        remedy = "Merge groups, or group by fewer columns."
    require_at_most(limits.MAX_GROUPS, len(levels), who, "groups", remedy)
    return Grouping(joined(names), codes, levels, any(map(has_own_order, columns)))


def crossed_groups(by: Grouping, compared: Grouping) -> Grouping:
    """Return a group for each pair of a group of `by` and one that is compared."""
    who, count = f"The groups of {by.name!r} and {compared.name!r} form", len(by.levels)
    require_at_most(limits.MAX_GROUPS, count * len(compared.levels), who, "pairs", _MERGE_GROUPS)
    return by.crossed_with(compared)


def combined_codes(codes_by_column: Sequence[Array]) -> Array:
    """Number the combinations of codes that occur, from 0, in the order of the columns in turn."""
    combined = codes_by_column[0]
    for codes in codes_by_column[1:]:
        # Neither factor exceeds the number of rows, so their product cannot overflow.
        pairs = combined * (codes.max(initial=0) + 1) + codes
        combined, _ = factorized_integers(pd.Series(pairs, copy=False)) or pd.factorize(pairs, True)
    return combined


def factorized_integers(column: pd.Series) -> tuple[Array, Array] | None:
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
    # The first rows mostly show every group or stratum.
    is_used[slots[:_FIRST_ROWS]] = True
    if not is_used.all():
        is_used[slots] = True
    codes = slots if is_used.all() else (np.cumsum(is_used) - 1)[slots]
    distinct = (np.flatnonzero(is_used) + int(low)).astype(values.dtype, copy=False)
    return codes, distinct


def factorized(column: pd.Series) -> tuple[Array, Any]:
    """Return `pd.factorize(column)`. Where equal text comes in runs, each run is hashed once."""
    is_long_text = isinstance(column.dtype, pd.StringDtype) and len(column) > _FIRST_ROWS
    if not is_long_text or 2 * len(_run_ends(column.head(_FIRST_ROWS))) > _FIRST_ROWS:
        return pd.factorize(column)
    ends = _run_ends(column)
    run_codes, distinct = pd.factorize(column.iloc[ends - 1])
    return np.repeat(run_codes, np.diff(ends, prepend=0)), distinct


def _used_categories(column: pd.Series) -> tuple[Array, list[Hashable]]:
    """Factorize categories in their own order, by their codes. A missing value is None."""
    codes, used = factorized_integers(column.cat.codes) or pd.factorize(column.array.codes, True)
    categories = column.cat.categories[used[used >= 0]].tolist()
    return codes, [None, *categories] if -1 in used else categories


def _run_ends(text: pd.Series) -> Array:
    """Return the number of rows up to the end of each run of equal text."""
    runs = pc.run_end_encode(pa.chunked_array(pa.array(text))).combine_chunks()
    return np.asarray(runs.run_ends)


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
