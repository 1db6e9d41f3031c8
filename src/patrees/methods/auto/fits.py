"""`auto`'s estimate and its influence values, with a model of the outcome or from the labels alone.

For a mean, take a model `m` with held-out errors `e`, and `n` labels among `M = n + N` rows. Let
`m̄` be the model's mean over the unlabelled rows, and `c = √(1 − 1/n)` the jackknife's factor.

    estimate = (n/M)·ȳ + (N/M)·(m̄ + c²·ē)
    a label's influence = (N/M)·c·e/n + (y − estimate)/(cM)
    an unlabelled row's influence = (m − m̄)/M

In a regression the errors are scores. A row's share in coefficient `j` is weighted by `(H⁻¹x)ⱼ`,
where `H` is minus the derivative of the estimating equation.

The answer is the blend of the two fits that has least variance. The model is fitted to the outcome
as a whole, and may still do harm to one term of a regression, or in a stratum whose labels carry
most of the weight.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, Numbers, larger
from patrees.core.design import Design, Influence
from patrees.core.fit import Fit
from patrees.core.pivot import NO_LIMITS
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.intervals.few_labels import FewLabels, Room
from patrees.intervals.scale import Scale, scale_of
from patrees.methods.auto.linear import FULL_LEVERAGE


class Doubt(NamedTuple):
    """Some cells that lie beyond the labels' range, and by how much the fit may be off at each."""

    cells: Array
    amount: Array


@dataclass(eq=False)
class OutcomeModel:
    """Each label's held-out error, and the fit at each of the sample's unlabelled cells.

    Attributes
    ----------
    details
        Any further numbers that a plug-in returned with its model.
    error_scale
        Multiplies the errors in a variance, where the labels' errors depend on each other.
    """

    errors: Array
    fitted: Array
    doubt: list[Doubt]
    details: dict[str, float] | None = None
    error_scale: float = 1.0

    def with_doubts(self, values: Array) -> Array:
        """Move the cells' values, in place, by as much as the fit may be off at each."""
        for cells, amount in self.doubt:
            values[cells] += amount
        return values


def from_labels(equation: Equation, scale: Scale | None = None) -> list[Fit]:
    """Fit the labels alone, with the jackknife's variance. `scale` replaces the sample's own."""
    if scale is None:
        key = "from labels", equation
        return equation.sample.cached(key, lambda: from_labels(equation, scale_of(equation.sample)))
    y, solution = equation.sample.y, equation.labels_only
    errors = _leave_one_out(equation, equation.scores(y, solution)) * _jackknife_factor(equation)
    scale = scale._replace(agreement=0.0)  # the predictions have no part in this fit
    reach, fits = reach_of(equation, solution, scale), []
    for term, weight in _label_weights(equation, solution):
        influence, room = errors * weight, room_of(equation.sample, weight, reach)
        rule = _rule(equation, scale, weight, room, influence)
        value, unseen = equation.value(solution, term), math.inf if scale.is_unknown else 0.0
        fits.append(Fit(value, Influence(influence, is_held_out=True), rule, unseen))
    return fits


def from_model(equation: Equation, model: OutcomeModel) -> list[Fit]:
    """Fit with a model of the outcome."""
    sample, scale = equation.sample, scale_of(equation.sample)
    y, design, rows = sample.y, sample.design, sample.unlabelled
    held_out, fitted = _in_domain(equation, y - model.errors), _in_domain(equation, model.fitted)
    # A label's fitted value lies between its held-out value and the label itself.
    labelled_fit = y - (y - held_out) * one_minus_leverage(equation)
    design.fill_labelled_cells(fitted, labelled_fit)
    solution = doubted = equation.imputed(labelled_fit, fitted)
    scores = equation.scores(y, solution)
    errors = _with_borrowed_errors(equation, scores - equation.scores(held_out, solution))
    projections = equation.project(solution, equation.terms, fitted)
    if model.doubt:
        moved = _in_domain(equation, model.with_doubts(fitted.copy()))
        design.fill_labelled_cells(moved, _in_domain(equation, labelled_fit.copy()))
        doubted = equation.imputed(labelled_fit, moved)

    fits, fraction, jackknife = [], design.unlabelled_fraction, _jackknife_factor(equation)
    outcomes = _leave_one_out(equation, scores) * (design.weight * (jackknife / len(y)))
    reach = reach_of(equation, solution, scale) - (scores - errors)
    weights = _label_weights(equation, solution)
    for (term, weight), projection in zip(weights, projections, strict=True):
        value = equation.value(solution, term)
        of_errors = errors * (weight * (jackknife * model.error_scale))
        # A label stands for the unlabelled rows by its error, and for its own row by its outcome.
        of_outcome = projection.influence_weight * outcomes
        expected = (1 - fraction) * (of_outcome - of_errors)
        unlabelled = projection.unlabelled.scaled(fraction / rows.size)
        influence = Influence(of_errors + expected, unlabelled, expected, is_held_out=True)
        rule = _rule(equation, scale, weight, room_of(sample, weight, reach), of_outcome)
        fits.append(Fit(value, influence, rule, (equation.value(doubted, term) - value) ** 2))
    return fits


