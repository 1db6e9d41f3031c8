"""Where the parts meet: a question is put to a method, and its estimate to the interval rules."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import ONE_GROUP, Array, of_group
from patrees.core.errors import InputError
from patrees.core.estimate import Entry, Estimate, slopes_of
from patrees.core.fit import Fit, LiveComponent
from patrees.core.pivot import NO_LIMITS, Pivot
from patrees.core.rows import Rows
from patrees.core.sample import Sample, Split
from patrees.estimands.equation import Equation
from patrees.estimands.estimand import Estimand
from patrees.estimands.linear import LeastSquares
from patrees.estimands.mean import average_of
from patrees.estimands.score import LINEAR, Score
from patrees.intervals.combination import pivot_of
from patrees.intervals.distribution import DistributionFunction
from patrees.intervals.joint import joint_pivots
from patrees.intervals.looks import over_looks
from patrees.methods.classical import labels_only_form
from patrees.methods.method import Method, Settings

_NO_NAME = (None,)


class Inference(NamedTuple):
    """An estimate, and for each of its entries the pivot or the reason why it has none."""

    estimate: Estimate
    pivots: list[Pivot | InputError]

    def only_pivot(self) -> Pivot:
        """Return the pivot of its one entry, or raise the reason why that has none."""
        (pivot,) = self.pivots
        if isinstance(pivot, InputError):
            # A copy, since the frames in its traceback would keep it, and the table, in a cycle.
            raise InputError(*pivot.args)
        return pivot


def infer(
    estimand: Estimand, method: Method, samples: Sequence[Sample], settings: Settings
) -> Inference:
    """Answer a question by one method. `samples` are those of `estimand.parts`."""
    estimator = MethodEstimator(method, settings)
    if estimand.is_simultaneous:
        # Even if only one interval is wanted, all the others decide how far it is widened.
        estimate = replace(estimand, chosen=None).estimate(samples, estimator)
        pivots = joint_pivots(estimate)
        together = sum(isinstance(pivot, Pivot) for pivot in pivots)
        estimate, pivots = estimate.take(estimand.wanted), [pivots[at] for at in estimand.wanted]
    else:
        estimate, together = estimand.estimate(samples, estimator), 1
        pivots = [
            entry.pivot if isinstance(entry, LiveComponent) else pivot_of(entry)
            for entry in estimate.entries
        ]
    if settings.looks is not None:
        pivots = [
            over_looks(pivot, entry, settings.looks, samples[0].design.finite, together)
            for pivot, entry in zip(pivots, estimate.entries, strict=True)
        ]
    return Inference(estimate, pivots)


def infer_one(
    estimand: Estimand, method: Method, samples: Sequence[Sample], settings: Settings
) -> Pivot:
    """Return the pivot of a question that wants one result, as a trial's does."""
    return infer(estimand, method, samples, settings).only_pivot()


def details_of(entry: Entry) -> dict[str, float]:
    """Return a plug-in's details. Where an entry compares groups, each name ends in its group."""
    fitted = [each for each in slopes_of(entry) if isinstance(each, LiveComponent)]
    return {
        f"{name}[{each.sample.name}]" if len(fitted) > 1 else name: value
        for each in fitted
        for name, value in (each.fit.details or {}).items()
    }


