"""PART's inner loops: the candidate thresholds, the bins, and one more level of the tree.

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
# A scan of sorted values first advances this many at a time. It affects only the speed.
_SCAN_STRIDE = 16
# In place of a feature: the leaf is not split. In place of a category: none is barred.
NONE = -1


class BinnedRows(NamedTuple):
    """The rows as a tree is grown on them.

    `cell_bins` and `label_bins` have a row for each feature. A number's bins lie between its
    thresholds, and a categorical feature has a bin for each category. `levels` counts a feature's
    categories, and is 0 for a number. `barred` is its `barred_category`.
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
    """

    cells: Array
    labels: Array
    cell_ends: Array
    label_ends: Array
    mass: Array


class Splits(NamedTuple):
    """How each leaf was split: on which `feature`, which may be `NONE`, and at which bin.

    A number goes left if its bin is at most `cut`. The category `cut` goes right, by itself.
    """

    feature: Array
    cut: Array


class _Split(NamedTuple):
    """A candidate for one leaf. Its `criterion` is `Σ mass²σ̂²/n` over the two children."""

    criterion: float
    feature: int
    cut: int
    left_mass: float


@kernel
def _thresholds(order: Array, ordered: Array, weight: Array, size: float, n: int) -> Array:
    """Return the distinct midpoints of neighbouring quantiles at `j/n`, for `0 < j < n`.

    `ordered` holds the cells' sorted values, and `order` their positions in `weight`, whose total
    is `size`. Missing values, which sort last, are left out. Each quantile is rounded exactly as
    `np.quantile` would round it on the single rows.
    """
    present = len(ordered)
    while present > 0 and np.isnan(ordered[present - 1]):
        present -= 1
        size -= weight[order[present]]
    thresholds = np.empty(n)
    count, position, rows_passed, previous_quantile = 0, -1, 0.0, 0.0
    for j in range(1, n if size > 0 else 0):
        rank = (size - 1) * (j / n)
        lower_rank = np.floor(rank)
        while rows_passed <= lower_rank:
            position += 1
            rows_passed += weight[order[position]]
        upper_position = position
        if rows_passed <= lower_rank + 1 and rows_passed < size:
            upper_position += 1
            while weight[order[upper_position]] == 0:
                upper_position += 1
        low, high, fraction = ordered[position], ordered[upper_position], rank - lower_rank
        if fraction < 0.5:
            quantile = low + (high - low) * fraction
        else:
            quantile = high - (high - low) * (1 - fraction)
        midpoint = (previous_quantile + quantile) / 2
        if j > 1 and (count == 0 or midpoint > thresholds[count - 1]):
            thresholds[count] = midpoint
            count += 1
        previous_quantile = quantile
    return thresholds[:count]


@kernel
def bin_numbers(
    order: Array,
    ordered: Array,
    weight: Array,
    size: float,
    labelled: Array,
    cell_bins: Array,
    label_bins: Array,
    masses: Array,
) -> Array:
    """Return each numeric feature's thresholds, and fill in `cell_bins`, `label_bins` and `masses`.

    `order` and `ordered` are the cells' `Rows.ranking`, and `labelled` holds the labelled rows'
    values. A value is at most `thresholds[j, t]` exactly if its bin is at most `t`.
    """
    width, n = labelled.shape
    thresholds = np.empty((width, n))
    for j in range(width):
        candidates = _thresholds(order[j], ordered[j], weight, size, n)
        start = 0
        for t in range(len(candidates) + 1):
            stop = order.shape[1]
            if t < len(candidates):
                thresholds[j, t] = candidates[t]
                stop = _first_above(ordered[j], candidates[t], start)
            mass = 0.0
            for cell in order[j, start:stop]:
                cell_bins[j, cell] = t
                mass += weight[cell]
            masses[j, t], start = mass, stop
        for i in range(n):
            label_bins[j, i] = _first_not_below(candidates, labelled[j, i])
    return thresholds


@kernel
def barred_category(masses: Array, size: float, n: int) -> int:
    """Return the category that no split may set apart, or `NONE`.

    A category is split on as its 0/1 indicator would be. The commonest one may be so common that
    its indicator has no threshold below 1.
    """
    commonest = masses.argmax()
    order, indicator = np.arange(2).astype(np.uint32), np.array([0.0, 1.0])
    weight = np.array([size - masses[commonest], masses[commonest]])
    thresholds = _thresholds(order, indicator, weight, size, n)
    return NONE if len(thresholds) and thresholds[0] < 1 else int(commonest)


@kernel
def _first_above(ordered: Array, value: float, start: int) -> int:
    """Return the first position from `start` on that holds more than `value`, or NaN."""
    while start + _SCAN_STRIDE < len(ordered) and ordered[start + _SCAN_STRIDE] <= value:
        start += _SCAN_STRIDE
    while start < len(ordered) and ordered[start] <= value:
        start += 1
    return start


@kernel
def _first_not_below(ordered: Array, value: float) -> int:
    """Return the first position that holds at least `value`. For NaN it is the end."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        if value <= ordered[middle]:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def _variance_of_mean(count: float, total: float, squares: float) -> float:
    """Return `σ̂²/n = (Σr² − (Σr)²/n) / (n(n − 1))` from the count, `Σr` and `Σr²`.

    Callers measure `r` from one of the same residuals, so that equal ones give exactly 0.
    """
    return max(squares - total**2 / count, 0.0) / (count * (count - 1))


