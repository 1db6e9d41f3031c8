"""The variance that `auto` adds for mistakes that the labels may have missed.

No error among the labels does not mean that there is none among the other rows. That matters
where errors come as rare, large mistakes, as a good classifier's do.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample
from patrees.core.scale import Scale

# With no mistake in n labels, a rate of 3/n is still plausible: 3/n is 1.96 times √2.34/n.
FEWEST_MISTAKES = 2.34
# Agresti and Coull add two events to a count. This many is a judgement in the same spirit.
_ADDED_MISTAKES = 1.5
# Errors are equal if they differ by this share of the outcome's range.
_EQUAL = 1e-9


class ErrorSizes(NamedTuple):
    """The squared errors between which the floor lies.

    `of_labels` is the labels' own sum of squares, without a prediction. `worst` is the square of
    one worst-case mistake: `mean(max(y − low, high − y)²)`.
    """

    of_labels: float
    worst: float


def least_squared_errors(
    sample: Sample, scale: Scale, errors: Array | None, sizes: Callable[[], ErrorSizes]
) -> float:
    """Return a floor on the errors' sum of squares, or 0 if mistakes are not rare and large.

    It is 2.34 worst-case mistakes for a proportion, or a discrete outcome that the model mostly
    gets right. It is one for any other outcome that is discrete, or whose labels or errors are
    mostly equal. `errors` are the model's, or None without one.
    """
    if scale.is_proportion:
        of_labels, worst = sizes()
        return min(FEWEST_MISTAKES * worst, of_labels) or worst
    tolerance = _EQUAL * (scale.high - scale.low)
    labels_are_alike = sample.cached("labels are alike", lambda: _mostly_equal(sample.y, 0.0))
    model_agrees = errors is not None and (
        _mostly_equal(sample.residual, tolerance) or _mostly_equal(errors, tolerance)
    )
    if not (scale.is_discrete or labels_are_alike or model_agrees):
        return 0.0
    of_labels, worst = sizes()
    mistakes = FEWEST_MISTAKES if scale.is_discrete and model_agrees else 1.0
    # Most mistakes fall short of the worst, so the floor stays well below the labels' own spread.
    floor = min(mistakes * worst, of_labels / 2)
    return max(floor, worst) if labels_are_alike else floor


def unseen_mistakes(
    sample: Sample, scale: Scale, errors: Array, residuals: Array, influence_weight: Array
) -> float:
    """Return the variance to add for a classifier, whose few mistakes say little of their rate.

    It is `1.5·Σw⁴/Σw²`: one and a half mistakes on the weightier labels, where `w` is a label's
    weight in the estimate. It takes at most half of what the model's `errors` gain over the
    `residuals` of the labels alone.
    """
    if not (scale.is_proportion and _mostly_equal(sample.residual, 0.0)):
        return 0.0
    squares = influence_weight**2
    gain = max(float(squares @ (residuals**2 - errors**2)), 0.0)
    return min(_ADDED_MISTAKES * float(squares @ squares / squares.sum()), gain / 2)


def least_covariate_variance(labels_only_influence: Array) -> float:
    """Return a floor on a coefficient's variance, where its covariates are seldom mispredicted.

    A mistake then moves the estimate as much as an influential label does. So the floor is
    `2.34·Σφ⁴/Σφ²`, for the influence values `φ` of the labels alone, but at most `Σφ²/2`.
    """
    squares = labels_only_influence**2
    total = float(squares.sum())
    return min(FEWEST_MISTAKES * float(squares @ squares / squares.sum()), total / 2)


def _mostly_equal(values: Array, tolerance: float) -> bool:
    """Return whether more than half of the values lie within `tolerance` of each other."""
    ordered, half = values.copy(), len(values) // 2
    ordered.sort()
    return bool(np.count_nonzero(ordered[half:] - ordered[: len(values) - half] <= tolerance))
