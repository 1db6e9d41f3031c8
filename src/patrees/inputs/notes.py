"""What a table's columns show that its sample does not. Only the warnings read it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.inputs.columns import Columns
from patrees.inputs.groups import coded_alike
from patrees.inputs.values import outcome_values
from patrees.tables.names import fold

# What a file showed beyond the columns that were read travels in the table's `attrs`. A key is
# present only where its fact holds. Studies store these keys with their prepared tables.
HAS_PROBABILITIES = "patrees_probabilities"
HAS_IDENTIFIERS = "patrees_identifiers"
# A difference is put down to the digits that a file kept if it is under this share of the labels'
# spread, or under the second where one column is plainly the other rounded. Both are judgements.
_LOST_DIGITS, _ROUNDED = 1e-3, 1 / 20
# So many labels clear nearly every good column, however many labels there are.
_FIRST_LABELS = 1_000


class Notes(NamedTuple):
    """The facts about a table that are no part of any estimate.

    Attributes
    ----------
    echoes
        The names of each true column and its prediction that agree on every labelled row, as when
        reviewers correct a column in place.
    remarks
        Those of the `Columns`.
    has_identifiers
        Whether the table was read with an `id`, which shows that no row is there twice.
    has_probabilities
        Whether the table, or its file, has the column of chances that `choose` writes.
    """

    echoes: list[tuple[str, str]]
    remarks: Sequence[str] = ()
    has_identifiers: bool = False
    has_probabilities: bool = False


def notes_on(table: pd.DataFrame | None, columns: Columns, labelled_places: Array) -> Notes:
    pairs = [(columns.outcome, column) for column in columns.predictions]
    pairs += [(columns.variable(name), column) for name, column in columns.predicted.items()]
    echoes = [
        (str(truth.name), str(prediction.name))
        for truth, prediction in pairs
        if prediction is not None
        and _agree(truth, prediction, labelled_places[:_FIRST_LABELS])
        and _agree(truth, prediction, labelled_places)
    ]
    if table is None:
        return Notes(echoes, columns.remarks)
    has_probabilities = HAS_PROBABILITIES in table.attrs or names_probabilities(table.columns)
    return Notes(echoes, columns.remarks, HAS_IDENTIFIERS in table.attrs, has_probabilities)


def names_probabilities(names: Iterable[object]) -> bool:
    """Return whether one of the names is `label_probability`, however it is spelled."""
    return fold("label_probability") in map(fold, names)


def _agree(truth: pd.Series, prediction: pd.Series, rows: Array) -> bool:
    """Return whether two columns hold the same numbers on these rows, or else the same classes."""
    try:
        y, f = _numbers(truth, rows), _numbers(prediction, rows)
    except InputError:
        first, second = coded_alike([truth.iloc[rows], prediction.iloc[rows]])
        return bool((first.codes == second.positions_among(first.levels)).all())
    return len(y) > 0 and _equal_but_for_rounding(y, f)


def _numbers(column: pd.Series, rows: Array) -> Array:
    if column.dtype == np.float64:
        return column.to_numpy()[rows]
    return outcome_values(column.iloc[rows])


def _equal_but_for_rounding(y: Array, f: Array) -> bool:
    gap = float(np.abs(y - f).max())
    if not gap <= _ROUNDED * (y.max() - y.min()):  # the spread is at most the range
        return False
    # The quartiles of the distinct labels, which neither ties nor one wild value can decide.
    spread = np.ptp(np.quantile(np.unique(y), [0.25, 0.75], method="lower"))
    if not _LOST_DIGITS * spread < gap <= _ROUNDED * spread:
        return bool(gap <= _LOST_DIGITS * spread)
    # The last decimal place that would leave such a gap. Half a place may be a hair over half.
    step = 10.0 ** math.ceil(math.log10(2 * gap) - 1e-6)
    return any(np.allclose(v / step, np.round(v / step), rtol=0, atol=1e-3) for v in (y, f))
