"""The one piece of interval code."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from scipy import special

from patrees.core.fit import Fit, Leaf

if TYPE_CHECKING:
    from patrees.core.design import Design
    from patrees.core.family import Family


class Source(NamedTuple):
    """A fit whose error, times `slope`, is part of a pivot's."""

    slope: float
    design: "Design"
    fit: Fit


@dataclass(eq=False, slots=True)
class Pivot:
    """A value with the distribution of its error, from which come intervals and p-values.

    `sides` stretch `se` below and above the value. `log_scale` means that `se` is that of the
    logarithm. `binomial_size` asks for a Wilson interval, as for a proportion of that many trials.
    The true value lies within `limits`. With a `family`, its intervals hold together.
    """

    value: float
    se: float
    df: float = math.inf
    sides: tuple[float, float] = (1.0, 1.0)
    log_scale: bool = False
    binomial_size: float | None = None
    limits: tuple[float, float] = (-math.inf, math.inf)
    leaves: Callable[[], list[Leaf]] | None = None
    sources: tuple[Source, ...] = ()
    family: "Family | None" = None

    @property
    def estimate(self) -> float:
        return min(max(self.value, self.limits[0]), self.limits[1])

    def interval(self, alpha: float, alternative: str = "two-sided") -> tuple[float, float]:
        is_two_sided = alternative == "two-sided"
        alpha = alpha if self.family is None else self.family.own(alpha, is_two_sided)
        critical = self.critical(alpha / (1 + is_two_sided))
        lower = -math.inf if alternative == "less" else self._bound(-critical)
        upper = math.inf if alternative == "greater" else self._bound(critical)
        low, high = self.limits
        return min(max(lower, low), high), min(max(upper, low), high)

    def critical(self, tail: float) -> float:
        return _critical(self.df, tail)

    def reach(self, critical: float) -> float:
        return self._bound(critical) - self.value

    def p_value(self, null: float, alternative: str = "two-sided") -> float:
        """The smallest `alpha` at which the interval leaves out `null`."""
        if not self.limits[0] <= null <= self.limits[1]:
            return float(alternative == ("less" if null < self.limits[0] else "greater"))
        below, above = self._tails(null)
        own = {"less": below, "greater": above, "two-sided": 2 * min(below, above)}[alternative]
        own = min(own, 1.0)
        return own if self.family is None else self.family.joint(own, alternative == "two-sided")

    def _tails(self, null: float) -> tuple[float, float]:
        """The p-values for a true value below `null`, and above it."""
        if math.isinf(self.se):
            return 1.0, 1.0
        gap = math.log(self.value / null) if self.log_scale else self.value - null
        se = self.se * self.sides[bool(gap < 0)]
        if self.binomial_size is not None:
            se = math.sqrt(max(null * (1 - null), 0.0) / self.binomial_size)
        if se == 0 and gap == 0:
            return 1.0, 1.0
        statistic = gap / se if se > 0 else math.copysign(math.inf, gap)
        return float(special.stdtr(self.df, statistic)), float(special.stdtr(self.df, -statistic))

    def _bound(self, critical: float) -> float:
        if math.isinf(self.se):
            return math.copysign(math.inf, critical)
        reach = critical * self.se * self.sides[bool(critical > 0)]
        if self.log_scale:
            return math.exp(min(math.log(self.value) + reach, _LARGEST_EXPONENT))
        if self.binomial_size is None:
            return self.value + reach
        p, size = self.value, self.binomial_size
        pull = critical**2 / size
        reach = critical * math.sqrt((p * (1 - p) + pull / 4) / size)
        if p == float(critical > 0):
            return p
        return min(max((p + pull / 2 + reach) / (1 + pull), 0.0), 1.0)


_LARGEST_EXPONENT = 700.0


@lru_cache
def _critical(df: float, tail: float) -> float:
    return -float(special.ndtri(tail) if math.isinf(df) else special.stdtrit(df, tail))


def sides_reaching(below: float, above: float, se: float, alpha: float) -> tuple[float, float]:
    """The sides with which a normal interval reaches so far below and above its estimate."""
    critical = _critical(math.inf, alpha / 2)
    return (below / critical / se, above / critical / se) if se else (1.0, 1.0)


def combined_df(*parts: tuple[float, float]) -> float:
    """Satterthwaite's degrees of freedom for a sum of (variance, degrees of freedom) parts."""
    total = sum(variance for variance, _ in parts)
    doubt = sum((variance / total) ** 2 / df for variance, df in parts) if total > 0 else 0.0
    return 1 / doubt if doubt > 0 else math.inf
