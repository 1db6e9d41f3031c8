"""The estimate and the variance of PART, and of the partition estimator, once the regions are set.

A region has a share `p` of the `N` unlabelled rows, and `n` labels whose residuals `r = y − f` have
the mean `r̄` and the sample variance `σ̂²`. With `u` for the unlabelled rows' predictions,

    estimate = mean(u) + Σ p·r̄
    paper's variance = Σ p²σ̂²/n
    full variance = Σ p²σ̂²/n + Var₁(u + r̄)/N

The sums run over the regions. `Var₁` is the sample variance, with the divisor `N − 1`, over the
unlabelled rows, each with the `r̄` of its region. At `depth=cv`, the mean squared held-out error
takes the place of `σ̂²`.

A least-squares coefficient `j` is the mean of `b·y`, where `b` is entry `j` of `(ZᵀZ/N)⁻¹x`, `x` is
a row's covariates, and `Z` holds the unlabelled rows'. So it takes `b·r` in place of `r`. In its
variance `b·(u − xᵀθ̂)` takes the place of `u`, where `θ̂` is the vector of estimated coefficients.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Influence, UnlabelledInfluence
from patrees.core.fit import Fit, Leaf
from patrees.core.rows import Unlabelled
from patrees.estimands.equation import Equation
from patrees.estimands.linear import LeastSquares
from patrees.intervals.student import NORMAL


class Regions(NamedTuple):
    """A division of the rows into regions.

    Attributes
    ----------
    of_label
        Each label's region.
    mass
        Each region's count of unlabelled rows.
    of_cell, rules
        Give, on demand, each unlabelled cell's region, and each region in words.
    held_out
        Each label's error under a tree grown without it. With these errors `e`, the labels'
        variance is `Σ p²·Σe²/n²`.
    """

    of_label: Array
    mass: Array
    of_cell: Callable[[], Array]
    rules: Callable[[], list[str]]
    held_out: Array | None = None


class _Correction:
    """`Σ p·r̄`, with the influence values `p·(r − r̄)/√(n(n − 1))`.

    Their squares add up to the paper's variance, `Σ p²σ̂²/n`.
    """

    def __init__(self, residual: Array, regions: Regions, unlabelled_rows: float) -> None:
        self.regions = regions
        region, count = regions.of_label, len(regions.mass)
        self.share = regions.mass / unlabelled_rows
        self.labels = np.bincount(region, minlength=count)
        # A region with no unlabelled rows has no weight, and may have fewer than two labels.
        labels = np.maximum(self.labels, 2.0)
        self.means = np.bincount(region, residual, count) / labels
        self.value = float(self.share @ self.means)
        if regions.held_out is None:
            weights = self.share / np.sqrt(labels * (labels - 1))
            self.influence = (residual - self.means[region]) * weights[region]
        else:
            self.influence = regions.held_out * (self.share / labels)[region]

    def leaves(self) -> list[Leaf]:
        columns = self.share.tolist(), self.labels.tolist(), self.means.tolist()
        return [leaf for leaf in map(Leaf, self.regions.rules(), *columns) if leaf.share > 0]


def fit_regions(
    equation: Equation, find_regions: Callable[[Array, int], Regions], interval: str
) -> list[Fit]:
    """Fit each wanted term. `find_regions` is given its residuals `b·r` and its position."""
    assert isinstance(equation, LeastSquares)
    sample, rows = equation.sample, equation.sample.unlabelled.pooled
    coefficients, corrections = equation.from_predictions(), {}
    # The full interval needs the whole fitted line, and so every term's regions.
    for term in range(len(coefficients)) if interval == "full" else equation.terms:
        residual = equation.labelled_multiplier(term) * sample.residual
        corrections[term] = _Correction(residual, find_regions(residual, term), rows.size)
        coefficients[term] += corrections[term].value

    fits = []
    for term in equation.terms:
        correction = corrections[term]
        influence = Influence(correction.influence)
        if interval == "full":
            b, line = equation.unlabelled_multiplier(term), equation.unlabelled_line(coefficients)
            imputed = b * (rows.prediction - line) + correction.means[correction.regions.of_cell()]
            influence.unlabelled = sampling_error(imputed, rows, b)
        fits.append(Fit(float(coefficients[term]), influence, NORMAL, leaves=correction.leaves))
    return fits


def sampling_error(
    imputed: Array, rows: Unlabelled, slope: Array | float = 1.0
) -> UnlabelledInfluence:
    """Return the influence values on the mean of `imputed`, whose squares add up to `Var₁/N`.

    Within a cell, the imputed value moves with the prediction, by `slope`.
    """
    mean, divisor = rows.weight @ imputed / rows.size, math.sqrt(rows.size * max(rows.size - 1, 1))
    return UnlabelledInfluence(
        rows.variance_of_mean(imputed, slope),
        lambda cells: (imputed[cells] - mean) / divisor,
        rows,
    )
