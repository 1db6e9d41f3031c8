"""A formula's columns, as the numbers or categories from which its terms are made."""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from patrees.core.errors import InputError, listing
from patrees.inputs.refusals import refuse_rows
from patrees.inputs.values import finite_values
from patrees.tables.columns import to_feature, to_groups

_NO_DROPPING = (
    "No row is dropped for you, and guessed values would bias the coefficients. A covariate must "
    "be known on every row, the unlabelled ones too, unless a model predicts it: then say so with "
    "--predicted COVARIATE=COLUMN (in Python, give the prediction as a dictionary). Otherwise get "
    "its true values, leave it out of the formula, or remove such rows yourself if they are "
    "missing by chance."
)
# A float64 holds 15 decimal digits exactly, so longer codes could merge as numbers.
_LARGEST_CODE = 1e15


def complete_covariate(column: pd.Series) -> pd.Series:
    """Return `column` as finite floats or as the categories in use, unless a value is missing."""
    if column.dtype == np.float64:
        finite_values(column, _NO_DROPPING)
    else:
        refuse_rows(column.isna().to_numpy(), column, "missing", _NO_DROPPING)
        column = column.astype("category").cat.remove_unused_categories()
    return column.reset_index(drop=True)


def whole_as_integers(column: pd.Series) -> pd.Series:
    """Return floats that are all whole as integers, and any other column as it is.

    Codes read better as C(county)[T.37] than as C(county)[T.37.0].
    """
    if column.dtype != np.float64:
        return column
    values = column.to_numpy()
    are_whole = (values == np.floor(values.clip(-_LARGEST_CODE, _LARGEST_CODE))).all()
    return column.astype(np.int64) if are_whole else column


def to_categories(raw: pd.Series, name: str) -> pd.Series:
    """Return a group column's names, or the numbers that they spell if no two then become one.

    Numbers sort as numbers, and are what `levels=[0.5, 1.5]` or `Treatment(2)` refers to.
    """
    if raw.dtype.kind in "fbMm" or isinstance(raw.dtype, pd.CategoricalDtype):
        return to_feature(raw, name)
    groups = to_groups(raw, name)
    with suppress(InputError):
        feature = to_feature(raw, name)
        if feature.dtype != np.float64 or _keeps_groups_apart(feature, groups):
            return feature
    return groups


def checked_categories(
    data: object, *contrasts: Any, levels: Iterable[Hashable] | None = None, **options: Any
) -> object:
    """Call formulaic's C(), but refuse a value outside `levels`, which it takes for the reference.

    The other arguments are whatever a formula passes to C().
    """
    from formulaic.transforms import C

    if levels is not None:
        levels = list(levels)
        require_known(data, levels, "`levels` leaves out", "List every category.")
    return C(data, *contrasts, levels=levels, **options)


def require_known(values: object, levels: Iterable[Hashable], fault: str, remedy: str) -> None:
    """Refuse a factor's `values` that are not among `levels`. `fault` starts the message."""
    known = set(levels)
    distinct = pd.Series(without_proxy(values)).dropna().unique()
    if unknown := [value for value in distinct if value not in known]:
        raise InputError(f"{fault} {listing(unknown)}. {remedy}")


def without_proxy(values: object) -> object:
    """Return a factor's values without the proxy in which formulaic may have wrapped them."""
    return getattr(values, "__wrapped__", values)


def _keeps_groups_apart(numbers: pd.Series, groups: pd.Series) -> bool:
    """Return whether names that mean different things are still different as `numbers`."""
    spellings = pd.Series(groups[numbers.notna().to_numpy()].unique()).astype(str)
    # Yes and YES are one answer, whereas 3.1 and 3.10 are two codes.
    are_distinct = len(spellings) == numbers.nunique() or not spellings.str.contains(r"\d").any()
    return are_distinct and not (numbers.abs() > _LARGEST_CODE).any()
