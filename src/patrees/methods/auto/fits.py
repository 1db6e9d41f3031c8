"""`auto`'s estimate and its influence values, with a model of the outcome or from the labels alone.

For a mean, take a model `m` with held-out errors `e`, and `n` labels among `M = n + N` rows. Let
`m̄` be the model's mean over the unlabelled rows, and `c = √(1 − 1/n)` the jackknife's factor.

    estimate = (n/M)·ȳ + (N/M)·(m̄ + c²·ē)
    a label's influence = (N/M)·c·e/n + (y − estimate)/(cM)
    an unlabelled row's influence = (m − m̄)/M

In a regression the errors are scores. A row's share in coefficient `j` is weighted by `(H⁻¹x)ⱼ`,
where `H` is minus the derivative of the estimating equation. `method.py` says when the labels are
used alone.
"""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, skewness
from patrees.core.fit import Fit, IntervalRule
from patrees.core.influence import Influence
from patrees.core.scale import Scale, scale_of
from patrees.estimands.equation import Equation
from patrees.estimands.linear import Average
from patrees.intervals.few_labels import FewLabels
from patrees.intervals.floor import ErrorSizes, least_squared_errors, unseen_mistakes
from patrees.intervals.wilson import Wilson
from patrees.methods.auto.linear import FULL_LEVERAGE
from patrees.methods.auto.model import OutcomeModel, fit_outcome

# Without a model, the interval leans only if the skewness is this many standard errors from zero.
# A normal sample's skewness has the variance 6/n.
_ERRORS_OF_SKEWNESS = 3
_WILSON = Wilson()


class _Jackknifed(NamedTuple):
    """One term's influence values from the labels' errors, and the floor under their variance.

    `weight` is each label's weight in the estimate.
    """

    influence: Array
    weight: Array
    variance_floor: float

    @property
    def shortfall(self) -> float:
        """The variance that must be added to reach the floor."""
        return max(self.variance_floor - float(self.influence.dot(self.influence)), 0.0)


def from_labels(equation: Equation, scale: Scale) -> list[Fit]:
    """Fit the labels alone: Wilson's interval, Student's, or for a coefficient the jackknife's."""
    y, solution = equation.sample.y, equation.labels_only
    scores = equation.scores(y, solution)
    if scale.is_proportion and isinstance(equation, Average):
        influence = Influence(scores * equation.sample.design.weight / len(y))
        return [Fit(equation.value(solution, 0), influence, _WILSON)]
    errors = _leave_one_out(equation, scores)
    min_sum_of_squares = error_floor(equation, solution, scale, None)
    fits = []
    for term in equation.terms:
        jackknifed = _jackknifed(equation, solution, term, errors, min_sum_of_squares)
        leans = equation.score.inherits_skew and (
            skewness(jackknifed.influence) ** 2 * len(y) > 6 * _ERRORS_OF_SKEWNESS**2
        )
        rule = _few_labels(equation, jackknifed, jackknifed.influence if leans else None)
        fits.append(
            Fit(
                equation.value(solution, term),
                Influence(jackknifed.influence, is_held_out=True),
                rule,
                extra_variance=math.inf if scale.is_unknown else jackknifed.shortfall,
            )
        )
    return fits


def from_model(equation: Equation, seed: int, trees: float = 1.0) -> list[Fit]:
    """Fit with a model of the outcome. `trees` scales the usual number of its trees."""
    sample, scale = equation.sample, scale_of(equation.sample)
    y, design, rows = sample.y, sample.design, sample.unlabelled_rows
    model = fit_outcome(sample, equation.basis, seed, trees)
    low, high = _plausible_range(equation, scale)
    held_out = (y - model.errors).clip(low, high)
    fitted = model.fitted.clip(low, high, out=model.fitted)
    # A label's fitted value lies between its held-out value and the label itself.
    labelled_fit = y - (y - held_out) * one_minus_leverage(equation)
    design.fill_labelled_cells(fitted, labelled_fit)
    solution = equation.imputed(labelled_fit, fitted)

    scores = equation.scores(y, solution)
    errors = _with_borrowed_errors(equation, scores - equation.scores(held_out, solution))
    outcome_scores = _leave_one_out(equation, scores)
    min_sum_of_squares = error_floor(equation, solution, scale, errors)
    projections = equation.project(solution, equation.terms, fitted)
    doubted = solution
    if model.doubt:
        moved = _moved_by_extrapolation_error(model).clip(low, high)
        design.fill_labelled_cells(moved, labelled_fit.clip(low, high))
        doubted = equation.imputed(labelled_fit, moved)

    fits, fraction = [], design.unlabelled_fraction
    label_share = design.weight * (_jackknife_factor(equation) / len(y))
    for term, projection in zip(equation.terms, projections, strict=True):
        value = equation.value(solution, term)
        jackknifed = _jackknifed(equation, solution, term, errors, min_sum_of_squares)
        # A label stands for the unlabelled rows by its error, and for its own row by its outcome.
        of_outcome = projection.influence_weight * outcome_scores * label_share
        labelled = fraction * jackknifed.influence + (1 - fraction) * of_outcome
        influence = Influence(
            labelled,
            projection.unlabelled.scaled(fraction / rows.size),
            expected=labelled - jackknifed.influence,
            is_held_out=True,
        )
        mistakes = unseen_mistakes(sample, scale, errors, equation.residuals, jackknifed.weight)
        extrapolation = (equation.value(doubted, term) - value) ** 2
        rule: IntervalRule
        if scale.is_proportion and isinstance(equation, Average):
            rule = Wilson(jackknifed.variance_floor)
        else:
            leans = equation.score.inherits_skew
            rule = _few_labels(equation, jackknifed, of_outcome if leans else None)
        fits.append(
            Fit(value, influence, rule, max(jackknifed.shortfall, mistakes) + extrapolation)
        )
    return fits


