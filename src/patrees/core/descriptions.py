"""Regions of the features, put into words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from patrees.core.arrays import Array


class Indicator(str):
    """The name of a 0/1 column that marks one category of a text feature."""

    feature: str
    category: str

    @classmethod
    def of(cls, feature: str, category: str) -> "Indicator":
        name = cls(f"{feature} = {category}")
        name.feature, name.category = feature, category
        return name


class Side(NamedTuple):
    """One side of a split."""

    name: str
    threshold: float
    left: bool
    has_missing: bool

    def __str__(self) -> str:
        name = self.name
        if isinstance(name, Indicator):
            return f"{name.feature} is not {name.category}" if self.left else str(name)
        bound = f"{name} {'<=' if self.left else '>'} {self.threshold:.8g}"
        return f"({bound} or missing)" if self.has_missing and not self.left else bound

    def implies(self, earlier: "Side") -> bool:
        if isinstance(self.name, Indicator) and isinstance(earlier.name, Indicator):
            return not self.left and self.name.feature == earlier.name.feature
        return (self.name, self.left) == (earlier.name, earlier.left)


def describe_path(path: Sequence[Side]) -> str:
    """The sides that lead to a leaf, without those that a later one implies."""
    needed = (
        side
        for at, side in enumerate(path)
        if not any(later.implies(side) for later in path[at + 1 :])
    )
    return " and ".join(map(str, needed)) or "all rows"


def describe_cell(names: Sequence[str], point: Array) -> str:
    parts = []
    for name, value in zip(names, point.tolist(), strict=True):
        if not isinstance(name, Indicator):
            parts.append(f"{name} is missing" if math.isnan(value) else f"{name} = {value:.12g}")
        elif value:
            parts.append(str(name))
    return " and ".join(parts)
