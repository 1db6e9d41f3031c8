"""Influence values: by how much each row moves an estimate.

To first order, an estimate's error is the sum of its rows' influence values. For the mean of `n`
labels they are `(y − ȳ)/n`. A method supplies them, and the design turns them into a variance.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from patrees.core.arrays import Array, Numbers
from patrees.core.rows import Unlabelled

Cells = slice | Array


class Loading(NamedTuple):
    """An influence value written as `coefficientsᵀs`, for a vector `s` of scores on each row.

    `score_products` is `Σssᵀ` over the unlabelled rows. The terms of one regression share it, so
    their covariance takes no further pass over the table.
    """

    coefficients: Array
    score_products: Array


class UnlabelledInfluence(NamedTuple):
    """The unlabelled rows' influence values, which are computed a block at a time, on demand.

    Attributes
    ----------
    sum_of_squares
        Their sum of squares, which is all that the variance of independent rows needs.
    at
        Gives the influence value of one row in each of some cells.
    rows
        The cells, with the count of rows that each stands for.
    loading
        Their form in terms of scores that other estimates share, if they have one.
    """

    sum_of_squares: Numbers
    at: Callable[[Cells], Array]
    rows: Unlabelled
    loading: Loading | None = None

    @classmethod
    def of_deviations(
        cls, values: Array, moments: tuple[Numbers, Numbers], rows: Unlabelled
    ) -> "UnlabelledInfluence":
        """Return `v − v̄` for the cells' values `v`, given their mean and their sum of squares."""
        mean, squares = moments
        return cls(squares, lambda cells: values[cells] - rows.per_group.repeat(mean, cells), rows)

    @classmethod
    def of_mean(cls, values: Array, rows: Unlabelled) -> "UnlabelledInfluence":
        """Return `(v − v̄)/N`, the influence on the mean of a value `v` over the `N` rows."""
        moments = rows.moments(values, float(values[rows.count.argmax()]))
        return cls.of_deviations(values, moments, rows).scaled(1 / rows.size)

    def scaled(self, factor: Numbers) -> "UnlabelledInfluence":
        """Return the influence on `factor` times the estimate."""
        squares, at, rows, loading = self
        return UnlabelledInfluence(
            factor**2 * squares,
            lambda cells: rows.per_group.repeat(factor, cells) * at(cells),
            rows,
            loading and Loading(factor * loading.coefficients, loading.score_products),
        )


@dataclass(eq=False, slots=True)
class Influence:
    """The influence values of all the rows on one estimate.

    Attributes
    ----------
    labelled
        Each labelled row's value, with any divisor such as `n − 1` folded in. It is empty if the
        method cannot attribute its error to the labels.
    unlabelled
        The other rows' values, or None if the estimate does not use those rows.
    expected
        What each labelled row's value would be without its label. The rest, `labelled − expected`,
        is due to the labelling, and is all that is random in a finite population.
    is_held_out
        Whether each label was scored by a fit without its cluster. Otherwise the values are too
        small, as residuals are, and a clustered design corrects for that.
    totals
        Where a design keeps their totals by sampling unit, which a covariance needs again.
    """

    labelled: Array
    unlabelled: UnlabelledInfluence | None = None
    expected: Array | float = 0.0
    is_held_out: bool = False
    totals: Any = field(default=None, init=False)
