"""No error among the labels does not mean that there is none among the other rows."""

from typing import Any

import numpy as np

from patrees.core.arrays import Array
from patrees.core.scale import Scale
from patrees.estimands.equation import Equation
from patrees.estimands.linear import Average

# With no mistake in n labels, a rate of 3/n is still plausible: 3/n is 1.96 times √2.34/n.
FEWEST_MISTAKES = 2.34
_ADDED_MISTAKES = 1.5


def least_squared_errors(
    equation: Equation, solution: Any, scale: Scale, errors: Array | None
) -> float:
    """A floor on the errors' sum of squares, where errors come as rare, large mistakes."""
    sample = equation.sample
    y, tolerance = sample.y, 1e-9 * (scale.high - scale.low)
    is_lumped = agrees = False
    if not scale.is_proportion:
        is_lumped = sample.cached("is lumped", lambda: _mostly_equal(y, 0.0))
        agrees = errors is not None and (
            _mostly_equal(sample.residual, tolerance) or _mostly_equal(errors, tolerance)
        )
        if not (scale.is_discrete or is_lumped or agrees):
            return 0.0

    def sizes() -> tuple[float, float]:
        here, zeros, left = equation.score(y, solution), np.zeros(len(y)), equation.residuals
        low, high = (here - equation.score(zeros + at, solution) for at in (scale.low, scale.high))
        worst = float(np.add.reduce(np.maximum(low * low, high * high))) / len(y)
        return float(left.dot(left * sample.design.weight)), worst

    # A mean's do not depend on the solution.
    spread, worst = sample.cached(scale, sizes) if isinstance(equation, Average) else sizes()
    if scale.is_proportion:
        return min(FEWEST_MISTAKES * worst, spread) or worst
    # Most mistakes fall short of the worst, so the floor stays well below the labels' own spread.
    floor = min((FEWEST_MISTAKES if scale.is_discrete and agrees else 1.0) * worst, spread / 2)
    return max(floor, worst) if is_lumped else floor


def _mostly_equal(values: Array, tolerance: float) -> bool:
    ordered, half = values.copy(), len(values) // 2
    ordered.sort()
    return bool(np.count_nonzero(ordered[half:] - ordered[: len(values) - half] <= tolerance))


def unseen_mistakes(equation: Equation, scale: Scale, errors: Array, leverage: Array) -> float:
    """The variance to add for a classifier, whose few mistakes say little of their own rate.

    As Agresti and Coull add events to a count, this adds mistakes, on the weightier labels. It
    takes at most half of what the predictions gain.
    """
    sample = equation.sample
    if not (scale.is_proportion and _mostly_equal(sample.residual, 0.0)):
        return 0.0
    squares, left = leverage**2, equation.residuals
    gain = max(float(squares @ (left**2 - errors**2)), 0.0)
    return min(_ADDED_MISTAKES * float(squares @ squares / squares.sum()), gain / 2)
