"""The inner loops of `auto`'s ensemble of randomised trees.

A tree is stored complete: node `i` has children `2i` and `2i + 1`, from a root at 1, so that
prediction needs no branches. Every threshold is one of the data's own values, so the trees are
unchanged by shifting or stretching a column. Missing values go right.

`points` has a row for each label or cell. Indexes are unsigned, which spares numba a test for a
negative one at every access.
"""

import numpy as np

from patrees.core.arrays import Array
from patrees.methods.compiled import inlined, kernel

# Each tree is grown on two thirds of the labels (docs/methods.md).
FOLDS = 3
# `_random_split` is written out for this many.
SPLITS_PER_PASS = 4
# So many rows descend a tree together. It affects only the speed.
_BLOCK = 256
# Whole numbers add up without a branch or a rounding error, so the target is scaled to at most
# this many units. A sum over fewer than 2¹⁹ rows then fits an int64.
_UNITS = 2.0**44
# A split must beat the best so far by these margins, so that rounding never chooses one.
_TIE_TOLERANCE = 1e-7
_MIN_GAIN = 1e-12 * _UNITS**2
# Taking off this share of a float, and this much more in case it is 0, gives one just below it.
_RELATIVE_STEP, _ABSOLUTE_STEP = 2.3e-16, 1e-300
_ONE = np.uint64(1)


@inlined
def _candidate(
    points: Array, rows: Array, start: int, size: int, uniform: float
) -> tuple[np.uint64, float]:
    """Draw a column, and a threshold at one of the node's rows, from one uniform number.

    The node holds `rows[start : start + size]`.
    """
    scaled = uniform * points.shape[1]
    j = np.uint64(scaled)
    draw = int((scaled - j) * 2 * size)
    position, goes_right = start + (draw >> 1), draw & 1
    threshold = points[rows[np.uint64(position)], j]
    if np.isnan(threshold):
        return j, np.inf
    # Half of the time the drawn row goes right, so that no direction is favoured.
    return j, threshold - goes_right * (abs(threshold) * _RELATIVE_STEP + _ABSOLUTE_STEP)


@inlined
def _random_split(
    points: Array, target: Array, rows: Array, start: int, size: int, draws: Array
) -> tuple[int, float]:
    """Return the best of a split for each of the `draws`, as (column, threshold), or column -1.

    The gain of sending `m` of the node's `n` rows left is the fall in the target's sum of squares,
    `(S − m·mean)²·n / (m(n − m))`, where `S` is their sum. Each pass over the rows scores four
    splits, `a` to `d`, which keeps the processor's adders busy.
    """
    best, best_column, best_threshold = 0.0, -1, np.inf
    for first in range(0, len(draws), SPLITS_PER_PASS):
        a, at_a = _candidate(points, rows, start, size, draws[first])
        b, at_b = _candidate(points, rows, start, size, draws[first + 1])
        c, at_c = _candidate(points, rows, start, size, draws[first + 2])
        d, at_d = _candidate(points, rows, start, size, draws[first + 3])
        count_a = count_b = count_c = count_d = 0
        sum_a = sum_b = sum_c = sum_d = total = 0
        for position in range(start, start + size):
            i = rows[np.uint64(position)]
            value = target[i]
            in_a, in_b = points[i, a] <= at_a, points[i, b] <= at_b
            in_c, in_d = points[i, c] <= at_c, points[i, d] <= at_d
            count_a, sum_a = count_a + in_a, sum_a + in_a * value
            count_b, sum_b = count_b + in_b, sum_b + in_b * value
            count_c, sum_c = count_c + in_c, sum_c + in_c * value
            count_d, sum_d = count_d + in_d, sum_d + in_d * value
            total += value
        for j, threshold, count, left_sum in (
            (a, at_a, count_a, sum_a),
            (b, at_b, count_b, sum_b),
            (c, at_c, count_c, sum_c),
            (d, at_d, count_d, sum_d),
        ):
            if 0 < count < size:
                gain = (left_sum - total / size * count) ** 2 * size / (count * (size - count))
                if gain > best * (1 + _TIE_TOLERANCE) + _MIN_GAIN:
                    best, best_column, best_threshold = gain, int(np.int64(j)), threshold
    return best_column, best_threshold


@kernel
def _partition(points: Array, target: Array, rows: Array, j: int, cut: float) -> tuple[int, int]:
    """Swap the rows that go left to the front, and return their count and their target's sum.

    The sides of 64 rows are first noted as the bits of one number, so that no swap has to wait for
    a comparison.
    """
    left_count, left_sum = np.uint64(0), 0
    for first in range(0, len(rows), 64):
        some, sides = rows[first : first + 64], np.uint64(0)
        for k in range(len(some)):
            goes_left = points[some[k], np.uint64(j)] <= cut
            sides |= np.uint64(goes_left) << np.uint64(k)
            left_sum += goes_left * target[some[k]]
        for k in range(len(some)):
            some[k], rows[left_count] = rows[left_count], some[k]
            left_count += sides & _ONE
            sides >>= _ONE
    return int(np.int64(left_count)), left_sum


