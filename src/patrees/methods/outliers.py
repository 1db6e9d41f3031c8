"""Values that stand far apart from all the others of their column, as codes for a failure do."""

import math
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks

# A tail thins out gradually, so a value this many times as far from the median as the one before
# it is no part of the tail. See `auto` in docs/methods.md.
_WILD_RATIO = 2.5
# A rare event's probabilities lie near 0, but for a few near 1, and those are not wild.
_PROBABILITIES = (0.0, 1.0)


class Bulk(NamedTuple):
    """Where a column's ordinary values lie.

    `centre` is the labelled rows' median and `width` the range of their central 80%. A value below
    `low` or above `high` is *wild*. `extremes` are the labelled rows' least and greatest.
    """

    centre: float
    width: float
    low: float
    high: float
    extremes: tuple[float, float]

    def is_wild(self, values: Array) -> Array:
        return (values < self.low) | (values > self.high)


def bulk_of(labelled: Array, unlabelled: Array | None = None, count: Array | None = None) -> Bulk:
    """Find the bulk of a column from its values on the labelled rows and the unlabelled cells.

    The labelled values set the centre and the width. The cells whose `count` is not 0 help only to
    show where each tail ends. Missing values are ignored.
    """
    ordered = np.sort(labelled)
    n = int(ordered.searchsorted(np.nan))  # missing values sort last
    if not n:
        return Bulk(0.0, 0.0, -math.inf, math.inf, (0.0, 0.0))
    ordered, at = ordered[:n], ordered.item
    lower_decile, upper_decile, extremes = at(n // 10), at(n - 1 - n // 10), (at(0), at(n - 1))
    centre = (at(n // 2) + at((n - 1) // 2)) / 2
    width = upper_decile - lower_decile or _width_of_the_rest(ordered, centre)
    least, most = extremes
    if unlabelled is not None:
        least = np.fmin.reduce(unlabelled, initial=least)
        most = np.fmax.reduce(unlabelled, initial=most)
    if width == 0 or max(centre - least, most - centre) <= _WILD_RATIO * width:
        return Bulk(centre, width, -math.inf, math.inf, extremes)
    parts = [ordered - centre]
    if unlabelled is not None and count is not None:
        for block in blocks(len(unlabelled)):
            deviations = unlabelled[block] - centre
            in_tails = (np.abs(deviations) > width).nonzero()[0]
            parts.append(deviations[in_tails[count[block][in_tails] != 0]])
    deviations = np.concatenate(parts)
    low, high = centre - _tail_end(-deviations, width), centre + _tail_end(deviations, width)
    least, most = _PROBABILITIES
    if lower_decile >= least and upper_decile <= most:
        low, high = min(low, least), max(high, most)
    return Bulk(centre, width, low, high, extremes)


def _width_of_the_rest(values: Array, centre: float) -> float:
    """Return the median distinct distance from a `centre` that most rows share, or 0 if all do."""
    distances = np.unique(np.abs(values[values != centre] - centre))
    return float(distances[(len(distances) - 1) // 2]) if len(distances) else 0.0


def _tail_end(deviations: Array, width: float) -> float:
    """Return the deviation above which values are wild, or infinity if none is.

    Going outwards from `width`, the tail ends at the first value `d` whose successor exceeds
    `_WILD_RATIO·d`, and that product is returned.
    """
    if deviations.max() <= _WILD_RATIO * width:
        return math.inf
    tail = np.concatenate([[width], np.sort(deviations[deviations > width])])
    gaps = np.flatnonzero(tail[1:] > _WILD_RATIO * tail[:-1])
    return _WILD_RATIO * float(tail[gaps[0]]) if len(gaps) else math.inf
