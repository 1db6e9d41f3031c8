"""The interval that allows for an unseen sampling unit. `few_labels.py` says how large that is.

For a sum with the variance `V` and the third cumulant `K`, the true value is taken for a shifted
gamma variable with the third cumulant `2K`, as a Poisson count's exact limits are. By Wilson and
Hilferty, its quantile at a critical value `c` lies this far above its mean:

    Q(c, V, K) = (2√V/s)·[(1 + s·c/6 − s²/36)³ − 1],    s = 2K/V^1.5

The upper end lies above the estimate by

    max[Q(t, V, K), λa + Q(z, V + λa², K + λa³)]·(1 + max(lean, 0))

The first term is Student's end, for the labels as they are. The second is the end once a unit of
influence `a` has joined them with the weight `λ = a²/(a² + S)`, at the normal critical value. `S`
is the part of `V` that the labels' errors give. With no event in `n` labels the end is `3.7/n`, as
Clopper and Pearson's is. The lower end is the mirror image of the upper.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from patrees.core.arrays import ONE_GROUP, Numbers, PerGroup, larger, quotient
from patrees.core.pivot import Pivot, Tails, critical_value


class Side(NamedTuple):
    """One side of an estimate. Its unseen unit has the larger of two influences.

    The fields may be arrays, for several groups or for several sets of labels behind one estimate.

    Attributes
    ----------
    variance, errors_variance
        `V` and `S`, which are the same on both sides.
    like_those_seen
        An error as large as the labels show. When two estimates are paired it cancels, as their
        errors do.
    gross
        A mistake of a kind that the labels may not show, which stays.
    third_cumulant
        The labels' own, which is positive if their long tail lies on this side.
    """

    variance: Numbers
    errors_variance: Numbers
    like_those_seen: Numbers
    gross: Numbers
    third_cumulant: Numbers

    def scaled(self, factor: Numbers, unpaired: float = 1.0) -> "Side":
        """Return it for `factor` times the estimate. Pairing leaves a share `unpaired`."""
        left = factor * math.sqrt(unpaired)
        variances = left**2 * self.variance, left**2 * self.errors_variance
        sizes = left * self.like_those_seen, factor * self.gross
        return Side(*variances, *sizes, left**3 * self.third_cumulant)

    def cumulants(self) -> tuple[Numbers, ...]:
        """Return what adds up over independent sets of labels.

        That is `V`, the `λa²` of a gross mistake, `K`, and the unseen unit's `λa`, `λa²` and `λa³`.
        """
        size, gross = larger(self.like_those_seen, self.gross), self.gross
        mean, of_gross = (a * quotient(a * a, a * a + self.errors_variance) for a in (size, gross))
        own = self.variance, of_gross * gross, self.third_cumulant
        return *own, mean, mean * size, mean * size * size


def gamma_quantile(critical: float, variance: float, third_cumulant: float) -> float:
    """Return `Q`, in a form that needs no division by the skewness."""
    if not variance:
        return 0.0
    spread = math.sqrt(variance)
    skew = 2 * third_cumulant / variance / spread
    x = critical - skew / 6
    return spread * x * (1 + skew * x / 6 + (skew * x) ** 2 / 108)


def gamma_critical_value(quantile: float, variance: float, third_cumulant: float) -> float:
    """Return the critical value at which `Q` is this `quantile`."""
    if not variance:
        return math.inf if quantile > 0 else -math.inf
    spread = math.sqrt(variance)
    skew, standardised = 2 * third_cumulant / variance / spread, quantile / spread
    if math.isinf(standardised):
        return standardised
    root = math.cbrt(1 + skew * standardised / 2)
    return 3 * standardised / (root * root + root + 1) + skew / 6


@dataclass(eq=False, slots=True)
class UnseenUnitPivot(Pivot):
    """The pivot of that interval. Its `se²` is `V`, plus the sides' mean `λa²` for a gross mistake.

    `below_and_above` are the two `Side`s. A function of several estimates has a set of labels for
    each, and each adds a unit of its own. `cumulants` are the sums of theirs, on each side.
    """

    lean: float = 0.0
    below_and_above: Sequence[Sequence[Numbers]] = ()
    cumulants: Sequence[Sequence[float]] = ()

    @classmethod
    def of(cls, value: float, df: float, sides: Sequence[Side], lean: float) -> Pivot:
        """Return the pivot of a sum over all the sets of labels that the `sides` hold."""
        cumulants = np.array([side.cumulants() for side in sides]).sum(axis=-1).tolist()
        return cls(
            value,
            _standard_error(*cumulants),
            df,
            lean=lean,
            below_and_above=sides,
            cumulants=cumulants,
        )

    @classmethod
    def of_each(
        cls, per_group: PerGroup, value: Numbers, df: Numbers, sides: Sequence[Side], lean: Numbers
    ) -> list[Pivot]:
        """Return a pivot for each group. Where nothing bounds the variance, it is a plain one."""
        each, (below, above) = per_group.each, (side.cumulants() for side in sides)
        groups = zip(
            each(value, _standard_error(below, above), df, lean),
            zip(each(*sides[0]), each(*sides[1]), strict=True),
            zip(each(*below), each(*above), strict=True),
            strict=True,
        )
        return [
            Pivot(value, se, df)
            if se == math.inf
            else cls(value, se, df, lean=lean, below_and_above=own, cumulants=cumulants)
            for (value, se, df, lean), own, cumulants in groups
        ]

    def bound(self, critical: float) -> float:
        side, student = math.copysign(1, critical), abs(critical)
        variance, _, third, mean, more_variance, more_third = self.cumulants[side > 0]
        normal = _normal_for(self.df, student)
        with_unseen = mean + gamma_quantile(normal, variance + more_variance, third + more_third)
        reach = max(gamma_quantile(student, variance, third), with_unseen, 0.0)
        return self.value + side * reach * (1 + max(side * self.lean, 0.0))

    def tails(self, null: float) -> Tails:
        if not self.se and null == self.value:
            return Tails(1.0, 1.0)
        side = 1.0 if null > self.value else -1.0
        variance, _, third, mean, more_variance, more_third = self.cumulants[side > 0]
        reach = abs(null - self.value) / (1 + max(side * self.lean, 0.0))
        student = gamma_critical_value(reach, variance, third)
        normal = gamma_critical_value(reach - mean, variance + more_variance, third + more_third)
        beyond = min(float(max(special.stdtr(self.df, -student), special.ndtr(-normal))), 0.5)
        return Tails(beyond, 1 - beyond) if side > 0 else Tails(1 - beyond, beyond)

    def forecast(self, se: float, df: float, lean: float) -> Pivot:
        # A unit's influence falls as 1/n, and so as the square of the lean.
        size, sides = lean**2, [Side(*np.ravel(side).tolist()) for side in self.below_and_above]
        sides = [s.scaled(size)._replace(errors_variance=size * s.errors_variance) for s in sides]
        variance = max(se**2 - sum(side.cumulants()[1] for side in sides) / 2, 0.0)
        skew = lean * quotient(variance, self.cumulants[0][0]) ** 1.5 / size**3
        sides = [
            s._replace(variance=variance, third_cumulant=skew * s.third_cumulant) for s in sides
        ]
        (pivot,) = self.of_each(ONE_GROUP, self.value, df, sides, lean * self.lean)
        pivot.limits = self.limits
        return pivot

    @property
    def events(self) -> float:
        """How many gross mistakes, or events, would give the labels' variance."""
        gross = max(Side(*side).gross for side in self.below_and_above)
        return float(quotient(self.cumulants[0][0], gross**2, otherwise=math.inf))


def _standard_error(below: Sequence[Numbers], above: Sequence[Numbers]) -> Numbers:
    """Return it from the two sides' `cumulants`."""
    (variance, gross_below, *_), (_, gross_above, *_) = below, above
    return (variance + (gross_below + gross_above) / 2) ** 0.5


@lru_cache
def _normal_for(df: float, student: float) -> float:
    """Return the normal critical value with the same tail as one of Student's."""
    return critical_value(math.inf, float(special.stdtr(df, -student)))
