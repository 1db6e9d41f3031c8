"""Quantiles, by inverting the interval for the share of rows at or below each labelled value."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.interval import Pivot
from patrees.core.rows import Rows, Unlabelled
from patrees.core.sample import Sample
from patrees.estimands.estimand import Estimand, Estimate

_ROUNDING = 1e-12
# At least half this many fits lie between any value and the nearer end of the labels.
_ANCHORS_TO_THE_END = 48
_ADDED_VARIANCE = 0.04


@dataclass(frozen=True)
class Quantile(Estimand):
    """For each of `names`, the least value that has that share of the rows at or below it."""

    name = "quantile"
    uses_magnitudes = False

    is_list: bool = False

    @property
    def index_name(self) -> str | None:  # type: ignore[override]
        return "q" if self.is_list else None

    def infer(self, samples: Sequence[Sample], estimate: Estimate) -> list[Pivot | InputError]:
        (sample,) = samples
        estimate.require_labels(sample)
        values = np.unique(sample.y)
        if estimate.steps_at_predictions:
            # The share then moves between labels, and a narrow interval would fall in a gap.
            predicted = sample.labelled.prediction, sample.unlabelled_rows.prediction
            values = np.unique(np.concatenate([values, *predicted]))
        surrogate = _step(sample) if estimate.steps_at_predictions else _unread(sample)
        if estimate.learns:
            sample, surrogate = _smooth_step(sample)

        def fitted(position: int) -> Pivot:
            below = (sample.y <= values[position]) * 1.0
            derived = sample.with_outcome(below, *surrogate(values[position]))
            return estimate.proportions([derived], is_one_of_many=True)[0]

        @cache
        def exact(position: int) -> _Share:
            # A whole pivot would keep a column as long as the table for each value tried.
            pivot = fitted(position)
            return _Share(pivot.value, pivot.se**2, pivot.df)

        share: Callable[[int], _Share] = exact
        if estimate.learns or not (estimate.steps_at_predictions or sample.design.sampling):
            share = _from_anchors(sample, values, exact, estimate.learns)
        # A count of labels moves in whole steps, which a normal curve does not.
        slack = 0.25 / len(sample.y) * estimate.allows_for_few_labels
        found = [_Inverted(sample, values, share, self.names[at], slack) for at in self.wanted]
        for pivot in found if estimate.is_simultaneous else ():
            pivot.sources = fitted(pivot.position).sources
        return [*found]

    def title(self, outcome: str, position: int | None = None) -> str:
        if position is None and self.is_list:
            return f"Quantiles of {outcome}"
        q = self.names[position or 0]
        return f"Median of {outcome}" if q == 0.5 else f"Quantile {q:g} of {outcome}"


Surrogate = Callable[[float], tuple[Array, Array]]


def _step(sample: Sample) -> Surrogate:
    own, other = sample.labelled.prediction, sample.unlabelled_rows.prediction
    return lambda value: ((own <= value) * 1.0, (other <= value) * 1.0)


def _unread(sample: Sample) -> Surrogate:
    """For a method that uses the labels alone."""
    return lambda _: (sample.labelled.prediction, sample.unlabelled_rows.prediction)


def _smooth_step(sample: Sample) -> tuple[Sample, Surrogate]:
    """The chance of lying at or below a value, if the ranks of outcome and prediction were
    jointly normal. It is blind to the prediction's scale, direction and wild values.

    In the sample that it is for, rows that differ in nothing but the prediction are merged by rank.
    """
    y, f, n = np.sort(sample.y), np.sort(sample.labelled.prediction), len(sample.y)
    rows = sample.unlabelled_rows
    scores = special.ndtri((np.arange(2 * n + 1) + 0.5) / (2 * n + 1))
    own = _ranks(f, sample.labelled.prediction)
    a, b = (scores[each] - scores[each].mean() for each in (own, _ranks(y, sample.y)))
    slope = float(np.clip(a @ b / math.sqrt((a @ a) * (b @ b) + 1e-300), -0.999, 0.999))
    if rows.cells.features is None and sample.design.sampling is None and rows.size:
        counts = _rank_counts(f, rows)
        other = counts.nonzero()[0]
        merged = Unlabelled.of(Rows(scores[other]), counts[other])
        sample = replace(sample, unlabelled=merged, unlabelled_rows=merged, outcome=None)
    else:
        other = _ranks(f, rows.prediction)
    scaled = scores * slope

    def at(value: float) -> tuple[Array, Array]:
        level = scores[2 * y.searchsorted(value, "right")]
        chances = special.ndtr((level - scaled) / math.sqrt(1 - slope**2))
        return chances.take(own), chances.take(other)

    return sample, at


def _ranks(ordered: Array, values: Array) -> Array:
    """Twice each value's middle rank among `ordered`."""
    ranks = ordered.searchsorted(values)
    tied = np.flatnonzero(ordered.take(ranks, mode="clip") == values)
    ends = ordered.searchsorted(ordered, "right")[ranks[tied]] + ranks[tied]
    ranks *= 2
    ranks[tied] = ends
    return ranks


