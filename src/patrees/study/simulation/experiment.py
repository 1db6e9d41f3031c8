"""What a study may change about its draws: how good a prediction, and whose labels."""

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.inputs.request import Request
from patrees.study.config.settings import Spec
from patrees.tables.names import find_column


def degraded(table: pd.DataFrame, spec: Spec, rng: np.random.Generator) -> pd.DataFrame:
    """Return the table with the prediction `f + sd(y)·(bias + noise·z)`, where `z` is normal."""
    noise, bias = spec.get("prediction_noise", 0), spec.get("prediction_bias", 0)
    if not noise and not bias:
        return table
    columns = Request.from_keys(spec).columns
    outcome, prediction = (find_column(columns[role], table) for role in ("outcome", "prediction"))
    # What is no number becomes a blank, which the table's checks then report.
    y, f = (
        pd.to_numeric(table[name], errors="coerce").astype(float) for name in (outcome, prediction)
    )
    shift = y.std(ddof=0) * (bias + noise * rng.standard_normal(len(table)))
    return table.assign(**{prediction: f + shift})


def label_chances(table: pd.DataFrame, selection: Spec) -> Array:
    """Return each row's chance `∝ exp(strength·u)`, where `u` is its mid-rank scaled to [0, 1]."""
    column = table[find_column(selection["column"], table)]
    if not pd.api.types.is_numeric_dtype(column) or column.isna().any():
        raise InputError(
            f"`selection` ranks the rows by {selection['column']!r}, which needs a number in each."
        )
    ranks = (column.rank().to_numpy(float) - 1) / max(len(column) - 1, 1)
    chances = np.exp(selection["strength"] * ranks)
    return np.asarray(chances / chances.sum())
