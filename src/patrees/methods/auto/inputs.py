"""The columns as `auto`'s model sees them. See `auto` in docs/methods.md.

Any fixed function of a row is a valid correction, so taming a column costs no bias. It keeps a
line from being followed to values that no label has seen.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.methods.outliers import Bulk, bulk_of

# The fence's distance from the median, in widths of the labels' central 80%. It is about four
# standard deviations of a normal column.
_FENCE = 1.6
# A line is followed in full this far beyond the labelled range, as a share of that range, and
# further out only this share of its rise is believed.
_MARGIN = 0.25
_BELIEVED_SHARE = 0.5
# Columns are scored about so many values at a time. It affects only the speed.
_VALUES_SCORED_TOGETHER = 20_000


class Tamed(NamedTuple):
    """A column's `values` for the line.

    Those at the positions `changed` were missing, wild or out of range. `doubt` says by how much
    each of them may be off.
    """

    values: Array
    changed: Array
    doubt: Array


class _Fenced(NamedTuple):
    """A column's labelled values with the median for blanks (`filled`), and for wild values too."""

    labelled: Array
    unlabelled: Array
    bulk: Bulk
    filled: Array
    ordinary: Array
    fence: tuple[float, float]

    @classmethod
    def of(cls, labelled: Array, unlabelled: Array, count: Array) -> "_Fenced":
        bulk = bulk_of(labelled, unlabelled, count)
        fence = bulk.centre - _FENCE * bulk.width, bulk.centre + _FENCE * bulk.width
        filled = np.where(np.isnan(labelled), bulk.centre, labelled)
        ordinary = np.where(bulk.is_wild(filled), bulk.centre, filled)
        return cls(labelled, unlabelled, bulk, filled, ordinary, fence)


@dataclass(frozen=True, eq=False)
class Number:
    """A numeric column on the labelled rows and the unlabelled cells, and the rule that tames it.

    A wild or missing value becomes the median. A value outside `reach` moves halfway to its nearer
    end. The result is then averaged with the value clipped to `fence`, with the weights `trust` and
    `1 − trust`. The fence lies within the reach, and is the reach if the trust is 1.
    """

    labelled: Array
    unlabelled: Array
    bulk: Bulk
    reach: tuple[float, float]
    fence: tuple[float, float]
    trust: float

    @classmethod
    def of(cls, column: _Fenced, trust: float) -> "Number":
        labelled, unlabelled, bulk, filled, ordinary, (fence_low, fence_high) = column
        values = filled if trust == 1 else ordinary
        least, most = float(values.min()), float(values.max())
        # On a side where the line is fitted to wild values, no value counts as wild.
        bulk = bulk._replace(
            low=-math.inf if least < bulk.low else bulk.low,
            high=math.inf if most > bulk.high else bulk.high,
        )
        margin = _MARGIN * (most - least)
        low, high = max(least - margin, bulk.low), min(most + margin, bulk.high)
        fence = (low, high) if trust == 1 else (max(low, fence_low), min(high, fence_high))
        return cls(labelled, unlabelled, bulk, (low, high), fence, trust)

    @property
    def is_incomplete(self) -> bool:
        return bool(np.isnan(self.labelled).any())

    def tamed(self, values: Array) -> Tamed:
        """Put the median for missing and wild values, and pull the rest towards the fence."""
        low, high = self.fence
        changed = np.flatnonzero(~((values >= low) & (values <= high)))
        if not len(changed):
            return Tamed(values, changed, values[changed])
        raw, values = values[changed], values.copy()
        usable = np.where(np.isnan(raw) | self.bulk.is_wild(raw), self.bulk.centre, raw)
        fenced, in_reach = usable.clip(low, high), usable.clip(*self.reach)
        believed = self.trust * _BELIEVED_SHARE * (usable - in_reach)
        values[changed] = fenced + self.trust * (in_reach - fenced) + believed
        return Tamed(values, changed, doubt=believed)

    @cached_property
    def tamed_labelled(self) -> Array:
        return self.tamed(self.labelled).values


def numbers_of(
    columns: Sequence[tuple[Array, Array]], count: Array, log_weights: Callable[[Array], Array]
) -> list[Number]:
    """Set the rule of each column, which is given on the labelled rows and on the cells.

    `log_weights` scores a line in each of some labelled columns by its held-out errors.
    """
    numbers: list[Number] = []
    step = 1 + _VALUES_SCORED_TOGETHER // len(columns[0][0]) if columns else 1
    for start in range(0, len(columns), step):
        fenced = [_Fenced.of(*column, count) for column in columns[start : start + step]]
        numbers += map(Number.of, fenced, _trust_in_tails(fenced, log_weights))
    return numbers


def _trust_in_tails(columns: list[_Fenced], log_weights: Callable[[Array], Array]) -> list[float]:
    """Return the weight of a line in the filled values over that in the fenced, at most 1.

    The fence has to earn its place, since a rare event's prediction lives in its tail.
    """
    filled = np.array([column.filled for column in columns])
    fenced = np.array([column.ordinary.clip(*column.fence) for column in columns])
    trust, differs = np.ones(len(columns)), (filled != fenced).any(axis=1)
    if differs.any():
        scores = log_weights(np.vstack([filled[differs], fenced[differs]])).reshape(2, -1)
        trust[differs] = np.exp(np.minimum(scores[0] - scores[1], 0.0))
    return list(trust.tolist())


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
