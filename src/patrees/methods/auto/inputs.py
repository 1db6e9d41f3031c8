"""The columns as `auto`'s model sees them: step 1 of `auto` in docs/methods.md.

Any fixed function of a row is a valid correction, so taming a column costs no bias. It keeps a
line from being followed to values that no label has seen.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.outliers import Bulk, bulk_of

# The fence's distance from the median, in widths of the labels' central 80%. It is about four
# standard deviations of a normal column.
_FENCE = 1.6
# A line is followed in full this far beyond the labelled range, as a share of that range, and
# further out only this share of its rise is believed. Both are judgements.
_MARGIN = 0.25
_BELIEVED_SHARE = 0.5


class Tamed(NamedTuple):
    """A column's `values` for the line.

    Those at the positions `changed` were missing, wild or out of range. `doubt` says by how much
    each of them may be off.
    """

    values: Array
    changed: Array
    doubt: Array


@dataclass(frozen=True, eq=False)
class Number:
    """A numeric column on the labelled rows and the unlabelled cells, and the rule that tames it.

    A wild or missing value becomes the median. A value outside `[low, high]` moves to the nearer
    end, or only halfway there if the line `extrapolates`.
    """

    labelled: Array
    unlabelled: Array
    bulk: Bulk
    low: float
    high: float
    extrapolates: bool

    @classmethod
    def of(
        cls, labelled: Array, unlabelled: Array, count: Array, loss: Callable[[Array], float]
    ) -> "Number":
        """Choose the rule. `loss` gives the held-out error of a line in the labelled values."""
        bulk = bulk_of(labelled, unlabelled, count)
        fence_low, fence_high = bulk.centre - _FENCE * bulk.width, bulk.centre + _FENCE * bulk.width
        filled = np.where(np.isnan(labelled), bulk.centre, labelled)
        fenced = np.where(bulk.is_wild(filled), bulk.centre, filled.clip(fence_low, fence_high))
        # A rare event's prediction lives in its tail, so the fence must earn its place.
        extrapolates = bool((fenced == filled).all()) or loss(filled) <= loss(fenced)
        values = filled if extrapolates else fenced
        least, most = float(values.min()), float(values.max())
        # On a side where the line is fitted to wild values, no value counts as wild.
        bulk = bulk._replace(
            low=-math.inf if least < bulk.low else bulk.low,
            high=math.inf if most > bulk.high else bulk.high,
        )
        margin = _MARGIN * (most - least)
        low, high = max(least - margin, bulk.low), min(most + margin, bulk.high)
        if not extrapolates:
            low, high = max(low, fence_low), min(high, fence_high)
        return cls(labelled, unlabelled, bulk, low, high, extrapolates)

    def tamed(self, values: Array) -> Tamed:
        """Put the median for missing and wild values, and pull the rest towards `[low, high]`."""
        changed = np.flatnonzero(~((values >= self.low) & (values <= self.high)))
        if not len(changed):
            return Tamed(values, changed, values[changed])
        raw, values = values[changed], values.copy()
        is_unusable = np.isnan(raw) | self.bulk.is_wild(raw)
        in_range = np.where(is_unusable, self.bulk.centre, raw.clip(self.low, self.high))
        excess = np.where(is_unusable, 0.0, raw - in_range)
        believed = excess * (_BELIEVED_SHARE if self.extrapolates else 0.0)
        values[changed] = in_range + believed
        return Tamed(values, changed, doubt=believed)

    def tamed_labelled(self) -> Array:
        return self.tamed(self.labelled).values


@dataclass(frozen=True, eq=False)
class Category:
    """A categorical column's codes on the labelled rows and the unlabelled cells.

    Of its `levels` categories, those in `labelled_levels` have a label.
    """

    labelled: Array
    unlabelled: Array
    levels: int
    labelled_levels: Array

    def indicators(self, codes: Array) -> Array:
        """Return a row for each of `labelled_levels`, which marks the codes that equal it."""
        return codes == self.labelled_levels[:, np.newaxis]
