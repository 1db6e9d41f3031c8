"""The design of a table with weights, clusters, strata or label probabilities, in any mix.

A label's weight is `w/π`: the row's own weight over its chance of a label. The variance of an
estimate is `ΣT²`, where `T` is the total influence of a cluster, or else of a row.
`unit_totals.py` has the formula of `T`.

Under covariate shift the population is that of the unlabelled rows alone, and a label's weight is
`w` times its estimated odds. The variance takes those as known.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from patrees.core.arrays import Array, blocks, centred, satterthwaite_count
from patrees.core.covariance_block import (
    CovarianceBlock,
    DenseBlock,
    GroupsBlock,
    GroupTotals,
    MixedBlock,
)
from patrees.core.design import Design, DesignedInfluence
from patrees.core.errors import InputError
from patrees.core.influence import Influence
from patrees.design.survey import Sampling, Survey
from patrees.design.unit_totals import GroupRows, RowParts, UnitTotals

# A row of weight 0 keeps its place, at a weight that no sum can tell from 0.
_LEAST_WEIGHT = 1e-15
# The rows that no label resembles may err by about this many standard deviations of the labels'
# errors. It is a judgement, since nothing can measure it.
_UNREACHED_ERROR = 2.0


class SurveyDesign(Design):
    """The design of a whole table.

    Attributes
    ----------
    labelled_places
        The positions of the labelled rows.
    count
        What each row counts for as an unlabelled cell. The cells and the weighted labels, in the
        ratio `unlabelled_fraction` to `1 − unlabelled_fraction`, make up the whole weighted table.
        Where the chances of a label are equal, the labelled rows' cells count for nothing.
    """

    sampling: Sampling

    def __init__(
        self, kinds: list[UnitTotals], sampling: Sampling, chance: Array | None, is_labelled: Array
    ) -> None:
        self.survey, self._kinds_of_unit = kinds[0].survey, kinds
        self.sampling, self.chance = sampling, chance
        self.labelled_places = places = self._find_labels(is_labelled)
        self._rows, unlabelled = len(is_labelled), len(is_labelled) - len(places)
        weight = sampling.weight
        self._usable_labels = len(places if weight is None else np.flatnonzero(weight[places]))
        if weight is not None and (self._usable_labels or weight.any()):
            weights = _scaled_weights(weight, places)
        else:
            weights = _Weights(~is_labelled, np.ones(len(places)), unlabelled / max(self._rows, 1))
        super().__init__(weights.unlabelled_fraction, kinds[0].finite)
        self.count, self._row_weight = weights.unlabelled, weights.labelled
        self._labelled_clusters = len(places)
        if not len(places):
            return
        label_weight = weights.labelled if chance is None else weights.labelled / chance[places]
        if sampling.odds is not None:
            label_weight = label_weight * np.maximum(sampling.odds[places], _LEAST_WEIGHT)
            self.unlabelled_fraction, self._row_weight = 1.0, np.zeros(len(places))
        self.weight = label_weight / label_weight.mean()
        if sampling.unreached is not None and unlabelled:
            self.unreached = float(sampling.unreached @ self.count) / unlabelled
        if chance is not None and unlabelled:
            self.count = self.count.astype(np.float64, copy=False)
            self.count[places] = weights.labelled - self.weight * weights.labelled.mean()
        if sampling.cluster is not None:
            clusters, cluster_ids = np.unique(sampling.cluster[places], return_inverse=True)
            self._labelled_clusters = len(clusters)
            self.cluster_ids = cluster_ids if len(clusters) < len(places) else None

    @staticmethod
    def of_table(sampling: Sampling, is_labelled: Array, finite: bool) -> "SurveyDesign":
        sampling = sampling.calibrated()
        survey = Survey(sampling, is_labelled)
        return SurveyDesign(UnitTotals.of(survey, finite), sampling, survey.chance, is_labelled)

    def of_group(self, rows: Array, is_labelled: Array) -> "SurveyDesign":
        """Return the design of these rows. Only clusters and strata tie them to the others."""
        if self.sampling.cluster is None and self.sampling.stratum is None:
            return SurveyDesign.of_table(self.sampling.take(rows), is_labelled, self.finite)
        return _GroupDesign(self._kinds_of_unit, rows, is_labelled)

    @property
    def frame(self) -> object:
        return self.survey

    @property
    def description(self) -> str:
        weight, cluster, stratum, probability, stratum_size, odds, _ = self.sampling
        text = f"{len(self.labelled_places):,} labels"
        if cluster is not None:
            text += f" in {self._labelled_clusters:,} of {self._count_clusters():,} clusters"
        if stratum is not None:
            strata = self._count_strata()
            text += "," if cluster is not None else ""
            text += f" in {strata:,} {'strata' if strata > 1 else 'stratum'}"
            text += " of known size" * (stratum_size is not None)
        if probability is not None:
            text += ", with known label probabilities"
        if odds is not None:
            return f"{text}, weighted to resemble the unlabelled rows"
        return text if weight is None or stratum_size is not None else f"{text}, weighted"

    def require_labels(self) -> None:
        if self.sampling.odds is not None and len(self.labelled_places) == self._rows:
            raise InputError("There are no unlabelled rows, which `shift` asks about.")
        if self._usable_labels < 2:
            raise InputError("Fewer than 2 labelled rows have a weight above 0. Label more rows.")
        if self._labelled_clusters < 2:
            raise InputError(
                "All the labels lie in one cluster, and an interval needs at least 2 labelled "
                "clusters. Label rows of other clusters."
            )

    def centred(self, values: Array) -> tuple[float, Array]:
        mean, deviations = centred(values)
        shift = float((self.weight * deviations).sum()) / len(values)
        return mean + shift, deviations - shift

    def fill_labelled_cells(self, cell_values: Array, labelled_values: Array) -> None:
        cell_values[self.labelled_places] = labelled_values

    def effective_size(self, labels: int) -> float:
        """Return Kish's `(Σw)²/Σw²` for the labelled units' weights `w`."""
        weights = self.by_unit(np.broadcast_to(self.weight, labels))
        return float(weights.sum() ** 2 / (weights @ weights)) / self.finite_population_factor

    def degrees_of_freedom(self, weight: Array | float, errors: Array) -> float:
        """Return the degrees of freedom, which under clusters are `Σv/Σvh − 1`.

        A cluster's leverage `h = Σw` is its share of the labels' `weight`, and its variance is in
        proportion to `v = ρ(Σw)² + (1 − ρ)Σw²`. The correlation `ρ` within clusters is estimated
        from the `errors`, as by Imbens and Kolesár (2016). So `C` equal clusters have `C − 1`. The
        result is at most Satterthwaite's for `ρ = 0`, which allows for unequal weights.
        """
        if self.cluster_ids is None:
            return super().degrees_of_freedom(weight, errors)
        weight = np.abs(np.broadcast_to(weight, len(errors)))
        weight = weight / weight.sum()
        leverage, squares = self.by_unit(weight), self.by_unit(weight**2)
        totals, error_squares = self.by_unit(errors), float(errors @ errors)
        most_excess = float(leverage @ leverage / squares.sum()) - 1
        correlation = 1.0
        if error_squares and most_excess > 0:
            excess = float(totals @ totals) / error_squares - 1
            correlation = min(max(excess / most_excess, 0.0), 1.0)
        variance = correlation * leverage**2 + (1 - correlation) * squares
        count = min(variance.sum() / (variance @ leverage), satterthwaite_count(np.sqrt(squares)))
        return max(float(count) - 1, 1.0)

    def labelling_totals(self, values: Array) -> Array:
        values = values * self.labelling_scale
        return np.concatenate(
            [
                math.sqrt(kind.share) * (self.by_unit(values) if kind.is_by_cluster else values)
                for kind in self._kinds_of_unit
            ]
        )

    def within_strata(self, values: Array) -> Array:
        if self.sampling.stratum is None:
            return values
        stratum = self._stratum_of_label
        labels = np.bincount(stratum)
        # A stratum's only label would leave nothing.
        return values - (np.bincount(stratum, values) / labels * (labels > 1))[stratum]

    def variance(self, influence: Influence) -> float:
        has_units = self.sampling.cluster is not None or self.sampling.stratum is not None
        if self.finite or has_units or self.unreached:
            variance = 0.0
            for kind in self._kinds_of_unit:
                totals = kind.of_table(self._row_parts(influence))
                variance += kind.share * float(totals @ totals)
            return variance
        # Each row is a unit, so the square can be expanded, with no column of totals.
        labelled, unlabelled = influence.labelled, influence.unlabelled
        squares = float(labelled @ labelled)
        if unlabelled is not None:
            places = self.labelled_places
            squares += 2 * float(labelled @ (unlabelled.at(places) * self.count[places]))
            parts = (unlabelled.at(block) * self.count[block] for block in blocks(self._rows))
            squares += unlabelled.weighted_sum_of_squares or sum(float(p @ p) for p in parts)
        return max(squares, 0.0)

    def covariance(self, members: Sequence[DesignedInfluence]) -> CovarianceBlock:
        """Return `ΣTTᵀ`, over the units."""
        covariance = np.zeros((len(members), len(members)))
        for kind in self._kinds_of_unit:
            totals = np.empty((len(members), kind.length))
            for row, member in zip(totals, members, strict=True):
                row[:] = kind.of_table(self._row_parts(member.influence))
            covariance += kind.share * (totals @ totals.T)
        return DenseBlock(covariance)

    def _row_parts(self, influence: Influence) -> RowParts:
        """Divide each row's influence value into its part in the table and in the labelling."""
        places, labelling, table = self.labelled_places, influence.labelled, None
        if (unlabelled := influence.unlabelled) is not None:
            as_cells = unlabelled.at(places)
            without_label = as_cells * self._row_weight
            labelling = labelling + as_cells * self.count[places] - without_label
            if not self.finite:
                table = np.empty(self._rows)
                for block in blocks(self._rows):
                    np.multiply(unlabelled.at(block), self.count[block], out=table[block])
                table[places] = without_label
        if self.is_clustered and not influence.is_held_out:
            # The small-sample factor C/(C − 1) on the variance, as in R's `survey`.
            clusters = self._labelled_clusters
            labelling = labelling * math.sqrt(clusters / max(clusters - 1, 1))
        if self.unreached:
            # It adds the variance of one label's error, times (2·unreached)².
            guess = _UNREACHED_ERROR * self.unreached * math.sqrt(self.effective_size(len(places)))
            labelling = labelling * math.hypot(1.0, guess)
        if self.is_census:
            return RowParts(None, np.zeros(len(places)), 0.0)
        return RowParts(table, labelling, self.labelling_scale)

    @cached_property
    def labelling_scale(self) -> Array | float:
        if not self.finite or self.is_census:
            return float(not self.finite)
        places = self.labelled_places
        return np.sqrt(
            1 - (len(places) / self._rows if self.chance is None else self.chance[places])
        )

    @cached_property
    def _stratum_of_label(self) -> Array:
        assert self.sampling.stratum is not None
        return np.unique(self.sampling.stratum[self.labelled_places], return_inverse=True)[1]

    def _find_labels(self, is_labelled: Array) -> Array:
        return self.survey.labelled_places

    def _count_clusters(self) -> int:
        return self.survey.units

    def _count_strata(self) -> int:
        assert self.survey.strata is not None
        return int(np.count_nonzero(self.survey.strata.sizes))


