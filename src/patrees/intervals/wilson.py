"""Wilson's interval for a proportion, which stays within [0, 1] and never has zero width."""

import math
from dataclasses import dataclass

from patrees.core.design import Design
from patrees.core.influence import Influence
from patrees.core.pivot import Pivot, Tails, student_tails
from patrees.intervals.student import NORMAL

_ROUNDING = 1e-12


@dataclass(eq=False, slots=True)
class WilsonPivot(Pivot):
    """The proportions `p₀` with `|p̂ − p₀| ≤ t·√(p₀(1 − p₀)/size)`."""

    size: float = math.inf

    def bound(self, critical: float) -> float:
        """Return `[p̂ + t²/2m + t·√(p̂(1 − p̂)/m + t²/4m²)]/(1 + t²/m)`, where `m` is `size`."""
        p = self.value
        if p == float(critical > 0):  # exactly 0 or 1, which rounding would miss
            return p
        pull = critical**2 / self.size
        reach = critical * math.sqrt((p * (1 - p) + pull / 4) / self.size)
        return min(max((p + pull / 2 + reach) / (1 + pull), 0.0), 1.0)

    def tails(self, null: float) -> Tails:
        se_at_null = math.sqrt(max(null * (1 - null), 0.0) / self.size)
        return student_tails(self.value - null, se_at_null, self.df)

    def forecast(self, se: float, df: float, lean: float) -> Pivot:
        return WilsonPivot(self.value, se, df, size=self.size * (self.se / se) ** 2)


@dataclass(frozen=True)
class Wilson:
    """Wilson's interval at the effective sample size `p̂(1 − p̂)/variance`.

    Where that is 0/0, as when there is no event, the size is what the design's labels are worth.
    """

    allows_for_rare_events = True

    variance_floor: float = 0.0

    def pivot(self, value: float, variance: float, influence: Influence, design: Design) -> Pivot:
        if design.is_census:
            return NORMAL.pivot(value, variance, influence, design)
        labels, spread = len(influence.labelled), value * (1 - value)
        size = spread / variance if spread and variance else design.effective_size(labels)
        # Wilson's interval allows for few labels, but not for their being worth fewer still.
        inverse_df = 1 / design.degrees_of_freedom(labels) - 1 / (labels - 1)
        return WilsonPivot(
            value,
            math.sqrt(spread / size),
            1 / inverse_df if inverse_df > _ROUNDING else math.inf,
            variance_floor=self.variance_floor * design.finite_population_factor,
            size=size,
        )
