"""A plug-in at work. It estimates a mean, and the other questions are built from that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from patrees.core.errors import InputError, listing, require_call
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.estimands.linear import LeastSquares
from patrees.intervals.distribution import DistributionFunction, FitIndicator, StepAtPrediction
from patrees.methods.auto.method import ShrunkGroups, blended_fits
from patrees.methods.method import GENERAL_OPTIONS, LEARNING, Method, Settings, Unsupported
from patrees.methods.plugin.answers import ModelValues, read_answer
from patrees.methods.plugin.sample import PluginSample, RowByRow


@dataclass(frozen=True, eq=False)
class Plugin(Method):
    """A function of a `PluginSample`, in one of two forms. Only its answer shows which.

    The first gives a mean with its error or its bounds. The second gives a model's values, which
    take the place of `auto`'s model in its estimate and its interval.
    """

    supports = GENERAL_OPTIONS - {"predicted", "no prediction"} | LEARNING
    supports |= {"finite", "predictions", "shrink"}
    takes_merged_rows = False

    name: str  # type: ignore[misc]
    function: Callable[..., Any]
    options: Mapping[str, Any]

    def __post_init__(self) -> None:
        require_call(self.function, 1, self.options, f"the plug-in {self.name!r} on a sample")

    def labelled_options(self) -> dict[str, object]:
        return {
            name: " ".join(repr(self.options[name]).splitlines()) for name in sorted(self.options)
        }

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        sample = equation.sample
        rows = RowByRow(sample, settings)
        answer = self._answer(rows.of_outcome())
        if isinstance(answer, ModelValues):
            fits = blended_fits(equation, lambda: rows.outcome_model(answer))
            for fit in fits:
                fit.details = answer.details
            return fits
        if not isinstance(equation, LeastSquares):
            raise self._needs_model(equation.score.name.replace("_", " "))
        if sample.design.finite:
            raise self._needs_model("population='finite'")
        if sampling := sample.design.sampling:
            shift = [] if sampling.odds is None else ["shift"]
            raise self._needs_model(listing([*sampling.given, *shift]))
        if sample.labelled.covariates is None:
            return [answer]
        return [self._estimate(rows.of_coefficient(equation, term)) for term in equation.terms]

    def distribution_function(self, sample: Sample, fit: FitIndicator) -> DistributionFunction:
        return StepAtPrediction(sample, fit)

    def for_groups(self, table: Sample, shrink: bool, settings: Settings) -> Method:
        if not shrink:
            return self
        rows = RowByRow(table, settings)
        answer = self._answer(rows.of_outcome())
        if not isinstance(answer, ModelValues):
            raise self._needs_model("'shrink'")
        # Labels without spread give nothing to weigh the groups by.
        return ShrunkGroups(lambda: rows.outcome_model(answer)) if np.ptp(table.y) else self

    def _answer(self, sample: PluginSample) -> Fit | ModelValues:
        if sample.alpha >= 1:
            raise InputError("A plug-in's one-sided bound needs an alpha below 0.5.")
        try:
            # The plug-in gets NumPy's usual tolerance of 0/0, and not ours.
            with np.errstate(all="warn", under="ignore"):
                answer = self.function(sample, **self.options)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"The plug-in {self.name!r} raised {type(error).__name__}: {error}"
            ) from error
        sizes = len(sample.y), len(sample.unlabelled_prediction)
        try:
            return read_answer(answer, sample.alpha, *sizes)
        except ValueError as error:
            raise InputError(f"The plug-in {self.name!r} returned {error}.") from None

    def _estimate(self, sample: PluginSample) -> Fit:
        answer = self._answer(sample)
        if isinstance(answer, ModelValues):
            raise InputError(f"The plug-in {self.name!r} changed its form between two calls.")
        return answer

    def _needs_model(self, what: str) -> Unsupported:
        return Unsupported(
            f"The plug-in {self.name!r} returns an estimate of its own, so it does not support "
            f"{what}. Let it return a model's `held_out` and `unlabelled` values, or use 'auto'."
        )
