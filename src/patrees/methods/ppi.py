"""PPI and PPI++, with the conventions of their authors' package, `ppi-python`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from patrees.core.arrays import Array, Numbers, larger, quotient, smaller
from patrees.core.design import Influence
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation, NoSolution
from patrees.estimands.linear import LeastSquares
from patrees.estimands.mean import Average
from patrees.intervals.distribution import DistributionFunction, FitIndicator, StepAtPrediction
from patrees.intervals.student import NORMAL
from patrees.methods.classical import CLASSICAL
from patrees.methods.debias import Moments, Shifted, shifted_fits
from patrees.methods.method import GENERAL_OPTIONS, Method, Settings

# Labels' weights that differ by less than this are equal, but for rounding.
_EQUAL_WEIGHTS = 1e-9


@dataclass(frozen=True)
class PPI(Method):
    """The labels' equation, plus `λ` times the predictions' on the unlabelled rows less theirs on
    the labelled ones, with `λ = 1`.

    For a mean the estimate is `λ·mean(u) + mean(y − λf)`, with the variance
    `Var₀(y − λf)/n + λ²Var₀(u)/N`. Here `f` holds the `n` labelled rows' predictions and `u` the
    `N` others', and `Var₀` divides by the count.
    """

    name = "ppi"
    supports = GENERAL_OPTIONS
    uses_features = False
    labels_for_own_fit = math.inf

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        if _tunes_each_term(equation):
            weights = {term: self._weight([equation], [term]) for term in equation.terms}
            return [fit for term in weights for fit in _fits(equation, [term], weights[term])]
        return _fits(equation, equation.terms, self._weight([equation], range(equation.parameters)))

    def fit_shares(self, equations: Sequence[Equation], settings: Settings) -> list[Fit]:
        """Fit all the shares with one `λ`, so that they add up to 1."""
        weight = self._weight(equations, [0])
        return [fit for equation in equations for fit in _fits(equation, [0], weight)]

    def fit_debiased(self, truth: Equation, proxy: Equation, settings: Settings) -> list[Fit]:
        terms = shifted_fits(truth, proxy, partial(CLASSICAL.fit, settings=settings))
        if _tunes_each_term(truth):
            return [term.at(self._debiasing_weight([term])) for term in terms]
        weight = self._debiasing_weight(terms)
        return [term.at(weight) for term in terms]

    def distribution_function(self, sample: Sample, fit: FitIndicator) -> DistributionFunction:
        return StepAtPrediction(sample, fit)

    def _weight(self, equations: Sequence[Equation], terms: Sequence[int]) -> Numbers:
        """Return the `λ` that these terms of these equations share."""
        return 1.0

    def _debiasing_weight(self, terms: Sequence[Shifted]) -> float:
        """Return the `λ` that these terms share, where the covariates are predicted too."""
        return 1.0


@dataclass(frozen=True)
class PPIPlusPlus(PPI):
    """PPI with the `λ` in [0, 1] that minimises the estimated variance.

    For a mean that is `Cov₀(y, f)/((1 + n/N)·Var₁(f ∪ u))`, where `Cov₀` divides by the count and
    `Var₁` by the count less one. In a regression it depends on the solution, so it is updated
    twice, starting from 1.
    """

    name = "ppi++"
    supports = GENERAL_OPTIONS | {"plan"}

    def _weight(self, equations: Sequence[Equation], terms: Sequence[int]) -> Numbers:
        weight = 1.0
        for _ in range(1 if isinstance(equations[0], Average) else 2):
            covariance = variance = 0.0
            for equation in equations:
                try:
                    moments = _tuning_moments(equation, terms, weight)
                except NoSolution:  # the predictions are too poor to be taken at this weight
                    moments = _tuning_moments(equation, terms, 0.0)
                covariance, variance = covariance + moments[0], variance + moments[1]
            weight = smaller(larger(quotient(covariance, variance), 0.0), 1.0)
        return weight

    def _debiasing_weight(self, terms: Sequence[Shifted]) -> float:
        total = Moments(*np.sum([term.moments for term in terms], axis=0).tolist())
        return min(max(total.best_weight, 0.0), 1.0)


def _tunes_each_term(equation: Equation) -> bool:
    """Return whether each term has a `λ` of its own, as in `ppi-python`'s least squares."""
    return isinstance(equation, LeastSquares)


def _tuning_moments(
    equation: Equation, terms: Sequence[int], weight: Numbers
) -> tuple[Numbers, ...]:
    """Return `Cov₀(g, h)` and `(1 + n/N)·Var₁(h ∪ k)`, added up over the terms.

    They are the numerator and the denominator of the best `λ`.

    `g`, `h` and `k` are the projected scores of the labels, of their predictions and of the
    unlabelled rows' predictions, at the solution for `λ = weight`.
    """
    sample, solution = equation.sample, equation.rectified(weight)
    design, size = sample.design, sample.unlabelled.size
    per_group, n, projections = design.per_group, design.labels, equation.project(solution, terms)
    covariance = squares = 0.0
    scores = [
        equation.scores(values, solution) for values in (sample.y, sample.labelled.prediction)
    ]
    for projection in projections:
        (_, g), (h_mean, h) = (design.centred(projection.influence_weight * s) for s in scores)
        k_mean, k_squares = projection.unlabelled_mean, projection.unlabelled.sum_of_squares
        beyond_labels = k_squares + (k_mean - h_mean) ** 2 * n * size / (n + size)
        if isinstance(design.weight, np.ndarray):
            g, h = g * design.weight, h * design.weight
            # The unlabelled rows cannot show how the labels' weights spread their predictions.
            spread = per_group.max(design.weight) + per_group.max(-design.weight)
            like_labels = per_group.dot(h, h) * size / n
            beyond_labels = np.where(spread > _EQUAL_WEIGHTS, like_labels, beyond_labels)[()]
        covariance += per_group.dot(g, h) / n
        squares += per_group.dot(h, h) + beyond_labels
    return covariance, (1 + n / size) * squares / (n + size - 1)


def _fits(equation: Equation, terms: Sequence[int], weight: Numbers) -> list[Fit]:
    """Return the terms at `λ = weight`, with the influence values `(g − λh)/n` and `λk/N`."""
    sample, solution = equation.sample, equation.rectified(weight)
    design, n, size = sample.design, equation.labels_in_group, sample.unlabelled.size
    # ppi-python divides a mean's variance by the count, and a regression's by the count less one.
    ddof = 0 if sample.labelled.covariates is None else 1
    predicted = equation.scores(sample.labelled.prediction, solution)
    errors = equation.scores(sample.y, solution) - design.per_group.repeat(weight) * predicted
    projections = equation.project(solution, terms)
    factors: Iterable[Array | float] = [each.influence_weight for each in projections]
    if ddof and not weight:  # the unlabelled rows then play no part, even in the derivative
        factors = equation.influence_weights(solution, terms)
    fits = []
    for term, projection, factor in zip(terms, projections, factors, strict=True):
        labelled = design.centred(errors * (factor / (n * (n - ddof)) ** 0.5))[1]
        unlabelled = projection.unlabelled.scaled(weight / (size * larger(size - ddof, 1)) ** 0.5)
        influence = Influence(labelled * design.weight, unlabelled)
        fits.append(Fit(equation.value(solution, term), influence, NORMAL))
    return fits
