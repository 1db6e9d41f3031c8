"""`auto`'s trees, for what the linear fit leaves, weighted by what they earn.

See `auto` in docs/methods.md, which gives the reason for each constant.
"""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.methods.auto.earned import earned_weights

# One column is used up after a few splits, and more columns repay a deeper tree.
_DEPTH_PER_COLUMN = 2

# The rest are limits for speed. A round grows one tree without each fold, and more rounds only
# lower the noise of the held-out fit. Shallow trees differ little, and so need fewer.
_ROUNDS_PER_LEVEL, _MAX_ROUNDS = 2, 14
_MAX_DEPTH, _MAX_TRIED_SPLITS, _MAX_ROWS_PER_TREE = 10, 12, 20_000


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
    if not errors.any():
        return None
    from patrees.methods.auto.kernel import FOLDS, SPLITS_PER_PASS, grow_forest

    depth = min(_DEPTH_PER_COLUMN * (width + 1), round(math.log2(n)), _MAX_DEPTH)
    passes = math.ceil(min(width, _MAX_TRIED_SPLITS) / SPLITS_PER_PASS)
    rounds = min(_ROUNDS_PER_LEVEL * depth, _MAX_ROUNDS)
    shape = FOLDS * math.ceil(rounds * effort), 2**depth
    trees = Trees(np.zeros(shape, np.uint32), np.full(shape, np.inf), np.empty(shape))
    points, rng = np.ascontiguousarray(columns.T), np.random.default_rng(seed)
    starts = np.concatenate([[0], np.cumsum(cluster_sizes)])
    out_of_bag = grow_forest(points, errors, starts, _MAX_ROWS_PER_TREE, passes, rng, *trees)

    centre = np.mean(weight * out_of_bag)
    predicted, centred_errors = out_of_bag - centre, errors - np.mean(weight * errors)
    earned = earned_weights(
        np.add.reduceat(weight * predicted, starts[:-1]),
        np.add.reduceat(weight * centred_errors, starts[:-1]),
    )
    if not earned.any():
        return None
    return Forest(np.repeat(earned, cluster_sizes) * predicted, trees, earned.mean(), centre)
