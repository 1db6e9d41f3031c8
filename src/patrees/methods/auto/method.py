"""The default method: a correction that varies with the features, with an honest variance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from patrees.core.arrays import Array, skewness
from patrees.core.design import Design
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.core.scale import Scale, scale_of
from patrees.estimands.equation import Equation
from patrees.methods.auto.floor import least_squared_errors, unseen_mistakes
from patrees.methods.auto.groups import SharedModel
from patrees.methods.auto.linear import FULL_LEVERAGE
from patrees.methods.auto.model import fit_outcome
from patrees.methods.method import Method, Settings

_LABELS_FOR_OWN_MODEL = 50


@dataclass(frozen=True)
class Auto(Method):
    """Model the outcome, solve with the model's values, and correct by its held-out errors."""

    name = "auto"
    has_finite_form = True
    needs_unlabelled_rows = False
    uses_scale = True

    def labels_only(self) -> Method:
        return _LabelsOnly()

    def for_groups(self, table: Sample, shrink: bool, settings: Settings) -> Method:
        if settings.scale is None or settings.scale.is_unknown or len(table.y) < 2:
            return self
        # Labels that are all alike show no spread by which to weigh the groups.
        shrink = shrink and bool(np.ptp(table.y))
        return (_Shrunk if shrink else _Shared)(SharedModel(table, settings.seed))

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        scale = settings.scale or scale_of([equation.sample])
        if scale.is_unknown or not equation.sample.unlabelled.size:
            return _from_labels(equation, scale)
        fits = self._from_model(equation, scale, settings)
        if fits[0].is_proportion and not 0 < fits[0].value < 1:
            return _from_labels(equation, scale)
        return fits

    def _from_model(self, equation: Equation, scale: Scale, settings: Settings) -> list[Fit]:
        return _from_model(equation, scale, settings)


@dataclass(frozen=True)
class _Shared(Auto):
    model: SharedModel

    def _from_model(self, equation: Equation, scale: Scale, settings: Settings) -> list[Fit]:
        if len(equation.sample.y) >= _LABELS_FOR_OWN_MODEL:
            return _from_model(equation, scale, settings)
        return [self.model.fit(equation, scale)]


@dataclass(frozen=True)
class _Shrunk(_Shared):
    needs_labels = False

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        return [self.model.shrunk(equation)]


@dataclass(frozen=True)
class _LabelsOnly(Auto):
    prediction_weight = 0.0

    def for_groups(self, table: Sample, shrink: bool, settings: Settings) -> Method:
        return self

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        return _from_labels(equation, settings.scale or scale_of([equation.sample]))


def _from_labels(equation: Equation, scale: Scale) -> list[Fit]:
    """Wilson's interval, Student's, or for a coefficient the jackknife's."""
    y, solution = equation.sample.y, equation.labels_only
    if scale.is_proportion and equation.estimand.is_average:
        influence = equation.score(y, solution) * equation.sample.design.weight / len(y)
        return [Fit(equation.value(solution, 0), influence, is_proportion=True)]
    errors = _unseen(equation, equation.score(y, solution))
    floor = least_squared_errors(equation, solution, scale, None)
    fits = []
    for term in equation.estimand.wanted:
        fit = _fit(equation, solution, term, errors, floor)
        # Student's interval stands unless the skew is beyond doubt.
        if equation.estimand.inherits_skew and skewness(fit.labelled) ** 2 * len(y) > 6 * 3**2:
            fit.plain = fit.labelled
        fit.further += math.inf if scale.is_unknown else 0.0
        fits.append(fit)
    return fits


def _from_model(equation: Equation, scale: Scale, settings: Settings) -> list[Fit]:
    sample, wanted = equation.sample, equation.estimand.wanted
    y, design, rows = sample.y, sample.design, sample.unlabelled_rows
    model = fit_outcome(
        sample, equation.basis, settings.seed, trees=float(not settings.is_one_of_many)
    )
    low, high = (0.0, 1.0) if scale.is_proportion else sample.bounds
    # Clipping at the range itself would hide the errors of the labels at its ends.
    slack = (high - low) / 2 if math.isfinite(high - low) else math.inf
    low, high = low - slack, high + slack
    low, high = max(low, equation.estimand.domain[0]), min(high, equation.estimand.domain[1])
    held_out, fitted = (
        (y - model.errors).clip(low, high),
        model.fitted.clip(low, high, model.fitted),
    )
    own = y - (y - held_out) * _free(equation)
    design.align(fitted, own)
    solution = equation.imputed(own, fitted)
    errors = _borrowed(equation, equation.score(y, solution) - equation.score(held_out, solution))
    scores = _unseen(equation, equation.score(y, solution))
    floor = least_squared_errors(equation, solution, scale, errors)
    projections = equation.project(solution, wanted, fitted)

    moved = solution
    if model.doubt:
        shifted = fitted.copy()
        for cells, doubt in model.doubt:
            shifted[cells] += doubt
        design.align(shifted, own)
        moved = equation.imputed(own, shifted.clip(low, high, shifted))
    fits = []
    for term, projection in zip(wanted, projections, strict=True):
        fit = _fit(equation, solution, term, errors, floor)
        fit.plain = projection.leverage * scores * design.weight * (_jackknife(design, y) / len(y))
        total = (
            design.unlabelled_fraction * fit.labelled + (1 - design.unlabelled_fraction) * fit.plain
        )
        fit.expected, fit.labelled = total - fit.labelled, total
        fit.unlabelled = projection.influence(design.unlabelled_fraction / rows.size, rows)
        assert fit.leverage is not None
        fit.further = max(fit.further, unseen_mistakes(equation, scale, errors, fit.leverage))
        fit.further += (equation.value(moved, term) - fit.value) ** 2
        fit.plain = fit.plain if equation.estimand.inherits_skew else None
        fit.is_proportion = scale.is_proportion and equation.estimand.is_average
        fits.append(fit)
    return fits


def _fit(equation: Equation, solution: Any, term: int, errors: Array, floor: float) -> Fit:
    n, design = len(errors), equation.sample.design
    leverage = np.zeros(n) + equation.leverage(solution, term) * design.weight / n
    influence = errors * leverage * _jackknife(design, errors)
    least = floor * float(leverage.dot(leverage)) / n
    return Fit(
        equation.value(solution, term),
        influence,
        further=max(least - float(influence.dot(influence)), 0.0),
        least=least,
        leverage=leverage,
        parameters=equation.width,
    )


def _jackknife(design: Design, labels: Array) -> float:
    return math.sqrt(
        1 - 1 / (len(labels) if design.cluster_ids is None else design.cluster_ids.max() + 1)
    )


def _free(equation: Equation) -> Any:
    """One less the share that each label, with its cluster, has in its own fitted value."""
    share, together = equation.own_share, equation.sample.design.cluster_ids
    if together is not None:
        share = np.maximum(share, np.bincount(together, share)[together] / equation.width)
    return 1 - share


def _unseen(equation: Equation, scores: Array) -> Array:
    """Each label's score under a fit without it."""
    free = _free(equation)
    if isinstance(free, float):  # equal labels, at least two
        return scores / free
    return _borrowed(equation, scores / np.maximum(free, 1 - FULL_LEVERAGE))


def _borrowed(equation: Equation, errors: Array) -> Array:
    """A row that fits a term by itself has no held-out error, and borrows the others'."""
    alone = _free(equation) < 1 - FULL_LEVERAGE
    if not np.count_nonzero(alone):
        return errors
    return np.where(alone, math.sqrt(np.mean(errors[~alone] ** 2)), errors)
