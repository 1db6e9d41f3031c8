"""Small calculations on arrays, for all of their values or within each of several groups."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Numbers = Any
"""A number for each group: a float if there is one group, and otherwise an array."""

# Long columns are walked in blocks, whose temporaries stay in the processor's cache.
_BLOCK_VALUES = 32_768
_MIN_BLOCK_ROWS = 1_024
# Codes for combinations of values are renumbered before they can overflow an int64.
_MAX_CODE = 2**62
# Codes are renumbered through a table, and not by sorting, if that is at most so many times longer.
_MOST_SLOTS_PER_CODE = 4


class PerGroup:
    """Sums and the like within each of `count` groups. `codes` give each value's group.

    `ONE_GROUP` does the same for all the values, and gives floats in place of arrays. So a formula
    that is written with these serves a single mean, and the means of a thousand groups at once.
    """

    def __init__(self, codes: Array, count: int) -> None:
        self.codes, self.count = codes, count

    def take(self, positions: Array | slice) -> "PerGroup":
        """Return the groups of the values at these positions."""
        return PerGroup(self.codes[positions], self.count)

    def joined(self, appended: "PerGroup") -> "PerGroup":
        """Return the groups of these values followed by the `appended` ones."""
        return PerGroup(np.append(self.codes, appended.codes), self.count)

    def members(self, group: int) -> Array | slice:
        """Return the positions of one group's values."""
        return self.order[self.starts[group] : self.starts[group + 1]]

    def repeat(self, numbers: Numbers, at: Array | slice = slice(None)) -> Numbers:
        """Return its group's number for each value, or for those `at` some positions."""
        return numbers.take(self.codes[at]) if isinstance(numbers, np.ndarray) else numbers

    def each(self, *numbers: Numbers) -> Iterable[tuple[Any, ...]]:
        """Return a tuple of plain numbers for each group."""
        return zip(*map(self.listed, numbers), strict=True)

    def listed(self, numbers: Numbers) -> list[Any]:
        """Return a plain number for each group."""
        return list(numbers.tolist()) if isinstance(numbers, np.ndarray) else [numbers] * self.count

    def size(self, values: Array) -> Numbers:
        return self._sizes

    def sum(self, values: Array) -> Numbers:
        return np.bincount(self.codes, values, self.count).astype(float, copy=False)

    def dot(self, first: Array, second: Array) -> Numbers:
        return self.sum(first * second)

    def max(self, values: Array) -> Numbers:
        largest = np.full(self.count, -np.inf)
        np.maximum.at(largest, self.codes, values)
        return largest

    def example(self, values: Array) -> Numbers:
        """Return any one of each group's values, or 0 if it has none."""
        examples = np.zeros(self.count)
        examples[self.codes] = values
        return examples

    def sort(self, values: Array) -> tuple[Array, "PerGroup", Array]:
        """Return the values by group and then by size, with their groups and their ranks from 0."""
        order = values.argsort()
        order = order[self.take(order).order]
        groups = self.take(order)
        return values[order], groups, np.arange(len(order)) - groups.repeat(self.starts)

    def median(self, values: Array, weight: Array | float) -> Numbers:
        """Return the least value that has half of its group's weight at or below it."""
        order = np.lexsort((values, self.codes))
        passed = np.append(0.0, np.broadcast_to(weight, len(values))[order].cumsum())
        halfway = (passed[self.starts[:-1]] + passed[self.starts[1:]]) / 2
        return values[order].take(passed[1:].searchsorted(halfway), mode="clip")

    def crossed(self, codes: Array) -> "Crossing":
        """Number the pairs of a group and a code that occur, in that order."""
        levels = int(codes.max(initial=0)) + 1
        keys = self.repeat(np.arange(self.count) * levels) + codes
        if levels * self.count > _MOST_SLOTS_PER_CODE * len(codes):
            pairs, of_value = np.unique(keys, return_inverse=True)
        else:
            occurs = np.bincount(keys) > 0
            pairs, of_value = occurs.nonzero()[0], (occurs.cumsum() - 1)[keys]
        groups = self if self is ONE_GROUP else PerGroup(pairs // levels, self.count)
        return Crossing(of_value, groups, pairs % levels)

    def centred(self, values: Array) -> tuple[Numbers, Array]:
        """Return the mean and the deviations from it, which are exactly 0 for equal values."""
        origin = self.example(values)
        deviations = values - self.repeat(origin)
        mean = quotient(self.sum(deviations), self.size(values))
        deviations -= self.repeat(mean)
        return origin + mean, deviations

    def skewness(self, values: Array) -> Numbers:
        """Return `√n·Σx³ / (Σx²)^1.5` for values that are already centred, or 0 for zeros."""
        # Their squares then add up to 1, so that no cube overflows.
        scaled = values * self.repeat(quotient(1.0, self.dot(values, values) ** 0.5))
        return self.dot(scaled * scaled, scaled) * self.size(values) ** 0.5

    def size_biased_mean(self, sizes: Array) -> Numbers:
        """Return `Σx²/Σx`, the mean of values that are each weighted by their own size."""
        return quotient(self.dot(sizes, sizes), self.sum(sizes))

    def kish_count(self, weights: Array) -> Numbers:
        """Return `(Σw)² / Σw²`: how many equally weighted labels say as much about a mean."""
        return quotient(self.sum(weights) ** 2, self.dot(weights, weights))

    def satterthwaite_count(self, weights: Array) -> Numbers:
        """Return `(Σw²)² / Σw⁴`: how many equally weighted labels say as much about a variance."""
        # Equal weights become 1, and so give a whole number.
        scaled = quotient(weights, self.repeat(self.max(np.abs(weights))))
        return self.kish_count(scaled * scaled)

    @cached_property
    def order(self) -> Array:
        """The values' positions, group by group."""
        # NumPy sorts 16-bit codes by radix, in linear time. The limit on groups fits in them.
        return np.argsort(self.codes.astype(np.uint16), kind="stable")

    @cached_property
    def starts(self) -> Array:
        """Where each group starts in `order`, and where the last one ends."""
        return np.append(0, self._sizes.cumsum())

    @cached_property
    def _sizes(self) -> Array:
        return np.bincount(self.codes, minlength=self.count)


class _OneGroup(PerGroup):
    def take(self, positions: Array | slice) -> PerGroup:
        return self

    def joined(self, appended: PerGroup) -> PerGroup:
        return self

    def members(self, group: int) -> slice:
        return slice(None)

    def repeat(self, numbers: Numbers, at: Array | slice = slice(None)) -> Numbers:
        return numbers

    def each(self, *numbers: Numbers) -> Iterable[tuple[Any, ...]]:
        return [tuple(map(float, numbers))]

    def size(self, values: Array) -> int:
        return len(values)

    def sum(self, values: Array) -> float:
        return float(np.count_nonzero(values) if values.dtype == bool else np.add.reduce(values))

    def dot(self, first: Array, second: Array) -> float:
        return float(first.dot(second))

    def max(self, values: Array) -> float:
        return float(values[values.argmax()]) if len(values) else -np.inf

    def example(self, values: Array) -> float:
        return float(values[0]) if len(values) else 0.0

    def sort(self, values: Array) -> tuple[Array, "PerGroup", Array]:
        return np.sort(values), self, np.arange(len(values))

    def median(self, values: Array, weight: Array | float) -> float:
        if isinstance(weight, float) and weight == 1:
            return float(np.sort(values)[(len(values) - 1) // 2])
        order = values.argsort()
        passed = np.broadcast_to(weight, len(values))[order].cumsum()
        return float(values[order[passed.searchsorted(passed[-1] / 2)]])


ONE_GROUP = _OneGroup(np.zeros(0, int), 1)
centred = ONE_GROUP.centred


class Crossing(NamedTuple):
    """The pairs of a group and a code: each value's pair, and each pair's group and code."""

    of_value: Array
    per_group: PerGroup
    codes: Array


def of_group(numbers: Numbers, group: int) -> Any:
    """Return one group's number."""
    return numbers.item(group) if isinstance(numbers, np.ndarray) else numbers


def quotient(numerator: Numbers, denominator: Numbers, otherwise: float = 0.0) -> Numbers:
    """Return `numerator/denominator`, or `otherwise` where the denominator is 0."""
    if not isinstance(denominator, np.ndarray):
        return numerator / denominator if denominator else numerator * 0.0 + otherwise
    result = np.full(denominator.shape, otherwise)
    return np.divide(numerator, denominator, out=result, where=denominator != 0)


def larger(first: Numbers, second: Numbers) -> Numbers:
    """Return `np.maximum` of the two, without its cost for floats."""
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.maximum(first, second)
    return max(first, second)


def smaller(first: Numbers, second: Numbers) -> Numbers:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.minimum(first, second)
    return min(first, second)


def blocks(length: int, width: int = 1) -> Iterator[slice]:
    """Return consecutive slices that cover `length` rows, sized for a table of `width` columns."""
    step = max(_BLOCK_VALUES // width, _MIN_BLOCK_ROWS)
    return map(slice, range(0, length, step), range(step, length + step, step))


def dense(matrix: Any) -> Array:
    """Return a matrix, which may be one of SciPy's sparse ones, as an ordinary array."""
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


def is_binary(values: Array) -> bool:
    """Say whether every value is 0 or 1."""
    if len(values) and values.item(0) not in (0, 1):
        return False
    return not np.count_nonzero((values != 0) & (values != 1))


def is_constant(values: Array) -> bool:
    """Say whether all the values are equal. There must be at least one."""
    return bool(values[0] == values[-1] and not np.count_nonzero(values != values[0]))


def skewness(values: Array) -> float:
    """Return the sample skewness `m₃ / m₂^1.5`, or 0 if all the values are equal."""
    return float(ONE_GROUP.skewness(centred(values)[1]))


def distinct_rows(columns: Array) -> tuple[Array, Array]:
    """Group the equal rows of a table, which is given column by column.

    Return the position of each group's first row, and each row's group.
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
    return first, group
