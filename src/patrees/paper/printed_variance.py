"""The paper's variance estimator for a coefficient, exactly as printed. It is not consistent."""

from dataclasses import dataclass

import numpy as np

from patrees.core.fit import Fit
from patrees.estimands.equation import Equation
from patrees.estimands.linear import LeastSquares
from patrees.methods.method import Method, Settings
from patrees.methods.part.method import PART


@dataclass(frozen=True)
class PrintedPART(Method):
    """PART's tree and estimate, with `M̂ = Σ (r − xᵀR̂)²xxᵀ/(n − 1)` in each leaf."""

    name = "part_printed"
    estimands = ("regression",)
    always_labelled = ("depth",)

    depth: int = 1

    def __post_init__(self) -> None:
        PART(self.depth)

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        assert isinstance(equation, LeastSquares)
        part, sample, x = PART(self.depth, interval="paper"), equation.sample, equation.basis.x
        whitened, residual = equation.unlabelled_inverse @ x, sample.residual
        fits = part.fit(equation, settings)
        for term, fit in zip(equation.terms, fits, strict=True):
            b = equation.labelled_multiplier(term) * np.ones(len(residual))
            regions = part._regions(sample, b * residual, term)
            for leaf, share in enumerate(regions.mass / regions.mass.sum()):
                own = regions.of_label == leaf
                count = int(own.sum())
                left = residual[own] - (whitened[:, own] @ residual[own] / count) @ x[:, own]
                fit.influence.labelled[own] = share * b[own] * left / (count * (count - 1)) ** 0.5
        return fits
