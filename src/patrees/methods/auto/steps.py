"""Trees on the prediction and on categories alone are a step function in each mix of categories.

Looking a row up in its table costs a tenth of taking it down every tree.
"""

import math
from collections.abc import Sequence

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.methods.auto.forest import Forest
from patrees.methods.compiled import kernel

_BLOCK = 256


def add_steps(
    fitted: Array,
    forest: Forest,
    sign: float,
    prediction: Array,
    categories: Sequence[tuple[Array, int, Array]],
) -> bool:
    """Add the forest to `fitted`, unless the table would be larger than the rows that it serves.

    The trees' columns are `sign * prediction`, then indicators. Each category gives its rows'
    codes, its count of levels, and the levels that have an indicator.
    """
    column, threshold, value = forest.trees
    cuts = np.unique(threshold[(column == 0) & np.isfinite(threshold)])
    shape = [levels for _, levels, _ in categories]
    if math.prod(map(int, shape)) * (len(cuts) + 1) > len(fitted):
        return False
    mixes = np.indices(shape).reshape(len(shape), math.prod(shape))
    indicators = (mix == seen[:, None] for mix, (*_, seen) in zip(mixes, categories, strict=True))
    points = np.vstack([np.zeros(mixes.shape[1]), *indicators])
    steps = _jumps(np.ascontiguousarray(points.T), cuts, column, threshold, value)
    table = forest.weight * (steps[:, :-1].cumsum(axis=1).ravel() / len(column) - forest.centre)
    padded = np.append(cuts, np.full(2 ** len(cuts).bit_length() - len(cuts), np.inf))
    for block in blocks(len(fitted)):
        place, stride = _cuts_below(padded, sign * prediction[block]), len(cuts) + 1
        for codes, levels, _ in reversed(categories):
            place += codes[block] * np.int64(stride)
            stride *= levels
        fitted[block] += table.take(place)
    return True


@kernel
def _jumps(points: Array, cuts: Array, column: Array, threshold: Array, value: Array) -> Array:
    """For each point, how the trees' sum changes as its first column passes each cut."""
    leaves = column.shape[1]
    jumps, stack = np.zeros((len(points), len(cuts) + 2)), np.empty((64, 3), np.int64)
    for point in range(len(points)):
        for tree in range(len(column)):
            stack[0, 0], stack[0, 1], stack[0, 2], waiting = 1, 0, len(cuts) + 1, 1
            while waiting:
                waiting -= 1
                node, start, stop = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
                while node < leaves:
                    j, cut = column[tree, node], threshold[tree, node]
                    if j > 0 or cut == np.inf:
                        node = 2 * node + (points[point, j] > cut)
                        continue
                    middle = min(max(np.searchsorted(cuts, cut) + 1, start), stop)
                    stack[waiting, 0], stack[waiting, 1] = 2 * node + 1, middle
                    stack[waiting, 2] = stop
                    node, stop, waiting = 2 * node, middle, waiting + 1
                jumps[point, start] += value[tree, node - leaves]
                jumps[point, stop] -= value[tree, node - leaves]
    return jumps


@kernel
def _cuts_below(cuts: Array, values: Array) -> Array:
    """As `np.searchsorted`, among a power of two of cuts. Rows descend together, with no branch."""
    place = np.zeros(len(values), np.uint64)
    for first in range(0, len(values), _BLOCK):
        own, at = values[first : first + _BLOCK], place[first : first + _BLOCK]
        step = np.uint64(len(cuts) // 2)
        while step:
            last = step - np.uint64(1)
            for i in range(len(own)):
                at[i] += step * np.uint64(cuts[at[i] + last] < own[i])
            step >>= np.uint64(1)
    return place.view(np.int64)