class MethodEstimator:
    """Provides what `estimands.estimand.Estimator` describes, by one method."""

    def __init__(self, method: Method, settings: Settings) -> None:
        self._method, self._settings = method, settings
        self.uses_predictions = method.uses_predictions
        self._for_groups: dict[tuple[Sample, bool], Method] = {}
        self._group_means: dict[tuple[Sample, int], list[LiveComponent]] = {}

    def solve(self, sample: Sample, score: Score, terms: Sequence[int] = (0,)) -> Estimate:
        method, settings = _usable(self._method, sample), self._settings
        if sample.labelled.true_covariates is None:
            fit = partial(method.fit, _equation_of(sample, score, terms), settings)
            return Estimate(terms, _components(method, sample, fit))
        # One weight may serve all the terms, so all are fitted.
        truth, proxy = with_true_covariates(sample), replace(sample, y=sample.labelled.prediction)
        every_term = range(len(sample.labelled.true_covariates))
        equations = _equation_of(truth, score, every_term), _equation_of(proxy, score, every_term)
        fit = partial(method.fit_debiased, *equations, settings)
        return Estimate(every_term, _components(method, truth, fit)).take(terms)

    def mean(self, sample: Sample, g_weights: Array | None = None) -> Estimate:
        means = self._means(_usable(self._method, sample), sample, g_weights)
        return Estimate(_NO_NAME * len(means), means)

    def rough_mean(self, sample: Sample) -> Estimate:
        return Estimate(_NO_NAME, [self._quickly(_usable(self._method, sample), sample)])

    def group_mean(self, samples: Sequence[Sample], position: int, shrink: bool) -> Estimate:
        """Fit a sample by itself, unless it is a group that the method fits with all the others."""
        if not isinstance(samples, Split):
            return self.mean(samples[position])
        table, together, group = samples.table, samples.together, samples.groups[position]
        if (table, shrink) not in self._for_groups:
            self._for_groups[table, shrink] = self._method.for_groups(table, shrink, self._settings)
        method = _usable(self._for_groups[table, shrink], together, group)
        if of_group(together.design.labels, group) >= method.labels_for_own_fit:
            return self.mean(samples[position])
        # The first group that asks has all of them fitted. The others then find theirs.
        batch = together, id(method)
        if batch not in self._group_means:
            self._group_means[batch] = self._means(method, together)
        mean = self._group_means[batch][group]
        _require_computed(method, mean)
        return Estimate(_NO_NAME, [mean])

    def known_shares(self, sample: Sample, code_of: Callable[[Rows], Array], count: int) -> Array:
        design, rows, n = sample.design, sample.unlabelled, len(sample.y)
        shares = np.bincount(code_of(sample.labelled), np.broadcast_to(design.weight, n), count) / n
        if not _usable(self._method, sample).uses_predictions:
            return shares
        unlabelled = np.bincount(code_of(rows.cells), rows.count, count) / rows.size
        return np.asarray(shares + design.unlabelled_fraction * (unlabelled - shares))

    def shares(self, sample: Sample, count: int) -> Estimate:
        method = _usable(self._method, sample)
        sample = sample.merged() if method.takes_merged_rows else sample
        indicators = [sample.mapped(partial(np.equal, code)) for code in range(count)]
        fit = partial(method.fit_shares, list(map(average_of, indicators)), self._settings)
        shares = _components(method, sample, fit, method.limits(indicators[0]))
        for share, indicator in zip(shares, indicators, strict=True):
            share.sample = indicator
        return Estimate(range(count), shares)

    def distribution_function(self, sample: Sample) -> DistributionFunction:
        fit = partial(self._quickly, _usable(self._method, sample))
        return self._method.distribution_function(sample, fit)

    def _quickly(self, method: Method, sample: Sample) -> LiveComponent:
        fit = partial(method.fit_quickly, average_of(sample), self._settings)
        return _components(method, sample, fit)[0]

    def _means(
        self, method: Method, sample: Sample, g_weights: Array | None = None
    ) -> list[LiveComponent]:
        """Return the mean of each of the sample's groups."""

        def fit() -> list[Fit]:
            (mean,) = method.fit(average_of(sample), self._settings)
            own = mean.influence
            if g_weights is None or not len(own.labelled):
                return [mean]
            labelled = own.expected + g_weights * (own.labelled - own.expected)
            return [replace(mean, influence=replace(own, labelled=labelled))]

        return _components(method, sample, fit, method.limits(sample))


def _equation_of(sample: Sample, score: Score, terms: Sequence[int]) -> Equation:
    """Return a score's equation on the sample, in closed form where it has one."""
    if score == LINEAR and sample.labelled.covariates is None:
        return average_of(sample)
    kind = LeastSquares if score == LINEAR else Equation
    return sample.cached((score, tuple(terms)), lambda: kind(sample, score, terms))


def with_true_covariates(sample: Sample) -> Sample:
    """Return the sample with its labelled rows' true covariates in place of the predicted ones."""
    labelled = sample.labelled
    true = Rows(labelled.prediction, None, labelled.true_covariates, offset=labelled.offset)
    return replace(sample, labelled=true)


def _usable(method: Method, sample: Sample, group: int = 0) -> Method:
    """Return the method, or its labels-only form if there is no row to predict."""
    if not method.needs_labels:
        return method
    sample.design.require_labels(group)
    return method if of_group(sample.unlabelled.size, group) else labels_only_form(method)


def _components(
    method: Method,
    sample: Sample,
    fit_all: Callable[[], list[Fit]],
    limits: tuple[float, float] = NO_LIMITS,
) -> list[LiveComponent]:
    """Run the fits. Of several groups, one that cannot be computed gets NaN and spoils no other."""
    is_alone = sample.design.per_group is ONE_GROUP
    try:
        with np.errstate(all="raise" if is_alone else "ignore", under="ignore"):
            components = [each for fit in fit_all() for each in fit.components(sample)]
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise _cannot_compute(method) from error
    for component in components:
        component.pivot.limits = limits
        if is_alone:
            _require_computed(method, component)
    return components


def _require_computed(method: Method, component: LiveComponent) -> None:
    if math.isnan(component.pivot.se) or not math.isfinite(component.pivot.value):
        raise _cannot_compute(method)


def _cannot_compute(method: Method) -> InputError:
    return InputError(
        f"The method {method.name!r} cannot compute with these numbers: they are too large, "
        "too small or too close together. Rescale the columns to ordinary sizes."
    )
