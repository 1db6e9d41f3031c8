"""From a request and its table to checked arrays, and the estimand that is wanted of them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array
from patrees.core.errors import InputError, joined, listing
from patrees.core.features import Features
from patrees.core.grouping import Grouping
from patrees.core.rows import Rows
from patrees.core.sample import Possible, Sample
from patrees.design.covariate_shift import shifted_design
from patrees.design.survey import Sampling
from patrees.design.survey_design import SurveyDesign
from patrees.estimands.by_group import ByGroup
from patrees.estimands.estimand import Estimand
from patrees.inputs.echoes import echoes
from patrees.inputs.formula import DesignMatrix
from patrees.inputs.groups import combined_levels, has_own_order, levels_of
from patrees.inputs.notes import has_identifiers, has_probabilities
from patrees.inputs.predictions import (
    Given,
    Observed,
    blank_cells,
)
from patrees.inputs.questions import QUESTIONS, Posed
from patrees.inputs.request import Request
from patrees.inputs.roles import COMBINABLE, ROLES, SAMPLING
from patrees.inputs.sampling import sampling_of, weights_of
from patrees.inputs.series import Gatherer, as_frame, is_name
from patrees.inputs.terms import find_term
from patrees.inputs.text import texts_of
from patrees.inputs.values import encode_features, refuse_rows
from patrees.inputs.weightless import design_without_weightless
from patrees.tables.columns import to_numbers
from patrees.tables.names import find_column


def checked(request: Request, data: object) -> tuple[Estimand, Sample]:
    """Check the columns that `request` names or holds, and return its estimand and its sample.

    `data` is a table of any kind that `as_frame` takes, or None if the request holds the values.
    """
    table = None if data is None else as_frame(data)
    if table is not None:
        request = request.with_patterns_expanded(table.columns)
    gather, given = Gatherer(table), request.columns
    if table is not None:
        _refuse_outcome_as_input(request, table, gather)
    columns = _single_columns(request, gather)
    combined = {role: gather.combined(given[role], role) for role in COMBINABLE if role in given}
    by, compared = _groupings(request, columns, combined, gather)
    finite = request.options["population"] == "finite"
    if (has_weight := _rows_with_weight(columns)) is not None:
        variable = next(iter(given.get("predicted", ())), None)
        is_labelled = ~blank_cells(_true_column(request, variable, columns["outcome"], gather))
        gather.keep(has_weight)
        whole, columns = columns, _single_columns(request, gather)
        by, compared = (groups and groups.take(has_weight) for groups in (by, compared))
    outcome = columns["outcome"]
    predictions = gather.several(given.get("predictions"), "predictions")
    if "prediction" in columns:
        predictions.append(columns["prediction"])

    question = QUESTIONS[request.question]
    predicted = given.get("predicted", {})
    observed = question.observe(
        Given(outcome, predictions, predicted, columns, request.options, gather)
    )
    observed, offset = _with_offset(request, observed, outcome.index, gather)
    y = observed.y
    feature_columns = gather.several(given.get("features"), "features")
    features, feature_names = encode_features([*feature_columns, *observed.features])
    text = texts_of(columns["text"]) if "text" in columns else None
    terms = observed.predicted_terms or _design_matrix(request, outcome.index, gather)
    covariates, term_names = terms or (None, ())
    prediction_names = tuple(str(column.name) for column in predictions)

    rows = Rows(
        observed.prediction,
        _with_classes_marked(features, len(observed.features) if question.has_categories else 0),
        covariates,
        observed.true_terms,
        text,
        offset,
        observed.auxiliary,
        observed.true_auxiliary,
    )
    design, groups, shift = None, _crossed(by, compared), request.options["shift"]
    if has_weight is not None:
        is_labelled[has_weight] = ~np.isnan(y)
        design = design_without_weightless(whole, combined, has_weight, is_labelled, finite)
    elif given.keys() & SAMPLING and (sampling := sampling_of(columns, combined, ~np.isnan(y))):
        design = SurveyDesign.of_table(sampling, ~np.isnan(y), finite)
    if shift == "covariate" and 0 < np.count_nonzero(np.isnan(y)) < len(y):
        sampling = design.sampling if design else Sampling()
        design = shifted_design(sampling, rows, ~np.isnan(y), groups, term_names)
    sample = Sample.of_table(
        y,
        rows,
        design,
        finite=finite,
        name=str(outcome.name),
        possible=Possible(_bounds(request, y, outcome), _is_zero_to_one(request, outcome)),
        coordinate_names=feature_names or term_names or prediction_names,
        term_names=term_names,
        groups=groups,
    )
    sample.has_identifiers = has_identifiers(table)
    sample.has_unused_probabilities = (
        has_probabilities(table) and "label_probability" not in columns
    )
    pairs = [(outcome, column) for column in predictions]
    for name, column in predicted.items():
        if column is not None:
            truth = _true_column(request, name, outcome, gather)
            pairs.append((truth, gather.one(column, f"the prediction of {name}")))
    sample.echoes = echoes(pairs, sample.labelled_places)
    posed = Posed(sample, columns, request.options, compared, observed.categories, (*predicted,))
    estimand = replace(question.estimand(posed), shift=shift)
    if request.options["total"] or request.options["expression"]:
        estimand = replace(estimand, sizes=tuple(_population_sizes(sample, shift).tolist()))
    if by is not None:
        estimand = ByGroup.of(estimand, by, 1 if compared is None else len(compared.levels))
    estimand = replace(estimand, is_simultaneous=request.options["simultaneous"])
    if request.term is not None:
        position = find_term(request.term, estimand.names, ", ".join(estimand.index_names))
        estimand = replace(estimand, chosen=position)
    return estimand, sample


def _with_classes_marked(features: Features | None, count: int) -> Features | None:
    """Mark the categories among the last `count` features as predictions of the outcome's class."""
    if features is None:
        return None
    columns = list(features.columns)
    for at in range(len(columns) - count, len(columns)):
        columns[at] = columns[at]._replace(is_class=bool(columns[at].levels))
    return Features(tuple(columns))


