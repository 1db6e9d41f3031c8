"""The share of each category."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from patrees.core.errors import InputError, printable
from patrees.core.estimate import Estimate
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand, Estimator
from patrees.estimands.label_shift import shifted_shares
from patrees.estimands.total import totals


@dataclass(frozen=True)
class Shares(Estimand):
    """`P(y = k)` for each category `k`. The outcome and prediction hold positions among `names`.

    With `is_total`, each is multiplied by the population's size.
    """

    name = "shares"
    index_names = ("category",)
    uses_magnitudes = False
    has_natural_null = False

    is_total: bool = False

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        (sample,) = samples
        if self.shift == "label":
            size = self.population_size(sample) if self.is_total else 1.0
            return shifted_shares(sample, estimator, self.names, self.wanted, size)
        indicators = [sample.mapped(partial(np.equal, code)) for code in range(len(self.names))]
        shares = Estimate(self.names, estimator.shares(indicators).entries)
        # A model for each category need not add up by itself.
        total = sum(shares.values.tolist())
        if not total > 0:
            raise InputError(
                f"The method's shares add up to {total:.3g}, so they cannot be scaled to add up "
                "to 1. Use 'auto'."
            )
        shares = shares.moved_to(shares.values / total).take(self.wanted)
        return totals(shares, sample, self.population_size(sample)) if self.is_total else shares

    def title(self, outcome: str, position: int | None = None) -> str:
        noun = "Total" if self.is_total else "Share"
        if position is None:
            return f"{noun}s of {outcome}"
        return f"{noun} of {outcome} that is {printable(self.names[position])}"
