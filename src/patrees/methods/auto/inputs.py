"""The columns as `auto`'s model sees them. See `auto` in docs/methods.md.

Any fixed function of a row is a valid correction, so taming a column costs no bias. It keeps a
line from being followed to values that no label has seen.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.methods.outliers import bulk_of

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


class Number:
    """A numeric column on the labelled rows and the unlabelled cells, and the rule that tames it.

    A wild or missing value becomes the median. A value outside `reach` moves halfway to its nearer
    end. The result is then averaged with the value clipped to `fence`, with the weights `trust` and
    `1 − trust`. The fence lies within the reach, and is the reach if the trust is 1.
    """

    def __init__(self, labelled: Array, unlabelled: Array, count: Array) -> None:
        self.labelled, self.unlabelled = labelled, unlabelled
        self.bulk = bulk = bulk_of(labelled, unlabelled, count)
        self.fence = bulk.centre - _FENCE * bulk.width, bulk.centre + _FENCE * bulk.width
        self.has_tails = bulk.extremes[0] < self.fence[0] or bulk.extremes[1] > self.fence[1]
        self.is_incomplete = bool(np.count_nonzero(np.isnan(labelled)))

    @property
    def filled(self) -> Array:
        """The labelled values, with the median for blanks."""
        return np.where(np.isnan(self.labelled), self.bulk.centre, self.labelled)

    @property
    def ordinary(self) -> Array:
        """The same, with the median for wild values too."""
        return np.where(self.bulk.is_wild(self.labelled), self.bulk.centre, self.filled)

    def set_trust(self, trust: float) -> None:
        """Settle the rule, and with it the `tamed_labelled` values."""
        bulk, (least, most) = self.bulk, self.bulk.extremes
        if trust < 1:
            least, most = float(self.ordinary.min()), float(self.ordinary.max())
        # On a side where the line is fitted to wild values, no value counts as wild.
        low = -math.inf if least < bulk.low else bulk.low
        high = math.inf if most > bulk.high else bulk.high
        self.trust, self.bulk = trust, bulk._replace(low=low, high=high)
        margin = _MARGIN * (most - least)
        self.reach = low, high = max(least - margin, low), min(most + margin, high)
        if trust < 1:
            self.fence = max(low, self.fence[0]), min(high, self.fence[1])
            self.tamed_labelled = self.tamed(self.labelled).values
        else:
            self.fence = self.reach
            self.tamed_labelled = self.filled if self.is_incomplete else self.labelled

    def tamed(self, values: Array) -> Tamed:
        """Put the median for missing and wild values, and pull the rest towards the fence."""
        low, high = self.fence
        changed = (~((values >= low) & (values <= high))).nonzero()[0]
        if not len(changed):
            return Tamed(values, changed, values[changed])
        raw, values = values[changed], values.copy()
        usable = np.where(np.isnan(raw) | self.bulk.is_wild(raw), self.bulk.centre, raw)
        fenced, in_reach = usable.clip(low, high), usable.clip(*self.reach)
        believed = self.trust * _BELIEVED_SHARE * (usable - in_reach)
        values[changed] = fenced + self.trust * (in_reach - fenced) + believed
        return Tamed(values, changed, doubt=believed)


def trust_tails(numbers: Sequence[Number], log_weights: Callable[[Array], Array]) -> None:
    """Set each column's trust: the weight of a line in its values over that in the fenced ones.

    The fence has to earn its place, since a rare event's prediction lives in its tail.
    `log_weights` scores a line in each of some labelled columns by its held-out errors.
    """
    with_tails = [number for number in numbers if number.has_tails]
    step = 1 + _VALUES_SCORED_TOGETHER // len(numbers[0].labelled)
    for start in range(0, len(with_tails), step):
        some = with_tails[start : start + step]
        columns = [each.filled for each in some] + [e.ordinary.clip(*e.fence) for e in some]
        filled, fenced = log_weights(np.array(columns)).reshape(2, -1)
        for number, log_trust in zip(some, filled - fenced, strict=True):
            number.set_trust(math.exp(min(log_trust, 0.0)))
    for number in numbers:
        if not number.has_tails:
            number.set_trust(1.0)


class Category(NamedTuple):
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
