"""Strata, weights and label probabilities that do not do what was meant."""

import math
from collections.abc import Iterator

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.sample import Sample
from patrees.diagnostics.randomness import design_effect

# A longer table is first judged by this many of its rows, and of its clusters.
_MAX_COMPARED, _FEW_NAMES = 100_000, 64
# These are judgements. Names repeat if they would give this many times as many clusters, were each
# stratum's kept apart.
_MORE_CLUSTERS = 1.2
# Unlabelled rows are too heavy for their labels at this many times the labels' average weight, and
# that matters if they hold this share of the table's.
_TOO_HEAVY, _SIZEABLE_SHARE = 10, 0.05
# A count of labels this many standard errors from its expectation is not put down to chance.
_IMPLAUSIBLE_ERRORS = 4


def about_survey(table: Sample, is_shifted: bool) -> Iterator[str]:
    """Yield each warning about a table that has a design. Shifted labels were not drawn from it."""
    sampling = table.design.sampling
    assert sampling is not None
    if sampling.probability is not None:
        yield from _about_probabilities(table, sampling.probability)
    if sampling.weight is not None and table.unlabelled.size and not is_shifted:
        yield from _about_stand_ins(table, sampling.weight, sampling.stratum)
    if sampling.stratum is None:
        return
    if not table.unlabelled.size and sampling.stratum_size is None:
        yield (
            "The strata change nothing here: they give each row's chance of a label, and every row "
            "has its outcome. They do not correct for rows that are left out, or blank in another "
            "column such as `by`. If the strata were sampled at different rates, give each "
            "one's size as `stratum_size`."
        )
    if sampling.cluster is not None and _names_restart(sampling.cluster, sampling.stratum):
        yield (
            "The clusters' names repeat across strata, and rows that share a name count as one "
            "cluster. If each stratum numbers its own clusters, give `cluster` as both columns, "
            "the stratum's and the cluster's. If a name means the same cluster in every stratum, "
            "the answer stands."
        )


def _about_probabilities(table: Sample, chance: Array) -> Iterator[str]:
    """Warn of label probabilities `π` that do not fit the labels.

    The count of labels has the mean `Σπ`, and at most the variance `design_effect·Σπ(1 − π)`.
    """
    assert table.outcome is not None
    if certain := np.count_nonzero(np.isnan(table.outcome[chance == 1])):
        yield (
            f"A label probability of 1 promises a label, but there is none on {certain:,} of those "
            "rows. Label them, or correct the probabilities."
        )
    expected = float(chance.sum())
    effect = design_effect(table)
    se = math.sqrt(effect * max(expected - float(chance @ chance), 0.0))
    # The last term allows for one more row or cluster.
    if abs(len(table.y) - expected) > _IMPLAUSIBLE_ERRORS * se + effect:
        yield (
            f"The label probabilities imply about {expected:,.0f} labels, but there are "
            f"{len(table.y):,}. Check that each is the row's chance of a label, that no row was "
            "removed, that every chosen row was labelled, and that any pilot's labels are included."
        )


def _about_stand_ins(table: Sample, weight: Array, stratum: Array | None) -> Iterator[str]:
    """Warn of unlabelled rows whose weights seem to count rows that the table leaves out.

    A label stands for `(1 − π)/π` unlabelled rows of its stratum. So weighted, the labels' average
    weight estimates that of those rows, and falls far short of it only if they had no such chance.
    """
    assert table.outcome is not None
    labels, chance, total = table.labelled_places, table.design.chance, float(weight.sum())
    strata = 1 if stratum is None else int(stratum.max()) + 1

    def by_stratum(rows: Array, values: Array) -> Array:
        if stratum is None:
            return values.sum(keepdims=True)
        return np.bincount(stratum[rows], values, strata)

    stands_for = np.ones(len(labels)) if chance is None else 1 / chance[labels] - 1
    represented = by_stratum(labels, stands_for)
    typical = by_stratum(labels, stands_for * weight[labels])
    typical /= np.where(represented > 0, represented, 1)
    rows, times = _outline(weight, total)
    times[~np.isnan(table.outcome[rows])] = 0
    blanks, unlabelled = by_stratum(rows, times), by_stratum(rows, times * weight[rows])
    share = unlabelled[unlabelled > _TOO_HEAVY * typical * blanks].sum() / total
    if share > _SIZEABLE_SHARE:
        yield (
            f"Unlabelled rows that hold {min(share, 1):.0%} of the weight are far heavier than the "
            "labels drawn beside them. A row counts as one draw, whatever its weight, so if one "
            "stands for many unlabelled units, the estimate and its interval may both be wrong. "
            "Give each unit a row of its own. Or keep only the labelled rows, and give each "
            "stratum's size as `stratum_size`."
        )


