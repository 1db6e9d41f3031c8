"""`auto`'s weight for Predict-Then-Debias, which allows for having been tuned on the labels."""

from dataclasses import replace

import numpy as np

from patrees.core.arrays import satterthwaite_count
from patrees.core.fit import Fit
from patrees.intervals.few_labels import FewLabels
from patrees.intervals.floor import least_covariate_variance
from patrees.methods.debias import Shifted

# However much one label decides of λ, its error is at most doubled.
_MOST_LEVERAGE = 0.5


def debiased_fit(term: Shifted, mistakes_are_rare: bool) -> Fit:
    """Return the fit at the best `λ`, shrunk by `1 − 1/t²` where `t` is that weight's t-statistic.

    Each label is scored as if `λ` had been tuned without it. `mistakes_are_rare` says that most
    labelled rows have all their covariates predicted exactly.
    """
    labels_only, moments, shift = term.fit, term.moments, term.shift_influence.labelled
    r_squared = -moments.best_weight * moments.covariance / (moments.variance or 1.0)
    squares = shift**2
    if r_squared <= 0 or not squares.any():
        return labels_only
    t_squared = r_squared / max(1 - r_squared, 1e-12) * satterthwaite_count(shift)
    fit = term.at(moments.best_weight * max(1 - 1 / t_squared, 0.0))

    influence, leverage = fit.influence, np.minimum(squares / squares.sum(), _MOST_LEVERAGE)
    errors = (influence.labelled - influence.expected) / (1 - leverage)
    influence.labelled = errors + influence.expected
    assert isinstance(fit.rule, FewLabels)
    fit.rule = replace(fit.rule, outcome_influence=labels_only.influence.labelled)
    if mistakes_are_rare:
        floor = least_covariate_variance(labels_only.influence.labelled)
        fit.extra_variance += max(floor - float(errors @ errors), 0.0)
    return fit
