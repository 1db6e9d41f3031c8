"""Signs that the labelled rows are not a random sample."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.errors import listing
from patrees.core.sample import Sample
from patrees.inference.cautions.sampling import ClusterDraw, cluster_draw

# Each check is a test at this level, and a long table is compared on so many of its rows
# (docs/methods.md, "The check for random labels").
_FALSE_ALARM_RATE = 0.004
_MAX_COMPARED = 100_000
# A category with this share of the rows matters enough to be tested at a laxer level. Both are
# judgements.
_LARGE_SHARE = 0.04
_FALSE_ALARM_RATE_IF_LARGE = 0.02


def about_predictions(drawn_apart: Sequence[Sample]) -> Iterator[str]:
    """Warn if, in any of these samples, the labelled rows' predictions are unlike the rest."""
    if not all(map(_labels_look_random, drawn_apart)):
        yield (
            "The labelled rows do not look like a random sample: their predictions are "
            "distributed unlike the others'. The interval holds only if rows are chosen for "
            "labelling at random, and the model was not trained on them. If their chances "
            "differed, give `label_probability` or `strata`."
        )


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


def _labels_look_random(sample: Sample) -> bool:
    """Say whether the labelled rows' predictions pass a Kolmogorov–Smirnov test.

    They pass if `D² ≤ design_effect·(1/n + 1/N)·ln(2/α)/2`, where `D` is the largest gap between
    their CDF and a reference CDF, that of the `N` unlabelled rows. Ties only make passing easier.

    With unequal chances `π`, the reference is the whole table weighted by `π`. Then `1/N` drops
    out, or becomes `Σπ²/(Σπ)²` if only a sample of the table is compared.
    """
    assert sample.outcome is not None
    y, f = sample.outcome, sample.unlabelled.prediction
    labelled, chance = np.sort(sample.labelled.prediction), sample.design.chance
    design_effect = (cluster_draw(sample) or ClusterDraw()).design_effect
    is_subsampled = len(y) > 2 * _MAX_COMPARED and len(labelled) < len(y) / 2
    if is_subsampled:
        rows = np.random.default_rng(0).integers(len(y), size=_MAX_COMPARED)
        y, f, chance = y[rows], f[rows], None if chance is None else chance[rows]
    is_unlabelled = np.isnan(y)
    if not len(labelled) or not is_unlabelled.any():
        return True
    if chance is None:
        unlabelled = np.sort(f[is_unlabelled])
        reference = _ranks(unlabelled, labelled) / len(unlabelled)
        inverse_size = 1 / len(unlabelled)
    else:
        # Weighting the table by π, and not the labels by 1/π, keeps any one label from deciding.
        order = np.argsort(f)
        weighted_cdf = np.append(0.0, np.cumsum(chance.take(order))) / chance.sum()
        reference = weighted_cdf[_ranks(f.take(order), labelled)]
        inverse_size = float(chance @ chance / chance.sum() ** 2) if is_subsampled else 0.0
    gap = np.abs(_ranks(labelled, labelled) / len(labelled) - reference).max()
    scale = design_effect * (inverse_size + 1 / len(labelled))
    return bool(gap**2 <= scale * math.log(2 / _FALSE_ALARM_RATE) / 2)


def _ranks(ordered: Array, at: Array) -> Array:
    """Return two rows: how many sorted values are below each of `at`, and how many not above."""
    return np.array([ordered.searchsorted(at, "left"), ordered.searchsorted(at, "right")])
