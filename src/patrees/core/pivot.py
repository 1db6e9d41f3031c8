"""A value with the distribution of its error, from which come its intervals and p-values."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

from scipy import special

from patrees.core.arrays import Array, quotient

NO_LIMITS = (-math.inf, math.inf)


class Sides(NamedTuple):
    """How far an interval reaches below and above its estimate, against a symmetric one."""

    below: float = 1.0
    above: float = 1.0


SYMMETRIC = Sides()


class Tails(NamedTuple):
    """The one-sided p-values, for a true value that is less than the null, and greater."""

    less: float
    greater: float


class Multiplicity(Protocol):
    """Converts between one interval's chance of missing and the chance that any of several does."""

    def individual(self, joint: float, is_two_sided: bool) -> float: ...

    def joint(self, individual: float, is_two_sided: bool) -> float: ...


@dataclass(eq=False, slots=True)
class Pivot:
    """An estimate whose error over `se` follows Student's t, stretched on each side.

    The interval is `[value − t·se·sides.below, value + t·se·sides.above]`. An interval rule makes
    a pivot, and a subclass gives the interval another shape.

    Attributes
    ----------
    df
        The degrees of freedom, which are infinite for a normal interval.
    limits
        The range in which the true value must lie. The estimate and the interval are cut to it.
    multiplicity
        Widens the interval, so that it holds together with some others.
    """

    value: float
    se: float
    df: float = math.inf
    sides: Sides = SYMMETRIC
    limits: tuple[float, float] = NO_LIMITS
    multiplicity: Multiplicity | None = None

    @property
    def estimate(self) -> float:
        return min(max(self.value, self.limits[0]), self.limits[1])

    @property
    def finite_se(self) -> float:
        """The standard error, or 1 for an infinite one, which still has its correlations."""
        return self.se if math.isfinite(self.se) else 1.0

    def interval(self, alpha: float, alternative: str = "two-sided") -> tuple[float, float]:
        """Return the bounds that miss the true value with a chance of `alpha`."""
        is_two_sided = alternative == "two-sided"
        if self.multiplicity is not None:
            alpha = self.multiplicity.individual(alpha, is_two_sided)
        critical = critical_value(self.df, alpha / 2 if is_two_sided else alpha)
        lower = -math.inf if alternative == "less" else self.bound(-critical)
        upper = math.inf if alternative == "greater" else self.bound(critical)
        low, high = self.limits
        return min(max(lower, low), high), min(max(upper, low), high)

    def p_value(self, null: float, alternative: str = "two-sided") -> float:
        """Return the smallest `alpha` at which the interval leaves out `null`."""
        low, high = self.limits
        if not low <= null <= high:
            side_of_truth = "greater" if null < low else "less"
            return 0.0 if alternative in ("two-sided", side_of_truth) else 1.0
        tails = self.tails(null)
        is_two_sided = alternative == "two-sided"
        one_sided = tails.less if alternative == "less" else tails.greater
        p_value = min(2 * min(tails), 1.0) if is_two_sided else float(one_sided)
        if self.multiplicity is None:
            return p_value
        return self.multiplicity.joint(p_value, is_two_sided)

    def bound(self, critical: float) -> float:
        """Return the end of the interval at a critical value, which is negative for the lower."""
        if math.isinf(self.se):
            return math.copysign(math.inf, critical)
        side = self.sides.above if critical > 0 else self.sides.below
        return self.value + critical * self.se * side

    def tails(self, null: float) -> Tails:
        """Return the one-sided p-values for `null`."""
        side = self.sides.above if null > self.value else self.sides.below
        return student_tails(self.value - null, self.se * side, self.df)

    def forecast(self, se: float, df: float, lean: float) -> "Pivot":
        """Return a pivot of this shape for another number of labels, to measure its width.

        It keeps a share `lean` of this one's asymmetry.
        """
        return Pivot(0.0, se, df, Sides(*(1 + (side - 1) * lean for side in self.sides)))

    def detached(self) -> "Pivot":
        """Return a pivot like this one that keeps no reference to the table."""
        return self


def student_tails(gap: float, se: float, df: float) -> Tails:
    """Return the two tail areas of Student's t at `gap/se`."""
    if math.isinf(se) or se == gap == 0:
        return Tails(1.0, 1.0)
    statistic = gap / se if se > 0 else math.copysign(math.inf, gap)
    return Tails(float(special.stdtr(df, statistic)), float(special.stdtr(df, -statistic)))


@lru_cache
def critical_value(df: float, tail: float) -> float:
    """Return the value that Student's t, or the normal, exceeds with a chance of `tail`."""
    return -float(special.ndtri(tail) if math.isinf(df) else special.stdtrit(df, tail))


def satterthwaite_df(variances: Array, df: Array) -> float:
    """Return `(Σv)²/Σ(v²/df)`, the degrees of freedom of a sum of variances `v`."""
    shares = quotient(variances, float(variances.sum()))
    return float(quotient(1.0, float(shares @ (shares / df)), otherwise=math.inf))
