"""A request's columns, as the user gave them and before they are numbers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.errors import InputError, listing
from patrees.core.sample import Grouping
from patrees.inputs.groups import levels_of
from patrees.inputs.refusals import refuse_rows
from patrees.inputs.values import outcome_values


class Columns(NamedTuple):
    """Named Series that describe the same rows.

    Attributes
    ----------
    outcome, predictions, features
        The columns of those roles. There may be any number of the last two.
    others
        The column of each other role in use, such as `text` or `group`.
    variables
        The columns that a formula or an expression uses, apart from the outcome.
    predicted
        For each variable that only the labelled rows have: its prediction, or None.
    by, compared
        The groups of `by`, and those of `group`, which the question compares.
    remarks
        Sentences that say what was left out of a file, and which spellings were taken as one.
    """

    outcome: pd.Series
    predictions: Sequence[pd.Series]
    features: Sequence[pd.Series]
    others: Mapping[str, pd.Series]
    variables: Mapping[str, pd.Series]
    predicted: Mapping[str, pd.Series | None]
    by: Grouping | None = None
    compared: Grouping | None = None
    remarks: Sequence[str] = ()

    def variable(self, name: str) -> pd.Series:
        """Return the true values of one of the `variables`, or else the outcome."""
        return self.variables.get(name, self.outcome)

    def take(self, is_kept: Array) -> "Columns":
        """Return some of the rows. A long index is as costly as a column, so all share one."""
        index = self.outcome.index[is_kept]

        def kept(column: pd.Series) -> pd.Series:
            return pd.Series(column.array[is_kept], index, column.dtype, column.name, copy=False)

        return Columns(
            kept(self.outcome),
            list(map(kept, self.predictions)),
            list(map(kept, self.features)),
            {role: kept(column) for role, column in self.others.items()},
            {name: kept(column) for name, column in self.variables.items()},
            {name: None if each is None else kept(each) for name, each in self.predicted.items()},
            self.by and self.by.take(is_kept),
            self.compared and self.compared.take(is_kept),
            self.remarks,
        )

    def lacks_predicted_variables(self) -> Array:
        """Return whether each row has no true value of the `predicted` variables.

        Such a row is unlabelled. Any other is labelled, and must have them all.
        """
        if not self.predicted:
            return np.zeros(len(self.outcome), bool)
        blanks = {name: blank_cells(self.variable(name)) for name in self.predicted}
        is_unlabelled = np.asarray(np.logical_and.reduce(list(blanks.values())))
        remedy = f"A labelled row needs the true value of each of {listing(blanks)}."
        for name, is_blank in blanks.items():
            refuse_rows(is_blank & ~is_unlabelled, self.variable(name), "missing", remedy)
        if is_unlabelled.all():
            raise InputError(f"No row has a true value of {listing(blanks)}. Label some rows.")
        return is_unlabelled


def blank_cells(column: pd.Series) -> Array:
    """Return whether each cell is missing. Among numbers, but not among categories, "NA" is."""
    if column.dtype.kind in "fiub":
        return np.asarray(column.isna())
    try:
        return np.isnan(outcome_values(column))
    except InputError:
        return levels_of(column).is_missing()
