"""Signs that the rows are not random draws: labels unlike the rest, or rows that repeat."""

import math
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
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

# In a longer table only the labelled rows are searched for repeats. Theirs do the harm.
_MAX_HASHED = 100_000
# So many counts are all even by chance once in 2¹⁴ times.
_MIN_COUNTS = 14
# The root of a Poisson count has a standard error near 0.5. Each gets three of them in its favour,
# and that of the triples, which is often 0, gets more. The latter margin is a judgement.
_ROOT_MARGIN, _TRIPLES_ROOT_MARGIN = 1.5, 2.7
# These are judgements too. Equal halves count if there are so many runs of equal rows, and if no
# cycle this short explains them.
_MIN_RUNS_FOR_HALVES = 56
_MAX_CYCLE = 14
# See `_recur_without_labels`.
_MIN_TWIN_SHARE = 0.9
_TWIN_EVIDENCE = 6
# Any large odd number would do, to make a row's hash depend on the order of its columns.
_HASH_MULTIPLIER = np.uint64(1_000_003)
_REMEDY = "A copy counts as new evidence, so the interval is too narrow. Keep each row once."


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


def about_repeats(table: Sample) -> Iterator[str]:
    """Warn of copied rows, or of labelled rows that appear again without their label.

    Rows are compared by a hash of their inputs, which are all their columns but the outcome.
    """
    assert table.outcome is not None
    sampling, chance = table.design.sampling, table.design.chance
    if sampling and sampling.cluster is not None:  # copies within a cluster are no new evidence
        return
    is_short = len(table.outcome) <= _MAX_HASHED
    if is_short and _are_distinct(table.unlabelled.cells.sorted_prediction):
        return  # no two rows can be equal
    rows: Array | slice
    if is_short:
        known, outcome, rows = table.unlabelled.cells, table.outcome, slice(None)
    else:
        known, outcome, rows, chance = table.labelled, table.y, table.labelled_places, None
    of_design = [*sampling.given.values()] if sampling else []
    if table.groups is not None:
        of_design.append(table.groups.codes)
    columns = [known.prediction, *(column[rows] for column in of_design), *known.known_columns()]
    inputs = reduce(_with_column, columns, np.zeros(len(outcome), np.uint64))
    if sampling and sampling.stratum is not None:
        # Where a stratum's rows are all alike, its fixed number of labels would pass for copies.
        kept = _varies_in_stratum(inputs, sampling.stratum[rows])
        outcome, inputs = outcome[kept], inputs[kept]
        chance = None if chance is None else chance[kept]
    whole_rows, is_labelled = _with_column(inputs, outcome), ~np.isnan(outcome)
    unlabelled_chance = None if chance is None else chance[~is_labelled]
    if _has_copies(whole_rows[is_labelled]) or (is_short and _has_copies(whole_rows)):
        yield f"Whole rows repeat far more often than chance allows. {_REMEDY}"
    elif _recur_without_labels(inputs[is_labelled], inputs[~is_labelled], unlabelled_chance):
        yield (
            "The labelled rows seem to repeat among the unlabelled ones, and so count twice. "
            "Keep each row once."
        )


def _are_distinct(ordered: Array) -> bool:
    return not np.count_nonzero(ordered[1:] == ordered[:-1])


def _with_column(hashes: Array, column: Array) -> Array:
    """Extend the rows' hashes by one more column."""
    return hashes * _HASH_MULTIPLIER + pd.util.hash_array(column)


def _varies_in_stratum(hashes: Array, stratum: Array) -> Array:
    """Say of each row whether its stratum has rows that differ."""
    example = np.empty(stratum.max(initial=-1) + 1, np.uint64)
    example[stratum] = hashes
    return np.bincount(stratum, hashes != example[stratum])[stratum] > 0


def _has_copies(hashes: Array) -> bool:
    """Say whether the rows, in the table's order, show any of four signs of having been copied."""
    counts = _run_lengths(np.sort(hashes))
    if len(counts) in (1, len(hashes)):  # all equal, or all distinct
        return False
    runs = _run_lengths(hashes)
    return (
        _share_a_factor(counts)
        or _share_a_factor(runs)
        or _has_too_many_pairs(counts)
        or (len(runs) >= _MIN_RUNS_FOR_HALVES and _has_equal_halves(hashes))
    )


def _run_lengths(hashes: Array) -> Array:
    """Return the length of each run of equal neighbours."""
    return np.diff(np.flatnonzero(np.concatenate([[True], hashes[1:] != hashes[:-1], [True]])))


def _share_a_factor(counts: Array) -> bool:
    """Say whether many counts are all multiples of one number, as when every row is doubled."""
    return len(counts) >= _MIN_COUNTS and bool(np.gcd.reduce(counts) > 1)


def _has_equal_halves(hashes: Array) -> bool:
    """Say whether the second half repeats the first, but not as a balanced design's cycle does."""
    half = len(hashes) // 2
    if not np.array_equal(hashes[:half], hashes[half:]):
        return False
    periods = range(1, min(half // 2, _MAX_CYCLE) + 1)
    return not any(np.array_equal(hashes[p:half], hashes[: half - p]) for p in periods)


def _has_too_many_pairs(counts: Array) -> bool:
    """Say whether more rows occur exactly twice than independent draws could explain.

    If `Nₖ` distinct rows occur `k` times, draws from any distribution give `N₂² ≤ 1.5·N₁N₃` in
    expectation. That is the Cauchy–Schwarz inequality for a mixture of Poisson counts.
    """
    root_1, root_2, root_3 = (math.sqrt(np.count_nonzero(counts == k)) for k in (1, 2, 3))
    fewest_pairs = max(root_2 - _ROOT_MARGIN, 0) ** 2
    return fewest_pairs > math.sqrt(1.5) * (root_1 + _ROOT_MARGIN) * (root_3 + _TRIPLES_ROOT_MARGIN)


def _recur_without_labels(labelled: Array, unlabelled: Array, chance: Array | None) -> bool:
    """Say whether too many labelled rows have a twin, with the same hash, among the unlabelled.

    A random labelled row has one only as often as an unlabelled row does, weighted by its `chance`
    of a label. The labelled rows' share must reach `_MIN_TWIN_SHARE`, and exceed that expected
    share by more than `√(_TWIN_EVIDENCE·(1/n + 1/N))`.
    """
    if not len(labelled) or not len(unlabelled):
        return False
    ordered = np.sort(unlabelled)
    twin_share = np.mean(ordered.take(np.searchsorted(ordered, labelled), mode="clip") == labelled)
    if twin_share < _MIN_TWIN_SHARE:
        return False
    expected = np.average(pd.Series(unlabelled).duplicated(keep=False).to_numpy(), weights=chance)
    effective_size = 1 / (1 / len(labelled) + 1 / len(unlabelled))
    return bool(twin_share - expected > math.sqrt(_TWIN_EVIDENCE / effective_size))
