"""The design of a table with weights, clusters, strata or label probabilities, in any mix.

A label's weight is `w/π`: the row's own weight over its chance of a label. The variance of an
estimate is `ΣT²`, where `T` is the total influence of a cluster, or else of a row.
`unit_totals.py` has the formula of `T`.

Under covariate shift the population is that of the unlabelled rows alone, and a label's weight is
`w` times its estimated odds. The variance takes those as known.
"""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from patrees.core.arrays import (
    ONE_GROUP,
    Array,
    Crossing,
    Numbers,
    PerGroup,
    blocks,
    larger,
    of_group,
    quotient,
    smaller,
)
from patrees.core.design import (
    Covariance,
    DenseCovariance,
    Design,
    DesignedInfluence,
    Influence,
    Sampling,
    UnlabelledInfluence,
    summed_products,
)
from patrees.core.errors import InputError
from patrees.design.survey import Survey
from patrees.design.unit_totals import GroupsCovariance, GroupTotals, RowParts, UnitTotals

# A far lighter row than the heaviest counts for this share of it, so that no weight underflows.
_LEAST_WEIGHT = 1e-15
# The rows that no label resembles may err by about this many standard deviations of the labels'
# errors. It is a judgement, since nothing can measure it.
_UNREACHED_ERROR = 2.0


