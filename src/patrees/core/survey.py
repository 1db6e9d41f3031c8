"""Weights, clusters, strata and label probabilities, alone or together.

A row's influence has a part for being in the table, and a part for being labelled. Both are
added up within clusters. Only the second is centred within strata: the table is itself a
sample, so the variance between strata stays.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks, centred, effective_rows
from patrees.core.design import Design
from patrees.core.errors import InputError
from patrees.core.fit import Fit
from patrees.core.interval import Source

# A row of weight 0 keeps its place, at a weight that no sum can tell from 0.
_LEAST_WEIGHT = 1e-15
_MOST_TOTALS = 3 * 10**8


class Sampling(NamedTuple):
    """An entry for each row. Clusters and strata are codes from 0."""

    weight: Array | None = None
    cluster: Array | None = None
    stratum: Array | None = None
    probability: Array | None = None

    def take(self, rows: Array) -> "Sampling":
        return Sampling(*(None if column is None else column[rows] for column in self))


class Survey:
    """A whole table's sampling, which its groups share."""

    def __init__(self, sampling: Sampling, is_labelled: Array) -> None:
        self.sampling, self.rows = sampling, len(is_labelled)
        self.labelled, self.chance = np.flatnonzero(is_labelled), sampling.probability
        cluster, stratum = sampling.cluster, sampling.stratum
        self.units = self.rows if cluster is None else int(cluster.max(initial=-1)) + 1
        if stratum is not None:
            self.stratum_sizes = sizes = np.bincount(stratum)
            self._labels = np.bincount(stratum[self.labelled], minlength=len(sizes))
            if self.chance is None:
                self.chance = (self._labels / np.maximum(sizes, 1))[stratum]

    @cached_property
    def labels_by_cluster(self) -> bool:
        """Whether labels came in clusters. Scattered ones would have touched more of them."""
        cluster = self.sampling.cluster
        if cluster is None:
            return False
        sizes, labels = self.cluster_sizes, len(self.labelled)
        touched = np.unique(cluster[self.labelled])
        if sizes[touched].sum() == labels:
            return True
        return len(touched) < 0.8 * float((1 - (1 - labels / self.rows) ** sizes).sum())

    @cached_property
    def cluster_sizes(self) -> Array:
        assert self.sampling.cluster is not None
        if self._starts is None:
            return np.bincount(self.sampling.cluster)
        return np.diff(self._starts, append=self.rows)

    def cluster_totals(self, values: Array, rows: Array | None) -> Array:
        """Of values on those rows, or on all."""
        cluster = self.sampling.cluster
        assert cluster is not None
        if rows is None and self._starts is not None:
            return np.add.reduceat(values, self._starts)
        return np.bincount(cluster if rows is None else cluster[rows], values, self.units)

    @cached_property
    def _starts(self) -> Array | None:
        """Each cluster's first row, if they come in order. `bincount` is slow on such runs."""
        cluster = self.sampling.cluster
        assert cluster is not None
        if not self.rows or (cluster[1:] < cluster[:-1]).any():
            return None
        starts = np.append(0, np.flatnonzero(cluster[1:] != cluster[:-1]) + 1)
        return starts if len(starts) == self.units else None

    def centred(self, labelling: Array) -> tuple[Array, Array]:
        """The labels' parts about their stratum's mean, and every row's share of that mean."""
        stratum, own = self.sampling.stratum, self.labelled
        assert stratum is not None and self.chance is not None
        draws = self._draws
        total = np.bincount(stratum[own], labelling, len(draws)) * (draws > 1)
        stretch = np.sqrt(np.where(draws > 1, draws / np.maximum(draws - 1, 1), 1.0))
        left = labelling - (total / np.maximum(self._labels, 1))[stratum[own]]
        between = (total / self._expected).take(stratum)
        between *= self.chance
        return left * stretch[stratum[own]], between

    @cached_property
    def _expected(self) -> Array:
        assert self.sampling.stratum is not None
        if self.sampling.probability is None:
            return np.maximum(self._labels, 1e-300)
        return np.maximum(np.bincount(self.sampling.stratum, self.chance), 1e-300)

    @cached_property
    def _draws(self) -> Array:
        """How many rows or clusters were drawn for labelling in each stratum."""
        cluster, stratum = self.sampling.cluster, self.sampling.stratum
        if not self.labels_by_cluster:
            return self._labels
        assert cluster is not None and stratum is not None
        strata = len(self._labels)
        pairs = np.unique(cluster[self.labelled] * strata + stratum[self.labelled])
        return np.bincount(pairs % strata, minlength=strata)


