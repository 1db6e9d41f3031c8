"""From a request to its columns, and from those to a sample and the estimand that is wanted."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from patrees.core.arrays import Array
from patrees.core.design import Sampling
from patrees.core.errors import InputError
from patrees.core.pivot import NO_LIMITS
from patrees.core.rows import Rows
from patrees.core.sample import Possible, Sample
from patrees.design.covariate_shift import shifted_design
from patrees.design.survey_design import SurveyDesign
from patrees.estimands.by_group import ByGroup
from patrees.estimands.estimand import Estimand
from patrees.inputs.classes import recoded
from patrees.inputs.columns import Columns, blank_cells
from patrees.inputs.groups import crossed_groups, grouping_of
from patrees.inputs.notes import Notes, notes_on
from patrees.inputs.questions import QUESTIONS
from patrees.inputs.refusals import refuse_rows
from patrees.inputs.request import Request
from patrees.inputs.roles import SAMPLING
from patrees.inputs.sampling import SamplingColumns, design_of, rows_with_weight
from patrees.inputs.series import Gatherer, as_frame
from patrees.inputs.terms import find_term
from patrees.inputs.text import texts_of
from patrees.inputs.values import encoded, features_of
from patrees.tables.names import REMARKS


def checked(request: Request, data: object) -> tuple[Estimand, Sample, Notes]:
    """Check the columns that `request` names or holds. Return its estimand, sample and notes.

    `data` is a table of any kind that `as_frame` takes, or None if the request holds the values.
    """
    options, table = request.options, None if data is None else as_frame(data)
    every_row, sampling = _gathered(request, table)
    # Rows of weight 0 are no part of the population, so they must not reach a model or a range.
    has_weight = rows_with_weight(*sampling["weights"]) if "weights" in sampling else None
    columns = every_row if has_weight is None else every_row.take(has_weight)

    estimand, y, rows = QUESTIONS[request.question].read(columns, options)
    design = None
    if sampling:
        is_labelled = _is_labelled(y, every_row, has_weight)
        design = design_of(sampling, is_labelled, has_weight, options["population"] == "finite")
    sample = _sample(request, columns, estimand, y, _with_features(rows, columns), design)
    estimand = _as_asked(estimand, request, columns, sample)
    return estimand, sample, notes_on(table, columns, sample.labelled_places)


def recoded_table(request: Request, table: pd.DataFrame) -> pd.DataFrame:
    """Return a file's table with its classes recoded, so that it needs no `positive` any more."""
    columns, _ = _gathered(request, table)
    used = [columns.outcome, *columns.predictions, *columns.others.values()]
    used += [*columns.variables.values(), *columns.predicted.values()]
    named = {column.name: column for column in used if column is not None}
    table = table.assign(**named)
    table.attrs[REMARKS] = list(columns.remarks)
    return table


def _gathered(request: Request, table: pd.DataFrame | None) -> tuple[Columns, SamplingColumns]:
    """Return the request's columns, and apart from them those that say how rows were sampled."""
    gather, given = Gatherer(table, request.options["missing"]), request.columns
    outcome = gather.one(given.get("outcome"), "y")
    by_role = {
        role: gather.columns(argument, role)
        for role, argument in given.items()
        if role not in ("outcome", "predicted", "features")
    }
    variables = {name: gather.one(name, name) for name in request.variables}
    predicted = {
        name: None if column is None else gather.one(column, f"the prediction of {name}")
        for name, column in given.get("predicted", {}).items()
    }
    # The features come last, since a pattern matches no column that has another role.
    features = gather.columns(given["features"], "features") if "features" in given else []
    for name in [given["outcome"]] if request.formula else request.labelled_columns():
        gather.require_one_role(name)

    sampling = {role: by_role.pop(role) for role in SAMPLING if role in by_role}
    predictions = by_role.pop("prediction", []) + by_role.pop("predictions", [])
    by, group = by_role.pop("by", []), by_role.get("group", [])
    if group and any(column.equals(group[0]) for column in by):
        raise InputError(
            f"Column {group[0].name!r} cannot be both 'group' and 'by': each group of 'by' would "
            "have nothing to be compared with. Leave it out of 'by'."
        )
    others = {role: column for role, (column,) in by_role.items()}
    remarks = () if table is None else table.attrs.get(REMARKS, ())
    columns = Columns(outcome, predictions, features, others, variables, predicted, remarks=remarks)
    if request.question != "mean" or request.options["positive"] is not None:
        columns = recoded(columns, request)
    if by:
        columns = columns._replace(by=grouping_of(by, gather.lists_columns(given["by"])))
    if group:
        columns = columns._replace(compared=grouping_of(group))
    return columns, sampling


