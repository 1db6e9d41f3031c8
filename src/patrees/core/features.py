"""Features as their source columns. A category is a small code, not a row of indicators."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.descriptions import Indicator


class Column(NamedTuple):
    """Floats, with NaN where missing; or each row's position among `categories`."""

    values: Array
    name: str = ""
    categories: tuple[str, ...] = ()

    @property
    def levels(self) -> int:
        """0 for a number."""
        return len(self.categories)

    def take(self, index: Array | slice) -> "Column":
        return Column(self.values[index], self.name, self.categories)


@dataclass(frozen=True, eq=False)
class Features:
    """At least one column. Encoded, a number is itself and each category is a 0/1 indicator."""

    columns: tuple[Column, ...]

    @classmethod
    def of(cls, matrix: Array) -> "Features":
        """A nameless number for each row of the matrix."""
        return cls(tuple(map(Column, matrix)))

    def take(self, index: Array | slice) -> "Features":
        return Features(tuple([column.take(index) for column in self.columns]))

    def joined(self, other: "Features") -> "Features":
        pairs = zip(self.columns, other.columns, strict=True)
        return Features(tuple(a._replace(values=np.append(a.values, b.values)) for a, b in pairs))

    @property
    def width(self) -> int:
        """The count of encoded columns."""
        return sum(column.levels or 1 for column in self.columns)

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the encoded columns."""
        names: list[str] = []
        for _, name, categories in self.columns:
            names += [Indicator.of(name, category) for category in categories] or [name]
        return tuple(names)

    def keys(self) -> Array:
        """A row for each column, by which rows sort and match as they do in `dense`.

        A category's key is minus its code.
        """
        rows = [-column.values if column.levels else column.values for column in self.columns]
        return np.array(rows, dtype=np.float64)

    def dense(self, block: Array | slice = slice(None)) -> Array:
        """A new matrix, with a row for each encoded column. It is large if categories are many."""
        parts = [column.values[block] for column in self.columns]
        matrix, start = np.zeros((self.width, len(parts[0]))), 0
        for column, values in zip(self.columns, parts, strict=True):
            if column.levels:
                matrix[start:][values, np.arange(len(values))] = 1.0
            else:
                matrix[start] = values
            start += column.levels or 1
        return matrix
