"""Columns that divide the rows into groups."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError

_SAMPLED = 2_000


def has_own_order(column: pd.Series) -> bool:
    """Whether someone chose the order of the categories, which pandas would otherwise sort."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return False
    return bool(column.cat.ordered or not column.cat.categories.is_monotonic_increasing)


def numbered(column: pd.Series) -> tuple[Array, Array] | None:
    """Codes and sorted values. Whole numbers in a narrow range need no hashing, which would cost
    more than the estimate."""
    if column.dtype.kind not in "iuf" or not len(column) or column.hasnans:
        return None
    values = column.to_numpy()
    low, high = values.min().item(), values.max().item()
    if not (high - low < 2 * len(values) and max(-low, high) < 2**53):
        return None
    codes = values.astype(np.int64, copy=False)
    if values.dtype.kind == "f" and (codes != values).any():
        return None
    codes = codes - int(low) if low else codes
    is_used = np.zeros(int(high - low) + 1, dtype=bool)
    is_used[codes] = True
    distinct = (np.flatnonzero(is_used) + int(low)).astype(values.dtype, copy=False)
    return codes if is_used.all() else (np.cumsum(is_used) - 1)[codes], distinct


def factorized(column: pd.Series, sort: bool = False) -> tuple[Array, pd.Index]:
    """`pd.factorize`, which hashes a run of equal text only once where such runs are the rule."""
    is_long_text = isinstance(column.dtype, pd.StringDtype) and len(column) > _SAMPLED
    if is_long_text and len(_runs(column.iloc[:_SAMPLED])) < _SAMPLED / 2:
        starts = _runs(column)
        codes, distinct = pd.factorize(column.iloc[starts], sort=sort)
        return np.repeat(codes, np.diff(starts, append=len(column))), distinct
    codes, distinct = pd.factorize(column, sort=sort)
    return codes, distinct


def _runs(text: pd.Series) -> Array:
    """Where each starts. A missing value is a run by itself."""
    is_same = pd.array(text.array[1:] == text.array[:-1]).to_numpy(dtype=bool, na_value=False)
    return np.flatnonzero(np.concatenate([[True], ~is_same]))


def levels_of(column: pd.Series) -> tuple[Array, list[Hashable]]:
    """Each row's position among the sorted distinct values. None, last, stands for no value."""
    if (whole := numbered(column)) is not None:
        return whole[0], whole[1].tolist()
    try:
        codes, distinct = factorized(column, sort=isinstance(column.dtype, pd.CategoricalDtype))
    except (TypeError, NotImplementedError):
        raise InputError(
            f"Column {column.name!r} holds lists or other nested values. Give each cell one value."
        ) from None
    values = [(value.strip() or None) if isinstance(value, str) else value for value in distinct]
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    levels = [value for value in dict.fromkeys(values) if value is not None]
    if not isinstance(column.dtype, pd.CategoricalDtype):
        try:
            levels = sorted(levels)
        except TypeError:
            levels = sorted(levels, key=str)
    if None in values or (codes < 0).any():
        levels.append(None)
    position = {level: place for place, level in enumerate(levels)}
    # The extra entry serves the code −1, which pandas gives to a missing value.
    places = np.array([*(position[value] for value in values), len(levels) - 1], dtype=np.int64)
    return places[codes], levels


def combined_codes(codes_by_column: Sequence[Array]) -> Array:
    """Number the combinations of codes that occur, from 0, in the order of the columns in turn."""
    combined = codes_by_column[0]
    for codes in codes_by_column[1:]:
        # Both factors are below the number of rows, so their product cannot overflow.
        pairs = combined * (codes.max(initial=0) + 1) + codes
        whole = numbered(pd.Series(pairs, copy=False))
        combined = np.unique(pairs, return_inverse=True)[1] if whole is None else whole[0]
    return combined


def combined_levels(columns: Sequence[pd.Series]) -> tuple[Array, list[Hashable]]:
    """Return `levels_of` for the combinations of `columns` that occur. Each level is a tuple."""
    coded = [levels_of(column) for column in columns]
    combined = combined_codes([codes for codes, _ in coded])
    example_rows = np.empty(combined.max(initial=-1) + 1, dtype=np.int64)
    example_rows[combined] = np.arange(len(combined))
    parts = [[levels[code] for code in codes[example_rows].tolist()] for codes, levels in coded]
    return combined, list(zip(*parts, strict=True))
