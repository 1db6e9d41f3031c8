"""`auto`'s last stage: trees for what the linear fit leaves, weighted by what they earn.

This is step 4 of `auto` in docs/methods.md. All the constants here are judgements.
"""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array

# With fewer labels or clusters than these, no trees are grown.
_MIN_LABELS = 40
_MIN_CLUSTERS = 12
# A round grows one tree without each fold. More rounds only lower the noise of the held-out fit.
# To save time there are fewer for many labels, and for few columns, on which trees differ little.
_MIN_ROUNDS, _MAX_ROUNDS, _ROUNDS_TIMES_LABELS = 14, 32, 14_000
_BASE_ROUNDS, _ROUNDS_PER_COLUMN = 6, 4
_MAX_ROWS_PER_TREE = 20_000
# One column is used up after a few splits. More columns repay a deeper and wider search.
_BASE_DEPTH, _DEPTH_PER_COLUMN, _MAX_DEPTH = 2, 2, 10
_COLUMNS_PER_PASS, _MAX_PASSES = 4, 3
_MIN_LEAF = 2
# A split of `m` labels moves its children's values by `m / (m + _SHRINKAGE)` of what it finds.
_SHRINKAGE = 3.0
# The forest's weight is 0 until its squared t statistic passes the first, and at most the second.
_MIN_SQUARED_T = 2.0
_MAX_WEIGHT = 1.5


class Trees(NamedTuple):
    """A row for each tree: its inner nodes' `column` and `threshold`, and its leaves' `value`."""

    column: Array
    threshold: Array
    value: Array


class Forest(NamedTuple):
    """The correction `weight·(mean of the trees − centre)` to the linear fit.

    `held_out` is that correction at each label, from the trees that were grown without it.
    """

    held_out: Array
    trees: Trees
    weight: float
    centre: float

    def at(self, columns: Array, rows: Array) -> Array:
        """Return the correction at these `rows` of a table, which is given column by column."""
        from patrees.methods.auto.kernel import predict

        return self.weight * (predict(columns, rows.astype(np.uint32), *self.trees) - self.centre)


def fit_forest(
    columns: Array, errors: Array, weight: Array, cluster_sizes: Array, seed: int, effort: float
) -> Forest | None:
    """Fit randomised trees to the labels' errors. Return None if they earn no weight.

    The labels come cluster by cluster, and each cluster is held out whole. An independent label is
    a cluster of one. `effort` multiplies the usual number of trees.
    """
    width, n = columns.shape
    if n < _MIN_LABELS or len(cluster_sizes) < _MIN_CLUSTERS or not errors.any():
        return None
    from patrees.methods.auto.kernel import FOLDS, grow_forest

    depth = min(round(math.log2(n)), _BASE_DEPTH + _DEPTH_PER_COLUMN * width, _MAX_DEPTH)
    passes = min(math.ceil(width / _COLUMNS_PER_PASS), _MAX_PASSES)
    affordable_rounds = min(max(_ROUNDS_TIMES_LABELS // n, _MIN_ROUNDS), _MAX_ROUNDS)
    rounds = min(affordable_rounds, _BASE_ROUNDS + _ROUNDS_PER_COLUMN * width)
    shape = FOLDS * math.ceil(rounds * effort), 2**depth
    trees = Trees(np.zeros(shape, np.uint32), np.full(shape, np.inf), np.empty(shape))
    points, rng = np.ascontiguousarray(columns.T), np.random.default_rng(seed)
    starts = np.concatenate([[0], np.cumsum(cluster_sizes)])
    out_of_bag = grow_forest(
        points, errors, starts, _MAX_ROWS_PER_TREE, passes, _MIN_LEAF, _SHRINKAGE, rng, *trees
    )

    centre = np.mean(weight * out_of_bag)
    predicted, centred_errors = out_of_bag - centre, errors - np.mean(weight * errors)
    earned = _earned_weights(
        np.add.reduceat(weight * predicted, starts[:-1]),
        np.add.reduceat(weight * centred_errors, starts[:-1]),
    )
    if not earned.any():
        return None
    return Forest(np.repeat(earned, cluster_sizes) * predicted, trees, earned.mean(), centre)


def _earned_weights(predicted: Array, errors: Array) -> Array:
    """Return the forest's weight for each cluster, from the totals of all the other clusters.

    It is the slope of the errors `e` on the trees' predictions `g`, shrunk to nothing unless it is
    positive and stands clear of its standard error, and at most `_MAX_WEIGHT`:

        Σge/Σg² · max(1 − _MIN_SQUARED_T/t², 0),    t² = (Σge)² / Σ(ge)².
    """
    products = predicted * errors
    cross = products.sum() - products
    cross_variance = (products**2).sum() - products**2
    squares = (predicted**2).sum() - predicted**2
    is_earned = (cross > 0) & (cross**2 > _MIN_SQUARED_T * cross_variance) & (squares > 0)
    shrunken_cross = cross - _MIN_SQUARED_T * cross_variance / np.where(is_earned, cross, 1)
    slopes = np.where(is_earned, shrunken_cross, 0.0) / np.where(is_earned, squares, 1)
    return np.minimum(slopes, _MAX_WEIGHT)
