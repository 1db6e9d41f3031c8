"""Predict-Then-Debias (Kluger et al. 2025), for rows whose covariates are predicted too.

    θ̂ = θ̂(labelled rows, true values) + λ·shift
    shift = θ̂(all rows, predicted values) − θ̂(labelled rows, predicted values)

The shift estimates zero, so any `λ` is valid. The variance is least at
`λ = −Cov(θ̂, shift)/Var(shift)`. `truth` is the equation on the true values, and `proxy` that on
the predicted ones.
"""

from collections.abc import Callable
from typing import NamedTuple

from patrees.core.design import DesignedInfluence, Influence
from patrees.core.errors import InputError
from patrees.core.fit import Fit
from patrees.estimands.equation import Equation

# A shift with this share of the estimate's variance is constant, but for rounding.
_ROUNDING = 1e-20


class Moments(NamedTuple):
    """The variances of an estimate and of its shift, and their covariance."""

    variance: float
    covariance: float
    shift_variance: float

    @property
    def best_weight(self) -> float:
        """The `λ` of least variance."""
        if self.shift_variance > _ROUNDING * self.variance:
            return -self.covariance / self.shift_variance
        return 0.0


class Shifted(NamedTuple):
    """One term's fit on the true values, with the `shift` that the predictions offer."""

    fit: Fit
    shift: float
    shift_influence: Influence
    moments: Moments

    def at(self, weight: float) -> Fit:
        """Return the estimate at `λ = weight`."""
        fit, shift = self.fit, self.shift_influence
        assert shift.unlabelled is not None
        influence = Influence(
            fit.influence.labelled + weight * shift.labelled,
            shift.unlabelled.scaled(weight),
            expected=weight * shift.expected,
            is_held_out=fit.influence.is_held_out,
        )
        return Fit(fit.value + weight * self.shift, influence, fit.rule, fit.extra_variance)


def shifted_fits(
    truth: Equation, proxy: Equation, from_labels: Callable[[Equation], list[Fit]]
) -> list[Shifted]:
    """Return each term's fit and shift. `from_labels` fits an equation on its labelled rows."""
    fits, sample = from_labels(truth), proxy.sample
    rows, design = sample.unlabelled, sample.design
    try:
        proxy_fits = from_labels(proxy)
        on_all_rows = proxy.imputed(sample.y, rows.prediction)
    except InputError as error:
        raise InputError(f"With the predicted values: {error}") from None
    labelled_share = design.weight * ((1 - design.unlabelled_fraction) / len(sample.y))
    scores = proxy.scores(sample.y, on_all_rows) * labelled_share
    projections = proxy.project(on_all_rows, proxy.terms, rows.prediction)
    shifted = []
    for term, fit, proxy_fit, projection in zip(
        proxy.terms, fits, proxy_fits, projections, strict=True
    ):
        as_rows_of_the_table = projection.influence_weight * scores
        influence = Influence(
            as_rows_of_the_table - proxy_fit.influence.labelled,
            projection.unlabelled.scaled(design.unlabelled_fraction / rows.size),
            expected=as_rows_of_the_table,
            is_held_out=proxy_fit.influence.is_held_out,
        )
        pair = [DesignedInfluence(design, fit.influence), DesignedInfluence(design, influence)]
        (variance, covariance), (_, shift_variance) = design.covariance(pair).among([0, 1]).tolist()
        shift = proxy.value(on_all_rows, term) - proxy_fit.value
        moments = Moments(variance, covariance, shift_variance)
        shifted.append(Shifted(fit, shift, influence, moments))
    return shifted
