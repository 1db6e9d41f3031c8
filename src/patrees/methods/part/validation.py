"""PART's depth, chosen by the errors on labels that its tree has not seen."""

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample
from patrees.methods.folds import deal
from patrees.methods.part.tree import GrowingTree

# The paper tunes the depth by hand, so these two are our choices (docs/methods.md).
_FOLDS = 5
_MAX_DEPTH = 5
# Of depths whose losses differ only by rounding, the shallowest wins.
_TIE_TOLERANCE = 1e-9


def validated_depth(sample: Sample, residual: Array, min_leaf: int, seed: int) -> tuple[int, Array]:
    """Return the depth with the least `Σe²` in cross-validation, and each label's error there.

    A label's error is `e = r − r̄`, where `r̄` is the mean residual of the other folds' labels in
    its leaf, in a tree that was grown on those folds.
    """
    folds = min(_FOLDS, len(residual))
    fold_of_label = deal(sample, folds, seed)
    errors = np.empty((_MAX_DEPTH + 1, len(residual)))
    for fold in range(folds):
        held_out, training = fold_of_label == fold, np.flatnonzero(fold_of_label != fold)
        tree = GrowingTree(sample, residual, min_leaf, training)
        for depth, leaf in enumerate(tree.descend(_MAX_DEPTH)):
            means = np.bincount(leaf[training], residual[training]) / np.bincount(leaf[training])
            errors[depth, held_out] = residual[held_out] - means[leaf[held_out]]
    losses = np.square(errors).sum(axis=1)
    best = int(np.argmax(losses <= losses.min() * (1 + _TIE_TOLERANCE)))
    return best, errors[best]
