"""The share of each category."""

from collections.abc import Sequence
from dataclasses import dataclass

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
        (sample,), size = samples, self.population_size(samples) if self.is_total else 1.0
        if self.shift == "label":
            return shifted_shares(sample, estimator, self.names, self.wanted, size)
        shares = Estimate(self.names, estimator.shares(sample, len(self.names)).entries)
        # A model for each category need not add up by itself.
        total = sum(shares.values.tolist())
        if not total > 0:
            raise InputError(
                f"The method's shares add up to {total:.3g}, so they cannot be scaled to add up "
                "to 1. Use 'auto'."
            )
        shares = shares.moved_to(shares.values / total).take(self.wanted)
        return totals(shares, size, sample) if self.is_total else shares

    def title(self, outcome: str, position: int | None = None) -> str:
        noun = "Total" if self.is_total else "Share"
        if position is None:
            return f"{noun}s of {outcome}"
        return f"{noun} of {outcome} that is {printable(self.names[position])}"
