"""The columns that say how the rows were sampled, checked."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError, joined, listing
from patrees.design.survey import Sampling
from patrees.inputs.groups import combined_codes, factorized, factorized_integers, levels_of
from patrees.inputs.roles import SAMPLING
from patrees.inputs.values import refuse_rows, require_finite
from patrees.tables.columns import to_numbers

# A file may hold a size in single precision.
_SAME_SIZE = 1e-6


def sampling_of(
    columns: Mapping[str, pd.Series],
    combined: Mapping[str, Sequence[pd.Series]],
    is_labelled: Array,
) -> Sampling | None:
    """Return how the rows were sampled, or None if no column says so.

    `combined` holds the columns of `cluster` and of `strata`, and `columns` the other roles'.
    """
    if {*columns, *combined}.isdisjoint(SAMPLING):
        return None
    probabilities = columns.get("label_probability")
    strata = _strata(combined["strata"], is_labelled) if "strata" in combined else None
    sizes = columns.get("stratum_size")
    return Sampling(
        weight=weights_of(columns["weights"]) if "weights" in columns else None,
        cluster=codes_of(*combined["cluster"]) if "cluster" in combined else None,
        stratum=strata,
        stratum_size=None if sizes is None or strata is None else _stratum_sizes(sizes, strata),
        probability=None if probabilities is None else _probabilities(probabilities),
    )


def codes_of(*columns: pd.Series) -> Array:
    """Return each row's cluster or stratum, numbered from 0. Several columns are combined."""
    return combined_codes([_codes_of_column(column) for column in columns])


def _codes_of_column(column: pd.Series) -> Array:
    """Number a column's values from 0, and refuse a missing one.

    The order is arbitrary, since there may be far too many clusters to sort as text.
    """
    if (integers := factorized_integers(column)) is not None:
        return integers.codes
    try:
        codes, distinct = factorized(column)
    except (TypeError, NotImplementedError):
        codes, distinct = levels_of(column)
    if pd.api.types.infer_dtype(distinct) in ("string", "categorical"):
        codes = _ignoring_spaces(codes, pd.Series(distinct).astype("string"))
    refuse_rows(codes < 0, column, "missing", "Give every row one, or remove such rows.")
    return np.asarray(codes, dtype=np.int64)


def _ignoring_spaces(codes: Array, names: pd.Series) -> Array:
    """Merge the codes of `names` that differ only in surrounding spaces. A blank name gets −1."""
    stripped = names.str.strip().replace("", None)
    if stripped.equals(names):
        return codes
    merged_codes, _ = pd.factorize(stripped)
    # The extra entry serves the code −1, which pandas gives to a missing value.
    return np.append(merged_codes, -1)[codes]


def weights_of(column: pd.Series) -> Array:
    """Return the sampling weights, which must be at least 0 and not all 0."""
    remedy = "A weight says how many units a row stands for, from 0 up."
    weights = require_finite(to_numbers(column, str(column.name)), column, remedy)
    smallest = weights.min(initial=np.inf)
    if smallest < 0:
        refuse_rows(weights < 0, column, "negative", remedy)
    if smallest == 0 and not weights.any():
        raise InputError(f"Column {column.name!r} holds only zeros. {remedy}")
    return weights


def _strata(columns: Sequence[pd.Series], is_labelled: Array) -> Array:
    """Return each row's stratum, numbered from 0. Every stratum must have a label."""
    codes = codes_of(*columns)
    label_counts = np.bincount(codes[is_labelled], minlength=codes.max(initial=-1) + 1)
    if not label_counts.all():
        rows = np.flatnonzero(label_counts[codes] == 0)
        first_rows = rows[~pd.Series(codes[rows]).duplicated()]
        strata = zip(*(column.iloc[first_rows] for column in columns), strict=True)
        noun = "column" if len(columns) == 1 else "columns"
        raise InputError(
            f"In {noun} {listing(column.name for column in columns)}, a stratum has no label: "
            f"{listing(map(joined, strata))}. Label some of its rows, or merge it with another."
        )
    return codes


def _stratum_sizes(column: pd.Series, strata: Array) -> Array:
    """Return the size of each row's stratum, which is above 0 and the same for all its rows."""
    remedy = "Give every row the size of its whole stratum: above 0, and the same for all its rows."
    sizes = require_finite(to_numbers(column, str(column.name)), column, remedy)
    refuse_rows(sizes <= 0, column, "impossible", remedy)
    of_first_row = np.empty(strata.max(initial=-1) + 1)
    of_first_row[strata[::-1]] = sizes[::-1]
    refuse_rows(
        ~np.isclose(sizes, of_first_row[strata], _SAME_SIZE, 0), column, "differing", remedy
    )
    return of_first_row[strata]


def _probabilities(column: pd.Series) -> Array:
    """Return each row's probability of being labelled, which must lie in (0, 1]."""
    remedy = "Every row, labelled or not, needs its chance of a label: above 0, and at most 1."
    probabilities = require_finite(to_numbers(column, str(column.name)), column, remedy)
    refuse_rows((probabilities <= 0) | (probabilities > 1), column, "impossible", remedy)
    return probabilities
