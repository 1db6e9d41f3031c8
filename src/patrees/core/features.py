"""The columns from which a method may learn: numbers, categories and free text.

A category is a small code, and not a row of indicators.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from patrees.core.arrays import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Indicator(str):
    """The name of a 0/1 column that marks one category of a text feature."""

    feature: str
    category: str

    @classmethod
    def of(cls, feature: str, category: str) -> "Indicator":
        name = cls(f"{feature} = {category}")
        name.feature, name.category = feature, category
        return name


class Column(NamedTuple):
    """One feature.

    A numeric feature's `values` are floats, with NaN where missing. A categorical one's are codes:
    each row's position among `categories`. `is_class` marks a prediction of a categorical outcome.
    """

    values: Array
    name: str = ""
    categories: tuple[str, ...] = ()
    is_class: bool = False

    @property
    def levels(self) -> int:
        """The number of categories, which is 0 for a numeric feature."""
        return len(self.categories)

    def take(self, index: Array | slice) -> "Column":
        return Column(self.values[index], self.name, self.categories, self.is_class)


@dataclass(frozen=True, eq=False)
class Features:
    """One or more features of the same rows.

    Their *encoded* columns are each numeric feature as it is, and a 0/1 indicator for each category
    of the others.
    """

    columns: tuple[Column, ...]

    @classmethod
    def of(cls, matrix: Array) -> "Features":
        """Make an unnamed numeric feature of each row of the matrix."""
        return cls(tuple(map(Column, matrix)))

    def take(self, index: Array | slice) -> "Features":
        return Features(tuple([column.take(index) for column in self.columns]))

    def joined(self, appended: "Features") -> "Features":
        """Return the same features for these rows followed by the `appended` ones."""
        pairs = zip(self.columns, appended.columns, strict=True)
        return Features(tuple(a._replace(values=np.append(a.values, b.values)) for a, b in pairs))

    @property
    def width(self) -> int:
        """The number of encoded columns."""
        return sum(column.levels or 1 for column in self.columns)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the encoded columns."""
        names: list[str] = []
        for _, name, categories, _ in self.columns:
            names += [Indicator.of(name, category) for category in categories] or [name]
        return tuple(names)

    def keys(self) -> Array:
        """Return a matrix with one row for each feature, by which to sort and match the table.

        A category's key is minus its code, so that the order is that of the indicators in `dense`.
        """
        rows = [-column.values if column.levels else column.values for column in self.columns]
        return np.array(rows, dtype=np.float64)

    def dense(self, block: Array | slice = slice(None)) -> Array:
        """Return a new matrix with a row for each encoded column. Many categories make it large."""
        parts = [column.values[block] for column in self.columns]
        matrix, start = np.zeros((self.width, len(parts[0]))), 0
        for column, values in zip(self.columns, parts, strict=True):
            if column.levels:
                matrix[start:][values, np.arange(len(values))] = 1.0
            else:
                matrix[start] = values
            start += column.levels or 1
        return matrix


class Corpus(Protocol):
    """A table's distinct texts. `inputs/text.py` makes one."""

    @property
    def vectors(self) -> "csr_array":
        """A row for each text and a column for each term. A row has the length 1, or 0."""

    def strings(self, codes: Array) -> Array:
        """Return the texts at these positions."""


class Texts(NamedTuple):
    """Each row's text, as its position in a `corpus` that all subsets of the table share."""

    codes: Array
    corpus: Corpus

    def take(self, index: Array | slice) -> "Texts":
        return Texts(self.codes[index], self.corpus)

    def vectors(self) -> "csr_array":
        return self.corpus.vectors[self.codes]

    def strings(self) -> Array:
        return self.corpus.strings(self.codes)
