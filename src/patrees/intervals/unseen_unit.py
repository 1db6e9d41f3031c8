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
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from scipy import special

from patrees.core.pivot import Pivot, Tails, critical_value


class Cumulants(NamedTuple):
    """The first three cumulants of an error, of which those of independent errors add up."""

    mean: float
    variance: float
    third: float

    @classmethod
    def of_unit(cls, size: float, errors_variance: float) -> "Cumulants":
        """Return `λa`, `λa²` and `λa³`, for a unit whose influence `a` is `size`."""
        mean = size * (size / math.hypot(size, math.sqrt(errors_variance))) ** 2 if size else 0.0
        return cls(mean, mean * size, mean * size * size)

    @classmethod
    def total(cls, parts: Iterable["Cumulants"]) -> "Cumulants":
        return cls(*map(sum, zip(*parts, strict=True)))

    def quantile(self, critical: float) -> float:
        """Return the mean plus `Q`, in a form that needs no division by the skewness."""
        skew = self._skewness
        x = critical - skew / 6
        return self.mean + math.sqrt(self.variance) * x * (1 + skew * x / 6 + (skew * x) ** 2 / 108)

    def critical_at(self, quantile: float) -> float:
        """Return the critical value that gives this `quantile`."""
        if not self.variance:
            return math.inf if quantile > self.mean else -math.inf
        skew, standardised = self._skewness, (quantile - self.mean) / math.sqrt(self.variance)
        if math.isinf(standardised):
            return standardised
        root = math.cbrt(1 + skew * standardised / 2)
        return 3 * standardised / (root * root + root + 1) + skew / 6

    @property
    def _skewness(self) -> float:
        return 2 * self.third / self.variance / math.sqrt(self.variance) if self.variance else 0.0


class Side(NamedTuple):
    """One side of an estimate. Its unseen unit has the larger of the first two for its influence.

    `like_those_seen` is an error as large as the labels show. When two estimates are paired it
    cancels, as their errors do. `gross` is a mistake of a kind that they may not show, and stays.
    The `third_cumulant` is the labels', and is positive if their long tail lies on this side.
    """

    like_those_seen: float
    gross: float
    third_cumulant: float

    def scaled(self, factor: float, unpaired: float = 1.0) -> "Side":
        seen = factor * math.sqrt(unpaired)
        return Side(seen * self.like_those_seen, factor * self.gross, seen**3 * self.third_cumulant)


class Source(NamedTuple):
    """One set of labels behind an estimate, with its `V`, its `S` and its two sides."""

    variance: float
    errors_variance: float
    below: Side
    above: Side

    @property
    def gross_variance(self) -> float:
        """The mean of the two sides' `λa²` for a gross mistake."""
        below = Cumulants.of_unit(self.below.gross, self.errors_variance)
        above = Cumulants.of_unit(self.above.gross, self.errors_variance)
        return (below.variance + above.variance) / 2

    def scaled(self, slope: float, unpaired: float = 1.0) -> "Source":
        """Return its part in `slope` times the estimate. Pairing leaves a share `unpaired`."""
        below, above = (self.below, self.above) if slope > 0 else (self.above, self.below)
        return Source(
            slope**2 * unpaired * self.variance,
            slope**2 * unpaired * self.errors_variance,
            below.scaled(abs(slope), unpaired),
            above.scaled(abs(slope), unpaired),
        )

    def skewed(self, factor: float) -> "Source":
        """Return it with its third cumulants multiplied by `factor`."""
        below, above = (
            side._replace(third_cumulant=factor * side.third_cumulant)
            for side in (self.below, self.above)
        )
        return self._replace(below=below, above=above)


