"""The prediction-powered bootstrap (Zrnic 2024)."""

import math
from dataclasses import dataclass

import numpy as np

from patrees.core.arrays import centred
from patrees.core.design import Influence, UnlabelledInfluence
from patrees.core.errors import InputError, require_integer
from patrees.core.fit import Fit
from patrees.estimands.equation import Equation
from patrees.intervals.student import Student
from patrees.methods.method import Method, Settings

_USUAL_RESAMPLES = 1_000
_MOST_RESAMPLES = 1_000_000
_FEWEST_IN_A_TAIL = 5


@dataclass(frozen=True)
class PPBoot(Method):
    """Percentiles of PPI on resampled labels, with the `λ` of least bootstrap variance.

    That is `λ = Cov₀(y, f)/n ÷ (Var₀(f)/n + Var₀(u)/N)`. The unlabelled rows' mean is drawn from
    its normal limit. A small `alpha` gets more than the usual 1,000 resamples.
    """

    name = "ppboot"
    # An odds ratio's interval is symmetric in the logarithm, which would ignore the percentiles.
    estimands = ("mean", "difference", "shares")
    uses_features = False

    resamples: int | None = None

    def __post_init__(self) -> None:
        if self.resamples is not None:
            require_integer("resamples", self.resamples, 100, _MOST_RESAMPLES)

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        from patrees.methods.competitors.kernel import resampled_means

        tail = min(settings.alpha / 2, 0.25)
        needed = math.ceil(_FEWEST_IN_A_TAIL / tail - 1e-9)
        resamples = self.resamples or min(max(_USUAL_RESAMPLES, needed), _MOST_RESAMPLES)
        if resamples < needed:
            raise InputError(
                f"'ppboot' needs {needed:,} resamples for this alpha, and has {resamples:,}. "
                "Raise `resamples` or alpha, or use 'auto'."
            )
        sample, rows = equation.sample, equation.sample.unlabelled
        n, (u_mean, u_squares) = len(sample.y), rows.prediction_moments
        y_mean, y = float(equation.labels_only), equation.residuals
        f_mean, f = centred(sample.labelled.prediction)
        shift_variance = float(f @ f) / n**2 + u_squares / rows.size**2
        weight = float(y @ f) / n**2 / shift_variance if shift_variance > 0 else 0.0
        errors = y - weight * f
        unlabelled = UnlabelledInfluence.of_mean(weight * rows.prediction, rows)

        rng = np.random.default_rng(settings.seed)
        # Sorted, so that the order of the table's rows changes no draw.
        deviations = resampled_means(np.sort(errors), resamples, rng)
        deviations += math.sqrt(unlabelled.sum_of_squares) * rng.standard_normal(resamples)
        low, high = np.quantile(deviations, [tail, 1 - tail]).tolist()
        se = math.sqrt(float(errors @ errors) / n**2 + unlabelled.sum_of_squares)
        rule = Student.reaching(max(-low, 0.0), max(high, 0.0), se, 2 * tail)
        return [Fit(y_mean + weight * (u_mean - f_mean), Influence(errors / n, unlabelled), rule)]
