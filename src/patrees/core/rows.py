"""Rows without their outcome: predictions, and the features and text from which a method may learn.

Matrices hold one column of the table per row of the array, so that each is contiguous. A category
is a small code, and not a row of indicators.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from patrees.core.arrays import ONE_GROUP, Array, Numbers, PerGroup, blocks, larger, quotient

# Up to this many cells, the predictions' powers are kept for the trials that share them. A longer
# table is walked in blocks, to save memory. The limit is a judgement.
_MOST_CACHED = 100_000
# Any central value keeps a sum of squares accurate, so a median of about this many will do.
_ROWS_FOR_TYPICAL = 64
_FURTHER_ARRAYS = ("covariates", "true_covariates", "offset", "true_auxiliary")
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


class Ranking(NamedTuple):
    """For each numeric coordinate: the `order` that sorts the rows, and the `ordered` values."""

    order: Array
    ordered: Array


@dataclass(frozen=True, eq=False)
class Rows:
    """All that is known of some rows apart from their outcome. Trials share one instance.

    Where `covariates` are predicted, the labelled rows also have their `true_covariates`. `offset`
    is added to a regression's index. `auxiliary` columns are for the question to read, and not the
    method; where they are predictions, the labelled rows also have their `true_auxiliary` values.
    """

    prediction: Array
    features: Features | None = None
    covariates: Array | None = None
    true_covariates: Array | None = None
    text: Texts | None = None
    offset: Array | None = None
    auxiliary: Features | None = None
    true_auxiliary: Array | None = None

    def __len__(self) -> int:
        return len(self.prediction)

    def take(self, index: Array | slice) -> "Rows":
        features = None if self.features is None else self.features.take(index)
        text = None if self.text is None else self.text.take(index)
        if self.covariates is None and self.auxiliary is None:
            return Rows(self.prediction[index], features, text=text)
        arrays = {name: _take_rows(getattr(self, name), index) for name in _FURTHER_ARRAYS}
        auxiliary = self.auxiliary and self.auxiliary.take(index)
        return Rows(self.prediction[index], features, text=text, auxiliary=auxiliary, **arrays)

    def offset_at(self, index: Array | slice = slice(None)) -> Array | float:
        return 0.0 if self.offset is None else self.offset[index]

    def known_columns(self) -> list[Array]:
        """Return all that tells two rows apart, but for their predictions and true values."""
        columns = [] if self.features is None else list(self.features.keys())
        if self.covariates is not None:
            columns += list(self.covariates)
        columns += self.auxiliary_values
        if self.text is not None:
            columns.append(self.text.codes)
        return columns if self.offset is None else [*columns, self.offset]

    @property
    def auxiliary_values(self) -> list[Array]:
        return [column.values for column in self.auxiliary.columns] if self.auxiliary else []

    def joined(self, appended: "Rows") -> "Rows":
        """Return the predictions and features of these rows followed by the `appended` ones."""
        features = self.features and appended.features and self.features.joined(appended.features)
        return Rows(np.append(self.prediction, appended.prediction), features)

    @property
    def coordinates(self) -> Features:
        """The columns on which a method splits, matches or interpolates the rows.

        They are the features, or without those the covariates, or else the prediction.
        """
        if self.features is not None:
            return self.features
        return Features.of(self.numbers)

    @property
    def numbers(self) -> Array:
        """The numeric coordinates, as a matrix."""
        if self.features is None:
            return self.prediction[np.newaxis] if self.covariates is None else self.covariates
        numbers = [column.values for column in self.features.columns if not column.levels]
        return np.array(numbers, dtype=np.float64).reshape(len(numbers), len(self))

    @cached_property
    def ranking(self) -> Ranking:
        """Each of `numbers` in ascending order, with missing values last."""
        numbers = [column.values for column in self.coordinates.columns if not column.levels]
        shape = len(numbers), len(self)
        orders, ordered = np.empty(shape, np.uint32), np.empty(shape)
        for j, column in enumerate(numbers):
            is_sorted = (column[1:] >= column[:-1]).all()
            orders[j] = order = np.arange(len(column)) if is_sorted else np.argsort(column)
            ordered[j] = column[order]
        return Ranking(orders, ordered)

    @cached_property
    def sorted_prediction(self) -> Array:
        return np.sort(self.prediction)

    @cached_property
    def typical_prediction(self) -> float:
        """A central prediction to subtract before squaring. It is exact for constant ones."""
        spaced = np.sort(self.prediction[:: max(len(self) // _ROWS_FOR_TYPICAL, 1)])
        return float(spaced[len(spaced) // 2])

    @cached_property
    def prediction_powers(self) -> Array:
        """The two rows `d` and `d²`, where `d` is the prediction less the typical one."""
        offsets = self.prediction - self.typical_prediction
        return np.stack([offsets, offsets * offsets])


def _take_rows(matrix: Array | None, index: Array | slice) -> Array | None:
    if matrix is None:
        return None
    if isinstance(index, slice) or not isinstance(matrix, np.ndarray):
        return matrix[..., index]
    return matrix.take(index, axis=-1)


@dataclass(frozen=True, eq=False)
class Unlabelled:
    """The unlabelled rows, as cells: cell `i` stands for `count[i]` rows, perhaps none.

    A cell's rows share their coordinates and covariates. If they differ in prediction, `prediction`
    is their mean and `scatter` their sum of squares about it. `total` is the sum of `count`, where
    that is already known, and `per_group` gives the cells' groups if several are fitted at once.
    `coarser` holds the same rows in cells that differ in prediction, if these do not.
    """

    cells: Rows
    count: Array
    prediction: Array
    scatter: Array | None = None
    total: Numbers = None
    per_group: PerGroup = ONE_GROUP
    coarser: "Unlabelled | None" = None

    @classmethod
    def of(cls, rows: Rows, count: Array | None = None) -> "Unlabelled":
        """Make a cell of each row, which counts once unless `count` is given."""
        return cls(rows, np.ones(len(rows)) if count is None else count, rows.prediction)

    @property
    def pooled(self) -> "Unlabelled":
        """The fewest cells that will do for a method that is linear in the prediction."""
        return self.coarser or self

    @cached_property
    def weight(self) -> Array:
        """`count` as floats. `count` itself may be a mask, which takes an eighth of the memory."""
        return self.count.astype(np.float64, copy=False)

    @cached_property
    def size(self) -> Numbers:
        """`N`, the number of unlabelled rows."""
        return self.per_group.sum(self.count) if self.total is None else self.total

    @cached_property
    def prediction_moments(self) -> tuple[Numbers, Numbers]:
        """The mean `ū` of the rows' predictions, and their sum of squares `Σ(u − ū)²`."""
        if self.per_group is not ONE_GROUP:
            centre = self.moments(self.prediction, self.per_group.example(self.prediction))[0]
            return self.moments(self.prediction, centre)
        centre = self.cells.typical_prediction
        if self.scatter is None and len(self.count) <= _MOST_CACHED:
            total, squares = (self.cells.prediction_powers @ self.weight).tolist()
            return centre + total / self.size, max(squares - total**2 / self.size, 0.0)
        mean, squares = self.moments(self.prediction, centre)
        return mean, squares + (0.0 if self.scatter is None else float(self.scatter.sum()))

    def variance_of_mean(self, values: Array, slope: Array | float = 1.0) -> float:
        """Return `Σ(v − v̄)² / (N(N − 1))`, the variance of the mean of `v` over the rows.

        `values` holds the mean of `v` in each cell. Within a cell `v` moves with the prediction,
        by `slope`, which adds `slope²·scatter` to the sum of squares.
        """
        _, squares = self.moments(values, float(self.weight @ values) / self.size)
        if self.scatter is not None:
            squares += float((self.scatter * slope**2).sum())
        return squares / max(self.size - 1, 1) / self.size

    def moments(self, values: Array, centre: Numbers) -> tuple[Numbers, Numbers]:
        """Return the mean `v̄` and the sum of squares `Σ count·(v − v̄)²` of the cells' values.

        `centre` is any number near the values. Subtracting it first keeps the result accurate.
        """
        total = squares = 0.0
        for block in blocks(len(values)):
            per_group = self.per_group.take(block)
            deviation = values[block] - per_group.repeat(centre)
            weighted = deviation * self.count[block]
            total += per_group.sum(weighted)
            squares += per_group.dot(weighted, deviation)
        shift = quotient(total, self.size)
        return centre + shift, larger(squares - total * shift, 0.0)