class _GroupDesign(SurveyDesign):
    """The design of some rows of a table, whose clusters or strata reach beyond them."""

    def __init__(self, kinds: list[UnitTotals], rows: Array, is_labelled: Array) -> None:
        survey, self._table_rows = kinds[0].survey, rows
        chance = None if survey.chance is None else survey.chance[rows]
        self._known_totals: WeakKeyDictionary[Influence, list[GroupTotals]] = WeakKeyDictionary()
        super().__init__(kinds, survey.sampling.take(rows), chance, is_labelled)

    def of_group(self, rows: Array, is_labelled: Array) -> SurveyDesign:
        return _GroupDesign(self._kinds_of_unit, self._table_rows[rows], is_labelled)

    def variance(self, influence: Influence) -> float:
        of_kinds = zip(self._kinds_of_unit, self._group_totals(influence), strict=True)
        return sum(kind.share * totals.variance for kind, totals in of_kinds)

    def covariance(self, members: Sequence[DesignedInfluence]) -> CovarianceBlock:
        totals = []
        for design, influence in members:
            assert isinstance(design, _GroupDesign)
            totals.append(design._group_totals(influence))
        shares = [kind.share for kind in self._kinds_of_unit]
        return MixedBlock(shares, [GroupsBlock(of_kind) for of_kind in zip(*totals, strict=True)])

    def _group_totals(self, influence: Influence) -> list[GroupTotals]:
        """Return the totals in each kind of unit, which the variance and the covariance share."""
        if influence not in self._known_totals:
            parts, located = self._row_parts(influence), self._group_rows
            self._known_totals[influence] = [
                kind.of_group(parts, rows)
                for kind, rows in zip(self._kinds_of_unit, located, strict=True)
            ]
        return self._known_totals[influence]

    @cached_property
    def _group_rows(self) -> list[GroupRows]:
        return [kind.locate(self._table_rows, self.labelled_places) for kind in self._kinds_of_unit]

    def _find_labels(self, is_labelled: Array) -> Array:
        return is_labelled.nonzero()[0]

    def _count_clusters(self) -> int:
        assert self.sampling.cluster is not None
        return len(np.unique(self.sampling.cluster))

    def _count_strata(self) -> int:
        assert self.sampling.stratum is not None
        return int(np.count_nonzero(np.bincount(self.sampling.stratum)))


