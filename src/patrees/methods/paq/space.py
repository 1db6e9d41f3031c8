"""The space in which PAQ measures distance, and the search for neighbours in it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from patrees.core.arrays import Array, blocks

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# A k-d tree cannot prune among many indicators, so a feature with more categories than this is
# searched a category at a time. The limit was chosen for speed.
_MAX_INDICATORS = 32


class Space:
    """The numeric features, then the indicators, each standardised over the unlabelled rows.

    `nodes` and `points` come as `Features.keys`, and `levels` counts each feature's categories. If
    the features are `ranked`, an indicator that no unlabelled row has is constant, as its empirical
    CDF is. `wide_feature` is the one that is searched a category at a time, if any.
    """

    def __init__(
        self, nodes: Array, points: Array, share: Array, levels: Array, ranked: bool
    ) -> None:
        self._nodes, self._levels, self._is_number = nodes, levels, levels == 0
        self.wide_feature = int(levels.argmax()) if levels.max() > _MAX_INDICATORS else None
        # Numbers are measured from one of the points, so that a constant one has a spread of 0.
        self._origin = points[self._is_number, np.argmax(share)]
        offsets = points[self._is_number] - self._origin[:, np.newaxis]
        self._mean_offset = offsets @ share
        spread = np.sqrt((offsets - self._mean_offset[:, np.newaxis]) ** 2 @ share)
        spread = np.where(spread > 0, spread, np.ptp(nodes[self._is_number], axis=1))
        self._spread = np.where(spread > 0, spread, 1.0)

        # The standardised indicator of each of a feature's categories is `(0 or 1 − mean)·scale`.
        self._indicators: dict[int, tuple[Array, Array]] = {}
        for j in np.flatnonzero(levels).tolist():
            mean = np.bincount(_codes(points[j]), share, levels[j])
            variance = mean * (mean.sum() - mean)
            scale = 1 / np.sqrt(np.where(variance > 0, variance, 1.0))
            self._indicators[j] = mean, np.where(mean > 0, scale, 0.0) if ranked else scale

    def standardised(self, points: Array, without: int | None = None) -> Array:
        """Return the points' coordinates in this space, with a row for each point.

        The feature `without` gets no indicators. One last dimension, of zeros, takes their place.
        """
        features = [j for j in self._indicators if j != without]
        numbers, length = len(self._spread), points.shape[1]
        spare = 0 if without is None else 1
        coordinates = np.zeros((length, numbers + self._levels[features].sum() + spare))
        deviations = points[self._is_number].T - self._origin - self._mean_offset
        coordinates[:, :numbers] = deviations / self._spread
        start = numbers
        for j in features:
            mean, scale = self._indicators[j]
            indicators, codes = coordinates[:, start : start + len(mean)], _codes(points[j])
            indicators[:] = -mean * scale
            indicators[np.arange(length), codes] += scale[codes]
            start += len(mean)
        return coordinates

    def searches(
        self, points: Array, nudge: float = 0.0
    ) -> Iterator[tuple["KDTree", Array, Array]]:
        """Yield a tree of the nodes, and the positions and queries of each block of points.

        `nudge` moves each point, by `−nudge·√k` in the dimensions `k = 2, 3, …`, to break ties.
        """
        from scipy.spatial import KDTree

        wide, widths = self.wide_feature, np.maximum(self._levels, 1)
        steps = nudge * np.sqrt(np.arange(2, widths.sum() + 2))
        feature_of_step = np.repeat(np.arange(len(widths)), widths)
        is_number = self._is_number[feature_of_step]
        is_wide = feature_of_step == (-1 if wide is None else wide)
        shift = np.concatenate([steps[is_number], steps[~is_number & ~is_wide]])
        nodes, groups = self.standardised(self._nodes, wide), [np.arange(points.shape[1])]
        if wide is not None:
            codes, shift = _codes(points[wide]), np.append(shift, 0.0)
            groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        for category, group in enumerate(groups):
            if not len(group):
                continue
            if wide is not None:
                nodes[:, -1] = self._distances_from_category(wide, category, steps[is_wide])
            tree = KDTree(nodes, balanced_tree=False)
            for block in blocks(len(group), nodes.shape[1]):
                positions = group[block]
                yield tree, positions, self.standardised(points[:, positions], wide) - shift

    def _distances_from_category(self, feature: int, category: int, steps: Array) -> Array:
        """Return each node's distance, in this feature's indicators, from a point of `category`.

        It is the same for all such points, so one dimension can stand for all the indicators. With
        scales `s` and nudges `δ`, a node of another category `b` lies at a squared distance of
        `sₐ(sₐ − 2δₐ) + s_b(s_b + 2δ_b)` from the category `a`, beyond that of a node of `a`.
        """
        (_, scale), node_codes = self._indicators[feature], _codes(self._nodes[feature])
        leaving, entering = scale * (scale - 2 * steps), scale * (scale + 2 * steps)
        distances = np.sqrt(leaving[category] + entering[node_codes])
        return np.where(node_codes == category, 0.0, distances)


def _codes(keys: Array) -> Array:
    """Return the categories' codes from their row of `Features.keys`."""
    return (-keys).astype(np.int16)
