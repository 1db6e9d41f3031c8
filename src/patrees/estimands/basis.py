"""Coordinates in which the labelled rows' covariates are orthonormal.

Normal equations are well conditioned there, even for a covariate such as a year or a time stamp.
"""

from collections.abc import Iterator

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


def basis_of(sample: Sample, constraint: tuple[float, ...] = ()) -> "Basis":
    return sample.cached(("basis", constraint), lambda: Basis(sample, constraint))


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
        self._is_well_conditioned = True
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

    def regress(self, y: Array) -> tuple[Array, Array]:
        """Return the coefficients of weighted least squares, and its residuals."""
        if self.is_constant:
            mean, residuals = self._design.centred(y)
            return np.array([mean]), residuals
        in_basis = self.weighted @ y
        return self.to_terms @ in_basis, y - in_basis @ self.x

    def at(self, rows: Unlabelled, cells: slice | Array) -> Array:
        """Return these cells' covariates, which `from_cells` takes to this basis."""
        if rows.cells.covariates is None:
            return np.ones((1, len(rows.count[cells])))
        covariates = rows.cells.covariates[:, cells]
        return covariates if self._is_well_conditioned else self.to_terms.T @ covariates

    def blocks(self, rows: Unlabelled) -> Iterator[tuple[slice, Array]]:
        """Yield each block of the cells, with the covariates `at` it."""
        covariates, width = rows.cells.covariates, len(self.x)
        if covariates is not None and self._is_well_conditioned:
            width = covariates.size // len(rows.count) or 1  # a sparse matrix stores few entries
        return ((block, self.at(rows, block)) for block in blocks(len(rows.count), width))

    @property
    def from_cells(self) -> Array:
        """Changing the basis of a sum over the cells is far cheaper than changing each cell's."""
        return self.to_terms.T if self._is_well_conditioned else np.eye(len(self.x))

    def require_unlabelled_rank(self, gram: Array) -> None:
        """Refuse terms that are collinear among the unlabelled rows, given `ZᵀZ` in this basis."""
        eigenvalues, eigenvectors = np.linalg.eigh(gram)
        null_space = eigenvectors[:, eigenvalues <= _RANK_TOLERANCE * eigenvalues[-1]]
        self._require_full_rank((self.to_terms @ null_space).T * self._norms, "unlabelled")

    def _require_full_rank(self, null_space: Array, rows: str) -> None:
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
