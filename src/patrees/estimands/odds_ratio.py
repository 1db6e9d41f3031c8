"""The odds ratio between two groups."""

from collections.abc import Sequence
from dataclasses import dataclass

from patrees.core.errors import InputError
from patrees.core.estimate import Combination, Estimate
from patrees.core.fit import Component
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
        below, above = (_proportion(sample, estimator) for sample in samples)
        p, q = below.pivot.value, above.pivot.value
        slopes = {below: -1 / (p * (1 - p)), above: 1 / (q * (1 - q))}
        ratio = q / (1 - q) / (p / (1 - p))
        return Estimate([None], [Combination(ratio, slopes, is_on_log_scale=True)])

    def title(self, outcome: str, position: int | None = None) -> str:
        return f"{super().title(outcome)}, {self.column} = {self.numerator} over {self.denominator}"

    def details(self, null: float) -> dict[str, str]:
        if null <= 0:
            raise InputError(f"An odds ratio is positive, so null cannot be {null:g}.")
        return {"denominator": self.denominator, "numerator": self.numerator}


def _proportion(sample: Sample, estimator: Estimator) -> Component:
    try:
        (mean,) = estimator.mean(sample).components
    except InputError as error:
        raise InputError(f"In the group [{sample.name}]: {error}") from None
    if not _ROUNDING < (proportion := mean.pivot.value) < 1 - _ROUNDING:
        raise InputError(
            f"The group [{sample.name}] has an estimated proportion of {proportion:.3g}, and an "
            "odds ratio needs it strictly between 0 and 1. Label more rows of that group."
        )
    return mean
