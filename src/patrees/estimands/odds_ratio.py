"""The odds ratio between two groups."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.estimate import Estimate, stack
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand, Estimator

# A proportion this near to 0 or 1 is that, but for rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class OddsRatio(Estimand):
    """`exp(logit μ₁ − logit μ₀)`: the odds of a `column`'s `numerator` over its `denominator`'s.

    Its interval comes from the delta method on the log scale.
    """

    name = "odds_ratio"
    is_split = True
    default_null = 1.0

    column: str
    denominator: str
    numerator: str

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        proportions = stack(_proportion(sample, estimator) for sample in samples)
        return proportions.transform(_log_odds_ratio, _gradient).exponentiated()

    def title(self, outcome: str, position: int | None = None) -> str:
        return f"{super().title(outcome)}, {self.column} = {self.numerator} over {self.denominator}"

    def details(self, null: float) -> dict[str, str]:
        if null <= 0:
            raise InputError(f"An odds ratio is positive, so null cannot be {null:g}.")
        return {"denominator": self.denominator, "numerator": self.numerator}


def _proportion(sample: Sample, estimator: Estimator) -> Estimate:
    try:
        mean = estimator.mean(sample)
    except InputError as error:
        raise InputError(f"In the group [{sample.name}]: {error}") from None
    (proportion,) = mean.values
    if not _ROUNDING < proportion < 1 - _ROUNDING:
        raise InputError(
            f"The group [{sample.name}] has an estimated proportion of {proportion:.3g}, and an "
            "odds ratio needs it strictly between 0 and 1. Label more rows of that group."
        )
    return mean


def _log_odds_ratio(proportions: Array) -> float:
    below, above = (p / (1 - p) for p in proportions.tolist())
    return math.log(above / below)


def _gradient(proportions: Array) -> tuple[float, float]:
    below, above = (1 / (p * (1 - p)) for p in proportions.tolist())
    return -below, above
