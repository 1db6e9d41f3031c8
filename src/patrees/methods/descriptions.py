"""Regions of the features, put into words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from patrees.core.arrays import Array
from patrees.core.rows import Indicator


class Branch(NamedTuple):
    """One side of a tree's split on the column `name`.

    The left side holds the values up to `threshold`, or the rows outside an indicator's category.
    If the column `has_missing` values, they are on the right.
    """

    name: str
    threshold: float
    is_left: bool
    has_missing: bool

    def __str__(self) -> str:
        name = self.name
        if isinstance(name, Indicator):
            return f"{name.feature} is not {name.category}" if self.is_left else str(name)
        bound = f"{name} {'<=' if self.is_left else '>'} {self.threshold:.8g}"
        return f"({bound} or missing)" if self.has_missing and not self.is_left else bound

    def implies(self, earlier: "Branch") -> bool:
        """Say whether this side makes needless one that came earlier on the same path."""
        if isinstance(self.name, Indicator) and isinstance(earlier.name, Indicator):
            return not self.is_left and self.name.feature == earlier.name.feature
        return (self.name, self.is_left) == (earlier.name, earlier.is_left)


def describe_path(path: Sequence[Branch]) -> str:
    """Join the sides that lead to a leaf with "and", leaving out those that a later one implies."""
    needed = (
        side
        for at, side in enumerate(path)
        if not any(later.implies(side) for later in path[at + 1 :])
    )
    return " and ".join(map(str, needed)) or "all rows"


def describe_cell(names: Sequence[str], point: Array) -> str:
    """Describe a point of the encoded features, as in "age = 30 and sex = F"."""
    parts = []
    for name, value in zip(names, point.tolist(), strict=True):
        if not isinstance(name, Indicator):
            parts.append(f"{name} is missing" if math.isnan(value) else f"{name} = {value:.12g}")
        elif value:
            parts.append(str(name))
    return " and ".join(parts)
