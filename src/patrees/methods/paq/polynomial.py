"""PAQ of degree 2 and above: piecewise polynomials, and their tensor product on a grid."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from patrees.core.arrays import Array, blocks
from patrees.core.errors import InputError
from patrees.methods.paq.nodes import Interpolation, Nodes, contrasts_along, extrapolation_error


class _Term(NamedTuple):
    """One term of the interpolant: for each point, a node and the coefficient of its residual."""

    node: Array
    coefficient: Array


def polynomial(nodes: Nodes, points: Array, share: Array, degree: int) -> Interpolation:
    """Interpolate by `r̂(x) = Σ Lⱼ(x)·rⱼ`, with the Lagrange polynomials `Lⱼ` of the nodes near `x`.

    The noise is estimated from divided differences of order `degree + 1` along each feature, and
    the quadrature error adds up the features' errors of extrapolation.
    """
    axes = _grid_axes(nodes, degree)
    shape = tuple(map(len, axes))
    # High powers would magnify the rounding of a large constant in the residuals.
    mean = float(nodes.residual.mean())
    centred = nodes.residual - mean
    residual, weights = np.full(points.shape[1], mean), np.zeros(len(centred))
    for block in blocks(points.shape[1]):
        for node, coefficient in _tensor_terms(axes, points[:, block], degree):
            residual[block] += coefficient * centred[node]
            weights += np.bincount(node, coefficient * share[block], len(weights))

    def lines_along(j: int, values: Array) -> Array:
        """Arrange the nodes' values with a row for each line of the grid along the feature `j`."""
        return np.moveaxis(values.reshape(shape), j, -1).reshape(-1, shape[j])

    def noise() -> tuple[float, float]:
        contrasts = []
        for j, axis in enumerate(axes):
            values, counts = lines_along(j, centred), lines_along(j, nodes.label_counts)
            contrasts.append(contrasts_along(axis, values, counts, degree + 1))
        return nodes.noise(weights, np.concatenate(contrasts))

    def error_along(j: int) -> float:
        mean_line = lines_along(j, centred).mean(axis=0)
        return extrapolation_error(axes[j], mean_line, points[j], share, degree)

    return Interpolation(residual, noise, lambda: sum(map(error_along, range(len(axes)))))


def _grid_axes(nodes: Nodes, degree: int) -> list[Array]:
    """Return each feature's distinct values. Refuse a grid with holes, or with too few values."""
    axes = [np.unique(column) for column in nodes.points]
    if math.prod(map(len, axes)) != len(nodes.label_counts):
        raise InputError(
            f"PAQ of degree {degree} with several features needs labels on a full grid, with "
            "every combination of the features' values labelled. Use degree 1, or one feature."
        )
    fewest = min(map(len, axes))
    if fewest <= degree:
        raise InputError(
            f"PAQ of degree {degree} needs labels at {degree + 1} distinct values of each "
            f"feature, but one has {fewest}. Use a lower degree."
        )
    return axes


def _tensor_terms(axes: list[Array], points: Array, degree: int) -> Iterator[_Term]:
    """Yield each product of one Lagrange term for each feature, with its node on the whole grid."""
    terms = [_lagrange_terms(axis, x, degree) for axis, x in zip(axes, points, strict=True)]
    for first, *factors in itertools.product(*terms):
        node, coefficient = first
        for axis, factor in zip(axes[1:], factors, strict=True):
            node = node * len(axis) + factor.node
            coefficient = coefficient * factor.coefficient
        yield _Term(node, coefficient)


def _lagrange_terms(axis: Array, x: Array, degree: int) -> list[_Term]:
    """Return `Lⱼ(x) = Π(x − xₖ)/(xⱼ − xₖ)`, over `k ≠ j`, for each node `j` of the piece at `x`.

    A piece has `degree + 1` consecutive nodes, and shares its ends with its neighbours. The last
    piece takes the last nodes, and the outer pieces extend beyond the ends of the axis.
    """
    piece = np.searchsorted(axis[degree:-1:degree], x)
    start = np.minimum(piece * degree, len(axis) - 1 - degree)
    knots = [axis[start + j] for j in range(degree + 1)]
    terms = []
    for j, x_j in enumerate(knots):
        coefficient = np.ones(len(x))
        for x_k in knots[:j] + knots[j + 1 :]:
            coefficient *= (x - x_k) / (x_j - x_k)
        terms.append(_Term(start + j, coefficient))
    return terms
