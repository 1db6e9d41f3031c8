"""Trees on the prediction and on categories alone are a step function in each mix of categories.

Looking a row up in its table costs a tenth of taking it down every tree.
"""

import math
from collections.abc import Sequence

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.methods.auto.forest import Forest
from patrees.methods.auto.inputs import Category
from patrees.methods.compiled import kernel

# So many rows are looked up together. It affects only the speed.
_BLOCK = 256
# A walk down a tree leaves at most one branch waiting at each level, and no tree is this deep.
_MAX_WAITING = 64


def add_steps(
    fitted: Array,
    forest: Forest,
    sign: float,
    prediction: Array,
    categories: Sequence[Category],
) -> bool:
    """Add the forest to the cells' `fitted` values by a table, and say whether that was done.

    It is not done if the table would be larger than the cells that it serves. The trees' columns
    are `sign * prediction`, then the categories' indicators. The table has an entry for each mix of
    categories and each interval between the trees' cuts on the prediction.
    """
    column, threshold, value = forest.trees
    cuts = np.unique(threshold[(column == 0) & np.isfinite(threshold)])
    shape = [category.levels for category in categories]
    if math.prod(map(int, shape)) * (len(cuts) + 1) > len(fitted):
        return False
    mixes = np.indices(shape).reshape(len(shape), math.prod(shape))
    indicators = map(Category.indicators, categories, mixes)
    points = np.vstack([np.zeros(mixes.shape[1]), *indicators])
    jumps = _jumps(np.ascontiguousarray(points.T), cuts, column, threshold, value)
    tree_means = jumps[:, :-1].cumsum(axis=1).ravel() / len(column)
    table = forest.weight * (tree_means - forest.centre)

    padded_cuts = np.append(cuts, np.full(2 ** len(cuts).bit_length() - len(cuts), np.inf))
    for block in blocks(len(fitted)):
        entry, stride = _cuts_below(padded_cuts, sign * prediction[block]), len(cuts) + 1
        for category in reversed(categories):
            entry += category.unlabelled[block] * np.int64(stride)
            stride *= category.levels
        fitted[block] += table.take(entry)
    return True


@kernel
def _jumps(points: Array, cuts: Array, column: Array, threshold: Array, value: Array) -> Array:
    """Return, for each point, the jumps of the trees' sum as its first column passes each cut.

    The point goes down both sides of every split on that column. Each leaf that it reaches holds
    the intervals from `start` to before `stop`, so its value enters at one and leaves at the other.
    """
    leaves = column.shape[1]
    jumps, stack = np.zeros((len(points), len(cuts) + 2)), np.empty((3, _MAX_WAITING), np.int64)
    nodes, starts, stops = stack[0], stack[1], stack[2]
    for point in range(len(points)):
        for tree in range(len(column)):
            nodes[0], starts[0], stops[0] = 1, 0, len(cuts) + 1
            waiting = 1
            while waiting:
                waiting -= 1
                node, start, stop = nodes[waiting], starts[waiting], stops[waiting]
                while node < leaves:
                    j, cut = column[tree, node], threshold[tree, node]
                    if j > 0 or cut == np.inf:
                        node = 2 * node + (points[point, j] > cut)
                        continue
                    # Go left now, and leave the right child waiting.
                    middle = min(max(np.searchsorted(cuts, cut) + 1, start), stop)
                    nodes[waiting], starts[waiting], stops[waiting] = 2 * node + 1, middle, stop
                    waiting += 1
                    node, stop = 2 * node, middle
                jumps[point, start] += value[tree, node - leaves]
                jumps[point, stop] -= value[tree, node - leaves]
    return jumps


@kernel
def _cuts_below(cuts: Array, values: Array) -> Array:
    """Count the sorted cuts below each value, as `np.searchsorted` does, but with no branch.

    The number of cuts must be a power of two, and the last one infinite.
    """
    below = np.zeros(len(values), np.uint64)
    for first in range(0, len(values), _BLOCK):
        block, counts = values[first : first + _BLOCK], below[first : first + _BLOCK]
        step = np.uint64(len(cuts) // 2)
        while step:
            last = step - np.uint64(1)
            for i in range(len(block)):
                counts[i] += step * np.uint64(cuts[counts[i] + last] < block[i])
            step >>= np.uint64(1)
    return below.view(np.int64)
