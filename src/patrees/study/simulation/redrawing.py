"""Trials that build each drawn table in full, and so can follow any design.

A unit is a cluster, or without clusters a row. Under `fresh` the table's units are drawn with
replacement, and one that is drawn twice counts as two.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Sampling
from patrees.core.errors import InputError
from patrees.core.sample import Sample
from patrees.design.covariate_shift import shifted_design
from patrees.design.survey_design import SurveyDesign
from patrees.estimands.estimand import Estimand
from patrees.labelling.choose.unequal_sampling import choose_rows
from patrees.paper.protocols import unlabelled_count
from patrees.study.data.tables import quantity_of, true_value
from patrees.study.simulation.resampling import draw_rows, require_within_pool
from patrees.study.simulation.source import Trial, TrialSource

Rng = np.random.Generator


class DrawnTable(NamedTuple):
    """For each of its rows: the study's row that it copies, and how it was sampled."""

    rows: Array
    is_labelled: Array
    sampling: Sampling


class RedrawnSource(TrialSource):
    """Samples from a table, whose own weighted value is the truth, unless that is given.

    `n` counts rows or clusters, of which there are `size`. `strata` has each stratum's number.
    """

    size: int

    def __init__(
        self,
        estimand: Estimand,
        table: Sample,
        labelling: str = "random",
        unlabelled_rows: int | None = None,
        chances: Array | None = None,
        truth: float | None = None,
    ) -> None:
        self._unlabelled_rows, self._chances = unlabelled_rows, chances
        self.estimand, self.labelling, self._table = estimand, labelling, table
        self._sampling = table.design.sampling or Sampling()
        _, cluster, stratum, probability, *_ = self._sampling
        if probability is not None:
            raise InputError(
                "Every outcome is known, so this study runs trials, and they do the labelling. "
                "Remove `label_probability`; `labelling: chosen` tries unequal probabilities."
            )
        self.truth = true_value(estimand, table) if truth is None else truth
        self.quantity = quantity_of(estimand, table)
        unit = np.arange(len(table.y)) if cluster is None else cluster
        self._members, self._lengths = np.argsort(unit, kind="stable"), np.bincount(unit)
        self._starts = np.cumsum(self._lengths) - self._lengths
        self.counts_clusters = cluster is not None and labelling != "scattered"
        self.size = len(self._lengths) if self.counts_clusters else len(unit)
        if stratum is not None and self.counts_clusters:
            of_cluster = stratum[self._members[self._starts]]
            if (of_cluster[unit] != stratum).any():
                raise InputError(
                    "A `cluster` spans several `strata`, so whole clusters cannot be labelled "
                    "stratum by stratum. Use `labelling: scattered`, or remove `strata`."
                )
            stratum = of_cluster
        self.strata = None if stratum is None else np.bincount(stratum)

    def trial(self, protocol: str, n: int, rng: Rng) -> Trial:
        return Trial(self.estimand, self.draw(protocol, n, rng), self.truth)

    def draw(self, protocol: str, n: int, rng: Rng) -> Sequence[Sample]:
        return self.samples(self.drawn_table(protocol, n, rng))

    def samples(self, drawn: DrawnTable) -> Sequence[Sample]:
        (places, is_labelled, sampling), whole = drawn, self._table
        rows, groups = whole.labelled.take(places), whole.groups and whole.groups.take(places)
        design, finite = None, whole.design.finite
        if self.estimand.shift == "covariate":
            design = shifted_design(sampling, rows, is_labelled, groups, whole.term_names)
        elif sampling.given:
            design = SurveyDesign.of_table(sampling, is_labelled, finite)
        outcome = np.where(is_labelled, whole.y[places], np.nan)
        kept = whole.inherited() | {"groups": groups, "name": whole.name}
        return self.estimand.parts(Sample.of_table(outcome, rows, design, finite=finite, **kept))

    def drawn_table(self, protocol: str, n: int, rng: Rng) -> DrawnTable:
        count, wanted = len(self._lengths), self._units_wanted(protocol, n)
        if self.labelling == "random" and self.strata is None:
            # The very draws of `TableSource`, so that no number depends on the source.
            labelled, others = draw_rows(
                protocol, count, n, rng, wanted and wanted - n, self._chances
            )
            if others is None:
                others = np.delete(np.arange(count), labelled)
            rows, unit, sampling = self._rows_of(np.concatenate([labelled, others]))
            return DrawnTable(rows, unit < n, sampling)

        if protocol != "pool":
            units = rng.integers(count, size=wanted or count)
        elif wanted:
            require_within_pool(wanted, count)
            units = rng.choice(count, wanted, replace=False)
        else:
            units = np.arange(count)
        rows, unit, sampling = self._rows_of(units)
        if self.labelling == "chosen":
            prediction = self._table.labelled.prediction[rows]
            chosen, probability = choose_rows(
                prediction, n, rng, cluster=sampling.cluster, stratum=sampling.stratum
            )
            return DrawnTable(rows, chosen, sampling._replace(probability=probability))
        counted = unit if self.counts_clusters else np.arange(len(rows))
        stratum = np.zeros(counted[-1] + 1, np.int64)
        if sampling.stratum is not None:
            stratum[counted] = sampling.stratum
        return DrawnTable(rows, _spread_equally(stratum, n, rng)[counted], sampling)

    def _units_wanted(self, protocol: str, n: int) -> int | None:
        """Return how many units hold `n` labels and `N` other rows on average, if `N` is set."""
        rows_per_unit = float(self._lengths.mean())
        labelled_rows = math.ceil(n * rows_per_unit) if self.counts_clusters else n
        others = unlabelled_count(protocol, labelled_rows, self._unlabelled_rows)
        if others is None:
            return None
        if self.counts_clusters:
            return n + math.ceil(others / rows_per_unit)
        return math.ceil((n + others) / rows_per_unit)

    def _rows_of(self, units: Array) -> tuple[Array, Array, Sampling]:
        """The rows of these units, each one's place among `units`, and their sampling."""
        lengths = self._lengths[units]
        unit = np.repeat(np.arange(len(units)), lengths)
        shift = self._starts[units] - (np.cumsum(lengths) - lengths)
        rows = self._members[np.arange(len(unit)) + shift[unit]]
        sampling = self._sampling.take(rows)
        cluster, stratum = None if sampling.cluster is None else unit, sampling.stratum
        if stratum is not None:
            # A small stratum may be missing from a fresh table, and codes have no gaps.
            stratum = (np.cumsum(np.bincount(stratum) > 0) - 1)[stratum]
        return rows, unit, sampling._replace(cluster=cluster, stratum=stratum)


def _spread_equally(stratum: Array, n: int, rng: Rng) -> Array:
    """Marks `n` entries at random. The strata take turns, and one that runs out is passed over."""
    sizes = np.bincount(stratum)
    shuffled = rng.permutation(len(stratum))
    order = shuffled[np.argsort(stratum[shuffled], kind="stable")]
    rounds = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    turn = rounds * len(sizes) + np.repeat(rng.permutation(len(sizes)), sizes)
    marked = np.zeros(len(stratum), dtype=bool)
    marked[order[np.argpartition(turn, min(n, len(turn)) - 1)[:n]]] = True
    return marked