class SurveyDesign(Design):
    """The design of a table, or of those `rows` of it that form a group.

    `count` weighs the cells so that they and the weighted labels, at `unseen` to `1 − unseen`,
    make up the whole weighted table. Where chances are equal, only unlabelled rows get any.
    """

    sampling: Sampling

    def __init__(
        self, survey: Survey, is_labelled: Array, finite: bool, rows: Array | None = None
    ) -> None:
        self.survey, self._rows = survey, rows
        self.labelled_places = survey.labelled if rows is None else np.flatnonzero(is_labelled)
        self.sampling = survey.sampling if rows is None else survey.sampling.take(rows)
        self.chance = (
            survey.chance if rows is None or survey.chance is None else survey.chance[rows]
        )
        own, weight = self.labelled_places, self.sampling.weight
        others, self._size = len(is_labelled) - len(own), len(is_labelled)
        self._usable = len(own) if weight is None else int(np.count_nonzero(weight[own]))
        self.count, self._row_weight = ~is_labelled, np.ones(len(own))
        unseen = others / max(self._size, 1)
        if weight is not None and (self._usable or weight.any()):
            self.count, self._row_weight, unseen = _scaled(weight, own)
        super().__init__(unseen, finite)
        self._clusters = len(own)
        if not len(own):
            return
        inverse = self._row_weight if self.chance is None else self._row_weight / self.chance[own]
        self.weight = inverse / inverse.mean()
        if self.chance is not None and others:
            self.count = self.count.astype(np.float64, copy=False)
            self.count[own] = self._row_weight - self.weight * self._row_weight.mean()
        if self.sampling.cluster is not None:
            distinct, codes = np.unique(self.sampling.cluster[own], return_inverse=True)
            self._clusters = len(distinct)
            self.cluster_ids = codes if len(distinct) < len(own) else None

    def part(self, rows: Array, is_labelled: Array) -> "SurveyDesign":
        if self.sampling.cluster is None and self.sampling.stratum is None:
            return SurveyDesign(
                Survey(self.sampling.take(rows), is_labelled), is_labelled, self.finite
            )
        return SurveyDesign(self.survey, is_labelled, self.finite, rows)

    @property
    def frame(self) -> object:
        return self.survey

    @property
    def description(self) -> str:  # type: ignore[override]
        weight, cluster, stratum, probability = self.sampling
        text = f"{len(self.labelled_places):,} labels"
        if cluster is not None:
            whole = self.survey.units if self._rows is None else len(np.unique(cluster))
            text += f" in {len(np.unique(cluster[self.labelled_places])):,} of {whole:,} clusters"
        if stratum is not None:
            sizes = self.survey.stratum_sizes if self._rows is None else np.bincount(stratum)
            count = np.count_nonzero(sizes)
            text += f"{',' * (cluster is not None)} in {count:,} strat{'a' if count > 1 else 'um'}"
        text += ", with known label probabilities" * (probability is not None)
        return text + ", weighted" * (weight is not None)

    def require_labels(self) -> None:
        if self._usable < 2:
            raise InputError("Fewer than 2 labelled rows have a weight above 0. Label more rows.")
        if self._clusters < 2:
            raise InputError(
                "All the labels lie in one cluster, and an interval needs at least 2 labelled "
                "clusters. Label rows of other clusters."
            )

    def centred(self, values: Array) -> tuple[float, Array]:
        mean, left = centred(values)
        shift = float(np.mean(self.weight * left))
        return mean + shift, left - shift

    def align(self, cells: Array, own: Array) -> None:
        cells[self.labelled_places] = own

    def variance(self, fit: Fit) -> float:
        at, own, (_, cluster, stratum, _) = fit.unlabelled.at, self.labelled_places, self.sampling
        if self.finite or cluster is not None or stratum is not None:
            totals = self._totals(fit)
            return float(totals @ totals) + self._further(fit)
        # Each row is a unit, so no column of totals is needed.
        squares = float(fit.labelled @ fit.labelled)
        if at is not None:
            squares += 2 * float(fit.labelled @ (at(own) * self.count[own]))
            parts = (at(block) * self.count[block] for block in blocks(self._size))
            squares += fit.unlabelled.weighted or sum(float(part @ part) for part in parts)
        return max(squares, 0.0) + self._further(fit)

    def covariance(self, sources: Sequence[Source]) -> Array:
        if len(sources) * self.survey.units > _MOST_TOTALS:
            raise InputError(
                f"{len(sources):,} results on {self.survey.units:,} clusters or rows are too many "
                "to compare at once. Merge groups, or leave out some unlabelled rows."
            )
        totals = np.empty((len(sources), self.survey.units))
        for row, (_, design, fit) in zip(totals, sources, strict=True):
            assert isinstance(design, SurveyDesign)
            row[:] = design._totals(fit)
        return totals @ totals.T

    def binomial_size(self, labels: int) -> float:
        units = self._by_unit(np.broadcast_to(self.weight, labels))
        return float(units.sum() ** 2 / (units @ units)) / self.finite_population_factor

    def _totals(self, fit: Fit) -> Array:
        """The influence of each independent unit of the whole table."""
        survey, rows, own = self.survey, self._rows, self.labelled_places
        labelling, table = fit.labelled, None
        if (at := fit.unlabelled.at) is not None:
            table, expected = np.empty(self._size), at(own) * self._row_weight
            for block in blocks(self._size):
                np.multiply(at(block), self.count[block], out=table[block])
            labelling, table[own] = labelling + table[own] - expected, expected
        if fit.leverage is None and self.sampling.cluster is not None:
            labelling = labelling * math.sqrt(self._clusters / max(self._clusters - 1, 1))
        places = own if rows is None else rows[own]
        parts = [] if table is None else [(rows, table)]
        if survey.sampling.stratum is not None:
            # A group's labels are a random part of their stratum's, so the others count as zeros.
            every = np.zeros(len(survey.labelled))
            every[np.searchsorted(survey.labelled, places)] = labelling
            (labelling, between), places = survey.centred(every), survey.labelled
            parts.append((None, between))
        cluster = survey.sampling.cluster
        if self.finite:
            unseen = (
                1 - len(own) / self._size if survey.chance is None else 1 - survey.chance[places]
            )
            labelling, parts = labelling * np.sqrt(unseen * bool(self.unlabelled_fraction)), []
            if not survey.labels_by_cluster:
                cluster, places = None, np.searchsorted(survey.labelled, places)
        totals = np.zeros(max(survey.units, len(survey.labelled) * (cluster is None)))
        for where, values in (*parts, (places, labelling)):
            if cluster is None:
                totals[slice(None) if where is None else where] += values
            else:
                totals += survey.cluster_totals(values, where)
        return totals

    def _degrees_of_freedom(self, fit: Fit) -> float:
        if fit.leverage is not None:
            return super()._degrees_of_freedom(fit)
        return fit.df if self.sampling.cluster is None or fit.settled else self._weights_df

    def _binomial_df(self, fit: Fit) -> float:
        """Wilson's interval allows for few labels, but not for their being worth fewer still."""
        doubt = 1 / self._weights_df - 1 / (len(self.labelled_places) - 1)
        return 1 / doubt if doubt > 1e-12 else math.inf

    @cached_property
    def _weights_df(self) -> float:
        units = self._by_unit(np.broadcast_to(self.weight, len(self.labelled_places)))
        return max(effective_rows(units) - 1, 1.0)


def _scaled(weight: Array, own: Array) -> tuple[Array, Array, float]:
    """Weights that average 1 on the unlabelled rows: those rows', with 0 for the labelled ones;
    the labelled rows'; and the unlabelled rows' share of all."""
    largest, others = weight.max(), len(weight) - len(own)
    count, rest = np.empty(len(weight)), 0.0
    labelled = np.maximum(weight[own] / largest, _LEAST_WEIGHT)
    for block in blocks(len(weight)):
        part = np.divide(weight[block], largest, out=count[block])
        if part.min() < _LEAST_WEIGHT:
            np.maximum(part, _LEAST_WEIGHT, out=part)
        count[own[slice(*np.searchsorted(own, (block.start, block.stop)))]] = 0.0
        rest += float(part.sum())
    scale = others / rest if others else 1.0
    count *= scale
    return count, labelled * scale, rest / (rest + float(labelled.sum()))
