"""The inner loops of `auto`'s ensemble of randomised trees.

A tree is stored complete: node `i` has children `2i` and `2i + 1`, from a root at 1, so that
prediction needs no branches. Every threshold is one of the data's own values, so the trees are
unchanged by shifting or stretching a column. Missing values go right.
"""

import numpy as np

from patrees.estimators.compiled import kernel
from patrees.estimators.sample import Array

_BLOCK = 256
_TIED = 1e-9


@kernel
def _random_split(
    columns: Array, target: Array, rows: Array, tries: int, min_leaf: int, rng: np.random.Generator
) -> tuple[int, float]:
    """The best of a few random (column, threshold) pairs; column -1 if none is admissible."""
    size, total, squares = len(rows), 0.0, 0.0
    for i in rows:
        total += target[i]
        squares += target[i] ** 2
    best, best_column, best_threshold = 0.0, -1, np.inf
    for _ in range(tries):
        j = int(rng.random() * len(columns))
        draw = int(rng.random() * 2 * size)
        threshold = columns[j, rows[draw // 2]]
        if np.isnan(threshold):
            threshold = np.inf
        elif draw % 2:  # the drawn row goes right, so that no direction is favoured
            threshold = np.nextafter(threshold, -np.inf)
        count, left = 0, 0.0
        for i in rows:
            goes_left = columns[j, i] <= threshold
            count += goes_left
            left += goes_left * target[i]
        if min(count, size - count) >= min_leaf:
            gain = (left - total * count / size) ** 2 * size / (count * (size - count))
            if gain > best + _TIED * squares:
                best, best_column, best_threshold = gain, j, threshold
    return best_column, best_threshold


@kernel
def grow_tree(
    columns: Array,
    target: Array,
    rows: Array,
    depth: int,
    tries: int,
    min_leaf: int,
    shrinkage: float,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Each inner node's column and threshold, and each leaf's value. Reorders `rows`."""
    inner = 1 << depth
    column, threshold = np.zeros(inner, np.uint32), np.full(inner, np.inf)
    start, stop = np.zeros(2 * inner, np.int64), np.zeros(2 * inner, np.int64)
    mean, value = np.zeros(2 * inner), np.zeros(2 * inner)
    stop[1] = len(rows)
    for i in rows:
        mean[1] += target[i] / len(rows)
    for node in range(1, inner):
        own, left, right = rows[start[node] : stop[node]], 2 * node, 2 * node + 1
        value[left] = value[right] = value[node]
        if len(own) < 2 * min_leaf:
            continue
        j, cut = _random_split(columns, target, own, tries, min_leaf, rng)
        if j < 0:
            continue
        column[node], threshold[node] = j, cut
        count, total = 0, 0.0
        for position in range(len(own)):
            i = own[position]
            goes_left = columns[j, i] <= cut
            own[position] = own[count]
            own[count] = i
            count += goes_left
            total += goes_left * target[i]
        start[left], stop[left] = start[node], start[node] + count
        start[right], stop[right] = stop[left], stop[node]
        mean[left] = total / count
        mean[right] = (mean[node] * len(own) - total) / (len(own) - count)
        # A split of few rows is trusted less.
        trust = len(own) / (len(own) + shrinkage)
        value[left] += trust * (mean[left] - mean[node])
        value[right] += trust * (mean[right] - mean[node])
    return column, threshold, value[inner:].copy()


@kernel
def predict(columns: Array, rows: Array, column: Array, threshold: Array, value: Array) -> Array:
    """The mean of the trees' values for each of `rows`."""
    trees, inner = column.shape
    total = np.zeros(len(rows))
    block = np.empty((_BLOCK, len(columns)))
    node = np.empty(_BLOCK, np.uint64)
    one = np.uint64(1)
    for first in range(0, len(rows), _BLOCK):
        size = min(_BLOCK, len(rows) - first)
        for j in range(len(columns)):
            for i in range(size):
                block[i, j] = columns[j, rows[first + i]]
        for tree in range(trees):
            for i in range(size):
                node[i] = one
            level = 1
            while level < inner:
                for i in range(size):
                    here = node[i]
                    goes_left = block[i, column[tree, here]] <= threshold[tree, here]
                    node[i] = here + here + one - np.uint64(goes_left)
                level *= 2
            for i in range(size):
                total[first + i] += value[tree, node[i] - np.uint64(inner)]
    return total / trees


@kernel
def grow_forest(
    columns: Array,
    target: Array,
    orders: Array,
    most_rows: int,
    depth: int,
    tries: int,
    min_leaf: int,
    shrinkage: float,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array, Array]:
    """Two trees for each random order of the rows, one on either half, and each row's mean
    prediction from the trees that did not see it."""
    pairs, n = orders.shape
    shape = (2 * pairs, 1 << depth)
    column, threshold, value = np.empty(shape, np.uint32), np.empty(shape), np.empty(shape)
    held_out = np.zeros(n)
    for tree in range(2 * pairs):
        seen, unseen = orders[tree // 2, : n // 2], orders[tree // 2, n // 2 :]
        if tree % 2:
            seen, unseen = unseen, seen
        grown = grow_tree(
            columns, target, seen[:most_rows].copy(), depth, tries, min_leaf, shrinkage, rng
        )
        for node in range(shape[1]):
            column[tree, node], threshold[tree, node] = grown[0][node], grown[1][node]
            value[tree, node] = grown[2][node]
        only = slice(tree, tree + 1)
        guess = predict(columns, unseen, column[only], threshold[only], value[only])
        for position in range(len(unseen)):
            held_out[unseen[position]] += guess[position] / pairs
    return column, threshold, value, held_out
