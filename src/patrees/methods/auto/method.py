"""The default method: a correction that varies with the features, with an honest variance.

`model.py` fits a model of the outcome, and `fits.py` turns it into an estimate with its influence
values. The interval's formula is in `intervals/few_labels.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.core.scale import scale_of
from patrees.estimands.equation import Equation
from patrees.estimands.linear import Average
from patrees.methods.auto.debiased import debiased_fit
from patrees.methods.auto.distribution import CorrectedLabelsAlone, SmoothStep
from patrees.methods.auto.fits import from_labels, from_model
from patrees.methods.auto.groups import SharedModel
from patrees.methods.debias import shifted_fits
from patrees.methods.distribution import FitIndicator, ThresholdShares
from patrees.methods.method import GENERAL_OPTIONS, Method, Settings

# A group with this many labels fits a model of its own. It is a judgement.
_LABELS_FOR_OWN_MODEL = 50


@dataclass(frozen=True)
class Auto(Method):
    """Model the outcome, solve with the model's values, and correct by its held-out errors."""

    name = "auto"
    supports = GENERAL_OPTIONS | {"finite", "plan", "predictions", "shrink"}

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        return _unless_labels_do_better(equation, lambda: from_model(equation, settings.seed))

    def fit_threshold(self, equation: Equation, settings: Settings) -> list[Fit]:
        """Fit without trees, which would take too long for some twenty thresholds."""
        return _unless_labels_do_better(
            equation, lambda: from_model(equation, settings.seed, trees=0.0)
        )

    def fit_debiased(self, truth: Equation, proxy: Equation, settings: Settings) -> list[Fit]:
        terms = shifted_fits(truth, proxy, partial(from_labels, scale=scale_of(truth.sample)))
        true, predicted = truth.sample.labelled.covariates, proxy.sample.labelled.covariates
        mistakes_are_rare = bool(np.mean(np.all(true == predicted, axis=0)) > 0.5)
        return [debiased_fit(term, mistakes_are_rare) for term in terms]

    def distribution_function(self, sample: Sample, fit: FitIndicator) -> ThresholdShares:
        return SmoothStep(sample, fit)

    def limits(self, sample: Sample) -> tuple[float, float]:
        return (0.0, 1.0) if scale_of(sample).is_proportion else sample.outcome_range

    def for_groups(self, table: Sample, shrink: bool, settings: Settings) -> Method:
        if scale_of(table).is_unknown or len(table.y) < 2:
            return self
        model = SharedModel(table, settings.seed)
        # Labels that are all alike show no spread by which to weigh the groups.
        return _Shrunk(model) if shrink and np.ptp(table.y) else _Pooled(model)

    def own_labels_only(self) -> Method:
        return _LABELS_ONLY


@dataclass(frozen=True)
class _Pooled(Auto):
    """`auto` for the means of groups, of which the thin ones share a model."""

    model: SharedModel

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        if len(equation.sample.y) >= _LABELS_FOR_OWN_MODEL:
            return super().fit(equation, settings)
        return _unless_labels_do_better(equation, lambda: [self.model.thin_group(equation)])


@dataclass(frozen=True)
class _Shrunk(Auto):
    """`auto` for the means of groups that are pulled together."""

    needs_labels = False

    model: SharedModel

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        return [self.model.shrunk_group(equation.sample)]


@dataclass(frozen=True)
class _LabelsOnly(Auto):
    """`auto`'s interval rules on the labels alone."""

    uses_predictions = False

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        return from_labels(equation, scale_of(equation.sample))

    def fit_threshold(self, equation: Equation, settings: Settings) -> list[Fit]:
        return self.fit(equation, settings)

    def fit_debiased(self, truth: Equation, proxy: Equation, settings: Settings) -> list[Fit]:
        return self.fit(truth, settings)

    def distribution_function(self, sample: Sample, fit: FitIndicator) -> ThresholdShares:
        return CorrectedLabelsAlone(sample, fit)

    def for_groups(self, table: Sample, shrink: bool, settings: Settings) -> Method:
        return self


_LABELS_ONLY = _LabelsOnly()


def _unless_labels_do_better(equation: Equation, with_model: Callable[[], list[Fit]]) -> list[Fit]:
    """Return the fits `with_model`, or those of the labels alone where a model is of no use.

    That is so if the labels show no spread, or if the model puts a proportion outside (0, 1).
    """
    scale = scale_of(equation.sample)
    if scale.is_unknown:
        return from_labels(equation, scale)
    fits = with_model()
    if scale.is_proportion and isinstance(equation, Average) and not 0 < fits[0].value < 1:
        return from_labels(equation, scale)
    return fits
