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
from patrees.core.errors import InputError, listing
from patrees.core.influence import Cells, Loading, UnlabelledInfluence
from patrees.core.sample import Sample
from patrees.estimands.basis import Basis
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


class ProjectedScores(NamedTuple):
    """The labelled rows' `eᵀH⁻¹x·score`, for the labels and for their predictions.

    Both are centred, and `prediction_mean` is what was taken off the second.
    """

    of_labels: Array
    of_predictions: Array
    prediction_mean: Numbers


class NoSolution(InputError):
    """The equation has no root. `runaway` marks the labels that were fitted ever more exactly."""

    runaway: Array


class _Rectifier(NamedTuple):
    """The weight `λ`, and the values `m` on the labelled and on the unlabelled rows."""

    weight: float
    labelled: Array
    unlabelled: Array


class _ScoredRows(NamedTuple):
    """Some rows' covariates, their values for the outcome, what each counts for, and any offset."""

    x: Array
    values: Array
    weight: Array | float
    offset: Array | float


def _weighted_squares(z: Array, weight: Array) -> Array:
    """Return `Σ weight·zzᵀ` over the columns of `z`."""
    return dense((z * weight) @ z.T)


def basis_of(sample: Sample, constraint: tuple[float, ...] = ()) -> Basis:
    return sample.cached(("basis", constraint), lambda: Basis(sample, constraint))


