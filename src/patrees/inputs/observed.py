"""The columns of the questions that need more than an outcome and its predictions, as numbers."""

from contextlib import suppress

import numpy as np
import pandas as pd

from patrees.core import limits
from patrees.core.arrays import Array, is_binary
from patrees.core.errors import InputError, listing, suggest
from patrees.core.features import Column, Features
from patrees.estimands.expression import Expression
from patrees.estimands.metrics import BINARY
from patrees.inputs.groups import levels_of
from patrees.inputs.predictions import (
    Given,
    Observed,
    as_categories,
    as_numbers,
    blank_cells,
    positions_among,
    spelled_alike,
)
from patrees.inputs.values import outcome_values, prediction_values, refuse_rows, require_finite
from patrees.tables.columns import to_labels, to_numbers


def of_classifier(given: Given) -> Observed:
    """Code the true class, the classifier's, and any further prediction of the first."""
    classified, score = given.columns["classified"], given.columns.get("score")
    remedy = "The classifier's class must be known on every row."
    if (binary := _as_binary(given.outcome, classified)) is None:
        coded = as_categories(given.outcome, [classified, *given.predictions])
        if score is not None:
            raise InputError(
                f"'score' gives the AUC, which needs the classes 0 and 1, and not "
                f"{listing(coded.categories)}. Recode the classes, or leave it out."
            )
        said, judged = (coded.features[at].cat.codes.to_numpy(float) for at in (0, -1))
        return coded._replace(prediction=judged, auxiliary=Features.of(said[np.newaxis]))
    y, said = binary
    auxiliary = [require_finite(said, classified, remedy)]
    features = [
        pd.Series(pd.Categorical.from_codes(said.astype(int), BINARY), name=classified.name)
    ]
    if score is not None:
        remedy = "The classifier's score must be known on every row."
        auxiliary.append(require_finite(to_numbers(score, str(score.name)), score, remedy))
        features.append(pd.Series(auxiliary[1], name=score.name, copy=False))
    features += [pd.Series(prediction_values(each), name=each.name) for each in given.predictions]
    judged = as_numbers(given.outcome, given.predictions).prediction if given.predictions else said
    return Observed(y, judged, features, BINARY, auxiliary=Features.of(np.array(auxiliary)))


def _as_binary(outcome: pd.Series, classified: pd.Series) -> tuple[Array, Array] | None:
    """Return both as numbers if they hold only 0 and 1, in any spelling such as yes and no."""
    with suppress(InputError):
        y, said = outcome_values(outcome), outcome_values(classified)
        if is_binary(y[~np.isnan(y)]) and is_binary(said[~np.isnan(said)]):
            return y, said
    if (classified.dtype.kind == "f" and (classified.dropna() % 1).any()) or _is_score(classified):
        raise InputError(
            f"Column {classified.name!r} holds scores, and 'classified' takes each row's class. "
            "Cut them at the classifier's threshold, and give the scores as 'score'."
        )
    return None


def _is_score(column: pd.Series) -> bool:
    """Say whether a column that was read as text holds fractions between 0 and 1."""
    head = column.head(100).dropna().astype(str)
    return bool(head.str.fullmatch(r"0[.,]\d*[1-9]\d*").any())


def of_games(given: Given) -> Observed:
    """Code the two contestants of each row, as positions among them all."""
    columns = [given.columns[role] for role in ("first", "second")]
    coded = spelled_alike([levels_of(column) for column in columns])
    for column, side in zip(columns, coded, strict=True):
        refuse_rows(
            side.is_missing(), column, "missing", "Every row needs both of its contestants."
        )
    contestants = sorted({*coded[0].levels, *coded[1].levels})  # type: ignore[type-var]
    if len(contestants) > limits.MAX_CATEGORIES:
        raise InputError(
            f"There are {len(contestants):,} contestants, and the limit is "
            f"{limits.MAX_CATEGORIES:,}. Keep the games among fewer."
        )
    observed = as_numbers(given.outcome, given.predictions)
    remedy = "The outcome is 1 if the first contestant won, 0 if the second did, and 0.5 for a tie."
    refuse_rows((observed.y < 0) | (observed.y > 1), given.outcome, "impossible", remedy)
    spellings = tuple(map(str, contestants))
    sides = tuple(
        Column(positions_among(contestants, side).astype(int), str(column.name), spellings)
        for column, side in zip(columns, coded, strict=True)
    )
    return observed._replace(categories=tuple(contestants), auxiliary=Features(sides))


def of_expression(given: Given) -> Observed:
    """Return each input of a statistic's expression: its true value, and its prediction.

    A row is labelled if it has every column of `given.predicted`, and unlabelled if it has none.
    """
    expression: Expression = given.options["expression"]
    columns = {name: given.gather.one(name, name) for name in expression.columns}
    blanks = {name: blank_cells(column) for name, column in columns.items()}
    is_unlabelled = np.logical_and.reduce([blanks[name] for name in given.predicted or columns])
    is_unlabelled &= bool(given.predicted)
    for name, column in columns.items():
        remedy = "If only the labelled rows have it, name it in `predicted`, with None for none."
        if name in given.predicted:
            remedy = f"A labelled row needs the true value of each of {listing(given.predicted)}."
        is_allowed = is_unlabelled & (name in given.predicted)
        refuse_rows(blanks[name] & ~is_allowed, column, "missing", remedy)
    if is_unlabelled.all():
        raise InputError(f"No row has a true value of {listing(given.predicted)}. Label some rows.")

    true = np.array([_input(columns[name], category) for name, category in expression.inputs])
    true[:, is_unlabelled] *= [
        [np.nan if name in given.predicted else 1] for name, _ in expression.inputs
    ]
    known, features = true.copy(), []
    for values, (name, category) in zip(known, expression.inputs, strict=True):
        column = columns[name]
        if given.predicted.get(name, name) is None:
            values[:] = values[~is_unlabelled].mean()
            continue
        if name in given.predicted:
            column = given.gather.one(given.predicted[name], f"the prediction of {name}")
            refuse_rows(blank_cells(column), column, "missing", "Every row needs a prediction.")
            values[:] = _input(column, category, must_occur=False)
        shown = column.name if category is None else f"{column.name} = {category}"
        features.append(pd.Series(values, name=shown, copy=False))
    _require_values(expression, true, is_unlabelled, given.outcome.index)
    first = [name for name, _ in expression.inputs].index(str(given.outcome.name))
    is_plain_mean = [node.operation for node in expression.means] == ["input"]
    return Observed(
        true[first],
        known[first],
        [] if is_plain_mean else features,
        auxiliary=Features.of(known),
        true_auxiliary=true,
    )


def _input(column: pd.Series, category: str | None, must_occur: bool = True) -> Array:
    """Return a column's numbers, or the indicator of one of its categories."""
    if category is None:
        return outcome_values(column)
    codes, levels = levels_of(to_labels(column, str(column.name)))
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
