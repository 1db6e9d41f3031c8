"""The equations that are linear in the outcome, in closed form.

Their terms are also means, of a multiple of the outcome, which is how PART estimates them.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation, Projection
from patrees.estimands.estimand import Estimand


class LeastSquares(Equation):
    """Each set of rows is solved by itself, and the solutions are added, as in `ppi-python`."""

    shares_weight = False

    @cached_property
    def labels_only(self) -> Any:
        return self.basis.weighted @ self.sample.y

    def rectified(self, weight: float) -> Any:
        return self.labels_only + weight * self._shift

    def imputed(self, own: Array, other: Array) -> Any:
        basis, rows = self.basis, self.sample.unlabelled_rows
        start, total = basis.weighted @ own, np.zeros(len(basis.x))
        for block, z in basis.blocks(rows):
            total += z @ (rows.count[block] * (other[block] - start @ z))
        unseen = self.sample.design.unlabelled_fraction
        seen = (1 - unseen) * rows.size / (unseen * len(own))
        return self.labels_only + np.linalg.solve(self._sums[0] + seen * np.eye(len(total)), total)

    def leverage(self, solution: Any, term: int) -> Array | float:
        return len(self.sample.y) * self.basis.to_terms[term] @ self.basis.x

    def project(
        self, solution: Any, terms: Sequence[int], other: Array | None = None
    ) -> list[Projection]:
        """For a `rectified` solution, whose squares are quadratic in the weight."""
        if other is not None:
            return super().project(solution, terms, other)
        size, shift, (gram, cross) = self.sample.unlabelled.size, self._shift, self._sums
        weight = (solution - self.labels_only) @ shift / (shift @ shift) if shift.any() else 0.0
        scores = cross - gram @ (solution - self._prediction_fit)
        found, predictions = [], self.sample.unlabelled_rows.prediction
        for term in terms:
            direction, (constant, linear, quadratic) = self._quadratics[term]
            total = float(direction @ scores)
            squares = constant + weight * (linear + weight * quadratic) - total**2 / size
            found.append(self._projection(direction, solution, predictions, total, squares))
        return found

    def predicted(self) -> Array:
        """Every term, if the unlabelled rows' predictions were true."""
        return self.basis.to_terms @ (self._prediction_fit + self._shift)

    def multiplier(self, term: int) -> Array | float:
        """The labelled rows' `b`: the term's row of `(ZᵀZ/N)⁻¹` times `x`."""
        return self.unlabelled_inverse @ self.basis.to_terms[term] @ self.basis.x

    def on_cells(self, term: int, values: Array) -> tuple[Array | float, Array | float]:
        """The unlabelled cells' `b`, and the line of these coefficients there."""
        z, to_terms = self.sample.unlabelled.cells.covariates, self.basis.to_terms
        return to_terms @ self.unlabelled_inverse @ to_terms[term] @ z, values @ z

    @cached_property
    def unlabelled_inverse(self) -> Array:
        return np.linalg.inv(self._sums[0] / self.sample.unlabelled.size)

    @cached_property
    def _prediction_fit(self) -> Array:
        return self.basis.weighted @ self.sample.labelled.prediction

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """`ZᵀZ`, and `Zᵀ` times what the labelled rows' fit leaves of the predictions."""
        rows, width = self.sample.unlabelled, len(self.basis.x)
        gram, cross = np.zeros((width, width)), np.zeros(width)
        for block, z in self.basis.blocks(rows):
            weighted = z * rows.count[block]
            gram += weighted @ z.T
            cross += weighted @ (rows.prediction[block] - self._prediction_fit @ z)
        return gram, cross

    @cached_property
    def _shift(self) -> Array:
        """`OLS(Z, u) − OLS(X, f)`."""
        self.basis.require_unlabelled_rank(self._sums[0])
        return np.linalg.solve(*self._sums)

    @cached_property
    def _quadratics(self) -> dict[int, tuple[Array, Array]]:
        """One pass over the unlabelled rows serves every wanted term and every weight."""
        rows, terms = self.sample.unlabelled, list(self.estimand.wanted)
        hessian = (self._sums[0] + np.eye(len(self.basis.x))) / (len(self.sample.y) + rows.size)
        directions = np.linalg.solve(hessian, self.basis.to_terms[terms].T).T
        steps, squares = np.stack([self.labels_only, self._shift]), np.zeros((len(terms), 3))
        for block, z in self.basis.blocks(rows):
            base, slope = steps @ z
            base -= rows.prediction[block]
            products = np.stack([base * base, 2 * base * slope, slope * slope])
            products *= rows.count[block]
            if rows.scatter is not None:
                products[0] += rows.scatter[block]
            squares += np.square(directions @ z) @ products.T
        return dict(zip(terms, zip(directions, squares, strict=True), strict=True))


class Average(LeastSquares):
    """Least squares on a constant. Its solution is the mean itself."""

    updates = 1
    # The values last imputed and their moments, which spare `project` a pass over the table.
    _imputed: tuple[Array | None, tuple[float, float]] = None, (0.0, 0.0)

    def __init__(self, sample: Sample, estimand: Estimand) -> None:
        super().__init__(sample, estimand)
        if len(sample.y):  # a shrunken group may have no label
            self.labels_only, self.residuals = sample.design.centred(sample.y)

    def centred_scores(
        self, solution: Any, projections: Sequence[Projection]
    ) -> Iterable[tuple[Array, float, Array]]:
        mean, left = self._predictions
        return [(self.residuals, mean - solution, left)]

    def imputed(self, own: Array, other: Array) -> Any:
        start = self.sample.design.centred(own)[0]
        self._imputed = other, self.sample.unlabelled_rows.moments(other, start)
        shift = self._imputed[1][0] - start
        return self.labels_only + self.sample.design.unlabelled_fraction * shift

    def value(self, solution: Any, term: int) -> float:
        return float(solution)

    def score(self, y: Array, solution: Any) -> Array:
        return y - solution

    def leverage(self, solution: Any, term: int) -> Array | float:
        return 1.0

    def project(
        self, solution: Any, terms: Sequence[int], other: Array | None = None
    ) -> list[Projection]:
        rows, weighted = self.sample.unlabelled_rows, None
        if other is None:
            if self.sample.design.sampling and rows.weighted_moments:
                weighted = rows.weighted_moments[2]
            values, (mean, squares) = rows.prediction, self.sample.unlabelled.prediction_moments
        else:
            values, (last, moments) = other, self._imputed
            mean, squares = moments if other is last else rows.moments(other, solution)
        return [Projection(1.0, mean - solution, squares, lambda at: values[at] - mean, weighted)]

    def predicted(self) -> Array:
        return np.array(self.sample.unlabelled.prediction_moments[:1])

    def multiplier(self, term: int) -> Array | float:
        return 1.0

    def on_cells(self, term: int, values: Array) -> tuple[Array | float, Array | float]:
        return 1.0, 0.0

    @cached_property
    def _predictions(self) -> tuple[float, Array]:
        return self.sample.design.centred(self.sample.labelled.prediction)

    @property
    def _shift(self) -> Any:
        return self.sample.unlabelled.prediction_moments[0] - self._predictions[0]


class Linear(Estimand):
    def score(self, y: Array, index: Array) -> Array:
        return y - index

    def slope(self, y: Array, index: Array) -> Array:
        return np.ones_like(index)
