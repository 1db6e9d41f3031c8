"""PART's inner loops, which grow the tree by one more level.

The unlabelled rows come as cells, each with a weight, and a `mass` is a total of such weights.
A split minimises `Σ p²σ̂²/n` over its two children, where `p` is a child's share of the unlabelled
rows, `n` its number of labels and `σ̂²` the variance of their residuals.
"""

from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.methods.compiled import inlined, kernel

# Criteria within this relative distance are tied, so that rounding never chooses a split. The
# lowest feature then wins, and within it the lowest threshold.
_TIE_TOLERANCE = 1e-10
# In place of a feature: the leaf is not split. In place of a category: none is barred.
NONE = -1


class BinnedRows(NamedTuple):
    """The rows as a tree is grown on them.

    `cell_bins` and `label_bins` have a row for each feature. A number's bins lie between its
    thresholds, and a categorical feature has a bin for each category. `levels` counts a feature's
    categories, and is 0 for a number. `barred` is the category that no split may set apart.
    """

    cell_bins: Array
    label_bins: Array
    cell_weight: Array
    levels: Array
    barred: Array


class Leaves(NamedTuple):
    """The leaves of a tree at one depth, each with its `mass`.

    `cells` and `labels` list the rows' positions leaf by leaf, and `cell_ends` and `label_ends`
    say where each leaf ends in those lists.

    `features` and `cuts` say how each leaf of the level above was split: on which feature, which
    may be `NONE`, and at which bin. A number goes left if its bin is at most the cut. A category
    that is the cut goes right, by itself.
    """

    cells: Array
    labels: Array
    cell_ends: Array
    label_ends: Array
    mass: Array
    features: Array
    cuts: Array


class _Node(NamedTuple):
    """A leaf to be split: the positions of its `cells`, and of its `labels` in `residual`."""

    cells: Array
    labels: Array
    residual: Array
    mass: float


class _Choice(NamedTuple):
    """A candidate for one leaf. Its `criterion` is `Σ mass²σ̂²/n` over the two children."""

    criterion: float
    feature: int
    cut: int
    left_mass: float


@inlined
def _variance_of_mean(count: float, total: float, squares: float) -> float:
    """Return `σ̂²/n = (Σr² − (Σr)²/n) / (n(n − 1))` from the count, `Σr` and `Σr²`.

    Callers measure `r` from one of the same residuals, so that equal ones give exactly 0.
    """
    return max(squares - total**2 / count, 0.0) / (count * (count - 1))


@kernel
def _category_criterion(leaf: _Node, codes: Array, category: int, left_mass: float) -> float:
    """Return the criterion of sending `category` to the right and all others to the left."""
    _, labels, residual, mass = leaf
    sums = np.zeros((4, 2))
    count, origin, total, squares = sums[0], sums[1], sums[2], sums[3]
    for i in labels:
        side = 1 if codes[i] == category else 0
        if count[side] == 0:
            origin[side] = residual[i]
        offset = residual[i] - origin[side]
        count[side] += 1
        total[side] += offset
        squares[side] += offset**2
    left = _variance_of_mean(count[0], total[0], squares[0])
    right = _variance_of_mean(count[1], total[1], squares[1])
    return left_mass**2 * left + (mass - left_mass) ** 2 * right


@kernel
def _try_categories(best: _Choice, rows: BinnedRows, j: int, leaf: _Node, min_leaf: int) -> _Choice:
    """Return the best split of a leaf on the categorical feature `j`, if that beats `best`."""
    cells, labels, _, mass = leaf
    cell_codes, label_codes, levels = rows.cell_bins[j], rows.label_bins[j], rows.levels[j]
    counts, masses = np.zeros(levels), np.zeros(levels)
    for i in labels:
        counts[label_codes[i]] += 1
    for cell in cells:
        masses[cell_codes[cell]] += rows.cell_weight[cell]
    for category in range(levels):
        fewest_labels = min(counts[category], len(labels) - counts[category])
        left_mass = mass - masses[category]
        has_empty_child = left_mass == 0 or left_mass == mass
        if category == rows.barred[j] or fewest_labels < min_leaf or has_empty_child:
            continue
        criterion = _category_criterion(leaf, label_codes, category, left_mass)
        if criterion < best.criterion * (1 - _TIE_TOLERANCE):
            best = _Choice(criterion, j, category, left_mass)
    return best


