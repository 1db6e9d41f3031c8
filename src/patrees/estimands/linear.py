"""The equations that are linear in the outcome, in closed form: least squares.

`X` holds the labelled rows' covariates and `Z` the unlabelled rows'; `f` and `u` are their
predictions. A term of least squares is also the mean of `b·y`, where `b = eᵀ(ZᵀZ/N)⁻¹x`, which is
how PART estimates it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Loading
from patrees.estimands.equation import Equation, Projection


class _NormalEquations(NamedTuple):
    """`gram` is `ZᵀZ`, and `cross` is `Zᵀ(u − Z·OLS(X, f))`."""

    gram: Array
    cross: Array


class _ScoreSums(NamedTuple):
    """Sums over the unlabelled rows that serve every wanted term at every weight `λ`.

    At the rectified solution, a row's projected score for a term is `a + λc`, where
    `a = eᵀH⁻¹z·(u − zᵀθ₀)` and `c = −eᵀH⁻¹z·zᵀ(θ₁ − θ₀)`. `directions` holds each term's `H⁻¹e`.
    `totals` and `products` are the sums and the centred cross-products of all the terms' `a`,
    followed by all their `c`.
    """

    directions: Array
    totals: Array
    products: Array


class LeastSquares(Equation):
    """`θ(λ) = OLS(X, y) + λ·[OLS(Z, u) − OLS(X, f)]`: each set of rows is solved by itself."""

    @cached_property
    def labels_only(self) -> Array:
        return self.basis.weighted @ self.sample.y

    def rectified(self, weight: float) -> Array:
        return self.labels_only + weight * self._shift

    def imputed(self, labelled: Array, unlabelled: Array) -> Array:
        basis, rows = self.basis, self.sample.unlabelled
        (total,) = self._unlabelled_sums(basis.weighted @ labelled, unlabelled, matrices=0)
        # The labelled rows' XᵀX is the identity. This is its weight beside the others' ZᵀZ.
        fraction = self.sample.design.unlabelled_fraction
        labelled_weight = (1 - fraction) * rows.size / (fraction * len(labelled))
        gram = self._normal_equations.gram + labelled_weight * np.eye(len(total))
        return self.labels_only + np.linalg.solve(gram, total)

    def project(
        self, solution: Array, terms: Sequence[int], imputed: Array | None = None
    ) -> list[Projection]:
        """Return the projections. For a `rectified` solution they take no pass over the table."""
        if imputed is not None:
            return super().project(solution, terms, imputed)
        shift, sums = self._shift, self._score_sums
        weight = (solution - self.labels_only) @ shift / (shift @ shift) if shift.any() else 0.0
        predictions, projections = self.sample.unlabelled.prediction, []
        for term in terms:
            place = self.terms.index(term)
            coefficients = np.zeros(len(sums.totals))
            coefficients[place], coefficients[len(self.terms) + place] = 1.0, weight
            total, loading = float(coefficients @ sums.totals), Loading(coefficients, sums.products)
            direction = sums.directions[place]
            projections.append(self._projection(direction, solution, predictions, total, loading))
        return projections

    def from_predictions(self) -> Array:
        """Return `OLS(Z, u)`: every term, if the unlabelled rows' predictions were true."""
        return self.basis.to_terms @ (self._prediction_fit + self._shift)

    def labelled_multiplier(self, term: int) -> Array | float:
        """Return the labelled rows' `b`."""
        return self.unlabelled_inverse @ self.basis.to_terms[term] @ self.basis.x

    def unlabelled_multiplier(self, term: int) -> Array | float:
        """Return the unlabelled cells' `b`."""
        z, to_terms = self.sample.unlabelled.pooled.cells.covariates, self.basis.to_terms
        return to_terms @ self.unlabelled_inverse @ to_terms[term] @ z

    def unlabelled_line(self, coefficients: Array) -> Array | float:
        """Return `zᵀθ` at the unlabelled cells, up to a constant where `b` is constant."""
        z = self.sample.unlabelled.pooled.cells.covariates
        return 0.0 if z is None else coefficients @ z

    @cached_property
    def unlabelled_inverse(self) -> Array:
        """`(ZᵀZ/N)⁻¹`."""
        return np.linalg.inv(self._normal_equations.gram / self.sample.unlabelled.size)

    @cached_property
    def _prediction_fit(self) -> Array:
        """`OLS(X, f)`."""
        return self.basis.weighted @ self.sample.labelled.prediction

    @cached_property
    def _shift(self) -> Array:
        """`OLS(Z, u) − OLS(X, f)`."""
        gram, cross = self._normal_equations
        self.basis.require_unlabelled_rank(gram)
        return np.linalg.solve(gram, cross)

    @cached_property
    def _normal_equations(self) -> _NormalEquations:
        rows, width = self.sample.unlabelled.pooled, len(self.basis.x)
        gram, cross = np.zeros((width, width)), np.zeros(width)
        for block, z in self.basis.blocks(rows):
            z = self.basis.from_cells @ z  # a test of the rank needs every digit
            counted = z * rows.count[block]
            gram += counted @ z.T
            cross += counted @ (rows.prediction[block] - self._prediction_fit @ z)
        return _NormalEquations(gram, cross)

    @cached_property
    def _score_sums(self) -> _ScoreSums:
        rows, (gram, cross), count = (
            self.sample.unlabelled.pooled,
            self._normal_equations,
            len(self.terms),
        )
        hessian = (gram + np.eye(len(gram))) / (len(self.sample.y) + rows.size)
        directions = np.linalg.solve(hessian, self.basis.to_terms[list(self.terms)].T).T
        lines = np.vstack([directions, self.labels_only, -self._shift]) @ self.basis.from_cells
        products = np.zeros((2 * count, 2 * count))
        for block, z in self.basis.blocks(rows):
            at_cells = lines @ z
            weights, factors = at_cells[:count], at_cells[count:]
            np.subtract(rows.prediction[block], factors[0], out=factors[0])
            if rows.scatter is not None:
                products[:count, :count] += (weights * rows.scatter[block]) @ weights.T
            # A count of 0 or 1 is its own square, and a symmetric product takes half the time.
            is_mask = rows.count.dtype == bool
            factors = factors * rows.count[block] if is_mask else factors
            scores = (factors[:, np.newaxis] * weights).reshape(2 * count, -1)
            products += (scores if is_mask else scores * rows.count[block]) @ scores.T
        at_labels_only = cross - gram @ (self.labels_only - self._prediction_fit)
        totals = np.concatenate([directions @ at_labels_only, -directions @ cross])
        return _ScoreSums(directions, totals, products - np.outer(totals, totals) / rows.size)