def _single_columns(request: Request, gather: Gatherer) -> dict[str, pd.Series]:
    """Return the outcome, and the column of every other role in use that takes exactly one."""
    columns = {"outcome": gather.one(request.columns.get("outcome"), "y")}
    for role in ROLES:
        takes_one = not role.many and role.name not in ("outcome", "predicted", *COMBINABLE)
        if takes_one and role.name in request.columns:
            columns[role.name] = gather.one(request.columns[role.name], role.name)
    return columns


def _groupings(
    request: Request,
    columns: Mapping[str, pd.Series],
    combined: Mapping[str, list[pd.Series]],
    gather: Gatherer,
) -> tuple[Grouping | None, Grouping | None]:
    """Return the groups of `by`, and those that the question compares."""
    by = None
    if gather.lists_columns(request.columns.get("by")):
        by = _combined_grouping(combined["by"])
    elif "by" in combined:
        by = _grouping(combined["by"][0])
    compared = _grouping(columns["group"]) if "group" in columns else None
    if compared is not None:
        _refuse_group_in_by(columns["group"], combined.get("by", []))
    return by, compared


def _rows_with_weight(columns: Mapping[str, pd.Series]) -> Array | None:
    """Return whether each row has a weight above 0, or None if none lacks one."""
    if "weights" not in columns:
        return None
    weights = to_numbers(columns["weights"], str(columns["weights"].name))
    return None if weights.all() else weights_of(columns["weights"]) > 0


def _true_column(
    request: Request, variable: str | None, outcome: pd.Series, gather: Gatherer
) -> pd.Series:
    """Return the true values of a predicted covariate, or else the outcome."""
    if variable is None or (request.formula and variable == request.formula.outcome):
        return outcome
    return gather.one(variable, variable)


def _with_offset(
    request: Request, observed: Observed, index: pd.Index, gather: Gatherer
) -> tuple[Observed, Array | None]:
    """Return the outcome and the offset of a formula. Least squares takes it off the outcome."""
    formula = request.formula
    if formula is None or not formula.has_offset:
        return observed, None
    offset = formula.offset({name: gather.one(name, name) for name in formula.covariates}, index)
    if request.options["family"] != "gaussian":
        return observed, offset
    if any(map(math.isfinite, request.options["bounds"])):
        raise InputError("'bounds' does not go with an offset in least squares. Leave it out.")
    prediction = observed.prediction - offset * request.has_predictions
    return observed._replace(y=observed.y - offset, prediction=prediction), None


