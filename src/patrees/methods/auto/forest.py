"""`auto`'s trees, for what the linear fit leaves, weighted by what they earn.

See `auto` in docs/methods.md, which gives the reason for each constant.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.methods.auto.inputs import Category

# One column is used up after a few splits, and more columns repay a deeper tree.
_DEPTH_PER_COLUMN = 2

# The rest are limits for speed. A round grows one tree without each fold, and more rounds only
# lower the noise of the held-out fit. Shallow trees differ little, and so need fewer.
_ROUNDS_PER_LEVEL, _MAX_ROUNDS = 2, 14
_MAX_DEPTH, _MAX_TRIED_SPLITS, _MAX_ROWS_PER_TREE = 10, 12, 20_000

# The squared t statistic of a stage that has found nothing. Its weight is 0 until it passes that.
_CHANCE_SQUARED_T = 1.0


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

    def add_steps(self, fitted: Array, prediction: Array, categories: Sequence[Category]) -> bool:
        """Add the correction to the cells' `fitted` values by a table, and say if that was done.

        Trees on the `prediction` and on the categories' indicators alone are a step function in
        each mix of categories. Looking a row up costs a tenth of taking it down every tree. It is
        not done if the table would be larger than the cells that it serves.
        """
        from patrees.methods.auto.kernel import cuts_below

        column, threshold, _ = self.trees
        cuts = np.unique(threshold[(column == 0) & (threshold < np.inf)])
        shape = [*(int(category.levels) for category in categories), len(cuts) + 1]
        if math.prod(shape) > len(fitted):
            return False
        # A cut lies in the step below it, and stands for that.
        *mixes, step = np.indices(shape).reshape(len(shape), -1)
        points = np.append(cuts, np.inf)[step], *map(Category.indicators, categories, mixes)
        table = self.at(np.vstack(points), np.arange(len(step)))
        padded_cuts = np.append(cuts, np.full(2 ** len(cuts).bit_length() - len(cuts), np.inf))
        for block in blocks(len(fitted)):
            entry, stride = cuts_below(padded_cuts, prediction[block]), len(cuts) + 1
            for category in reversed(categories):
                entry += category.unlabelled[block] * np.int64(stride)
                stride *= category.levels
            fitted[block] += table.take(entry)
        return True


def fit_forest(
    columns: Array,
    errors: Array,
    weight: Array | float,
    cluster_sizes: Array,
    seed: int,
    effort: float,
) -> Forest | None:
    """Fit randomised trees to the labels' errors. Return None if they earn no weight.

    The labels come cluster by cluster, and each cluster is held out whole. An independent label is
    a cluster of one. `effort` multiplies the usual number of trees.
    """
    width, n = columns.shape
    if not np.count_nonzero(errors):
        return None
    from patrees.methods.auto.kernel import FOLDS, SPLITS_PER_PASS, grow_forest

    depth = min(_DEPTH_PER_COLUMN * (width + 1), round(math.log2(n)), _MAX_DEPTH)
    splits = SPLITS_PER_PASS * math.ceil(min(width, _MAX_TRIED_SPLITS) / SPLITS_PER_PASS)
    rounds = math.ceil(min(_ROUNDS_PER_LEVEL * depth, _MAX_ROUNDS) * effort)
    shape = FOLDS * rounds, 2**depth
    trees = Trees(np.zeros(shape, np.uint32), np.full(shape, np.inf), np.empty(shape))
    draws = np.random.default_rng(seed).random(rounds * n + splits * trees.value.size)
    points, starts = np.ascontiguousarray(columns.T), np.zeros(len(cluster_sizes) + 1, np.int64)
    starts[1:] = cluster_sizes.cumsum()
    out_of_bag = grow_forest(points, errors, starts, _MAX_ROWS_PER_TREE, splits, draws, *trees)
    both = np.array([out_of_bag, errors])
    means = (weight * both).sum(axis=1, keepdims=True) / n
    both -= means
    earned = earned_weights(*np.add.reduceat(weight * both, starts[:-1], axis=1))
    if not (total := float(earned.sum())):
        return None
    return Forest(earned.repeat(cluster_sizes) * both[0], trees, total / len(earned), means.item(0))


def earned_weights(predicted: Array, errors: Array, is_mutual: bool = False) -> Array:
    """Return a stage's weight for each cluster, from the totals of all the other clusters.

    It is the slope of the errors `e` on the stage's predictions `g`, if that is positive, shrunk by
    James and Stein's factor:

        Σge/Σg² · max(1 − 1/t², 0),    t² = (Σge)² / Σ(ge)².

    In a kernel fit, which `is_mutual`, a cluster adds as much to `Σge` through the others'
    predictions as through its own. So twice its term is left out, and the variance is doubled.
    """
    products, squares, times = predicted * errors, predicted * predicted, 2 if is_mutual else 1
    cross = products.sum() - times * products
    chance = _CHANCE_SQUARED_T * times * (products.dot(products) - products * products)
    divisor = cross * (squares.sum() - squares)
    excess = cross * cross - chance
    return np.divide(excess, divisor, out=np.zeros(len(cross)), where=(excess > 0) & (divisor > 0))
