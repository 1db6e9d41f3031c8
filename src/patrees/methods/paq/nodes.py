"""PAQ's nodes, and what their residuals say about the error of interpolating them.

In this package, `points` are the unlabelled cells' coordinates, with a row for each feature, and
`share` is each cell's share of the unlabelled rows. A node's *quadrature weight* is the
coefficient of its residual in the mean of the interpolated residuals.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from patrees.core.arrays import Array, distinct_rows

# A floor on a product of gaps between nodes, so that the square of its inverse cannot overflow.
_MIN_GAP_PRODUCT = 1e-100


class Interpolation(NamedTuple):
    """The interpolated residual at each unlabelled cell, and on demand the two errors of its mean.

    `noise` gives what `Nodes.noise` does. `quadrature_error` gives the size of the error that would
    remain without noise.
    """

    residual: Array
    noise: Callable[[], tuple[float, float]]
    quadrature_error: Callable[[], float]


class Nodes:
    """The distinct labelled points, sorted, each with its number of labels and mean residual."""

    def __init__(self, labelled: Array, residual: Array) -> None:
        first, node = distinct_rows(labelled)
        self.points, self.label_counts = labelled[:, first], np.bincount(node)
        self.residual = np.bincount(node, residual) / self.label_counts
        self._squares_within = float(((residual - self.residual[node]) ** 2).sum())
        self._of_labels = residual

    def noise(self, weights: Array, contrasts: Array) -> tuple[float, float]:
        """Return the variance `σ̂²·Σw²/m` that label noise adds, and its degrees of freedom.

        The nodes have the quadrature weights `w`, and `m` labels each.

        `σ̂²` pools the squares within the nodes and those of `K` contrasts `c`, which compare
        neighbouring nodes and have the variance of one label:

            σ̂² = (squares within + Σc²/2) / df,    df = labels − nodes + K/2.

        The contrasts overlap, which is why each counts as half a degree of freedom.
        """
        df = len(self._of_labels) - len(self.label_counts) + len(contrasts) / 2
        squares = self._squares_within + float(contrasts @ contrasts) / 2
        label_variance = squares / df if df else float(self._of_labels.var(ddof=1))
        return label_variance * float(weights**2 @ (1 / self.label_counts)), max(df, 1.0)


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
