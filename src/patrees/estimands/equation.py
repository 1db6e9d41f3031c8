"""An estimand's equation on one sample: all that a general method needs to know of it.

A solution `θ` is in the coordinates of the sample's `Basis`.
"""

import weakref
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import InputError, listing
from patrees.core.fit import Influence
from patrees.core.rows import Unlabelled
from patrees.core.sample import Sample
from patrees.estimands.basis import Basis

if TYPE_CHECKING:
    from patrees.estimands.estimand import Estimand

_MOST_STEPS = 60
_TOLERANCE = 1e-10
# After a step this short, the derivative is as good as it was.
_NEAR = 1e-3
_ROUNDING = 2e-14
_FLAT = 1e-10
_LEAST_DOUBT = 0.01

# The weight of some values for the outcome, and those values on the labelled and the other rows.
_Blend = tuple[float, Array, Array]


class Projection(NamedTuple):
    """A row's influence on one term is its leverage times its score, over the number of rows.

    `leverage` is the labelled rows'. The rest is of the unlabelled rows' leverage times the score
    of their predictions: its `mean`, and about that its `squares` and its values `at` a block.
    `weighted` is as in an `Influence`.
    """

    leverage: Array | float
    mean: float
    squares: float
    at: Callable[[slice | Array], Array]
    weighted: float | None = None

    def influence(self, factor: float, rows: Unlabelled) -> Influence:
        weighted = self.weighted and factor**2 * self.weighted
        return Influence(
            factor**2 * self.squares, lambda block: factor * self.at(block), rows.count, weighted
        )


class NoSolution(InputError):
    """`runaway` marks the labelled rows that the solver was fitting ever more exactly."""

    runaway: Array


