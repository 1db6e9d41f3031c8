"""Strata that do not do what was meant, alone or beside clusters and weights."""

from collections.abc import Iterator

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.sample import Sample

# A longer table is first judged by this many of its rows.
_MAX_COMPARED = 100_000
# These are judgements. Names repeat if they would give this many times as many clusters, were each
# stratum's kept apart.
_MORE_CLUSTERS = 1.2
# Unlabelled rows are too heavy for their labels at this many times the labels' average weight, and
# that matters if they hold this share of the table's.
_TOO_HEAVY, _SIZEABLE_SHARE = 10, 0.05


def about_strata(table: Sample) -> Iterator[str]:
    """Warn of strata that have no effect, and of clusters that were numbered within each."""
    sampling = table.design.sampling
    if sampling is None or sampling.stratum is None:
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


def about_stand_ins(table: Sample) -> Iterator[str]:
    """Warn of unlabelled rows whose weights seem to count rows that the table leaves out.

    A label stands for `(1 − π)/π` unlabelled rows of its stratum. So weighted, the labels' average
    weight estimates that of those rows, and falls far short of it only if they had no such chance.
    """
    sampling, chance = table.design.sampling, table.design.chance
    if sampling is None or (weight := sampling.weight) is None or not table.unlabelled.size:
        return
    places, stratum = table.labelled_places, sampling.stratum
    of_label = np.zeros(len(places), int) if stratum is None else stratum[places]
    count = 1 if stratum is None else int(stratum.max()) + 1
    stands_for = np.ones(len(places)) if chance is None else 1 / chance[places] - 1
    represented = np.bincount(of_label, stands_for, count)
    typical = np.bincount(of_label, stands_for * weight[places], count) / np.where(
        represented > 0, represented, 1
    )
    assert table.outcome is not None
    total = float(weight.sum())
    rows, times = _outline(weight, total)
    times = times * np.isnan(table.outcome[rows])
    of_row = np.zeros(len(rows), int) if stratum is None else stratum[rows]
    blanks, unlabelled = (np.bincount(of_row, v, count) for v in (times, times * weight[rows]))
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
    times = (weight[others] <= limit) * (len(weight) / _MAX_COMPARED)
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
    cells = cluster[head] * strata + stratum[head]
    if _comes_together(cluster[head]) and not _comes_together(cells):
        return False
    if len(cluster) > _MAX_COMPARED:
        rows, stratum_of_name = _some_rows(len(cluster)), np.empty(names, int)
        stratum_of_name[cluster[rows]] = stratum[rows]
        if (stratum_of_name[cluster[rows]] == stratum[rows]).all():
            return False
    sizes = np.zeros(names * strata, int)
    for block in blocks(len(cluster)):
        np.add.at(sizes, cluster[block] * strata + stratum[block], 1)
    is_used = sizes.reshape(names, strata) > 0
    used_names = np.count_nonzero(is_used.any(axis=1))
    return bool(
        is_used.sum(axis=0).max() == used_names
        and is_used.sum() >= _MORE_CLUSTERS * used_names
        and np.count_nonzero(sizes > 1) > is_used.sum() / 2
    )


def _comes_together(codes: Array) -> bool:
    """Say whether each code's rows are neighbours."""
    return bool(np.count_nonzero(np.diff(codes)) + 1 == np.count_nonzero(np.bincount(codes)))
