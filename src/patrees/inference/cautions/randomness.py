"""Signs that the labelled rows are not a random sample."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.errors import listing
from patrees.core.sample import Sample
from patrees.inference.cautions.sampling import ClusterDraw, cluster_draw

_FALSE_ALARM_RATE = 0.004
_MOST_COMPARED = 100_000
# A category this large matters enough to be named on weaker evidence.
_LARGE_SHARE, _LARGE_SHARE_CHANCE = 0.04, 0.02


def about_predictions(drawn_apart: Sequence[Sample]) -> Iterator[str]:
    if not all(map(_labels_look_random, drawn_apart)):
        yield (
            "The labelled rows do not look like a random sample: their predictions are "
            "distributed unlike the others'. The interval holds only if rows are chosen for "
            "labelling at random, and the model was not trained on them. If their chances "
            "differed, give `label_probability` or `strata`."
        )


def about_categories(table: Sample) -> Iterator[str]:
    own, every = table.labelled.features, table.unlabelled.cells.features
    if own is None or every is None:
        return
    for labelled, column in zip(own.columns, every.columns, strict=True):
        if not column.levels:
            continue
        has_none = np.bincount(labelled.values, minlength=column.levels) == 0
        if not has_none.any():
            continue
        share = due = _shares(column.values, column.levels, None)
        if table.design.chance is not None:
            due = _shares(column.values, column.levels, table.design.chance)
        limit = np.where(
            share >= _LARGE_SHARE, _LARGE_SHARE_CHANCE, _FALSE_ALARM_RATE / column.levels
        )
        is_odd = has_none & ((1 - due) ** len(table.y) < limit)
        if is_odd.any() and (draw := cluster_draw(table)):
            is_odd &= _missed_by_clusters(table, draw, column.values, is_odd) < limit
        if len(found := np.flatnonzero(is_odd)):
            names = listing(column.categories[level] for level in found)
            yield (
                f"In the feature {column.name!r}, no row of {names} has a label, though they are "
                f"{share[found].sum():.1%} of the rows. A random sample would seldom miss them, "
                "and the interval cannot allow for errors there. Label some of them."
            )


def _shares(codes: Array, levels: int, weight: Array | None) -> Array:
    totals = np.zeros(levels)
    for block in blocks(len(codes)):
        totals += np.bincount(codes[block], None if weight is None else weight[block], levels)
    return totals / totals.sum()


def _missed_by_clusters(table: Sample, draw: ClusterDraw, codes: Array, wanted: Array) -> Array:
    """Each wanted category's chance of getting no label from any of the clusters that hold it."""
    design, rows = table.design, np.flatnonzero(wanted[codes])
    assert design.sampling is not None and design.sampling.cluster is not None
    pairs = design.sampling.cluster[rows] * len(wanted) + codes[rows]
    _, first, sizes = np.unique(pairs, return_index=True, return_counts=True)
    chance = len(table.y) / len(codes) if design.chance is None else design.chance[rows[first]]
    hit = np.minimum(chance / draw.within, 1) * (1 - (1 - draw.within) ** sizes)
    missed = np.ones(len(wanted))
    np.multiply.at(missed, codes[rows[first]], 1 - hit)
    return missed


def _labels_look_random(sample: Sample) -> bool:
    """A Kolmogorov–Smirnov test, which ties and rare values only make more reluctant."""
    assert sample.outcome is not None
    y, f = sample.outcome, sample.unlabelled.prediction
    labelled, chance = np.sort(sample.labelled.prediction), sample.design.chance
    effect = (cluster_draw(sample) or ClusterDraw()).effect
    if len(y) > 2 * _MOST_COMPARED and len(labelled) < len(y) / 2:
        some = np.random.default_rng(0).integers(len(y), size=_MOST_COMPARED)
        y, f, chance = y[some], f[some], None if chance is None else chance[some]
    blank = np.isnan(y)
    if not len(labelled) or not blank.any():
        return True
    if chance is None:
        others = np.sort(f[blank])
        due, scale = [_cdf(others, labelled, s) for s in (0, 1)], 1 / len(others)
    else:
        # Weighting the table by π, and not the labels by 1/π, keeps any one label from deciding.
        order = np.argsort(f)
        ordered, below = f.take(order), np.append(0.0, np.cumsum(chance.take(order))) / chance.sum()
        due = [below[np.searchsorted(ordered, labelled, side)] for side in ("left", "right")]
        scale = float(chance @ chance / chance.sum() ** 2) if len(y) < len(sample.outcome) else 0.0
    gap = max(np.abs(_cdf(labelled, labelled, s) - due[s]).max() for s in (0, 1))
    scale += 1 / len(labelled)
    return bool(gap**2 <= effect * scale * math.log(2 / _FALSE_ALARM_RATE) / 2)


def _cdf(ordered: Array, at: Array, inclusive: int) -> Array:
    return np.searchsorted(ordered, at, side="right" if inclusive else "left") / len(ordered)
