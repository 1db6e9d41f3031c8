"""The columns that say how the rows were sampled, checked."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError, listing
from patrees.core.survey import Sampling
from patrees.inputs.groups import factorized, levels_of, numbered
from patrees.inputs.values import refuse_rows, require_finite
from patrees.tables.columns import to_numbers


def sampling_of(columns: Mapping[str, pd.Series], y: Array) -> Sampling | None:
    checks = {
        "weights": _weights,
        "cluster": codes_of,
        "strata": lambda column: _strata(column, ~np.isnan(y)),
        "label_probability": _probabilities,
    }
    if not checks.keys() & columns.keys():
        return None
    return Sampling(*(check(columns[r]) if r in columns else None for r, check in checks.items()))


def codes_of(column: pd.Series) -> Array:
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


def _strata(column: pd.Series, is_labelled: Array) -> Array:
    codes = codes_of(column)
    labels = np.bincount(codes[is_labelled], minlength=codes.max(initial=-1) + 1)
    if not labels.all():
        raise InputError(
            f"In column {column.name!r}, a stratum has no label: "
            f"{listing(column[labels[codes] == 0].unique())}. Label some of its rows, or merge it "
            "with another."
        )
    return codes


def _probabilities(column: pd.Series) -> Array:
    remedy = "Every row, labelled or not, needs its chance of a label: above 0, and at most 1."
    chances = require_finite(to_numbers(column, str(column.name)), column, remedy)
    refuse_rows((chances <= 0) | (chances > 1), column, "impossible", remedy)
    return chances
