"""`auto`'s last step: trees for what the linear fit leaves, weighted by what they earn."""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array

_FEWEST_LABELS = 40
_FEWEST_CLUSTERS = 12
# More trees only lower the noise of the held-out fit. To save time there are fewer for many
# labels, and for few columns, on which the trees differ little.
_ROUNDS = (14, 32)
_ROUNDS_TIMES_LABELS = 14_000
_MOST_ROWS_PER_TREE = 20_000
_MIN_LEAF = 2
_SHRINKAGE = 3.0
_MAX_WEIGHT = 1.5
_EVIDENCE = 2.0


class Forest(NamedTuple):
    """What to add to the labels' held-out fit, and to the fit at other points."""

    held_out: Array
    trees: list[Array]
    weight: float
    centre: float

    def at(self, columns: Array, rows: Array) -> Array:
        from patrees.methods.auto.kernel import predict

        return self.weight * (predict(columns, rows.astype(np.uint32), *self.trees) - self.centre)


def fit_forest(
    labelled: Array, errors: Array, weight: Array, sizes: Array, seed: int, effort: float
) -> Forest | None:
    """None if the trees earn no weight. `at(columns, rows)` evaluates them at those rows.

    The labels come in runs of these `sizes`, and each run is held out whole.
    """
    width, n = labelled.shape
    if n < _FEWEST_LABELS or len(sizes) < _FEWEST_CLUSTERS or not errors.any():
        return None
    from patrees.methods.auto.kernel import grow_forest

    # One column is used up after a few splits; more columns repay a deeper and wider search.
    depth = min(round(math.log2(n)), 2 + 2 * width, 10)
    passes = min(math.ceil(width / 4), 3)
    rounds = min(int(np.clip(_ROUNDS_TIMES_LABELS // n, *_ROUNDS)), 6 + 4 * width)
    points, rng = np.ascontiguousarray(labelled.T), np.random.default_rng(seed)
    starts = np.concatenate([[0], np.cumsum(sizes)])
    *trees, held_out = grow_forest(
        points,
        errors,
        starts,
        math.ceil(rounds * effort),
        _MOST_ROWS_PER_TREE,
        depth,
        passes,
        _MIN_LEAF,
        _SHRINKAGE,
        rng,
    )
    centre = np.mean(weight * held_out)
    parts = held_out - centre, errors - np.mean(weight * errors)
    weights = _earned_weights(*(np.add.reduceat(weight * part, starts[:-1]) for part in parts))
    if not weights.any():
        return None
    return Forest(np.repeat(weights, sizes) * (held_out - centre), trees, weights.mean(), centre)


def _earned_weights(guess: Array, errors: Array) -> Array:
    """For each run, the slope of the errors on the guesses among the others.

    It is shrunk to nothing unless it stands clear of its own standard error.
    """
    products = guess * errors
    agreement = products.sum() - products
    doubt = (products**2).sum() - products**2
    spread = (guess**2).sum() - guess**2
    earned = (agreement > 0) & (agreement**2 > _EVIDENCE * doubt) & (spread > 0)
    weights = np.zeros(len(guess))
    weights[earned] = (agreement - _EVIDENCE * doubt / np.where(earned, agreement, 1))[earned]
    return np.minimum(weights / np.where(earned, spread, 1), _MAX_WEIGHT)
