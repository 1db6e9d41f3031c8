"""What is known of the values that the outcome can take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import ONE_GROUP, Array, Numbers, PerGroup, larger, of_group, quotient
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
    discreteness: Numbers = 1.0
    grossness: Numbers = 1.0
    agreement: Numbers = 0.0

    @property
    def gross_mistake(self) -> float:
        """The most by which an unseen row is taken to differ from what is expected of it."""
        return float(max(self.grossness, self.agreement) * (self.high - self.low))


PROPORTION = Scale(0.0, 1.0, is_proportion=True, is_unknown=False)


def scale_of(sample: Sample) -> Scale:
    """Return the outcome's scale. A group learns it from all the labels of its table."""
    table = sample if sample.place is None else sample.place.table
    return table.cached("scale", lambda: _measured(table))


def is_proportion(sample: Sample, groups: Sequence[int] | None = None) -> bool:
    """Return whether the outcome is 0 or 1, in a sample or in some `groups` of it with labels."""
    counts = sample.cached("zeros and ones", lambda: _zeros_and_ones(sample))
    groups = groups or range(len(counts))
    zeros, ones, others = map(sum, zip(*[counts[group] for group in groups], strict=True))
    if others:
        return False
    reachable, (low, high) = sample.possible.reachable, sample.possible.range
    if reachable is not None and (np.abs(reachable - 0.5) > 0.5).any():
        return False
    if low not in (0, -math.inf) or high not in (1, math.inf) or (low, high) == (0, math.inf):
        return False
    if (low, high) == (0, 1) or (zeros and ones):
        return True
    # Labels that are all 0, or all 1, may as well be money or a score.
    outside = sample.cached("no chances", lambda: _predictions_that_are_no_chance(sample))
    return not any(of_group(outside, group) for group in groups)


def _zeros_and_ones(sample: Sample) -> list[tuple[float, ...]]:
    """Return each group's count of labels that are 0, that are 1, and that are neither."""
    y, per_group = sample.y, sample.design.per_group
    zeros, ones = per_group.sum(y == 0), per_group.sum(y == 1)
    return list(per_group.each(zeros, ones, per_group.size(y) - zeros - ones))


def discreteness(values: Array, per_group: PerGroup = ONE_GROUP) -> Numbers:
    """Return `exp(−(G − 1)/6)`, at most 1, where `G = (Σ√gap)²/Σgap` over the sorted values' gaps.

    `G` counts the gaps between distinct values, with little weight for a narrow one. So it moves
    smoothly when a tie is broken.
    """
    ordered, per_group, ranks = per_group.sort(values)
    gaps = ordered[1:] - ordered[:-1]
    gaps[ranks[1:] == 0] = 0.0
    return _fading(per_group.take(slice(1, None)).kish_count(np.sqrt(gaps)))


def sparseness(values: Array, design: Design) -> Numbers:
    """Return `exp(−(k − 1)/6)`, at most 1, where `k` labels stand out from the median.

    With `r` for the distances from it, `k = (Σr)²/Σr²`. A label counts in proportion to its share
    of the variance, its squared weight, so that a light stratum cannot speak for a heavy one.
    """
    per_group, weight = design.per_group, (design.weight * design.labelling_scale) ** 2
    if not np.count_nonzero(weight):
        return 0.0
    distance = np.abs(values - per_group.repeat(per_group.median(values, weight)))
    distance = quotient(distance, per_group.repeat(per_group.max(distance)))
    counted = distance
    if isinstance(weight, np.ndarray):
        per_weight = per_group.sum(weight) / per_group.dot(weight, weight)
        counted = distance * weight * per_group.repeat(per_weight)
    return _fading(quotient(per_group.sum(counted) ** 2, per_group.dot(counted, distance)))


def _fading(count: Numbers) -> Numbers:
    return math.e ** (-larger(count - 1, 0.0) / _FADING_COUNT)


def _measured(table: Sample) -> Scale:
    y, outcome_range = table.y, table.possible.range
    if not len(y):
        return Scale(*outcome_range, is_proportion=False, is_unknown=True)
    if table.possible.may_change is not None:  # of a share below a threshold, only `se` is used
        return PROPORTION
    agreement = sparseness(table.residual, table.design)
    if is_proportion(table):
        return PROPORTION._replace(agreement=agreement)
    possible = y if table.possible.reachable is None else table.possible.reachable
    least, most, (low, high) = float(possible.min()), float(possible.max()), outcome_range
    discrete = discreteness(y, table.design.per_group)
    return Scale(
        least if math.isinf(low) else low,
        most if math.isinf(high) else high,
        is_proportion=False,
        is_unknown=least == most and math.isinf(high - low),
        discreteness=discrete,
        grossness=larger(larger(discrete, sparseness(y, table.design)), table.possible.grossness),
        agreement=agreement,
    )


def _predictions_that_are_no_chance(sample: Sample) -> Numbers:
    """Return how many predictions lie outside [0, 1]."""
    rows, labelled = sample.unlabelled, sample.labelled.prediction
    is_outside = ((rows.prediction < 0) | (rows.prediction > 1)) & (rows.count != 0)
    of_labels = sample.design.per_group.sum((labelled < 0) | (labelled > 1))
    return of_labels + rows.per_group.sum(is_outside)
