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

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.covariance_block import GroupTotals, SparseVector
from patrees.design.survey import Survey

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class RowParts(NamedTuple):
    """The two parts of the influence values of a table's rows, or of a group's.

    `table` has a value for each row, or is None if they are all zero. `labelling` has one for
    each labelled row, and `scale` is its factor in a finite population.
    """

    table: Array | None
    labelling: Array
    scale: Array | float


class GroupRows(NamedTuple):
    """Where a group lies in its table.

    `units` are the sampling units that it touches. `unit_of_row` and `unit_of_label` give the
    position among those of each of its rows, and of each of its labels. `labelled_places` are the
    labels' positions in the table, and `rows` those of all its rows.
    """

    rows: Array
    units: Array
    unit_of_row: Array
    unit_of_label: Array
    labelled_places: Array


class UnitTotals:
    """Adds up influence values by sampling unit, for a whole table or for one of its groups.

    `cluster` gives each row's unit, or is None where each row is one. The totals' squares have
    this `share` of the variance.
    """

    def __init__(self, survey: Survey, finite: bool, cluster: Array | None, share: float) -> None:
        self.survey, self.finite, self._cluster, self.share = survey, finite, cluster, share

    @classmethod
    def of(cls, survey: Survey, finite: bool) -> list["UnitTotals"]:
        """Return each kind of unit that has a share of the variance: clusters, rows or both."""
        cluster = survey.sampling.cluster
        of_clusters = survey.clustering if finite else float(cluster is not None)
        kinds = (cluster, of_clusters), (None, 1 - of_clusters)
        return [cls(survey, finite, units, share) for units, share in kinds if share]

    @property
    def is_by_cluster(self) -> bool:
        return self._cluster is not None

    @property
    def _has_known_sizes(self) -> bool:
        return self.survey.share_of_stratum is not None and not self.finite

    @property
    def _count(self) -> int:
        return self.survey.rows if self._cluster is None else self.survey.units

    @property
    def length(self) -> int:
        """How many totals `of_table` gives. It leaves out rows that can only be zero."""
        is_by_label = self.finite and self._cluster is None
        return len(self.survey.labelled_places) if is_by_label else self._count

    def of_table(self, parts: RowParts) -> Array:
        """Return `T` for each unit. It may overwrite `parts.table`."""
        survey, places = self.survey, self.survey.labelled_places
        table, labelling = parts.table, parts.labelling
        if (strata := survey.strata) is not None:
            stratum = strata.of_row[places]
            totals = self._stratum_totals(stratum, labelling)
            deviations = labelling - (totals / np.maximum(strata.labels, 1))[stratum]
            labelling = deviations * survey.stratum_corrections[stratum]
            if not self.finite:
                assert survey.chance is not None
                between = (totals / survey.expected_labels).take(strata.of_row)
                between *= survey.chance
                table = between if table is None else np.add(table, between, out=table)
                if (share := survey.share_of_stratum) is not None:
                    table -= share * np.bincount(strata.of_row, table)[strata.of_row]
        labelling = labelling * parts.scale
        if self._cluster is not None:
            totals = np.bincount(self._cluster[places], labelling, survey.units)
            return totals if table is None else totals + survey.cluster_totals(table)
        if self.finite:
            return labelling
        table = np.zeros(survey.rows) if table is None else table
        table[places] += labelling
        return table

    def locate(self, rows: Array, labelled: Array) -> GroupRows:
        """Find the units of a group's `rows`, of which those at `labelled` have a label."""
        if self._cluster is None:
            return GroupRows(rows, rows, np.arange(len(rows)), labelled, rows[labelled])
        units, unit_of_row = np.unique(self._cluster[rows], return_inverse=True)
        return GroupRows(rows, units, unit_of_row, unit_of_row[labelled], rows[labelled])

    def of_group(self, parts: RowParts, group: GroupRows) -> GroupTotals:
        """Return `T` in a form whose cost grows with the group's rows, and not with the table's.

        A group's labels are a random part of their stratum's, so the others count as zeros.
        """
        strata, labelling = self.survey.strata, parts.labelling * parts.scale
        if strata is not None:
            stratum = strata.of_row[group.labelled_places]
            labelling = labelling * self.survey.stratum_corrections[stratum]
        totals = np.bincount(group.unit_of_label, labelling, len(group.units)).astype(float)
        if parts.table is not None:
            totals += np.bincount(group.unit_of_row, parts.table, len(group.units))
        filled = totals.nonzero()[0]
        a = SparseVector(self._count, group.units[filled], totals[filled])
        if strata is None:
            return GroupTotals(a)
        t = self._stratum_totals(stratum, parts.labelling)
        if self._has_known_sizes:
            table = np.zeros(len(group.rows)) if parts.table is None else parts.table
            t = np.append(t, t + np.bincount(strata.of_row[group.rows], table, len(t)))
        h = _weighted_rows(self._centring, a) + self._centring_products @ t / 2
        return GroupTotals(a, SparseVector.of(t), SparseVector.of(h))

    def _stratum_totals(self, stratum: Array, labelling: Array) -> Array:
        """Return `t`. A stratum with one draw shows no spread about its mean, so it gets 0."""
        centring = self.survey.stratum_centring
        return np.bincount(stratum, labelling, len(centring)) * centring

    @cached_property
    def _centring(self) -> "csr_array":
        """`B`: by how much each unit's `T` moves with each stratum's `t`.

        With known sizes, a second set of columns is for each stratum's total that is given back.
        """
        from scipy.sparse import csr_array, hstack

        survey, places = self.survey, self.survey.labelled_places
        strata, chance = survey.strata, survey.chance
        assert strata is not None and chance is not None
        of_label = (survey.stratum_corrections / np.maximum(strata.labels, 1))[
            strata.of_row[places]
        ]
        if self.finite:
            slopes = np.zeros(survey.rows)
            of_label *= np.sqrt(1 - chance[places])
        else:
            slopes = chance / survey.expected_labels[strata.of_row]
        slopes[places] -= of_label
        unit = np.arange(survey.rows) if self._cluster is None else self._cluster
        blocks = [slopes]
        if self._has_known_sizes:
            assert survey.share_of_stratum is not None
            blocks.append(-survey.share_of_stratum)
        shape = self._count, len(strata)
        return hstack([csr_array((b, (unit, strata.of_row)), shape) for b in blocks], format="csr")

    @cached_property
    def _centring_products(self) -> "csr_array":
        """`BᵀB`."""
        return self._centring.T @ self._centring


def _weighted_rows(matrix: "csr_array", weights: SparseVector) -> Array:
    """Return `matrixᵀ @ weights`, reading only the rows that have a weight.

    SciPy's own row selection takes five times as long to start, which thousands of groups feel.
    """
    starts = matrix.indptr[weights.places]
    lengths = matrix.indptr[weights.places + 1] - starts
    before = lengths.cumsum() - lengths
    entries = (starts - before).repeat(lengths) + np.arange(lengths.sum())
    products = matrix.data[entries] * weights.values.repeat(lengths)
    return np.bincount(matrix.indices[entries], products, matrix.shape[1])
