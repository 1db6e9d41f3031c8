"""The share of rows at or below each threshold, from which a quantile's interval is found.

Each share is the mean of the indicator `y ≤ t`. Methods differ in what predicts that indicator.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.fit import LiveComponent
from patrees.core.sample import Possible, Sample

FitIndicator = Callable[[Sample], LiveComponent]
ROUNDING = 1e-12


class Share(NamedTuple):
    """An estimate of the share of rows at or below a threshold."""

    value: float
    variance: float
    df: float


class Predicted(NamedTuple):
    """The predictions of an indicator, on the labelled rows and on the unlabelled ones."""

    labelled: Array
    unlabelled: Array


class DistributionFunction:
    """A method's estimate of `F(t) = P(y ≤ t)`, fitted at each threshold that is asked for.

    The sorted `thresholds` are the labels' values. `continuity_correction` is taken off each gap
    between a share and `q`, and `limits` is the range in which the outcome must lie.
    """

    continuity_correction = 0.0

    def __init__(self, sample: Sample, fit: FitIndicator) -> None:
        self.sample, self._fit = sample, fit
        self.thresholds, self.limits = np.unique(sample.y), sample.possible.bounds
        self._shares: dict[int, Share] = {}

    def predicted(self, threshold: float) -> Predicted:
        """Return the predictions of `y ≤ threshold`."""
        raise NotImplementedError

    def fitted(self, position: int) -> LiveComponent:
        """Return the fit at one threshold, with its influence values."""
        threshold = self.thresholds[position]
        is_below = (self.sample.y <= threshold) * 1.0
        predictions = self.predicted(threshold)
        possible = Possible(is_zero_to_one=True, may_change=self.may_cross(position))
        return self._fit(self.sample.with_outcome(is_below, *predictions, possible))

    def may_cross(self, position: int) -> Array | None:
        """Say which labels could have fallen on the other side of a threshold, if that matters."""
        return None

    def labels_quantile(self, q: float) -> int:
        """Return about the position of the labels' own quantile."""
        return int(self.labels_up_to.searchsorted(q * len(self.sample.y)))

    def around(self, position: int, errors: float) -> range:
        """Return the positions whose shares may lie within so many standard errors of one's."""
        return range(len(self.thresholds) + 1)

    def share(self, position: int) -> Share:
        """Return the share at one threshold. It may be found from a fit at a neighbouring one."""
        return self.exact_share(position)

    def exact_share(self, position: int) -> Share:
        """Return the share from a fit at this very threshold."""
        if position not in self._shares:
            # A whole fit would keep a column as long as the table for each threshold tried.
            pivot = self.fitted(position).pivot
            self._shares[position] = Share(pivot.value, pivot.se**2, pivot.df)
        return self._shares[position]

    def carried_over(self, anchor: int, position: int) -> Share | None:
        """Return the share at `anchor`, moved by the labels between it and `position`.

        Its variance is rescaled as `F(1 − F)`. That says nothing at 0 or 1, which gives None.
        """
        anchored, variance, df = self.exact_share(anchor)
        share = anchored + float(self._labelled_shares[position] - self._labelled_shares[anchor])
        if min(anchored, share) <= ROUNDING or max(anchored, share) >= 1 - ROUNDING:
            return None
        return Share(share, variance * share * (1 - share) / (anchored * (1 - anchored)), df)

    @cached_property
    def labels_up_to(self) -> Array:
        """How many labels lie at or below each threshold."""
        return np.sort(self.sample.y).searchsorted(self.thresholds, "right")

    @cached_property
    def _labelled_shares(self) -> Array:
        """The labels' own weighted share at or below each threshold."""
        y, weight = self.sample.y, self.sample.design.weight
        if not isinstance(weight, np.ndarray):
            return self.labels_up_to / len(y)
        return np.asarray(weight[y.argsort()].cumsum()[self.labels_up_to - 1] / len(y))


class LabelsAlone(DistributionFunction):
    """The labels' own distribution function."""

    def predicted(self, threshold: float) -> Predicted:
        """Return the outcome's predictions as they are, since they will not be read."""
        return Predicted(self.sample.labelled.prediction, self.sample.unlabelled.prediction)

    def share(self, position: int) -> Share:
        # For independent rows the variance is binomial, so one fit serves every threshold.
        if position and self.sample.design.sampling is None:
            return self.carried_over(0, position) or self.exact_share(position)
        return self.exact_share(position)


class StepAtPrediction(DistributionFunction):
    """`y ≤ t` is predicted by `f ≤ t`, as in `ppi-python`."""

    def __init__(self, sample: Sample, fit: FitIndicator) -> None:
        super().__init__(sample, fit)
        self._predictions = sample.labelled.prediction, sample.unlabelled.prediction
        # The share also moves between the labels, and a narrow interval would fall in a gap.
        self.thresholds = np.unique(np.concatenate([self.thresholds, *self._predictions]))

    def predicted(self, threshold: float) -> Predicted:
        return Predicted(*((values <= threshold) * 1.0 for values in self._predictions))
