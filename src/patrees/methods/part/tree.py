"""PART's tree, grown a level at a time so that several depths share the work."""

from collections.abc import Iterator

import numpy as np

from patrees.core.arrays import Array
from patrees.core.sample import Sample
from patrees.methods.descriptions import Branch, describe_path
from patrees.methods.part.bins import bins_of
from patrees.methods.part.kernel import NONE, Leaves, deepen, leaf_of
from patrees.methods.regions import Regions

_NO_SPLITS = np.empty(0, np.int64)


class GrowingTree:
    """A tree on the labels' residuals, which grows as deep as it has been asked to.

    `training` gives the positions of the labels that choose the splits, by default all of them.
    """

    def __init__(
        self, sample: Sample, residual: Array, min_leaf: int, training: Array | None = None
    ) -> None:
        # The sample keeps this tree. A reference back would leave both to the cycle collector.
        self._unlabelled, self._names = sample.unlabelled.pooled, sample.coordinate_names
        self._residual, self._min_leaf = residual, min(int(min_leaf), len(residual))
        bins = sample.cached("bins", lambda: bins_of(sample.labelled, sample.unlabelled.pooled))
        self._rows, self._thresholds, self._binned_cell = bins
        cells = np.arange(len(self._rows.cell_weight), dtype=np.uint32)
        labels = (np.arange(len(residual)) if training is None else training).astype(np.uint32)
        ends, mass = (np.array([len(cells)]), np.array([len(labels)])), sample.unlabelled.size
        self._levels = [Leaves(cells, labels, *ends, np.array([mass]), _NO_SPLITS, _NO_SPLITS)]

    def regions(self, depth: int) -> Regions:
        """Return the leaves at this depth. The tree must have been trained on every label."""
        leaves = self._down_to(depth)[-1]
        return Regions(
            of_label=leaf_of(leaves.labels, leaves.label_ends),
            mass=leaves.mass,
            of_cell=lambda: leaf_of(leaves.cells, leaves.cell_ends)[self._binned_cell],
            rules=lambda: self._rules(depth),
        )

    def descend(self, depth: int) -> Iterator[Array]:
        """Yield the leaf of every label, held out or not, at each depth from 0 to this one."""
        labels = np.arange(len(self._residual))
        leaf = np.zeros_like(labels)
        yield leaf
        for level in self._down_to(depth)[1:]:
            feature, cut = level.features[leaf], level.cuts[leaf]
            bins, is_split = self._rows.label_bins[feature, labels], level.features != NONE
            goes_right = np.where(self._rows.levels[feature], bins == cut, bins > cut)
            # Leaves are numbered from the left, so each split moves the later ones up by one.
            earlier_splits = np.cumsum(is_split) - is_split
            leaf = leaf + earlier_splits[leaf] + (goes_right & is_split[leaf])
            yield leaf

    def _down_to(self, depth: int) -> list[Leaves]:
        """Return the leaves at each depth from 0 to this one, growing those that are new."""
        while len(self._levels) <= depth:
            leaves = self._levels[-1]
            # Once a level has split no leaf, all those below it are the same.
            if len(leaves.mass) > len(leaves.features):
                leaves = deepen(self._rows, self._residual, self._min_leaf, leaves)
            self._levels.append(leaves)
        return self._levels[: depth + 1]

    def _rules(self, depth: int) -> list[str]:
        """Return in words the conditions that lead to each leaf at this depth."""
        paths: list[list[Branch]] = [[]]
        for level in self._down_to(depth)[1:]:
            parents, paths = paths, []
            features, cuts = level.features.tolist(), level.cuts.tolist()
            for path, feature, cut in zip(parents, features, cuts, strict=True):
                if feature == NONE:
                    paths.append(path)
                    continue
                left = self._left_side(feature, cut)
                paths += [[*path, left], [*path, left._replace(is_left=False)]]
        return list(map(describe_path, paths))

    def _left_side(self, feature: int, cut: int) -> Branch:
        levels = self._rows.levels
        # There is one name for each numeric feature, and one for each category.
        first_name = int(np.maximum(levels[:feature], 1).sum())
        if levels[feature]:
            return Branch(self._names[first_name + cut], 0.0, is_left=True, has_missing=False)
        number = np.count_nonzero(levels[:feature] == 0)
        threshold = self._thresholds[feature, cut]
        has_missing = np.isnan(self._unlabelled.cells.ranking.ordered[number, -1])
        return Branch(self._names[first_name], threshold, is_left=True, has_missing=has_missing)
