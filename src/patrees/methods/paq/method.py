"""Prediction-Augmented Quadrature."""

import math
from dataclasses import dataclass

import numpy as np

from patrees.core.arrays import Array
from patrees.core.errors import InputError
from patrees.core.fit import Fit, Influence
from patrees.core.interval import combined_df
from patrees.core.limits import MAX_DEGREE
from patrees.core.sample import Sample
from patrees.estimands.equation import Equation
from patrees.methods.method import INTERVALS, Method, Settings, require_choice, require_integer
from patrees.methods.paq.nearest import nearest_in_space, nearest_on_line
from patrees.methods.paq.nodes import Interpolation, Nodes
from patrees.methods.paq.polynomial import polynomial
from patrees.methods.paq.space import Space


@dataclass(frozen=True)
class PAQ(Method):
    """Interpolate the labels' residuals and average: `mean(u + r̂)` over the unlabelled rows.

    It excels where the residual is a smooth function of one or two features, without noise.
    It estimates means and odds ratios, not regression coefficients.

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
    estimands = ("mean", "odds_ratio")

    degree: int = 1
    interval: str = "full"
    transform: str | None = None

    def __post_init__(self) -> None:
        require_integer("degree", self.degree, 1, MAX_DEGREE)
        require_choice("interval", self.interval, INTERVALS)
        if self.transform is not None:
            require_choice("transform", self.transform, ["rank"])

    def fit(self, equation: Equation, settings: Settings) -> list[Fit]:
        sample, unlabelled = equation.sample, equation.sample.unlabelled
        key = ("interpolation", self.degree, self.transform)
        fit = sample.cached(key, lambda: self._interpolate(sample))
        mean_residual = float(unlabelled.weight @ fit.residual) / unlabelled.size
        value = unlabelled.prediction_moments[0] + mean_residual
        sampling = unlabelled.variance_of_mean(unlabelled.prediction + fit.residual)
        if self.interval == "paper":
            return [Fit(value, np.empty(0), Influence(sampling))]
        noise, noise_df, quadrature_error = fit.errors()
        df = combined_df((sampling + quadrature_error**2, math.inf), (noise, noise_df))
        return [
            Fit(value, np.empty(0), Influence(sampling), further=noise + quadrature_error**2, df=df)
        ]

    def _interpolate(self, sample: Sample) -> Interpolation:
        own, cells = sample.labelled.coordinates, sample.unlabelled.cells.coordinates
        levels = np.array([column.levels for column in own.columns])
        if self.degree > 1 and levels.any():
            raise InputError(
                f"PAQ of degree {self.degree} cannot interpolate between the categories of "
                f"{own.columns[levels.argmax()].name!r}. Leave that feature out, or use degree 1."
            )
        labelled, points, ranked = own.keys(), cells.keys(), self.transform == "rank"
        share = sample.unlabelled.weight / sample.unlabelled.size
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
        nodes = Nodes.of(labelled, sample.residual)
        if self.degree > 1:
            return polynomial(nodes, points, share, self.degree)
        if len(levels) == 1 and levels[0] <= 1:
            return nearest_on_line(nodes, points, share)
        space = Space(nodes.points, points, share, levels, ranked)
        return nearest_in_space(nodes, points, share, space)


def _ranks(values: Array, sample: Sample) -> Array:
    """Each value's empirical CDF among the unlabelled rows."""
    ranks = np.empty_like(values)
    for j, (order, ordered) in enumerate(zip(*sample.unlabelled.cells.ranking, strict=True)):
        passed = np.concatenate([[0.0], np.cumsum(sample.unlabelled.weight[order])])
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
