"""PART's depth, chosen by the errors on labels that its tree has not seen."""

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample
from patrees.methods.folds import deal
from patrees.methods.part.tree import GrowingTree

_FOLDS = 5
_DEEPEST = 5


def validated_depth(sample: Sample, residual: Array, min_leaf: int, seed: int) -> tuple[int, Array]:
    """The depth of least out-of-fold squared error, and those errors."""
    folds = min(_FOLDS, len(residual))
    fold, errors = deal(sample, folds, seed), np.empty((_DEEPEST + 1, len(residual)))
    for k in range(folds):
        is_seen = fold != k
        tree = GrowingTree(sample, residual, min_leaf, np.flatnonzero(is_seen))
        for own, leaf in zip(errors, tree.descend(_DEEPEST), strict=True):
            means = np.bincount(leaf[is_seen], residual[is_seen]) / np.bincount(leaf[is_seen])
            own[~is_seen] = residual[~is_seen] - means[leaf[~is_seen]]
    losses = np.square(errors).sum(axis=1)
    # Of depths that differ only by rounding, the shallowest wins.
    depth = int(np.argmax(losses <= losses.min() * (1 + 1e-9)))
    return depth, errors[depth]