class _Weights(NamedTuple):
    """The rows' weights, scaled to average 1 on the unlabelled rows.

    `unlabelled` has an entry for every row, which is 0 where there is a label. `labelled` has one
    for each label. `unlabelled_fraction` is the unlabelled rows' share of the total weight.
    """

    unlabelled: Array
    labelled: Array
    unlabelled_fraction: float


def _scaled_weights(weight: Array, labelled_places: Array) -> _Weights:
    largest, unlabelled_rows = weight.max(), len(weight) - len(labelled_places)
    labelled = np.maximum(weight[labelled_places] / largest, _LEAST_WEIGHT)
    unlabelled, unlabelled_total = np.empty(len(weight)), 0.0
    for block in blocks(len(weight)):
        part = np.divide(weight[block], largest, out=unlabelled[block])
        if part.min() < _LEAST_WEIGHT:
            np.maximum(part, _LEAST_WEIGHT, out=part)
        first, last = np.searchsorted(labelled_places, (block.start, block.stop))
        unlabelled[labelled_places[first:last]] = 0.0
        unlabelled_total += float(part.sum())
    scale = unlabelled_rows / unlabelled_total if unlabelled_rows else 1.0
    unlabelled *= scale
    fraction = unlabelled_total / (unlabelled_total + float(labelled.sum()))
    return _Weights(unlabelled, labelled * scale, fraction)
