"""A study's `predictor` as an estimator that is ready to fit, or to predict if it is trained."""

import copy
import inspect
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from patrees.core.errors import InputError, suggest
from patrees.study.config.settings import Spec
from patrees.study.runtime.user_code import describe, load

BUILT_IN_MODELS = ("random_forest", "xgboost")
_TASKS = {"classifier": "classification", "regressor": "regression"}
ABOUT_BLANKS = (
    " The features have blanks: leave those features out, put a SimpleImputer before the model in "
    "a pipeline, or use model: random_forest."
)


def check_model(settings: Spec, categories: bool = False) -> None:
    """Refuse a `predictor` whose estimator cannot be built. Nothing is fitted."""
    is_built_in = settings["model"] in BUILT_IN_MODELS
    if is_built_in and is_trained(settings):
        raise InputError(
            f"train_fraction: 0 is for a model that is already trained, which {settings['model']} "
            "is not. Name one as file.py:function."
        )
    if is_built_in and settings.get("input") == "table":
        raise InputError(f"input: table is for a model of your own, and not {settings['model']}.")
    task = settings.get("task") if is_built_in else _own_model(settings)[1]
    if categories and task == "regression":
        raise InputError(
            f"Shares need a predicted category, but the predictor {settings['model']} has the "
            "task regression. Use a classifier, with task: classification."
        )


def is_trained(spec: Spec) -> bool:
    return spec.get("train_fraction") == 0


def model_and_task(spec: Spec, binary: bool) -> tuple[Any, str]:
    """`binary` says that the outcome is 0 or 1."""
    name = spec["model"]
    if name not in BUILT_IN_MODELS:
        return _own_model(spec)
    task = spec.get("task", "classification" if binary else "regression")
    return _configured(_built_in_model(name, task), spec, spec.get("params", {})), task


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
    is_maker = inspect.isclass(source) or (callable(source) and not hasattr(source, "predict"))
    with explained(name, "cannot be built"):
        taken, arguments = _arguments(source, spec) if is_maker else ([], {})
        model = source(**arguments) if is_maker else copy.deepcopy(source)
    needed = ["predict"] if is_trained(spec) else ["fit", "predict"]
    if inspect.isclass(model) or not all(hasattr(model, method) for method in needed):
        raise InputError(
            f"The predictor {name} must give an object with `{'` and `'.join(needed)}`, but gave "
            f"{model!r:.60}."
        )
    model = _configured(model, spec, {k: v for k, v in params.items() if k not in arguments}, taken)
    declared = declared_task(model)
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
    arguments = {
        name: _like(value, named[name].default if name in named else None)
        for name, value in spec.get("params", {}).items()
        if takes_any or name in named
    }
    if "random_state" in named and named["random_state"].default in (None, inspect.Parameter.empty):
        arguments.setdefault("random_state", spec.get("seed", 0))
    if "n_jobs" in named and not lists_them:
        arguments["n_jobs"] = 1
    return list(named), arguments


def _configured(model: Any, spec: Spec, params: Spec, taken: Sequence[str] = ()) -> Any:
    """With `params` set, and every step seeded and on one thread."""
    settable = hasattr(model, "get_params") and hasattr(model, "set_params")
    with explained(spec["model"], "cannot be built"):
        known = model.get_params() if settable else {}
        if unknown := params.keys() - known:
            key, choices = min(unknown), [*taken, *known]
            hint = suggest(key, choices) if choices else "It takes none."
            raise InputError(f"{spec['model']} has no parameter {key!r}. {hint}")
        if not settable:
            return model
        model.set_params(**{key: _like(value, known[key]) for key, value in params.items()})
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


def _like(value: Any, default: Any) -> Any:
    """YAML has no tuples, and scikit-learn takes no list for a parameter such as `ngram_range`."""
    return tuple(value) if isinstance(value, list) and isinstance(default, tuple) else value


def needs_numbered_classes(model: Any) -> bool:
    """XGBoost takes only the classes 0, 1, …, even as a step of a pipeline."""
    steps = [model, *(model.get_params().values() if hasattr(model, "get_params") else [])]
    ancestors = (kind for step in steps for kind in type(step).__mro__)
    return any(kind.__module__.startswith("xgboost") for kind in ancestors)


def declared_task(model: Any) -> str | None:
    from sklearn.utils import get_tags

    try:
        kind = get_tags(model).estimator_type
    except AttributeError:  # not built on scikit-learn's classes
        kind = None
    return _TASKS.get(kind or getattr(model, "_estimator_type", ""))


@contextmanager
def explained(name: str, failure: str, blanks: bool = False) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        cause = describe(error).rstrip(".")
        hint = ABOUT_BLANKS if blanks and re.search(r"(?i)\bnans?\b|missing", str(error)) else ""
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