class Equation:
    """Solved by Newton's method.

    The class attributes are `ppi-python`'s conventions: how often `λ` is updated, and whether
    all terms share it.
    """

    updates = 2
    shares_weight = True

    def __init__(self, sample: Sample, estimand: "Estimand") -> None:
        # The sample keeps this equation. A reference back would leave both to the cycle collector.
        self.sample: Sample = weakref.proxy(sample)
        self.estimand = estimand
        self._rectified: dict[float, Array] = {}

    @cached_property
    def basis(self) -> Basis:
        return Basis(self.sample)

    @property
    def width(self) -> int:
        """The count of terms."""
        covariates = self.sample.labelled.covariates
        return 1 if covariates is None else len(covariates)

    @cached_property
    def residuals(self) -> Array:
        """What least squares on the labelled rows leaves of the labels."""
        return self.basis.regress(self.sample.y)[1]

    @property
    def own_share(self) -> Array | float:
        """Each label's share in its own least-squares fitted value."""
        if self.sample.labelled.covariates is None:
            return self.sample.design.weight / len(self.sample.y)
        return (self.basis.x * self.basis.weighted).sum(axis=0)

    @cached_property
    def labels_only(self) -> Any:
        return self._solve(0.0, self.sample.y, self.sample.y)

    def rectified(self, weight: float) -> Any:
        """The labels' equation, plus `weight` times the predictions' on the unlabelled rows less
        theirs on the labelled ones."""
        if weight not in self._rectified:
            sample = self.sample
            own, other = sample.labelled.prediction, sample.unlabelled_rows.prediction
            # Each step is a pass over the table, so the solver starts from the weights solved.
            known = sorted({0.0: self.labels_only, **self._rectified}.items())
            weights, solutions = zip(*known, strict=True)
            start = [np.interp(weight, weights, each) for each in np.transpose(solutions)]
            self._rectified[weight] = self._solve(weight, own, other, np.array(start))
        return self._rectified[weight]

    def imputed(self, own: Array, other: Array) -> Any:
        """All rows' equation with a model's values for the outcome, corrected by the labels."""
        try:
            start = self.labels_only
        except NoSolution as error:
            # A few labels may all be alike by chance. The model must then doubt that all rows are.
            solution = self._solve(self.sample.design.unlabelled_fraction, own, other)
            doubt = np.abs(self.score(self.sample.y, solution))[error.runaway]
            if not 0 < len(doubt) < 0.8 * len(own) or doubt.mean() < _LEAST_DOUBT:
                raise
            return solution
        return self._solve(self.sample.design.unlabelled_fraction, own, other, start)

    def value(self, solution: Any, term: int) -> float:
        return float(self.basis.to_terms[term] @ solution)

    def score(self, y: Array, solution: Any) -> Array:
        """Of the labelled rows, with `y` for their outcome."""
        return self.estimand.score(y, solution @ self.basis.x)

    def centred_scores(
        self, solution: Any, projections: Sequence[Projection]
    ) -> Iterable[tuple[Array, float, Array]]:
        """For each, the labelled rows' leverage times score: the outcome's about their mean, the
        predictions' mean, and the predictions' about it."""
        sample, centred = self.sample, self.sample.design.centred
        true, predicted = (self.score(y, solution) for y in (sample.y, sample.labelled.prediction))
        for each in projections:
            yield centred(each.leverage * true)[1], *centred(each.leverage * predicted)

    def leverage(self, solution: Any, term: int) -> Array | float:
        """From the labelled rows' derivative alone."""
        direction = np.linalg.solve(self._labelled_hessian(solution), self.basis.to_terms[term])
        return len(self.sample.y) * direction @ self.basis.x

    def project(
        self, solution: Any, terms: Sequence[int], other: Array | None = None
    ) -> list[Projection]:
        """From all rows' derivative, with `other` in place of the predictions if it is given."""
        sample, x = self.sample, self.basis.x
        rows, slope = sample.unlabelled_rows, self.estimand.slope
        other = rows.prediction if other is None else other
        turn, parts = self.basis.deferred(rows)
        total, (hessian, products) = np.zeros(len(x)), np.zeros((2, len(x), len(x)))
        for block, z in parts:
            u, index = other[block], solution @ turn @ z
            score, count = self.estimand.score(u, index), rows.count[block]
            hessian += (z * (count * slope(u, index))) @ z.T
            total += z @ (weighted := count * score)
            products += (z * (weighted * score)) @ z.T
        total = turn @ total
        products = turn @ products @ turn.T - np.outer(total, total) / rows.size
        hessian = turn @ hessian @ turn.T + self._labelled_hessian(solution)
        hessian /= len(sample.y) + rows.size
        directions = np.linalg.solve(hessian, self.basis.to_terms[list(terms)].T).T
        return [
            self._projection(d, solution, other, float(d @ total), float(d @ products @ d))
            for d in directions
        ]

    def _labelled_hessian(self, solution: Array) -> Array:
        x = self.basis.x
        return (self.basis.weighted * self.estimand.slope(self.sample.y, solution @ x)) @ x.T

    def _projection(
        self, direction: Array, solution: Array, other: Array, total: float, squares: float
    ) -> Projection:
        rows, basis, score = self.sample.unlabelled_rows, self.basis, self.estimand.score

        def at(block: slice | Array) -> Array:
            z = basis.at(rows, block)
            return (direction @ z) * score(other[block], solution @ z) - total / rows.size

        return Projection(direction @ basis.x, total / rows.size, max(squares, 0.0), at)

    def _solve(self, weight: float, own: Array, other: Array, start: Array | None = None) -> Array:
        x, y, blend = self.basis.x, self.sample.y, (weight, own, other)
        solution = self.basis.weighted.sum(axis=1) * self.estimand.start(y)
        solution = solution if start is None else start
        with np.errstate(all="ignore"):
            gap, hessian = self._balance(solution, blend)
            flat, last = _FLAT * np.abs(hessian).max(), 0.0
            for _ in range(_MOST_STEPS):
                if not np.isfinite(hessian).all() or abs(np.linalg.eigvalsh(hessian)).min() <= flat:
                    break
                inverse = np.linalg.inv(hessian)
                step = inverse @ gap
                # Against the labels' own noise, so that neither scale nor offset matters.
                index = solution @ x
                noise = np.ptp(self.estimand.score(y, index)) / self.estimand.slope(y, index).max()
                length = np.abs(step @ x).max()
                # The next step would shrink about as much as this one did.
                left = length * (max(length / last, _NEAR) if length < last else 1.0)
                if left <= _TOLERANCE * noise or length <= _ROUNDING * np.abs(index).max():
                    return solution + step
                is_near = length <= _NEAR * noise and not length > last / 10 > 0
                kept = hessian if is_near else None
                # Newton's step may overshoot, so it is halved until the next would be shorter.
                for share in 0.5 ** np.arange(30):
                    gap, hessian = self._balance(solution + share * step, blend, kept)
                    if np.linalg.norm(inverse @ gap) < np.linalg.norm(step):
                        break
                else:
                    break
                solution, last = solution + share * step, length * (share == 1)
            raise self._no_solution(solution)

    def _no_solution(self, reached: Array) -> NoSolution:
        subject, x = "", self.sample.labelled.covariates
        if np.ptp(self.sample.y) == 0:
            subject = f": every label is {self.sample.y[0]:g}. Label more rows"
        elif x is not None:
            # A term's part in the index, which is where a fit runs away.
            parts = np.nan_to_num(np.abs(self.basis.to_terms @ reached)) * x.std(axis=1)
            names = np.array(self.sample.term_names)[parts >= parts.max() / 4]
            subject = (
                f": {listing(names)} has no finite coefficient. The outcome may be separated by "
                "it, as when a category has only zeros. Drop the term, merge categories or label "
                "more rows"
            )
        error = NoSolution(
            f"The {self.estimand.name.replace('_', ' ')} does not converge{subject}."
        )
        scores = np.abs(self.score(self.sample.y, reached))
        error.runaway = scores < 1e-6 * max(float(np.abs(self.sample.y).max()), 1e-300)
        return error

    def _balance(
        self, solution: Array, blend: _Blend, hessian: Array | None = None
    ) -> tuple[Array, Array]:
        """The equation's value, and minus its derivative, unless that is given."""
        (weight, own, other), x, y = blend, self.basis.x, self.sample.y
        rows, share = self.sample.unlabelled_rows, self.sample.design.weight / len(y)

        def sums(at: Array, parts: Iterable[tuple[Array, Array, Any]]) -> tuple[Array, Array]:
            gap, slopes = np.zeros(len(x)), np.zeros((len(x), len(x)))
            for z, values, count in parts:
                index = at @ z
                gap += z @ (count * self.estimand.score(values, index))
                if hessian is None:
                    slopes += (z * (count * self.estimand.slope(values, index))) @ z.T
            return gap, slopes

        gap, slopes = sums(solution, [(x, y, share), (x, own, -weight * share)][: 1 + bool(weight)])
        if weight:
            turn, parts = self.basis.deferred(rows)
            theirs = sums(solution @ turn, ((z, other[at], rows.count[at]) for at, z in parts))
            gap += weight / rows.size * (turn @ theirs[0])
            slopes += weight / rows.size * (turn @ theirs[1] @ turn.T)
        return gap, slopes if hessian is None else hessian
