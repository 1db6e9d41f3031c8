"""Fit a model on a share of the labelled rows, and keep the other rows with its predictions."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from patrees.core.arrays import Array, is_binary
from patrees.core.errors import InputError
from patrees.core.limits import MAX_CATEGORIES
from patrees.inputs.roles import SAMPLING
from patrees.inputs.sampling import codes_of
from patrees.inputs.values import encoded, features_of
from patrees.study.config.settings import PREDICTED_COLUMN, Spec, columns_of
from patrees.study.data.models import (
    ABOUT_BLANKS,
    BUILT_IN_MODELS,
    declared_task,
    explained,
    is_trained,
    model_and_task,
    needs_numbered_classes,
)
from patrees.tables.names import expanded, find_column, fold

logger = logging.getLogger(__name__)
# The key of a predicted table's `attrs` that names the columns which the model saw.
INPUTS = "patrees_predictor_inputs"
_MOST_CLASSES = 100
_FOR_TEXT = "For free text, give a model of your own that takes it, with `input: table`."

Inputs: TypeAlias = Array | pd.DataFrame


def with_predictions(table: pd.DataFrame, spec: Spec) -> pd.DataFrame:
    """The training rows are dropped: a model's errors on them would flatter it."""
    names, outcome = _input_names(table, spec), table[spec["outcome"]]
    categories = None
    if spec.get("categories"):
        codes, categories = pd.factorize(outcome, sort=True)
        y, spec = np.where(codes < 0, np.nan, codes), {"task": "classification"} | spec
    else:
        y = outcome.to_numpy()
    is_labelled = ~np.isnan(y)
    is_spent = _spent_rows(table, is_labelled, spec)
    is_training = is_spent & is_labelled
    logger.info("training on %d rows, with the features %s", is_training.sum(), names)
    binary = categories is None and is_binary(y[is_labelled])
    x, new = _inputs(table[names], spec, is_training, ~is_spent)
    with _global_seed(spec.get("seed", 0)):
        if is_trained(spec):
            predicted = _from_trained(spec, binary, new)
        else:
            predicted = _fit(spec, binary, x, y[is_training], new, categories).astype(np.float64)
            predicted = predicted if categories is None else categories.take(predicted.astype(int))
    kept = table[~is_spent].assign(**{PREDICTED_COLUMN: predicted})
    kept.attrs = table.attrs | {INPUTS: names}
    return kept


def _input_names(table: pd.DataFrame, spec: Spec) -> list[str]:
    """Return the columns that the model sees. By default the text is one if it takes a table."""
    roles = ["outcome", *SAMPLING]
    if spec.get("input") != "table":
        roles.append("text")
    taken = [find_column(name, table) for role in roles for name in columns_of(spec, role)]
    others = [name for name in table if name not in taken]
    wanted = expanded(spec["features"], table, taken) if spec.get("features") else others
    names = [find_column(name, table) for name in wanted]
    if spec["outcome"] in names:
        raise InputError(f"The predictor cannot use the outcome {spec['outcome']!r} as a feature.")
    if not names:
        only = " and the design's columns" if spec.keys() & SAMPLING else ""
        only += f" and its text. {_FOR_TEXT}" if "text" in spec else "."
        raise InputError(f"The predictor needs features, but the table has only the outcome{only}")
    return names


def _inputs(columns: pd.DataFrame, spec: Spec, *subsets: Array) -> list[Inputs]:
    """Return each subset of the rows as a table with its text, or as an array of numbers."""
    if spec.get("input") == "table":
        columns = pd.DataFrame({name: _for_a_table(own, spec) for name, own in columns.items()})
        return [columns[rows].reset_index(drop=True) for rows in subsets]
    features = features_of(encoded(column for _, column in columns.items()), _FOR_TEXT)
    return [np.ascontiguousarray(features.dense(rows).T) for rows in subsets]


def _for_a_table(column: pd.Series, spec: Spec) -> pd.Series:
    """Return a column of a few distinct texts as categories, and free text as strings.

    A vectoriser takes either, but no blank.
    """
    if pd.api.types.infer_dtype(column.dropna().astype(object)) != "string":
        return column
    texts = column.astype(object).fillna("")
    is_free = fold(column.name) == fold(spec.get("text")) or texts.nunique() > min(
        MAX_CATEGORIES, len(texts) / 2
    )
    return texts if is_free else texts.astype("category")


def _has_blanks(*inputs: Inputs) -> bool:
    return any(np.asarray(pd.isna(each)).any() for each in inputs)


def training_count(predictor: Spec, labelled: int) -> int:
    return int(predictor.get("train_fraction", 0.2) * labelled + 1e-9)


