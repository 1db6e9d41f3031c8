"""What is known of the values that the outcome can take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import is_binary
from patrees.core.sample import Sample

# An outcome is discrete, as a rating or a small count is, if it takes at most this many values
# and each occurs so many times on average. Both are judgements.
_MOST_LEVELS = 15
_LABELS_FOR_EACH_LEVEL = 3


class Scale(NamedTuple):
    """The outcome's range and kind.

    Attributes
    ----------
    low, high
        The bounds where there are any, and otherwise the labels' extremes.
    is_proportion
        The outcome is 0 or 1.
    is_discrete
        It takes only a few values.
    is_unknown
        The labels show no spread, and the bounds leave a side open.
    """

    low: float
    high: float
    is_proportion: bool
    is_discrete: bool
    is_unknown: bool


PROPORTION = Scale(0.0, 1.0, is_proportion=True, is_discrete=True, is_unknown=False)


def scale_of(sample: Sample) -> Scale:
    """Return the outcome's scale. A group learns it from all the labels of its table."""
    table = sample if sample.place is None else sample.place.table
    return table.cached("scale", lambda: _measured(table))


def is_proportion(samples: Sequence[Sample]) -> bool:
    """Return whether the outcome is 0 or 1, in samples that have a label among them."""
    low, high = outcome_range = samples[0].outcome_range
    if not all(is_binary(sample.y) for sample in samples):
        return False
    if low not in (0, -math.inf) or high not in (1, math.inf) or outcome_range == (0, math.inf):
        return False
    if outcome_range == (0, 1):
        return True
    # Labels that are all 0, or all 1, may as well be money or a score.
    ones = sum(np.count_nonzero(sample.y) for sample in samples)
    has_both_values = 0 < ones < sum(len(sample.y) for sample in samples)
    return bool(has_both_values or all(map(_predicts_a_chance, samples)))


def _measured(table: Sample) -> Scale:
    y, outcome_range = table.y, table.outcome_range
    if not len(y):
        return Scale(*outcome_range, is_proportion=False, is_discrete=False, is_unknown=True)
    if is_proportion([table]):
        return PROPORTION
    values = np.unique(y)
    low, high = np.where(np.isinf(outcome_range), values[[0, -1]], outcome_range).tolist()
    return Scale(
        low,
        high,
        is_proportion=False,
        is_discrete=len(values) <= min(len(y) / _LABELS_FOR_EACH_LEVEL, _MOST_LEVELS),
        is_unknown=len(values) == 1 and math.isinf(outcome_range[1] - outcome_range[0]),
    )


def _predicts_a_chance(sample: Sample) -> bool:
    """Return whether every prediction lies in [0, 1]."""
    rows, labelled = sample.unlabelled_rows, sample.labelled.prediction
    is_outside = (rows.prediction < 0) | (rows.prediction > 1)
    return not (rows.count[is_outside].any() or (labelled < 0).any() or (labelled > 1).any())
