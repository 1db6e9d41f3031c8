"""What is known of the values that the outcome can take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import is_binary
from patrees.core.sample import Sample

_MOST_LEVELS = 15


class Scale(NamedTuple):
    """`low` and `high` are the bounds where there are any, and else the labels' extremes.

    `is_unknown` means that the labels show no spread, and that the bounds leave a side open.
    """

    low: float
    high: float
    is_proportion: bool
    is_discrete: bool
    is_unknown: bool


PROPORTION = Scale(0.0, 1.0, True, True, False)


def scale_of(samples: Sequence[Sample]) -> Scale:
    """A thin group learns the outcome's range from the others' labels."""
    y, bounds = np.concatenate([sample.y for sample in samples]), samples[0].bounds
    values = np.unique(y)
    if not len(values):
        return Scale(*bounds, False, False, True)
    if is_proportion(samples):
        return PROPORTION
    low, high = np.where(np.isinf(bounds), values[[0, -1]], bounds).tolist()
    is_unknown = len(values) == 1 and math.isinf(bounds[1] - bounds[0])
    return Scale(low, high, False, len(values) <= min(len(y) / 3, _MOST_LEVELS), is_unknown)


def is_proportion(samples: Sequence[Sample]) -> bool:
    """Of samples that have a label among them."""
    low, high = bounds = samples[0].bounds
    if not all(is_binary(sample.y) for sample in samples):
        return False
    if low not in (0, -math.inf) or high not in (1, math.inf) or bounds == (0, math.inf):
        return False
    # Labels that are all 0, or all 1, may as well be money or a score.
    ones = sum(np.count_nonzero(sample.y) for sample in samples)
    is_mixed = 0 < ones < sum(len(sample.y) for sample in samples)
    return bool(is_mixed or bounds == (0, 1) or all(map(_predicts_a_chance, samples)))


def _predicts_a_chance(sample: Sample) -> bool:
    rows = sample.unlabelled_rows
    outside = (rows.prediction < 0) | (rows.prediction > 1)
    own = sample.labelled.prediction
    return not (rows.count[outside].any() or (own < 0).any() or (own > 1).any())
