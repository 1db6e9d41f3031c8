"""The mean: the question, and the equation from which every method estimates it."""

import weakref
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from patrees.core.arrays import Array, Numbers, quotient
from patrees.core.design import UnlabelledInfluence
from patrees.core.estimate import Estimate
from patrees.core.sample import Sample
from patrees.estimands.equation import Projection
from patrees.estimands.estimand import Estimand, Estimator
from patrees.estimands.label_shift import shifted_shares
from patrees.estimands.linear import LeastSquares
from patrees.estimands.score import LINEAR
from patrees.estimands.total import totals


@dataclass(frozen=True)
class Mean(Estimand):
    """`E[y]`. With `shrink`, a group's mean is pulled towards those of the other groups.

    With `is_total`, it is multiplied by the population's size.
    """

    name = "mean"
    has_natural_null = False

    shrink: bool = False
    is_total: bool = False

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        size = self.population_size(samples) if self.is_total else 1.0
        if self.shift == "label":
            return shifted_shares(samples[0], estimator, (0, 1), [1], size)
        mean = estimator.group_mean(samples, 0, self.shrink)
        return totals(mean, size) if self.is_total else mean

    def title(self, outcome: str, position: int | None = None) -> str:
        return f"{'Total' if self.is_total else 'Mean'} of {outcome}"


class Average(LeastSquares):
    """Least squares on a constant. Its solution is the mean itself, in each group."""

    parameters = 1
    # The values last imputed and their moments, which spare `project` a pass over the table.
    _last_imputed: tuple[Array | None, Any] = None, None

    def __init__(self, sample: Sample) -> None:
        self.sample, self.score, self.terms = weakref.proxy(sample), LINEAR, (0,)
        self._design, self._rows = sample.design, sample.unlabelled
        self.labels_in_group = sample.design.per_group.repeat(sample.design.labels)
        self.leverage = quotient(sample.design.weight, self.labels_in_group)
        self.labels_only, self.residuals = sample.design.centred(sample.y)

    def imputed(self, labelled: Array, unlabelled: Array) -> Numbers:
        labelled_mean = self._design.centred(labelled)[0]
        mean, squares = self._rows.moments(unlabelled, labelled_mean)
        self._last_imputed = unlabelled, (mean, squares)
        return self.labels_only + self._design.unlabelled_fraction * (mean - labelled_mean)

    def value(self, solution: Numbers, term: int) -> Numbers:
        return solution

    def scores(self, y: Array, solution: Numbers) -> Array:
        return np.asarray(y - self._design.per_group.repeat(solution))

    def influence_weights(self, solution: Numbers, terms: Sequence[int]) -> Iterable[float]:
        return [1.0]

    def project(
        self, solution: Numbers, terms: Sequence[int], imputed: Array | None = None
    ) -> list[Projection]:
        rows, (values, moments) = self._rows, self._last_imputed
        if imputed is None:
            values, moments = rows.prediction, rows.pooled.prediction_moments
        elif imputed is not values:
            values, moments = imputed, rows.moments(imputed, solution)
        unlabelled = UnlabelledInfluence.of_deviations(values, moments, rows)
        return [Projection(1.0, moments[0] - solution, unlabelled)]

    def from_predictions(self) -> Array:
        return np.array(self.sample.unlabelled.pooled.prediction_moments[:1])

    def labelled_multiplier(self, term: int) -> Array | float:
        return 1.0

    def unlabelled_multiplier(self, term: int) -> Array | float:
        return 1.0

    @cached_property
    def _shift(self) -> Numbers:
        labelled_mean = self._design.centred(self.sample.labelled.prediction)[0]
        return self._rows.pooled.prediction_moments[0] - labelled_mean


def average_of(sample: Sample) -> Average:
    """Return the equation of the sample's mean, which all methods share."""
    return sample.cached("average", lambda: Average(sample))
