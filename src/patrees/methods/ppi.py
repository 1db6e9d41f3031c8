"""PPI and PPI++, with the conventions of their authors' package."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from patrees.core.fit import Fit
from patrees.estimands.equation import Equation, NoSolution
from patrees.methods.method import Method, Settings


@dataclass(frozen=True)
class PPI(Method):
    """For a mean, `λ·mean(u) + mean(y − λf)` with `λ = 1`."""

    name = "ppi"
    uses_features = False
    prediction_weight: ClassVar[float | None] = 1.0

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        wanted = equation.estimand.wanted
        if equation.shares_weight:
            return _fits(equation, wanted, self._weight([equation], range(len(equation.basis.x))))
        return [fit for t in wanted for fit in _fits(equation, [t], self._weight([equation], [t]))]

    def fit_together(self, equations: Sequence[Equation], settings: Settings) -> list[Fit]:
        weight = self._weight(equations, [0])
        return [fit for equation in equations for fit in _fits(equation, [0], weight)]

    def _weight(self, equations: Sequence[Equation], terms: Sequence[int]) -> float:
        weight = 1.0
        for _ in range(0 if self.prediction_weight else equations[0].updates):
            covariance = spread = 0.0
            for equation in equations:
                try:
                    own, total = _moments(equation, terms, weight)
                except NoSolution:  # the predictions are too poor to be taken at this weight
                    own, total = _moments(equation, terms, 0.0)
                covariance, spread = covariance + own, spread + total
            last, weight = weight, min(max(covariance / spread, 0.0), 1.0) if spread > 0 else 0.0
            if weight == last:
                break
        return weight


@dataclass(frozen=True)
class PPIPlusPlus(PPI):
    """PPI with the `λ` in [0, 1] that minimises the estimated variance."""

    name = "ppi++"
    prediction_weight = None


def _moments(equation: Equation, terms: Sequence[int], weight: float) -> tuple[float, float]:
    """The best `λ` is the first over the second."""
    sample, solution = equation.sample, equation.rectified(weight)
    n, size = len(sample.y), sample.unlabelled.size
    design, covariance, squares = sample.design, 0.0, 0.0
    projections = equation.project(solution, terms)
    scores = equation.centred_scores(solution, projections)
    for projection, (outcome, own_mean, own) in zip(projections, scores, strict=True):
        mean, others = projection.mean, projection.squares
        if design.sampling and np.ptp(design.weight) > 1e-9:
            own, outcome = own * design.weight, outcome * design.weight
            # The unlabelled rows cannot show how the labels' weights spread their predictions.
            others, mean = float(own @ own) * size / n, own_mean
        covariance += float(outcome.dot(own)) / n
        squares += float(own.dot(own)) + others + (mean - own_mean) ** 2 * n * size / (n + size)
    return covariance, (1 + n / size) * squares / (n + size - 1)


def _fits(equation: Equation, terms: Sequence[int], weight: float) -> list[Fit]:
    sample, solution = equation.sample, equation.rectified(weight)
    n, size = len(sample.y), sample.unlabelled.size
    lost = int(sample.labelled.covariates is not None)
    errors = equation.score(sample.y, solution)
    errors -= weight * equation.score(sample.labelled.prediction, solution)
    fits = []
    for term, projection in zip(terms, equation.project(solution, terms), strict=True):
        leverage = projection.leverage if weight else equation.leverage(solution, term)
        influence = sample.design.centred(errors * (leverage / math.sqrt(n * (n - lost))))[1]
        factor = weight / math.sqrt(size * max(size - lost, 1))
        others = projection.influence(factor, sample.unlabelled_rows)
        fits.append(Fit(equation.value(solution, term), influence * sample.design.weight, others))
    return fits
