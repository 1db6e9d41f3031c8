"""What a plug-in returns, in either of its two forms, checked."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np
from scipy import special

from patrees.core.arrays import Array
from patrees.core.design import Influence
from patrees.core.errors import listing
from patrees.core.fit import Fit
from patrees.intervals.student import NORMAL, Student

_FORMS = (
    "a dictionary with `estimate`, and either `se` or `lower` and `upper`; or one with `held_out` "
    "and `unlabelled`"
)
_ESTIMATE_KEYS = ("estimate", "se", "lower", "upper", "details")
_MODEL_KEYS = ("held_out", "unlabelled", "details")


class ModelValues(NamedTuple):
    """The second form: a model's value at each label, held out, and at each unlabelled row."""

    held_out: Array
    unlabelled: Array
    details: dict[str, float]


def read_answer(answer: object, alpha: float, labels: int, unlabelled: int) -> Fit | ModelValues:
    """Return a plug-in's answer, or raise `ValueError` with what is wrong with it."""
    if not isinstance(answer, Mapping):
        raise ValueError(f"a {type(answer).__name__}, not {_FORMS}")
    is_model = "held_out" in answer or "unlabelled" in answer
    known = _MODEL_KEYS if is_model else _ESTIMATE_KEYS
    if unknown := [key for key in answer if key not in known]:
        raise ValueError(f"the unknown key {listing(unknown)}. It must return {_FORMS}")
    details = _details(answer.get("details", {}))
    if is_model:
        held_out = _column(answer, "held_out", labels)
        return ModelValues(held_out, _column(answer, "unlabelled", unlabelled), details)
    fit = _fit(answer, alpha)
    fit.details = details
    return fit


def _fit(answer: Mapping[str, object], alpha: float) -> Fit:
    value, has_bounds = _number(answer, "estimate"), "lower" in answer or "upper" in answer
    se = _number(answer, "se") if "se" in answer or not has_bounds else 0.0
    if se < 0:
        raise ValueError("a negative `se`")
    no_influence = Influence(np.empty(0))
    if not has_bounds:
        return Fit(value, no_influence, NORMAL, extra_variance=se**2)
    below, above = value - _number(answer, "lower"), _number(answer, "upper") - value
    if min(below, above) < 0:
        raise ValueError("an interval that does not hold its own estimate")
    se = se or (below + above) / 2 / -float(special.ndtri(alpha / 2))
    return Fit(value, no_influence, Student.reaching(below, above, se, alpha), extra_variance=se**2)


def _entry(answer: Mapping[str, object], key: str) -> object:
    if key not in answer:
        raise ValueError(f"no `{key}`. It must return {_FORMS}")
    return answer[key]


def _scalar(value: object) -> object:
    return value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value


def _number(answer: Mapping[str, object], key: str) -> float:
    value = _scalar(_entry(answer, key))
    if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(f"{value!r:.40} for `{key}`, not a finite number")
    return float(value)


def _column(answer: Mapping[str, object], key: str, rows: int) -> Array:
    values = np.asarray(_entry(answer, key))
    if values.shape not in ((rows,), (rows, 1)):
        raise ValueError(f"the shape {values.shape} for `{key}`, which needs {rows:,} numbers")
    if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise ValueError(f"values for `{key}` that are not all finite numbers")
    return values.astype(np.float64).ravel()


def _details(details: object) -> dict[str, float]:
    if not isinstance(details, Mapping):
        raise ValueError(f"a {type(details).__name__} for `details`, not a dictionary of numbers")
    numbers = {}
    for name, given in details.items():
        if not isinstance(value := _scalar(given), Real):
            raise ValueError(f"{value!r:.40} for the detail {name!r}, not a number")
        numbers[str(name)] = float(value)
    return numbers
