"""`auto`'s share of rows below a threshold, predicted by a smooth step in the prediction's rank."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from patrees.core.arrays import Array
from patrees.core.rows import Rows, Unlabelled
from patrees.core.sample import Sample
from patrees.intervals.distribution import (
    DistributionFunction,
    FitIndicator,
    LabelsAlone,
    Predicted,
    Share,
)
from patrees.intervals.scale import scale_of

# A count of labels moves in whole steps, which a normal curve does not. This much of one label is
# taken off the gap between a share and q. It is half of the usual correction.
_CONTINUITY_LABELS = 0.25
# A perfect correlation would make the step abrupt.
_MOST_CORRELATION = 0.999
# At least half this many fits lie between any threshold and the nearer end of the labels.
_ANCHORS_TO_THE_END = 48
# A neighbour's fit is not used if that could add this share to the variance.
_MOST_ADDED_VARIANCE = 0.04
# A count of labels beyond a threshold is taken to have at least this variance.
_UNSEEN_VARIANCE = 16


class CorrectedLabelsAlone(LabelsAlone):
    """The labels' own distribution function, with `auto`'s continuity correction."""

    def __init__(self, sample: Sample, fit: FitIndicator) -> None:
        super().__init__(sample, fit)
        self.continuity_correction = _CONTINUITY_LABELS / len(sample.y)
        self.limits, self._gross = sample.possible.range, scale_of(sample).gross_mistake

    def may_cross(self, position: int) -> Array:
        # For independent rows the variance at `q` is binomial, and needs no unseen unit.
        return _near(self, position, self._gross) & (self.sample.design.sampling is not None)


class SmoothStep(DistributionFunction):
    """`y ≤ t` is predicted by `Φ((z(t) − ρ·z(f))/√(1 − ρ²))`.

    `z` is the normal score of a rank among the labelled rows, and `ρ` the correlation of those
    scores. That is the chance of `y ≤ t` if the two ranks are jointly normal. It is blind to the
    prediction's scale, direction and wild values.
    """

    def __init__(self, sample: Sample, fit: FitIndicator) -> None:
        n, rows, self._gross = len(sample.y), sample.unlabelled, scale_of(sample).gross_mistake
        self._sorted_y, sorted_f = np.sort(sample.y), sample.labelled.sorted_prediction
        self._scores = special.ndtri((np.arange(2 * n + 1) + 0.5) / (2 * n + 1))
        self._labelled_ranks = _doubled_ranks(sorted_f, sample.labelled.prediction)
        of_outcome = self._scores[_doubled_ranks(self._sorted_y, sample.y)]
        self._correlation = _correlation(self._scores[self._labelled_ranks], of_outcome)
        self._expected_scores = self._scores * self._correlation
        has_more = rows.cells.features or rows.cells.text or sample.design.sampling
        if rows.size and not has_more:
            # Rows that differ in nothing but their prediction are merged by its rank.
            counts = _rank_counts(sorted_f, rows)
            self._unlabelled_ranks = ranks = counts.nonzero()[0]
            merged = Unlabelled.of(Rows(self._scores[ranks]), counts[ranks])
            sample = replace(sample, unlabelled=merged, outcome=None)
        else:
            self._unlabelled_ranks = _doubled_ranks(sorted_f, rows.prediction)
        super().__init__(sample, fit)
        self.continuity_correction, self.limits = _CONTINUITY_LABELS / n, sample.possible.range

    def predicted(self, threshold: float) -> Predicted:
        score = self._scores[2 * self._sorted_y.searchsorted(threshold, "right")]
        spread = math.sqrt(1 - self._correlation**2)
        chances = special.ndtr((score - self._expected_scores) / spread)
        return Predicted(chances.take(self._labelled_ranks), chances.take(self._unlabelled_ranks))

    def may_cross(self, position: int) -> Array:
        return _near(self, position, self._gross)

    def around(self, position: int, errors: float) -> range:
        """Go by the labels' own binomial error, which `auto`'s hardly exceeds without a design."""
        if self.sample.design.sampling is not None:
            return super().around(position, errors)
        n, labels = len(self.sample.y), int(self.labels_up_to.take(position, mode="clip"))
        reach = errors * math.sqrt(labels * (n - labels) / n + _UNSEEN_VARIANCE)
        start, stop = self.labels_up_to.searchsorted([labels - reach, labels + reach]).tolist()
        return range(max(start - 1, 0), stop + 1)

    def share(self, position: int) -> Share:
        """Return the share, from the fit at a nearby anchor where that is as good.

        A smooth model's correction hardly moves over a few of many labels. The labels' own share
        stays exact.
        """
        n, labels = len(self.sample.y), int(self.labels_up_to[position])
        # A power of two, so that the bisection's nearby thresholds meet at the same anchors.
        step = 1 << (min(labels, n - labels) // _ANCHORS_TO_THE_END).bit_length()
        anchor = int(self.labels_up_to.searchsorted(round(labels / step) * step))
        if anchor == position or abs(self.labels_up_to[anchor] - labels) > step:
            return self.exact_share(position)
        carried, anchored = self.carried_over(anchor, position), self.exact_share(anchor)
        if carried is None:
            return self.exact_share(position)
        # A good model cancels the chance gaps between labels, which an anchor's cannot.
        added_variance = abs(carried.value - anchored.value) / n
        is_rough = added_variance > _MOST_ADDED_VARIANCE * anchored.variance
        return self.exact_share(position) if is_rough else carried


def _near(shares: DistributionFunction, position: int, gross: float) -> Array:
    """Say which labels lie next to a threshold, or within a `gross` mistake of those that do."""
    y, nearest = shares.sample.y, shares.thresholds[position : position + 2]
    return np.asarray((y >= nearest[0] - gross) & (y <= nearest[-1] + gross))


def _correlation(a: Array, b: Array) -> float:
    a, b = a - a.mean(), b - b.mean()
    correlation = a @ b / math.sqrt((a @ a) * (b @ b) + 1e-300)
    return float(np.clip(correlation, -_MOST_CORRELATION, _MOST_CORRELATION))


def _doubled_ranks(ordered: Array, values: Array) -> Array:
    """Return twice each value's mid-rank among `ordered`, which is a whole number."""
    ranks = ordered.searchsorted(values)
    tied = np.flatnonzero(ordered.take(ranks, mode="clip") == values)
    both_ends = ordered.searchsorted(ordered, "right")[ranks[tied]] + ranks[tied]
    ranks *= 2
    ranks[tied] = both_ends
    return ranks


def _rank_counts(ordered: Array, rows: Unlabelled) -> Array:
    """Return how many of the rows' predictions have each doubled rank among `ordered`."""
    length = 2 * len(ordered) + 1
    if rows.count.dtype != bool:
        return np.bincount(_doubled_ranks(ordered, rows.prediction), rows.count, length)
    # Sorting the rows and placing the labels among them is ten times as quick as the reverse.
    predictions, distinct = rows.cells.sorted_prediction, np.unique(ordered)
    labels_below, labels_up_to = (ordered.searchsorted(distinct, end) for end in ("left", "right"))
    rows_below, rows_up_to = (predictions.searchsorted(distinct, end) for end in ("left", "right"))
    counts = np.zeros(length)
    counts[labels_below + labels_up_to] = rows_up_to - rows_below
    between = np.append(rows_below, len(predictions)) - np.append(0, rows_up_to)
    counts[np.append(0, 2 * labels_up_to)] = between
    uncounted = np.sort(rows.prediction[~rows.count])
    return counts - np.bincount(_doubled_ranks(ordered, uncounted), minlength=length)
