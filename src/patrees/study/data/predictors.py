"""Fit a model on a share of the labelled rows, and keep the other rows with its predictions."""

import copy
import inspect
import logging
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from patrees.core.arrays import Array, is_binary
from patrees.core.errors import InputError, suggest
from patrees.inputs.roles import SAMPLING
from patrees.inputs.sampling import codes_of
from patrees.inputs.values import encode_features
from patrees.study.config.settings import PREDICTED_COLUMN, Spec, columns_of
from patrees.study.runtime.user_code import describe, load
from patrees.tables.names import find_column

logger = logging.getLogger(__name__)
BUILT_IN_MODELS = ("random_forest", "xgboost")
# The key of a predicted table's `attrs` that names the columns which the model saw.
INPUTS = "patrees_predictor_inputs"
_MOST_CLASSES = 100
_TASKS = {"classifier": "classification", "regressor": "regression"}
_ABOUT_BLANKS = (
    " The features have blanks: leave those features out, put a SimpleImputer before the model in "
    "a pipeline, or use model: random_forest."
)


def check_model(settings: Spec, categories: bool = False) -> None:
    """Refuse a `predictor` whose estimator cannot be built. Nothing is fitted."""
    is_built_in = settings["model"] in BUILT_IN_MODELS
    task = settings.get("task") if is_built_in else _own_model(settings)[1]
    if categories and task == "regression":
        raise InputError(
            f"Shares need a predicted category, but the predictor {settings['model']} has the "
            "task regression. Use a classifier, with task: classification."
        )


def with_predictions(table: pd.DataFrame, spec: Spec) -> pd.DataFrame:
    """The training rows are dropped: a model's errors on them would flatter it."""
    outcome = spec["outcome"]
    design = [find_column(name, table) for role in SAMPLING for name in columns_of(spec, role)]
    others = [name for name in table if name not in (outcome, *design)]
    names = [find_column(name, table) for name in spec.get("features") or others]
    if outcome in names:
        raise InputError(f"The predictor cannot use the outcome {outcome!r} as a feature.")
    features, _ = encode_features([table[name] for name in names])
    if features is None:
        only = "the outcome" + " and the design's columns" * bool(design)
        raise InputError(f"The predictor needs features, but the table has only {only}.")

    categories = None
    if spec.get("categories"):
        codes, categories = pd.factorize(table[outcome], sort=True)
        y, spec = np.where(codes < 0, np.nan, codes), {"task": "classification"} | spec
    else:
        y = table[outcome].to_numpy()
    is_labelled = ~np.isnan(y)
    is_spent = _spent_rows(table, is_labelled, spec)
    is_training = is_spent & is_labelled
    logger.info("training on %d rows, with the features %s", is_training.sum(), names)
    binary = categories is None and is_binary(y[is_labelled])
    x, new = (np.ascontiguousarray(features.dense(rows).T) for rows in (is_training, ~is_spent))
    predictions = _fit(spec, binary, x, y[is_training], new)
    if categories is None:
        predicted = predictions.astype(np.float64)
    else:
        predicted = categories.take(predictions.astype(int))
    kept = table[~is_spent].assign(**{PREDICTED_COLUMN: predicted})
    kept.attrs = table.attrs | {INPUTS: names}
    return kept


def training_count(predictor: Spec, labelled: int) -> int:
    return int(predictor.get("train_fraction", 0.2) * labelled + 1e-9)


def _spent_rows(table: pd.DataFrame, is_labelled: Array, spec: Spec) -> Array:
    """The rows that do not go on: a share of the labelled ones, or of the labelled clusters."""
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


def _fit(spec: Spec, binary: bool, x: Array, y: Array, new: Array) -> Array:
    """A classifier predicts its class, or for a 0/1 outcome the probability of 1 if it has one."""
    name = spec["model"]
    if name in BUILT_IN_MODELS:
        task = spec.get("task", "classification" if binary else "regression")
        model = _configured(_built_in_model(name, task), spec, spec.get("params", {}))
    else:
        model, task = _own_model(spec)
    classes, codes = np.unique(y, return_inverse=True)
    if task == "classification" and len(classes) > _MOST_CLASSES:
        remedy = "task: regression" if name in BUILT_IN_MODELS else "a regressor"
        remedy = "fewer categories" if spec.get("categories") else remedy
        raise InputError(f"The outcome has {len(classes):,} values. Use {remedy}.")
    if len(classes) == 1:
        return np.full(len(new), classes[0])

    # XGBoost takes only the classes 0, 1, …, and scikit-learn only whole numbers.
    coded = _declared_task(model) == "classification"
    blanks = bool(np.isnan(x).any() or np.isnan(new).any())
    with _global_seed(spec.get("seed", 0)):
        with _explained(name, "cannot be fitted", blanks):
            model.fit(x, codes if coded else y)
        as_chance = binary and task == "classification" and hasattr(model, "predict_proba")
        with _explained(name, "cannot predict", blanks):
            returned = model.predict_proba(new) if as_chance else model.predict(new)

    values = _numbers(name, returned, len(new), 2 if as_chance else 1, blanks)
    if as_chance and not ((values >= 0) & (values <= 1)).all():
        raise InputError(f"The predictor {name} gave probabilities outside 0 to 1.")
    if as_chance or task == "regression":
        return values
    if not np.isin(values, codes if coded else classes).all():
        raise InputError(f"The predictor {name} gave a class that it was not trained on.")
    return classes[values.astype(int)] if coded else values