def reach_of(equation: Equation, solution: Numbers, scale: Scale) -> Array:
    """Return each label's score if its outcome lay at the low end, and below that the high end."""
    sample = equation.sample
    if (ends := sample.possible.reachable) is None:
        ends = np.empty((2, len(sample.y)))
        ends[0], ends[1] = scale.low, scale.high
    return equation.scores(ends, solution)


def room_of(sample: Sample, weight: Array | float, reach: Array) -> Room:
    """Return how far one unit could move a term in which the labels have this `weight`.

    `reach` holds the labels' errors at the two ends of their range.
    """
    if sample.possible.may_change is not None:
        weight = weight * sample.possible.may_change
    return Room.of(sample.design, weight, reach[0], reach[1])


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


def _in_domain(equation: Equation, values: Array) -> Array:
    """Cut the values, in place, to the range of outcomes that the score takes."""
    low, high = equation.score.domain
    return values if (low, high) == NO_LIMITS else values.clip(low, high, out=values)


def _label_weights(equation: Equation, solution: Numbers) -> Iterator[tuple[int, Array | float]]:
    """Yield each term, with the weights by which the labels' scores become influence values."""
    share = equation.sample.design.weight / equation.labels_in_group
    weights = equation.influence_weights(solution, equation.terms)
    for term, weight in zip(equation.terms, weights, strict=True):
        yield term, weight * share


def _rule(
    equation: Equation, scale: Scale, weight: Array | float, room: Room, outcome_influence: Array
) -> FewLabels:
    # Of a share below a threshold only the standard error is used.
    inherits_skew = equation.score.inherits_skew and equation.sample.possible.may_change is None
    return FewLabels(weight, room, scale, outcome_influence, inherits_skew, equation.parameters)


def _jackknife_factor(equation: Equation) -> Numbers:
    """Return `√(1 − 1/units)`, which turns leave-one-out errors into the jackknife's variance."""
    design = equation.sample.design
    return design.per_group.repeat((1 - 1 / design.labelled_units) ** 0.5)


def _leave_one_out(equation: Equation, scores: Array) -> Array:
    """Return each label's score under a fit without it."""
    divisor = larger(one_minus_leverage(equation), 1 - FULL_LEVERAGE)
    return _with_borrowed_errors(equation, scores / divisor)


def _with_borrowed_errors(equation: Equation, errors: Array) -> Array:
    """Give the others' typical error to a row that fits a term by itself, and so has none."""
    is_alone = one_minus_leverage(equation) < 1 - FULL_LEVERAGE
    if not np.count_nonzero(is_alone):
        return errors
    per_group, others = equation.sample.design.per_group, np.where(is_alone, 0.0, errors)
    mean_square = per_group.dot(others, others) / per_group.sum(np.logical_not(is_alone))
    return np.where(is_alone, per_group.repeat(mean_square**0.5), errors)


def model_weight(design: Design, labels_only: Influence, with_model: Influence) -> float:
    """Return `Σo(o − u)/Σ(o − u)²`, cut to [0, 1].

    `o` are the sampling units' influence values without the model, and `u` their errors' with it.
    """
    outcome = design.labelling_totals(design.within_strata(labels_only.labelled))
    errors = design.within_strata(with_model.labelled - with_model.expected)
    gain = outcome - design.labelling_totals(errors)
    squares = float(gain.dot(gain))
    return min(max(float(outcome.dot(gain)) / squares, 0.0), 1.0) if squares else 1.0


def blended(design: Design, labels_only: Fit, with_model: Fit) -> Fit:
    """Return the weighted mean of two fits of one term, at the `model_weight`."""
    weight = model_weight(design, labels_only.influence, with_model.influence)
    if weight == 0:
        return labels_only
    if weight == 1:
        return with_model

    def mean(without: Numbers, with_it: Numbers) -> Numbers:
        return without + weight * (with_it - without)

    modelled, first, second = with_model.influence, labels_only.rule, with_model.rule
    assert modelled.unlabelled and isinstance(first, FewLabels) and isinstance(second, FewLabels)
    influence = Influence(
        mean(labels_only.influence.labelled, modelled.labelled),
        modelled.unlabelled.scaled(weight),
        expected=weight * modelled.expected,
        is_held_out=True,
    )
    return Fit(
        mean(labels_only.value, with_model.value),
        influence,
        replace(second, room=Room(*map(mean, first.room, second.room))),
        weight**2 * with_model.extra_variance,
    )