@kernel
def _try_thresholds(best: _Choice, rows: BinnedRows, j: int, leaf: _Node, min_leaf: int) -> _Choice:
    """Return the best split of a leaf on the numeric feature `j`, if that beats `best`."""
    cells, labels, residual, mass = leaf
    cell_bins, label_bins = rows.cell_bins[j], rows.label_bins[j]
    leftmost = rightmost = labels[0]
    for i in labels:
        leftmost = i if label_bins[i] < label_bins[leftmost] else leftmost
        rightmost = i if label_bins[i] > label_bins[rightmost] else rightmost
    first_bin = np.int64(label_bins[leftmost])
    cuts = np.int64(label_bins[rightmost]) - first_bin
    if cuts == 0:
        return best

    # The sums of each bin. A left child measures its residuals from the leftmost label's, and a
    # right child from the rightmost label's.
    sums = np.zeros((6, cuts + 1))
    counts, left_totals, left_squares = sums[0], sums[1], sums[2]
    masses, right_totals, right_squares = sums[3], sums[4], sums[5]
    for i in labels:
        b = label_bins[i] - first_bin
        from_left, from_right = residual[i] - residual[leftmost], residual[i] - residual[rightmost]
        counts[b] += 1
        left_totals[b] += from_left
        left_squares[b] += from_left**2
        right_totals[b] += from_right
        right_squares[b] += from_right**2
    for cell in cells:
        masses[min(max(cell_bins[cell] - first_bin, 0), cuts)] += rows.cell_weight[cell]
    # A right child holds a bin and all those after it.
    for b in range(cuts - 1, 0, -1):
        right_totals[b] += right_totals[b + 1]
        right_squares[b] += right_squares[b + 1]

    left_count = total = squares = left_mass = 0.0
    for b in range(cuts):
        left_count += counts[b]
        total += left_totals[b]
        squares += left_squares[b]
        left_mass += masses[b]
        right_count = len(labels) - left_count
        if min(left_count, right_count) < min_leaf or left_mass == 0 or left_mass == mass:
            continue
        left = _variance_of_mean(left_count, total, squares)
        right = _variance_of_mean(right_count, right_totals[b + 1], right_squares[b + 1])
        criterion = left_mass**2 * left + (mass - left_mass) ** 2 * right
        if criterion < best.criterion * (1 - _TIE_TOLERANCE):
            best = _Choice(criterion, j, int(first_bin + b), left_mass)
    return best


@kernel
def _best_split(rows: BinnedRows, leaf: _Node, min_leaf: int) -> _Choice:
    """Return the leaf's split of least criterion.

    Each child needs `min_leaf` labels and some unlabelled mass. If no split gives them that, the
    feature is `NONE`.
    """
    best = _Choice(np.inf, NONE, NONE, 0.0)
    if len(leaf.labels) < 2 * min_leaf:
        return best
    for j in range(len(rows.levels)):
        if rows.levels[j]:
            best = _try_categories(best, rows, j, leaf, min_leaf)
        else:
            best = _try_thresholds(best, rows, j, leaf, min_leaf)
    return best


@kernel
def _partition(source: Array, target: Array, bins: Array, cut: int, is_category: bool) -> int:
    """Copy `source` to `target` with the rows that go left first, and return how many do."""
    front, back = 0, len(source) - 1
    for row in source:
        goes_left = bins[row] != cut if is_category else bins[row] <= cut
        # Writing to both ends spares a branch. The wrong one is overwritten later.
        target[front] = row
        target[back] = row
        front += goes_left
        back -= 1 - goes_left
    return front


@kernel
def deepen(rows: BinnedRows, residual: Array, min_leaf: int, parents: Leaves) -> Leaves:
    """Return the leaves one level down."""
    count, cells, labels = len(parents.mass), parents.cells.copy(), parents.labels.copy()
    features, cuts, mass = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(2 * count)
    cell_ends, label_ends = np.empty(2 * count, np.int64), np.empty(2 * count, np.int64)
    child = cell_start = label_start = 0
    for at in range(count):
        cell_span = slice(cell_start, parents.cell_ends[at])
        label_span = slice(label_start, parents.label_ends[at])
        leaf = _Node(
            parents.cells[cell_span], parents.labels[label_span], residual, parents.mass[at]
        )
        _, j, cut, left_mass = _best_split(rows, leaf, min_leaf)
        features[at], cuts[at] = j, cut
        if j != NONE:
            rule = cut, rows.levels[j] > 0
            left_cells = _partition(leaf.cells, cells[cell_span], rows.cell_bins[j], *rule)
            left_labels = _partition(leaf.labels, labels[label_span], rows.label_bins[j], *rule)
            cell_ends[child], label_ends[child] = cell_start + left_cells, label_start + left_labels
            mass[child] = left_mass
            child += 1
        # The right child, or the whole leaf if it was not split, ends where the leaf did.
        cell_start, label_start = parents.cell_ends[at], parents.label_ends[at]
        cell_ends[child], label_ends[child] = cell_start, label_start
        mass[child] = leaf.mass - left_mass
        child += 1
    ends = cell_ends[:child], label_ends[:child]
    return Leaves(cells, labels, *ends, mass[:child], features, cuts)


@kernel
def leaf_of(rows: Array, ends: Array) -> Array:
    """Return each row's leaf, from the rows listed leaf by leaf and the `ends` of the leaves."""
    leaves = np.empty(len(rows), np.int64)
    start = 0
    for leaf in range(len(ends)):
        for position in range(start, ends[leaf]):
            leaves[rows[position]] = leaf
        start = ends[leaf]
    return leaves
