"""PART's candidate thresholds, and the rows as its kernel sees them: a bin for each feature."""

from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.rows import Rows, Unlabelled
from patrees.methods.compiled import kernel
from patrees.methods.part.kernel import NONE, BinnedRows

# A scan of sorted values first advances this many at a time. It affects only the speed.
_SCAN_STRIDE = 16


class Bins(NamedTuple):
    """The binned `rows`, and a row of `thresholds` for each feature, if it is numeric.

    `binned_cell` gives the place of each of the sample's cells among those of `rows`.
    """

    rows: BinnedRows
    thresholds: Array
    binned_cell: Array | slice


def bins_of(labelled: Rows, unlabelled: Unlabelled) -> Bins:
    """Bin each numeric feature at its candidate thresholds, and each other one by category."""
    cells, weight, size, n = unlabelled.cells, unlabelled.weight, unlabelled.size, len(labelled)
    levels = np.zeros(len(cells.ranking.order), np.int64)
    if cells.features is not None:
        levels = np.array([column.levels for column in cells.features.columns])
    cell_bins: Array = np.empty((len(levels), len(cells)), np.uint32)
    label_bins: Array = np.empty((len(levels), n), np.uint32)
    rows = BinnedRows(cell_bins, label_bins, weight, levels, np.zeros(len(levels), np.int64))
    thresholds, masses = _bin_numbers(rows, *cells.ranking, size, labelled.numbers)
    for j in levels.nonzero()[0]:
        cell_bins[j] = codes = cells.coordinates.columns[j].values
        label_bins[j] = labelled.coordinates.columns[j].values
        masses = np.bincount(codes, weight, levels[j])
        rows.barred[j] = _barred_category(masses, size, n)
    if len(levels) > 1:
        return Bins(rows, thresholds, slice(None))
    # With one feature no split parts the cells of a bin, so each bin serves as one cell.
    own_bins = np.arange(len(masses), dtype=np.uint32)[np.newaxis]
    merged = BinnedRows(own_bins, label_bins, masses, levels, rows.barred)
    return Bins(merged, thresholds, cell_bins[0])


@kernel
def _bin_numbers(
    rows: BinnedRows, order: Array, ordered: Array, size: float, labelled: Array
) -> tuple[Array, Array]:
    """Fill in the numeric features' bins. Return their thresholds, and the last one's masses.

    `order` and `ordered` are the cells' `Rows.ranking`, and `labelled` holds the labelled rows'
    numbers. A value is at most `thresholds[j, t]` exactly if its bin is at most `t`.
    """
    n, weight = labelled.shape[1], rows.cell_weight
    thresholds, masses = np.empty((len(rows.levels), n)), np.zeros(n)
    for number, j in enumerate((rows.levels == 0).nonzero()[0]):
        candidates = _thresholds(order[number], ordered[number], weight, size, n)
        cell_bins, label_bins, start = rows.cell_bins[j], rows.label_bins[j], 0
        for t in range(len(candidates) + 1):
            stop = order.shape[1]
            if t < len(candidates):
                thresholds[j, t] = candidates[t]
                stop = _first_above(ordered[number], candidates[t], start)
            mass = 0.0
            for cell in order[number, start:stop]:
                cell_bins[cell] = t
                mass += weight[cell]
            masses[t], start = mass, stop
        for i in range(n):
            label_bins[i] = _first_not_below(candidates, labelled[number, i])
    return thresholds, masses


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
def _barred_category(masses: Array, size: float, n: int) -> int:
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
