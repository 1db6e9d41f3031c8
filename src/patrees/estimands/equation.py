"""A score's equation on one sample: all that a general method needs to know of a question.

Write `S(v, θ)` for the mean of `x·score(v, xᵀθ)` over some rows, with `v` for their outcome. The
methods solve

    S_labelled(y, θ) + λ·[S_unlabelled(m, θ) − S_labelled(m, θ)] = 0

for some values `m` of the outcome and some weight `λ`. A solution `θ` is in the coordinates of the
sample's `Basis`, and `Equation.value` turns it into one of the user's terms.
"""

import weakref
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, Numbers, dense
from patrees.core.design import Cells, Loading, UnlabelledInfluence
from patrees.core.errors import InputError, listing
from patrees.core.sample import Sample
from patrees.estimands.basis import Basis, basis_of
from patrees.estimands.newton import Balance, find_root
from patrees.estimands.score import Score

# A label is fitted exactly if its score is below this share of the largest label.
_EXACT_FIT = 1e-6
# A fit on all rows may stand in for the labels' own, where those have no solution, if the labels
# that ran away are under this share of all, and its mean score on them is at least this large.
_MOST_SEPARATED = 0.8
_LEAST_DOUBT = 0.01


class Projection(NamedTuple):
    """How the rows' scores move one term: by `eᵀH⁻¹x·score`, over the number of rows.

    `H` is minus the derivative of the equation, and `e` picks out the term.

    Attributes
    ----------
    influence_weight
        `eᵀH⁻¹x` for each labelled row.
    unlabelled_mean
        The mean of `eᵀH⁻¹x·score` over the unlabelled rows, at their predictions.
    unlabelled
        Those rows' deviations from that mean, which are yet to be divided by the number of rows.
    """

    influence_weight: Array | float
    unlabelled_mean: Numbers
    unlabelled: UnlabelledInfluence


class NoSolution(InputError):
    """The equation has no root. `runaway` marks the labels that were fitted ever more exactly."""

    runaway: Array


