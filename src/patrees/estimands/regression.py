"""Regression coefficients: least squares, logistic and Poisson."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.interval import Pivot
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.estimands.estimand import Estimand, Estimate
from patrees.estimands.linear import LeastSquares, Linear


@dataclass(frozen=True)
class Coefficients(Estimand):
    """`ratio` is what the exponential of a coefficient is called."""

    index_name = "term"
    ratio: ClassVar[str | None] = None

    def infer(self, samples: Sequence[Sample], estimate: Estimate) -> list[Pivot | InputError]:
        (sample,) = samples
        own = sample.labelled
        if own.true_covariates is None:
            return super().infer(samples, estimate)
        truth = replace(sample, labelled=Rows(own.prediction, None, own.true_covariates))
        proxy = replace(sample, y=own.prediction)
        pivots = estimate.debiased(truth, proxy, replace(self, chosen=None))
        return [pivots[position] for position in self.wanted]

    def title(self, outcome: str, position: int | None = None) -> str:
        if position is not None:
            return f"Coefficient of {self.names[position]}"
        return super().title(outcome)


@dataclass(frozen=True)
class Regression(Linear, Coefficients):
    name = "regression"

    def equation(self, sample: Sample) -> Equation:
        return sample.cached(self, lambda: LeastSquares(sample, self))


@dataclass(frozen=True)
class Logistic(Coefficients):
    name = "logistic_regression"
    ratio = "odds ratio"
    inherits_skew = False
    domain = (0.0, 1.0)

    def score(self, y: Array, index: Array) -> Array:
        # Not y − expit, which rounds to zero as a separated fit runs away.
        odds = np.exp(-np.abs(index))
        return (y - ~np.signbit(index)) + np.copysign(odds / (1 + odds), index)

    def slope(self, y: Array, index: Array) -> Array:
        odds = np.exp(-np.abs(index))
        return odds / (1 + odds) ** 2


@dataclass(frozen=True)
class Poisson(Coefficients):
    name = "poisson_regression"
    ratio = "rate ratio"
    domain = (0.0, math.inf)

    def score(self, y: Array, index: Array) -> Array:
        return y - np.exp(index)

    def slope(self, y: Array, index: Array) -> Array:
        return np.exp(index)

    def start(self, y: Array) -> float:
        return math.log(y.mean() or 1.0)


FAMILIES: dict[str, type[Coefficients]] = {
    "gaussian": Regression,
    "logistic": Logistic,
    "poisson": Poisson,
}
