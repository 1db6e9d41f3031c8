"""The formulas that PART and the partition estimator share, once the regions are chosen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from patrees.core.arrays import Array
from patrees.core.fit import Fit, Influence, Leaf
from patrees.estimands.equation import Equation
from patrees.estimands.linear import LeastSquares


@dataclass(frozen=True, eq=False)
class Regions:
    """Each label's region, each region's count of unlabelled rows, and, on demand, more.

    With the labels' `held_out` errors, those give the variance.
    """

    of_label: Array
    mass: Array
    of_cell: Callable[[], Array]
    rules: Callable[[], list[str]]
    held_out: Array | None = None


class _Correction:
    """`Σ p·r̄` over the regions, and influence values whose squares add up to `Σ p²σ̂²/n`."""

    def __init__(self, residual: Array, regions: Regions, size: float) -> None:
        self.regions = regions
        region, length = regions.of_label, len(regions.mass)
        self.share = regions.mass / size
        self.labels = np.bincount(region, minlength=length)
        # A region with no unlabelled rows has no weight, and may have fewer than two labels.
        labels = np.maximum(self.labels, 2.0)
        self.means = np.bincount(region, residual, length) / labels
        self.value = float(self.share @ self.means)
        if regions.held_out is None:
            scale = self.share / np.sqrt(labels * (labels - 1))
            self.influence = (residual - self.means[region]) * scale[region]
        else:
            self.influence = regions.held_out * (self.share / labels)[region]

    def leaves(self) -> list[Leaf]:
        columns = self.share.tolist(), self.labels.tolist(), self.means.tolist()
        return [leaf for leaf in map(Leaf, self.regions.rules(), *columns) if leaf.share > 0]


def fit_regions(
    equation: Equation, find: Callable[[Array, int], Regions], interval: str
) -> list[Fit]:
    """A term is the mean of `b·y`. `find` is given its residuals `b·r` and its position."""
    assert isinstance(equation, LeastSquares)
    sample, wanted = equation.sample, equation.estimand.wanted
    rows, values, corrections = sample.unlabelled, equation.predicted(), {}
    # The full interval needs the whole fitted line, and so every term's regions.
    for term in range(len(values)) if interval == "full" else wanted:
        residual = equation.multiplier(term) * sample.residual
        corrections[term] = _Correction(residual, find(residual, term), rows.size)
        values[term] += corrections[term].value

    fits = []
    for term in wanted:
        correction = corrections[term]
        fit = Fit(float(values[term]), correction.influence, leaves=correction.leaves)
        if interval == "full":
            b, line = equation.on_cells(term, values)
            imputed = b * (rows.prediction - line) + correction.means[correction.regions.of_cell()]
            fit.unlabelled = Influence(rows.variance_of_mean(imputed, b))
        fits.append(fit)
    return fits
