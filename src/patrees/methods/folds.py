"""Labels dealt into folds at random, in a way that the order of the table's rows cannot change."""

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample


def deal(sample: Sample, folds: int, seed: int) -> Array:
    """Return each label's fold, from 0. The folds' sizes differ by one at most."""
    rows = sample.labelled
    # The labels are dealt in the order of their values, not of their places in the table.
    order = np.lexsort([*rows.coordinates.keys(), rows.prediction, sample.y])
    fold = np.empty(len(order), np.int64)
    fold[order] = np.random.default_rng(seed).permutation(len(order)) % folds
    return fold