class SurveyDesign(Design):
    """The design of a table, or of some of its `rows`, whose groups are `per_row`.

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
    weight: Array

    def __init__(
        self, kinds: list[UnitTotals], rows: Array | slice, is_labelled: Array, per_row: PerGroup
    ) -> None:
        self.survey = survey = kinds[0].survey
        self._kinds_of_unit, self._rows, self.per_row = kinds, rows, per_row
        self._is_whole_table = isinstance(rows, slice) and per_row is ONE_GROUP
        self.sampling = survey.sampling.take(rows)
        self.chance = None if survey.chance is None else survey.chance[rows]
        places = survey.labelled_places if isinstance(rows, slice) else is_labelled.nonzero()[0]
        self.labelled_places, per_group = places, per_row.take(places)
        labels = per_group.size(places)
        self._others = per_row.size(is_labelled) - labels
        super().__init__(labels, self._others, survey.finite, per_group)
        self._weigh_rows(is_labelled)
        self._weigh_labels()
        if self.sampling.cluster is not None:
            self._find_labelled_clusters(self.sampling.cluster[places])

    @staticmethod
    def of_table(
        sampling: Sampling, is_labelled: Array, finite: bool, per_row: PerGroup = ONE_GROUP
    ) -> "SurveyDesign":
        kinds = UnitTotals.of(Survey(sampling, is_labelled, finite))
        return SurveyDesign(kinds, slice(None), is_labelled, per_row)

    def of_rows(
        self, rows: Array | slice, is_labelled: Array, per_group: PerGroup = ONE_GROUP
    ) -> "SurveyDesign":
        """Return the design of these rows. Only clusters and strata tie them to the others."""
        if not self.survey.ties_rows:
            return self.of_table(self.sampling.take(rows), is_labelled, self.finite, per_group)
        in_table = rows if isinstance(self._rows, slice) else self._rows[rows]
        return SurveyDesign(self._kinds_of_unit, in_table, is_labelled, per_group)

    def _weigh_rows(self, is_labelled: Array) -> None:
        """Scale the rows' own weights to average 1 on the unlabelled rows."""
        weight, places, per_row = self.sampling.weight, self.labelled_places, self.per_row
        if weight is None:
            self._unlabelled_weight, self._row_weight = ~is_labelled, np.ones(len(places))
            return
        weight = quotient(weight, per_row.repeat(per_row.max(weight)))
        if weight.min(initial=1.0) < _LEAST_WEIGHT:
            weight = np.maximum(weight, _LEAST_WEIGHT)
        labelled, weight[places] = weight[places], 0.0
        total, labelled_total = per_row.sum(weight), self.per_group.sum(labelled)
        self.unlabelled_fraction = quotient(total, total + labelled_total)
        scale = quotient(self._others, total, otherwise=1.0)
        weight *= per_row.repeat(scale)
        self._unlabelled_weight, self._row_weight = weight, labelled * self.per_group.repeat(scale)

    def _weigh_labels(self) -> None:
        """Set each label's `weight`, and each cell's `count`."""
        places, per_group, sampling = self.labelled_places, self.per_group, self.sampling
        weight, self.count = self._row_weight, self._unlabelled_weight
        if self.chance is not None:
            weight = weight / self.chance[places]
        if sampling.odds is not None and sampling.unreached is not None:
            weight = weight * np.maximum(sampling.odds[places], _LEAST_WEIGHT)
            self.unlabelled_fraction, self._row_weight = 1.0, np.zeros(len(places))
            self.unreached = quotient(
                self.per_row.sum(sampling.unreached * self.count), self._others
            )
        self.weight = weight / per_group.repeat(
            quotient(per_group.sum(weight), self.labels, otherwise=1.0)
        )
        if self.chance is not None:
            mean = per_group.repeat(quotient(per_group.sum(self._row_weight), self.labels))
            has_others = per_group.repeat(self._others > 0)
            self.count = self.count.astype(np.float64, copy=not self.survey.ties_rows)
            self.count[places] = np.where(has_others, self._row_weight - self.weight * mean, 0.0)

    def _find_labelled_clusters(self, cluster: Array) -> None:
        self.is_clustered, clusters = True, self.per_group.crossed(cluster)
        self.labelled_units = clusters.per_group.size(clusters.codes)
        if len(clusters.codes) < len(cluster):
            self.cluster_ids, self.per_unit = clusters.of_value, clusters.per_group
        first, *others = self._kinds_of_unit
        self.per_total = self.per_unit if first.is_by_cluster else self.per_group
        if others:
            self.per_total = self.per_total.joined(self.per_group)

    def cell_counts(self, is_blank: Array) -> Array:
        return self.count

    def frame(self, group: int) -> Hashable:
        return self.survey if self.survey.ties_rows else (self, group)

    def description(self, group: int = 0) -> str:
        sampling = self.sampling
        text = f"{of_group(self.labels, group):,} labels"
        clusters, strata = (of_group(count, group) for count in self._clusters_and_strata)
        if self.is_clustered:
            text += f" in {of_group(self.labelled_units, group):,} of {clusters:,} clusters"
        if sampling.stratum is not None:
            text += "," if self.is_clustered else ""
            text += f" in {strata:,} {'strata' if strata > 1 else 'stratum'}"
        if sampling.stratum_size is not None:
            text += " of known size"
        if sampling.probability is not None:
            text += ", with known label probabilities"
        if sampling.odds is not None:
            text += ", weighted to resemble the unlabelled rows"
        elif sampling.weight is not None and sampling.stratum_size is None:
            text += ", weighted"
        return text

    @cached_property
    def _clusters_and_strata(self) -> list[Numbers]:
        """How many of each its rows touch."""
        if self._is_whole_table:
            return [self.survey.units, np.count_nonzero(self.survey.stratum_rows)]
        columns = self.sampling.cluster, self.sampling.stratum
        touched = [None if codes is None else self.per_row.crossed(codes) for codes in columns]
        return [each.per_group.size(each.codes) if each else 0 for each in touched]

    def require_labels(self, group: int = 0) -> None:
        super().require_labels(group)
        if self.sampling.odds is not None and not of_group(self._others, group):
            raise InputError("There are no unlabelled rows, which `shift` asks about.")
        if of_group(self.labelled_units, group) < 2:
            raise InputError(
                "All the labels lie in one cluster, and an interval needs at least 2 labelled "
                "clusters. Label rows of other clusters."
            )

    def centred(self, values: Array) -> tuple[Numbers, Array]:
        mean, deviations = super().centred(values)
        shift = quotient(self.per_group.dot(self.weight, deviations), self.labels)
        return mean + shift, deviations - self.per_group.repeat(shift)

    def fill_labelled_cells(self, cell_values: Array, labelled_values: Array) -> None:
        cell_values[self.labelled_places] = labelled_values

    @property
    def effective_size(self) -> Numbers:
        """Kish's `(Σw)²/Σw²` for the labelled units' weights `w`."""
        return self.per_unit.kish_count(self.by_unit(self.weight)) / self.finite_population_factor

    def degrees_of_freedom(self, weight: Array | float, errors: Array) -> Numbers:
        """Return the degrees of freedom, which under clusters are `Σv/Σvh − 1`.

        A cluster's leverage `h = Σw` is its share of the labels' `weight`, and its variance is in
        proportion to `v = ρ(Σw)² + (1 − ρ)Σw²`. The correlation `ρ` within clusters is estimated
        from the `errors`, as by Imbens and Kolesár (2016). So `C` equal clusters have `C − 1`. The
        result is at most Satterthwaite's for `ρ = 0`, which allows for unequal weights.
        """
        if self.cluster_ids is None:
            return super().degrees_of_freedom(weight, errors)
        per_group, per_unit, weight = self.per_group, self.per_unit, np.abs(weight)
        weight = weight / per_group.repeat(per_group.sum(weight))
        leverage, squares = self.by_unit(weight), self.by_unit(weight**2)
        totals = self.by_unit(errors)
        most_excess = per_unit.dot(leverage, leverage) / per_unit.sum(squares) - 1
        # Errors that are all zero leave the correlation at 1.
        excess = quotient(per_unit.dot(totals, totals), per_group.dot(errors, errors), 1e300) - 1
        correlation = quotient(smaller(larger(excess, 0.0), most_excess), most_excess)
        variance = squares + per_unit.repeat(correlation) * (leverage**2 - squares)
        count = per_unit.sum(variance) / per_unit.dot(variance, leverage)
        return larger(smaller(count, per_unit.kish_count(squares)) - 1, 1.0)

    @cached_property
    def labelling_scale(self) -> Array | float:
        if not self.finite:
            return 1.0
        chance = self.per_group.repeat(quotient(self.labels, self.labels + self._others))
        if self.chance is not None:
            chance = np.where(chance == 1, 1.0, self.chance[self.labelled_places])
        return np.asarray(np.sqrt(1 - chance) + np.zeros(len(self.weight)))

    def labelling_totals(self, values: Array) -> Array:
        values = super().labelling_totals(values)
        totals = [
            math.sqrt(kind.share) * (self.by_unit(values) if kind.is_by_cluster else values)
            for kind in self._kinds_of_unit
        ]
        return np.concatenate(totals)

    def within_strata(self, values: Array) -> Array:
        if self.sampling.stratum is None:
            return values
        strata = PerGroup(self.labelled_strata.of_value, len(self.labelled_strata.codes))
        # A stratum's only label would leave nothing.
        return np.where(strata.repeat(strata.size(values) > 1), strata.centred(values)[1], values)

    @cached_property
    def labelled_strata(self) -> Crossing:
        """The labels' strata, with those of each group apart."""
        assert self.sampling.stratum is not None
        return self.per_group.crossed(self.sampling.stratum[self.labelled_places])

    def variance(self, influence: Influence) -> Numbers:
        if not self.survey.ties_rows:
            return super().variance(influence)
        if not self._is_whole_table:
            variances = sum(totals.variances for totals in self._group_totals(influence))
            return variances if self.per_group is not ONE_GROUP else of_group(variances, 0)
        totals = (kind.of_table(self._row_parts(influence)) for kind in self._kinds_of_unit)
        return sum(float(each @ each) for each in totals)

    def covariance(self, members: Sequence[DesignedInfluence]) -> Covariance:
        """Return `ΣTTᵀ`, over the units."""
        if not self.survey.ties_rows:
            return super().covariance(members)
        if not self._is_whole_table:
            totals = []
            for design, influence, group in members:
                assert isinstance(design, SurveyDesign)
                totals.append((design._group_totals(influence), group))
            return GroupsCovariance(totals)
        covariance = np.zeros((len(members), len(members)))
        for kind in self._kinds_of_unit:
            of_units = np.array([kind.of_table(self._row_parts(m.influence)) for m in members])
            covariance += of_units @ of_units.T
        return DenseCovariance(covariance)

    def _group_totals(self, influence: Influence) -> list[GroupTotals]:
        """Return the totals in each kind of unit, which the variance and the covariance share."""
        if influence.totals is None:
            kinds = zip(self._kinds_of_unit, self._units, strict=True)
            parts, rows = self._row_parts(influence), self._table_rows
            influence.totals = [kind.of_groups(parts, rows, units) for kind, units in kinds]
        return list(influence.totals)

    @cached_property
    def _table_rows(self) -> Array:
        return np.arange(self.survey.rows) if isinstance(self._rows, slice) else self._rows

    @cached_property
    def _units(self) -> list[Crossing]:
        return [kind.of_rows(self._table_rows, self.per_row) for kind in self._kinds_of_unit]

    def _labelled_part(self, influence: Influence) -> Array:
        without_label, labelling = self._parts_of_labels(influence)
        return labelling * self.labelling_scale if self.finite else without_label + labelling

    def _unlabelled_squares(self, influence: UnlabelledInfluence) -> Numbers:
        squares = 0.0
        for block in blocks(len(self.count)):
            values = influence.at(block) * self._unlabelled_weight[block]
            squares += self.per_row.take(block).dot(values, values)
        return squares

    def _unlabelled_products(self, influences: Sequence[UnlabelledInfluence]) -> Array:
        return summed_products(influences, np.square(self._unlabelled_weight))

    def _parts_of_labels(self, influence: Influence) -> tuple[Array | float, Array]:
        """Return each labelled row's influence value were it unlabelled, and the rest of it."""
        places, per_group, labelling = self.labelled_places, self.per_group, influence.labelled
        without_label: Array | float = 0.0
        if influence.unlabelled is not None:
            as_cells = influence.unlabelled.at(places)
            without_label = as_cells * self._row_weight
            labelling = labelling + as_cells * self.count[places] - without_label
        factor: Numbers = 1.0
        if self.is_clustered and not influence.is_held_out:
            # The small-sample factor C/(C − 1) on the variance, as in R's `survey`.
            factor *= self.labelled_units / larger(self.labelled_units - 1, 1)
        if self.sampling.unreached is not None:
            # It adds the variance of one label's error, times (2·unreached)².
            factor *= 1 + (_UNREACHED_ERROR * self.unreached) ** 2 * self.effective_size
        if self.finite:
            factor = np.where(self.is_census, 0.0, factor)
        return without_label, labelling * per_group.repeat(np.sqrt(factor))

    def _row_parts(self, influence: Influence) -> RowParts:
        """Divide each row's influence value into its part in the table and in the labelling."""
        (without_label, labelling), table = self._parts_of_labels(influence), None
        if influence.unlabelled is not None and not self.finite:
            table = np.empty(len(self.count))
            for block in blocks(len(table)):
                np.multiply(influence.unlabelled.at(block), self.count[block], out=table[block])
            table[self.labelled_places] = without_label
        return RowParts(table, self.labelled_places, labelling, self.labelling_scale)