def _with_features(rows: Rows, columns: Columns) -> Rows:
    """Return the rows with any text, and with the user's features before the question's own."""
    if columns.features or rows.features:
        own = rows.features.columns if rows.features else ()
        rows = replace(rows, features=features_of(chain(encoded(columns.features), own)))
    if "text" in columns.others:
        rows = replace(rows, text=texts_of(columns.others["text"]))
    return rows


def _is_labelled(y: Array, every_row: Columns, has_weight: Array | None) -> Array:
    """Return whether each row has a label. `y` leaves out those without weight."""
    if has_weight is None:
        return ~np.isnan(y)
    predicted = list(every_row.predicted)
    truth = every_row.variable(predicted[0]) if predicted else every_row.outcome
    is_labelled = ~blank_cells(truth)
    is_labelled[has_weight] = ~np.isnan(y)
    return is_labelled


def _sample(
    request: Request,
    columns: Columns,
    estimand: Estimand,
    y: Array,
    rows: Rows,
    design: SurveyDesign | None,
) -> Sample:
    """Return the table's sample, with its groups, and under covariate shift the labels' odds."""
    term_names = tuple(map(str, estimand.names)) if request.formula else ()
    prediction_names = tuple(str(column.name) for column in columns.predictions)
    groups = columns.by or columns.compared
    if columns.by and columns.compared:
        groups = crossed_groups(columns.by, columns.compared)
    if request.options["shift"] == "covariate" and 0 < np.count_nonzero(np.isnan(y)) < len(y):
        given = design.sampling if design else Sampling()
        design = shifted_design(given, rows, ~np.isnan(y), groups, term_names)
    return Sample.of_table(
        y,
        rows,
        design,
        finite=request.options["population"] == "finite",
        name=str(columns.outcome.name),
        possible=_possible(request, y, columns.outcome),
        coordinate_names=rows.features.names if rows.features else term_names or prediction_names,
        term_names=term_names,
        groups=groups,
    )


def _possible(request: Request, y: Array, outcome: pd.Series) -> Possible:
    """Return the outcome's stated range, which must hold every label, or else its implied one."""
    low, high = bounds = request.options["bounds"]
    if bounds != NO_LIMITS:
        remedy = f"The bounds are {low:g} to {high:g}. Correct the label, or widen them."
        refuse_rows((y < low) | (y > high), outcome, "out-of-bounds", remedy)
        return Possible(bounds)
    has_offset = request.formula and request.formula.offsets
    is_boolean = pd.api.types.infer_dtype(outcome) == "boolean" and not has_offset
    is_chance = request.question in ("odds_ratio", "ratings")
    is_logistic = request.options["family"] == "logistic"
    return Possible(is_zero_to_one=is_boolean or is_chance or is_logistic)


def _as_asked(estimand: Estimand, request: Request, columns: Columns, table: Sample) -> Estimand:
    """Return the question's estimand under the options that every question takes."""
    options = request.options
    if options["shift"]:
        estimand = replace(estimand, shift=options["shift"])
    if options["total"] or options["expression"]:
        estimand = replace(estimand, sizes=_population_sizes(table, options["shift"]))
    if columns.by:
        compared = len(columns.compared.levels) if columns.compared else 1
        estimand = ByGroup.of(estimand, columns.by, compared)
    if options["simultaneous"]:
        estimand = replace(estimand, is_simultaneous=True)
    if request.term is not None:
        position = find_term(request.term, estimand.names, ", ".join(estimand.index_names))
        estimand = replace(estimand, chosen=position)
    return estimand


def _population_sizes(table: Sample, shift: str | None) -> tuple[float, ...]:
    """Return the sum of the weights, or else the count of rows, for the table or each group.

    Under a shift, only the unlabelled rows count. A study's table has none, and counts whole.
    """
    assert table.outcome is not None
    weight = table.design.sampling.weight if table.design.sampling else None
    if shift and table.unlabelled.size:
        weight = np.where(np.isnan(table.outcome), 1.0 if weight is None else weight, 0.0)
    if table.groups is None:
        return (float(len(table.outcome) if weight is None else weight.sum()),)
    return tuple(map(float, np.bincount(table.groups.codes, weight, len(table.groups.levels))))
