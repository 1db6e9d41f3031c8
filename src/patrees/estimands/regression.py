"""Regression coefficients: least squares, logistic and Poisson."""

from collections.abc import Sequence
from dataclasses import dataclass

from patrees.core.estimate import Estimate
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand, Estimator
from patrees.estimands.score import LINEAR, Score


@dataclass(frozen=True)
class Regression(Estimand):
    """The `θ` that solves `E[x·score(y, xᵀθ)] = 0`. `names` are the terms of `x`."""

    index_names = ("term",)

    score: Score = LINEAR

    @property
    def name(self) -> str:
        return self.score.name

    @property
    def ratio(self) -> str | None:
        return self.score.ratio

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        (sample,) = samples
        return self.named(estimator.solve(sample, self.score, self.wanted).entries)

    def title(self, outcome: str, position: int | None = None) -> str:
        if position is None:
            return super().title(outcome)
        return f"Coefficient of {self.names[position]}"
