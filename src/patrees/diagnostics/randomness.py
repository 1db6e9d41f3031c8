"""Signs that the labelled rows are not a random sample."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from patrees.core.arrays import Array, blocks
from patrees.core.errors import listing
from patrees.core.rows import Column
from patrees.core.sample import Sample
from patrees.design.known_columns import crossed, known_columns, varying
from patrees.design.survey_design import SurveyDesign

# Each check is a test at this level, and a long table is compared on so many of its rows
# (docs/methods.md, "The check for random labels").
FALSE_ALARM_RATE = 0.004
_MAX_COMPARED = 100_000
# The columns other than the prediction share this part of that level, and use fewer rows.
_SHARE_FOR_FEATURES, _MAX_COMPARED_FEATURES = 0.25, 10_000


class ClusterDraw(NamedTuple):
    """How labels that came by cluster were drawn.

    `labelled_share` is the share of the drawn clusters' rows that have a label. `design_effect` is
    the most by which drawing clusters, not rows, can multiply the variance of a count of labels.
    """

    labelled_share: float
    design_effect: float


def cluster_draw(sample: Sample) -> ClusterDraw | None:
    """Measure the draw of clusters. Return None if rows were labelled singly, in clusters or not.

    The design effect is the number of labels in a typical label's cluster. It is the larger of the
    observed `Σm²/Σm`, for clusters of `m` labels, and of what all the clusters' sizes imply.
    """
    design = sample.design
    if not isinstance(design, SurveyDesign) or design.sampling.cluster is None or not len(sample.y):
        return None

    def measure(cluster: Array = design.sampling.cluster) -> ClusterDraw:
        drawn, labels = np.unique(cluster[design.labelled_places], return_counts=True)
        sizes = design.survey.cluster_sizes if sample.place is None else np.bincount(cluster)
        labelled_share = labels.sum() / sizes[drawn].sum()
        observed_effect = labels @ labels / labels.sum()
        # A large cluster matters even if it was missed, in proportion to its expected labels.
        expected = sizes if design.chance is None else np.bincount(cluster, design.chance)
        implied_effect = labelled_share * (expected @ sizes) / expected.sum()
        return ClusterDraw(float(labelled_share), float(max(observed_effect, implied_effect)))

    return sample.cached("cluster draw", measure) if design.survey.labels_by_cluster else None


def design_effect(sample: Sample) -> float:
    return draw.design_effect if (draw := cluster_draw(sample)) else 1.0


def about_randomness(drawn_apart: Iterable[Sample]) -> Iterator[str]:
    """Warn if, in any of these samples, the labelled rows are unlike the rest in some column."""
    if unlike := next(filter(None, map(_unlike_columns, drawn_apart)), None):
        yield (
            f"The labelled rows do not look like a random sample: their {unlike} are "
            "distributed unlike the others'. The interval holds only if rows are chosen for "
            "labelling at random, and the model was not trained on them. If their chances "
            "differed, give `label_probability` or `strata`. If those are unknown, see `shift`: "
            "'covariate' if rows were picked by the prediction or the features, and for a "
            "proportion or shares 'label' if by their true class."
        )


def _unlike_columns(sample: Sample) -> str:
    """Return, in words, the columns in which the labelled rows differ, if they do in any."""
    if not len(sample.y) or not sample.unlabelled.size:
        return ""
    cells, by, others = sample.unlabelled.cells, sample.groups, []
    if cells.features or cells.auxiliary or cells.covariates is not None:
        # The groups of `by` are answered apart, so they may be labelled at any rates.
        grouped = [] if by is None else [each.name for each in by.factors or [by]]
        others = [c for c in known_columns(cells, sample.term_names)[1:] if c.name not in grouped]
    for_others = FALSE_ALARM_RATE * _SHARE_FOR_FEATURES if others else 0.0
    if not _predictions_are_alike(sample, FALSE_ALARM_RATE - for_others):
        return "predictions"
    if not others:
        return ""
    comparison = _Comparison(sample, _MAX_COMPARED_FEATURES)
    prediction, *others = (c.take(comparison.rows) for c in (Column(cells.prediction), *others))
    if names := [c.name for c in others if not comparison.passes(c, for_others / 2 / len(others))]:
        return f"values of {listing(names)}"
    pairs = crossed(varying([prediction, *others]))
    are_alike = all(comparison.passes(pair, for_others / 2 / len(pairs)) for pair in pairs)
    return "" if are_alike else "combinations of two columns' values"


def _predictions_are_alike(sample: Sample, alpha: float) -> bool:
    """Test the predictions. In a short table with equal chances, one sort serves every check."""
    labels, blanks = len(sample.y), sample.unlabelled.size
    if sample.design.chance is not None or labels + blanks > 2 * _MAX_COMPARED:
        comparison = _Comparison(sample, _MAX_COMPARED)
        return comparison.passes(Column(sample.unlabelled.cells.prediction[comparison.rows]), alpha)
    labelled, every = sample.labelled.sorted_prediction, sample.unlabelled.cells.sorted_prediction
    own = _ranks(labelled, labelled)
    gap = np.abs(own / labels - (_ranks(every, labelled) - own) / blanks).max()
    size = 1 / design_effect(sample) / (1 / blanks + 1 / labels)
    return bool(size * 2 * gap**2 <= math.log(2 / alpha))


class _Comparison:
    """The `rows` of the labels, followed by those that they should resemble.

    Those are the `N` unlabelled rows. With unequal chances `π` they are the whole table, with `π`
    for a weight, which keeps any one label from deciding. The comparison is worth
    `1/(design_effect·(1/n + 1/N))` independent draws. With weights `1/N` drops out, or becomes
    `Σπ²/(Σπ)²` if only a sample of the table is compared.
    """

    def __init__(self, sample: Sample, most: int) -> None:
        assert sample.outcome is not None
        y, labels, chance = sample.outcome, sample.labelled_places, sample.design.chance
        is_subsampled = len(y) > 2 * most and len(labels) < len(y) / 2
        rng = np.random.default_rng(0)
        rows = rng.integers(len(y), size=most) if is_subsampled else np.arange(len(y))
        if chance is None:
            rows, weight = rows[np.isnan(y[rows])], None
            inverse_size = 1 / len(rows)
        else:
            weight = chance[rows]
            weight /= weight.sum()
            inverse_size = float(weight @ weight) if is_subsampled else 0.0
        self.rows, self._labels, self._weight = np.append(labels, rows), len(labels), weight
        self._size = 1 / design_effect(sample) / (inverse_size + 1 / len(labels))

    def passes(self, column: Column, alpha: float) -> bool:
        """Say whether a column of those rows passes a test at the level `alpha`."""
        labelled, reference = column.values[: self._labels], column.values[self._labels :]
        if column.levels:
            divergence = self._of_categories(labelled, reference, column.levels)
        else:
            divergence = self._of_numbers(np.sort(labelled), reference)
        return self._size * divergence <= math.log(2 * (column.levels or 1) / alpha)

    def _of_numbers(self, labelled: Array, reference: Array) -> float:
        """Return `2D²`, where `D` is the largest gap between two CDFs (Kolmogorov–Smirnov).

        Ties only make it smaller.
        """
        if self._weight is None:
            expected = _ranks(np.sort(reference), labelled) / len(reference)
        else:
            order = np.argsort(reference)
            cdf = np.append(0.0, np.cumsum(self._weight.take(order)))
            expected = cdf[_ranks(reference.take(order), labelled)]
        return 2 * float(np.abs(_ranks(labelled, labelled) / len(labelled) - expected).max()) ** 2

    def _of_categories(self, labelled: Array, reference: Array, levels: int) -> float:
        """Return the largest Kullback–Leibler divergence of a category's share (Chernoff's bound).

        The labels join the reference, so that a category is possible even if only they have it.
        """
        seen, expected = (
            shares_of(labelled, levels, None),
            shares_of(reference, levels, self._weight),
        )
        expected += (seen - expected) * len(labelled) / (len(labelled) + len(reference))
        divergence = special.rel_entr(seen, expected) + special.rel_entr(1 - seen, 1 - expected)
        return float(divergence.max())


def _ranks(ordered: Array, at: Array) -> Array:
    """Return two rows: how many sorted values are below each of `at`, and how many not above."""
    return np.array([ordered.searchsorted(at, "left"), ordered.searchsorted(at, "right")])


def shares_of(codes: Array, levels: int, weight: Array | None) -> Array:
    """Return each category's share of the rows, or of their total weight."""
    totals = np.zeros(levels)
    for block in blocks(len(codes)):
        totals += np.bincount(codes[block], None if weight is None else weight[block], levels)
    return totals / totals.sum()