@kernel
def _grow_tree(
    points: Array,
    target: Array,
    rows: Array,
    splits: int,
    draws: Array,
    column: Array,
    threshold: Array,
    leaf_value: Array,
) -> Array:
    """Grow one tree on `rows`, which it reorders. Fill in `column`, `threshold` and `leaf_value`.

    A leaf's value is the mean of its rows, less the mean of all `rows`. A node that is not split
    keeps an infinite threshold, and hands its mean to both children. Each node tries so many
    `splits`, and the uniform `draws` that are left over are returned.
    """
    inner, used = len(column), 0
    start, size = np.zeros(2 * inner, np.int64), np.zeros(2 * inner, np.int64)
    mean = np.zeros(2 * inner)
    size[1], mean[1] = len(rows), target[rows].sum() / len(rows)
    for node in range(1, inner):
        first, count, left, right = start[node], size[node], 2 * node, 2 * node + 1
        mean[left] = mean[right] = mean[node]
        if count < 2:
            continue
        j, cut = _random_split(points, target, rows, first, count, draws[used : used + splits])
        used += splits
        if j < 0:
            continue
        column[node], threshold[node] = j, cut
        left_count, left_sum = _partition(points, target, rows[first : first + count], j, cut)
        start[left], size[left] = first, left_count
        start[right], size[right] = first + left_count, count - left_count
        mean[left] = left_sum / left_count
        mean[right] = (mean[node] * count - left_sum) / (count - left_count)
    for leaf in range(inner):
        leaf_value[leaf] = mean[inner + leaf] - mean[1]
    return draws[used:]


@kernel
def _add_tree(
    points: Array, column: Array, threshold: Array, value: Array, node: Array, total: Array
) -> None:
    """Add one tree's value at each point to `total`, with `node` as scratch space.

    All the points descend a level together, so that their reads from memory overlap.
    """
    for i in range(len(points)):
        node[i] = _ONE
    level = 1
    while level < len(column):
        for i in range(len(points)):
            here = node[i]
            node[i] = here + here + _ONE - np.uint64(points[i, column[here]] <= threshold[here])
        level *= 2
    for i in range(len(points)):
        total[i] += value[node[i] - np.uint64(len(column))]


@kernel
def predict(columns: Array, rows: Array, column: Array, threshold: Array, value: Array) -> Array:
    """Return the mean of the trees at these `rows` of a table that is given column by column."""
    total = np.zeros(len(rows))
    block, node = np.empty((_BLOCK, len(columns))), np.empty(_BLOCK, np.uint64)
    for first in range(0, len(rows), _BLOCK):
        size = min(_BLOCK, len(rows) - first)
        for j in range(len(columns)):
            for i in range(size):
                block[i, j] = columns[j, rows[first + i]]
        for tree in range(len(column)):
            _add_tree(block[:size], column[tree], threshold[tree], value[tree], node, total[first:])
    return total / len(column)


@inlined
def _shuffle_clusters(
    starts: Array, draws: Array, clusters: Array, new_starts: Array, order: Array
) -> None:
    """Shuffle `clusters` in place, list their rows in `order`, and fill in their `new_starts`."""
    count = len(clusters)
    for i in range(count - 1):
        j = i + int(draws[i] * (count - i))
        clusters[i], clusters[j] = clusters[j], clusters[i]
    for i in range(count):
        first_row = starts[clusters[i]]
        size = starts[clusters[i] + 1] - first_row
        new_starts[i + 1] = new_starts[i] + size
        for k in range(size):
            order[new_starts[i] + k] = first_row + k


@kernel
def grow_forest(
    points: Array,
    target: Array,
    starts: Array,
    max_rows: int,
    splits: int,
    draws: Array,
    column: Array,
    threshold: Array,
    value: Array,
) -> Array:
    """Grow the trees, and return each row's mean prediction from those that did not see it.

    The trees go into `column`, `threshold` and `value`, whose shape sets their number and depth.
    The thresholds must start at infinity. A cluster is the rows between two of `starts`. Each round
    deals the clusters into `FOLDS` folds and grows a tree without each, on `max_rows` at most.
    There must be a uniform draw for each cluster in each round, and `splits` for each inner node.
    """
    n, rounds, count = len(points), len(column) // FOLDS, len(starts) - 1
    unit = np.abs(target).max() / _UNITS
    integer_target = (target / unit).astype(np.int64)
    clusters, shuffled_starts = np.arange(count), np.zeros(count + 1, np.int64)
    order, out_of_bag = np.arange(n).astype(np.uint32), np.zeros(n)
    fold_points, node = np.empty(points.shape), np.empty(n, np.uint64)
    for tree in range(len(column)):
        fold = tree % FOLDS
        if fold == 0:
            _shuffle_clusters(starts, draws, clusters, shuffled_starts, order)
            draws = draws[count - 1 :]
        first = shuffled_starts[fold * count // FOLDS]
        stop = shuffled_starts[(fold + 1) * count // FOLDS]
        # The training rows are those after the fold, wrapping round to those before it.
        training, held_out = np.concatenate((order[stop:], order[:first])), order[first:stop]
        tree_arrays = column[tree], threshold[tree], value[tree]
        draws = _grow_tree(points, integer_target, training[:max_rows], splits, draws, *tree_arrays)
        for j in range(points.shape[1]):
            for i in range(len(held_out)):
                fold_points[i, j] = points[held_out[i], j]
        predicted = np.zeros(len(held_out))
        _add_tree(fold_points[: len(held_out)], *tree_arrays, node, predicted)
        for i in range(len(held_out)):
            out_of_bag[held_out[i]] += predicted[i]
    value *= unit
    return out_of_bag * (unit / rounds)


@kernel
def cuts_below(cuts: Array, values: Array) -> Array:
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
