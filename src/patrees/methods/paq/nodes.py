"""PAQ's nodes, and what their residuals say about the error of interpolating them.

In this package, `points` are the unlabelled cells' coordinates, with a row for each feature, and
`share` is each cell's share of the unlabelled rows. A node's *quadrature weight* is the
coefficient of its residual in the mean of the interpolated residuals.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from patrees.core.arrays import Array, distinct_rows

# A floor on a product of gaps between nodes, so that the square of its inverse cannot overflow.
_MIN_GAP_PRODUCT = 1e-100


class InterpolationErrors(NamedTuple):
    """The two errors of a mean of interpolated residuals.

    Label noise adds `noise_variance`, which is estimated on `noise_df` degrees of freedom.
    `quadrature_error` is the size of the error that would remain without noise.
    """

    noise_variance: float
    noise_df: float
    quadrature_error: float


@dataclass(frozen=True, eq=False)
class Interpolation:
    """The interpolated residual at each unlabelled cell. Its `errors` are computed on demand."""

    residual: Array
    errors: Callable[[], InterpolationErrors]


@dataclass(frozen=True, eq=False)
class Nodes:
    """The distinct labelled points, sorted, each with its number of labels and mean residual.

    `squares_within` is the residuals' sum of squares about their own node's mean, and
    `residual_variance` their variance over all the labels.
    """

    points: Array
    label_counts: Array
    residual: Array
    squares_within: float
    residual_variance: float

    @classmethod
    def of(cls, points: Array, residual: Array) -> "Nodes":
        """Merge the labels that lie at the same point."""
        first, node = distinct_rows(points)
        counts = np.bincount(node)
        means = np.bincount(node, residual) / counts
        squares_within = float(((residual - means[node]) ** 2).sum())
        return cls(points[:, first], counts, means, squares_within, float(residual.var(ddof=1)))

    def errors(
        self, weights: Array, contrasts: Array, quadrature_error: float
    ) -> InterpolationErrors:
        """Estimate the noise variance `σ̂²·Σw²/m`, for quadrature weights `w` and `m` labels a node.

        `σ̂²` pools the squares within the nodes and those of `K` contrasts `c`, which compare
        neighbouring nodes and have the variance of one label:

            σ̂² = (squares_within + Σc²/2) / df,    df = labels − nodes + K/2.

        The contrasts overlap, which is why each counts as half a degree of freedom.
        """
        df_within = int(self.label_counts.sum()) - len(self.label_counts)
        df = df_within + len(contrasts) / 2
        squares = self.squares_within + float(contrasts @ contrasts) / 2
        label_variance = squares / df if df else self.residual_variance
        noise_variance = label_variance * float(weights**2 @ (1 / self.label_counts))
        return InterpolationErrors(noise_variance, max(df, 1.0), quadrature_error)


def contrasts_along(axis: Array, residual: Array, label_counts: Array, order: int) -> Array:
    """Return the residuals' divided differences along their last dimension, which lies on `axis`.

    Each window of `order + 1` nodes gives `Σ aⱼrⱼ / √(Σ aⱼ²/mⱼ)`, where `aⱼ = (−1)ʲ / Π|xⱼ − xₖ|`
    over `k ≠ j`, and `mⱼ` counts the node's labels. This has the variance of one label. It is zero
    for a polynomial of degree below `order`, so it measures noise.
    """
    order = min(order, len(axis) - 1)
    if order == 0:
        return np.empty(0)
    windows = sliding_window_view(axis, order + 1)
    windows = (windows - windows[:, :1]) / (windows[:, -1:] - windows[:, :1])
    # The identity puts 1 in place of a node's gap to itself.
    gaps = windows[:, :, np.newaxis] - windows[:, np.newaxis, :] + np.eye(order + 1)
    gap_products = np.maximum(np.abs(gaps).prod(axis=2), _MIN_GAP_PRODUCT)
    coefficients = 1 / gap_products * (-1) ** np.arange(order + 1)
    values = sliding_window_view(residual - residual.mean(), order + 1, axis=-1)
    counts = sliding_window_view(label_counts, order + 1, axis=-1)
    scale = np.sqrt((coefficients**2 / counts).sum(axis=-1))
    return ((coefficients * values).sum(axis=-1) / scale).ravel()


def extrapolation_error(axis: Array, residual: Array, x: Array, share: Array, degree: int) -> float:
    """Return the first neglected term of extrapolating a polynomial beyond the outermost nodes.

    Each end adds `|a·Σ share·Π(x − xₖ)|`. The sum is over the cells beyond that end, and the
    product over the `degree + 1` nodes nearest to it. `a` is the leading coefficient of a
    polynomial of one more degree, fitted by least squares to twice as many nodes as it has terms.
    """
    terms = degree + 2
    if len(axis) < terms:
        return 0.0
    error = 0.0
    for inward, is_beyond in ((1, x < axis[0]), (-1, x > axis[-1])):
        nodes, values = axis[::inward][: 2 * terms], residual[::inward][: 2 * terms]
        span = nodes[-1] - nodes[0]
        powers = np.vander((nodes - nodes[0]) / span, terms)
        coefficients, *_ = np.linalg.lstsq(powers, values - values[0])
        products = ((x[is_beyond, np.newaxis] - nodes[: degree + 1]) / span).prod(axis=1)
        error += abs(float(coefficients[0] * (share[is_beyond] @ products)))
    return error
