"""The interval of a ratio, whose variance depends on the value that is tested (Fieller 1954)."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy import special

from patrees.core.pivot import Pivot, Tails


@dataclass(eq=False, slots=True, kw_only=True)
class FiellerPivot(Pivot):
    """The values `t` within `limits` at which `numerator − t·denominator` could be zero.

    It also keeps the values that the delta method keeps, with the variance at the estimate. On one
    side Fieller's interval is the shorter, and would leave no room for a slightly wrong model.

    Attributes
    ----------
    at_estimate, if_true
        The delta method's pivot, and a function that gives it were `t` the true value.
    doubt
        The one-sided p-value of a denominator of zero. No value is rejected more firmly than that,
        so a denominator that could be zero gives the whole range.
    """

    at_estimate: Pivot
    if_true: Callable[[float], Pivot]
    doubt: float

    def tails(self, null: float) -> Tails:
        both = zip(self.if_true(null).tails(null), self.at_estimate.tails(null), strict=True)
        return Tails(*(max(*tails, self.doubt) for tails in both))

    def bound(self, critical: float) -> float:
        from scipy.optimize import brentq

        tail, limit = float(special.ndtr(-abs(critical))), self.limits[critical > 0]

        def excess(value: float) -> float:
            tails = self.tails(value)
            return (tails.less if critical > 0 else tails.greater) - tail

        if excess(limit) >= 0:
            return limit
        if excess(self.value) <= 0:
            return self.value
        return float(brentq(excess, self.value, limit, xtol=1e-12 * abs(limit - self.value)))
