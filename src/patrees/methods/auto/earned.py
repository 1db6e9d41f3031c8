"""The weight that a further stage of `auto`'s model earns by its held-out predictions."""

import numpy as np

from patrees.core.arrays import Array

# The squared t statistic of a stage that has found nothing. Its weight is 0 until it passes that.
_CHANCE_SQUARED_T = 1.0


def earned_weights(predicted: Array, errors: Array, is_mutual: bool = False) -> Array:
    """Return the stage's weight for each cluster, from the totals of all the other clusters.

    It is the slope of the errors `e` on the stage's predictions `g`, if that is positive, shrunk by
    James and Stein's factor:

        Σge/Σg² · max(1 − 1/t², 0),    t² = (Σge)² / Σ(ge)².

    In a kernel fit, which `is_mutual`, a cluster adds as much to `Σge` through the others'
    predictions as through its own. So twice its term is left out, and the variance is doubled.
    """
    products, times = predicted * errors, 1 + is_mutual
    cross = products.sum() - times * products
    cross_variance = times * ((products**2).sum() - products**2)
    squares = (predicted**2).sum() - predicted**2
    is_earned = (cross > 0) & (cross**2 > _CHANCE_SQUARED_T * cross_variance) & (squares > 0)
    shrunken_cross = cross - _CHANCE_SQUARED_T * cross_variance / np.where(is_earned, cross, 1)
    return np.where(is_earned, shrunken_cross, 0.0) / np.where(is_earned, squares, 1)
