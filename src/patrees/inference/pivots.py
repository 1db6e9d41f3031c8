"""Where the three axes meet: an estimand, fitted by a method, with its design's variance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from patrees.core.errors import InputError
from patrees.core.family import Family
from patrees.core.fit import Fit
from patrees.core.interval import Pivot
from patrees.core.progress import counted
from patrees.core.sample import Sample
from patrees.core.scale import PROPORTION, scale_of
from patrees.estimands.estimand import Estimand
from patrees.estimands.mean import Mean
from patrees.methods.classical import Classical
from patrees.methods.debias import debiased
from patrees.methods.method import Method, Settings


class _Estimator:
    """What an estimand may ask of the chosen method: `patrees.estimands.estimand.Estimate`."""

    def __init__(self, method: Method, settings: Settings, is_simultaneous: bool = False) -> None:
        self._method, self._settings, self.is_simultaneous = method, settings, is_simultaneous
        self.learns = method.uses_scale and method.prediction_weight != 0
        self.steps_at_predictions = not method.uses_scale and method.prediction_weight != 0
        self.allows_for_few_labels = method.uses_scale

    def __call__(self, sample: Sample, estimand: Estimand) -> list[Pivot]:
        method, settings = self._usable(sample), self._settings
        pivots = self._pivots(sample, lambda: method.fit(estimand.equation(sample), settings))
        is_proportion = settings.scale is not None and settings.scale.is_proportion
        for pivot in pivots if estimand.is_average else ():
            pivot.limits = (0.0, 1.0) if is_proportion else sample.bounds
        return pivots

    def by_group(
        self, groups: Sequence[Sample], estimand: Estimand, shrink: bool = False
    ) -> list[Pivot | InputError]:
        estimator = self
        if estimand.is_average and (place := groups[0].place) is not None:
            method = self._method.for_groups(place.table, shrink, self._settings)
            estimator = _Estimator(method, self._settings, self.is_simultaneous)
        found: list[Pivot | InputError] = []
        for group in counted(groups, "groups"):
            try:
                found += estimand.infer([group], estimator)
            except InputError as error:
                found.append(error)
        return found

    def proportions(self, samples: Sequence[Sample], is_one_of_many: bool = False) -> list[Pivot]:
        method, equations = self._usable(samples[0]), [Mean().equation(each) for each in samples]
        settings = self._settings._replace(scale=PROPORTION, is_one_of_many=is_one_of_many)
        return self._pivots(samples[0], lambda: method.fit_together(equations, settings))

    def debiased(self, truth: Sample, proxy: Sample, estimand: Estimand) -> list[Pivot]:
        method, equations = self._usable(truth), map(estimand.equation, (truth, proxy))
        return self._pivots(
            truth, lambda: debiased(method, next(equations), next(equations), self._settings)
        )

    def require_labels(self, sample: Sample) -> None:
        require_labels(len(sample.y))
        sample.design.require_labels()

    def _usable(self, sample: Sample) -> Method:
        if self._method.needs_labels:
            self.require_labels(sample)
        is_idle = self._method.needs_unlabelled_rows and not sample.unlabelled.size
        return Classical() if is_idle else self._method

    def _pivots(self, sample: Sample, fits: Callable[[], list[Fit]]) -> list[Pivot]:
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                pivots = [sample.design.pivot(fit) for fit in fits()]
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            raise _beyond_floats(self._method) from error
        is_open = self._settings.scale is not None and self._settings.scale.is_unknown
        for pivot in pivots:
            if not math.isfinite(pivot.value + (0 if is_open else pivot.se)):
                raise _beyond_floats(self._method)
        return pivots


def infer(
    estimand: Estimand, method: Method, samples: Sequence[Sample], settings: Settings
) -> list[Pivot | InputError]:
    if method.uses_scale and estimand.uses_magnitudes:
        settings = settings._replace(scale=scale_of(samples))
    if not estimand.is_simultaneous:
        return estimand.infer(samples, _Estimator(method, settings))
    found = replace(estimand, chosen=None).infer(samples, _Estimator(method, settings, True))
    pivots = [each for each in found if isinstance(each, Pivot)]
    family = Family(pivots) if pivots else None
    for pivot in pivots:
        pivot.family = family
    return [found[position] for position in estimand.wanted]


def infer_one(
    estimand: Estimand, method: Method, samples: Sequence[Sample], settings: Settings
) -> Pivot:
    (pivot,) = infer(estimand, method, samples, settings)
    if isinstance(pivot, InputError):
        raise pivot
    return pivot


def parts_of(estimand: Estimand, sample: Sample) -> list[Sample]:
    return sample.split() if estimand.is_split else [sample]


def require_labels(count: int) -> None:
    if count < 2:
        found = "is only 1 labelled row" if count else "are no labelled rows"
        raise InputError(f"There {found}, and an interval needs at least 2. Label more rows.")


def labels_needed(n: int, ratio: float, rows: float = math.inf) -> float:
    """The labels, out of `rows`, that scale the classical standard error at `n` by `ratio`."""
    inverse = 1 / rows + ratio * ratio * (1 / n - 1 / rows)
    return math.inf if inverse <= 1e-20 else 1 / inverse


def _beyond_floats(method: Method) -> InputError:
    return InputError(
        f"The method {method.name!r} cannot compute with these numbers: they are too large, too "
        "small or too close together. Rescale the columns to ordinary sizes."
    )