def _population_sizes(table: Sample, shift: str | None) -> Array:
    """Return the sum of the weights, or else the count of rows, for the table or each group.

    Under a shift, only the unlabelled rows count. A study's table has none, and counts whole.
    """
    assert table.outcome is not None
    weight = table.design.sampling and table.design.sampling.weight
    if shift and table.unlabelled.size:
        weight = np.isnan(table.outcome) * (1.0 if weight is None else weight)
    if table.groups is None:
        return np.array([len(table.outcome) if weight is None else weight.sum()], float)
    return np.bincount(table.groups.codes, weight, len(table.groups.levels)).astype(float)


def _design_matrix(request: Request, index: pd.Index, gather: Gatherer) -> DesignMatrix | None:
    """Return the design matrix of the request's formula, if it has one."""
    if request.formula is None:
        return None
    covariates = {name: gather.one(name, name) for name in request.formula.covariates}
    return request.formula.matrix(covariates, index)


def _refuse_outcome_as_input(request: Request, table: pd.DataFrame, gather: Gatherer) -> None:
    """Refuse a request in which the outcome's column also plays another part."""
    names_by_kind = request.column_roles(gather.lists_columns)
    used = [find_column(name, table.columns) for names in names_by_kind.values() for name in names]
    outcomes = [request.columns.get("outcome")] if request.formula else request.labelled_columns()
    for outcome in filter(is_name, outcomes):
        if used.count(find_column(outcome, table.columns)) > 1:
            raise InputError(
                f"The outcome {outcome!r} cannot also be the prediction, a feature, a "
                "covariate or a group, because it is not known for the unlabelled rows."
            )


def _refuse_group_in_by(group: pd.Series, by: Iterable[pd.Series]) -> None:
    """Refuse to split the table by the very column whose groups are to be compared."""
    if any(column.equals(group) for column in by):
        raise InputError(
            f"Column {group.name!r} cannot be both 'group' and 'by': each group of 'by' would "
            "have nothing to be compared with. Leave it out of 'by'."
        )


def _bounds(request: Request, y: Array, outcome: pd.Series) -> tuple[float, float]:
    """Return the range that the user states for the outcome, and refuse a label outside it."""
    low, high = request.options["bounds"]
    if math.isfinite(low) or math.isfinite(high):
        remedy = f"The bounds are {low:g} to {high:g}. Correct the label, or widen them."
        refuse_rows((y < low) | (y > high), outcome, "out-of-bounds", remedy)
    return low, high


def _is_zero_to_one(request: Request, outcome: pd.Series) -> bool:
    """Return whether the outcome must lie in [0, 1], where the user has stated no bounds."""
    has_offset = request.formula is not None and request.formula.has_offset
    return not any(map(math.isfinite, request.options["bounds"])) and (
        request.question in ("odds_ratio", "ratings")
        or request.options["family"] == "logistic"
        or (pd.api.types.infer_dtype(outcome) == "boolean" and not has_offset)
    )


def _crossed(by: Grouping | None, compared: Grouping | None) -> Grouping | None:
    """Return the groups into which the table is split: those of `by`, of `group`, or of both."""
    if by is None or compared is None:
        return by or compared
    if (count := len(by.levels) * len(compared.levels)) > limits.MAX_GROUPS:
        raise InputError(
            f"The groups of {by.name!r} and {compared.name!r} form {count:,} pairs, and the limit "
            f"is {limits.MAX_GROUPS:,}. Merge groups, or group by another column."
        )
    return by.crossed_with(compared)


def _grouping(column: pd.Series) -> Grouping:
    """Return the groups that one column's values form."""
    codes, levels = levels_of(column)
    if len(levels) > limits.MAX_GROUPS:
        raise InputError(
            f"Column {column.name!r} has {len(levels):,} groups, and the limit is "
            f"{limits.MAX_GROUPS:,}. Merge groups, or group by another column."
        )
    return Grouping(str(column.name), codes, levels, has_own_order(column))


def _combined_grouping(columns: list[pd.Series]) -> Grouping:
    """Return the groups that the combinations of `columns` form, each named by a tuple."""
    codes, levels = combined_levels(columns)
    names = tuple(column.name for column in columns)
    if len(levels) > limits.MAX_GROUPS:
        raise InputError(
            f"The combinations of {listing(names)} form {len(levels):,} groups, and the limit is "
            f"{limits.MAX_GROUPS:,}. Merge groups, or group by fewer columns."
        )
    return Grouping(joined(names), codes, levels, any(map(has_own_order, columns)))
