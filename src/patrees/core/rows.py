"""Rows without their outcome.

Matrices hold one column of the table per row of the array, so that each is contiguous.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.features import Features

_MOST_CACHED = 100_000


@dataclass(frozen=True, eq=False)
class Rows:
    """All that is known of some rows apart from their outcome. Trials share one instance.

    Where `covariates` are predicted, the labelled rows also have their `true_covariates`.
    """

    prediction: Array
    features: Features | None = None
    covariates: Array | None = None
    true_covariates: Array | None = None

    def __len__(self) -> int:
        return len(self.prediction)

    def take(self, index: Array | slice) -> "Rows":
        features = None if self.features is None else self.features.take(index)
        if self.covariates is None:
            return Rows(self.prediction[index], features)
        x, true = _columns(self.covariates, index), _columns(self.true_covariates, index)
        return Rows(self.prediction[index], features, x, true)

    def joined(self, other: "Rows") -> "Rows":
        """The predictions and features of these rows, then of the others."""
        features = self.features and other.features and self.features.joined(other.features)
        return Rows(np.append(self.prediction, other.prediction), features)

    @property
    def coordinates(self) -> Features:
        """Where the rows lie for the methods that split, match or interpolate them."""
        if self.features is not None:
            return self.features
        return Features.of(self.numbers)

    @property
    def numbers(self) -> Array:
        """The coordinates that are not categories."""
        if self.features is None:
            return self.prediction[np.newaxis] if self.covariates is None else self.covariates
        numbers = [column.values for column in self.features.columns if not column.levels]
        return np.array(numbers, dtype=np.float64).reshape(len(numbers), len(self))

    @cached_property
    def ranking(self) -> tuple[Array, Array]:
        """The sorting order and the sorted values of each of `numbers`, with missing ones last."""
        numbers = [column.values for column in self.coordinates.columns if not column.levels]
        shape = len(numbers), len(self)
        orders, ordered = np.empty(shape, np.uint32), np.empty(shape)
        for j, column in enumerate(numbers):
            is_sorted = (column[1:] >= column[:-1]).all()
            orders[j] = order = np.arange(len(column)) if is_sorted else np.argsort(column)
            ordered[j] = column[order]
        return orders, ordered

    @cached_property
    def typical_prediction(self) -> float:
        """A central prediction to subtract before squaring. It is exact for constant ones."""
        some = np.sort(self.prediction[:: max(len(self) // 64, 1)])
        return float(some[len(some) // 2])

    @cached_property
    def prediction_powers(self) -> Array:
        """About the typical prediction, and their squares, for the trials that share these rows."""
        offsets = self.prediction - self.typical_prediction
        return np.stack([offsets, offsets * offsets])


def _columns(matrix: Array | None, index: Array | slice) -> Array | None:
    if matrix is None:
        return None
    return matrix[:, index] if isinstance(index, slice) else matrix.take(index, axis=1)


@dataclass(frozen=True, eq=False)
class Unlabelled:
    """The unlabelled rows, as cells: cell `i` stands for `count[i]` rows, perhaps none.

    A cell's rows share their coordinates and covariates. If they differ in prediction, `prediction`
    is their mean and `scatter` their sum of squares about it. `total` spares adding up `count`.
    """

    cells: Rows
    count: Array
    prediction: Array
    scatter: Array | None = None
    total: float | None = None

    @classmethod
    def of(cls, rows: Rows, count: Array | None = None) -> "Unlabelled":
        return cls(rows, np.ones(len(rows)) if count is None else count, rows.prediction)

    @cached_property
    def weight(self) -> Array:
        """`count` as floats. A mask serves as a count, at an eighth of the memory."""
        return self.count.astype(np.float64, copy=False)

    @cached_property
    def size(self) -> float:
        if self.total is not None:
            return float(self.total)
        return float(np.count_nonzero(self.count) if self.count.dtype == bool else self.count.sum())

    @cached_property
    def prediction_moments(self) -> tuple[float, float]:
        """The predictions' mean and their sum of squares about it."""
        if self.scatter is None and len(self.count) <= _MOST_CACHED:
            total, squares = (self.cells.prediction_powers @ self.weight).tolist()
            centre = self.cells.typical_prediction
            return centre + total / self.size, max(squares - total**2 / self.size, 0.0)
        if self.weighted_moments is None:
            mean, squares = self.moments(self.prediction, self.cells.typical_prediction)
        else:
            mean, squares, _ = self.weighted_moments
        return mean, squares + (0.0 if self.scatter is None else float(self.scatter.sum()))

    @cached_property
    def weighted_moments(self) -> tuple[float, float, float] | None:
        """Of a long weighted table, in one pass: `prediction_moments`, and the sum of squares
        with the weights squared too, which its design needs."""
        if self.count.dtype == bool or self.total is None or len(self.count) <= _MOST_CACHED:
            return None
        centre, sums = self.cells.typical_prediction, np.zeros(5)
        for block in blocks(len(self.count)):
            w, deviation = self.count[block], self.prediction[block] - centre
            both = w * deviation
            sums += w @ deviation, both @ deviation, both @ both, both @ w, w @ w
        total, squares, twice, cross, weights = sums.tolist()
        shift = total / self.size
        twice += shift * (shift * weights - 2 * cross)
        return centre + shift, max(squares - total * shift, 0.0), max(twice, 0.0)

    def variance_of_mean(self, values: Array, slope: Array | float = 1.0) -> float:
        """`Var₁/N` of a quantity that averages `values` in each cell.

        Within a cell it moves with the prediction, by `slope`.
        """
        _, squares = self.moments(values, float(self.weight @ values) / self.size)
        if self.scatter is not None:
            squares += float((self.scatter * slope**2).sum())
        return squares / max(self.size - 1, 1) / self.size

    def moments(self, values: Array, centre: float) -> tuple[float, float]:
        """The mean over the rows of `values`, which lie near `centre`, and the squares about it."""
        total = squares = 0.0
        for block in blocks(len(values)):
            deviation = values[block] - centre
            weighted = deviation * self.count[block]
            total += float(np.add.reduce(weighted))
            squares += float(weighted.dot(deviation))
        return centre + total / self.size, max(squares - total**2 / self.size, 0.0)
