"""The interval of a quantile: the values at which the share of rows below could be `q`."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import special

from patrees.core.design import Design
from patrees.core.pivot import SYMMETRIC, Pivot, Sides, Tails, critical_value
from patrees.intervals.distribution import ROUNDING, DistributionFunction

# A quantile's `se` is that of a normal interval as wide as its own at this level.
_ALPHA_OF_SE = 0.05
# A search fits only the thresholds within the first count of standard errors from where it starts,
# provided that it ends within the second.
_NEAR_ERRORS = 4.5, 2.5


class _Found(NamedTuple):
    """The first position at which a condition holds, and the statistic just before it."""

    position: int
    statistic_before: float


class InvertedTest(Pivot):
    """The thresholds `t` at which `|F̂(t) − q|/se(t)` stays within the critical value.

    `se(t)` is the share's standard error, rescaled by `√(q(1 − q)/(F̂(1 − F̂)))` to what it would
    be if the share were `q`. The statistic is made monotone along a fixed bisection, so few
    thresholds need a fit. An end that the labels cannot bound is infinite.

    `position` is that of the estimate: the first threshold with a share of at least `q`.
    """

    def __init__(self, distribution: DistributionFunction, q: float, design: Design) -> None:
        self._distribution, self._thresholds, self._q = distribution, distribution.thresholds, q
        self._binomial_variance = 0.0 if design.is_census else q * (1 - q) / design.effective_size
        self._everywhere, self._known = range(len(self._thresholds)), {-1: self._statistic(-1)}
        position = self._first_reaching(0.0, distribution.labels_quantile(q))
        self.position = min(max(position, 0), len(self._thresholds) - 1)
        value, df = float(self._thresholds[self.position]), distribution.share(self.position).df
        super().__init__(value, 0.0, df, limits=distribution.limits)
        self._ends = lower, upper = self.interval(_ALPHA_OF_SE)
        self.se = (upper - lower) / 2 / critical_value(math.inf, _ALPHA_OF_SE / 2)

    def bound(self, critical: float) -> float:
        position = self._first_reaching(critical, self.position)
        if 0 <= position < len(self._thresholds):
            return float(self._thresholds[position])
        return math.copysign(math.inf, position)

    def tails(self, null: float) -> Tails:
        below = self._statistic_before(int(self._thresholds.searchsorted(null, "left")))
        up_to = self._statistic_before(int(self._thresholds.searchsorted(null, "right")))
        return Tails(
            less=float(special.stdtr(self.df, -below)),
            greater=float(special.stdtr(self.df, up_to)),
        )

    def detached(self) -> Pivot:
        """Return the stretched normal pivot that has the same 95% interval."""
        (lower, upper), sides = self._ends, SYMMETRIC
        if 0 < self.se < math.inf:
            half_width = (upper - lower) / 2
            sides = Sides((self.value - lower) / half_width, (upper - self.value) / half_width)
        return Pivot(self.value, self.se, sides=sides, limits=self.limits)

    def _statistic(self, position: int) -> float:
        """Return `(F̂ − q)/se` at a threshold. The position −1 lies below every value."""
        share, variance, q = 0.0, 0.0, self._q
        if position >= 0:
            share, variance, _ = self._distribution.share(position)
        if ROUNDING < share < 1 - ROUNDING:
            variance *= q * (1 - q) / (share * (1 - share))
        else:
            variance = max(variance, self._binomial_variance)
        gap = share - q + ROUNDING
        # The correction must not take away the gap's sign, which locates the estimate.
        gap = math.copysign(max(abs(gap) - self._distribution.continuity_correction, 1e-15), gap)
        return gap / math.sqrt(variance) if variance else math.copysign(math.inf, gap)

    def _first_reaching(self, critical: float, guess: int) -> int:
        """Return the first position whose statistic is at least `critical`.

        It is sought near a `guess`, and everywhere unless it is found well within that stretch.
        """
        if self._known[-1] >= critical:
            return -1
        near, well_within = (self._distribution.around(guess, errors) for errors in _NEAR_ERRORS)
        found = self._bisect(lambda _, statistic: statistic >= critical, near).position
        if found in well_within and max(found - 1, 0) in near:
            return found
        return self._bisect(lambda _, statistic: statistic >= critical, self._everywhere).position

    def _statistic_before(self, position: int) -> float:
        """Return the statistic just before a position, as the bisection makes it monotone."""
        near = self._distribution.around(position, _NEAR_ERRORS[0]) if position else range(0)
        return self._bisect(lambda middle, _: middle >= position, near).statistic_before

    def _bisect(self, holds: Callable[[int, float], bool], near: range) -> _Found:
        """Find where a condition on a position and its statistic starts to hold, if that is `near`.

        Each statistic is cut to lie between those already seen on either side of it.
        """
        low, high = -1, len(self._thresholds)
        at_low, at_high = self._known[-1], math.inf
        while high - low > 1:
            middle = (low + high) // 2
            if middle not in near:
                low, high = (middle, high) if middle < near.start else (low, middle)
                continue
            if middle not in self._known:
                self._known[middle] = self._statistic(middle)
            statistic = min(max(self._known[middle], at_low), at_high)
            if holds(middle, statistic):
                high, at_high = middle, statistic
            else:
                low, at_low = middle, statistic
        return _Found(high, at_low)
