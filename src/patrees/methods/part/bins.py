"""The rows as PART's kernel sees them: a bin for each row and each feature."""

from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.rows import Rows, Unlabelled
from patrees.methods.part.kernel import BinnedRows, barred_category, bin_numbers


class Bins(NamedTuple):
    """The binned `rows`, with what their bins stand for.

    `thresholds` has a row for each numeric feature. `masses[j]` holds the number of unlabelled
    rows in each bin of the feature `j`, whether numeric or not.
    """

    rows: BinnedRows
    thresholds: Array
    masses: Array | list[Array]


def bins_of(labelled: Rows, unlabelled: Unlabelled) -> Bins:
    """Bin each numeric feature at its candidate thresholds, and each other one by category."""
    cells, weight, n = unlabelled.cells, unlabelled.weight, len(labelled)
    order, ordered = cells.ranking
    width = len(order) if cells.features is None else len(cells.features.columns)
    cell_bins: Array = np.empty(order.shape, np.uint32)
    label_bins: Array = np.empty((len(order), n), np.uint32)
    number_masses = np.zeros((len(order), n))
    thresholds = bin_numbers(
        order,
        ordered,
        weight,
        unlabelled.size,
        labelled.numbers,
        cell_bins,
        label_bins,
        number_masses,
    )
    levels, barred = np.zeros(width, np.int64), np.zeros(width, np.int64)
    if width == len(order):
        rows = BinnedRows(cell_bins, label_bins, weight, levels, barred)
        return Bins(rows, thresholds, number_masses)

    # Put the categorical features in their places among the numeric ones.
    binned_numbers = zip(number_masses, cell_bins, label_bins, strict=True)
    cell_bins, label_bins = (np.empty((width, length), np.uint32) for length in (len(cells), n))
    masses: list[Array] = []
    columns = zip(labelled.coordinates.columns, cells.coordinates.columns, strict=True)
    for j, (labelled_column, cell_column) in enumerate(columns):
        if cell_column.levels:
            mass: Array = np.bincount(cell_column.values, weight, cell_column.levels)
            cell_bins[j], label_bins[j] = cell_column.values, labelled_column.values
            levels[j], barred[j] = cell_column.levels, barred_category(mass, unlabelled.size, n)
        else:
            mass, cell_bins[j], label_bins[j] = next(binned_numbers)
        masses.append(mass)
    return Bins(BinnedRows(cell_bins, label_bins, weight, levels, barred), thresholds, masses)
