"""The interval that allows for an unseen sampling unit. `few_labels.py` says how large that is.

A sum with the variance `V` and the third cumulant `K` is taken for a shifted gamma variable. By
Wilson and Hilferty, its quantile at a critical value `c` lies this far above its mean:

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

from patrees.core.arrays import Array, Numbers, PerGroup
from patrees.core.pivot import Pivot, Tails, critical_value

# It keeps a divisor above zero, and is below the root of any variance.
_TINY = 1e-300


class Sources(NamedTuple):
    """The sets of labels behind some estimates.

    Each array has a column for each set, and two rows: for below the estimate and for above it.
    The unseen unit on a side has the larger of `like_those_seen` and `gross` for its influence.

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

    variance: Array
    errors_variance: Array
    like_those_seen: Array
    gross: Array
    third_cumulant: Array

    def scaled(self, slopes: Array | float, unpaired: float = 1.0) -> "Sources":
        """Return their parts in `slopes` times the estimates. Pairing leaves a share `unpaired`."""
        own = Sources(*np.where(slopes > 0, self, np.flip(self, axis=1)))
        left = np.abs(slopes) * math.sqrt(unpaired)
        return Sources(
            left**2 * own.variance,
            left**2 * own.errors_variance,
            left * own.like_those_seen,
            np.abs(slopes) * own.gross,
            left**3 * own.third_cumulant,
        )

    def cumulants(self) -> Array:
        """Return what adds up over independent sets, for each side and set.

        That is `V`, the `λa²` of a gross mistake, `K`, and the unseen unit's `λa`, `λa²` and `λa³`.
        """
        size = np.maximum(self.like_those_seen, self.gross)
        mean, of_gross = weighted_unit(np.array([size, self.gross]), self.errors_variance)
        own = self.variance, of_gross * self.gross, self.third_cumulant
        return np.array([*own, mean, mean * size, mean * size * size])


def weighted_unit(size: Array, errors_variance: Array) -> Array:
    """Return `λa`, for a unit whose influence `a` is `size`."""
    return np.asarray(size * (size / np.hypot(size, np.sqrt(errors_variance) + _TINY)) ** 2)


def gamma_quantile(critical: float, variance: float, third_cumulant: float) -> float:
    """Return `Q`, in a form that needs no division by the skewness."""
    skew = _skewness(variance, third_cumulant)
    x = critical - skew / 6
    return math.sqrt(variance) * x * (1 + skew * x / 6 + (skew * x) ** 2 / 108)


def gamma_critical_value(quantile: float, variance: float, third_cumulant: float) -> float:
    """Return the critical value at which `Q` is this `quantile`."""
    if not variance:
        return math.inf if quantile > 0 else -math.inf
    skew, standardised = _skewness(variance, third_cumulant), quantile / math.sqrt(variance)
    if math.isinf(standardised):
        return standardised
    root = math.cbrt(1 + skew * standardised / 2)
    return 3 * standardised / (root * root + root + 1) + skew / 6


def _skewness(variance: float, third_cumulant: float) -> float:
    return 2 * third_cumulant / variance / math.sqrt(variance) if variance else 0.0


@dataclass(eq=False, slots=True, kw_only=True)
class UnseenUnitPivot(Pivot):
    """The pivot of that interval. Its `se²` is `V`, plus the sides' mean `λa²` for a gross mistake.

    A function of several estimates has a set of labels for each, and each adds a unit of its own.
    `sources` holds their `Sources` as one array, and `cumulants` the sum of theirs on each side.
    """

    variance: float
    lean: float
    sources: Array
    cumulants: Sequence[Sequence[float]]

    @classmethod
    def of(cls, value: float, df: float, sources: Sources, lean: float) -> Pivot:
        """Return the pivot of a sum over all these sets of labels."""
        cumulants = sources.cumulants().sum(axis=-1).T.tolist()
        return cls._of(value, df, lean, np.array(sources), cumulants)

    @classmethod
    def of_each(
        cls, per_group: PerGroup, value: Numbers, df: Numbers, sources: Array, lean: Numbers
    ) -> list[Pivot]:
        """Return a pivot for each group, which has one of these sets of labels."""
        cumulants = Sources(*sources).cumulants().T.tolist()
        return [
            cls._of(value, df, lean, sources[..., group : group + 1], cumulants[group])
            for group, (value, df, lean) in enumerate(per_group.each(value, df, lean))
        ]

    @classmethod
    def _of(
        cls, value: float, df: float, lean: float, sources: Array, cumulants: list[list[float]]
    ) -> Pivot:
        below, above = cumulants
        if math.isinf(variance := below[0]):
            return Pivot(value, math.inf, df)
        se = math.sqrt(variance + (below[1] + above[1]) / 2)
        return cls(
            value, se, df, variance=variance, lean=lean, sources=sources, cumulants=cumulants
        )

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
        now, size = Sources(*self.sources), lean**2
        then = now.scaled(size)._replace(errors_variance=size * now.errors_variance)
        variance = max(se**2 - float(then.cumulants()[1].mean()), 0.0)
        skew = lean * (variance / self.variance) ** 1.5 if self.variance else 0.0
        then = then._replace(
            variance=np.full((2, 1), variance), third_cumulant=skew * now.third_cumulant
        )
        pivot = self.of(self.value, df, then, lean * self.lean)
        pivot.limits = self.limits
        return pivot

    @property
    def events(self) -> float:
        """How many gross mistakes, or events, would give the labels' variance."""
        gross = float(Sources(*self.sources).gross.max())
        return self.variance / gross**2 if gross**2 else math.inf


@lru_cache
def _normal_for(df: float, student: float) -> float:
    """Return the normal critical value with the same tail as one of Student's."""
    return critical_value(math.inf, float(special.stdtr(df, -student)))
