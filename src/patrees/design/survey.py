"""How a whole table was sampled: its weights, clusters, strata and label probabilities."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.design.overlap import Unreached

# Chance alone puts some pairs of scattered labels in one cluster. This many standard errors more
# than expected are still put down to chance.
_CHANCE_ERRORS = 2
_TINY = 1e-300
# What a user calls the columns of a `Sampling`, in their order.
SAMPLING_KEYS = ("weights", "cluster", "strata", "label_probability", "stratum_size")


class Sampling(NamedTuple):
    """The sampling columns, with an entry for each row. Clusters and strata are codes from 0.

    Covariate shift adds two that are estimated. `odds` multiplies a label's weight. `unreached`
    says how far, from 0 to 1, an unlabelled row counts as one that no label resembles.
    """

    weight: Array | None = None
    cluster: Array | None = None
    stratum: Array | None = None
    probability: Array | None = None
    stratum_size: Array | None = None
    odds: Array | None = None
    unreached: Array | None = None

    @property
    def given(self) -> dict[str, Array]:
        """The columns that the user gave, by their keys."""
        named = zip(SAMPLING_KEYS, self, strict=False)
        return {key: column for key, column in named if column is not None}

    def take(self, rows: Array) -> "Sampling":
        return Sampling(*(None if column is None else column[rows] for column in self))

    def calibrated(self) -> "Sampling":
        """Return it with weights that add up to each stratum's size, if the sizes are known."""
        if self.stratum_size is None:
            return self
        assert self.stratum is not None
        weight = np.ones(len(self.stratum)) if self.weight is None else self.weight
        totals = np.bincount(self.stratum, weight)[self.stratum]
        return self._replace(weight=weight / totals * self.stratum_size)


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
    gaps
        Under covariate shift, the kinds of unlabelled row that the labels do not reach.
    """

    gaps: Sequence[Unreached] = ()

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
        return self._for_draws(lambda m: (m > 1) * 1.0)

    def _for_draws(self, function: Callable[[Array], Array]) -> Array:
        """Return a function of each stratum's count of draws, which are rows or clusters.

        It moves from the first to the second as the `clustering` goes from 0 to a half.
        """
        cluster, strata, places = self.sampling.cluster, self.strata, self.labelled_places
        assert strata is not None
        share, of_rows = min(2 * self.clustering, 1.0), function(strata.labels)
        if cluster is None or not share:
            return of_rows
        pairs = np.unique(cluster[places] * len(strata) + strata.of_row[places])
        of_clusters = function(np.bincount(pairs % len(strata), minlength=len(strata)))
        return share * of_clusters + (1 - share) * of_rows

    @cached_property
    def share_of_stratum(self) -> Array | None:
        """Each row's share of its stratum's size, if the sizes are known."""
        weight, size = self.sampling.weight, self.sampling.stratum_size
        return None if size is None else weight / size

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