def _rank_counts(ordered: Array, rows: Unlabelled) -> Array:
    """How many rows have each of `_ranks`."""
    length = 2 * len(ordered) + 1
    if rows.count.dtype != bool:
        return np.bincount(_ranks(ordered, rows.prediction), rows.count, length)
    # Sorting the rows and placing the labels among them is ten times as quick as the reverse.
    others, distinct = rows.prediction[rows.count], np.unique(ordered)
    others.sort()
    below, upto = (ordered.searchsorted(distinct, side) for side in ("left", "right"))
    start, stop = (others.searchsorted(distinct, side) for side in ("left", "right"))
    counts = np.zeros(length)
    counts[below + upto] = stop - start
    counts[np.append(0, 2 * upto)] = np.append(start, len(others)) - np.append(0, stop)
    return counts


class _Share(NamedTuple):
    value: float
    variance: float
    df: float


def _from_anchors(
    sample: Sample, values: Array, exact: Callable[[int], _Share], is_corrected: bool
) -> Callable[[int], _Share]:
    """A smooth model's correction hardly moves over a few of many labels, so neighbours share a
    fit. The labels' own share stays exact, and without a correction one fit serves them all."""
    n, order = len(sample.y), sample.y.argsort()
    counts = sample.y[order].searchsorted(values, "right")
    plain = np.broadcast_to(sample.design.weight, n)[order].cumsum()[counts - 1] / n

    @cache
    def share(position: int) -> _Share:
        count = int(counts[position])
        # A power of two, so that the bisection's nearby values meet at the same anchors.
        step = 1 << (min(count, n - count) // _ANCHORS_TO_THE_END).bit_length()
        anchor = int(counts.searchsorted(round(count / step) * step)) if is_corrected else 0
        if anchor == position or (is_corrected and abs(counts[anchor] - count) > step):
            return exact(position)
        near, variance, df = exact(anchor)
        value = near + float(plain[position] - plain[anchor])
        # A good model cancels the chance gaps between labels, which an anchor's cannot.
        is_rough = is_corrected and abs(value - near) / n > _ADDED_VARIANCE * variance
        if is_rough or min(near, value) <= _ROUNDING or max(near, value) >= 1 - _ROUNDING:
            return exact(position)
        return _Share(value, variance * value * (1 - value) / (near * (1 - near)), df)

    return share


class _Inverted(Pivot):
    """Its ends are among `values`, or infinite where the labels cannot bound it.

    Each value's share is tested against `q`, with the variance that it would have there. The
    statistic is made monotone along a fixed bisection, so few values need a fit.
    """

    def __init__(
        self, sample: Sample, values: Array, share: Callable[[int], _Share], q: float, slack: float
    ) -> None:
        self._values, self._share, self._q, self._slack = values, share, q, slack
        is_census = sample.design.finite and not sample.design.unlabelled_fraction
        self._least = 0.0 if is_census else q * (1 - q) / sample.design.binomial_size(len(sample.y))
        self.position = at = min(max(self._first(0.0), 0), len(values) - 1)
        super().__init__(float(values[at]), 0.0, share(at).df, limits=sample.bounds)
        lower, upper = self.interval(0.05)
        self.se = (upper - lower) / 2 / float(special.ndtri(0.975))

    def _statistic(self, position: int) -> float:
        value, variance, q = 0.0, 0.0, self._q
        if position >= 0:
            value, variance, _ = self._share(position)
        if _ROUNDING < value < 1 - _ROUNDING:
            variance *= q * (1 - q) / (value * (1 - value))
        else:
            variance = max(variance, self._least)
        gap = value - q + _ROUNDING
        gap = math.copysign(max(abs(gap) - self._slack, 1e-15), gap)
        return gap / math.sqrt(variance) if variance else math.copysign(math.inf, gap)

    def _walk(self, goes_down: Callable[[int, float], bool]) -> tuple[int, float]:
        """The first position at which `goes_down`, and the statistic just before it."""
        low, high = -1, len(self._values)
        least, most = self._statistic(-1), math.inf
        while high - low > 1:
            middle = (low + high) // 2
            here = min(max(self._statistic(middle), least), most)
            if goes_down(middle, here):
                high, most = middle, here
            else:
                low, least = middle, here
        return high, least

    def _first(self, critical: float) -> int:
        if self._statistic(-1) >= critical:
            return -1
        return self._walk(lambda _, statistic: statistic >= critical)[0]

    def _bound(self, critical: float) -> float:
        position = self._first(critical)
        if 0 <= position < len(self._values):
            return float(self._values[position])
        return math.copysign(math.inf, position)

    def _tails(self, null: float) -> tuple[float, float]:
        before = self._walk(lambda position, _: self._values[position] >= null)[1]
        at = self._walk(lambda position, _: self._values[position] > null)[1]
        return float(special.stdtr(self.df, -before)), float(special.stdtr(self.df, at))
