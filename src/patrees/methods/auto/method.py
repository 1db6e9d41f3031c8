"""The default method: a correction that varies with the features, with an honest variance.

`model.py` fits a model of the outcome, and `fits.py` turns it into an estimate with its influence
values. The interval's formula is in `intervals/few_labels.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.estimands.basis import basis_of
from patrees.estimands.equation import Equation, NoSolution
from patrees.estimands.mean import average_of
from patrees.intervals.distribution import DistributionFunction, FitIndicator
from patrees.intervals.scale import scale_of
from patrees.methods.auto.debiased import covariates_grossness, debiased_fit
from patrees.methods.auto.distribution import CorrectedLabelsAlone, SmoothStep
from patrees.methods.auto.fits import OutcomeModel, blended, from_labels, from_model
from patrees.methods.auto.groups import shrunk_groups, thin_groups
from patrees.methods.auto.model import fit_outcome
from patrees.methods.debias import shifted_fits
from patrees.methods.method import GENERAL_OPTIONS, LEARNING, Method, Settings


@dataclass(frozen=True)
class Auto(Method):
    """Model the outcome, solve with the model's values, and correct by its held-out errors."""

    name = "auto"
    supports = (
        GENERAL_OPTIONS | LEARNING | {"finite", "plan", "predictions", "shrink", "shift: label"}
    )

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        return blended_fits(equation, _learner(equation, settings))

    def fit_quickly(self, equation: Equation, settings: Settings) -> list[Fit]:
        """Fit without trees, which would take too long for many means."""
        return blended_fits(equation, _learner(equation, settings, trees=0.0))

    def fit_debiased(self, truth: Equation, proxy: Equation, settings: Settings) -> list[Fit]:
        terms = shifted_fits(truth, proxy, partial(from_labels, scale=scale_of(truth.sample)))
        grossness = covariates_grossness(truth.sample, proxy.sample)
        return [debiased_fit(term, truth.sample, grossness) for term in terms]

    def distribution_function(self, sample: Sample, fit: FitIndicator) -> DistributionFunction:
        return SmoothStep(sample, fit)

    def limits(self, sample: Sample) -> tuple[float, float]:
        return (0.0, 1.0) if scale_of(sample).is_proportion else sample.possible.range

    def for_groups(self, table: Sample, shrink: bool, settings: Settings) -> Method:
        if scale_of(table).is_unknown or len(table.y) < 2:
            return self
        learn = _learner(average_of(table), settings)
        return ShrunkGroups(learn) if shrink and np.ptp(table.y) else _ThinGroups(learn)

    def own_labels_only(self) -> Method:
        return _LABELS_ONLY

    def without_text(self) -> Method:
        return self


@dataclass(frozen=True)
class _ThinGroups(Auto):
    """`auto` for the means of thin groups, which share the model that `learn` fits."""

    # A group with this many labels fits a model of its own. It is a judgement.
    labels_for_own_fit = 50

    learn: Callable[[], OutcomeModel]

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        return [thin_groups(equation, self.learn())]


@dataclass(frozen=True)
class ShrunkGroups(Auto):
    """`auto` for the means of groups that are pulled together."""

    needs_labels = False
    labels_for_own_fit = math.inf

    learn: Callable[[], OutcomeModel]

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        return [shrunk_groups(equation.sample, self.learn())]


@dataclass(frozen=True)
class _LabelsOnly(Auto):
    """`auto`'s interval rules on the labels alone."""

    uses_predictions = False
    labels_for_own_fit = math.inf

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        return from_labels(equation)

    def fit_quickly(self, equation: Equation, settings: Settings) -> list[Fit]:
        return self.fit(equation, settings)

    def fit_debiased(self, truth: Equation, proxy: Equation, settings: Settings) -> list[Fit]:
        return self.fit(truth, settings)

    def distribution_function(self, sample: Sample, fit: FitIndicator) -> DistributionFunction:
        return CorrectedLabelsAlone(sample, fit)

    def for_groups(self, table: Sample, shrink: bool, settings: Settings) -> Method:
        return self


_LABELS_ONLY = _LabelsOnly()


def _learner(
    equation: Equation, settings: Settings, trees: float = 1.0
) -> Callable[[], OutcomeModel]:
    return lambda: fit_outcome(
        equation.sample, basis_of(equation.sample, equation.score.constraint), settings.seed, trees
    )


def blended_fits(equation: Equation, learn: Callable[[], OutcomeModel]) -> list[Fit]:
    """Return the blend of the fits with a model and without. The labels alone may have none."""
    if scale_of(equation.sample).is_unknown:
        return from_labels(equation)
    fits = from_model(equation, learn())
    try:
        pairs = zip(from_labels(equation), fits, strict=True)
    except NoSolution:
        return fits
    return [blended(equation.sample.design, *pair) for pair in pairs]