@kernel
def _category_criterion(
    codes: Array, residual: Array, labels: Array, category: int, left_mass: float, mass: float
) -> float:
    """Return the criterion of sending `category` to the right and all others to the left."""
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
def _try_categories(
    best: _Split,
    rows: BinnedRows,
    j: int,
    residual: Array,
    cells: Array,
    labels: Array,
    mass: float,
    min_leaf: int,
) -> _Split:
    """Return the best split of a leaf on the categorical feature `j`, if that beats `best`."""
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
        criterion = _category_criterion(label_codes, residual, labels, category, left_mass, mass)
        if criterion < best.criterion * (1 - _TIE_TOLERANCE):
            best = _Split(criterion, j, category, left_mass)
    return best


@kernel
def _try_thresholds(
    best: _Split,
    rows: BinnedRows,
    j: int,
    residual: Array,
    cells: Array,
    labels: Array,
    mass: float,
    min_leaf: int,
) -> _Split:
    """Return the best split of a leaf on the numeric feature `j`, if that beats `best`."""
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
            best = _Split(criterion, j, int(first_bin + b), left_mass)
    return best


@kernel
def _best_split(
    rows: BinnedRows, residual: Array, cells: Array, labels: Array, mass: float, min_leaf: int
) -> _Split:
    """Return the split of least criterion for the leaf with these `cells` and `labels`.

    Each child needs `min_leaf` labels and some unlabelled mass. If no split gives them that, the
    feature is `NONE`.
    """
    best = _Split(np.inf, NONE, NONE, 0.0)
    if len(labels) < 2 * min_leaf:
        return best
    for j in range(len(rows.levels)):
        if rows.levels[j]:
            best = _try_categories(best, rows, j, residual, cells, labels, mass, min_leaf)
        else:
            best = _try_thresholds(best, rows, j, residual, cells, labels, mass, min_leaf)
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
def deepen(
    rows: BinnedRows, residual: Array, min_leaf: int, leaves: Leaves, splits: Splits
) -> Leaves:
    """Return the leaves one level down, and fill in `splits` for the present ones."""
    most = 2 * len(leaves.mass)
    new_cells, new_labels, new_mass = leaves.cells.copy(), leaves.labels.copy(), np.empty(most)
    cell_ends, label_ends = np.empty(most, np.int64), np.empty(most, np.int64)
    child = cell_start = label_start = 0
    for leaf in range(len(leaves.mass)):
        cell_span = slice(cell_start, leaves.cell_ends[leaf])
        label_span = slice(label_start, leaves.label_ends[leaf])
        cells, labels = leaves.cells[cell_span], leaves.labels[label_span]
        split = _best_split(rows, residual, cells, labels, leaves.mass[leaf], min_leaf)
        j, cut = split.feature, split.cut
        splits.feature[leaf], splits.cut[leaf] = j, cut
        if j != NONE:
            is_category = rows.levels[j] > 0
            cell_ends[child] = cell_start + _partition(
                cells, new_cells[cell_span], rows.cell_bins[j], cut, is_category
            )
            label_ends[child] = label_start + _partition(
                labels, new_labels[label_span], rows.label_bins[j], cut, is_category
            )
            new_mass[child] = split.left_mass
            child += 1
        # The right child, or the whole leaf if it was not split, ends where the leaf did.
        cell_start, label_start = leaves.cell_ends[leaf], leaves.label_ends[leaf]
        cell_ends[child], label_ends[child] = cell_start, label_start
        new_mass[child] = leaves.mass[leaf] - split.left_mass
        child += 1
    return Leaves(new_cells, new_labels, cell_ends[:child], label_ends[:child], new_mass[:child])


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
