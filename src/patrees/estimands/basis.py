"""Coordinates in which the labelled rows' covariates are orthonormal.

Normal equations are well conditioned there, even for a covariate such as a year or a time stamp.
"""

from collections.abc import Iterator

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.errors import InputError, listing
from patrees.core.rows import Unlabelled
from patrees.core.sample import Sample

_RANK_TOLERANCE = 1e-11
# Sums of products in the user's own terms lose the square of the condition number.
_WELL_CONDITIONED = 100.0


class Basis:
    """`x` is the labelled rows' covariates here; `to_terms @ θ` returns to the user's terms.

    `weighted` is `x` times the labels' weights, so that `weighted @ x.T` is the identity.
    """

    def __init__(self, sample: Sample) -> None:
        covariates, n = sample.labelled.covariates, len(sample.y)
        self.is_constant, self._names = covariates is None, sample.term_names
        self._design, root = sample.design, np.sqrt(sample.design.weight)
        self._is_well_conditioned = False
        if covariates is None:
            self.to_terms: Array = np.full((1, 1), n**-0.5)
            self.x: Array = np.full((1, n), n**-0.5)
            self.weighted: Array = self.x * sample.design.weight
            return
        if n <= len(covariates):
            raise InputError(
                f"{n} labelled rows cannot fit {len(covariates)} terms. "
                "Label more rows or drop terms."
            )
        norms = np.linalg.norm(covariates, axis=1)
        self._norms = np.where(norms > 0, norms, 1.0)
        left, singular, right = np.linalg.svd(
            (covariates * root).T / self._norms, full_matrices=False
        )
        self._require_full_rank(right[singular <= _RANK_TOLERANCE * singular[0]], "labelled")
        self.x, self.weighted = (np.ascontiguousarray(left.T * by) for by in (1 / root, root))
        self.to_terms = right.T / singular / self._norms[:, np.newaxis]
        self._is_well_conditioned = singular[0] < _WELL_CONDITIONED * singular[-1]

    def regress(self, y: Array) -> tuple[Array, Array]:
        """The least-squares coefficients, in the user's terms, and what they leave of `y`."""
        if self.is_constant:
            mean, left = self._design.centred(y)
            return np.array([mean]), left
        fit = self.weighted @ y
        return self.to_terms @ fit, y - fit @ self.x

    def blocks(self, unlabelled: Unlabelled) -> Iterator[tuple[slice, Array]]:
        """The unlabelled cells' covariates in these coordinates, a block at a time."""
        return (
            (each, self.at(unlabelled, each)) for each in blocks(len(unlabelled.cells), len(self.x))
        )

    def deferred(self, unlabelled: Unlabelled) -> tuple[Array, Iterator[tuple[slice, Array]]]:
        """A matrix, and blocks that it takes to these coordinates: applied to sums, it is free."""
        x = unlabelled.cells.covariates
        if x is None or not self._is_well_conditioned:
            return np.eye(len(self.x)), self.blocks(unlabelled)
        return self.to_terms.T, ((each, x[:, each]) for each in blocks(x.shape[1], len(x)))

    def at(self, unlabelled: Unlabelled, block: slice | Array) -> Array:
        cells = unlabelled.cells
        if cells.covariates is None:
            return np.full((1, len(cells.prediction[block])), self.to_terms[0, 0])
        return self.to_terms.T @ cells.covariates[:, block]

    def require_unlabelled_rank(self, gram: Array) -> None:
        values, vectors = np.linalg.eigh(gram)
        empty = vectors[:, values <= _RANK_TOLERANCE * values[-1]]
        self._require_full_rank((self.to_terms @ empty).T * self._norms, "unlabelled")

    def _require_full_rank(self, null_space: Array, rows: str) -> None:
        if not len(null_space):
            return
        involvement = np.abs(null_space).max(axis=0)
        names = [self._names[j] for j in np.flatnonzero(involvement > 1e-6 * involvement.max())]
        remedy = "label more rows" if rows == "labelled" else "use the method 'auto'"
        raise InputError(
            f"Among the {rows} rows these terms are collinear or always zero, as when a category "
            f"has no {rows} row: {listing(names, most=10)}. Drop a term, merge categories or "
            f"{remedy}."
        )
