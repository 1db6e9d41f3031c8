"""How a whole table was sampled: its weights, clusters, strata and label probabilities."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array

# Labels came in clusters if they touch less than this share of the clusters that scattered labels
# would. It is a judgement: chance alone seldom takes scattered labels that low.
_TOUCHED_SHARE = 0.8
_TINY = 1e-300


class Sampling(NamedTuple):
    """The sampling columns, with an entry for each row. Clusters and strata are codes from 0."""

    weight: Array | None = None
    cluster: Array | None = None
    stratum: Array | None = None
    probability: Array | None = None

    def take(self, rows: Array) -> "Sampling":
        return Sampling(*(None if column is None else column[rows] for column in self))


class Strata:
    """The strata within which labels were drawn.

    Attributes
    ----------
    of_row
        Each row's stratum.
    sizes, labels
        Each stratum's count of rows, and of labels.
    """

    def __init__(self, of_row: Array, labelled_places: Array) -> None:
        self.of_row, self.sizes = of_row, np.bincount(of_row)
        self.labels = np.bincount(of_row[labelled_places], minlength=len(self.sizes))

    def __len__(self) -> int:
        return len(self.sizes)


class Survey:
    """A whole table's sampling, which the designs of its groups share.

    Attributes
    ----------
    labelled_places
        The positions of the labelled rows.
    units
        The count of independent units: clusters if there are any, and otherwise rows.
    chance
        Each row's chance `π` of a label: as given, or else the labelled share of its stratum. It
        is None where all rows have the same chance.
    """

    def __init__(self, sampling: Sampling, is_labelled: Array) -> None:
        self.sampling, self.rows = sampling, len(is_labelled)
        self.labelled_places = np.flatnonzero(is_labelled)
        cluster = sampling.cluster
        self.units = self.rows if cluster is None else int(cluster.max(initial=-1)) + 1
        self.chance = sampling.probability
        self.strata = None
        if sampling.stratum is not None:
            self.strata = strata = Strata(sampling.stratum, self.labelled_places)
            if self.chance is None:
                self.chance = (strata.labels / np.maximum(strata.sizes, 1))[strata.of_row]

    @cached_property
    def labels_by_cluster(self) -> bool:
        """Whether the labels were drawn by cluster.

        That is taken to be so if every cluster with a label is wholly labelled, or if under 80% as
        many clusters have a label as would if rows were drawn singly.
        """
        cluster = self.sampling.cluster
        if cluster is None:
            return False
        sizes, labels = self.cluster_sizes, len(self.labelled_places)
        touched = np.unique(cluster[self.labelled_places])
        if sizes[touched].sum() == labels:
            return True
        touched_if_scattered = float((1 - (1 - labels / self.rows) ** sizes).sum())
        return len(touched) < _TOUCHED_SHARE * touched_if_scattered

    @cached_property
    def cluster_sizes(self) -> Array:
        assert self.sampling.cluster is not None
        if self._cluster_starts is None:
            return np.bincount(self.sampling.cluster)
        return np.diff(self._cluster_starts, append=self.rows)

    def cluster_totals(self, values: Array) -> Array:
        """Add up a value on every row within each cluster."""
        assert self.sampling.cluster is not None
        if self._cluster_starts is not None:
            return np.add.reduceat(values, self._cluster_starts)
        return np.bincount(self.sampling.cluster, values, self.units)

    @cached_property
    def draws_in_strata(self) -> Array:
        """How many rows, or clusters, were drawn for labelling in each stratum."""
        cluster, strata, places = self.sampling.cluster, self.strata, self.labelled_places
        assert strata is not None
        if not self.labels_by_cluster:
            return strata.labels
        assert cluster is not None
        pairs = np.unique(cluster[places] * len(strata) + strata.of_row[places])
        return np.bincount(pairs % len(strata), minlength=len(strata))

    @cached_property
    def stratum_corrections(self) -> Array:
        """Bessel's factor `√(m/(m − 1))` for a stratum of `m` draws, or 1 if it has only one."""
        draws = self.draws_in_strata
        return np.sqrt(np.where(draws > 1, draws / np.maximum(draws - 1, 1), 1.0))

    @cached_property
    def expected_labels(self) -> Array:
        """`Σπ` in each stratum."""
        assert self.strata is not None
        if self.sampling.probability is None:
            return np.maximum(self.strata.labels, _TINY)
        return np.maximum(np.bincount(self.strata.of_row, self.chance), _TINY)

    @cached_property
    def _cluster_starts(self) -> Array | None:
        """Each cluster's first row, if they come in order. `bincount` is slow on such runs."""
        cluster = self.sampling.cluster
        assert cluster is not None
        if not self.rows or (cluster[1:] < cluster[:-1]).any():
            return None
        starts = np.append(0, np.flatnonzero(cluster[1:] != cluster[:-1]) + 1)
        return starts if len(starts) == self.units else None
