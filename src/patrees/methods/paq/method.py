"""Prediction-Augmented Quadrature."""

import math
from dataclasses import dataclass

import numpy as np

from patrees.core.arrays import Array
from patrees.core.design import Influence
from patrees.core.errors import InputError, require_choice, require_integer
from patrees.core.fit import Fit
from patrees.core.limits import MAX_DEGREE
from patrees.core.pivot import satterthwaite_df
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.intervals.student import NORMAL, Student
from patrees.methods.method import FROM_MEANS, INTERVALS, Method, Settings
from patrees.methods.paq.nearest import nearest_in_space, nearest_on_line
from patrees.methods.paq.nodes import Interpolation, Nodes
from patrees.methods.paq.polynomial import polynomial
from patrees.methods.paq.space import Space
from patrees.methods.regions import sampling_error


@dataclass(frozen=True)
class PAQ(Method):
    """Interpolate the labels' residuals and average: `mean(u + r̂)` over the unlabelled rows.

    It excels where the residual is a smooth function of one or two features, without noise.
    It estimates means, and so differences, shares and odds ratios, but no coefficients.

    Parameters
    ----------
    degree
        1 takes the residual of the nearest labelled row. From 2 to 10, it is the degree of a
        piecewise polynomial; with several features the labels must then lie on a full grid.
    interval
        `"paper"` is `SE² = Var(u + r̂)/N`, which misses often when labels are noisy. `"full"`
        adds the label noise and the quadrature error.
    transform
        `"rank"` first replaces each feature by its empirical CDF among the unlabelled rows.

    Examples
    --------
    >>> import numpy as np, patrees
    >>> x = np.linspace(0, 1, 1001)
    >>> y = np.where(np.arange(1001) % 25 == 0, x**2, np.nan)
    >>> result = patrees.mean(y, 0 * x, features=x, method=patrees.PAQ(degree=2))
    >>> round(result.estimate, 4)
    0.3333
    """

    name = "paq"
    always_labelled = ("degree", "interval")
    estimands = FROM_MEANS

    degree: int = 1
    interval: str = "full"
    transform: str | None = None

    def __post_init__(self) -> None:
        require_integer("degree", self.degree, 1, MAX_DEGREE)
        require_choice("interval", self.interval, INTERVALS)
        if self.transform is not None:
            require_choice("transform", self.transform, ["rank"])

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        sample, unlabelled = equation.sample, equation.sample.unlabelled.pooled
        key = ("interpolation", self.degree, self.transform)
        interpolation = sample.cached(key, lambda: self._interpolate(sample))
        mean_residual = float(unlabelled.weight @ interpolation.residual) / unlabelled.size
        value = unlabelled.prediction_moments[0] + mean_residual
        sampling = sampling_error(unlabelled.prediction + interpolation.residual, unlabelled)
        # The labels' noise is estimated from their neighbours, and not attributed label by label.
        influence = Influence(np.empty(0), sampling)
        if self.interval == "paper":
            return [Fit(value, influence, NORMAL)]
        noise, noise_df = interpolation.noise()
        quadrature_error = interpolation.quadrature_error()
        known_variance = sampling.sum_of_squares + quadrature_error**2
        df = satterthwaite_df(np.array([known_variance, noise]), np.array([math.inf, noise_df]))
        return [Fit(value, influence, Student(df), extra_variance=noise + quadrature_error**2)]

    def _interpolate(self, sample: Sample) -> Interpolation:
        """Return the labels' residuals, interpolated at the unlabelled cells."""
        features, cells = sample.labelled.coordinates, sample.unlabelled.pooled.cells.coordinates
        levels = np.array([column.levels for column in features.columns])
        if self.degree > 1 and levels.any():
            raise InputError(
                f"PAQ of degree {self.degree} cannot interpolate between the categories of "
                f"{features.columns[levels.argmax()].name!r}. Leave that feature out, or use "
                "degree 1."
            )
        labelled, points, ranked = features.keys(), cells.keys(), self.transform == "rank"
        share = sample.unlabelled.pooled.weight / sample.unlabelled.size
        if ranked:
            for keys in (labelled, points):
                keys[levels == 0] = _ranks(keys[levels == 0], sample)
            for j in np.flatnonzero(levels):
                # The categories without unlabelled rows have the same ranks, and so are one.
                absent = ~np.isin(labelled[j], points[j, share > 0])
                labelled[j, absent] = labelled[j, absent.argmax()]
        if np.isnan(labelled).any() or np.isnan(points).any():
            if self.degree > 1:
                raise InputError(
                    f"PAQ of degree {self.degree} cannot interpolate in a feature with missing "
                    "values. Fill them in, or use degree 1."
                )
            labelled, points = _filled(labelled, points, share)
            levels = np.pad(levels, (0, len(points) - len(levels)))
        nodes = Nodes(labelled, sample.residual)
        if self.degree > 1:
            return polynomial(nodes, points, share, self.degree)
        if len(levels) == 1 and levels[0] <= 1:
            return nearest_on_line(nodes, points, share)
        space = Space(nodes.points, points, share, levels, ranked)
        return nearest_in_space(nodes, points, share, space)


def _ranks(values: Array, sample: Sample) -> Array:
    """Return each value's empirical CDF among the unlabelled rows."""
    ranks = np.empty_like(values)
    for j, (order, ordered) in enumerate(zip(*sample.unlabelled.pooled.cells.ranking, strict=True)):
        passed = np.concatenate([[0.0], np.cumsum(sample.unlabelled.pooled.weight[order])])
        ranks[j] = passed[np.searchsorted(ordered, values[j], side="right")] / passed[-1]
    return np.where(np.isnan(values), np.nan, ranks)


def _filled(labelled: Array, points: Array, share: Array) -> tuple[Array, Array]:
    """Put the mean in for a missing value, and add a column that says that it was missing."""
    both = np.hstack([labelled, points])
    missing = np.isnan(both)
    n = labelled.shape[1]
    present = ~missing[:, n:] @ share
    means = np.nan_to_num(points) @ share / np.where(present > 0, present, 1.0)
    both = np.vstack([np.where(missing, means[:, np.newaxis], both), missing[missing.any(axis=1)]])
    return both[:, :n], both[:, n:]
