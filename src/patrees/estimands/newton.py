"""Newton's method for an estimating equation, with as few passes over the table as it can."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.estimands.score import Score

_MOST_STEPS = 60
_MOST_HALVINGS = 30
# The two tolerances on a step are shares of the labels' own noise, so that neither the outcome's
# scale nor its offset matters. After a step of the second, the derivative is as good as it was.
_TOLERANCE = 1e-10
_NEAR = 1e-3
# A step of this share of the index is lost in rounding.
_ROUNDING = 2e-14
# A derivative that has fallen to this share of its first size means that the fit is running away.
_FLAT = 1e-10


class Balance(NamedTuple):
    """An equation's value at some point, and minus its derivative there."""

    gap: Array
    hessian: Array


def find_root(
    balance: Callable[[Array, Array | None], Balance],
    start: Array,
    score: Score,
    x: Array,
    y: Array,
    offset: Array | float,
) -> tuple[Array, bool]:
    """Take steps of `hessian⁻¹·gap` from `start` until they stop mattering.

    Return the point that was reached, and whether it solves the equation.

    `balance(point, hessian)` evaluates the equation, and reuses a `hessian` if it is given one.
    A step is measured by how far it moves the index of the labelled rows, whose covariates,
    outcome and offset are given.
    """
    point, last_length = start, 0.0
    gap, hessian = balance(point, None)
    flat = _FLAT * np.abs(hessian).max()
    for _ in range(_MOST_STEPS):
        if not np.isfinite(hessian).all() or abs(np.linalg.eigvalsh(hessian)).min() <= flat:
            break
        inverse = np.linalg.inv(hessian)
        step, index = inverse @ gap, point @ x + offset
        noise = np.ptp(score.value(y, index)) / score.slope(y, index).max()
        length = np.abs(step @ x).max()
        # The next step would shrink about as much as this one did.
        shrinkage = max(length / last_length, _NEAR) if length < last_length else 1.0
        if length * shrinkage <= _TOLERANCE * noise or length <= _ROUNDING * np.abs(index).max():
            return point + step, True
        converges_slowly = length > last_length / 10 > 0
        reused = hessian if length <= _NEAR * noise and not converges_slowly else None
        # Newton's step may overshoot, so it is halved until the next would be shorter.
        for fraction in 0.5 ** np.arange(_MOST_HALVINGS):
            gap, hessian = balance(point + fraction * step, reused)
            if np.linalg.norm(inverse @ gap) < np.linalg.norm(step):
                break
        else:
            break
        point, last_length = point + fraction * step, length if fraction == 1 else 0.0
    return point, False
