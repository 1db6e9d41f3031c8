"""The interval of a function of several fitted numbers, such as a difference or a ratio."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.estimate import Combination, Entry
from patrees.core.fit import Component, covariances_between, share_units
from patrees.core.pivot import Pivot, Sides, Tails, satterthwaite_df
from patrees.intervals.unseen_unit import Side, UnseenUnitPivot

# The exponential of anything larger leaves the floats.
_LARGEST_EXPONENT = 700.0


@dataclass(eq=False, slots=True, kw_only=True)
class LogPivot(Pivot):
    """The exponential of the interval of a `logarithm`, whose `se` it keeps."""

    logarithm: Pivot

    def bound(self, critical: float) -> float:
        if math.isinf(self.se):
            return math.copysign(math.inf, critical)
        return math.exp(min(self.logarithm.bound(critical), _LARGEST_EXPONENT))

    def tails(self, null: float) -> Tails:
        return self.logarithm.tails(math.log(null))


@dataclass(eq=False, slots=True, kw_only=True)
class FiellerPivot(Pivot):
    """The values `t` within `limits` at which `numerator − t·denominator` could be zero.

    That is Fieller's (1954) interval for a ratio. It also keeps the values that the delta method
    keeps, with the variance at the estimate. On one side Fieller's interval is the shorter, and
    would leave no room for a slightly wrong model.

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


def pivot_of(entry: Entry) -> Pivot | InputError:
    """Return the pivot of one entry of an estimate, or the reason why it has none."""
    if isinstance(entry, InputError):
        return entry
    if not isinstance(entry, Combination):
        return entry.pivot
    delta, slopes = _DeltaMethod(list(entry.slopes)), np.array(list(entry.slopes.values()))
    if entry.is_on_log_scale:
        # The logarithm straightens the components' skew by itself.
        logarithm = delta.pivot(math.log(entry.value), slopes, keeps_skew=False)
        pivot: Pivot = LogPivot(entry.value, logarithm.se, logarithm.df, logarithm=logarithm)
    elif entry.drift is None:
        pivot = delta.pivot(entry.value, slopes)
    else:
        pivot = _of_ratio(entry, entry.drift, delta, slopes)
    pivot.limits = entry.limits
    return pivot


def _of_ratio(
    ratio: Combination, drift: dict[Component, float], delta: "_DeltaMethod", slopes: Array
) -> Pivot:
    """Return Fieller's pivot. The denominator, scaled to 1, has minus the `drift` for slopes."""
    denominator = _DeltaMethod(list(drift)).pivot(1.0, -np.array(list(drift.values())))
    change = np.array([drift.get(component, 0.0) for component in ratio.slopes])
    value, at_estimate = ratio.value, delta.pivot(ratio.value, slopes)
    return FiellerPivot(
        value,
        at_estimate.se,
        at_estimate=at_estimate,
        if_true=lambda true_value: delta.pivot(value, slopes + (true_value - value) * change),
        doubt=denominator.tails(0.0).greater,
    )


class _DeltaMethod:
    """Gives the pivot of `Σ slope × component`, for any slopes on the same components."""

    def __init__(self, components: Sequence[Component]) -> None:
        self._pivots = pivots = [component.pivot for component in components]
        self._se, self._df = np.array([p.se for p in pivots]), np.array([p.df for p in pivots])
        self._is_unbounded = any(math.isinf(pivot.se) for pivot in pivots)
        self._covariances = None if self._is_unbounded else covariances_between(components)
        # Components from the same clusters do not add to each other's degrees of freedom.
        self._most_df = self._df.max() if share_units(components) else math.inf
        unseen = [pivot for pivot in pivots if isinstance(pivot, UnseenUnitPivot)]
        self._has_unseen_units = 0 < len(unseen) == len(pivots)
        if self._has_unseen_units:
            # Its axes are the side, the field of a `Side`, and the component.
            self._unseen = np.array([each.below_and_above for each in unseen]).transpose(1, 2, 0)
            self._leans = np.array([pivot.lean for pivot in unseen])

    def pivot(self, value: float, slopes: Array, keeps_skew: bool = True) -> Pivot:
        """Return the pivot with the variance `sᵀCs`, and Satterthwaite's degrees of freedom.

        Here `s` holds the slopes and `C` is the covariance of the components.
        """
        if self._is_unbounded:
            return Pivot(value, math.inf)
        parts, covariance = (slopes * self._se) ** 2, float(slopes @ self._covariances @ slopes)
        df = float(min(satterthwaite_df(parts, self._df), self._most_df))
        independent = float(parts.sum())
        variance = max(independent + covariance, 0.0)
        if self._has_unseen_units:
            return self._with_unseen_units(value, df, slopes, variance - independent, keeps_skew)
        pivot = Pivot(value, math.sqrt(variance), df)
        if independent and keeps_skew:
            pivot.sides = self._sides(slopes, parts / independent, variance / independent)
        return pivot

    def _with_unseen_units(
        self, value: float, df: float, slopes: Array, covariance: float, keeps_skew: bool
    ) -> Pivot:
        """Add up the cumulants. Where the estimates are paired, they shrink with the variance."""
        variances = Side(*self._unseen[0]).variance
        independent = float(slopes**2 @ variances)
        unpaired = max(1 + covariance / independent, 0.0) if independent else 1.0
        turned = np.where(slopes > 0, self._unseen, self._unseen[::-1])
        sides = [Side(*side).scaled(np.abs(slopes), unpaired) for side in turned]
        if not keeps_skew:
            sides = [side._replace(third_cumulant=np.zeros(len(slopes))) for side in sides]
        lean = float(slopes**3 @ (self._leans * variances**1.5))
        lean *= min(unpaired, 1.0) / (independent**1.5 or 1.0)
        return UnseenUnitPivot.of(value, df, sides, lean)

    def _sides(self, slopes: Array, shares: Array, unpaired: float) -> Sides:
        """Let each side reach as far as the components' intervals do that way (Newcombe's method).

        A side reaches `√Σ(slope × reach)²`. Its excess over a symmetric one is scaled by the share
        of the variance that pairing leaves, since it cancels with the errors.
        """
        sides = np.array([pivot.sides for pivot in self._pivots]).T
        reaches = np.sqrt(np.where(slopes > 0, sides, sides[::-1]) ** 2 @ shares)
        return Sides(*(1 + min(unpaired, 1.0) * (reaches - 1)).tolist())
