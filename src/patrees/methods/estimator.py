"""A method at work: it fits what a question asks for, and applies the design and the rule."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from patrees.core.arrays import Array
from patrees.core.component import Fitted
from patrees.core.errors import InputError
from patrees.core.estimate import Estimate
from patrees.core.fit import Fit
from patrees.core.pivot import NO_LIMITS
from patrees.core.rows import Rows
from patrees.core.sample import Sample
from patrees.estimands.linear import average_of, equation_of
from patrees.estimands.score import Score
from patrees.methods.classical import labels_only_form
from patrees.methods.distribution import ThresholdShares
from patrees.methods.method import Method, Settings

_NO_NAME = (None,)


class MethodEstimator:
    """Provides what `estimands.estimand.Estimator` describes, by one method."""

    def __init__(self, method: Method, settings: Settings) -> None:
        self._method, self._settings = method, settings
        self._for_groups: dict[tuple[Sample, bool], Method] = {}

    @property
    def uses_predictions(self) -> bool:
        return self._method.uses_predictions

    def solve(self, sample: Sample, score: Score, terms: Sequence[int] = (0,)) -> Estimate:
        method, settings = _usable(self._method, sample), self._settings
        if sample.labelled.true_covariates is None:
            equation = equation_of(sample, score, terms)
            return Estimate(terms, _fitted(method, sample, lambda: method.fit(equation, settings)))
        # One weight may serve all the terms, so all are fitted.
        truth, proxy = with_true_covariates(sample), replace(sample, y=sample.labelled.prediction)
        every_term = range(len(sample.labelled.true_covariates))
        equations = equation_of(truth, score, every_term), equation_of(proxy, score, every_term)
        fitted = _fitted(method, truth, lambda: method.fit_debiased(*equations, settings))
        return Estimate(every_term, fitted).take(terms)

    def mean(self, sample: Sample, g_weights: Array | None = None) -> Estimate:
        return self._mean(self._method, sample, g_weights)

    def rough_mean(self, sample: Sample) -> Estimate:
        return Estimate(_NO_NAME, [self._quickly(_usable(self._method, sample), sample)])

    def known_shares(self, sample: Sample, code_of: Callable[[Rows], Array], count: int) -> Array:
        design, rows, n = sample.design, sample.unlabelled, len(sample.y)
        shares = np.bincount(code_of(sample.labelled), np.broadcast_to(design.weight, n), count) / n
        if not _usable(self._method, sample).uses_predictions:
            return shares
        unlabelled = np.bincount(code_of(rows.cells), rows.count, count) / rows.size
        return shares + design.unlabelled_fraction * (unlabelled - shares)

    def require_labels(self, sample: Sample) -> None:
        require_labels(sample)

    def group_mean(self, sample: Sample, shrink: bool = False) -> Estimate:
        if sample.place is None:
            return self._mean(self._method, sample)
        key = sample.place.table, shrink
        if key not in self._for_groups:
            self._for_groups[key] = self._method.for_groups(*key, self._settings)
        return self._mean(self._for_groups[key], sample)

    def shares(self, indicators: Sequence[Sample]) -> Estimate:
        sample = indicators[0]
        method, equations = _usable(self._method, sample), list(map(average_of, indicators))
        fit_all = partial(method.fit_shares, equations, self._settings)
        fitted = _fitted(method, sample, fit_all, method.limits(sample))
        for share, indicator in zip(fitted, indicators, strict=True):
            share.sample = indicator
        return Estimate(range(len(fitted)), fitted)

    def distribution_function(self, sample: Sample) -> ThresholdShares:
        fit = partial(self._quickly, _usable(self._method, sample))
        return self._method.distribution_function(sample, fit)

    def _quickly(self, method: Method, sample: Sample) -> Fitted:
        equation = average_of(sample)
        return _fitted(method, sample, lambda: method.fit_quickly(equation, self._settings))[0]

    def _mean(self, chosen: Method, sample: Sample, g_weights: Array | None = None) -> Estimate:
        method, settings = _usable(chosen, sample), self._settings
        fitted = _fitted(
            method,
            sample,
            lambda: method.fit(average_of(sample), settings),
            method.limits(sample),
            g_weights,
        )
        return Estimate(_NO_NAME, fitted)


def with_true_covariates(sample: Sample) -> Sample:
    """Return the sample with its labelled rows' true covariates in place of the predicted ones."""
    labelled = sample.labelled
    true = Rows(labelled.prediction, None, labelled.true_covariates, offset=labelled.offset)
    return replace(sample, labelled=true)


def require_labels(sample: Sample) -> None:
    """Refuse a sample whose labels are too few for any interval."""
    if len(sample.y) < 2:
        found = "is only 1 labelled row" if len(sample.y) else "are no labelled rows"
        raise InputError(f"There {found}, and an interval needs at least 2. Label more rows.")
    sample.design.require_labels()


def _usable(method: Method, sample: Sample) -> Method:
    """Return the method, or its labels-only form if there is no row to predict."""
    if not method.needs_labels:
        return method
    require_labels(sample)
    return method if sample.unlabelled.size else labels_only_form(method)


def _fitted(
    method: Method,
    sample: Sample,
    fit_all: Callable[[], list[Fit]],
    limits: tuple[float, float] = NO_LIMITS,
    g_weights: Array | None = None,
) -> list[Fitted]:
    """Run the fits. Each gets its variance from the design, and its pivot from its own rule."""
    design, fitted = sample.design, []
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            for fit in fit_all():
                if g_weights is not None and len(fit.influence.labelled):
                    errors = fit.influence.labelled - fit.influence.expected
                    fit.influence.labelled = fit.influence.expected + g_weights * errors
                variance = design.variance(fit.influence)
                if not math.isfinite(fit.value + variance) or math.isnan(fit.extra_variance):
                    raise FloatingPointError
                if not design.is_census:
                    variance += design.finite_population_factor * fit.extra_variance
                pivot = fit.rule.pivot(fit.value, variance, fit.influence, design)
                pivot.limits = limits
                fitted.append(Fitted(pivot, fit, sample))
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise InputError(
            f"The method {method.name!r} cannot compute with these numbers: they are too large, "
            "too small or too close together. Rescale the columns to ordinary sizes."
        ) from error
    return fitted
