"""The interval from the labels alone."""

import math
from dataclasses import dataclass

from patrees.core.design import Influence
from patrees.core.fit import Fit
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.intervals.distribution import DistributionFunction, FitIndicator, LabelsAlone
from patrees.intervals.student import NORMAL
from patrees.methods.method import GENERAL_OPTIONS, Method, Settings


@dataclass(frozen=True)
class Classical(Method):
    """The labels' own solution, with the influence values `H⁻¹x·score/n`.

    Their sum of squares is the sandwich (HC0) variance, which for a mean is `Var₀(y)/n`.
    """

    name = "classical"
    supports = GENERAL_OPTIONS | {"finite", "plan"}
    uses_predictions = False
    uses_features = False
    labels_for_own_fit = math.inf

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        solution, terms = equation.labels_only, equation.terms
        scores = equation.scores(equation.sample.y, solution)
        scores *= equation.sample.design.weight / equation.labels_in_group
        return [
            Fit(equation.value(solution, term), Influence(scores * weight), NORMAL)
            for term, weight in zip(terms, equation.influence_weights(solution, terms), strict=True)
        ]

    def fit_debiased(self, truth: Equation, proxy: Equation, settings: Settings) -> list[Fit]:
        return self.fit(truth, settings)

    def distribution_function(self, sample: Sample, fit: FitIndicator) -> DistributionFunction:
        return LabelsAlone(sample, fit)


CLASSICAL = Classical()


def labels_only_form(method: Method) -> Method:
    """Return the method that stands in for this one where only the labels are to be used."""
    return method.own_labels_only() or CLASSICAL
