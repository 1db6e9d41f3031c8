"""Any smooth function of means, such as a ratio or a correlation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import Caution, InputError
from patrees.core.estimate import Estimate, rough_se, stack
from patrees.core.limits import MAX_MAGNITUDE
from patrees.core.sample import Possible, Sample
from patrees.estimands.estimand import Estimand, Estimator
from patrees.estimands.expression import Expression, Node
from patrees.estimands.linearised import Tangent, shifted
from patrees.estimands.total import error_of_size
from patrees.intervals.scale import scale_of

# A ratio's interval keeps its level once the denominator lies this many standard errors from 0.
_ERRORS_FROM_ZERO = 4.0
_NEAR_ZERO = Caution(
    "a denominator that could be near zero",
    "A denominator, or the argument of a logarithm, a root or abs, could be near zero. The "
    "interval rests on a straight line, so it may miss far more often than it says. Label more "
    "rows, or ask for a difference.",
)


@dataclass(frozen=True, kw_only=True)
class Statistic(Estimand):
    """`G(E[g₁], E[g₂], …)`, as `linearised.py` estimates it.

    The rows' `auxiliary` columns are the expression's inputs, each by its prediction, and the
    labelled rows' `true_auxiliary` ones are their true values. Only the labelled rows have the
    `predicted` columns.
    """

    name = "statistic"
    is_linearised = True
    has_natural_null = False

    expression: Expression
    predicted: tuple[str, ...] = ()

    def estimate(self, samples: Sequence[Sample], estimator: Estimator) -> Estimate:
        (sample,) = samples
        sample.design.require_labels()
        parts = [_outcome_of(node, sample) for node in self.expression.means]
        first = stack(map(estimator.rough_mean, parts))
        size = self.population_size(samples)
        point = np.append(size, first.values)
        tangent = Tangent.of(self.expression.function.evaluated, point)
        if not tangent.is_finite:
            raise InputError(
                f"The expression {self.expression.text!r} has no finite value, or no finite slope, "
                "at the estimated means, as when it divides by zero. Label more rows."
            )
        on_size, *slopes = tangent.gradient.tolist()

        def weighted(columns: Sequence[Array]) -> Array:
            return np.asarray(sum(map(np.multiply, slopes, columns)))

        linearised = sample.with_outcome(
            weighted([part.y for part in parts]),
            weighted([part.labelled.prediction for part in parts]),
            weighted([part.unlabelled.prediction for part in parts]),
        )
        linearised.possible = self._possible(linearised.y, sample, weighted)
        mean = estimator.mean(linearised)
        errors = np.array([0.0, *map(rough_se, first.entries)])
        if any(_could_be_zero(node, point, errors) for node in self._must_avoid_zero):
            mean.warn(_NEAR_ZERO)
        intercept = tangent.intercept + on_size * size
        value = shifted(mean, intercept, self.expression.limits)
        value.slopes.update(error_of_size(sample, 0, on_size * size))
        return Estimate([None], [value])

    def title(self, outcome: str, position: int | None = None) -> str:
        return self.expression.text

    def labelled_values(self, table: Sample) -> dict[str, Array]:
        assert table.labelled.true_auxiliary is not None
        inputs = zip(self.expression.inputs, table.labelled.true_auxiliary, strict=True)
        return {column: values for (column, _), values in inputs}

    def _possible(
        self, linearised: Array, sample: Sample, weighted: Callable[[Sequence[Array]], Array]
    ) -> Possible:
        """Say what each linearised value would be with one label at an end of its own range.

        The values themselves cannot show that: if every flagged row is right, those of a
        precision are all alike.
        """
        true, known = sample.labelled.true_auxiliary, sample.labelled.auxiliary_values
        unlabelled = sample.unlabelled.cells.auxiliary_values
        assert true is not None
        values, grossness = [linearised], 0.0
        for at, (name, _) in enumerate(self.expression.inputs):
            if self.predicted and name not in self.predicted:
                continue
            scale = scale_of(sample.with_outcome(true[at], known[at], unlabelled[at]))
            grossness = max(grossness, scale.grossness)
            for end in (scale.low, scale.high):
                changed = true.copy()
                changed[at] = end
                with np.errstate(all="ignore"):
                    moved = weighted([g.evaluated(changed, true) for g in self.expression.means])
                values.append(np.where(np.abs(moved) <= MAX_MAGNITUDE, moved, linearised))
        reachable = np.array([np.min(values, axis=0), np.max(values, axis=0)])
        return Possible(reachable=reachable, grossness=grossness)

    @property
    def _must_avoid_zero(self) -> set[Node]:
        return set(self.expression.function.must_avoid_zero())


def _outcome_of(node: Node, sample: Sample) -> Sample:
    """Return the sample with an expression in its rows for the outcome.

    Where the predictions give that no value, as in the logarithm of a negative one, the labels'
    mean stands in.
    """
    true, rows = sample.labelled.true_auxiliary, (sample.labelled, sample.unlabelled.cells)
    assert true is not None
    value_at = partial(node.evaluated, labelled=true)
    with np.errstate(all="ignore"):
        y = value_at(true) + np.zeros(len(sample.y))
        predictions = [value_at(each.auxiliary_values) + np.zeros(len(each)) for each in rows]
    for values in predictions:
        values[~(np.abs(values) <= MAX_MAGNITUDE)] = y.mean()
    return sample.with_outcome(y, predictions[0], predictions[1])


def _could_be_zero(node: Node, point: Array, errors: Array) -> bool:
    """Say whether a function of the means lies near 0, were the means' `errors` independent."""
    tangent = Tangent.of(node.evaluated, point)
    return abs(tangent.value) < _ERRORS_FROM_ZERO * math.hypot(*(tangent.gradient * errors))