def error_floor(equation: Equation, solution: Array, scale: Scale, errors: Array | None) -> float:
    """Return the floor on the errors' sum of squares, with mistakes measured in scores."""
    sample = equation.sample

    def sizes() -> ErrorSizes:
        y, residuals = sample.y, equation.residuals
        scores, zeros = equation.scores(y, solution), np.zeros(len(y))
        low, high = (scores - equation.scores(zeros + end, solution) for end in scale[:2])
        worst = float(np.add.reduce(np.maximum(low * low, high * high))) / len(y)
        return ErrorSizes(float(residuals.dot(residuals * sample.design.weight)), worst)

    if isinstance(equation, Average):  # whose sizes do not depend on the solution
        return least_squared_errors(sample, scale, errors, lambda: sample.cached(scale, sizes))
    return least_squared_errors(sample, scale, errors, sizes)


def one_minus_leverage(equation: Equation) -> Array | float:
    """Return `1 − h` for each label, where `h` is its diagonal entry of the hat matrix.

    A residual divided by this is the leave-one-out residual (HC3). With clusters, `h` is at least
    the cluster's total leverage divided by the number of terms.
    """
    leverage, cluster_ids = equation.leverage, equation.sample.design.cluster_ids
    if cluster_ids is not None:
        of_cluster = np.bincount(cluster_ids, leverage)[cluster_ids]
        leverage = np.maximum(leverage, of_cluster / equation.parameters)
    return 1 - leverage


def _plausible_range(equation: Equation, scale: Scale) -> tuple[float, float]:
    """Return the range to which the model's values are cut: the outcome's, doubled in length.

    Cutting at the outcome's range itself would hide the errors of the labels at its ends.
    """
    low, high = (0.0, 1.0) if scale.is_proportion else equation.sample.outcome_range
    slack = (high - low) / 2 if math.isfinite(high - low) else math.inf
    least, most = equation.score.domain
    return max(low - slack, least), min(high + slack, most)


def _moved_by_extrapolation_error(model: OutcomeModel) -> Array:
    """Return the fitted values, moved as far as they may be off where no label resembles them."""
    moved = model.fitted.copy()
    for cells, doubt in model.doubt:
        moved[cells] += doubt
    return moved


def _jackknifed(
    equation: Equation, solution: Array, term: int, errors: Array, min_sum_of_squares: float
) -> _Jackknifed:
    n, design = len(errors), equation.sample.design
    weight = np.zeros(n) + equation.influence_weight(solution, term) * design.weight / n
    influence = errors * weight * _jackknife_factor(equation)
    return _Jackknifed(influence, weight, min_sum_of_squares * float(weight.dot(weight)) / n)


def _few_labels(
    equation: Equation, jackknifed: _Jackknifed, outcome_influence: Array | None
) -> FewLabels:
    # A mistake moves all the coefficients of a regression at once, so in a contrast it may cancel.
    floor = jackknifed.variance_floor if isinstance(equation, Average) else 0.0
    return FewLabels(jackknifed.weight, equation.parameters, floor, outcome_influence)


def _jackknife_factor(equation: Equation) -> float:
    """Return `√(1 − 1/units)`, which turns leave-one-out errors into the jackknife's variance."""
    sample = equation.sample
    return math.sqrt(1 - 1 / sample.design.labelled_units(len(sample.y)))


def _leave_one_out(equation: Equation, scores: Array) -> Array:
    """Return each label's score under a fit without it."""
    divisor = one_minus_leverage(equation)
    if isinstance(divisor, float):  # the labels weigh the same, and there are at least two
        return scores / divisor
    return _with_borrowed_errors(equation, scores / np.maximum(divisor, 1 - FULL_LEVERAGE))


def _with_borrowed_errors(equation: Equation, errors: Array) -> Array:
    """Give the others' typical error to a row that fits a term by itself, and so has none."""
    is_alone = np.less(one_minus_leverage(equation), 1 - FULL_LEVERAGE)
    if not np.count_nonzero(is_alone):
        return errors
    return np.where(is_alone, math.sqrt(np.mean(errors[~is_alone] ** 2)), errors)
