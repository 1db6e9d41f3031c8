"""Small calculations on arrays."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# These three were chosen for speed. Long columns are walked in blocks whose temporaries stay in
# the processor's cache, and on a few values NumPy takes longer to start a sum than Python to
# finish it.
_BLOCK_VALUES = 32_768
_MIN_BLOCK_ROWS = 1_024
_MAX_SUMMED_IN_PYTHON = 50
# While a sum of squares lies between these, the sum of fourth powers is well within the floats.
_MIN_SAFE_SQUARES, _MAX_SAFE_SQUARES = 1e-100, 1e100
# Codes for combinations of values are renumbered before they can overflow an int64.
_MAX_CODE = 2**62


def blocks(length: int, width: int = 1) -> Iterator[slice]:
    """Return consecutive slices that cover `length` rows, sized for a table of `width` columns."""
    step = max(_BLOCK_VALUES // width, _MIN_BLOCK_ROWS)
    return map(slice, range(0, length, step), range(step, length + step, step))


def is_binary(values: Array) -> bool:
    """Say whether every value is 0 or 1."""
    if len(values) and values.item(0) not in (0, 1):
        return False
    return not np.count_nonzero((values != 0) & (values != 1))


def is_constant(values: Array) -> bool:
    """Say whether all the values are equal. There must be at least one."""
    return bool(values[0] == values[-1] and not np.count_nonzero(values != values[0]))


def centred(values: Array) -> tuple[float, Array]:
    """Return the mean and the deviations from it, which are exactly 0 if all values are equal."""
    first = float(values[0])
    shifted = values - first
    is_short = len(values) <= _MAX_SUMMED_IN_PYTHON
    total = sum(shifted.tolist()) if is_short else float(np.add.reduce(shifted))
    mean = total / len(values)
    shifted -= mean
    return first + mean, shifted


def skewness(values: Array) -> float:
    """Return the sample skewness `m₃ / m₂^1.5`, or 0 if all the values are equal."""
    _, deviations = centred(values)
    return skewness_about_zero(deviations)


def skewness_about_zero(values: Array) -> float:
    """Return `√n·Σx³ / (Σx²)^1.5`, the skewness of values that are already centred, or 0 for 0s."""
    scaled, squares = _scaled_with_sum_of_squares(values)
    cubes = float((scaled * scaled).dot(scaled))
    return cubes / squares**1.5 * len(values) ** 0.5 if squares else 0.0


def satterthwaite_count(weights: Array) -> float:
    """Return `(Σw²)² / Σw⁴`: how many equally weighted labels say as much about a variance.

    These are Satterthwaite's degrees of freedom for `Σw²e²`. Kish's effective sample size, which
    is about a mean, has `w` in place of `w²`.
    """
    if is_constant(weights) and weights[0]:
        return float(len(weights))
    scaled, sum_of_squares = _scaled_with_sum_of_squares(weights)
    squares = scaled * scaled
    return float(sum_of_squares**2 / squares.dot(squares))


def _scaled_with_sum_of_squares(values: Array) -> tuple[Array, float]:
    """Rescale the values if their fourth powers could overflow or underflow."""
    squares = float(np.vdot(values, values))
    if _MIN_SAFE_SQUARES < squares < _MAX_SAFE_SQUARES or not values.any():
        return values, squares
    scaled = values / np.abs(values).max()
    return scaled, float(scaled.dot(scaled))


class DistinctRows(NamedTuple):
    """Groups of equal rows: the position of each group's `first` row, and each row's `group`."""

    first: Array
    group: Array


def distinct_rows(columns: Array) -> DistinctRows:
    """Group the equal rows of a table, which is given column by column.

    Groups are in lexicographic order, and missing values equal each other.
    """
    group = np.zeros(columns.shape[1], dtype=np.int64)
    possible_groups = 1
    for column in columns:
        values, code = np.unique(column, return_inverse=True)
        if possible_groups * len(values) >= _MAX_CODE:
            occupied, group = np.unique(group, return_inverse=True)
            possible_groups = len(occupied)
        group = group * len(values) + code
        possible_groups *= len(values)
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    return DistinctRows(first, group)
