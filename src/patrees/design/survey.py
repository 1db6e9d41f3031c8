"""How a whole table was sampled: its weights, clusters, strata and label probabilities."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Sampling
from patrees.design.overlap import Gap

# Chance alone puts some pairs of scattered labels in one cluster. This many standard errors more
# than expected are still put down to chance.
_CHANCE_ERRORS = 2
_TINY = 1e-300


class Survey:
    """A whole table's sampling, which the designs of its groups share.

    If the strata's sizes are known, the weights are scaled to add up to them.

    Attributes
    ----------
    labelled_places
        The positions of the labelled rows.
    ties_rows
        Whether there are clusters or strata. Without them, every row is independent.
    stratum_rows, stratum_labels
        Each stratum's count of rows, and of labels.
    units
        The count of independent units: clusters if there are any, and otherwise rows.
    chance
        Each row's chance `π` of a label: as given, or else the labelled share of its stratum. It
        is None where all rows have the same chance.
    gaps
        Under covariate shift, the kinds of unlabelled row that the labels do not reach.
    """

    gaps: Sequence[Gap] = ()

    def __init__(self, sampling: Sampling, is_labelled: Array, finite: bool) -> None:
        weight, cluster, stratum, self.chance, stratum_size, *_ = sampling
        self.rows, self.finite = len(is_labelled), finite
        self.labelled_places = np.flatnonzero(is_labelled)
        self.ties_rows = cluster is not None or stratum is not None
        self.units = self.rows if cluster is None else int(cluster.max(initial=-1)) + 1
        self.stratum_rows = self.stratum_labels = np.zeros(0, int)
        if stratum is not None:
            self.stratum_rows = rows = np.bincount(stratum)
            self.stratum_labels = np.bincount(stratum[self.labelled_places], minlength=len(rows))
            if self.chance is None:
                self.chance = (self.stratum_labels / np.maximum(rows, 1))[stratum]
            if stratum_size is not None:
                weight = np.ones(self.rows) if weight is None else weight
                weight = weight / np.bincount(stratum, weight)[stratum] * stratum_size
        self.sampling = sampling._replace(weight=weight)

    @cached_property
    def clustering(self) -> float:
        """How far the labels were drawn by cluster: 0 if they are scattered, 1 if they fill theirs.

        Take each pair of a label and another row of its cluster. There are `M` such pairs. The
        other row has a label in `P` of them, and would in `E` if rows were drawn singly, plus two
        standard errors. The clustering is `(1 − E/P)/(1 − E/M)`. In a finite population's variance
        it gives a pair of labels Horvitz and Thompson's weight, `1 − π/q`, where `q = P/M`.
        """
        cluster, places = self.sampling.cluster, self.labelled_places
        if cluster is None:
            return 0.0
        touched, labels = np.unique(cluster[places], return_counts=True)
        pairs = float(labels @ (self.cluster_sizes[touched] - 1))
        labelled_pairs = float(labels @ (labels - 1))
        if labelled_pairs == pairs:
            return 1.0
        expected = pairs * len(places) / self.rows
        if self.chance is not None:
            expected = labels @ self.cluster_totals(self.chance)[touched]
            expected = float(expected - self.chance[places].sum())
        # Each pair is counted from both of its ends, which doubles the binomial variance.
        se = math.sqrt(2 * expected * max(1 - expected / pairs, 0.0))
        by_chance = min(expected + _CHANCE_ERRORS * se, (expected + pairs) / 2)
        if labelled_pairs <= by_chance:
            return 0.0
        return (1 - by_chance / labelled_pairs) / (1 - by_chance / pairs)

    @property
    def labels_by_cluster(self) -> bool:
        """Whether a plan or a warning should count clusters, and not labels. No interval asks."""
        return self.clustering > 0.5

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
    def stratum_corrections(self) -> Array:
        """Bessel's factor `√(m/(m − 1))` for a stratum of `m` draws, or 1 if it has only one."""
        return np.sqrt(self._for_draws(lambda m: np.where(m > 1, m / np.maximum(m - 1, 1), 1.0)))

    @cached_property
    def stratum_centring(self) -> Array:
        """1 for a stratum whose draws show a spread about their mean, and 0 for a single draw."""
        return self._for_draws(lambda m: np.where(m > 1, 1.0, 0.0))

    def _for_draws(self, function: Callable[[Array], Array]) -> Array:
        """Return a function of each stratum's count of draws, which are rows or clusters.

        It moves from the first to the second as the `clustering` goes from 0 to a half.
        """
        cluster, stratum = self.sampling.cluster, self.sampling.stratum
        share, of_rows = min(2 * self.clustering, 1.0), function(self.stratum_labels)
        if cluster is None or stratum is None or not share:
            return of_rows
        strata, places = len(of_rows), self.labelled_places
        pairs = np.unique(cluster[places] * strata + stratum[places])
        of_clusters = function(np.bincount(pairs % strata, minlength=strata))
        return share * of_clusters + (1 - share) * of_rows

    @cached_property
    def share_of_stratum(self) -> Array:
        """Each row's share of its stratum's known size."""
        weight, size = self.sampling.weight, self.sampling.stratum_size
        assert weight is not None and size is not None
        return weight / size

    @cached_property
    def expected_labels(self) -> Array:
        """`Σπ` in each stratum."""
        if self.sampling.probability is None or self.sampling.stratum is None:
            return np.maximum(self.stratum_labels, _TINY)
        return np.maximum(np.bincount(self.sampling.stratum, self.chance), _TINY)

    @cached_property
    def _cluster_starts(self) -> Array | None:
        """Each cluster's first row, if they come in order. `bincount` is slow on such runs."""
        cluster = self.sampling.cluster
        assert cluster is not None
        if not self.rows or (cluster[1:] < cluster[:-1]).any():
            return None
        starts = np.append(0, np.flatnonzero(cluster[1:] != cluster[:-1]) + 1)
        return starts if len(starts) == self.units else None
