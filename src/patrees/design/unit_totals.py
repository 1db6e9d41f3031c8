"""The total influence of each independent sampling unit, whose squares add up to the variance.

A row's influence value has two parts. `table` is what it would be if the row had no label. For a
labelled row, `labelling` is the rest, which comes from its having been picked for a label.
`SurveyDesign._row_parts` divides them. A unit is a cluster, or else a row. The variance is `ΣT²`
over the units, and without strata

    T = Σ(the unit's rows) table + κ·Σ(the unit's labels) labelling

With `C` labelled clusters, `κ = √(C/(C − 1))`, as in R's `survey`. It is 1 without clusters, and
for errors that were held out by cluster. With strata, the labelling is centred within them:

    T = Σ(rows) [table + κ·t·π/Σπ] + κ·Σ(labels) √(m/(m − 1))·(labelling − t/labels)

Here `π` is the row's chance of a label. Its stratum has `m` draws, so many `labels`, the total `t`
of their `labelling`, and the total `Σπ` of its rows' chances. The term in `π` hands the stratum's
mean back to all of its rows, because the table is itself a sample, so that the variance between
strata stays. With both clusters and strata, both small-sample factors apply.

If the strata's sizes are known, the table was drawn within them, and that variance goes. Each row
then gives back its share, by weight, of its stratum's total of the first sum.

In a finite population only the last term is random. It is scaled by `√(1 − π)`. Clusters matter
there only as far as the labels were drawn by cluster, so the variance is `c` times that with
clusters for units, plus `1 − c` times that with rows, where `c` is `Survey.clustering`.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from patrees.core.arrays import ONE_GROUP, Array, Crossing, PerGroup
from patrees.design.survey import Survey

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Where more than this share of the entries are filled, a dense product is the quicker.
_DENSE_SHARE = 0.1
# A difference of sums that is this small beside its terms is what rounding leaves of zero.
_ROUNDING = 1e-14


class RowParts(NamedTuple):
    """The two parts of some rows' influence values.

    `table` has a value for each row, or is None if they are all zero. `labelling` has one for
    each row at the `labelled_places`, and `scale` is its factor in a finite population.
    """

    table: Array | None
    labelled_places: Array
    labelling: Array
    scale: Array | float


class GroupTotals(NamedTuple):
    """Each group's influence on each sampling unit of the whole table: `a + Bt`.

    `a` is the total of the group's own rows in each unit. It is listed group by group, from the
    `starts` on, for the `units` where it is not zero. Centring within strata spreads the group's
    influence over every unit of the table: `t` is its labels' total in each stratum, and `B`, which
    all groups share, says how much of that each unit takes. With `h = Bᵀa + BᵀBt/2`, two groups
    have the covariance `a₁ᵀa₂ + h₁ᵀt₂ + t₁ᵀh₂`, which needs no vector as long as the table.
    """

    starts: Array
    units: Array
    a: Array
    t: Array
    h: Array
    variances: Array


class GroupsCovariance(NamedTuple):
    """The covariance of groups. It is computed on demand, since there may be thousands.

    Each of the `members` is a group, with the totals for each kind of unit in which it stands.
    """

    members: Sequence[tuple[Sequence[GroupTotals], int]]

    def among(self, positions: Sequence[int]) -> Array:
        kinds, groups = zip(*(self.members[position] for position in positions), strict=True)
        of_kinds = (_covariance(totals, groups) for totals in zip(*kinds, strict=True))
        return np.asarray(sum(of_kinds))


def _covariance(totals: Sequence[GroupTotals], groups: Sequence[int]) -> Array:
    from scipy.sparse import csr_array

    units, a, t, h = [], [], [], []
    for own, group in zip(totals, groups, strict=True):
        stretch = slice(own.starts[group], own.starts[group + 1])
        units.append(own.units[stretch])
        a.append(own.a[stretch])
        t.append(own.t[group])
        h.append(own.h[group])
    columns, starts = np.concatenate(units), np.cumsum([0, *map(len, a)])
    shape = len(a), columns.max(initial=0) + 1
    matrix = csr_array((np.concatenate(a), columns, starts), shape)
    if matrix.nnz > _DENSE_SHARE * math.prod(shape):
        of_units = matrix.toarray() @ matrix.toarray().T
    else:
        of_units = (matrix @ matrix.T).toarray()
    through_strata = np.array(h) @ np.array(t).T
    return np.asarray(of_units + through_strata + through_strata.T)


class UnitTotals:
    """Adds up influence values by sampling unit, for a whole table or for its groups.

    `cluster` gives each row's unit, or is None where each row is one. The totals' squares have
    this `share` of the variance, and come multiplied by its root.
    """

    def __init__(self, survey: Survey, cluster: Array | None, share: float) -> None:
        self.survey, self._cluster, self.share = survey, cluster, share
        self.is_by_cluster = cluster is not None
        self._has_known_sizes = survey.sampling.stratum_size is not None and not survey.finite

    @classmethod
    def of(cls, survey: Survey) -> list["UnitTotals"]:
        """Return each kind of unit that has a share of the variance: clusters, rows or both."""
        cluster = survey.sampling.cluster
        of_clusters = survey.clustering if survey.finite else float(cluster is not None)
        kinds = (cluster, of_clusters), (None, 1 - of_clusters)
        return [cls(survey, units, share) for units, share in kinds if share]

    def of_table(self, parts: RowParts) -> Array:
        """Return `T` for each unit that can have one. It may overwrite `parts.table`."""
        survey, (table, places, labelling, scale) = self.survey, parts
        if (strata := survey.sampling.stratum) is not None:
            stratum, centring = strata[places], survey.stratum_centring
            totals = np.bincount(stratum, labelling, len(centring)) * centring
            deviations = labelling - (totals / np.maximum(survey.stratum_labels, 1))[stratum]
            labelling = deviations * survey.stratum_corrections[stratum]
            if survey.chance is not None and not survey.finite:
                between = (totals / survey.expected_labels).take(strata)
                between *= survey.chance
                table = between if table is None else np.add(table, between, out=table)
                if self._has_known_sizes:
                    table -= survey.share_of_stratum * np.bincount(strata, table)[strata]
        labelling = labelling * (scale * math.sqrt(self.share))
        if self._cluster is not None:
            totals = np.bincount(self._cluster[places], labelling, survey.units)
            return totals if table is None else totals + survey.cluster_totals(table)
        if table is None:
            return labelling
        table[places] += labelling
        return table

    def of_rows(self, rows: Array, per_row: PerGroup) -> Crossing:
        """Return the units that each group touches, given some `rows` of the table."""
        if self._cluster is not None:
            return per_row.crossed(self._cluster[rows])
        order = slice(None) if per_row is ONE_GROUP else per_row.order
        unit_of_row = np.empty(len(rows), int)
        unit_of_row[order] = np.arange(len(rows))
        return Crossing(unit_of_row, per_row.take(order), rows[order])

    def of_groups(self, parts: RowParts, rows: Array, units: Crossing) -> GroupTotals:
        """Return `T` in a form whose cost grows with the groups' rows, and not with the table's.

        A group's labels are a random part of their stratum's, so the others count as zeros.
        """
        survey, (table, places, labelling, scale) = self.survey, parts
        strata, count, root = survey.sampling.stratum, units.per_group.count, math.sqrt(self.share)
        group_of_unit = units.per_group.repeat(np.arange(count)) + np.zeros_like(units.codes)
        corrected = labelling * (scale * root)
        if strata is not None:
            corrected *= survey.stratum_corrections[strata[rows[places]]]
        a = np.bincount(units.of_value[places], corrected, len(units.codes)).astype(float)
        if table is not None:
            a += np.bincount(units.of_value, table, len(a))
        filled = a.nonzero()[0]
        group, unit, a = group_of_unit[filled], units.codes[filled], a[filled]
        variances = squares = np.bincount(group, a * a, count)
        t = h = np.zeros((count, 0))
        if strata is not None:

            def by_stratum(at: Array | slice, values: Array) -> Array:
                width = len(survey.stratum_rows)
                cells = group_of_unit[units.of_value[at]] * width + strata[rows[at]]
                return np.bincount(cells, values, count * width).reshape(count, width)

            t = by_stratum(places, labelling * root) * survey.stratum_centring
            if self._has_known_sizes:
                t = np.hstack([t, t if table is None else t + by_stratum(slice(None), table)])
            h = (self._centring_products @ t.T).T / 2
            h = h + self._through_centring(group, unit, a, count)
            variances = squares + 2 * np.einsum("ij,ij->i", h, t)
            variances[variances <= _ROUNDING * squares] = 0.0
        return GroupTotals(group.searchsorted(np.arange(count + 1)), unit, a, t, h, variances)

    def _through_centring(self, group: Array, unit: Array, a: Array, count: int) -> Array:
        """Return `Bᵀa` for each of `count` groups, reading only the rows of `B` that it touches.

        SciPy's own product takes five times as long to start, which thousands of fits feel.
        """
        matrix, width = self._centring, self._centring.shape[1]
        starts = matrix.indptr[unit]
        lengths = matrix.indptr[unit + 1] - starts
        entries = (starts + lengths - lengths.cumsum()).repeat(lengths) + np.arange(lengths.sum())
        cells = (group * width).repeat(lengths) + matrix.indices[entries]
        products = matrix.data[entries] * a.repeat(lengths)
        return np.bincount(cells, products, count * width).reshape(count, width)

    @cached_property
    def _centring(self) -> "csr_array":
        """`B`: by how much each unit's `T` moves with each stratum's `t`.

        With known sizes, a second set of columns is for each stratum's total that is given back.
        """
        from scipy.sparse import csr_array, hstack

        survey, places = self.survey, self.survey.labelled_places
        strata, chance = survey.sampling.stratum, survey.chance
        assert strata is not None and chance is not None
        of_stratum = survey.stratum_corrections / np.maximum(survey.stratum_labels, 1)
        if survey.finite:
            slopes = np.zeros(survey.rows)
            slopes[places] = -of_stratum[strata[places]] * np.sqrt(1 - chance[places])
        else:
            slopes = chance / survey.expected_labels[strata]
            slopes[places] -= of_stratum[strata[places]]
        unit = np.arange(survey.rows) if self._cluster is None else self._cluster
        columns = [slopes, -survey.share_of_stratum] if self._has_known_sizes else [slopes]
        return hstack([csr_array((each, (unit, strata))) for each in columns], format="csr")

    @cached_property
    def _centring_products(self) -> "csr_array":
        """`BᵀB`."""
        return self._centring.T @ self._centring
