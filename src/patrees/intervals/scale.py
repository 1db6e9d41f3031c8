"""What is known of the values that the outcome can take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, is_binary, is_constant
from patrees.core.design import Design
from patrees.core.sample import Sample

# With this many more distinct values, or more labels that stand out, a gross mistake is taken to
# be 1/e as large. With 4 or less, simulated five-star ratings that fail by cluster are not covered.
_FADING_COUNT = 6.0


class Scale(NamedTuple):
    """The outcome's range, and how far the labels show what lies within it.

    Attributes
    ----------
    low, high
        The bounds where there are any, and otherwise the labels' extremes.
    is_proportion
        The outcome is 0 or 1.
    is_unknown
        The labels show no spread, and the bounds leave a side open.
    discreteness
        `d`: 1 for an outcome with two values, 0.6 for five stars, and near 0 for a continuous one.
    grossness
        `g`: the share of the way to an end of the range that an unseen outcome could go. It is at
        least `d`, and near 1 also if few labels differ from the rest.
    agreement
        `h`: near 1 if few labels differ from their predictions, and near 0 if many do.
    """

    low: float
    high: float
    is_proportion: bool
    is_unknown: bool
    discreteness: float = 1.0
    grossness: float = 1.0
    agreement: float = 0.0

    @property
    def gross_mistake(self) -> float:
        """The most by which an unseen row is taken to differ from what is expected of it."""
        return max(self.grossness, self.agreement) * (self.high - self.low)


PROPORTION = Scale(0.0, 1.0, is_proportion=True, is_unknown=False)


def scale_of(sample: Sample) -> Scale:
    """Return the outcome's scale. A group learns it from all the labels of its table."""
    table = sample if sample.place is None else sample.place.table
    return table.cached("scale", lambda: _measured(table))


def is_proportion(samples: Sequence[Sample]) -> bool:
    """Return whether the outcome is 0 or 1, in samples that have a label among them."""
    low, high = outcome_range = samples[0].possible.range
    if not all(is_binary(sample.y) for sample in samples):
        return False
    reachable = samples[0].possible.reachable
    if reachable is not None and (np.abs(reachable - 0.5) > 0.5).any():
        return False
    if low not in (0, -math.inf) or high not in (1, math.inf) or outcome_range == (0, math.inf):
        return False
    if outcome_range == (0, 1):
        return True
    # Labels that are all 0, or all 1, may as well be money or a score.
    ones = sum(np.count_nonzero(sample.y) for sample in samples)
    has_both_values = 0 < ones < sum(len(sample.y) for sample in samples)
    return bool(has_both_values or all(map(_predicts_a_chance, samples)))


def discreteness(values: Array) -> float:
    """Return `exp(−(G − 1)/6)`, at most 1, where `G = (Σ√gap)²/Σgap` over the sorted values' gaps.

    `G` counts the gaps between distinct values, with little weight for a narrow one. So it moves
    smoothly when a tie is broken.
    """
    ordered = np.sort(values)
    span = float(ordered[-1] - ordered[0])
    return _fading(float(np.sqrt(ordered[1:] - ordered[:-1]).sum()) ** 2 / span if span else 0.0)


def sparseness(values: Array, design: Design) -> float:
    """Return `exp(−(k − 1)/6)`, at most 1, where `k` labels stand out from the median.

    With `r` for the distances from it, `k = (Σr)²/Σr²`. A label counts in proportion to its share
    of the variance, its squared weight, so that a light stratum cannot speak for a heavy one.
    """
    weight = np.broadcast_to((design.weight * design.labelling_scale) ** 2, len(values))
    if not weight.any():
        return 0.0
    order = values.argsort()
    cumulative = weight[order].cumsum()
    distance = np.abs(values - values[order[cumulative.searchsorted(cumulative[-1] / 2)]])
    distance /= distance.max() or 1.0
    count = weight * (cumulative[-1] / (weight @ weight))
    squares = float(count @ distance**2)
    return _fading(float(count @ distance) ** 2 / squares if squares else 0.0)


def _fading(count: float) -> float:
    return math.exp(-max(count - 1, 0.0) / _FADING_COUNT)


def _measured(table: Sample) -> Scale:
    y, outcome_range = table.y, table.possible.range
    if not len(y):
        return Scale(*outcome_range, is_proportion=False, is_unknown=True)
    if is_proportion([table]):
        return PROPORTION._replace(agreement=sparseness(table.residual, table.design))
    possible = y if table.possible.reachable is None else table.possible.reachable
    extremes = possible.min(), possible.max()
    low, high = np.where(np.isinf(outcome_range), extremes, outcome_range).tolist()
    discrete = discreteness(y)
    return Scale(
        low,
        high,
        is_proportion=False,
        is_unknown=is_constant(possible.ravel())
        and math.isinf(outcome_range[1] - outcome_range[0]),
        discreteness=discrete,
        grossness=max(discrete, sparseness(y, table.design), table.possible.grossness),
        agreement=sparseness(table.residual, table.design),
    )


def _predicts_a_chance(sample: Sample) -> bool:
    """Return whether every prediction lies in [0, 1]."""
    rows, labelled = sample.unlabelled, sample.labelled.prediction
    is_outside = (rows.prediction < 0) | (rows.prediction > 1)
    return not (rows.count[is_outside].any() or (labelled < 0).any() or (labelled > 1).any())
