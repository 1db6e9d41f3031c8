"""A user's own function as a method."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from patrees.core import limits
from patrees.core.arrays import Array
from patrees.core.errors import InputError, listing, suggest
from patrees.core.fit import Fit
from patrees.core.influence import Influence
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.intervals.student import NORMAL, Normal
from patrees.methods.method import Method, Settings

_FORM = "a dictionary with `estimate`, and either `se` or `lower` and `upper`"


@dataclass(frozen=True, eq=False)
class PluginSample:
    """The plug-in's own copy of the rows. A matrix of features has one row for each of them."""

    y: Array
    prediction: Array
    features: Array | None
    unlabelled_prediction: Array
    unlabelled_features: Array | None
    alpha: float
    rng: np.random.Generator


@dataclass(frozen=True, eq=False)
class Plugin(Method):
    """A function that takes a `PluginSample` and gives a mean with its error or its bounds."""

    estimands = ("mean", "difference", "shares")

    name: str  # type: ignore[misc]
    function: Callable[..., Any]
    options: Mapping[str, Any]

    def __post_init__(self) -> None:
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):
            raise InputError(f"The plug-in {self.name!r} is not a function.") from None
        try:
            signature.bind(None, **self.options)
        except TypeError as error:
            known = list(signature.parameters)[1:]
            hints = [suggest(name, known) for name in self.options if known and name not in known]
            raise InputError(
                " ".join([f"Cannot call the plug-in {self.name!r} on a sample: {error}.", *hints])
            ) from None

    def labelled_options(self) -> dict[str, object]:
        return {
            name: " ".join(repr(self.options[name]).splitlines()) for name in sorted(self.options)
        }

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        if settings.alpha >= 1:
            raise InputError("A plug-in's one-sided bound needs an alpha below 0.5.")
        rows = _row_by_row(equation.sample, settings)
        try:
            # The plug-in gets NumPy's usual tolerance of 0/0, and not ours.
            with np.errstate(all="warn", under="ignore"):
                answer = self.function(rows, **self.options)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"The plug-in {self.name!r} raised {type(error).__name__}: {error}"
            ) from error
        try:
            return [_as_fit(answer, settings.alpha)]
        except ValueError as error:
            raise InputError(f"The plug-in {self.name!r} returned {error}.") from None


def _row_by_row(sample: Sample, settings: Settings) -> PluginSample:
    """Return the sample with each unlabelled cell written out as its rows."""
    cells = sample.unlabelled_rows
    if cells.size > limits.MAX_ROWS:
        raise InputError(f"A plug-in takes at most {limits.MAX_ROWS:,} unlabelled rows.")
    rng = np.random.default_rng([settings.seed, *sample.name.encode()])
    label_order = np.arange(len(sample.y))
    cell_of_row = np.repeat(np.arange(len(cells.cells)), cells.count.astype(np.int64))
    if sample.outcome is None:
        # A trial keeps its rows sorted, which would bias a plug-in that takes the first few.
        label_order, cell_of_row = rng.permutation(label_order), rng.permutation(cell_of_row)
    labelled, unlabelled = sample.labelled.take(label_order), cells.cells.take(cell_of_row)
    return PluginSample(
        y=sample.y[label_order],
        prediction=labelled.prediction,
        features=_feature_matrix(labelled),
        unlabelled_prediction=unlabelled.prediction,
        unlabelled_features=_feature_matrix(unlabelled),
        alpha=settings.alpha,
        rng=rng,
    )


def _feature_matrix(rows: Rows) -> Array | None:
    return None if rows.features is None else rows.features.dense().T


def _as_fit(answer: Any, alpha: float) -> Fit:
    """Return a plug-in's answer as a fit, or raise `ValueError` with what is wrong with it."""
    if not isinstance(answer, Mapping):
        raise ValueError(f"a {type(answer).__name__}, not {_FORM}")
    if unknown := [key for key in answer if key not in ("estimate", "se", "lower", "upper")]:
        raise ValueError(f"the unknown key {listing(unknown)}. It must return {_FORM}")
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
    return Fit(value, no_influence, Normal.reaching(below, above, se, alpha), extra_variance=se**2)


def _number(answer: Mapping[str, Any], key: str) -> float:
    if key not in answer:
        raise ValueError(f"no `{key}`. It must return {_FORM}")
    value = answer[key]
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(f"{value!r:.40} for `{key}`, not a finite number")
    return float(value)
