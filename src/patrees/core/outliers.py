"""Values that stand far apart from all the others of their column, as codes for a failure do."""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks

# A tail thins out gradually. A value this many times as far out as the last one is not of it.
_JUMP = 2.5


class Bulk(NamedTuple):
    """The labelled rows' median and central 80%, and the range of all values that are not wild."""

    centre: float
    width: float
    low: float
    high: float

    def is_wild(self, values: Array) -> Array:
        return (values < self.low) | (values > self.high)


def bulk_of(own: Array, other: Array | None = None, count: Array | None = None) -> Bulk:
    """`own` are the labelled rows' values, and `other` those of cells with `count` rows each."""
    own = np.sort(own[~np.isnan(own)])
    if not len(own):
        return Bulk(0.0, 0.0, -math.inf, math.inf)
    tenth = len(own) // 10
    centre = float(own[len(own) // 2] + own[(len(own) - 1) // 2]) / 2
    width = float(own[-1 - tenth] - own[tenth])
    # Most rows may share one value, as in a count of rare events.
    if width == 0 and len(others := np.unique(np.abs(own[own != centre] - centre))):
        width = float(others[(len(others) - 1) // 2])
    if width == 0:
        return Bulk(centre, 0.0, -math.inf, math.inf)

    far = [own - centre]
    if other is not None and count is not None:
        for block in blocks(len(other)):
            values = other[block]
            outer = np.flatnonzero((values > centre + width) | (values < centre - width))
            far.append(values[outer[count[block][outer] != 0]] - centre)
    offsets = np.concatenate(far)
    below, above = (_reach(side * offsets, width) for side in (-1, 1))
    low, high = centre - below, centre + above
    # A rare event's probabilities lie near 0, but for a few near 1.
    if own[tenth] >= 0 and own[-1 - tenth] <= 1:
        low, high = min(low, 0.0), max(high, 1.0)
    return Bulk(centre, width, low, high)


def _reach(offsets: Array, width: float) -> float:
    if offsets.max() <= _JUMP * width:
        return math.inf
    steps = np.concatenate([[width], np.sort(offsets[offsets > width])])
    jumps = np.flatnonzero(steps[1:] > _JUMP * steps[:-1])
    return _JUMP * float(steps[jumps[0]]) if len(jumps) else math.inf
