"""The mean."""

from collections.abc import Sequence
from dataclasses import dataclass

from patrees.core.estimate import Estimate
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand, Estimator


@dataclass(frozen=True)
class Mean(Estimand):
    """`E[y]`. With `shrink`, a group's mean is pulled towards those of the other groups."""

    name = "mean"

    shrink: bool = False

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        (sample,) = samples
        return estimator.group_mean(sample, self.shrink)
