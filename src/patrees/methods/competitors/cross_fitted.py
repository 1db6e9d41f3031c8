"""The methods that fit a model `m` of the outcome in folds.

The estimate is `mean(y − λm) + λ·mean(m)`, with the first mean over the labels, each predicted by
the other folds, and the second over the unlabelled rows. Both methods get `auto`'s learner, so
that neither is outdone merely by a better one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, centred
from patrees.core.design import Influence, UnlabelledInfluence
from patrees.core.errors import InputError, require_integer
from patrees.core.fit import Fit
from patrees.core.rows import Unlabelled
from patrees.core.sample import Sample
from patrees.estimands.basis import Basis
from patrees.estimands.equation import Equation
from patrees.intervals.student import NORMAL
from patrees.methods.auto.model import fit_outcome
from patrees.methods.folds import deal
from patrees.methods.method import FROM_MEANS, Method, Settings

_MOST_FOLDS = 100
_FEWEST_LABELS = 6
# The folds' models are averaged, so between them they need little more than `auto`'s trees.
_TREES_IN_ALL = 2.0
# A shrunken model deserves a weight above 1, but one far above it is noise.
_MOST_WEIGHT = 2.0


class CrossFit(NamedTuple):
    """The folds' models.

    Attributes
    ----------
    fold, held_out
        Each label's fold, and its prediction from the other folds.
    fitted
        The models' average at each unlabelled cell.
    means
        Each model's mean over the unlabelled rows.
    """

    fold: Array
    held_out: Array
    fitted: Array
    means: Array


@dataclass(frozen=True)
class _InFolds(Method):
    estimands = FROM_MEANS

    folds: int = 5

    def __post_init__(self) -> None:
        require_integer("folds", self.folds, 2, _MOST_FOLDS)

    def _cross_fit(self, sample: Sample, seed: int) -> CrossFit:
        if len(sample.y) < (least := max(self.folds, _FEWEST_LABELS)):
            raise InputError(
                f"The method {self.label!r} needs at least {least} labels to fit in folds, and "
                f"there are {len(sample.y)}. Use 'auto'."
            )
        key = "cross-fit", self.folds, seed
        return sample.cached(key, lambda: cross_fit(sample, self.folds, seed))


@dataclass(frozen=True)
class CrossPPI(_InFolds):
    """Cross-prediction (Zrnic and Candès 2024): a model trained on the labels, with `λ = 1`."""

    name = "cross-ppi"

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        sample = equation.sample
        if sample.labelled.features is None:
            raise InputError(
                "The method 'cross-ppi' trains its own predictor, so it needs features. Name some, "
                "or use 'reppi' to recalibrate the prediction alone."
            )
        model = self._cross_fit(sample, settings.seed)
        return [_corrected(sample, model, 1.0)]


@dataclass(frozen=True)
class RePPI(_InFolds):
    """Recalibrated PPI (Ji, Lei and Zrnic 2025), with `λ = Cov(y, m)/((1 + n/N)·Var(m))`."""

    name = "reppi"

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        sample = equation.sample
        model = self._cross_fit(sample, settings.seed)
        y, guess = equation.residuals, centred(_offsets(model))[1]
        spread = float(guess @ guess) * (1 + len(y) / sample.unlabelled.size)
        # A model that is flat but for rounding has nothing to weigh.
        weight = float(y @ guess) / spread if spread > 1e-20 * float(y @ y) else 0.0
        return [_corrected(sample, model, min(max(weight, 0.0), _MOST_WEIGHT))]


def cross_fit(sample: Sample, folds: int, seed: int) -> CrossFit:
    """Fit a model without each fold in turn."""
    rows, n = sample.unlabelled, len(sample.y)
    cells, fold = len(rows.cells), deal(sample, folds, seed)
    # The held-out labels are predicted as more cells.
    both = Unlabelled.of(rows.cells.joined(sample.labelled), np.append(rows.count, [True] * n))
    model = CrossFit(fold, np.empty(n), np.zeros(cells), np.empty(folds))
    for k in range(folds):
        seen = np.flatnonzero(fold != k)
        part = Sample(sample.y[seen], sample.labelled.take(seen), both, sample.design)
        fitted = fit_outcome(part, Basis(part), seed + k, _TREES_IN_ALL / folds).fitted
        model.held_out[fold == k] = fitted[cells:][fold == k]
        model.fitted[:] += fitted[:cells] * (1 - len(seen) / n)
        model.means[k] = rows.moments(fitted[:cells], float(sample.y[0]))[0]
    return model


def _offsets(model: CrossFit) -> Array:
    """Return the held-out predictions, each about its own model's mean over the unlabelled rows."""
    return model.held_out - model.means[model.fold]


def _corrected(sample: Sample, model: CrossFit, weight: float) -> Fit:
    """Return the estimate at `λ = weight`."""
    rows, n = sample.unlabelled, len(sample.y)
    value = centred(sample.y - weight * _offsets(model))[0]
    errors = centred(sample.y - weight * model.held_out)[1]
    unlabelled = UnlabelledInfluence.of_mean(weight * model.fitted, rows)
    return Fit(value, Influence(errors / n, unlabelled), NORMAL)