@dataclass(eq=False, slots=True)
class UnseenUnitPivot(Pivot):
    """The pivot of that interval. Its `se²` is `V` plus its sources' `gross_variance`.

    A function of several estimates has a source for each, and each adds a unit of its own.
    """

    variance: float = 0.0
    lean: float = 0.0
    sources: Sequence[Source] = ()

    @classmethod
    def of(
        cls, value: float, df: float, sources: Sequence[Source], lean: float
    ) -> "UnseenUnitPivot":
        variance = gross_variance = 0.0
        for source in sources:
            variance += source.variance
            gross_variance += source.gross_variance
        se = math.sqrt(variance + gross_variance)
        return cls(value, se, df, variance=variance, lean=lean, sources=sources)

    @classmethod
    def combined(
        cls, pivot: Pivot, terms: Sequence[tuple[float, "UnseenUnitPivot"]]
    ) -> "UnseenUnitPivot":
        """Return the pivot of `Σ slope × estimate`, given the `terms` and the delta method's pivot.

        Cumulants add up. Where the estimates are paired, they shrink with the variance.
        """
        independent = sum(slope**2 * term.variance for slope, term in terms)
        covariances = pivot.se**2 - sum((slope * term.se) ** 2 for slope, term in terms)
        unpaired = max(1 + covariances / independent, 0.0) if independent else 1.0
        sources = [each.scaled(slope, unpaired) for slope, term in terms for each in term.sources]
        lean = sum(s**3 * term.lean * term.variance**1.5 for s, term in terms)
        lean *= min(unpaired, 1.0) / (independent**1.5 or 1.0)
        return cls.of(pivot.value, pivot.df, sources, lean)

    def bound(self, critical: float) -> float:
        side = math.copysign(1, critical)
        student = abs(critical)
        normal = _normal_for(self.df, student)
        labels, with_unseen = self._cumulants(side)
        reach = max(labels.quantile(student), with_unseen.quantile(normal), 0.0)
        return self.value + side * reach * (1 + max(side * self.lean, 0.0))

    def tails(self, null: float) -> Tails:
        if not self.se and null == self.value:
            return Tails(1.0, 1.0)
        side = 1.0 if null > self.value else -1.0
        reach = abs(null - self.value) / (1 + max(side * self.lean, 0.0))
        labels, with_unseen = self._cumulants(side)
        beyond = max(
            float(special.stdtr(self.df, -labels.critical_at(reach))),
            float(special.ndtr(-with_unseen.critical_at(reach))),
        )
        beyond = min(beyond, 0.5)
        return Tails(beyond, 1 - beyond) if side > 0 else Tails(1 - beyond, beyond)

    def forecast(self, se: float, df: float, lean: float) -> Pivot:
        # A unit's influence falls as 1/n, and so as the square of the lean.
        (source,), size = self.sources, lean**2
        source = source.scaled(size)._replace(errors_variance=size * source.errors_variance)
        source = source._replace(variance=max(se**2 - source.gross_variance, 0.0))
        skew = lean * (source.variance / self.variance) ** 1.5 if self.variance else 0.0
        pivot = self.of(self.value, df, [source.skewed(skew / size**3)], lean * self.lean)
        pivot.limits = self.limits
        return pivot

    @property
    def events(self) -> float:
        """How many gross mistakes, or events, would give the labels' variance."""
        gross = max(max(source.below.gross, source.above.gross) for source in self.sources)
        return self.variance / gross**2 if gross**2 else math.inf

    def _cumulants(self, side: float) -> tuple[Cumulants, Cumulants]:
        """Return those of the error towards one side, without the unseen units and with them."""
        third, units = 0.0, []
        for source in self.sources:
            own = source.above if side > 0 else source.below
            third += own.third_cumulant
            size = max(own.like_those_seen, own.gross)
            units.append(Cumulants.of_unit(size, source.errors_variance))
        labels = Cumulants(0.0, self.variance, third)
        return labels, Cumulants.total([labels, *units])


@lru_cache
def _normal_for(df: float, student: float) -> float:
    """Return the normal critical value with the same tail as one of Student's."""
    return critical_value(math.inf, float(special.stdtr(df, -student)))
