"""The mean."""

from collections.abc import Sequence
from dataclasses import dataclass

from patrees.core.estimate import Estimate
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand, Estimator
from patrees.estimands.label_shift import shifted_shares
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
