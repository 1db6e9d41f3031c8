"""`auto`'s estimate and its influence values, with a model of the outcome or from the labels alone.

For a mean, take a model `m` with held-out errors `e`, and `n` labels among `M = n + N` rows. Let
`m̄` be the model's mean over the unlabelled rows, and `c = √(1 − 1/n)` the jackknife's factor.

    estimate = (n/M)·ȳ + (N/M)·(m̄ + c²·ē)
    a label's influence = (N/M)·c·e/n + (y − estimate)/(cM)
    an unlabelled row's influence = (m − m̄)/M

In a regression the errors are scores. A row's share in coefficient `j` is weighted by `(H⁻¹x)ⱼ`,
where `H` is minus the derivative of the estimating equation. `blend.py` weighs the two fits.
"""

import math

import numpy as np

from patrees.core.arrays import Array
from patrees.core.fit import Fit
from patrees.core.influence import Influence
from patrees.estimands.equation import Equation
from patrees.intervals.few_labels import FewLabels, Room
from patrees.intervals.scale import Scale, scale_of
from patrees.methods.auto.linear import FULL_LEVERAGE
from patrees.methods.auto.outcome_model import OutcomeModel


def from_labels(equation: Equation, scale: Scale) -> list[Fit]:
    """Fit the labels alone, with the jackknife's variance."""
    y, solution = equation.sample.y, equation.labels_only
    errors = _leave_one_out(equation, equation.scores(y, solution))
    scale = scale._replace(agreement=0.0)  # the predictions have no part in this fit
    fits = []
    for term in equation.terms:
        weight = _label_weights(equation, solution, term)
        influence = errors * weight * _jackknife_factor(equation)
        room = room_of(equation, solution, scale, weight, 0.0)
        fits.append(
            Fit(
                equation.value(solution, term),
                Influence(influence, is_held_out=True),
                _rule(equation, scale, weight, room, influence),
                extra_variance=math.inf if scale.is_unknown else 0.0,
            )
        )
    return fits


def from_model(equation: Equation, model: OutcomeModel) -> list[Fit]:
    """Fit with a model of the outcome."""
    sample, scale = equation.sample, scale_of(equation.sample)
    y, design, rows = sample.y, sample.design, sample.unlabelled
    low, high = equation.score.domain
    held_out = (y - model.errors).clip(low, high)
    fitted = model.fitted.clip(low, high, out=model.fitted)
    # A label's fitted value lies between its held-out value and the label itself.
    labelled_fit = y - (y - held_out) * one_minus_leverage(equation)
    design.fill_labelled_cells(fitted, labelled_fit)
    solution = equation.imputed(labelled_fit, fitted)

    scores = equation.scores(y, solution)
    errors = _with_borrowed_errors(equation, scores - equation.scores(held_out, solution))
    outcome_scores = _leave_one_out(equation, scores)
    projections = equation.project(solution, equation.terms, fitted)
    doubted = solution
    if model.doubt:
        moved = _moved_by_extrapolation_error(model).clip(low, high)
        design.fill_labelled_cells(moved, labelled_fit.clip(low, high))
        doubted = equation.imputed(labelled_fit, moved)

    fits, fraction, jackknife = [], design.unlabelled_fraction, _jackknife_factor(equation)
    label_share = design.weight * (jackknife / len(y))
    for term, projection in zip(equation.terms, projections, strict=True):
        value, weight = equation.value(solution, term), _label_weights(equation, solution, term)
        of_errors = errors * weight * (jackknife * model.error_scale)
        # A label stands for the unlabelled rows by its error, and for its own row by its outcome.
        of_outcome = projection.influence_weight * outcome_scores * label_share
        labelled = fraction * of_errors + (1 - fraction) * of_outcome
        influence = Influence(
            labelled,
            projection.unlabelled.scaled(fraction / rows.size),
            expected=labelled - of_errors,
            is_held_out=True,
        )
        room = room_of(equation, solution, scale, weight, scores - errors)
        extrapolation = equation.value(doubted, term) - value
        rule = _rule(equation, scale, weight, room, of_outcome)
        fits.append(Fit(value, influence, rule, extrapolation**2))
    return fits


def room_of(
    equation: Equation, solution: Array, scale: Scale, weight: Array, expected: Array | float
) -> Room:
    """Return how far one unit could move a term in which the labels have this `weight`.

    `expected` is each label's score under the model, from which its error is measured.
    """
    sample = equation.sample
    if sample.possible.may_change is not None:
        weight = weight * sample.possible.may_change
    if (ends := sample.possible.reachable) is None:
        ends = np.array([[scale.low], [scale.high]])
    to_low, to_high = equation.scores(ends, solution) - expected
    return Room.of(sample.design, weight, to_low, to_high)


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


def _moved_by_extrapolation_error(model: OutcomeModel) -> Array:
    """Return the fitted values, moved as far as they may be off where no label resembles them."""
    moved = model.fitted.copy()
    for cells, doubt in model.doubt:
        moved[cells] += doubt
    return moved


def _label_weights(equation: Equation, solution: Array, term: int) -> Array:
    """Return each label's weight in one term, by which its score becomes its influence value."""
    n, design = len(equation.sample.y), equation.sample.design
    return np.zeros(n) + equation.influence_weight(solution, term) * design.weight / n


def _rule(
    equation: Equation, scale: Scale, weight: Array, room: Room, outcome_influence: Array
) -> FewLabels:
    inherits_skew = equation.score.inherits_skew
    return FewLabels(weight, room, scale, outcome_influence, inherits_skew, equation.parameters)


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
