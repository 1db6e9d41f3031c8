"""How the rows were sampled, and so the variance and the degrees of freedom of any fit."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from patrees.core.arrays import Array, blocks, centred, effective_rows
from patrees.core.fit import Fit
from patrees.core.interval import Pivot, Source, combined_df
from patrees.core.skew import Skew

if TYPE_CHECKING:
    from patrees.core.survey import Sampling


class Design:
    """Independent rows, labelled at random.

    `unseen` is the share of the population without a label. With `finite` the rows are the whole
    population, and only the labelling is random. A method needs to know no more than each label's
    `weight`, which has mean 1, and which labels must be held out `together`.
    """

    weight: Array | float = 1.0
    cluster_ids: Array | None = None
    sampling: "Sampling | None" = None
    chance: Array | None = None
    description: str | None = None

    def __init__(self, unseen: float, finite: bool = False) -> None:
        self.unlabelled_fraction, self.finite = unseen, finite

    def require_labels(self) -> None:
        """Refuse labels that are too few for this design, however many rows they are."""

    def centred(self, values: Array) -> tuple[float, Array]:
        """The labelled rows' weighted mean, and the values about it."""
        return centred(values)

    def align(self, cells: Array, own: Array) -> None:
        """Give the labelled rows' cells their own values, where those cells count."""

    @property
    def frame(self) -> object:
        """Fits can be correlated only if their designs have the same frame."""
        return self

    @property
    def finite_population_factor(self) -> float:
        """The finite-population factor on a variance."""
        return self.unlabelled_fraction if self.finite else 1.0

    def pivot(self, fit: Fit) -> Pivot:
        variance, sources = self.variance(fit), (Source(1.0, self, fit),)
        if fit.is_proportion and (self.unlabelled_fraction or not self.finite):
            spread = fit.value * (1 - fit.value)
            size = (
                spread / variance if spread and variance else self.binomial_size(len(fit.labelled))
            )
            se, df = math.sqrt(spread / size), self._binomial_df(fit)
            return Pivot(fit.value, se, df, binomial_size=size, sources=sources)
        df, sides = self._degrees_of_freedom(fit), fit.sides
        if fit.plain is not None and 0 < variance < math.inf:
            own = self._labelled_part(fit)
            units = self._by_unit(own)
            if fit.skew is not None:
                skew = Skew(fit.skew, fit.skew)
            else:
                skew = Skew.of(units, self._by_unit(fit.plain))
                # A few clusters' totals and a coefficient's terms show no body to go by.
                if self.cluster_ids is None and fit.parameters == 1:
                    skew = skew.borne_out(fit.labelled - fit.expected, fit.plain)
            skew = skew.scaled(min(float(units.dot(units)) / variance, 1.0) ** 1.5)
            df, sides = skew.degrees_of_freedom(df, len(units)), skew.sides(len(units), len(own))
            if fit.parameters > 1:
                # A coefficient's tails are often heavy on both sides, whichever a sample shows.
                sides = max(sides[0], 1.0), max(sides[1], 1.0)
        return Pivot(fit.value, math.sqrt(variance), df, sides, leaves=fit.leaves, sources=sources)

    def variance(self, fit: Fit) -> float:
        own = self._labelled_part(fit)
        return (
            float(own.dot(own))
            + self._further(fit)
            + (0 if self.finite else fit.unlabelled.squares)
        )

    def covariance(self, sources: Sequence[Source]) -> Array:
        """Of fits in this design's frame, apart from their further variance."""
        own = np.array([self._labelled_part(source.fit) for source in sources])
        total, cells = own @ own.T, [source.fit.unlabelled for source in sources]
        count = next((each.rows for each in cells if each.rows is not None), None)
        for block in () if self.finite or count is None else blocks(len(count), len(cells)):
            assert count is not None
            values = np.array([e.at(block) if e.at else 0.0 * count[block] for e in cells])
            total += (values * count[block]) @ values.T
        return total

    def binomial_size(self, labels: int) -> float:
        """The independent labels that these are worth, where they show no spread to tell by."""
        return labels / self.finite_population_factor

    def _further(self, fit: Fit) -> float:
        share = self.finite_population_factor
        return fit.settled + (share and share * fit.further)

    def _labelled_part(self, fit: Fit) -> Array:
        if self.finite:
            return (fit.labelled - fit.expected) * math.sqrt(self.unlabelled_fraction)
        return fit.labelled

    def _by_unit(self, values: Array) -> Array:
        return values if self.cluster_ids is None else np.bincount(self.cluster_ids, values)

    def _degrees_of_freedom(self, fit: Fit) -> float:
        if fit.leverage is None:
            return fit.df
        spare = len(fit.labelled) - fit.parameters
        own = min(effective_rows(self._by_unit(np.abs(fit.leverage))) - 1, spare)
        return max(own, 1.0) + fit.borrowed_df

    def _binomial_df(self, fit: Fit) -> float:
        return math.inf


def covariance(pivots: Sequence[Pivot]) -> Array:
    """Of the pivots' errors. Its diagonal is their own `se²`."""
    distinct = {id(source.fit): source for pivot in pivots for source in pivot.sources}
    place = {key: position for position, key in enumerate(distinct)}
    frames: dict[int, list[Source]] = {}
    for source in distinct.values():
        frames.setdefault(id(source.design.frame), []).append(source)
    between = np.zeros((len(place), len(place)))
    for sources in frames.values():
        own = [place[id(source.fit)] for source in sources]
        if len(sources) > 1:
            between[np.ix_(own, own)] = sources[0].design.covariance(sources)
    np.fill_diagonal(between, [each.design.variance(each.fit) for each in distinct.values()])
    loadings = np.zeros((len(pivots), len(place)))
    for row, pivot in zip(loadings, pivots, strict=True):
        for source in pivot.sources:
            row[place[id(source.fit)]] += source.slope
    found = loadings @ np.nan_to_num(between, posinf=0.0) @ loadings.T
    spreads = np.sqrt(np.maximum(found.diagonal(), 0.0))
    errors = np.array([pivot.se if math.isfinite(pivot.se) else 1.0 for pivot in pivots])
    scale = errors / np.where(spreads > 0, spreads, np.inf)
    found *= np.outer(scale, scale)
    np.fill_diagonal(found, errors**2)
    return found


def combination(
    slopes: Sequence[float], pivots: Sequence[Pivot]
) -> tuple[float, float, tuple[Source, ...]]:
    """The standard error, degrees of freedom and sources of a weighted sum of pivots."""
    pairs = list(zip(slopes, pivots, strict=True))
    sources = tuple(s._replace(slope=slope * s.slope) for slope, p in pairs for s in p.sources)
    parts = [((slope * pivot.se) ** 2, pivot.df) for slope, pivot in pairs]
    variance = sum(part for part, _ in parts)
    if math.isinf(variance):
        return variance, math.inf, sources
    df = combined_df(*parts)
    if len({id(source.design.frame) for source in sources}) < len(sources):
        variance = max(float(np.array(slopes) @ covariance(pivots) @ np.array(slopes)), 0.0)
        floors = (s.slope**2 * s.fit.least * s.design.finite_population_factor for s in sources)
        variance = max(variance, *floors)
        # Groups that share clusters do not add to each other's degrees of freedom.
        if any(
            source.design.sampling and source.design.sampling.cluster is not None
            for source in sources
        ):
            df = min(df, max(pivot.df for pivot in pivots))
    return math.sqrt(variance), df, sources
