"""The covariance of some estimates from one sampling frame, in a form that needs no table.

A block may be kept, and pickled, long after the table has gone.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Where more than this share of the entries are filled, a dense product is the quicker.
_DENSE_SHARE = 0.1
# A difference of sums that is this small beside its terms is what rounding leaves of zero.
_ROUNDING = 1e-14


class CovarianceBlock(Protocol):
    """The covariance of estimates that may be correlated."""

    def among(self, positions: Sequence[int]) -> Array:
        """Return the covariance matrix of the estimates at these positions."""


class DenseBlock(NamedTuple):
    """A covariance matrix that is written out."""

    matrix: Array

    def among(self, positions: Sequence[int]) -> Array:
        return self.matrix[np.ix_(positions, positions)]


class MixedBlock(NamedTuple):
    """A weighted sum of covariances."""

    weights: Sequence[float]
    blocks: Sequence[CovarianceBlock]

    def among(self, positions: Sequence[int]) -> Array:
        parts = zip(self.weights, self.blocks, strict=True)
        return np.asarray(sum(weight * block.among(positions) for weight, block in parts))


class UnknownBlock:
    """Stands for the covariance of estimates that came without the labels' influence values."""

    def among(self, positions: Sequence[int]) -> Array:
        raise InputError(
            "This method gives each result's standard error, but not how results from the same "
            "rows vary together. Use 'auto'."
        )


class SparseVector(NamedTuple):
    """A vector of some `length` that is zero, but for `values` at some `places`."""

    length: int
    places: Array
    values: Array

    @classmethod
    def of(cls, dense: Array) -> "SparseVector":
        places = dense.nonzero()[0]
        return cls(len(dense), places, dense[places])


class GroupTotals(NamedTuple):
    """A group's influence on each sampling unit of the whole table: `a + Bt`.

    `a` is the total of the group's own rows in each unit. Centring within strata spreads the
    group's influence over every unit of the table: `t` is its labels' total in each stratum, and
    `B`, which all groups share, says how much of that each unit takes. With `h = Bᵀa + BᵀBt/2`,
    two groups have the covariance `a₁ᵀa₂ + h₁ᵀt₂ + t₁ᵀh₂`, which needs no vector as long as the
    table. Without strata there is no `t` and no `h`.
    """

    a: SparseVector
    t: SparseVector | None = None
    h: SparseVector | None = None

    @property
    def variance(self) -> float:
        squares = float(self.a.values.dot(self.a.values))
        if self.t is None or self.h is None:
            return squares
        h = np.bincount(self.h.places, self.h.values, self.h.length)
        variance = squares + 2 * float(h[self.t.places].dot(self.t.values))
        return variance if variance > _ROUNDING * squares else 0.0


class GroupsBlock(NamedTuple):
    """The covariance of groups. It is computed on demand, since there may be thousands."""

    totals: Sequence[GroupTotals]

    def among(self, positions: Sequence[int]) -> Array:
        groups = [self.totals[position] for position in positions]
        a = _matrix([group.a for group in groups])
        covariance = _product(a, a)
        if groups[0].t is not None:
            t = _matrix([group.t for group in groups if group.t is not None])
            h = _matrix([group.h for group in groups if group.h is not None])
            through_strata = _product(h, t)
            covariance += through_strata + through_strata.T
        return covariance


def _matrix(rows: Sequence[SparseVector]) -> "csr_array":
    from scipy.sparse import csr_array

    values = np.concatenate([row.values for row in rows])
    index = np.concatenate([row.places for row in rows])
    starts = np.cumsum([0, *(len(row.places) for row in rows)])
    return csr_array((values, index, starts), shape=(len(rows), rows[0].length))


def _product(left: "csr_array", right: "csr_array") -> Array:
    """Return `left @ rightᵀ` as an ordinary array."""
    if left.nnz > _DENSE_SHARE * left.shape[0] * left.shape[1]:
        return np.asarray(left.toarray() @ right.toarray().T)
    return np.asarray((left @ right.T).toarray())