def _outline(weight: Array, total: float) -> tuple[Array, Array]:
    """Return some rows, and how many each counts for: the heaviest, and a sample of the rest."""
    if len(weight) <= _MAX_COMPARED:
        return np.arange(len(weight)), np.ones(len(weight))
    limit = _TOO_HEAVY * total / _MAX_COMPARED
    heavy, others = np.flatnonzero(weight > limit), _some_rows(len(weight))
    times = np.where(weight[others] <= limit, len(weight) / _MAX_COMPARED, 0.0)
    return np.append(heavy, others), np.append(np.ones(len(heavy)), times)


def _some_rows(rows: int) -> Array:
    return np.random.default_rng(0).integers(rows, size=_MAX_COMPARED)


def _names_restart(cluster: Array, stratum: Array) -> bool:
    """Say whether the clusters look numbered afresh in each stratum.

    The stratum with the most clusters then holds every name, and a name has several rows in each
    stratum that uses it. Clusters that truly span strata mostly differ: a paired item has one row
    in each, and an article's rows touch only some strata, or lie together and pass between them.
    """
    names, strata = int(cluster.max()) + 1, int(stratum.max()) + 1
    if strata == 1 or names * strata > 2 * len(cluster):
        return False
    head = slice(_MAX_COMPARED)
    first_cells = cluster[head] * strata + stratum[head]
    if _comes_together(cluster[head]) and not _comes_together(first_cells):
        return False
    if len(cluster) > _MAX_COMPARED:
        rows, stratum_of_name = _some_rows(len(cluster)), np.empty(names, int)
        stratum_of_name[cluster[rows]] = stratum[rows]
        if (stratum_of_name[cluster[rows]] == stratum[rows]).all():
            return False
    # A few names mostly show that no stratum holds them all.
    few = np.flatnonzero(cluster < _FEW_NAMES)
    if len(few) and not _holds_every_name(_rows_by_cell(cluster[few], stratum[few], strata) > 0):
        return False
    sizes = _rows_by_cell(cluster, stratum, strata)
    cells = np.count_nonzero(sizes)
    return bool(
        _holds_every_name(sizes > 0)
        and cells >= _MORE_CLUSTERS * np.count_nonzero(sizes.any(axis=1))
        and np.count_nonzero(sizes > 1) > cells / 2
    )


def _rows_by_cell(cluster: Array, stratum: Array, strata: int) -> Array:
    """Count the rows of each name in each stratum."""
    sizes = np.zeros((cluster.max() + 1) * strata, int)
    for block in blocks(len(cluster)):
        np.add.at(sizes, cluster[block] * strata + stratum[block], 1)
    return sizes.reshape(-1, strata)


def _holds_every_name(is_used: Array) -> bool:
    return bool(is_used.sum(axis=0).max() == np.count_nonzero(is_used.any(axis=1)))


def _comes_together(codes: Array) -> bool:
    """Say whether each code's rows are neighbours."""
    return bool(np.count_nonzero(np.diff(codes)) + 1 == np.count_nonzero(np.bincount(codes)))