def _spent_rows(table: pd.DataFrame, is_labelled: Array, spec: Spec) -> Array:
    """The rows that do not go on: a share of the labelled ones, or of the labelled clusters."""
    if is_trained(spec):
        return np.zeros(len(table), bool)
    unit, noun = np.arange(len(table)), "labels"
    if "cluster" in spec:
        columns = [table[find_column(name, table)] for name in columns_of(spec, "cluster")]
        unit, noun = codes_of(*columns), "labelled clusters"
    has_label = np.bincount(unit, is_labelled) > 0
    labelled, others = np.flatnonzero(has_label), np.flatnonzero(~has_label)
    count = training_count(spec, len(labelled))
    if min(count, len(labelled) - count) < 2:
        raise InputError(
            f"train_fraction leaves {count} of the {len(labelled)} {noun} for training, and both "
            "sides need at least 2. Change it, or label more rows."
        )
    rng, is_spent = np.random.default_rng(spec.get("seed", 0)), np.zeros_like(has_label)
    is_spent[rng.permutation(labelled)[:count]] = True
    if spec.keys() & {"cluster", "strata", "label_probability"}:
        # Where chances of a label differ, losing only labelled rows would tilt the population.
        is_spent[rng.permutation(others)[: round(len(others) * count / len(labelled))]] = True
    return is_spent[unit]


def _fit(
    spec: Spec, binary: bool, x: Inputs, y: Array, new: Inputs, categories: pd.Index | None
) -> Array:
    """A classifier predicts its class, or for a 0/1 outcome the probability of 1 if it has one."""
    name, (model, task) = spec["model"], model_and_task(spec, binary)
    classes, codes = np.unique(y, return_inverse=True)
    if task == "classification" and len(classes) > _MOST_CLASSES:
        remedy = "task: regression" if name in BUILT_IN_MODELS else "a regressor"
        remedy = "fewer categories" if spec.get("categories") else remedy
        raise InputError(f"The outcome has {len(classes):,} values. Use {remedy}.")
    if len(classes) == 1:
        return np.full(len(new), classes[0])

    seen = _classes_as_seen(model, classes, categories)
    with explained(name, "cannot be fitted", _has_blanks(x, new)):
        model.fit(x, seen[codes])
    as_chance = _gives_chances(model, task, binary)
    if as_chance or task == "regression":
        return _predicted_numbers(name, model, new, as_chance)
    places = pd.Index(seen).get_indexer(_predicted_classes(name, model, new))
    if (places < 0).any():
        raise InputError(f"The predictor {name} gave a class that it was not trained on.")
    return np.asarray(classes[places])


def _classes_as_seen(model: Any, classes: Array, categories: pd.Index | None) -> Array:
    """Return the outcome's values as the model is given them.

    A classifier gets the user's own, which its `class_weight` may name, unless it cannot take them:
    scikit-learn refuses classes that are fractions.
    """
    if declared_task(model) != "classification":
        return classes
    own = classes if categories is None else np.asarray(categories)[classes.astype(int)]
    with suppress(ValueError, TypeError):
        numbers = own.astype(float)
        # Texts such as 7 and 007 are two classes, but one number.
        own = numbers if len(set(numbers)) == len(own) else own
    has_fractions = own.dtype.kind == "f" and (own % 1).any()
    if has_fractions or needs_numbered_classes(model):
        return np.arange(len(classes))
    return own.astype(np.int64) if own.dtype.kind == "f" else own


def _predicted_classes(name: str, model: Any, new: Inputs) -> Array:
    with explained(name, "cannot predict a category for each row", _has_blanks(new)):
        return np.reshape(np.asarray(model.predict(new)), len(new))


def _from_trained(spec: Spec, binary: bool, new: Inputs) -> Any:
    """A model that is already trained gives the outcome's own values, or its own categories."""
    name, (model, task) = spec["model"], model_and_task(spec, binary)
    if not spec.get("categories"):
        return _predicted_numbers(name, model, new, _gives_chances(model, task, binary))
    return _predicted_classes(name, model, new)


def _gives_chances(model: Any, task: str, binary: bool) -> bool:
    return binary and task == "classification" and hasattr(model, "predict_proba")


def _predicted_numbers(name: str, model: Any, new: Inputs, as_chance: bool) -> Array:
    """Return the model's values, or its probabilities of the second class."""
    rows, columns, blanks = len(new), 2 if as_chance else 1, _has_blanks(new)
    with explained(name, "cannot predict", blanks):
        returned = model.predict_proba(new) if as_chance else model.predict(new)
    with explained(name, "must give numbers"):
        values = np.asarray(returned).astype(np.float64, casting="same_kind")
    if (values.shape if values.ndim != 1 else (len(values), 1)) != (rows, columns):
        wanted = "one number" if columns == 1 else "two probabilities"
        raise InputError(
            f"The predictor {name} must give {wanted} for each of {rows:,} rows, but gave an "
            f"array of shape {values.shape}."
        )
    values = values.reshape(rows, columns)[:, -1]
    if bad := int((~np.isfinite(values)).sum()):
        raise InputError(
            f"The predictor {name} gave NaN or infinity for {bad:,} of {rows:,} rows."
            + (ABOUT_BLANKS if blanks else "")
        )
    if as_chance and not ((values >= 0) & (values <= 1)).all():
        raise InputError(f"The predictor {name} gave probabilities outside 0 to 1.")
    return values


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """For chance that no parameter reaches, such as a shuffling splitter's."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