class Equation:
    """The equation of any score, solved by Newton's method. `terms` are the ones wanted.

    `labels_in_group` is `n`, as each label sees it.
    """

    def __init__(self, sample: Sample, score: Score, terms: Sequence[int]) -> None:
        # The sample keeps this equation. A reference back would leave both to the cycle collector.
        self.sample: Sample = weakref.proxy(sample)
        self.score, self.terms, self._rectified = score, terms, dict[float, Array]()
        self.labels_in_group: Numbers = len(sample.y)

    @property
    def basis(self) -> Basis:
        return basis_of(self.sample, self.score.constraint)

    @property
    def parameters(self) -> int:
        """The count of all its terms, wanted or not."""
        return len(self.basis.x)

    @cached_property
    def residuals(self) -> Array:
        """What least squares on the labelled rows leaves of the labels."""
        return self.basis.regress(self.sample.y)[1]

    @cached_property
    def leverage(self) -> Array | float:
        """Each label's diagonal entry of the hat matrix: its share in its own fitted value."""
        return np.asarray((self.basis.x * self.basis.weighted).sum(axis=0))

    @cached_property
    def labels_only(self) -> Array:
        """The solution at `λ = 0`."""
        return self._solve(0.0, self.sample.y, self.sample.y)

    def rectified(self, weight: float) -> Array:
        """Return the solution with the predictions for `m`, at `λ = weight`."""
        if weight not in self._rectified:
            sample = self.sample
            predictions = sample.labelled.prediction, sample.unlabelled.prediction
            # Each step is a pass over the table, so the solver starts from the weights solved.
            known = sorted({0.0: self.labels_only, **self._rectified}.items())
            weights, solutions = zip(*known, strict=True)
            start = np.array([np.interp(weight, weights, path) for path in np.transpose(solutions)])
            self._rectified[weight] = self._solve(weight, *predictions, start)
        return self._rectified[weight]

    def imputed(self, labelled: Array, unlabelled: Array) -> Array:
        """Return the solution with a model's values for `m`, at `λ = N/(n + N)`.

        That is the equation of all the rows with the model's values, corrected by the labels.
        """
        correction = self.sample.design.unlabelled_fraction, labelled, unlabelled
        try:
            start = self.labels_only
        except NoSolution as error:
            # A few labels may all be alike by chance. The model must then doubt that all rows are.
            solution = self._solve(*correction)
            doubt = np.abs(self.scores(self.sample.y, solution))[error.runaway]
            if not 0 < len(doubt) < _MOST_SEPARATED * len(labelled) or doubt.mean() < _LEAST_DOUBT:
                raise
            return solution
        return self._solve(*correction, start)

    def value(self, solution: Array, term: int) -> Numbers:
        """Return one of the user's terms."""
        return float(self.basis.to_terms[term] @ solution)

    def scores(self, y: Array, solution: Array) -> Array:
        """Return the labelled rows' scores, with `y` for their outcome."""
        return self.score.value(y, self._index(solution))

    def influence_weights(self, solution: Array, terms: Sequence[int]) -> Iterable[Array | float]:
        """Return each term's `eᵀH⁻¹x` for each label, with `H` from the labelled rows alone."""
        picked = self.basis.to_terms[list(terms)]
        directions = np.linalg.solve(self._labelled_hessian(solution), picked.T).T
        return np.asarray(len(self.sample.y) * directions @ self.basis.x)

    def project(
        self, solution: Array, terms: Sequence[int], imputed: Array | None = None
    ) -> list[Projection]:
        """Return each term's projection, with `H` from all the rows.

        `imputed` takes the place of the unlabelled rows' predictions, if it is given.
        """
        rows = self.sample.unlabelled
        values = rows.prediction if imputed is None else imputed
        total, hessian, products = self._unlabelled_sums(solution, values, matrices=2)
        products -= np.outer(total, total) / rows.size
        hessian = (hessian + self._labelled_hessian(solution)) / (len(self.sample.y) + rows.size)
        directions = np.linalg.solve(hessian, self.basis.to_terms[list(terms)].T).T
        return [
            self._projection(each, solution, values, float(each @ total), Loading(each, products))
            for each in directions
        ]

    def _unlabelled_sums(self, solution: Array, values: Array, matrices: int) -> list[Array]:
        """Return `Σz·score` over the unlabelled rows, then as many as asked of two `matrices`.

        Those are `Σzzᵀ·slope` and `Σzzᵀ·score²`.
        """
        rows, from_cells = self.sample.unlabelled, self.basis.from_cells
        point, width = solution @ from_cells, from_cells.shape[1]
        total, squares = np.zeros(width), np.zeros((matrices, width, width))
        for block, z in self.basis.blocks(rows):
            index, count = point @ z + rows.cells.offset_at(block), rows.count[block]
            score = self.score.value(values[block], index)
            total += z @ (count * score)
            if matrices:
                squares[0] += dense((z * (count * self.score.slope(values[block], index))) @ z.T)
            if matrices > 1:
                squares[1] += dense((z * (count * score**2)) @ z.T)
        return [from_cells @ total, *(from_cells @ squares @ from_cells.T)]

    def _index(self, solution: Array) -> Array:
        """Return the labelled rows' `xᵀθ`, plus any offset."""
        return np.asarray(solution @ self.basis.x + self.sample.labelled.offset_at())

    def _labelled_hessian(self, solution: Array) -> Array:
        slopes = self.score.slope(self.sample.y, self._index(solution))
        return (self.basis.weighted * slopes) @ self.basis.x.T

    def _projection(
        self, direction: Array, solution: Array, values: Array, total: float, loading: Loading
    ) -> Projection:
        """Return the projection on `direction`, or `H⁻¹e`, whose unlabelled rows add to `total`."""
        rows, basis, score = self.sample.unlabelled, self.basis, self.score
        mean, lines = total / rows.size, np.array([direction, solution]) @ basis.from_cells

        def at(cells: Cells) -> Array:
            weight, index = lines @ basis.at(rows, cells)
            return weight * score.value(values[cells], index + rows.cells.offset_at(cells)) - mean

        coefficients, products = loading
        squares = max(float(coefficients @ products @ coefficients), 0.0)
        unlabelled = UnlabelledInfluence(squares, at, rows, loading)
        return Projection(direction @ basis.x, mean, unlabelled)

    def _solve(
        self, weight: float, labelled: Array, unlabelled: Array, start: Array | None = None
    ) -> Array:
        """Return the root at `λ = weight`, with the values `m` on the two kinds of row."""
        sample, basis, score = self.sample, self.basis, self.score
        y, offset = sample.y, sample.labelled.offset_at()

        def balance(point: Array, hessian: Array | None) -> Balance:
            index, needs_hessian = self._index(point), hessian is None
            scores = score.value(y, index) - weight * score.value(labelled, index)
            gap = basis.weighted @ scores / len(y)
            if hessian is None:
                slopes = score.slope(y, index) - weight * score.slope(labelled, index)
                hessian = (basis.weighted * slopes) @ basis.x.T / len(y)
            if weight:
                total, *matrices = self._unlabelled_sums(point, unlabelled, int(needs_hessian))
                gap += weight / sample.unlabelled.size * total
                hessian = hessian + weight / sample.unlabelled.size * sum(matrices)
            return Balance(gap, hessian)

        if start is None:
            start = (basis.weighted * score.start(y, offset)).sum(axis=1)
        with np.errstate(all="ignore"):
            point, has_converged = find_root(balance, start, score, basis.x, y, offset)
            if not has_converged:
                raise self._no_solution(point)
        return point

    def _no_solution(self, reached: Array) -> NoSolution:
        """Return the error for a solver that got no further than `reached`, with its cause."""
        cause, x, y = "", self.sample.labelled.covariates, self.sample.y
        if np.ptp(y) == 0:
            cause = f": every label is {y[0]:g}. Label more rows"
        elif x is not None:
            # A term's part in the index, which is where a fit runs away.
            parts = np.nan_to_num(np.abs(self.basis.to_terms @ reached)) * x.std(axis=1)
            names = np.array(self.sample.term_names)[parts >= parts.max() / 4]
            cause = (
                f": {listing(names)} has no finite coefficient. The outcome may be separated by "
                "it, as when a category has only zeros. Drop the term, merge categories or label "
                "more rows"
            )
        error = NoSolution(f"The {self.score.name.replace('_', ' ')} does not converge{cause}.")
        largest_label = max(float(np.abs(y).max()), 1e-300)
        error.runaway = np.abs(self.scores(y, reached)) < _EXACT_FIT * largest_label
        return error
