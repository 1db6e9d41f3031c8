"""PAQ of degree 1: each unlabelled row takes the residual of its nearest labelled rows.

Nodes that are equally near share the weight, in proportion to their numbers of labels.
"""

import numpy as np

from patrees.core.arrays import Array, distinct_rows
from patrees.methods.paq.nodes import Interpolation, Nodes, contrasts_along, extrapolation_error
from patrees.methods.paq.space import Space

# These three only absorb rounding, and their sizes are judgements.
# Distances this close are equal: 0.2 lies midway between 0.1 and 0.3, whatever the rounding.
_TIE_TOLERANCE = 1e-9
# A node's neighbour is sought from this far beside it, so that rounding has no tie to break.
_NUDGE = 1e-7
# A plane has no slope along a direction whose singular value is below this share of the largest.
_RANK_TOLERANCE = 1e-8


def nearest_on_line(nodes: Nodes, points: Array, share: Array) -> Interpolation:
    """Interpolate in one feature. The noise is estimated from second divided differences."""
    axis, x, counts = nodes.points[0], points[0], nodes.label_counts
    midpoints, tolerance = (axis[:-1] + axis[1:]) / 2, _TIE_TOLERANCE * np.diff(axis)
    node = np.searchsorted(midpoints + tolerance, x)
    residual = nodes.residual[node]
    # A cell at a midpoint has been given the node on its left, and now shares the next one too.
    tied = np.flatnonzero(x >= np.append(midpoints - tolerance, np.inf)[node])
    left = node[tied]
    right = left + 1
    right_portion = counts[right] / (counts[left] + counts[right])
    residual[tied] += right_portion * (nodes.residual[right] - nodes.residual[left])

    def noise() -> tuple[float, float]:
        weights = np.bincount(node, share, len(axis))
        np.subtract.at(weights, left, right_portion * share[tied])
        np.add.at(weights, right, right_portion * share[tied])
        return nodes.noise(weights, contrasts_along(axis, nodes.residual, counts, order=2))

    return Interpolation(
        residual, noise, lambda: extrapolation_error(axis, nodes.residual, x, share, degree=0)
    )


def nearest_in_space(nodes: Nodes, points: Array, share: Array, space: Space) -> Interpolation:
    """Interpolate in several features, by the Euclidean distance in `space`."""
    point_of_cell: Array | slice = slice(None)
    if space.wide_feature is not None:
        # A category without labels may tie with hundreds of others, so ask once for equal points.
        first, point_of_cell = distinct_rows(points)
        points, share = points[:, first], np.bincount(point_of_cell, share)
    counts = nodes.label_counts
    residual, weights = np.empty(len(share)), np.zeros(len(counts))
    for tree, positions, queries in space.searches(points):
        distances, two_nearest = tree.query(queries, k=2)
        node, radius = two_nearest[:, 0], distances[:, 0] * (1 + _TIE_TOLERANCE)
        is_tied = distances[:, 1] <= radius
        residual[positions] = nodes.residual[node]
        weights += np.bincount(node, np.where(is_tied, 0.0, share[positions]), len(counts))
        if is_tied.any():
            tied = positions[is_tied]
            neighbours = tree.query_ball_point(queries[is_tied], radius[is_tied])
            # There is one entry for each pair of a tied point and one of its nearest nodes.
            pair_point = np.repeat(np.arange(len(neighbours)), list(map(len, neighbours)))
            pair_node = np.concatenate(neighbours)
            portion = counts[pair_node] / np.bincount(pair_point, counts[pair_node])[pair_point]
            residual[tied] = np.bincount(pair_point, portion * nodes.residual[pair_node])
            weights += np.bincount(pair_node, portion * share[tied][pair_point], len(counts))
    return Interpolation(
        residual[point_of_cell],
        noise=lambda: nodes.noise(weights, _neighbour_contrasts(nodes, space)),
        quadrature_error=lambda: _plane_error(nodes, weights, space),
    )


def _neighbour_contrasts(nodes: Nodes, space: Space) -> Array:
    """Return `(r − r′) / √(1/m + 1/m′)` for each node and its nearest, of `m` and `m′` labels."""
    counts = nodes.label_counts
    if len(counts) <= 1:
        return np.empty(0)
    neighbour = np.empty(len(counts), np.int64)
    for tree, positions, queries in space.searches(nodes.points, nudge=_NUDGE):
        _, second_nearest = tree.query(queries, k=[2])  # the nearest is the node itself
        neighbour[positions] = second_nearest[:, 0]
    scale = np.sqrt(1 / counts + 1 / counts[neighbour])
    return (nodes.residual - nodes.residual[neighbour]) / scale


def _plane_error(nodes: Nodes, weights: Array, space: Space) -> float:
    """Return `|βᵀΣwx|`, the quadrature error if the residuals lay on their least-squares plane.

    `β` is that plane's gradient. The unlabelled rows' mean is the origin of `space`, so `Σwx` is
    how far the nodes' weighted mean lies from it.
    """
    coordinates = space.standardised(nodes.points)
    displacement = weights @ coordinates
    coordinates -= coordinates.mean(axis=0)
    deviations = nodes.residual - nodes.residual.mean()
    gradient, *_ = np.linalg.lstsq(coordinates, deviations, rcond=_RANK_TOLERANCE)
    return abs(float(displacement @ gradient))
