"""Quantiles, by inverting the test that the share of rows at or below a value is `q`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from patrees.core.estimate import Estimate
from patrees.core.fit import LiveComponent
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand, Estimator
from patrees.intervals.distribution import DistributionFunction
from patrees.intervals.inversion import InvertedTest


@dataclass(frozen=True)
class Quantile(Estimand):
    """For each `q` among `names`, the least value `t` with `P(y ≤ t) ≥ q`.

    `is_list` says that they were asked for as a list, even if it holds only one.
    """

    name = "quantile"
    uses_magnitudes = False
    has_natural_null = False

    is_list: bool = False

    @property
    def index_names(self) -> tuple[str, ...]:
        return ("q",) if self.is_list else ()

    def level(self, position: int) -> float:
        """Return one result's `q`."""
        return cast(float, self.names[position])

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        (sample,) = samples
        distribution = estimator.distribution_function(sample)
        levels = [self.level(position) for position in self.wanted]
        return Estimate(levels, [_quantile(distribution, q, sample) for q in levels])

    def title(self, outcome: str, position: int | None = None) -> str:
        if position is None and self.is_list:
            return f"Quantiles of {outcome}"
        q = self.level(position or 0)
        return f"Median of {outcome}" if q == 0.5 else f"Quantile {q:g} of {outcome}"


def _quantile(distribution: DistributionFunction, q: float, sample: Sample) -> LiveComponent:
    """Return the quantile, whose error is that of the share below it over minus the density.

    The ratio of the two standard errors stands for the density.
    """
    pivot = InvertedTest(distribution, q, sample.design)
    share = distribution.fitted(pivot.position)
    scale = -pivot.finite_se / share.pivot.se if share.pivot.se else 0.0
    return replace(share, pivot=pivot, influence_scale=scale)