class Equation:
    """The equation of any score, solved by Newton's method. `terms` are the ones wanted."""

    def __init__(self, sample: Sample, score: Score, terms: Sequence[int]) -> None:
        # The sample keeps this equation. A reference back would leave both to the cycle collector.
        self.sample: Sample = weakref.proxy(sample)
        self.score, self.terms = score, terms

    @property
    def basis(self) -> Basis:
        return basis_of(self.sample, self.score.constraint)

    @property
    def parameters(self) -> int:
        """The count of all its terms, wanted or not."""
        return 1 if self.sample.labelled.covariates is None else len(self.basis.x)

    @cached_property
    def residuals(self) -> Array:
        """What least squares on the labelled rows leaves of the labels."""
        return self.basis.regress(self.sample.y)[1]

    @property
    def labels_in_group(self) -> Numbers:
        """`n`, for each label."""
        return self.sample.design.per_group.repeat(self.sample.design.labels)

    @cached_property
    def leverage(self) -> Array | float:
        """Each label's diagonal entry of the hat matrix: its share in its own fitted value."""
        if self.sample.labelled.covariates is None:
            return self.sample.design.weight / self.labels_in_group
        return (self.basis.x * self.basis.weighted).sum(axis=0)

    @cached_property
    def labels_only(self) -> Array:
        """The solution at `λ = 0`."""
        return self._solve(_Rectifier(0.0, self.sample.y, self.sample.y))

    def rectified(self, weight: float) -> Array:
        """Return the solution with the predictions for `m`, at `λ = weight`."""
        if weight not in self._rectified:
            sample = self.sample
            predictions = sample.labelled.prediction, sample.unlabelled.prediction
            # Each step is a pass over the table, so the solver starts from the weights solved.
            known = sorted({0.0: self.labels_only, **self._rectified}.items())
            weights, solutions = zip(*known, strict=True)
            start = np.array([np.interp(weight, weights, path) for path in np.transpose(solutions)])
            self._rectified[weight] = self._solve(_Rectifier(weight, *predictions), start)
        return self._rectified[weight]

    def imputed(self, labelled: Array, unlabelled: Array) -> Array:
        """Return the solution with a model's values for `m`, at `λ = N/(n + N)`.

        That is the equation of all the rows with the model's values, corrected by the labels.
        """
        correction = _Rectifier(self.sample.design.unlabelled_fraction, labelled, unlabelled)
        try:
            start = self.labels_only
        except NoSolution as error:
            # A few labels may all be alike by chance. The model must then doubt that all rows are.
            solution = self._solve(correction)
            doubt = np.abs(self.scores(self.sample.y, solution))[error.runaway]
            if not 0 < len(doubt) < _MOST_SEPARATED * len(labelled) or doubt.mean() < _LEAST_DOUBT:
                raise
            return solution
        return self._solve(correction, start)

    def value(self, solution: Array, term: int) -> Numbers:
        """Return one of the user's terms."""
        return float(self.basis.to_terms[term] @ solution)

    def scores(self, y: Array, solution: Array) -> Array:
        """Return the labelled rows' scores, with `y` for their outcome."""
        return self.score.value(y, self._index(solution))

    def projected_scores(
        self, solution: Array, projections: Sequence[Projection]
    ) -> Iterable[ProjectedScores]:
        """Return the labelled rows' scores, as each of the projections weighs them."""
        sample, centred = self.sample, self.sample.design.centred
        of_labels = self.scores(sample.y, solution)
        of_predictions = self.scores(sample.labelled.prediction, solution)
        for weight, _, _ in projections:
            mean, deviations = centred(weight * of_predictions)
            yield ProjectedScores(centred(weight * of_labels)[1], deviations, mean)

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
        sample, rows = self.sample, self.sample.unlabelled
        values = rows.prediction if imputed is None else imputed
        to_basis, parts = self.basis.deferred(rows)
        width = to_basis.shape[1]
        total, (hessian, products) = np.zeros(width), np.zeros((2, width, width))
        for block, z in parts:
            index, count = solution @ to_basis @ z + rows.cells.offset_at(block), rows.count[block]
            score = self.score.value(values[block], index)
            hessian += _weighted_squares(z, count * self.score.slope(values[block], index))
            counted_score = count * score
            total += z @ counted_score
            products += _weighted_squares(z, counted_score * score)
        total = to_basis @ total
        products = to_basis @ products @ to_basis.T - np.outer(total, total) / rows.size
        hessian = to_basis @ hessian @ to_basis.T + self._labelled_hessian(solution)
        hessian /= len(sample.y) + rows.size
        directions = np.linalg.solve(hessian, self.basis.to_terms[list(terms)].T).T
        return [
            self._projection(
                direction, solution, values, float(direction @ total), Loading(direction, products)
            )
            for direction in directions
        ]

    @cached_property
    def _rectified(self) -> dict[float, Array]:
        return {}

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
        mean = total / rows.size

        def at(cells: Cells) -> Array:
            weight, index = basis.lines(np.array([direction, solution]), rows, cells)
            return weight * score.value(values[cells], index + rows.cells.offset_at(cells)) - mean

        coefficients, products = loading
        squares = max(float(coefficients @ products @ coefficients), 0.0)
        unlabelled = UnlabelledInfluence(squares, at, rows, loading)
        return Projection(direction @ basis.x, mean, unlabelled)

    def _solve(self, correction: _Rectifier, start: Array | None = None) -> Array:
        x, y, offset = self.basis.x, self.sample.y, self.sample.labelled.offset_at()
        if start is None:
            start = (self.basis.weighted * self.score.start(y, offset)).sum(axis=1)
        with np.errstate(all="ignore"):
            root = find_root(
                lambda point, hessian: self._value_and_slope(point, correction, hessian),
                start,
                self.score,
                x,
                y,
                offset,
            )
            if not root.has_converged:
                raise self._no_solution(root.point)
        return root.point

    def _value_and_slope(
        self, solution: Array, correction: _Rectifier, hessian: Array | None
    ) -> Balance:
        """Return the equation's value, and minus its derivative unless that is given."""
        sample, x, weight = self.sample, self.basis.x, correction.weight
        rows, share = sample.unlabelled, sample.design.weight / len(sample.y)

        def sums(point: Array, parts: Iterable[_ScoredRows]) -> Balance:
            gap, slopes = np.zeros(len(point)), np.zeros((len(point), len(point)))
            for z, values, count, offset in parts:
                index = point @ z + offset
                gap += z @ (count * self.score.value(values, index))
                if hessian is None:
                    slopes += _weighted_squares(z, count * self.score.slope(values, index))
            return Balance(gap, slopes)

        labelled = [_ScoredRows(x, sample.y, share, sample.labelled.offset_at())]
        if weight:
            labelled.append(
                labelled[0]._replace(values=correction.labelled, weight=-weight * share)
            )
        gap, slopes = sums(solution, labelled)
        if weight:
            to_basis, parts = self.basis.deferred(rows)
            scored = (
                _ScoredRows(z, correction.unlabelled[at], rows.count[at], rows.cells.offset_at(at))
                for at, z in parts
            )
            unlabelled = sums(solution @ to_basis, scored)
            gap += weight / rows.size * (to_basis @ unlabelled.gap)
            slopes += weight / rows.size * (to_basis @ unlabelled.hessian @ to_basis.T)
        return Balance(gap, slopes if hessian is None else hessian)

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
