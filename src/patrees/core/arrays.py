"""Small calculations on arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Long columns are walked in blocks whose temporaries stay in the processor's cache.
_BLOCK_VALUES = 32_768
_FEW = 50


def blocks(length: int, width: int = 1) -> Iterator[slice]:
    """Slices that cover `length` rows of `width` columns."""
    step = max(_BLOCK_VALUES // width, 1_024)
    return map(slice, range(0, length, step), range(step, length + step, step))


def is_binary(values: Array) -> bool:
    if len(values) and values.item(0) not in (0, 1):
        return False
    return not np.count_nonzero((values != 0) & (values != 1))


def is_constant(values: Array) -> bool:
    """Of at least one value."""
    return bool(values[0] == values[-1] and not np.count_nonzero(values != values[0]))


def centred(values: Array) -> tuple[float, Array]:
    """The mean, and the values about it. These are exactly zero if the values are all equal."""
    first = float(values[0])
    shifted = values - first
    # For a thin group, numpy takes longer to start a sum than Python to finish it.
    total = sum(shifted.tolist()) if len(values) <= _FEW else float(np.add.reduce(shifted))
    mean = total / len(values)
    shifted -= mean
    return first + mean, shifted


def skewness(values: Array) -> float:
    return skewness_about_zero(centred(values)[1])


def skewness_about_zero(values: Array) -> float:
    scaled, squares = _of_ordinary_size(values)
    cubes = float((scaled * scaled).dot(scaled))
    return cubes / squares**1.5 * len(values) ** 0.5 if squares else 0.0


def effective_rows(weights: Array) -> float:
    """How many equally weighted labels would say as much about a variance as these do."""
    if is_constant(weights) and weights[0]:
        return float(len(weights))
    scaled, total = _of_ordinary_size(weights)
    squares = scaled * scaled
    return float(total**2 / squares.dot(squares))


def _of_ordinary_size(values: Array) -> tuple[Array, float]:
    """Rescaled if their fourth powers could leave the floats, with their sum of squares."""
    squares = float(np.vdot(values, values))
    if 1e-100 < squares < 1e100 or not values.any():
        return values, squares
    scaled = values / np.abs(values).max()
    return scaled, float(scaled.dot(scaled))


def distinct_rows(columns: Array) -> tuple[Array, Array]:
    """One row's position for each group of equal rows, and each row's group.

    Groups are in lexicographic order, and missing values equal each other.
    """
    group = np.zeros(columns.shape[1], dtype=np.int64)
    groups = 1
    for column in columns:
        values, code = np.unique(column, return_inverse=True)
        if groups * len(values) >= 2**62:
            kept, group = np.unique(group, return_inverse=True)
            groups = len(kept)
        group, groups = group * len(values) + code, groups * len(values)
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    return first, group
