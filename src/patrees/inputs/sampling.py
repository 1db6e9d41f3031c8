"""The columns that say how the rows were sampled, checked."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError, joined, listing
from patrees.core.survey import Sampling
from patrees.inputs.groups import combined_codes, factorized, levels_of, numbered
from patrees.inputs.roles import SAMPLING
from patrees.inputs.values import refuse_rows, require_finite
from patrees.tables.columns import to_numbers


def sampling_of(
    columns: Mapping[str, pd.Series], combined: Mapping[str, Sequence[pd.Series]], y: Array
) -> Sampling | None:
    """Return how the rows were sampled, or None if no column says so.

    `combined` holds the columns of `cluster` and of `strata`, and `columns` the other roles'.
    """
    if {*columns, *combined}.isdisjoint(SAMPLING):
        return None
    probabilities = columns.get("label_probability")
    return Sampling(
        _weights(columns["weights"]) if "weights" in columns else None,
        codes_of(*combined["cluster"]) if "cluster" in combined else None,
        _strata(combined["strata"], ~np.isnan(y)) if "strata" in combined else None,
        None if probabilities is None else _probabilities(probabilities),
    )


def codes_of(*columns: pd.Series) -> Array:
    """Return each row's cluster or stratum, numbered from 0. Several columns are combined."""
    return combined_codes([_codes_of_column(column) for column in columns])


def _codes_of_column(column: pd.Series) -> Array:
    """Each row's cluster, in no particular order. There may be far too many to sort as text."""
    if (whole := numbered(column)) is not None:
        return whole[0]
    try:
        codes, distinct = factorized(column)
    except (TypeError, NotImplementedError):
        codes, distinct = levels_of(column)
    if pd.api.types.infer_dtype(distinct) in ("string", "categorical"):
        names = pd.Series(distinct).astype("string")
        stripped = names.str.strip().replace("", None)
        if not stripped.equals(names):
            codes = np.append(pd.factorize(stripped)[0], -1)[codes]
    refuse_rows(codes < 0, column, "missing", "Give every row one, or remove such rows.")
    return np.asarray(codes, dtype=np.int64)


def _weights(column: pd.Series) -> Array:
    remedy = "A weight says how many units a row stands for, from 0 up."
    weights = require_finite(to_numbers(column, str(column.name)), column, remedy)
    least = weights.min(initial=np.inf)
    if least < 0:
        refuse_rows(weights < 0, column, "negative", remedy)
    if least == 0 and not weights.any():
        raise InputError(f"Column {column.name!r} holds only zeros. {remedy}")
    return weights


def _strata(columns: Sequence[pd.Series], is_labelled: Array) -> Array:
    codes = codes_of(*columns)
    labels = np.bincount(codes[is_labelled], minlength=codes.max(initial=-1) + 1)
    if not labels.all():
        rows = np.flatnonzero(labels[codes] == 0)
        first_rows = rows[~pd.Series(codes[rows]).duplicated()]
        strata = zip(*(column.iloc[first_rows] for column in columns), strict=True)
        noun = "column" if len(columns) == 1 else "columns"
        raise InputError(
            f"In {noun} {listing(column.name for column in columns)}, a stratum has no label: "
            f"{listing(map(joined, strata))}. Label some of its rows, or merge it with another."
        )
    return codes


def _probabilities(column: pd.Series) -> Array:
    remedy = "Every row, labelled or not, needs its chance of a label: above 0, and at most 1."
    chances = require_finite(to_numbers(column, str(column.name)), column, remedy)
    refuse_rows((chances <= 0) | (chances > 1), column, "impossible", remedy)
    return chances
