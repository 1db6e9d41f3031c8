"""From a request and its table to checked arrays, and the estimand that is wanted of them."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array
from patrees.core.errors import InputError, joined, listing, suggest
from patrees.core.grouping import Grouping
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.estimands.by_group import ByGroup
from patrees.estimands.estimand import Estimand
from patrees.inputs.groups import combined_levels, has_own_order, levels_of
from patrees.inputs.notes import has_identifiers, has_probabilities
from patrees.inputs.predictions import as_categories, as_numbers, with_covariates
from patrees.inputs.questions import QUESTIONS, Posed
from patrees.inputs.request import Request
from patrees.inputs.roles import COMBINABLE, ROLES
from patrees.inputs.sampling import sampling_of
from patrees.inputs.series import Gatherer, as_frame, is_name
from patrees.inputs.values import encode_features, refuse_rows
from patrees.tables.names import find_column, fold


def checked(request: Request, data: Any) -> tuple[Estimand, Sample]:
    if data is not None:
        data = as_frame(data)
    gather, given = Gatherer(data), {"outcome": None, **request.columns}
    if data is not None:
        _refuse_outcome_as_input(request, data, gather)
    columns = {
        role.name: gather.one(given[role.name], "y" if role.name == "outcome" else role.name)
        for role in ROLES
        if role.name in given and not role.many and role.name not in ("predicted", *COMBINABLE)
    }
    combined = {role: gather.combined(given[role], role) for role in COMBINABLE if role in given}
    outcome, formula = columns["outcome"], request.formula
    predictions = gather.several(given.get("predictions"), "predictions")
    predictions += [columns["prediction"]] if "prediction" in columns else []
    covariates, exact, terms = None, None, tuple[str, ...]()
    if formula and "predicted" in given:
        known, covariates, exact, terms = with_covariates(
            formula, request.columns["predicted"], outcome, gather
        )
    elif QUESTIONS[request.question].has_categories:
        known = as_categories(outcome, predictions)
    else:
        known = as_numbers(outcome, predictions)
    y = known.y
    features, names = encode_features(
        gather.several(given.get("features"), "features") + known.features
    )
    if formula and covariates is None:
        used = {name: gather.one(name, name) for name in formula.covariates}
        covariates, terms = formula.matrix(used, outcome.index)
    by = None
    if gather.lists_columns(given.get("by")):
        by = _combined_grouping(combined["by"])
    elif "by" in combined:
        by = _grouping(combined["by"][0])
    compared = _grouping(columns["group"]) if "group" in columns else None
    sample = Sample.of_table(
        y,
        Rows(known.prediction, features, covariates, exact),
        finite=request.options["population"] == "finite",
        sampling=sampling_of(columns, combined, y),
        name=str(outcome.name),
        bounds=_bounds(request, y, outcome),
        is_zero_to_one=_is_zero_to_one(request, outcome),
        coordinate_names=names or terms or tuple(str(each.name) for each in predictions),
        term_names=terms,
        has_identifiers=has_identifiers(data),
        has_unused_probabilities=has_probabilities(data) and "label_probability" not in columns,
        groups=_crossed(by, compared),
    )
    posed = Posed(sample, columns, request.options, compared, known.categories)
    estimand = QUESTIONS[request.question].estimand(posed)
    if by is not None:
        estimand = ByGroup.of(estimand, by, 1 if compared is None else len(compared.levels))
    estimand = replace(estimand, is_simultaneous=request.options["simultaneous"])
    if request.term is not None:
        estimand = replace(estimand, chosen=_find_term(request.term, estimand))
    return estimand, sample


def _refuse_outcome_as_input(request: Request, data: pd.DataFrame, gather: Gatherer) -> None:
    names = [name for kind in request.column_roles(gather.lists_columns).values() for name in kind]
    found = [find_column(name, data.columns) for name in names]
    outcome = request.columns.get("outcome")
    if is_name(outcome) and found.count(find_column(outcome, data.columns)) > 1:
        raise InputError(
            f"The outcome {outcome!r} cannot also be the prediction, a feature, a "
            "covariate or a group, because it is not known for the unlabelled rows."
        )


def _bounds(request: Request, y: Array, outcome: pd.Series) -> tuple[float, float]:
    low, high = request.options["bounds"]
    if math.isfinite(low) or math.isfinite(high):
        remedy = f"The bounds are {low:g} to {high:g}. Correct the label, or widen them."
        refuse_rows((y < low) | (y > high), outcome, "out-of-bounds", remedy)
    return low, high


def _is_zero_to_one(request: Request, outcome: pd.Series) -> bool:
    """Return whether the outcome must lie in [0, 1], where the user has stated no bounds."""
    return not any(map(math.isfinite, request.options["bounds"])) and (
        request.question == "odds_ratio"
        or request.options["family"] == "logistic"
        or pd.api.types.infer_dtype(outcome) == "boolean"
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


def _find_term(term: str, estimand: Estimand) -> int:
    """`sex` stands for `sex[T.male]`, if that is its only coefficient."""
    names = list(map(joined, estimand.names))
    if names.count(term) == 1:
        return names.index(term)
    wanted = fold(term.replace("`", ""))
    plain = [fold(name.replace("`", "")) for name in names]
    spellings = (wanted, f"c({wanted})")
    found = [j for j, name in enumerate(plain) if name == wanted] or [
        j for j, name in enumerate(plain) if name.partition("[")[0] in spellings and ":" not in name
    ]
    if len(found) > 1:
        raise InputError(f"The term {term!r} could be any of {listing(names[j] for j in found)}.")
    if not found:
        raise InputError(
            f"There is no {', '.join(estimand.index_names)} {term!r}. {suggest(term, names)}"
        )
    return found[0]
