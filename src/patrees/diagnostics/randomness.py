"""Signs that the labelled rows are not a random sample."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from patrees.core.arrays import Array, blocks
from patrees.core.errors import listing
from patrees.core.features import Column
from patrees.core.sample import Sample
from patrees.design.known_columns import crossed, known_columns, varying
from patrees.design.survey_design import SurveyDesign
from patrees.inputs.notes import Notes

# Each check is a test at this level, and a long table is compared on so many of its rows
# (docs/methods.md, "The check for random labels").
_FALSE_ALARM_RATE = 0.004
_MAX_COMPARED = 100_000
# The columns other than the prediction share this part of that level, and use fewer rows.
_SHARE_FOR_FEATURES, _MAX_COMPARED_FEATURES = 0.25, 10_000
# A category with this share of the rows matters enough to be tested at a laxer level. Both are
# judgements.
_LARGE_SHARE = 0.04
_FALSE_ALARM_RATE_IF_LARGE = 0.02
# A count of labels this many standard errors from its expectation is not put down to chance.
_IMPLAUSIBLE_ERRORS = 4


class ClusterDraw(NamedTuple):
    """How labels that came by cluster were drawn. The defaults stand for single rows.

    `labelled_share` is the share of the drawn clusters' rows that have a label. `design_effect` is
    the most by which drawing clusters, not rows, can multiply the variance of a count of labels.
    """

    labelled_share: float = 1.0
    design_effect: float = 1.0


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


def about_probabilities(table: Sample, notes: Notes) -> Iterator[str]:
    """Warn of label probabilities `π` that were not passed, or that do not fit the labels.

    The count of labels has the mean `Σπ`, and at most the variance `design_effect·Σπ(1 − π)`.
    """
    sampling = table.design.sampling
    chance = None if sampling is None else sampling.probability
    if notes.has_probabilities and chance is None:
        yield (
            "The table has a column 'label_probability' that was not passed as label_probability. "
            "If rows were picked for labelling with those chances, this answer is biased. Pass it."
        )
    if chance is None:
        return
    assert table.outcome is not None
    if certain := np.count_nonzero(np.isnan(table.outcome[chance == 1])):
        yield (
            f"A label probability of 1 promises a label, but there is none on {certain:,} of those "
            "rows. Label them, or correct the probabilities."
        )
    expected = float(chance.sum())
    design_effect = (cluster_draw(table) or ClusterDraw()).design_effect
    se = math.sqrt(design_effect * max(expected - float(chance @ chance), 0.0))
    # The last term allows for one more row or cluster.
    if abs(len(table.y) - expected) > _IMPLAUSIBLE_ERRORS * se + design_effect:
        yield (
            f"The label probabilities imply about {expected:,.0f} labels, but there are "
            f"{len(table.y):,}. Check that each is the row's chance of a label, that no row was "
            "removed, that every chosen row was labelled, and that any pilot's labels are included."
        )


def about_randomness(drawn_apart: Sequence[Sample]) -> Iterator[str]:
    """Warn if, in any of these samples, the labelled rows are unlike the rest in some column."""
    for unlike in filter(None, map(_unlike_columns, drawn_apart)):
        yield (
            f"The labelled rows do not look like a random sample: their {unlike} are "
            "distributed unlike the others'. The interval holds only if rows are chosen for "
            "labelling at random, and the model was not trained on them. If their chances "
            "differed, give `label_probability` or `strata`. If those are unknown, see `shift`: "
            "'covariate' if rows were picked by the prediction or the features, and for a "
            "proportion or shares 'label' if by their true class."
        )
        return


def about_categories(table: Sample) -> Iterator[str]:
    """Warn of a feature's categories that have no label, if a random sample would have had one.

    `n` labels miss a category with the chance `(1 − p)ⁿ`, where `p` is its expected share of them.
    The level of the test is divided among the categories (Bonferroni), except for large ones.
    """
    labelled_features, table_features = table.labelled.features, table.unlabelled.cells.features
    if labelled_features is None or table_features is None:
        return
    for labelled, column in zip(labelled_features.columns, table_features.columns, strict=True):
        if not column.levels:
            continue
        has_no_label = np.bincount(labelled.values, minlength=column.levels) == 0
        if not has_no_label.any():
            continue
        share = label_share = _shares(column.values, column.levels, None)
        if table.design.chance is not None:
            label_share = _shares(column.values, column.levels, table.design.chance)
        alpha = np.where(
            share >= _LARGE_SHARE, _FALSE_ALARM_RATE_IF_LARGE, _FALSE_ALARM_RATE / column.levels
        )
        is_suspect = has_no_label & ((1 - label_share) ** len(table.y) < alpha)
        if is_suspect.any() and (draw := cluster_draw(table)):
            is_suspect &= _chance_missed_by_clusters(table, draw, column.values, is_suspect) < alpha
        if len(found := np.flatnonzero(is_suspect)):
            names = listing(column.categories[level] for level in found)
            yield (
                f"In the feature {column.name!r}, no row of {names} has a label, though they are "
                f"{share[found].sum():.1%} of the rows. A random sample would seldom miss them, "
                "and the interval cannot allow for errors there. Label some of them."
            )


def _shares(codes: Array, levels: int, weight: Array | None) -> Array:
    """Return each category's share of the rows, or of their total weight."""
    totals = np.zeros(levels)
    for block in blocks(len(codes)):
        totals += np.bincount(codes[block], None if weight is None else weight[block], levels)
    return totals / totals.sum()


