"""A regression's columns, as its outcome and its terms."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.pivot import NO_LIMITS
from patrees.core.rows import Rows
from patrees.estimands.regression import Regression
from patrees.estimands.score import FAMILIES
from patrees.inputs.columns import Columns
from patrees.inputs.formula import Formula
from patrees.inputs.refusals import refuse_rows
from patrees.inputs.values import as_numbers, outcome_values, prediction_values


def read_regression(columns: Columns, options: Mapping[str, Any]) -> tuple[Regression, Array, Rows]:
    """Read the outcome and the terms. Least squares takes any offset off the outcome."""
    formula, family, index = options["formula"], options["family"], columns.outcome.index
    if columns.predicted:
        y, rows, names = _with_predicted_covariates(formula, columns)
    else:
        y, rows = as_numbers(columns.outcome, columns.predictions)
        terms, names = formula.matrix(columns.variables, index)
        rows = replace(rows, covariates=terms)
    low, high = FAMILIES[family].domain
    if (low, high) != NO_LIMITS:
        remedy = f"The family {family!r} takes outcomes from {low:g} to {high:g}."
        refuse_rows((y < low) | (y > high), columns.outcome, "impossible", remedy)
    if formula.offsets:
        offset = formula.offset(columns.variables, index)
        if family != "gaussian":
            rows = replace(rows, offset=offset)
        elif options["bounds"] != NO_LIMITS:
            raise InputError("'bounds' does not go with an offset in least squares. Leave it out.")
        else:
            y = y - offset
            if columns.predictions or columns.predicted:
                rows = replace(rows, prediction=rows.prediction - offset)
    return Regression(names, score=FAMILIES[family]), y, rows


def _with_predicted_covariates(
    formula: Formula, columns: Columns
) -> tuple[Array, Rows, tuple[str, ...]]:
    """Return the outcome, the rows and the terms' names. The outcome may be predicted too."""
    predictions, index = dict(columns.predicted), columns.outcome.index
    y, is_labelled = outcome_values(columns.outcome), ~columns.lacks_predicted_variables()
    if formula.outcome in predictions:
        prediction = prediction_values(predictions.pop(formula.outcome))
    else:
        remedy = "An outcome without a prediction must be known on every row."
        refuse_rows(np.isnan(y), columns.outcome, "missing", remedy)
        prediction = y
    formula.refuse_standardising(predictions)
    known = {**columns.variables, **predictions}
    terms, names = formula.matrix(known, index)
    labelled = {name: column[is_labelled] for name, column in columns.variables.items()}
    true_terms = np.full_like(terms, np.nan)
    true_terms[:, is_labelled], _ = formula.matrix(labelled, index[is_labelled], like=known)
    rows = Rows(prediction, covariates=terms, true_covariates=true_terms)
    return np.where(is_labelled, y, np.nan), rows, names
