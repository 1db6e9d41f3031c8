"""Predictions that merely repeat the labels, as when reviewers correct a column in place."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.inputs.groups import levels_of
from patrees.inputs.predictions import spelled_alike
from patrees.inputs.values import outcome_values

# A difference is put down to the digits that a file kept if it is under this share of the labels'
# spread, or under the second where one column is plainly the other rounded. Both are judgements.
_LOST_DIGITS, _ROUNDED = 1e-3, 1 / 20
# So many labels clear nearly every good column, however many labels there are.
_FIRST_LABELS = 1_000


def echoes(
    pairs: Iterable[tuple[pd.Series, pd.Series]], labelled_places: Array
) -> tuple[tuple[str, str], ...]:
    """Return the names of each true column and its prediction that agree on every labelled row."""
    return tuple(
        (str(truth.name), str(prediction.name))
        for truth, prediction in pairs
        if all(
            _agree(truth.iloc[places], prediction.iloc[places])
            for places in (labelled_places[:_FIRST_LABELS], labelled_places)
        )
    )


def _agree(truth: pd.Series, prediction: pd.Series) -> bool:
    """Return whether two columns hold the same numbers, or else the same categories."""
    try:
        y, f = outcome_values(truth), outcome_values(prediction)
    except InputError:
        coded = spelled_alike([levels_of(truth), levels_of(prediction)])
        first, second = (pd.Series(levels, dtype=object).to_numpy()[at] for at, levels in coded)
        return bool((first == second).all())
    return len(y) > 0 and _equal_but_for_rounding(y, f)


def _equal_but_for_rounding(y: Array, f: Array) -> bool:
    # The quartiles of the distinct labels, which neither ties nor one wild value can decide.
    lower, upper = np.quantile(np.unique(y), [0.25, 0.75], method="lower")
    gap, spread = float(np.abs(y - f).max()), float(upper - lower)
    if gap <= _LOST_DIGITS * spread:
        return True
    if not gap <= _ROUNDED * spread:
        return False
    # The last decimal place that would leave such a gap. Half a place may be a hair over half.
    step = 10.0 ** math.ceil(math.log10(2 * gap) - 1e-6)
    return any(np.allclose(v / step, np.round(v / step), rtol=0, atol=1e-3) for v in (y, f))