def _chance_missed_by_clusters(
    table: Sample, draw: ClusterDraw, codes: Array, is_wanted: Array
) -> Array:
    """Return each wanted category's chance of getting no label, when labels come by cluster.

    It is `Π(1 − min(π/w, 1)·(1 − (1 − w)ᵐ))` over the clusters, where `m` counts a cluster's rows
    of the category, `π` is a row's chance of a label, and `w` is the draw's `labelled_share`.
    """
    design, rows = table.design, np.flatnonzero(is_wanted[codes])
    assert design.sampling is not None and design.sampling.cluster is not None
    cluster_and_category = design.sampling.cluster[rows] * len(is_wanted) + codes[rows]
    _, first, sizes = np.unique(cluster_and_category, return_index=True, return_counts=True)
    chance = len(table.y) / len(codes) if design.chance is None else design.chance[rows[first]]
    cluster_is_drawn = np.minimum(chance / draw.labelled_share, 1)
    labelled_if_drawn = 1 - (1 - draw.labelled_share) ** sizes
    missed = np.ones(len(is_wanted))
    np.multiply.at(missed, codes[rows[first]], 1 - cluster_is_drawn * labelled_if_drawn)
    return missed


def _unlike_columns(sample: Sample) -> str:
    """Return, in words, the columns in which the labelled rows differ, if they do in any."""
    if not len(sample.y) or not sample.unlabelled.size:
        return ""
    cells, by = sample.unlabelled.cells, sample.groups
    prediction, *others = known_columns(cells, sample.term_names)
    # The groups of `by` are answered apart, so they may be labelled at any rates.
    grouped = [] if by is None else [each.name for each in by.factors or [by]]
    others = [column for column in others if column.name not in grouped]
    for_others = _FALSE_ALARM_RATE * _SHARE_FOR_FEATURES * bool(others)
    comparison = _Comparison.of(sample, _MAX_COMPARED)
    if not comparison.passes(prediction.take(comparison.rows), _FALSE_ALARM_RATE - for_others):
        return "predictions"
    if not others:
        return ""
    comparison = _Comparison.of(sample, _MAX_COMPARED_FEATURES)
    prediction, *others = (column.take(comparison.rows) for column in (prediction, *others))
    if names := [c.name for c in others if not comparison.passes(c, for_others / 2 / len(others))]:
        return f"values of {listing(names)}"
    pairs = crossed(varying([prediction, *others]))
    are_alike = all(comparison.passes(pair, for_others / 2 / len(pairs)) for pair in pairs)
    return "" if are_alike else "combinations of two columns' values"


class _Comparison(NamedTuple):
    """The `rows` of so many `labels`, followed by those that they should resemble.

    Those are the `N` unlabelled rows. With unequal chances `π` they are the whole table, with `π`
    for a `weight`, which keeps any one label from deciding. `size` is the number of independent
    draws that the comparison is worth: `1/(design_effect·(1/n + 1/N))`. With weights `1/N` drops
    out, or becomes `Σπ²/(Σπ)²` if only a sample of the table is compared.
    """

    rows: Array
    labels: int
    weight: Array | None
    size: float

    @classmethod
    def of(cls, sample: Sample, most: int) -> "_Comparison":
        assert sample.outcome is not None
        y, labels, chance = sample.outcome, sample.labelled_places, sample.design.chance
        is_subsampled = len(y) > 2 * most and len(labels) < len(y) / 2
        rng = np.random.default_rng(0)
        rows = rng.integers(len(y), size=most) if is_subsampled else np.arange(len(y))
        if chance is None:
            rows, weight = rows[np.isnan(y[rows])], None
            inverse_size = 1 / len(rows)
        else:
            weight = chance[rows] / chance[rows].sum()
            inverse_size = float(weight @ weight) if is_subsampled else 0.0
        design_effect = (cluster_draw(sample) or ClusterDraw()).design_effect
        size = 1 / design_effect / (inverse_size + 1 / len(labels))
        return cls(np.append(labels, rows), len(labels), weight, size)

    def passes(self, column: Column, alpha: float) -> bool:
        """Say whether a column of those rows passes a test at the level `alpha`."""
        labelled, reference = np.split(column.values, [self.labels])
        if column.levels:
            divergence = self._of_categories(labelled, reference, column.levels)
        else:
            divergence = self._of_numbers(np.sort(labelled), reference)
        return self.size * divergence <= math.log(2 * (column.levels or 1) / alpha)

    def _of_numbers(self, labelled: Array, reference: Array) -> float:
        """Return `2D²`, where `D` is the largest gap between two CDFs (Kolmogorov–Smirnov).

        Ties only make it smaller.
        """
        if self.weight is None:
            expected = _ranks(np.sort(reference), labelled) / len(reference)
        else:
            order = np.argsort(reference)
            cdf = np.append(0.0, np.cumsum(self.weight.take(order)))
            expected = cdf[_ranks(reference.take(order), labelled)]
        return 2 * float(np.abs(_ranks(labelled, labelled) / len(labelled) - expected).max()) ** 2

    def _of_categories(self, labelled: Array, reference: Array, levels: int) -> float:
        """Return the largest Kullback–Leibler divergence of a category's share (Chernoff's bound).

        The labels join the reference, so that a category is possible even if only they have it.
        """
        seen, expected = _shares(labelled, levels, None), _shares(reference, levels, self.weight)
        expected += (seen - expected) * len(labelled) / (len(labelled) + len(reference))
        divergence = special.rel_entr(seen, expected) + special.rel_entr(1 - seen, 1 - expected)
        return float(divergence.max())


def _ranks(ordered: Array, at: Array) -> Array:
    """Return two rows: how many sorted values are below each of `at`, and how many not above."""
    return np.array([ordered.searchsorted(at, "left"), ordered.searchsorted(at, "right")])
