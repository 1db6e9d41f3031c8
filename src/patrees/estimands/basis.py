"""Coordinates in which the labelled rows' covariates are orthonormal.

Normal equations are well conditioned there, even for a covariate such as a year or a time stamp.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.errors import InputError, listing
from patrees.core.rows import Unlabelled
from patrees.core.sample import Sample

# These three are judgements. A singular value or eigenvalue below this share of the largest is 0.
_RANK_TOLERANCE = 1e-11
# A term is named as collinear if its part in the null space exceeds this share of the largest.
_INVOLVEMENT_TOLERANCE = 1e-6
# Sums of products in the user's terms lose the square of the condition number in accuracy, so
# they are used only below this condition number.
_WELL_CONDITIONED = 100.0


class LeastSquaresFit(NamedTuple):
    """The coefficients, in the user's terms, and the labels' residuals."""

    coefficients: Array
    residuals: Array


class DeferredBlocks(NamedTuple):
    """Blocks `(cells, z)` of covariates, which `to_basis @ z` takes to the orthonormal basis."""

    to_basis: Array
    blocks: Iterator[tuple[slice, Array]]


class Basis:
    """An orthonormal basis for the labelled rows' covariates, from their weighted SVD.

    Attributes
    ----------
    x
        The labelled rows' covariates in this basis, with a column for each label.
    weighted
        `x` times the labels' weights, so that `weighted @ x.T` is the identity.
    to_terms
        The matrix that takes coefficients in this basis to those of the user's terms.
    is_constant
        Whether there are no covariates, as for a mean. `x` is then the one row `1/√n`.
    """

    def __init__(self, sample: Sample, constraint: tuple[float, ...] = ()) -> None:
        covariates, n = sample.labelled.covariates, len(sample.y)
        self.is_constant, self._names = covariates is None, sample.term_names
        self._design = sample.design
        self._is_well_conditioned = False
        if covariates is None:
            self.to_terms: Array = np.full((1, 1), n**-0.5)
            self.x: Array = np.full((1, n), n**-0.5)
            self.weighted: Array = self.x * sample.design.weight
            return
        if constraint:
            # The coefficients that obey it are the span of the other right singular vectors.
            free = np.linalg.svd(np.array([constraint], float))[2][1:].T
            covariates = free.T @ covariates
        if n <= len(covariates):
            raise InputError(
                f"{n} labelled rows cannot fit {len(covariates)} terms. "
                "Label more rows or drop terms."
            )
        norms = np.linalg.norm(covariates, axis=1)
        self._norms = np.where(norms > 0, norms, 1.0)
        root_weight = np.sqrt(sample.design.weight)
        scaled = (covariates * root_weight).T / self._norms
        left, singular, right = np.linalg.svd(scaled, full_matrices=False)
        self._require_full_rank(right[singular <= _RANK_TOLERANCE * singular[0]], "labelled")
        self.x = np.ascontiguousarray(left.T * (1 / root_weight))
        self.weighted = np.ascontiguousarray(left.T * root_weight)
        self.to_terms = right.T / singular / self._norms[:, np.newaxis]
        self._is_well_conditioned = singular[0] < _WELL_CONDITIONED * singular[-1]
        if constraint:
            self.to_terms = free @ self.to_terms

    def regress(self, y: Array) -> LeastSquaresFit:
        """Regress `y` on the labelled rows' covariates by weighted least squares."""
        if self.is_constant:
            mean, residuals = self._design.centred(y)
            return LeastSquaresFit(np.array([mean]), residuals)
        in_basis = self.weighted @ y
        return LeastSquaresFit(self.to_terms @ in_basis, y - in_basis @ self.x)

    def blocks(self, unlabelled: Unlabelled) -> Iterator[tuple[slice, Array]]:
        """Yield each block of the unlabelled cells, with its covariates in this basis."""
        for block in blocks(len(unlabelled.cells), len(self.x)):
            yield block, self.at(unlabelled, block)

    def deferred(self, unlabelled: Unlabelled) -> DeferredBlocks:
        """Return `blocks` with the change of basis left to the caller, where that is accurate.

        Changing the basis of a sum over the cells is much cheaper than changing each cell's.
        """
        covariates = unlabelled.cells.covariates
        if covariates is None or not self._is_well_conditioned:
            return DeferredBlocks(np.eye(len(self.x)), self.blocks(unlabelled))
        # The size of a sparse matrix counts only the entries that it stores.
        slices = blocks(covariates.shape[1], covariates.size // covariates.shape[1] or 1)
        return DeferredBlocks(self.to_terms.T, ((block, covariates[:, block]) for block in slices))

    def at(self, unlabelled: Unlabelled, block: slice | Array) -> Array:
        """Return these cells' covariates in this basis, with a column for each cell."""
        cells = unlabelled.cells
        if cells.covariates is None:
            return np.full((1, len(cells.prediction[block])), self.to_terms[0, 0])
        return np.asarray(self.to_terms.T @ cells.covariates[:, block])

    def lines(self, coefficients: Array, unlabelled: Unlabelled, block: slice | Array) -> Array:
        """Return `coefficients @ at(…)`, with a row for each row of coefficients."""
        covariates = unlabelled.cells.covariates
        if covariates is None or not self._is_well_conditioned:
            return coefficients @ self.at(unlabelled, block)
        return np.asarray(coefficients @ self.to_terms.T @ covariates[:, block])

    def require_unlabelled_rank(self, gram: Array) -> None:
        """Refuse terms that are collinear among the unlabelled rows, given `ZᵀZ` in this basis."""
        eigenvalues, eigenvectors = np.linalg.eigh(gram)
        null_space = eigenvectors[:, eigenvalues <= _RANK_TOLERANCE * eigenvalues[-1]]
        self._require_full_rank((self.to_terms @ null_space).T * self._norms, "unlabelled")

    def _require_full_rank(
        self, null_space: Array, rows: Literal["labelled", "unlabelled"]
    ) -> None:
        """Name the collinear terms, if any. A row of `null_space` combines terms to give zero."""
        if not len(null_space):
            return
        involvement = np.abs(null_space).max(axis=0)
        involved = np.flatnonzero(involvement > _INVOLVEMENT_TOLERANCE * involvement.max())
        names = [self._names[j] for j in involved]
        remedy = "label more rows" if rows == "labelled" else "use the method 'auto'"
        raise InputError(
            f"Among the {rows} rows these terms are collinear or always zero, as when a category "
            f"has no {rows} row: {listing(names, most=10)}. Drop a term, merge categories or "
            f"{remedy}."
        )
