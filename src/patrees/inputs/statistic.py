"""A statistic's columns, as the inputs of its expression."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array
from patrees.core.errors import InputError, suggest
from patrees.core.rows import Column, Features, Rows
from patrees.estimands.expression import Expression
from patrees.estimands.statistic import Statistic
from patrees.inputs.columns import Columns, blank_cells
from patrees.inputs.groups import levels_of
from patrees.inputs.refusals import refuse_rows
from patrees.inputs.values import outcome_values
from patrees.tables.columns import to_groups


def read_statistic(columns: Columns, options: Mapping[str, Any]) -> tuple[Statistic, Array, Rows]:
    """Read each input of the expression: its true value, and what is known of it on every row."""
    expression, predicted = options["expression"], columns.predicted
    is_unlabelled = columns.lacks_predicted_variables()
    remedy = "If only the labelled rows have it, name it in `predicted`, with None for none."
    for name in expression.columns:
        if name not in predicted:
            column = columns.variable(name)
            refuse_rows(blank_cells(column), column, "missing", remedy)

    true, known, features = np.empty((len(expression.inputs), len(is_unlabelled))), [], []
    for truth, (name, category) in zip(true, expression.inputs, strict=True):
        truth[:] = _input(columns.variable(name), category)
        source, values = predicted.get(name, columns.variable(name)), truth
        if name in predicted:
            truth[is_unlabelled] = np.nan
        if source is None:
            known.append(Column(np.full(len(truth), truth[~is_unlabelled].mean())))
            continue
        if name in predicted:
            refuse_rows(blank_cells(source), source, "missing", "Every row needs a prediction.")
            values = _input(source, category, must_occur=False)
        known.append(Column(values))
        shown = str(source.name) if category is None else f"{source.name} = {category}"
        features.append(Column(values, shown))
    _require_values(expression, true, is_unlabelled, columns.outcome.index)

    first = [name for name, _ in expression.inputs].index(columns.outcome.name)
    is_plain_mean = [node.operation for node in expression.means] == ["input"]
    helpers = Features(tuple(features)) if features and not is_plain_mean else None
    rows = Rows(known[first].values, helpers, auxiliary=Features(tuple(known)), true_auxiliary=true)
    return Statistic(expression=expression, predicted=tuple(predicted)), true[first], rows


def _input(column: pd.Series, category: str | None, must_occur: bool = True) -> Array:
    """Return a column's numbers, or the indicator of one of its categories."""
    if category is None:
        return outcome_values(column)
    codes, levels = levels_of(to_groups(column, str(column.name)))
    spellings = [str(level) for level in levels if level is not None]
    if must_occur and category not in spellings:
        hint = suggest(category, spellings)
        raise InputError(f"Column {column.name!r} has no category {category!r}. {hint}")
    return np.array([str(level) == category for level in levels], float)[codes]


def _require_values(
    expression: Expression, true: Array, is_unlabelled: Array, index: pd.Index
) -> None:
    """Refuse a row whose true inputs give a mean's argument no value, as in `log(0)`."""
    labelled = true[:, ~is_unlabelled]
    is_known = np.asarray(~np.isnan(true).any(axis=1))
    for node in expression.means:
        used = [int(each.number) for each in node.walk() if each.operation == "input"]
        rows = slice(None) if is_known[used].all() else ~is_unlabelled
        with np.errstate(all="ignore"):
            values = node.evaluated(true[:, rows], labelled) + np.zeros(len(index[rows]))
        column = pd.Series(values, index[rows], name=expression.text, copy=False)
        remedy = "No row is dropped for you: change the expression so that every row has a value."
        refuse_rows(~(np.abs(values) <= limits.MAX_MAGNITUDE), column, "undefined or huge", remedy)