def _numbers(name: str, returned: object, rows: int, columns: int, blanks: bool) -> Array:
    """The last column of what the model returned."""
    with _explained(name, "must give numbers"):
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
            + (_ABOUT_BLANKS if blanks else "")
        )
    return values


def _built_in_model(name: str, task: str) -> Any:
    if name == "xgboost":
        xgboost = _import_xgboost()
        return xgboost.XGBRegressor() if task == "regression" else xgboost.XGBClassifier()
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    return RandomForestRegressor() if task == "regression" else RandomForestClassifier()


def _own_model(spec: Spec) -> tuple[Any, str]:
    """The estimator and its task. `params` go to the class or function that takes them."""
    name, params = spec["model"], spec.get("params", {})
    if name.isidentifier():
        raise InputError(
            f"There is no model {name!r}. {suggest(name, BUILT_IN_MODELS)} Any other is named as "
            "sklearn.linear_model.Ridge or file.py:function."
        )
    source = load(name)
    is_maker = inspect.isclass(source) or (callable(source) and not hasattr(source, "fit"))
    with _explained(name, "cannot be built"):
        taken, arguments = _arguments(source, spec) if is_maker else ([], {})
        model = source(**arguments) if is_maker else copy.deepcopy(source)
    if inspect.isclass(model) or not (hasattr(model, "fit") and hasattr(model, "predict")):
        raise InputError(
            f"The predictor {name} must give an object with `fit` and `predict`, but gave "
            f"{model!r:.60}."
        )
    model = _configured(model, spec, {k: v for k, v in params.items() if k not in arguments}, taken)
    declared = _declared_task(model)
    if declared and spec.get("task", declared) != declared:
        raise InputError(
            f"{name} is for {declared}, but `task` is {spec['task']}. Remove `task`, or choose "
            "another model."
        )
    guess = "classification" if hasattr(model, "predict_proba") else "regression"
    return model, declared or spec.get("task", guess)


def _arguments(maker: Callable[..., Any], spec: Spec) -> tuple[list[str], Spec]:
    """The names that a class or function takes, and what to call it with."""
    parameters = inspect.signature(maker).parameters.values()
    named = {p.name: p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    # An estimator that can list its parameters is set afterwards, so that a typo is noticed.
    lists_them = hasattr(maker, "get_params")
    takes_any = not lists_them and any(p.kind is p.VAR_KEYWORD for p in parameters)
    arguments = {k: v for k, v in spec.get("params", {}).items() if takes_any or k in named}
    if "random_state" in named and named["random_state"].default in (None, inspect.Parameter.empty):
        arguments.setdefault("random_state", spec.get("seed", 0))
    if "n_jobs" in named and not lists_them:
        arguments["n_jobs"] = 1
    return list(named), arguments


def _configured(model: Any, spec: Spec, params: Spec, taken: Sequence[str] = ()) -> Any:
    """With `params` set, and every step seeded and on one thread."""
    settable = hasattr(model, "get_params") and hasattr(model, "set_params")
    with _explained(spec["model"], "cannot be built"):
        known = model.get_params() if settable else {}
        for key in sorted(params.keys() - known):
            choices = [*taken, *known]
            hint = suggest(key, choices) if choices else "It takes none."
            raise InputError(f"{spec['model']} has no parameter {key!r}. {hint}")
        if not settable:
            return model
        model.set_params(**params)
        known, fixed = model.get_params(), {}
        for key, value in known.items():
            step, _, last = key.rpartition("__")
            if last == "random_state" and value is None:
                fixed[key] = spec.get("seed", 0)
            # With one thread the sums have one order, so the core count moves no number.
            # In scikit-learn None is one thread already, and some of its models warn at 1.
            in_sklearn = type(known.get(step, model)).__module__.startswith("sklearn.")
            if last == "n_jobs" and not (value is None and in_sklearn):
                fixed[key] = 1
        model.set_params(**fixed)
    return model


def _declared_task(model: Any) -> str | None:
    from sklearn.utils import get_tags

    try:
        kind = get_tags(model).estimator_type
    except AttributeError:  # not built on scikit-learn's classes
        kind = None
    return _TASKS.get(kind or getattr(model, "_estimator_type", ""))


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """For chance that no parameter reaches, such as a shuffling splitter's."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


@contextmanager
def _explained(name: str, failure: str, blanks: bool = False) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        cause = describe(error).rstrip(".")
        hint = _ABOUT_BLANKS if blanks and re.search(r"(?i)\bnans?\b|missing", str(error)) else ""
        raise InputError(f"The predictor {name} {failure}: {cause}.{hint}") from error


def _import_xgboost() -> ModuleType:
    try:
        import xgboost
    except ValueError as error:  # XGBoostError, which cannot be imported now
        # Its message always mentions libomp. Only the loader's words give the real cause.
        if sys.platform != "darwin" or "libomp" not in str(error).rpartition("Error message")[2]:
            raise
        raise InputError(
            "xgboost needs the OpenMP library, which macOS lacks. Run `brew install libomp` and "
            "repeat the command, or use model: random_forest."
        ) from error
    return xgboost
